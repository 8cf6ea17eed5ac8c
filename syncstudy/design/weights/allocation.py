"""`allocate`: its arguments, the units in which it searches, and the checks on its result."""

import math

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components
from threadpoolctl import threadpool_limits

from syncstudy import checks, labelled
from syncstudy.design.costs import cost_table, costs_at
from syncstudy.design.weights.flows import TreeFlow, cheapest_flow
from syncstudy.design.weights.optimisation import (
    local_optima,
    locked_on_budget,
    proportional_design,
)
from syncstudy.design.weights.phase_step import with_best_phases
from syncstudy.design.weights.problem import Design, Problem
from syncstudy.dynamics.coupling import critical_coupling
from syncstudy.errors import InfeasibleError, InputError
from syncstudy.graphs.edge_list import EdgeList
from syncstudy.graphs.network import Network
from syncstudy.graphs.spectrum import algebraic_connectivity

#: The search keeps N × N arrays, and factorises some of them.
MAX_NODES = 2000
#: The dearest pair may cost this many times the cheapest. Much more would be lost in rounding.
MAX_COST_RATIO = 1e12
#: A budget within this share of the least cannot be told from it.
_BUDGET_MARGIN = 1e-8
#: With a spare budget of more than this many times the least, the angles are so small that the
#: problem is linear. More budget then only scales the weights, so the search stops at this much.
_MAX_SPARE_RATIO = 1e4
#: The search sees the frequencies as multiples of this, in units of their mean size. That is about
#: the single precision in which it sees the costs.
_FREQUENCY_RESOLUTION = 2.0**-24


def allocate(
    omega: labelled.PerNode,
    *,
    budget: float,
    cost: ArrayLike | None = None,
    allowed: ArrayLike | None = None,
) -> nx.Graph:
    r"""Spend a budget on edge weights, for the greatest order parameter of the locked state.

    The weights :math:`W` maximise r in the stable locked state at σ = 1, subject to

    .. math:: \sum_{i<j} \mathrm{cost}_{ij} W_{ij} = \mathrm{budget}.

    For another σ, multiply the budget by σ and divide the weights by it. The result is the best of
    several local optima, and is the same on every call. Close to the least budget, only a run that
    starts close to the locked phases will lock.

    Parameters
    ----------
    omega : array_like, mapping or pandas.Series
        The N natural frequencies, for N from 2 to 2,000. Node i of the result is the i-th of them.
        If they have labels, a labelled `cost` or `allowed` is matched to those.
    budget : float
        What the weights cost in all. The whole of it is spent.
    cost : array_like, optional
        The symmetric N × N cost of a unit of weight, 1 by default. Each entry is positive, or
        infinite for a pair that may not be joined. The dearest finite one is at most 10¹² times the
        cheapest. The diagonal is not read.
    allowed : array_like, optional
        A symmetric N × N mask of the pairs that may be joined, all by default. Only their costs are
        read.

    Returns
    -------
    networkx.Graph
        A sparse connected graph on the nodes 0 … N − 1, usually a tree. Each edge has a ``weight``.
        Each node has its locked ``phase``, measured from that of the mean field. The dictionary
        ``graph.graph`` holds:

        ``score``
            The order parameter r of the locked state.
        ``least_budget``
            The budget at and below which no network locks stably.
        ``decay_rate``
            The rate at which the slowest disturbance of the locked state dies away.

    Raises
    ------
    InfeasibleError
        If nothing locks on this budget, in which case the message gives the least budget. Also if
        the pairs that may be joined do not connect all the nodes.
    InputError
        If an argument has the wrong shape, or a value that is not allowed.

    See Also
    --------
    refine : Choose edges of fixed weight instead.
    critical_coupling : The least σ at which the result stays locked.

    Examples
    --------
    Two oscillators must exchange a flow of 1, which takes a weight above 1. With a weight of 2 they
    lock 30° apart, and r is cos 15°.

    >>> import syncstudy
    >>> graph = syncstudy.allocate([1, 3], budget=2)
    >>> round(graph.edges[0, 1]["weight"], 6)
    2.0
    >>> {key: round(value, 4) for key, value in graph.graph.items()}
    {'score': 0.9659, 'least_budget': 1.0, 'decay_rate': 3.4641}
    """
    budget = checks.number("budget", budget)
    centred, costs = _checked_inputs(omega, cost, allowed)
    with threadpool_limits(1):
        cheapest = cheapest_flow(centred, costs)
        if budget <= cheapest.cost * (1 + _BUDGET_MARGIN):
            raise InfeasibleError(
                f"budget: no network locks these frequencies on {budget:.9g}; "
                f"use more than the least budget, {cheapest.cost:.9g}"
            )

        if cheapest.cost:
            network, phases = _best_network(centred, costs, budget, cheapest)
        else:
            # Equal frequencies lock in phase on any connected graph.
            tree = cheapest.tree
            equal_weight = budget / tree.entries(costs).sum()
            network = _as_network(tree, np.full(len(tree), equal_weight))
            phases = np.zeros(tree.n)

        i, j = network.edges.T
        stiffnesses = network.weights * np.cos(phases[i] - phases[j])
        decay_rate = algebraic_connectivity(network, stiffnesses)

    score = float(abs(np.exp(1j * phases).mean()))
    graph = nx.Graph(score=score, least_budget=cheapest.cost, decay_rate=decay_rate)
    for node, phase in enumerate(phases.tolist()):
        graph.add_node(node, phase=phase)
    for ends, weight in zip(network.edges.tolist(), network.weights.tolist(), strict=True):
        graph.add_edge(*ends, weight=weight)
    return graph


def least_budget(
    omega: labelled.PerNode, *, cost: ArrayLike | None = None, allowed: ArrayLike | None = None
) -> float:
    """The budget above which, and only above which, some network locks at σ = 1.

    An edge's flow is at most its weight, so this is the cost of the cheapest flow that carries the
    centred frequencies. That flow needs no cycle, and so any greater weights lock stably.
    """
    centred, costs = _checked_inputs(omega, cost, allowed)
    return cheapest_flow(centred, costs).cost


def _checked_inputs(
    omega: labelled.PerNode, cost: ArrayLike | None, allowed: ArrayLike | None
) -> tuple[np.ndarray, np.ndarray]:
    """The centred frequencies (N,), and the costs (N, N), infinite where no edge may be."""
    frequencies, nodes = labelled.frequencies(omega, 2, MAX_NODES, by_pair=[cost, allowed])
    mask = labelled.pair_mask("allowed", allowed, nodes)
    costs = np.where(mask, 1.0, np.inf) if cost is None else _checked_costs(cost, mask, nodes)
    parts, _ = connected_components(np.isfinite(costs))
    if parts > 1:
        name = "cost" if allowed is None else "allowed"
        raise InfeasibleError(f"{name}: the pairs that may be joined do not connect all the nodes")

    shifted = frequencies - frequencies[0]  # so that equal frequencies give exact zeros
    return shifted - shifted.mean(), costs


def _checked_costs(cost: ArrayLike, allowed: np.ndarray, nodes: labelled.Labels) -> np.ndarray:
    pairs = EdgeList.from_mask(allowed)
    ends = np.column_stack([pairs.i, pairs.j])
    values = costs_at(cost_table(cost, nodes), ends, nodes, free=False)
    costs = np.where(allowed, pairs.to_matrix(values), np.inf)

    dearest = costs[np.isfinite(costs)].max(initial=0)
    if dearest / MAX_COST_RATIO > costs.min():
        raise InputError(
            f"cost: it runs from {costs.min():g} to {dearest:g}; keep within a factor of "
            f"{MAX_COST_RATIO:g}, and use inf for a pair that may not be joined"
        )
    return costs


def _best_network(
    omega: np.ndarray, cost: np.ndarray, budget: float, cheapest: TreeFlow
) -> tuple[Network, np.ndarray]:
    """The best design that passes the checks, in the user's units, and its locked phases."""
    # In the search's units, the mean |ω| is 1 and the least budget is N.
    n = len(omega)
    frequency_unit = np.abs(omega).mean()
    spare_ratio = budget / cheapest.cost - 1
    exact = Problem(
        omega=omega / frequency_unit,
        cost=cost * (n * frequency_unit / cheapest.cost),
        least_budget=n,
        spare_budget=n * spare_ratio,
    )
    capped_ratio = min(spare_ratio, _MAX_SPARE_RATIO)
    capped = exact._replace(spare_budget=n * capped_ratio)

    # The last resort is the exact cheapest flow, in case rounding has spoilt all the others.
    optima = _optima_of_rounded_problem(exact.omega, exact.cost, capped_ratio)
    scaled_flow = TreeFlow(cheapest.tree, cheapest.flows / frequency_unit, cost=n)
    last_resort = proportional_design(capped, scaled_flow)

    for candidate in [*optima, last_resort]:
        design = locked_on_budget(exact, with_best_phases(capped, candidate))
        network = _as_network(design.edges, design.weights * frequency_unit)
        if design.loss < math.inf and critical_coupling(network, omega) <= 1:
            return network, design.phases
    raise InfeasibleError(
        f"budget: no locked state on {budget:.9g} could be told from rounding; "
        f"go further above the least budget, {cheapest.cost:.9g}"
    )


def _optima_of_rounded_problem(
    omega: np.ndarray, cost: np.ndarray, spare_ratio: float
) -> list[Design]:
    """Search with rounded inputs, so that the search takes the same path in any units.

    A change of the user's units alters the last bits of the inputs, which could otherwise lead to
    another local optimum.
    """
    omega = np.round(omega / _FREQUENCY_RESOLUTION) * _FREQUENCY_RESOLUTION
    omega -= omega.mean()
    cost = _in_single_precision(cost)
    spare_ratio = float(_in_single_precision(np.array(spare_ratio)))

    cheapest = cheapest_flow(omega, cost)
    problem = Problem(omega, cost, cheapest.cost, spare_budget=cheapest.cost * spare_ratio)
    return local_optima(problem, cheapest)


def _in_single_precision(values: np.ndarray) -> np.ndarray:
    """Rounded to the digits of single precision, but without its limits on the exponent."""
    fractions, exponents = np.frexp(values)
    rounded_fractions = fractions.astype(np.float32).astype(float)
    return np.asarray(np.ldexp(rounded_fractions, exponents))


def _as_network(edges: EdgeList, weights: np.ndarray) -> Network:
    return Network.from_edges(edges.n, np.c_[edges.i, edges.j], weights)
