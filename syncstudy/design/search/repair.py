"""Repair: a connected graph that meets the constraints, close to a given graph that does not.

An integer program meets every constraint but connectedness. It has a variable x_e ∈ {0, 1} for each
allowed pair e, and uses as few new edges as it can:

    minimise    the sum of x_e over the pairs that are not edges of the given graph
    subject to  min_degree ≤ Σ_{e at i} x_e ≤ max_degree  for each node i,
                Σ x_e = the number of edges,
                x_e = 1  for each pair that must be kept.

Single moves then join the components. Where no move can, the program is solved again, with a
cutting plane for each component S: Σ_{e leaving S} x_e ≥ 1. Every connected graph meets these, so
if the program has no solution, no connected graph meets the constraints.

Under the N−1 rule, bridges are removed in the same way, and two edges must leave each part S that
bridges cut off. Under a budget, the program minimises the cost, and may use fewer edges.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.csgraph import connected_components

from syncstudy.design.constraints import MAX_DENSE_NODES, Constraints, DenseConstraints
from syncstudy.design.weak_cuts import crosses
from syncstudy.errors import InfeasibleError
from syncstudy.graphs.cuts import bridges
from syncstudy.graphs.network import Network

#: The most rounds of cutting planes. There are exponentially many, so the loop needs a limit.
_MAX_ROUNDS = 200
#: The program first gets a random sample of the pairs: this many for each node, and two for each
#: edge. A smaller sample is solved faster, but has no solution more often.
_SAMPLED_PAIRS_PER_NODE = 12
#: A new edge costs 1, plus a random amount of up to this. That breaks ties between the pairs.
_COST_JITTER = 0.1
#: The solver may stop this far from the optimum. The search will change the graph in any case.
_OPTIMALITY_GAP = 0.5


def repair(start: Network, constraints: Constraints, rng: np.random.Generator) -> Network:
    """`start` itself if it is connected and meets the constraints, or else a graph near it."""
    if constraints.admit(start):
        return start
    if start.n > MAX_DENSE_NODES:
        raise InfeasibleError(
            "add: no way was found to connect the graph and meet the constraints with that many "
            f"edges; above {MAX_DENSE_NODES:,} nodes only a greedy one is tried, so add more"
        )

    dense = constraints.among(np.arange(start.n))
    network = start
    cuts: list[np.ndarray] = []
    for _ in range(_MAX_ROUNDS):
        if cuts or not constraints.hold_for(network):
            network = _nearest_feasible(start, constraints, dense, cuts, rng)
        if not constraints.budget:  # those moves pay no heed to costs
            network = _join_parts(network, constraints, dense, rng)
        if constraints.admit(network):
            return with_weights_of(start, network, constraints)
        count, part = constraints.contingencies.parts(network)
        if count > 1:
            cuts += [part == label for label in range(count)]
    raise InfeasibleError(
        f"graph: no {_wanted(constraints)} that meets the constraints was found in {_MAX_ROUNDS} "
        "rounds; loosen them, or start from a graph that meets them"
    )


def _wanted(constraints: Constraints) -> str:
    return "graph without a bridge" if constraints.contingencies else "connected graph"


def with_weights_of(start: Network, network: Network, constraints: Constraints) -> Network:
    """The edges of `network`, with the weights that they would have after moving from `start`.

    An edge that stayed keeps its weight. The others take the weights of the edges that left, unless
    weights belong to pairs. Any further edges get the weight of a new edge.
    """
    old_pairs = map(tuple, start.edges.tolist())
    unclaimed = dict(zip(old_pairs, start.weights.tolist(), strict=True))
    weights = constraints.new_weights(network.edges).astype(float)

    moved_rows = []
    for row, pair in enumerate(map(tuple, network.edges.tolist())):
        if pair in unclaimed:
            weights[row] = unclaimed.pop(pair)
        else:
            moved_rows.append(row)
    if not constraints.has_pair_weights:
        for row, weight in zip(moved_rows, unclaimed.values(), strict=False):
            weights[row] = weight
    return Network.from_edges(network.n, network.edges, weights, network.labels)


def _nearest_feasible(
    start: Network,
    constraints: Constraints,
    dense: DenseConstraints,
    cuts: list[np.ndarray],
    rng: np.random.Generator,
) -> Network:
    """A solution of the integer program. Each of `cuts`, (N,), is true on one set S.

    A random sample of the pairs nearly always has a solution, but only all of them can prove that
    there is none.
    """
    is_edge = start.adjacency().toarray() > 0
    all_pairs = np.argwhere(np.triu(dense.allowed))
    sample_size = _SAMPLED_PAIRS_PER_NODE * start.n + 2 * constraints.edges
    is_drawn = rng.random(len(all_pairs)) < sample_size / len(all_pairs)
    is_needed = (is_edge | dense.kept)[*all_pairs.T]
    sample = all_pairs[is_needed | is_drawn]

    attempts = [sample, all_pairs] if len(sample) < len(all_pairs) else [all_pairs]
    for pairs in attempts:
        i, j = pairs.T
        costs = np.where(is_edge[i, j], 0, 1 + _COST_JITTER * rng.random(len(pairs)))
        if constraints.budget:
            costs = constraints.budget.relative_costs(pairs)
        solution = milp(
            costs,
            constraints=_linear_constraints(pairs, constraints, cuts),
            integrality=np.ones(len(pairs)),
            bounds=Bounds(dense.kept[i, j].astype(float), 1),
            options={"mip_rel_gap": _OPTIMALITY_GAP},
        )
        if solution.x is not None:
            return Network.from_edges(start.n, pairs[solution.x > 0.5], labels=start.labels)
    size = "within the budget" if constraints.budget else f"of {constraints.edges} edges"
    raise InfeasibleError(
        f"graph: no {_wanted(constraints)} {size} meets the degree bounds, the "
        "edges that must stay and the allowed pairs together; loosen one of them"
    )


def _linear_constraints(
    pairs: np.ndarray, constraints: Constraints, cuts: list[np.ndarray]
) -> list[LinearConstraint]:
    """The rows of the integer program, with a variable for each of `pairs`, (M, 2)."""
    i, j = pairs.T
    rows = np.concatenate([i, j])
    columns = np.tile(np.arange(len(pairs)), 2)
    shape = len(constraints.min_degree), len(pairs)
    incidence = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)

    degrees = LinearConstraint(incidence, constraints.min_degree, constraints.max_degree)
    edge_count = LinearConstraint(np.ones(len(pairs)), constraints.fewest_edges, constraints.edges)
    rows_of_program = [degrees, edge_count]
    if constraints.budget:
        rows_of_program.append(LinearConstraint(constraints.budget.relative_costs(pairs), ub=1))

    # An edge that may be lost is only half of what a cut needs.
    shares = np.where(constraints.contingencies.may_lose(pairs), 0.5, 1.0)
    for side in cuts:
        leaving = sparse.csr_array([shares * crosses(side, pairs)])
        rows_of_program.append(LinearConstraint(leaving, lb=1))
    return rows_of_program


def _join_parts(
    network: Network, constraints: Constraints, dense: DenseConstraints, rng: np.random.Generator
) -> Network:
    """Move edges until the graph is one part in every contingency, or no move joins two parts."""
    for _ in range(2 * network.n):  # enough to join every component, and then to mend every bridge
        count, part = connected_components(network.adjacency())
        if count == 1:
            count, part = constraints.contingencies.parts(network)
        edges = _edges_joining_two(network, part, constraints, dense, rng) if count > 1 else None
        if edges is None:
            break
        network = Network.from_edges(network.n, edges, labels=network.labels)
    return network


def _edges_joining_two(
    network: Network,
    component: np.ndarray,
    constraints: Constraints,
    dense: DenseConstraints,
    rng: np.random.Generator,
) -> np.ndarray | None:
    """The edges after one swap or shift that joins two components, if the constraints allow one.

    `component`, (N,), numbers them. Bridges may run between them. The move takes an edge that lies
    on a cycle, since its own component can do without it.
    """
    is_bridge = bridges(network)
    is_free = dense.allowed & (network.adjacency().toarray() == 0)
    movable_rows = rng.permutation(np.flatnonzero(~dense.kept[*network.edges.T]))
    c, d = network.edges[movable_rows].T
    edges = network.edges.copy()

    for row in movable_rows:
        ends = edges[row].tolist()
        if is_bridge[row]:
            continue
        for a, b in (ends, ends[::-1]):
            # A swap turns a–b and an edge c–d of another component into a–c and b–d.
            can_swap = (component[c] != component[a]) & is_free[a, c] & is_free[b, d]
            can_swap &= component[c] == component[d]
            if can_swap.any():
                partner = can_swap.argmax()
                edges[row] = a, c[partner]
                edges[movable_rows[partner]] = b, d[partner]
                return edges

            degrees = network.degrees.copy()
            degrees[[a, b]] -= 1
            new_pair = _pair_across_components(degrees, component, constraints, is_free)
            if new_pair is not None:
                edges[row] = new_pair
                return edges
    return None


def _pair_across_components(
    degrees: np.ndarray, component: np.ndarray, constraints: Constraints, is_free: np.ndarray
) -> tuple[int, int] | None:
    """A new place for an edge that was taken out and left these `degrees`, (N,)."""
    has_room = degrees < constraints.max_degree
    lacking = np.flatnonzero(degrees < constraints.min_degree)
    if len(lacking) > 1:  # both old ends need the edge, but only one of them can keep it
        return None

    sources = lacking if len(lacking) else np.flatnonzero(has_room)
    for source in sources:
        is_target = has_room & is_free[source] & (component != component[source])
        if is_target.any():
            return int(source), int(is_target.argmax())
    return None
