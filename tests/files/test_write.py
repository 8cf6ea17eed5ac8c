import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import io as scipy_io

from syncstudy import read_graph
from syncstudy.errors import InputError
from syncstudy.files.labels import clean
from syncstudy.files.write import FORMATS, spreadsheet_text, write_graph

AWKWARD = [
    *("=1+1", "<b>", "a_b%", "#x", "007", "NA", "1.0", "1", "'=x", "'s", "source", "target"),
    *('say "hi"', "a,b;c", "two\nlines", "Zoë 東京 😀", "%c", "-", "*Vertices 3", "{}", "graph ["),
]


def assert_reads_back(graph, folder, format):
    path = folder / f"g{FORMATS[format]}"
    write_graph(graph, path, format)
    read = read_graph(path)
    assert nx.to_dict_of_dicts(read) == nx.to_dict_of_dicts(graph)
    assert format == "edgelist" or list(read) == list(graph)


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(
    "graph",
    [
        nx.path_graph(AWKWARD),
        nx.empty_graph(AWKWARD),
        nx.empty_graph(1),
        nx.path_graph(2),
        nx.cycle_graph([5, -1, 3]),
        nx.path_graph(["1.0", "2.0"]),
        nx.path_graph(["1", "2", "NA"]),
        nx.Graph([(0, 1, {"weight": 1.234}), (1, 2, {"weight": 1 / 3}), (0, 2, {"weight": 1.0})]),
    ],
)
def test_graphs_read_back_equal(tmp_path, graph, format):
    assert_reads_back(graph, tmp_path, format)


names = st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=5).map(clean).filter(bool)


@pytest.mark.parametrize("format", FORMATS)
@given(labels=st.lists(names, unique=True, max_size=6), data=st.data())
def test_any_labels_and_weights_read_back_exactly(tmp_path_factory, format, labels, data):
    graph = nx.empty_graph(["first node", *labels])
    for pair in nx.complete_graph(graph).edges:
        if weight := data.draw(st.none() | st.floats(1e-300, 1e300).filter(lambda w: w != 1)):
            graph.add_edge(*pair, weight=weight)
    assert_reads_back(graph, tmp_path_factory.mktemp("written"), format)


def test_other_programs_open_the_files(tmp_path):
    graph = nx.Graph([("a", "é", {"weight": 0.1}), ("é", "c", {"weight": 2.0})])
    for format, ending in FORMATS.items():
        write_graph(graph, tmp_path / f"g{ending}", format)
    table = nx.from_pandas_edgelist(pd.read_csv(tmp_path / "g.csv"), edge_attr="weight")
    assert table.adj == nx.read_graphml(tmp_path / "g.graphml").adj == graph.adj
    for matrix in (scipy_io.mmread(tmp_path / "g.mtx"), scipy_io.loadmat(tmp_path / "g.mat")["A"]):
        np.testing.assert_array_equal(matrix.toarray(), nx.to_numpy_array(graph))


def test_only_what_a_spreadsheet_would_change_is_guarded():
    for text in ("=1+1", "+a", "-a", "@a", "\t=a", " =a", "007", "1e5", "3/4", "SEPT2", "NA"):
        assert spreadsheet_text(text) == "'" + text
    for text in ("", "12", "-3", "<b>", "a_b%", "#x", "'s-Hertogenbosch", "Bus 1"):
        assert spreadsheet_text(text) == text


def test_what_cannot_be_written_is_refused(tmp_path):
    with pytest.raises(InputError, match="'1' are empty or repeated"):
        write_graph(nx.Graph([(1, "1")]), tmp_path / "g.csv", "edgelist")
    with pytest.raises(InputError, match="cannot be written"):
        write_graph(nx.path_graph(2), tmp_path / "absent" / "g.csv", "edgelist")
