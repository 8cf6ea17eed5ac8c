import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from dynamics import plain
from scipy import sparse

from syncstudy import critical_coupling, critical_links, order_parameter, spectral_ratio
from syncstudy.dynamics.trajectory import trajectory
from syncstudy.errors import InputError
from syncstudy.graphs.metrics import metrics
from syncstudy.graphs.network import as_network

PAIR = nx.path_graph(2)
LED = nx.DiGraph([("leader", "follower")])


def test_a_lag_per_arc_may_be_sparse_or_labelled():
    adjacency, lag, omega, _ = plain.random_model(0)
    graph = nx.relabel_nodes(nx.DiGraph(adjacency), dict(enumerate("abcdef")))
    labelled = pd.DataFrame(lag, list(graph), list(graph)).loc[list("fedcba"), list("bcdefa")]
    expected = critical_coupling(adjacency, omega, lag=lag, directed=True)
    for form in (labelled, sparse.coo_matrix(lag)):
        assert critical_coupling(graph, omega, lag=form, directed=True) == expected


def test_what_needs_symmetry_refuses_arcs():
    network = as_network(LED, directed=True)
    assert math.isnan(metrics(network)["spectral_ratio"])
    assert list(network.to_networkx().edges) == list(LED.edges)
    for function in (spectral_ratio, critical_links, lambda g: critical_coupling(g, [1, 2])):
        for graph in (LED, network):
            with pytest.raises(InputError, match="directed=True"):
                function(graph)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"noise": -0.1}, "noise: -0.1"),
        ({"inertia": -1}, "inertia: -1"),
        ({"inertia": [1, 2, 3]}, r"inertia: the shape is \(3,\)"),
        ({"lag": [0.1, 0.2]}, r"lag: the shape is \(2,\)"),
        ({"lag": np.nan}, "lag: nan is not allowed"),
        ({"seed": -1}, "seed"),
        ({"directed": "no"}, "True or False"),
        ({"noise": 1, "sigma": 1e9}, "noise: a run would take"),
        ({"times": [2, 1]}, "times: .* rises"),
        ({"times": [-1, 1]}, "times"),
        ({"times": [1], "omega": [[1, 2], [3, 4]]}, "one run"),
    ],
)
def test_bad_arguments_are_named(change, message):
    arguments = {"sigma": 1, "omega": [1, 2], "theta0": [0, 0]} | change
    with pytest.raises(InputError, match=message):
        trajectory(PAIR, **{"times": [1]} | arguments)
    if "times" not in change:
        with pytest.raises(InputError, match=message):
            order_parameter(PAIR, **arguments)
