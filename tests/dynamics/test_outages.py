import math

import networkx as nx
import numpy as np
import pytest
from design import plain

from syncstudy import critical_coupling, edge_outages
from syncstudy.dynamics import outages
from syncstudy.dynamics.locking.fold import Branches
from syncstudy.errors import InputError
from syncstudy.graphs.laplacian import elimination
from syncstudy.graphs.network import as_network


def by_loop(graph, omega, table):
    pairs = zip(table.source, table.target, strict=True)
    return [critical_coupling(nx.restricted_view(graph, [], [pair]), omega) for pair in pairs]


@pytest.mark.parametrize("eliminates", [True, False])
@pytest.mark.parametrize("deviation", [0, 3])
def test_every_row_is_the_critical_coupling_without_its_edge(eliminates, deviation, monkeypatch):
    if not eliminates:
        monkeypatch.setattr(elimination, "_UPDATES_PER_EDGE_AND_ROOT_N", 0)
    rng = np.random.default_rng(deviation)
    graph = plain.with_weights(plain.random_graph(14, 20), rng.lognormal(0, deviation, 20))
    omega = rng.normal(size=14)
    table = edge_outages(graph, omega)

    assert len(table) == 20 and not table.estimate.any()
    assert table.critical_coupling.tolist() == pytest.approx(by_loop(graph, omega, table), rel=1e-7)
    assert np.isinf(table.critical_coupling).sum() == len(list(nx.bridges(graph))) > 0
    assert table.critical_coupling.round(6).is_monotonic_decreasing
    assert table.attrs["intact"] == pytest.approx(critical_coupling(graph, omega), rel=1e-7)


def test_symmetric_states_end_where_the_other_continuation_ends():
    """With so many ties, some branches lose their stability without a fold."""
    rng = np.random.default_rng(0)
    for graph in filter(nx.is_connected, nx.graph_atlas_g()[14:209]):
        omega = rng.permutation(np.arange(len(graph)) % 3.0)
        found = Branches(as_network(graph), omega - omega.mean()).critical_coupling()
        assert found == pytest.approx(critical_coupling(graph, omega), rel=1e-7)


def test_a_ring_that_loses_an_edge_is_a_path():
    ring = nx.cycle_graph("abcdef")
    table = edge_outages(ring, dict(zip("fedcba", [1, -1] * 3, strict=True)))
    assert table.critical_coupling.tolist() == pytest.approx([1] * 6)
    assert table.attrs["intact"] == pytest.approx(0.5)
    assert (table.source[0], table.target[0]) == ("a", "b")


def test_equal_frequencies_lock_at_any_coupling_unless_the_network_splits():
    table = edge_outages(nx.lollipop_graph(3, 1), [0.1] * 4)
    assert table.critical_coupling.tolist() == [math.inf, 0, 0, 0]


def test_rows_beyond_the_limit_on_work_are_marked_as_estimates(monkeypatch):
    monkeypatch.setattr(outages, "_MAX_WORK", 0)
    graph = nx.random_regular_graph(3, 24, seed=0)
    omega = np.random.default_rng(0).normal(size=24)
    table = edge_outages(graph, omega)
    exact = edge_outages(graph, omega, exact=True)

    assert table.estimate.sum() == 16 and not exact.estimate.any()
    assert table[:10].equals(exact[:10])
    both = table.merge(exact, on=["source", "target"])
    errors = (both.critical_coupling_x / both.critical_coupling_y - 1).abs()
    assert errors[~both.estimate_x].max() == 0
    assert 0 < errors[both.estimate_x].max() < 0.15


def test_linear_estimates_are_the_greatest_angles_of_the_linear_flow():
    rng = np.random.default_rng(0)
    network = as_network(plain.with_weights(nx.petersen_graph(), rng.lognormal(size=15)))
    omega = rng.permutation(10) - 4.5
    branches = Branches(network, omega)
    estimates, _ = branches.linear_couplings(np.arange(15))
    for lost, estimate in enumerate(estimates):
        rest = network.only(np.arange(15) != lost)
        phases = np.linalg.pinv(rest.laplacian().toarray(), 1e-10) @ omega
        assert estimate == pytest.approx(np.ptp(phases[rest.edges], axis=1).max())
        assert branches.linear_phases(lost) == pytest.approx(phases)


@pytest.mark.parametrize(
    ("graph", "omega", "message"),
    [
        (nx.empty_graph(3), [1, 2, 3], "graph: it must be connected"),
        (nx.DiGraph([(0, 1)]), [1, 2], "graph: it is directed"),
        (nx.path_graph(2), [[1, 2], [3, 4]], "omega: edge_outages needs one frequency"),
        (1 - np.eye(320), np.arange(320), "graph: the graph has 51,040 edges"),
    ],
)
def test_what_cannot_be_ranked_is_refused(graph, omega, message):
    with pytest.raises(InputError, match=message):
        edge_outages(graph, omega)
