"""The lengths of links, in files of their own and beside the weights."""

import io

import networkx as nx
import numpy as np
import pytest
from scipy import io as scipy_io

from syncstudy import InputError, read_graph, read_lengths
from syncstudy.files.lengths import read_lengths_beside_weights

PATH = nx.path_graph("abc")
WEIGHTS = np.array([[0, 9, 0], [9, 0, 7], [0, 7, 0.0]])
LENGTHS = np.array([[0, 1.5, 0], [1.5, 0, 4], [0, 4, 0]])
EXPECTED = np.where(LENGTHS > 0, LENGTHS, np.nan)
MATRIX = "0 1.5 0\n1.5 0 4\n0 4 0\n"


def as_mat(**variables):
    stream = io.BytesIO()
    scipy_io.savemat(stream, variables)
    return stream.getvalue()


def as_graphml(**attributes):
    graph = PATH.copy()
    for name, values in attributes.items():
        nx.set_edge_attributes(graph, dict(zip(graph.edges, values, strict=True)), name)
    return "\n".join(nx.generate_graphml(graph))


@pytest.mark.parametrize(
    "content",
    [
        MATRIX,
        "0 1.5 0\n0 0 4\n0 0 0\n",
        ",c,a,b,z\nc,0,0,4,1\na,0,0,1.5,1\nb,4,1.5,0,1\nz,1,1,1,0\n",
        "from;to;weight;length_mm\nc;b;7;4\na;b;9;1,5\n",
        "c b 4\nb a 1.5\n",
        as_graphml(weight=[9, 7], tractLength=[1.5, 4.0]),
        as_mat(C=WEIGHTS, D=LENGTHS),
        as_mat(sc=WEIGHTS, fiber_lengths=LENGTHS[::-1, ::-1], labels=list("cba")),
    ],
    ids=["matrix", "triangle", "labelled", "column", "list", "graphml", "mat", "labelled mat"],
)
def test_every_form_gives_the_same_lengths(content, file):
    table = read_lengths(file(content), PATH)
    assert list(table.index) == list(table.columns) == list("abc")
    np.testing.assert_array_equal(table, EXPECTED)


def test_the_virtual_brain_has_its_targets_in_rows(file, zipped):
    members = {"weights.txt": "0 2\n0 0\n", "tract_lengths.txt": "0 30\n50 0\n"}
    path = file(zipped(members | {"centres.txt": "V1 0 0 0\nV2 1 0 0\n"}))
    graph = read_graph(path, directed=True)
    assert list(graph.edges) == [("V2", "V1")]
    lengths = read_lengths(path, graph)
    assert lengths.loc["V2", "V1"] == 30 and "differ by direction" in lengths.attrs["notes"]
    assert read_lengths(path, transpose=False).loc["V2", "V1"] == 50
    with pytest.raises(InputError, match=r"no tract_lengths\.txt"):
        read_lengths(file(zipped({"weights.txt": "0 2\n2 0\n"})))


def test_a_matrix_without_names_follows_the_nodes_that_were_kept(file):
    graph = read_graph(file("0 0 0\n0 0 7.5\n0 7.5 0\n"), largest_component=True)
    assert read_lengths(file(MATRIX, "lengths.txt"), graph).loc[1, 2] == 4


def test_a_zero_is_a_length_in_a_list_and_on_request_in_a_matrix(file):
    assert read_lengths(file("from,to,length\na,b,0\nb,c,4\n"), PATH).loc["b", "a"] == 0
    matrix = file("0 0 0\n0 0 4.5\n0 4.5 0\n")
    with pytest.raises(InputError, match=r"no length for the edge .*\(1 in all\).*zeros"):
        read_lengths(matrix, PATH)
    lengths = read_lengths(matrix, PATH, zeros=True)
    assert lengths.loc["b", "a"] == 0 and np.isnan(lengths.loc["a", "c"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("from,to,length\na,b,1\n", "no length for the edge from 'c' to 'b'"),
        ("from,to,length\na,b,1\nb,c,\n", "no length for the edge from 'c' to 'b'"),
        ("from,to,length\na,b,1\nb,c,-4\n", "line 3: the length of 'b' → 'c' is -4"),
        ("from,to,length\na,b,1\nb,c,4\na,b,2\n", "line 4: .* another length at line 2"),
        ("from,to,length\nx,y,1\n", "spell the labels as the graph does"),
        ("from,to\na,b\nb,c\n", "it holds no lengths"),
        ("from,to,p,q\na,b,1,2\nb,c,3,4\n", "not clear .* 'p', 'q'; .* column=NAME"),
        (as_mat(A=WEIGHTS, B=LENGTHS), "not clear .* variable=NAME"),
        ("from,to,weight,length\na,b,9,1.5 mm\nb,c,7,4 mm\n", "'1.5 mm' is not a number"),
        (as_graphml(weight=[9, 7], length=["1.5 mm", "4 mm"]), "'1.5 mm' is not a number"),
        ("0 1.5\n1.5 0\n", "the graph has 3 nodes"),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 1\n2 1\n", "holds no lengths"),
    ],
    ids=range(12),
)
def test_what_is_missing_or_unclear_is_refused(content, message, file):
    with pytest.raises(InputError, match=message):
        read_lengths(file(content), PATH)


@pytest.mark.parametrize(
    "content",
    [MATRIX, "from,to,weight\na,b,9\n", as_graphml(weight=[9, 7]), as_mat(C=WEIGHTS)],
    ids=["matrix", "list", "graphml", "mat"],
)
def test_weights_are_never_taken_for_the_lengths_beside_them(content, file):
    with pytest.raises(InputError, match=r"holds no lengths|not clear whether lengths"):
        read_lengths_beside_weights(file(content))
