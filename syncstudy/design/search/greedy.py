"""The greedy rule for adding edges, which gives the search its starting graph.

Let x be the Fiedler vector, the eigenvector of λ₂. To first order, a new edge i–j of weight w
raises λ₂ by w (xᵢ − xⱼ)². The rule adds the edge with the greatest such gain, and then repeats.
Under a budget it takes the greatest gain for each unit of cost.

Source: Ghosh and Boyd (2006), "Growing Well-Connected Graphs",
http://stanford.edu/~boyd/papers/growing_fast_graphs.html.
"""

import numpy as np
from scipy.sparse.csgraph import connected_components

from syncstudy.design.constraints import Constraints, pairs_of, without
from syncstudy.design.costs import cheapest_connection
from syncstudy.graphs.modes import lowest
from syncstudy.graphs.network import Network, entries_at

#: Without a list of pairs, only this many nodes from each end of the sorted vector are paired up.
#: The best pair is the two extremes unless constraints rule it out, and all pairs would take O(N²).
_EXTREME_NODES = 100


def with_required_links(start: Network, constraints: Constraints) -> Network:
    """`start` with the pairs to keep, and under a budget the cheapest links that connect it."""
    missing = without(constraints.kept, start.adjacency() > 0)
    network = constraints.with_links(start, pairs_of(missing))
    if not constraints.budget or network.connected:
        return network
    links = cheapest_connection(start.n, network.edges, constraints.candidates, constraints.budget)
    assert links is not None  # the constraints were checked
    return constraints.with_links(network, links)


def add_greedily(start: Network, constraints: Constraints) -> Network:
    """`start` with the edges to add, or with as many of them as the rule finds a place for."""
    network = with_required_links(start, constraints)
    while len(network.edges) < constraints.edges:
        x = _fiedler_vector(network)
        pairs = _possible_edges(network, constraints, x)
        if not len(pairs):
            break
        i, j = pairs.T
        gains = constraints.new_weights(pairs) * (x[i] - x[j]) ** 2
        if constraints.budget:
            gains /= constraints.budget.relative_costs(pairs)
        network = constraints.with_links(network, pairs[[gains.argmax()]])
    return network


def _fiedler_vector(network: Network) -> np.ndarray:
    """For a disconnected graph, this is 1 on the largest component and 0 elsewhere."""
    if network.connected:
        return lowest(network).vectors[:, 0]
    _, component = connected_components(network.adjacency())
    largest = np.bincount(component).argmax()
    return np.where(component == largest, 1.0, 0.0)


def _possible_edges(network: Network, constraints: Constraints, x: np.ndarray) -> np.ndarray:
    """(K, 2), the pairs among which the next edge is chosen."""
    has_room = network.degrees < constraints.max_degree
    shortfall = (constraints.min_degree - network.degrees).clip(min=0)

    if constraints.listed is None:
        nodes = np.union1d(_extreme_nodes(x, has_room), _extreme_nodes(x, shortfall > 0))
        pairs = nodes[np.column_stack(np.triu_indices(len(nodes), 1))]
        pairs = pairs[constraints.allow(pairs)]
    else:
        pairs = constraints.candidates
        pairs = pairs[constraints.costs_of(pairs) <= constraints.money_left(network)]

    edges_left = constraints.edges - len(network.edges)
    pairs = pairs[has_room[pairs].all(axis=1) & _can_meet_shortfall(pairs, shortfall, edges_left)]
    is_free = entries_at(network.adjacency(), pairs) == 0
    return np.asarray(pairs[is_free])


def _can_meet_shortfall(pairs: np.ndarray, shortfall: np.ndarray, edges_left: int) -> np.ndarray:
    """(K,), whether the later edges can still bring each node up to `min_degree` after each pair.

    `shortfall`, (N,), is the number of edges that each node lacks. `edges_left` includes this edge.
    """
    later_ends = 2 * (edges_left - 1)
    ends_served = (shortfall[pairs] > 0).sum(axis=1)
    enough_ends = ends_served + later_ends >= shortfall.sum()

    needs_every_edge = shortfall >= edges_left
    serves_all_such_nodes = needs_every_edge[pairs].sum(axis=1) == needs_every_edge.sum()
    return np.asarray(enough_ends & serves_all_such_nodes)


def _extreme_nodes(x: np.ndarray, eligible: np.ndarray) -> np.ndarray:
    """The eligible nodes with the least and the greatest entries of x."""
    ascending = np.flatnonzero(eligible)[np.argsort(x[eligible], kind="stable")]
    return np.concatenate([ascending[:_EXTREME_NODES], ascending[-_EXTREME_NODES:]])
