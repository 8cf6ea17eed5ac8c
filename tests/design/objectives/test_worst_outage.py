"""Designs under the N−1 rule."""

import math

import networkx as nx
import numpy as np
import pytest
from design import plain

from syncstudy import refine
from syncstudy.design.arguments import make_constraints
from syncstudy.design.metropolis.moves import to_mutable
from syncstudy.design.metropolis.sweep import sweep
from syncstudy.design.objectives.outage_energy import outage_energy
from syncstudy.errors import InfeasibleError, InputError
from syncstudy.graphs.network import Network, as_network

N_MINUS_1 = {"objective": "critical_coupling", "n_minus_1": True}


def plain_energy(network, omega, power):
    """From a fresh linear solve for each outage."""
    total = 0.0
    for lost in range(-1, len(network.edges)):
        rest = network.only(np.arange(len(network.edges)) != lost)
        phases = np.linalg.pinv(rest.laplacian().toarray(), 1e-10) @ omega
        total += (np.ptp(phases[rest.edges], axis=1) ** power).sum()
    return math.log(total) / power


@pytest.mark.parametrize("pair_weights", [False, True])
def test_the_energy_tracks_a_plain_recomputation(pair_weights):
    rng = np.random.default_rng(0)
    nodes = np.arange(12)
    start = as_network(plain.with_weights(nx.circulant_graph(12, [1, 2]), rng.integers(1, 3, 24)))
    candidates = as_network(1 + (nodes[:, None] + nodes) % 3) if pair_weights else None
    constraints = make_constraints(start, candidates=candidates, n_minus_1=True)
    graph, _ = to_mutable(start, constraints, constraints.among(nodes))

    omega = rng.permutation(12) - 5.5
    omega /= math.exp(plain_energy(start, omega, 32))
    inverse = np.linalg.pinv(start.laplacian().toarray(), 1e-10)
    options = {"squarings": 5, "hopeless_rise": 0.2, "judges_locally": True}
    energy = outage_energy(graph, np.arange(24), inverse, inverse @ omega, **options)
    result = sweep(energy, graph, temperature=0.05, moves=3000, max_uphill=3000, seed=1)

    moved = Network.from_edges(12, graph.edges, graph.weights)
    assert result.uphill > 10
    assert result.energy_change == pytest.approx(plain_energy(moved, omega, 32), abs=1e-4)


def test_a_rewired_graph_has_no_bridge_and_scores_its_true_worst_case():
    omega = np.random.default_rng(0).normal(2, 0.5**0.5, 20)
    found = refine(plain.random_graph(20, 40), omega=omega, moves=200_000, **N_MINUS_1)
    assert found.size() == 40 and not nx.has_bridges(found)
    assert found.graph["score"] == pytest.approx(plain.worst_coupling(found, omega), rel=1e-7)
    assert found.graph["bound"] == pytest.approx(0.1926, abs=1e-4)
    assert found.graph["score"] < 1.1 * found.graph["bound"]


@pytest.mark.parametrize("edges", [13, 15])
def test_a_start_with_bridges_is_repaired_within_the_constraints(edges):
    start = plain.with_weights(plain.random_graph(12, edges, 1), np.arange(1, edges + 1))
    kept = next(iter(start.edges))
    options = {"omega": np.arange(12), "keep": [kept], "max_degree": 3, "moves": 500}
    found = refine(start, **options, **N_MINUS_1)

    assert found.graph["start_score"] == math.inf
    assert nx.is_connected(found) and not nx.has_bridges(found)
    assert found.has_edge(*kept) and max(dict(found.degree).values()) <= 3
    assert sorted(weight for *_, weight in found.edges(data="weight")) == list(range(1, edges + 1))
    assert 0 < found.graph["bound"] <= found.graph["score"]


def test_as_many_edges_as_nodes_give_a_ring():
    found = refine(plain.random_graph(12, 12), omega=np.arange(12), moves=500, **N_MINUS_1)
    assert nx.is_isomorphic(found, nx.cycle_graph(12))


def test_a_mended_bridge_stays_out_of_the_score():
    """Node 3 hangs on a heavy bridge. A light link helps it, but could not replace the bridge."""
    graph = nx.Graph([(0, 1), (1, 2), (0, 2)])
    nx.set_edge_attributes(graph, 50, "weight")
    graph.add_edge(2, 3, weight=5)
    omega = [1, 1, 1, -3]
    options = {"omega": omega, "add": 1, "candidates": [(0, 3)], "add_weight": 0.1}
    found = refine(graph, **options, **N_MINUS_1)
    assert found.graph["bridges"] == [(2, 3)]
    # The worst loss is that of the new link, which leaves the graph as it was.
    assert [found.graph["start_score"], found.graph["score"]] == pytest.approx([3 / 5, 3 / 5])


def test_links_that_join_two_islands_may_not_be_bridges_themselves():
    islands = nx.disjoint_union(nx.cycle_graph(3), nx.path_graph(3))
    omega = [1, 1, 1, -1, -1, -1]
    found = refine(islands, omega=omega, add=2, moves=100, **N_MINUS_1)
    assert found.graph["score"] == pytest.approx(3)
    with pytest.raises(InfeasibleError, match="no graph without a bridge"):
        refine(islands, omega=omega, add=1, **N_MINUS_1)


def test_links_for_a_large_network_relieve_its_worst_outage():
    """Two hubs exchange a flow of 1 over two long paths. After a loss, one path carries it all."""
    omega = np.zeros(420)
    omega[[0, 210]] = 1, -1
    options = {"omega": omega, "add": 1, "candidates": [(5, 90), (0, 210)], "moves": 100}
    found = refine(nx.cycle_graph(420), **options, **N_MINUS_1)
    assert found.graph["start_score"] == pytest.approx(1)
    assert found.has_edge(0, 210) and found.graph["score"] < 1


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (nx.path_graph(5), {}, "n_minus_1: with 4 edges on 5 nodes, some edge is a bridge"),
        (nx.cycle_graph(5), {"max_degree": {2: 1}}, "n_minus_1: node 2 needs two edges"),
        (nx.cycle_graph(5), {"omega_spread": 0.1}, "n_minus_1: it needs exact frequencies"),
        (nx.cycle_graph(5), {"objective": "alignment"}, "n_minus_1: the objective alignment"),
        (nx.cycle_graph(5), {"n_minus_1": "no"}, "n_minus_1: 'no' is not allowed"),
        (nx.complete_graph(101), {}, "graph: it has 5,050 edges"),
    ],
)
def test_what_cannot_be_honoured_is_refused(graph, options, message):
    with pytest.raises(InputError, match=message):
        refine(graph, omega=np.arange(len(graph)), **N_MINUS_1 | options)
