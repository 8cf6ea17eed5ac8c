import math

import networkx as nx
import numpy as np
import pytest

from syncstudy import critical_links, vital_nodes
from syncstudy.errors import InputError


def random_graph(seed):
    rng = np.random.default_rng(seed)
    graph = nx.random_labeled_tree(12, seed=seed)
    graph.add_edges_from(nx.gnm_random_graph(12, seed, seed=seed).edges)
    if seed % 2:
        nx.set_edge_attributes(graph, {e: rng.uniform(0.5, 2) for e in graph.edges}, "weight")
    return nx.relabel_nodes(graph, {node: f"n{node}" for node in graph})


def effect(rest):
    cut_off = len(rest) - max(map(len, nx.connected_components(rest)))
    spectrum = nx.laplacian_spectrum(rest)
    return cut_off, math.inf if cut_off else spectrum[-1] / spectrum[1]


def assert_table(table, keys, effects, bound):
    listed = {key for key, (cut_off, ratio) in effects.items() if cut_off or ratio > bound}
    assert set(keys) == listed
    assert len(keys) == len(listed)
    assert table.disconnects.tolist() == [effects[key][0] > 0 for key in keys]
    assert table.cut_off.tolist() == [effects[key][0] for key in keys]
    assert table.spectral_ratio.tolist() == pytest.approx([effects[key][1] for key in keys])
    ranks = list(zip(table.cut_off, table.spectral_ratio.round(6), strict=True))
    assert ranks == sorted(ranks, reverse=True)


@pytest.mark.parametrize("seed", range(0, 14, 3))
def test_both_tables_agree_with_removing_each_in_turn(seed):
    graph = random_graph(seed)
    links = {frozenset(e): effect(nx.restricted_view(graph, [], [e])) for e in graph.edges}
    nodes = {node: effect(nx.restricted_view(graph, [node], [])) for node in graph}
    for bound in (0, 1.1 * effect(graph)[1], math.inf):
        table = critical_links(graph, max_ratio=bound)
        assert_table(
            table, [frozenset(e) for e in table[["source", "target"]].values], links, bound
        )
        table = vital_nodes(graph, max_ratio=bound)
        assert_table(table, table.node.tolist(), nodes, bound)


def test_a_ratio_on_the_bound_is_not_past_it():
    assert critical_links(nx.complete_graph(6), max_ratio=1.5).empty
    assert len(critical_links(nx.complete_graph(6), max_ratio=1.499)) == 15


def test_tuples_stay_labels():
    assert vital_nodes(nx.grid_2d_graph(1, 3)).node.tolist() == [(0, 1)]


def test_the_smallest_graphs():
    assert critical_links(nx.path_graph(2), max_ratio=0).cut_off.tolist() == [1]
    assert vital_nodes(nx.path_graph(2), max_ratio=0).empty
    assert critical_links(nx.path_graph(1)).empty
    assert vital_nodes(nx.path_graph(1)).empty


def test_a_large_graph_gives_its_cuts_but_refuses_a_bound():
    graph = nx.lollipop_graph(4, 3997)
    assert len(critical_links(graph)) == 3997
    assert vital_nodes(graph).iloc[0][["node", "cut_off"]].tolist() == [2000, 2000]
    with pytest.raises(InputError, match=r"^max_ratio: .* too long"):
        critical_links(graph, max_ratio=100)


@pytest.mark.parametrize("function", [critical_links, vital_nodes])
def test_bad_arguments_are_named(function):
    with pytest.raises(InputError, match=r"^graph: it is disconnected"):
        function(nx.empty_graph(3))
    for bound in (math.nan, -1, "3", None):
        with pytest.raises(InputError, match=r"^max_ratio:"):
            function(nx.path_graph(3), max_ratio=bound)
