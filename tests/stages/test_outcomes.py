"""Studies that design for the outcome: σ_c, λ₂ and weights under a budget."""

import json

import networkx as nx
import numpy as np
import pytest

import syncstudy
from syncstudy import critical_coupling
from syncstudy.dynamics.draws import design_draw
from syncstudy.report.findings import Findings

UNSOLVED = [
    "solve.enabled=false",
    "sweep.seed=0",
    "refine.starts=[random,file]",
    "refine.moves=3000",
]


def matrix(row):
    weights = np.zeros((int(row.n),) * 2)
    i, j = row.edge_list.values[: int(row.edges)].T
    weights[i, j] = weights[j, i] = row.edge_weight.values[: int(row.edges)]
    return weights


def test_a_design_is_simulated_at_its_own_frequencies_and_around_them(run):
    study = ["refine.objectives=critical_coupling", "refine.omega_spread=[0,0.2]", "sweep.seed=3"]
    tree = run(UNSOLVED, study, "ensemble.omega_spread=[null,0,0.2]")
    omega = design_draw(6, 3)[0]
    graphs = tree["graphs"].to_dataset()
    exact = graphs.sel(graph=["omega_spread" not in each for each in graphs.settings.values])
    runs = tree["robustness"].sel(graph=exact.graph)
    row = exact.isel(graph=0)
    at_own, around, fresh = (
        runs.critical_coupling.values[chosen][0]
        for chosen in (runs.omega_spread == 0, runs.omega_spread == 0.2, runs.omega_spread.isnull())
    )
    np.testing.assert_array_equal(row.omega, omega)
    assert at_own == pytest.approx(syncstudy.critical_coupling(matrix(row), omega))
    assert at_own == pytest.approx(float(row.score))
    assert len({*around, *fresh}) == 8 and np.median(around) < np.median(fresh)
    assert row.bound == syncstudy.coupling_bound(omega, 9) <= row.score * (1 + 1e-7)
    assert graphs.bound.notnull().sum() == 3

    found = Findings(tree).tables
    certified = found["certificates"].data.set_index("measure")
    assert certified.gap["σ_c"] == pytest.approx(float(row.score / row.bound - 1), abs=1e-7)
    assert "median σ_c" not in certified.index and certified["locked_at_1.25"]["σ_c"] > 0
    assert len(found["outcomes"].columns) == 6 and len(found["degradation"]) == 4
    assert run(UNSOLVED, study, "ensemble.omega_spread=[0.2,0,null]")["runs"].tasks[-1] == 0


def test_one_draw_can_serve_every_seed(run):
    tree = run("frequencies.seed=5", "ensemble.omega_spread=0")
    assert tree["solves"].omega.values.tolist() == [design_draw(6, 5)[0].tolist()] * 2
    assert len(set(tree["graphs"].ensemble.values)) == 1


def test_candidates_bring_their_weights_and_each_objective_has_its_bound(run, tmp_path):
    (tmp_path / "path.csv").write_text("source,target\na,b\nb,c\nc,d\nd,e\n")
    (tmp_path / "new.csv").write_text("source,target,weight\ne,a,0.01\nd,a,3\nb,d,5\n")
    (tmp_path / "omega.csv").write_text("node,omega\ne,-1\na,1\nb,0\nc,0\nd,0\n")
    study = [*UNSOLVED, "sweep.n=[]", "refine.add=1", "ensemble.samples=0"]
    study += [f"graphs.files={tmp_path}/path.csv", f"graphs.candidates={tmp_path}/new.csv"]
    study += ["refine.objectives=[algebraic_connectivity,critical_coupling]"]
    tree = run(study, f"frequencies.file={tmp_path}/omega.csv", "refine.add_weight=median")
    graphs = tree["graphs"]
    links = Findings(tree).tables["links"].data
    options = [("a", "e", 0.01), ("a", "d", 3), ("b", "d", 5)]
    rings = [
        nx.Graph([*nx.path_graph("abcde").edges, (a, b, {"weight": w})]) for a, b, w in options
    ]
    values = [np.sort(nx.laplacian_spectrum(each))[1] for each in rings]
    assert tuple(links[["from", "to", "weight"]].values[-1]) == options[np.argmax(values)]
    assert (
        graphs.score[1] == pytest.approx(max(values))
        and graphs.lambda_2_bound[1] >= graphs.score[1]
    )
    assert graphs.bound[:2].isnull().all()
    omega = graphs.omega.values[2]
    best = min(critical_coupling(each, omega) for each in rings)
    assert graphs.bound[2] <= best == pytest.approx(graphs.bound[2].item(), rel=1e-5)
    with pytest.raises(ValueError, match="candidates have their own weights"):
        run(study, f"frequencies.file={tmp_path}/omega.csv", "refine.add_weight=2")


def test_a_sweep_over_budgets_gives_r_against_cost(run, tmp_path):
    """Two oscillators lock at sin Δθ = Δω / 2w, where r = cos(Δθ / 2)."""
    (tmp_path / "omega.csv").write_text("node,omega\nnorth,1\nsouth,3\n")
    (tmp_path / "cost.csv").write_text("source,target,distance\nsouth,north,4\n")
    study = [*UNSOLVED, "sweep.n=2", "sweep.seed=range(3)", "ensemble.samples=0"]
    study += [f"frequencies.file={tmp_path}/omega.csv", f"allocate.cost={tmp_path}/cost.csv"]
    with pytest.raises(ValueError, match=r"'distance'; if it holds the costs.*weight:COLUMN}$"):
        run(study, "allocate.budget=5")
    study[-1] = f"allocate.cost={{path:{tmp_path}/cost.csv,weight:distance}}"
    tree = run(study, "allocate.budget=[3,5,40]", f"report={tmp_path}/out")
    table = Findings(tree).tables["allocations"].data
    expected = [np.nan, *np.cos(np.arcsin(4 / np.array([5, 40])) / 2)]
    np.testing.assert_allclose(table.r, expected)
    assert "least budget, 4" in table.message.iloc[0]
    assert json.loads(tree["graphs"].node_labels.values[-1]) == ["north", "south"]
    assert (tmp_path / "out/figures/r-against-cost.pdf").exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("refine.omega_spread=0.2", "only critical_coupling uses it"),
        ("refine.objectives=sigma_c", "any of spectral_ratio"),
        ("refine.add_weight=mean", "median, null or a number"),
        ("allocate.budget=0", "allocate.budget: 0 is not"),
        ("ensemble.noise=[0,-1]", "ensemble.noise: -1 is not"),
        ("ensemble.inertia=-1", "ensemble.inertia: -1 is not"),
    ],
)
def test_what_would_not_be_honoured_is_refused(change, message, run):
    with pytest.raises(ValueError, match=message):
        run(change)
