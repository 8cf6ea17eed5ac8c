import io
import zipfile

import networkx as nx
import pytest

from syncstudy import read_graph, read_positions
from syncstudy.errors import InputError

PLANE = {"x": {"a": 1.5, "b": 3.0}, "y": {"a": 2.0, "b": 4.0}}
EARTH = {"longitude": PLANE["x"], "latitude": PLANE["y"]}
SPACE = PLANE | {"z": {"a": 7.0, "b": 8.0}}


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("node,x,y\na,1.5,2\nb,3,4", {}, PLANE),
        ("Places\n\nY (km);X (km);Name\n2;1,5;a\n4;3;b", {}, PLANE),
        ("a 1.5 2 7\nb 3 4 8", {}, SPACE),
        ("bus,kv,Lat,Lng\na,380,2,1.5\nb,220,4,3", {}, EARTH),
        ("name,v_nom,x,y\na,380,1.5,2\nb,220,3,4", {}, EARTH),
        ("node,x,y\na,1.5,2\nb,3,4", {"geographic": True}, EARTH),
        ("node,north,east\na,2,1.5\nb,4,3", {"x": "east", "y": 2}, PLANE),
        (
            'graph [ node [ id 0 label "a" lon 1.5 lat 2 ] node [ id 1 label "b" lon 3 lat 4 ] ]',
            {},
            EARTH,
        ),
    ],
)
def test_coordinates_are_found(file, text, options, expected):
    assert read_positions(file(text), **options).to_dict() == expected


def test_the_centres_of_a_connectivity(file):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("weights.txt", "0 1\n1 0")
        archive.writestr("centres.txt", "a 1.5 2 7\nb 3 4 8")
    assert read_positions(file(content.getvalue(), "brain.zip")).to_dict() == SPACE


def test_rows_are_matched_by_label_and_spare_ones_left_out(file):
    path = file("7 0.5 1\n3 2.5 2\n9 4.5 3")
    assert read_positions(path, nx.path_graph([3, 7])).x.to_dict() == {3: 2.5, 7: 0.5}
    with pytest.raises(InputError, match=r"nodes with no value \(1\): '4'"):
        read_positions(path, nx.path_graph([3, 4]))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("node,p,q\na,1,2\nb,3,4", {}, "no coordinates were found among 'node', 'p', 'q'"),
        ("node,x,y\na,1,2\nb,,4", {}, "line 3: the value '' is missing"),
        ("node,lon,lat\na,48,120\nb,3,4", {}, "120 is no latitude"),
        ("node,lon,lat\na,1,2\nb,3,4", {"x": "lat", "y": "lon"}, "swap the two options"),
        ("node,x,y\na,1,2\nb,3,4", {"x": "x"}, "give x=.* and y=.* together"),
    ],
)
def test_unclear_positions_are_refused(file, text, options, message):
    with pytest.raises(InputError, match=message):
        read_positions(file(text), **options)


@pytest.mark.parametrize(
    ("text", "options", "first_link"),
    [
        ("from,to,cost\na,b,4\nb,c,0", {}, {"cost": 4}),
        ("from,to,Cost (M€),b\na,b,4,2\nb,c,0,3", {}, {"weight": 2, "cost": 4}),
        ("from,to,x,cost\na,b,0.5,4\nb,c,1,0", {"reciprocal": True}, {"weight": 2, "cost": 4}),
        ("from,to,price\na,b,4\nb,a,4\nb,c,0", {"cost": "price"}, {"cost": 4}),
        (
            '{"nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}], "links": ['
            '{"source": "a", "target": "b", "cost": 4}, '
            '{"source": "b", "target": "c", "cost": 0}]}',
            {},
            {"cost": 4},
        ),
    ],
)
def test_a_cost_is_never_taken_for_a_weight(file, text, options, first_link):
    graph = read_graph(file(text), **{"cost": True} | options)
    assert graph.edges["a", "b"] == first_link
    assert graph.edges["b", "c"]["cost"] == 0


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("from,to,cost\na,b,4\nb,c,", {}, "line 3: 'b' → 'c' has no cost"),
        ("from,to,cost\na,b,-4\nb,c,1", {}, "line 2: 'a' → 'b' costs -4"),
        ("from,to,cost\na,b,4\nb,a,5", {}, "line 3: .* is also at line 2"),
        ("from,to,x,cost\na,b,1,4\na,b,1,4", {"reciprocal": True}, "is also at line 2"),
        ("from,to,price\na,b,4", {"cost": "cost"}, "cost='cost' is not in it"),
        (",a,b\na,0,1\nb,1,0", {"cost": "a"}, "needs an edge list or a graph file"),
    ],
)
def test_unclear_costs_are_refused(file, text, options, message):
    with pytest.raises(InputError, match=message):
        read_graph(file(text), **{"cost": True} | options)
