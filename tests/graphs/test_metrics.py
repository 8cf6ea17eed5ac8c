import math

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from syncstudy import spectral_ratio
from syncstudy.errors import InputError
from syncstudy.graphs import spectrum
from syncstudy.graphs.metrics import metrics
from syncstudy.graphs.network import as_network


@pytest.mark.parametrize(
    ("graph", "expected"),
    [
        (nx.petersen_graph(), 2.5),
        (nx.heawood_graph(), 6 / (3 - math.sqrt(2))),
        (nx.hoffman_singleton_graph(), 2.0),
        (nx.star_graph(9), 10.0),
        (nx.empty_graph(3), math.inf),
        (nx.disjoint_union(nx.cycle_graph(3), nx.cycle_graph(4)), math.inf),
    ],
)
def test_spectral_ratio_of_known_graphs_in_every_form(graph, expected):
    matrix = nx.to_numpy_array(graph)
    for form in (graph, matrix, sparse.csr_matrix(matrix), matrix.astype(bool).tolist()):
        assert spectral_ratio(form) == pytest.approx(expected)


def test_weights_apply_to_the_spectrum_but_not_to_degrees():
    graph = nx.karate_club_graph()
    values = nx.laplacian_spectrum(graph)
    found = metrics(graph)
    assert (found["lambda_2"], found["lambda_max"]) == pytest.approx((values[1], values[-1]))
    assert (found["degree_min"], found["degree_max"], found["edges"]) == (1, 17, 78)
    assert found["sparsity"] == pytest.approx(1 - 78 / 561)


def test_sparse_solvers_match_the_closed_form_on_a_long_ring():
    assert spectral_ratio(nx.cycle_graph(3000)) == pytest.approx(
        1 / math.sin(math.pi / 3000) ** 2, rel=1e-8
    )


@pytest.mark.parametrize("graph", [nx.random_regular_graph(3, 300, 1), nx.grid_2d_graph(4, 90)])
def test_sparse_solvers_match_the_dense_one(graph, monkeypatch):
    values = nx.laplacian_spectrum(graph)
    monkeypatch.setattr(spectrum, "DENSE_UP_TO", 0)
    assert spectral_ratio(graph) == pytest.approx(values[-1] / values[1], rel=1e-8)
    network = as_network(graph)
    signed = np.r_[-5.0, network.weights[1:]]
    assert spectrum.algebraic_connectivity(network, signed) == 0


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (np.ones((2, 3)), "square"),
        ([[0, 1], [0, 0]], "not symmetric"),
        (nx.DiGraph([(0, 1)]), "not symmetric"),
        ([[0, -1], [-1, 0]], "negative"),
        ([[0, np.nan], [np.nan, 0]], "missing"),
        ("graph.csv", "not an array"),
        (nx.Graph(), "0 nodes"),
    ],
)
def test_what_is_no_graph_is_refused(graph, message):
    with pytest.raises(InputError, match=message):
        spectral_ratio(graph)
