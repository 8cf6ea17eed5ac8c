"""Bridges and articulation points, by Tarjan's depth-first search, and how much each cuts off.

The search numbers the nodes as it discovers them. A node's low point is the least number that its
subtree reaches by at most one edge outside the search tree. For a child c of the node p:

- if low(c) ≥ number(p), removing p cuts off the subtree of c;
- if low(c) > number(p), so does removing the edge p–c.

Source: "Articulation points & bridges", https://bigoh.dev/en/articulation.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from syncstudy.errors import InputError
from syncstudy.graphs.network import Network

#: In place of the index of a lost edge, where none is lost.
INTACT = -1
#: Each outage changes the flow on every edge, so the work on all of them grows as E².
MAX_OUTAGE_EDGES = 50_000


class CutSizes(NamedTuple):
    """For each removal, how many of the remaining nodes lie outside the largest part.

    `by_edge` is (E,) and `by_node` is (N,).
    """

    by_edge: np.ndarray
    by_node: np.ndarray


class _SearchTree(NamedTuple):
    """`edges` lists (parent, child, the edge's index) in the order of discovery.

    `number` (N,) is each node's place in that order. `least_reached` (N,) is the least number among
    the node itself and its neighbours other than its parent.
    """

    edges: list[tuple[int, int, int]]
    number: list[int]
    least_reached: list[int]


def check_outage_size(network: Network, name: str = "graph") -> None:
    if len(network.edges) > MAX_OUTAGE_EDGES:
        raise InputError(
            f"{name}: the graph has {len(network.edges):,} edges, and outages are computed for at "
            f"most {MAX_OUTAGE_EDGES:,}; leave out the weakest, or study a part of the network"
        )


def bridges(network: Network) -> np.ndarray:
    """(E,), true for each edge that lies on no cycle. The graph may be disconnected."""
    # Links from one component to each of the others connect the graph, and close no cycle.
    _, component = connected_components(network.adjacency())
    _, first_nodes = np.unique(component, return_index=True)
    links = np.column_stack([np.zeros_like(first_nodes), first_nodes])[1:]
    edges = np.concatenate([network.edges, links])
    joined = Network(network.n, edges, np.ones(len(edges)), network.labels)
    return np.asarray(cut_sizes(joined).by_edge[: len(network.edges)] > 0)


def cut_sizes(network: Network) -> CutSizes:
    """For a connected graph, in a time proportional to its number of edges."""
    n = network.n
    tree = _depth_first_search(network)
    low = tree.least_reached.copy()

    by_edge = np.zeros(len(network.edges), int)
    subtree_size = [1] * n
    # Of the subtrees that a node's removal cuts off: their nodes in all, and those of the largest.
    total_below = [0] * n
    largest_below = [0] * n
    # In reverse order of discovery, each subtree is complete before its parent needs it.
    for parent, child, edge in reversed(tree.edges):
        size = subtree_size[child]
        subtree_size[parent] += size
        low[parent] = min(low[parent], low[child])
        if low[child] > tree.number[parent]:
            by_edge[edge] = min(size, n - size)
        if low[child] >= tree.number[parent]:
            total_below[parent] += size
            largest_below[parent] = max(largest_below[parent], size)

    # All the other nodes stay together in one part.
    rest = n - 1 - np.array(total_below)
    largest_part = np.maximum(largest_below, rest)
    return CutSizes(by_edge, by_node=n - 1 - largest_part)


def _depth_first_search(network: Network) -> _SearchTree:
    """From node 0. It keeps its own stack, as a long path would exceed the recursion limit."""
    # Each entry is its edge's index plus 1, as a sparse matrix may drop an entry of 0.
    adjacency = network.adjacency(np.arange(1, len(network.edges) + 1))

    def neighbours_and_edges(node: int) -> Iterator[tuple[int, int]]:
        row = slice(adjacency.indptr[node], adjacency.indptr[node + 1])
        edges = adjacency.data[row] - 1
        return zip(adjacency.indices[row].tolist(), edges.tolist(), strict=True)

    undiscovered = -1
    number = [0] + [undiscovered] * (network.n - 1)
    least_reached = [0] * network.n
    tree_edges = []
    stack = [(0, undiscovered, neighbours_and_edges(0))]
    while stack:
        node, parent, unexplored = stack[-1]
        for neighbour, edge in unexplored:
            if number[neighbour] == undiscovered:
                tree_edges.append((node, neighbour, edge))
                number[neighbour] = len(tree_edges)
                least_reached[neighbour] = len(tree_edges)
                stack.append((neighbour, node, neighbours_and_edges(neighbour)))
                break
            if neighbour != parent:
                least_reached[node] = min(least_reached[node], number[neighbour])
        else:
            stack.pop()
    return _SearchTree(tree_edges, number, least_reached)
