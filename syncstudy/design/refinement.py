"""Improving a graph, by moving its edges or by adding some.

`refine` checks its arguments, and decision.py then finds the result.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import networkx as nx
import numpy as np
from threadpoolctl import threadpool_limits

from syncstudy import checks, labelled
from syncstudy.design.arguments import (
    Degrees,
    Mask,
    make_constraints,
    parallel_warning,
    weight_warning,
)
from syncstudy.design.constraints import Constraints, pairs_of
from syncstudy.design.costs import CostLike, Costs, given_costs
from syncstudy.design.decision import Decision, decide
from syncstudy.design.objectives import OBJECTIVES, UNDER_OUTAGES, objective_named
from syncstudy.design.objectives.base import Objective
from syncstudy.design.search.effort import check_size
from syncstudy.errors import InputError
from syncstudy.graphs.network import GraphLike, Network, Pairs, as_network, on_nodes

#: The most moves that may be asked for. They would take days even on the smallest graph.
_MAX_MOVES = 10**13


def refine(
    graph: GraphLike,
    *,
    objective: str = "spectral_ratio",
    seed: int = 0,
    moves: int | None = None,
    omega: labelled.PerNode | None = None,
    omega_spread: float = 0.0,
    min_degree: Degrees = None,
    max_degree: Degrees = None,
    keep: Pairs | None = None,
    forbid: Pairs | None = None,
    allowed: Mask | Pairs | None = None,
    add: int = 0,
    add_weight: float | Literal["median"] | None = None,
    candidates: GraphLike | Pairs | None = None,
    budget: float | None = None,
    cost: CostLike | None = None,
    n_minus_1: bool = False,
) -> nx.Graph:
    r"""Improve a graph for synchronisation, by moving its edges or by adding some.

    The search is simulated annealing. Without `add`, the result has as many edges as `graph`, and
    is at least as good. A weighted edge takes its weight along when it moves. If `graph` is
    disconnected or breaks a constraint, it is repaired first, and the result is at least as good as
    the repaired graph.

    With `add`, every edge stays, and the result is at least as good as that of the greedy rule,
    which joins the nodes that are furthest apart in the Fiedler vector. Where there are few enough
    choices, as for one link on 500 nodes, the result is the best of them all.

    With `budget`, every edge stays too, and links are added for at most that cost. A link that does
    no good is not bought, so some money may be left. Where the affordable sets are few, as for 18
    candidates on a few hundred edges, the result is the best of them.

    Parameters
    ----------
    graph : networkx.Graph, array_like or sparse matrix
        The undirected graph to start from, or its adjacency matrix. It may have from 2 to 5,000
        nodes. With `add` or `budget`, it may have 100,000, except for the objectives
        ``"order_parameter"`` and ``"alignment"``.
    objective : str, default "spectral_ratio"
        What to aim for. Here :math:`L` is the Laplacian, :math:`L^+` is its pseudo-inverse, and
        :math:`0 < \lambda_2 \le \dots \le \lambda_N` are its nonzero eigenvalues.

        - ``"spectral_ratio"``: the least :math:`Q_L = \lambda_N / \lambda_2`.
        - ``"algebraic_connectivity"``: the greatest :math:`\lambda_2`.
        - ``"order_parameter"``: the least :math:`\sum_k \lambda_k^{-2}`. This gives the greatest
          expected order parameter of locked runs with random frequencies.
        - ``"alignment"``: the least :math:`\lVert L^+ \omega \rVert^2`. This gives the greatest
          order parameter of a locked run with the frequencies `omega`.
        - ``"critical_coupling"``: the least coupling :math:`\sigma_c` at which the network locks
          with the frequencies `omega`.
    seed : int, default 0
        The seed of the search. The same seed and arguments give the same graph on one machine.
    moves : int, optional
        The effort, as the number of moves to try. The default grows with the graph. With 0, the
        result is the repaired graph, or that of the greedy rule. The work on a bound for
        :math:`\sigma_c` with `add` or `budget` grows with it too.
    omega : array_like, mapping or pandas.Series, optional
        The natural frequency of each node. The objectives ``"alignment"`` and
        ``"critical_coupling"`` need it, and the others refuse it.
    omega_spread : float, default 0
        For ``"critical_coupling"``, the standard deviation of a normal error in each frequency. The
        score is then the median :math:`\sigma_c` over scenarios that the search did not use.
    min_degree : int, sequence of int or mapping, optional
        The fewest edges at a node: one bound for all, one for each node in order, or a mapping from
        some nodes to their bounds.
    max_degree : int, sequence of int or mapping, optional
        The most edges at a node, in the same forms as `min_degree`.
    keep : iterable of pairs of nodes, optional
        Pairs that must be edges.
    forbid : iterable of pairs of nodes, optional
        Pairs that may not be joined.
    allowed : array_like, sparse matrix, networkx.Graph or iterable of pairs, optional
        The only pairs that may be joined: an N × N mask, a graph or a list.
    add : int, default 0
        Keep every edge, and place this many new ones. With `budget`, it is the most links.
    add_weight : float or "median", optional
        The weight of a new edge, where ``"median"`` is the median weight in `graph`. The default
        is 1.
    candidates : networkx.Graph, array_like, sparse matrix or iterable of pairs, optional
        The only pairs that may be newly joined. A graph or an N × N table also gives the weight
        that an edge would have at each pair. If there are no weights, `add_weight` applies.
    budget : float, optional
        Keep every edge, and add links that cost at most this in all.
    cost : array_like or sparse matrix, optional
        The symmetric N × N cost of a link at each pair, such as `distances` gives. A pair that is
        infinite, or that a sparse matrix leaves out, may not be joined. The entries at existing
        edges are not used. Without it, `candidates` must be a networkx graph whose edges have the
        attribute ``cost``.
    n_minus_1 : bool, default False
        For ``"critical_coupling"``, design for the worst loss of one edge. The score is then the
        greatest :math:`\sigma_c` of the graph itself, and of the graph without each edge in turn. A
        rewired graph has no bridge. With `add` or `budget`, the loss of a bridge of `graph` does
        not count, even if a new link mends it. It takes 5,000 edges, or 50,000 when adding.

    Returns
    -------
    networkx.Graph
        A connected graph on the same nodes, which meets the constraints. Its dictionary ``graph``
        has these keys:

        - ``"objective"``: the name of the objective.
        - ``"score"``: the objective's value for this graph.
        - ``"start_score"``: its value for the given graph. If that is disconnected, the value is
          infinite, or 0 for :math:`\lambda_2`.
        - ``"bound"``: a value that no graph within the constraints beats. It is given for
          :math:`\lambda_2`, and for :math:`\sigma_c` without `omega_spread`. A rewiring for
          :math:`\sigma_c` has one only with `n_minus_1`, or if all weights are 1.
        - ``"optimal"``: with `add` or `budget`, whether it is proved that no choice of links is
          better, to a relative 1e-5.
        - ``"cost"``: with `budget`, what the links cost in all. Each has the edge attribute
          ``cost``.
        - ``"bridges"``: with `n_minus_1` and `add` or `budget`, the bridges of `graph`.

    Raises
    ------
    InputError
        If an argument cannot be used, or does not suit the objective.
    InfeasibleError
        If no connected graph was found that meets the constraints. The message gives the reason.

    Warns
    -----
    UserWarning
        If the result is worse than `graph`, as constraints or added edges can make it. Also if new
        edges get the default weight of 1, and that is far from the median weight. With
        `budget`, also if some candidates are edges already, since those are left out.

    See Also
    --------
    spectral_ratio : The value of the default objective for any graph.
    critical_coupling : The least coupling at which a graph locks.
    coupling_bound : A coupling below which no graph of a given size locks.
    edge_outages : The critical coupling after the loss of each edge.
    distances : Costs from the positions of the nodes.
    allocate : Choose weights instead of edges.

    Examples
    --------
    The best link to add to a path of six nodes closes it to a ring, which has
    :math:`\lambda_2 = 1`.

    >>> import networkx as nx
    >>> import syncstudy
    >>> path = nx.path_graph(6)
    >>> ring = syncstudy.refine(path, objective="algebraic_connectivity", add=1, moves=1000)
    >>> sorted(ring.edges - path.edges)
    [(0, 5)]
    >>> round(ring.graph["start_score"], 3), round(ring.graph["score"], 3)
    (0.268, 1.0)

    Rewiring a prism of 10 nodes and 15 edges finds the Petersen graph, with :math:`Q_L = 5 / 2`.

    >>> better = syncstudy.refine(nx.circular_ladder_graph(5), moves=100_000)
    >>> round(better.graph["score"], 3)
    2.5
    >>> nx.is_isomorphic(better, nx.petersen_graph())
    True

    In a ring whose frequencies alternate, a chord between opposite nodes raises :math:`\sigma_c`.
    So it is not bought, although there is money for it.

    >>> chord = nx.Graph([(0, 3, {"cost": 5})])
    >>> options = {"objective": "critical_coupling", "omega": [1, -1] * 3}
    >>> same = syncstudy.refine(nx.cycle_graph(6), budget=8, candidates=chord, **options)
    >>> same.size(), same.graph["cost"], round(same.graph["score"], 4), same.graph["optimal"]
    (6, 0.0, 0.5, True)
    """
    network = as_network(graph)
    network = network.named_by(omega, min_degree, max_degree, by_pair=[allowed, candidates, cost])
    add = checks.whole("add", add, 0)
    budget = None if budget is None else checks.number("budget", budget)
    adding = bool(add) or budget is not None
    n_minus_1 = checks.switch("n_minus_1", n_minus_1)
    objective_class = _objective_class(objective, omega, omega_spread, n_minus_1)
    check_size(network.n, len(network.edges), adding, objective_class)
    rng = np.random.default_rng(checks.whole("seed", seed, 0))

    weight, offered = _weight_and_candidates(network, adding, add_weight, candidates)
    if budget is not None and offered and (warning := parallel_warning(network, offered)):
        warnings.warn(warning, stacklevel=2)
    constraints = make_constraints(
        network,
        add,
        weight,
        offered,
        min_degree,
        max_degree,
        keep,
        forbid,
        allowed,
        budget=budget,
        costs=_costs(network, budget, cost, candidates),
        n_minus_1=n_minus_1,
    )
    frequencies = np.zeros(network.n)
    if objective_class.needs_omega:
        user = f"the objective {objective}"
        frequencies = labelled.centred_frequencies(omega, network.labels, user)
    goal = objective_class(frequencies, float(omega_spread), adding, constraints.contingencies)
    if moves is not None:
        moves = checks.whole("moves", moves, 0, _MAX_MOVES)

    # One thread keeps the last digits, and so the course of the search, the same from run to run.
    with threadpool_limits(1):
        decision = decide(network, constraints, goal, moves, rng)

    if goal.is_better(decision.start_value, decision.value):
        advice = "try another add or add_weight" if add else "loosen the constraints"
        warnings.warn(
            f"{objective}: the result scores {decision.value:.4g}, which is worse than the graph's "
            f"{decision.start_value:.4g}; {advice}",
            stacklevel=2,
        )

    result = _as_graph(decision, network, constraints)
    result.graph["objective"] = objective
    if isinstance(graph, nx.Graph):
        result.add_nodes_from(graph.nodes(data=True))
    return result


def _objective_class(
    name: str, omega: labelled.PerNode | None, omega_spread: float, n_minus_1: bool
) -> type[Objective]:
    """It must use every argument that is given."""
    objective_class = OBJECTIVES[checks.choice("objective", name, OBJECTIVES)]
    omega_spread = checks.number("omega_spread", omega_spread)
    uses: list[tuple[str, bool, Callable[[type[Objective]], bool]]] = [
        ("omega_spread", bool(omega_spread), lambda each: each.takes_omega_spread),
        ("omega", omega is not None, lambda each: each.needs_omega),
        ("n_minus_1", n_minus_1, lambda each: each in UNDER_OUTAGES),
    ]
    for argument, is_given, is_used_by in uses:
        if is_given and not is_used_by(objective_class):
            users = " or ".join(other for other, each in OBJECTIVES.items() if is_used_by(each))
            raise InputError(f"{argument}: the objective {name} does not use it; use {users}")
    if n_minus_1 and omega_spread:
        raise InputError("n_minus_1: it needs exact frequencies; leave out omega_spread")
    return objective_named(name, n_minus_1)


def _costs(
    network: Network, budget: float | None, cost: CostLike | None, candidates: object
) -> Costs | None:
    if budget is not None:
        return given_costs(cost, candidates, network.labels)
    if cost is not None:
        raise InputError("cost: there is nothing to spend; give a budget too")
    return None


def _weight_and_candidates(
    network: Network,
    adding: bool,
    add_weight: float | str | None,
    candidates: GraphLike | Pairs | None,
) -> tuple[float, Network | None]:
    """The weight of a new edge, and the candidates on the network's nodes with their weights."""
    offered = None if candidates is None else on_nodes("candidates", candidates, network.labels)
    if offered is not None and offered.weighted:
        if add_weight is not None:
            raise InputError("add_weight: the candidates have weights of their own; leave it out")
        return 1.0, offered

    if add_weight is None:
        makes_new_edges = adding or offered is not None
        warning = weight_warning(network) if makes_new_edges else None
        if warning:
            warnings.warn(warning, stacklevel=3)
        add_weight = 1.0
    elif isinstance(add_weight, str):
        if add_weight != "median":
            raise InputError(f"add_weight: {add_weight!r} is not known; use a number or median")
        add_weight = float(np.median(network.weights)) if len(network.edges) else 1.0
    weight = checks.number("add_weight", add_weight, strict=True)

    if offered is not None:
        offered = replace(offered, weights=weight * offered.weights)
    return weight, offered


def _as_graph(decision: Decision, given: Network, constraints: Constraints) -> nx.Graph:
    """The result, with what `refine` says of it in its attributes."""
    network = decision.network
    result = network.to_networkx()
    result.graph.update(score=decision.value, start_score=decision.start_value)
    if decision.bound is not None:
        result.graph["bound"] = decision.bound
    if not constraints.adding:
        return result

    result.graph["optimal"] = decision.optimal
    if constraints.budget:
        links = network.edges[given.index_of(network.edges) < 0]
        costs = constraints.costs_of(links).tolist()
        cost_of = dict(zip(network.labels_of(links), costs, strict=True))
        nx.set_edge_attributes(result, cost_of, "cost")
        result.graph["cost"] = math.fsum(costs)
    if constraints.contingencies.spared is not None:
        result.graph["bridges"] = network.labels_of(pairs_of(constraints.contingencies.spared))
    return result
