"""Budgets and outages as a study."""

import json

import networkx as nx
import numpy as np
import pytest
from design import plain
from guide import ROOT

from syncstudy import distances, edge_outages, read_frequencies, read_graph, read_positions, refine
from syncstudy.errors import InputError
from syncstudy.report.findings import Findings
from syncstudy.report.summary import summary_text

VALLEY = ROOT / "docs/examples/valley.m"
PLANNED = ROOT / "docs/examples/valley-planned.csv"
PLACES = ROOT / "docs/examples/valley-places.csv"
GRID = [
    f"graphs.files={VALLEY}",
    f"frequencies.file={VALLEY}",
    "sweep.n=[]",
    "sweep.seed=0",
    "ensemble.samples=0",
    "refine.objectives=critical_coupling",
    "refine.add_weight=median",
    "refine.moves=1000",
]
CANDIDATES = f"graphs.candidates={{path:{PLANNED},reciprocal:true}}"


def said(tree):
    return " ".join(summary_text(tree).split())


def in_python(**options):
    grid = read_graph(VALLEY)
    omega = read_frequencies(VALLEY, grid)
    return refine(grid, objective="critical_coupling", omega=omega, moves=1000, **options).graph


def test_a_list_of_budgets_with_and_without_outages_and_its_resume(run):
    study = [*GRID, CANDIDATES, "refine.n_minus_1=[false,true]"]
    run(study, "refine.budget=[0,8]")
    tree = run(study, "refine.budget=[0,8,24]")
    # The two further designs, and the outages of one of them.
    assert tree["runs"].tasks.values[-1] == 3

    findings = Findings(tree)
    candidates = read_graph(PLANNED, cost=True, reciprocal=True)
    budgets = findings.tables["budgets"].data
    assert len(budgets) == 6 and budgets.optimal.all()
    for row in budgets.itertuples():
        n_minus_1 = "outage" in row.measure
        expected = in_python(budget=row.budget, candidates=candidates, n_minus_1=n_minus_1)
        assert (row.score, row.cost) == pytest.approx((expected["score"], expected["cost"]))
        assert np.nansum(tree["graphs"].edge_cost[row.graph]) == row.cost

    grid = read_graph(VALLEY)
    own = findings.outages.data.query("graph == 0")
    expected = edge_outages(grid, read_frequencies(VALLEY, grid))
    assert own["from"].tolist() == expected.source.astype(str).tolist()
    assert own.critical_coupling.tolist() == pytest.approx(expected.critical_coupling.tolist())
    assert "Add nothing to valley.m" in said(tree)
    assert "7 links are bridges: 1–3, 2–3, 3–4, 6–7, 7–8, 7–9 and 9–10." in said(tree)


def test_costs_from_positions_and_from_a_matrix_agree(run, tmp_path):
    table = distances(read_positions(PLACES))
    table.to_csv(tmp_path / "km.csv")
    expected = in_python(budget=45, cost=table, add_weight="median")
    assert expected["cost"] > 0
    run(GRID, "refine.budget=45", f"graphs.positions={PLACES}")
    tree = run(GRID, "refine.budget=45", f"refine.cost={tmp_path / 'km.csv'}")
    assert tree["graphs"].cost.values[1:] == pytest.approx([expected["cost"]] * 2)
    (improvement,) = Findings(tree).improvements
    assert improvement.positions.tolist() == read_positions(PLACES).to_numpy().tolist()


def test_the_summary_says_what_is_proved(run):
    assert "No two links do better for σ_c." in said(run(GRID, "refine.add=2"))

    tree = run(GRID, "refine.add=6", "refine.moves=0")
    graphs = Findings(tree).designs.graphs
    (greedy,) = graphs[graphs.edges == 16].itertuples()
    room = np.ceil(1000 * (1 - greedy.bound / greedy.score)) / 10
    assert room > 1 and f"Other links might lower σ_c by up to {room:g}% more" in said(tree)


def test_a_random_start_is_rewired_for_outages_at_its_own_frequencies(run):
    design = "refine.objectives=critical_coupling", "refine.n_minus_1=true", "refine.moves=2000"
    random = "solve.enabled=false", "refine.starts=random", "ensemble.samples=0"
    tree = run(*design, *random, "graphs.edges=[5,9]")
    graphs = tree["graphs"].to_dataset()
    assert graphs.status.values.tolist() == ["unsuccessful"] * 2 + ["ok"] * 2
    assert "some edge is a bridge" in graphs.message.values[0]
    outages = tree["outages"].to_dataset()
    for row in (2, 3):
        graph = nx.empty_graph(6)
        graph.add_edges_from(graphs.edge_list.values[row].tolist())
        worst = plain.worst_coupling(graph, graphs.omega.values[row])
        assert json.loads(graphs.settings.values[row])["n_minus_1"]
        assert graphs.bound[row] <= graphs.score[row] == pytest.approx(worst)
        assert outages.critical_coupling[outages.graph == row].max() == pytest.approx(worst)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["refine.budget=5"], "refine.budget: it needs costs"),
        (["refine.budget=-1"], "refine.budget: -1 is not a budget"),
        (["refine.budget=5", "refine.cost=distance"], "refine.cost: distance needs"),
        ([f"refine.cost={PLANNED}"], "refine.cost: there is nothing to spend"),
        ([CANDIDATES, "refine.budget=5", "refine.objectives=[]"], "refine.budget: only refinement"),
        ([CANDIDATES, "refine.budget=5", "refine.keep=[[2,10]]"], "refine.budget: in valley.m"),
        (["refine.n_minus_1=true", "refine.objectives=alignment"], "only critical_coupling uses"),
        (["refine.n_minus_1=true", "refine.omega_spread=[0,0.1]"], "it needs exact frequencies"),
        (
            ["graphs.outages=true", "frequencies.file=null", "refine.objectives=[]"],
            "graphs.outages: an outage's σ_c depends on the frequencies",
        ),
    ],
)
def test_a_key_that_cannot_be_honoured_is_refused_before_the_run(overrides, message, run):
    with pytest.raises(InputError, match=message):
        run(GRID, *overrides)
