import math
from collections import Counter
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from scipy.stats import chisquare

from syncstudy.errors import InputError
from syncstudy.graphs.families import FAMILIES, baseline
from syncstudy.graphs.rewiring import move_edges, swap_ends


def check(family, n, edges, seed):
    network = baseline(family, n, edges, seed)
    graph = network.to_networkx()
    assert len(graph) == n
    assert len(network.edges) == graph.number_of_edges() == edges
    assert nx.number_of_selfloops(graph) == 0
    assert nx.is_connected(graph)
    if family == "random_regular":
        assert np.ptp(network.degrees) <= 1


def all_graphs(n, edges):
    for pairs in combinations(combinations(range(n), 2), edges):
        graph = nx.empty_graph(n)
        graph.add_edges_from(pairs)
        yield pairs, graph


def assert_uniform(draws, population):
    counts = Counter(tuple(sorted(map(tuple, np.sort(pairs).tolist()))) for pairs in draws)
    assert set(counts) == set(population)
    assert chisquare(list(counts.values())).pvalue > 1e-3


@pytest.mark.parametrize("family", FAMILIES)
def test_every_edge_count_gives_a_simple_connected_graph(family):
    for n in (2, 3, 4, 5, 6, 9, 14):
        for edges in range(n - 1, math.comb(n, 2) + 1):
            check(family, n, edges, seed=edges)
    for n, edges in [(127, 126), (127, 127), (127, 158), (60, 900), (3000, 3700)]:
        check(family, n, edges, seed=0)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_seed_decides_the_graph(family):
    first, again, other = (baseline(family, 127, 158, seed).edges for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert np.array_equal(first, other) == (family == "ring_lattice")


@pytest.mark.parametrize(
    ("family", "n", "edges"),
    [("erdos_renyi", 4, 3), ("random_regular", 6, 6), ("random_regular", 5, 6)],
)
def test_draws_are_uniform_over_the_family(family, n, edges):
    population = [
        pairs
        for pairs, graph in all_graphs(n, edges)
        if nx.is_connected(graph)
        and (family == "erdos_renyi" or np.ptp([degree for _, degree in graph.degree]) <= 1)
    ]
    draws = (baseline(family, n, edges, seed).edges for seed in range(12 * len(population)))
    assert_uniform(draws, population)


@pytest.mark.parametrize("edges", [4, 5, 6])
def test_the_connected_chain_is_uniform(edges):
    population = [pairs for pairs, graph in all_graphs(5, edges) if nx.is_connected(graph)]
    rng = np.random.default_rng(0)
    draws = [np.array(population[0]) for _ in range(30 * len(population))]
    for pairs in draws:
        move_edges(pairs, 5, rng.integers(edges, size=60), False, rng)
    assert_uniform(draws, population)


def test_the_swap_chain_is_uniform():
    degrees = [3, 2, 2, 2, 2, 1]
    population = [pairs for pairs, g in all_graphs(6, 6) if [d for _, d in g.degree] == degrees]
    rng = np.random.default_rng(0)
    draws = [np.array(population[0]) for _ in range(100 * len(population))]
    for pairs in draws:
        swap_ends(pairs, 6, 120, rng)
    assert_uniform(draws, population)


def test_the_sparsest_erdos_renyi_graph_has_the_leaves_of_a_uniform_tree():
    n = 500
    leaves = [(baseline("erdos_renyi", n, n - 1, seed).degrees == 1).sum() for seed in range(40)]
    # By Prüfer's code, a node is a leaf when it is absent from n − 2 uniform draws.
    assert np.mean(leaves) == pytest.approx(n * (1 - 1 / n) ** (n - 2), abs=4)


def test_a_swapped_regular_graph_forgets_its_start():
    graphs = (baseline("random_regular", 200, 600, seed).to_networkx() for seed in range(20))
    triangles = [sum(nx.triangles(graph).values()) / 3 for graph in graphs]
    assert np.mean(triangles) == pytest.approx((6 - 1) ** 3 / 6, abs=4)


def test_the_lattice_is_a_circulant():
    graph = baseline("ring_lattice", 20, 60, 0).to_networkx()
    assert nx.utils.edges_equal(graph.edges, nx.circulant_graph(20, [1, 2, 3]).edges)


def test_a_small_world_has_the_clustering_of_watts_and_strogatz():
    graph = baseline("small_world", 3000, 9000, 0).to_networkx()
    assert nx.transitivity(graph) == pytest.approx(0.6 * 0.9**3, abs=0.02)


def test_scale_free_degrees_follow_barabasi_and_albert():
    degrees = baseline("scale_free", 10_000, 20_000, 0).degrees
    for degree in (2, 3, 5, 10):
        expected = 12 / (degree * (degree + 1) * (degree + 2))
        assert np.mean(degrees == degree) == pytest.approx(expected, abs=0.012)


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        (("grid", 5, 5, 0), "family"),
        (("scale_free", 1, 0, 0), "n"),
        (("scale_free", 5, 3, 0), "edges"),
        (("scale_free", 5, 11, 0), "edges"),
        (("scale_free", 5, 5, -1), "seed"),
    ],
)
def test_bad_arguments_are_named(arguments, name):
    with pytest.raises(InputError, match=f"^{name}:"):
        baseline(*arguments)
