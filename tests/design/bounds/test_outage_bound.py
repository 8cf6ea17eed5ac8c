import itertools

import networkx as nx
import numpy as np
import pytest

from syncstudy.design.bounds.outages import outage_bound


def bridgeless_graphs(n):
    atlas = (graph for graph in nx.graph_atlas_g() if len(graph) == n and nx.is_connected(graph))
    return [graph for graph in atlas if not nx.has_bridges(graph)]


def frequencies(n):
    rng = np.random.default_rng(n)
    normal = rng.normal(size=n)
    with_ties = rng.permutation(n) % 3 - 1.0
    with_outliers = rng.exponential(size=n) ** 3
    # Seven distinct frequencies have 5,040 placements, so one such draw must do.
    return [normal, with_ties, with_outliers][: 2 if n == 7 else 3]


@pytest.mark.parametrize(
    ("n", "weighted"), [*((n, False) for n in range(3, 8)), *((n, True) for n in range(3, 7))]
)
def test_no_small_graph_survives_below_the_bound(n, weighted):
    """On every graph and placement, some cut without its heaviest edge is too weak below it."""
    rng = np.random.default_rng(0)
    sides = np.array(list(itertools.product([0, 1], repeat=n)))[1 : 2 ** (n - 1)]
    graphs = bridgeless_graphs(n)
    tight = 0
    for omega in frequencies(n):
        placements = np.array(list(set(itertools.permutations(omega - omega.mean()))))
        flows = np.abs(sides @ placements.T)
        for graph in graphs:
            i, j = np.array(graph.edges).T
            weights = rng.lognormal(size=len(i)) if weighted else np.ones(len(i))
            crossing = (sides[:, i] != sides[:, j]) * weights
            firm = crossing.sum(axis=1) - crossing.max(axis=1)
            least = (flows / firm[:, None]).max(axis=0).min()

            max_degree = np.full(n, max(dict(graph.degree).values()))
            bound = outage_bound(omega, weights, max_degree)
            assert 0 < bound <= least
            tight += bound > 0.999 * least
    assert weighted or tight >= 2


def test_each_node_needs_one_edge_more_than_its_flow():
    omega = np.array([1.0, -1.0] * 10)
    assert outage_bound(omega, np.ones(40), np.full(20, 19)) == pytest.approx(1 / 3)
