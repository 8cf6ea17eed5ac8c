import argparse
import inspect
import json

import pytest

from syncstudy import read_graph
from syncstudy.files import describe


def parse(*words):
    parser = argparse.ArgumentParser()
    describe.add_arguments(parser)
    return parser.parse_args([str(word) for word in words])


def test_every_option_has_a_flag_with_the_same_default():
    options = dict(inspect.signature(read_graph).parameters)
    del options["path"]
    flags = vars(parse("g.csv"))
    assert {name: flags[name] for name in options} == {k: v.default for k, v in options.items()}


def test_json_gives_the_metrics_of_a_star(file, capsys):
    describe.run(parse(file("from,to,w\na,b,2\na,c,3\na,d,4\na,a,1\n"), "--json", "--binary"))
    facts = json.loads(capsys.readouterr().out)
    expected = {"nodes": 4, "edges": 3, "loops_dropped": 1, "lambda_2": 1, "spectral_ratio": 4}
    assert {name: facts[name] for name in expected} == pytest.approx(expected)
    assert facts["connected"] is True and facts["weighted"] is False


def test_a_disconnected_graph_is_reported_as_one(file, capsys):
    path = file("from,to\na,b\nb,c\nx,y\n")
    describe.run(parse(path, "--json"))
    facts = json.loads(capsys.readouterr().out)
    assert (facts["spectral_ratio"], facts["components"]) == (None, 2)
    describe.run(parse(path))
    assert "--largest-component" in capsys.readouterr().out
    describe.run(parse(path, "--largest-component"))
    assert "Q_L            3.0000" in capsys.readouterr().out
