"""Improving a graph, by moving its edges or by adding some.

`refine` checks its arguments, takes the best of the finalists of finalists.py, and then lets the
objective prove what no graph can beat.
"""

import math
import warnings
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Literal

import networkx as nx
import numpy as np
from threadpoolctl import threadpool_limits

from syncstudy import checks, labelled
from syncstudy.design.arguments import Degrees, Mask, make_constraints, weight_warning
from syncstudy.design.constraints import Constraints, pairs_of
from syncstudy.design.costs import Budget, CostLike, Costs, given_costs
from syncstudy.design.finalists import find_finalists, index_of_best
from syncstudy.design.objectives import OBJECTIVES, UNDER_OUTAGES, objective_named
from syncstudy.design.objectives.base import Objective
from syncstudy.design.search.effort import check_size, default_moves
from syncstudy.design.search.exchange import drop_idle_links, exchange_links
from syncstudy.errors import InputError
from syncstudy.graphs.network import GraphLike, Network, Pairs, as_network, entries_at, on_nodes

#: A graph within this share of its bound is called optimal.
_OPTIMALITY_GAP = 1e-5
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

    Parameters
    ----------
    graph : networkx.Graph, array_like or sparse matrix
        The undirected graph to start from, or its adjacency matrix. It may have from 2 to 5,000
        nodes. With `add`, it may have 100,000, except for the objectives ``"order_parameter"`` and
        ``"alignment"``.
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
        result is the repaired graph, or that of the greedy rule.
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
        Keep every edge, and place this many new ones.
    add_weight : float or "median", optional
        The weight of a new edge, where ``"median"`` is the median weight in `graph`. The default
        is 1.
    candidates : networkx.Graph, array_like, sparse matrix or iterable of pairs, optional
        The only pairs that may be newly joined. A graph or an N × N table also gives the weight
        that an edge would have at each pair. If there are no weights, `add_weight` applies.

    Returns
    -------
    networkx.Graph
        A connected graph on the same nodes, which meets the constraints. Its dictionary ``graph``
        has these keys:

        - ``"objective"``: the name of the objective.
        - ``"score"``: the objective's value for this graph.
        - ``"start_score"``: its value for the given graph. If that is disconnected, the value is
          infinite, or 0 for :math:`\lambda_2`.
        - ``"bound"``: only for :math:`\lambda_2`, a value that no graph within the constraints
          exceeds.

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
        edges get the default weight of 1, and that is far from the median weight.

    See Also
    --------
    spectral_ratio : The value of the default objective for any graph.
    critical_coupling : The least coupling at which a graph locks.
    coupling_bound : A coupling below which no graph of a given size locks.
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
    if moves is None:
        moves = default_moves(network.n, constraints.movable, objective_class, adding, omega_spread)
    moves = checks.whole("moves", moves, 0, _MAX_MOVES)

    # One thread keeps the last digits, and so the course of the search, the same from run to run.
    with threadpool_limits(1):
        best, facts = _design(network, constraints, goal, moves, rng)

    result = best.to_networkx()
    if isinstance(graph, nx.Graph):
        result.add_nodes_from(graph.nodes(data=True))
    if constraints.budget:
        _set_link_costs(result, best, network, constraints.budget)
    result.graph.update(objective=objective, **facts)

    score = result.graph["score"]
    start_score = result.graph["start_score"]
    if goal.is_better(start_score, score):
        advice = "try another add or add_weight" if add else "loosen the constraints"
        warnings.warn(
            f"{objective}: the result scores {score:.4g}, which is worse than the graph's "
            f"{start_score:.4g}; {advice}",
            stacklevel=2,
        )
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
    network: Network, adding: bool, add_weight: float | str | None, candidates: GraphLike | Pairs | None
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


def _design(
    network: Network,
    constraints: Constraints,
    goal: Objective,
    moves: int,
    rng: np.random.Generator,
) -> tuple[Network, dict[str, object]]:
    """The best graph that is found, and what `refine` says of it."""
    finalists, exhaustive = find_finalists(network, constraints, goal, moves, rng)
    values = [goal.value(finalist) for finalist in finalists]
    costs = [constraints.costs_of(finalist.edges).sum() for finalist in finalists]
    index = index_of_best(goal, values, costs)
    best = finalists[index]
    value = values[index]

    def polished(network: Network, value: float) -> tuple[Network, float]:
        if exhaustive or not constraints.adding:
            return network, value
        if constraints.budget:  # this may free money for the exchanges
            network, value = drop_idle_links(network, value, constraints, goal)
        if moves and (constraints.budget or goal.needs_exchanges):
            network, value = exchange_links(network, value, constraints, goal)
        if moves and constraints.budget:
            network, value = drop_idle_links(network, value, constraints, goal)
        return network, value

    best, value = polished(best, value)
    proof = goal.prove(best, value, constraints, exhaustive)
    if moves and proof.network is not best:  # with no moves, the user wants the greedy graph
        best, value = polished(proof.network, proof.value)

    facts: dict[str, object] = {
        "score": value,
        "start_score": _start_value(network, constraints, goal, first_finalist_value=values[0]),
    }
    if proof.bound is not None:
        facts["bound"] = proof.bound
    if constraints.adding:
        facts["optimal"] = exhaustive or _is_at_bound(value, proof.bound)
    if constraints.budget:
        facts["cost"] = constraints.budget.spent_on(best)
    if constraints.adding and constraints.contingencies.spared is not None:
        facts["bridges"] = _labelled_pairs(network, pairs_of(constraints.contingencies.spared))
    return best, facts


def _start_value(
    network: Network, constraints: Constraints, goal: Objective, first_finalist_value: float
) -> float:
    """The value of the graph as the user gave it."""
    if not network.connected:
        return 0.0 if goal.maximised else math.inf
    is_first_finalist = not constraints.adding and constraints.admit(network)
    return float(first_finalist_value if is_first_finalist else goal.value(network))


def _is_at_bound(value: float, bound: float | None) -> bool:
    return bound is not None and abs(value - bound) <= _OPTIMALITY_GAP * value


def _labelled_pairs(network: Network, pairs: np.ndarray) -> list[tuple[Hashable, Hashable]]:
    return [(network.labels[i], network.labels[j]) for i, j in pairs.tolist()]


def _set_link_costs(result: nx.Graph, network: Network, given: Network, budget: Budget) -> None:
    """Give each added edge of the `result`, which is `network`, the attribute `cost`."""
    links = network.edges[entries_at(given.adjacency(), network.edges) == 0]
    costs = zip(_labelled_pairs(network, links), budget.costs_of(links).tolist(), strict=True)
    nx.set_edge_attributes(result, dict(costs), "cost")
