import numpy as np
import pandas as pd
import pytest
from scipy import io as scipy_io

from syncstudy import read_graph
from syncstudy.errors import InputError
from syncstudy.files.vectors import Vector, match, read_vector

VALUES = [0.5, -1.25, 3]
ABC = ("a", "b", "c")


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("0.5\n-1.25\n3\n", None),
        ("0.5, -1.25, 3", None),
        ("0.5 -1.25 3", None),
        ("0,5;−1,25;3", None),
        ("0,5\n-1,25\n3\n", None),
        ("Measured in May\n\nomega\n0,5\n-1,25\n3\n", None),
        ("# Hz\nnatural frequency\n0.5\n-1.25\n3\n", None),
        ("a,0.5\nb,-1.25\nc,3\n", ABC),
        ("a,b,c\n0.5,-1.25,3\n", ABC),
        (",a,b,c\nomega,0.5,-1.25,3\n", ABC),
        ("Title;\nNODE;Omega\n a ;0,5\nb;-1,25\nc;3\n", ABC),
        ("omega\tplace\n0.5\ta\n-1.25\tb\n3\tc\n", ABC),
        (",0\na,0.5\nb,-1.25\nc,3\n", ABC),
        (",name,omega\n0,a,0.5\n1,b,-1.25\n2,c,3\n", ABC),
        ('"x"\n"a" 0.5\n"b" -1.25\n"c" 3\n', ABC),
        ("bus,omega\n7,0.5\n2,-1.25\n9,3\n", ("7", "2", "9")),
        ("7.0 0.5\n2.0 -1.25\n9.0 3\n", ("7", "2", "9")),
    ],
)
def test_tables_of_values_are_read(file, content, labels):
    vector = read_vector(file(content))
    assert (vector.values.tolist(), vector.labels) == (VALUES, labels)


@pytest.mark.parametrize(
    ("content", "message", "options", "values"),
    [
        (
            "node,omega,theta\na,1,2\nb,3,4",
            "'omega', 'theta'.*column=",
            {"column": "Theta"},
            [2, 4],
        ),
        ("0.1 0.2\n0.3 0.4", "column=", {"column": 1}, [0.1, 0.3]),
        ("1,5\n2,25\n", "decimal=','", {"decimal": ","}, [1.5, 2.25]),
        ("1,5\n2,25\n", "separator=','", {"separator": ","}, [5, 25]),
        ("a,1\nb,2\na,3", "line 3: .*repeated from line 1", {"label": False}, [1, 2, 3]),
        ("a,about 0.5\nb,2\nc,3", "line 1: .*header=True", {"header": True}, [2, 3]),
    ],
)
def test_what_is_unclear_is_refused_until_an_option_settles_it(
    file, content, message, options, values
):
    with pytest.raises(InputError, match=message):
        read_vector(file(content))
    assert read_vector(file(content), **options).values.tolist() == values


@pytest.mark.parametrize(
    "content", ["1\nNaN\n2", "1\nfast\n2", "node,f\na,\nb,1\nc,1", "a,1\nb,inf", "f\nNA\n1"]
)
def test_a_missing_value_is_placed(file, content):
    with pytest.raises(InputError, match=r"data\.csv: line 2: "):
        read_vector(file(content))


def test_workbooks_and_arrays_are_read(tmp_path):
    pd.Series(VALUES, ABC).to_excel(tmp_path / "v.xlsx")
    np.savez(tmp_path / "v.npz", omega=VALUES, labels=ABC, A=np.eye(3))
    scipy_io.savemat(tmp_path / "v.mat", {"w": VALUES, "names": np.array(ABC, dtype=object)})
    for name in ("v.xlsx", "v.npz", "v.mat"):
        vector = read_vector(tmp_path / name)
        assert (vector.values.tolist(), vector.labels) == (VALUES, ABC)
    np.save(tmp_path / "v.npy", np.c_[VALUES, VALUES])
    with pytest.raises(InputError, match="column="):
        read_vector(tmp_path / "v.npy")
    assert read_vector(tmp_path / "v.npy", column=2).values.tolist() == VALUES


def test_values_follow_their_labels():
    vector = Vector(np.array(VALUES), ("3", "1", "2"))
    assert match(vector, [1, 2, 3], "omega").tolist() == [-1.25, 3, 0.5]
    assert match(vector, [2, 3], "omega", dropped=[1]).tolist() == [3, 0.5]


def test_row_numbers_are_labels_only_if_they_are_the_nodes(file):
    vector = read_vector(file('"","x"\n"1",0.5\n"2",-1.25\n"3",3\n'))
    assert match(vector, [3, 2, 1], "omega").tolist() == VALUES[::-1]
    assert match(vector, [0, 1, 2], "omega").tolist() == VALUES
    assert match(vector, ABC, "omega").tolist() == VALUES


def test_unlabelled_values_of_dropped_nodes_are_left_out(file):
    graph = read_graph(file("from,to\nx,y\na,b\nb,c\n"), largest_component=True)
    gone = {name: graph.graph[name] for name in ("dropped", "dropped_positions")}
    assert match(Vector(np.arange(5.0)), list(graph), "omega", **gone).tolist() == [2, 3, 4]


@pytest.mark.parametrize(
    ("labels", "nodes", "message"),
    [
        (None, "abcd", "3 values, but the graph has 4 nodes"),
        (ABC, "ab", r"not nodes \(1\): 'c'"),
        (ABC, "abcd", r"no value \(1\): 'd'"),
        (("a", "a", "b"), "ab", "repeats the labels 'a'"),
    ],
)
def test_a_mismatch_is_named(labels, nodes, message):
    with pytest.raises(InputError, match=f"^omega: .*{message}"):
        match(Vector(np.array(VALUES), labels), list(nodes), "omega")
