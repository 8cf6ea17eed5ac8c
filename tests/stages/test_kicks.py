"""Studies with unequal machines, and with kicks."""

import numpy as np
import pytest
import xarray as xr

import syncstudy
from syncstudy import InputError
from syncstudy.dynamics.draws import ensemble_draws
from syncstudy.dynamics.fates import NOT_RUN
from syncstudy.report.findings import Findings
from syncstudy.report.summary import summary_text
from syncstudy.store.status import read_status

MACHINES = "bus,p,m,gamma\nd,-0.7,0.8,0.2\na,1,1.5,0.3\nb,0.2,0,1\nc,-0.3,0,0.6\n"
STUDY = [
    "sweep.n=[]",
    "sweep.seed=0",
    "graphs.files=path.csv",
    "frequencies.file={path:machines.csv,column:p}",
    "ensemble.inertia={path:machines.csv,column:m}",
    "ensemble.damping={path:machines.csv,column:gamma}",
]
KICKS = ["ensemble.samples=0", "basin.frequency_kick=6", "basin.frequency_limit=4"]


@pytest.fixture(autouse=True)
def network(tmp_path, monkeypatch):
    """The graph, its frequencies and its machines, as the files of STUDY give them."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "path.csv").write_text("from,to\na,b\nb,c\nc,d\n")
    (tmp_path / "machines.csv").write_text(MACHINES)
    graph = syncstudy.read_graph("path.csv")
    omega, inertia, damping = (
        syncstudy.read_frequencies("machines.csv", graph, column=name)
        for name in ("p", "m", "gamma")
    )
    return graph, omega, {"inertia": inertia, "damping": damping}


def test_simulations_and_critical_couplings_use_the_files(run, network):
    graph, omega, machines = network
    stored = run(STUDY)["robustness"].to_dataset().squeeze("graph")
    _, theta0 = ensemble_draws(4, 0, range(4))
    found = syncstudy.order_parameter(graph, [0.2, 0.6, 2], omega, theta0, t_end=40, **machines)
    np.testing.assert_array_equal(stored.r_bar, found)
    # The first two nodes inject 1.2, of which their damping takes up the share 1.3 / 2.1 of 0.2.
    assert stored.critical_coupling.values == pytest.approx(1.2 - 0.2 * 1.3 / 2.1)
    assert stored.node_inertia.values.tolist() == [1.5, 0, 0, 0.8] and stored.inertia.isnull()


def test_more_kicks_add_to_the_stored_ones_and_equal_the_function(run, network, tmp_path):
    graph, omega, machines = network
    study = [*STUDY, *KICKS, "basin.sigma=[1,1.5]"]
    run(study, "basin.samples=7")
    tree = run(study, "basin.samples=20").load()
    assert read_status(tmp_path / "store.zarr")["kicks"] == {"done": 160, "errors": 0, "total": 160}
    at_once = run(study, "basin.samples=20", store=tmp_path / "at-once")
    xr.testing.assert_identical(tree["kicks"].to_dataset(), at_once["kicks"].to_dataset())
    assert run(study, "basin.samples=20")["runs"].tasks.values[-1] == 0

    unlocked, locked = (tree["kicks"].to_dataset().isel(trial=row) for row in range(2))
    assert (unlocked.fate == NOT_RUN).all() and unlocked.basin_stability.isnull().all()
    kicks = {"frequency_kick": 6, "frequency_limit": 4, "samples": 20}
    expected = syncstudy.basin_stability(graph, 1.5, omega, **machines, **kicks)
    for name, values in expected.data_vars.items():
        np.testing.assert_array_equal(locked[name], values)
    assert "σ = 1, path.csv has no locked state to kick, as its σ_c is 1.08" in summary_text(tree)


def test_the_report_sets_the_network_beside_its_refinement(run, tmp_path):
    study = [*STUDY, *KICKS, "basin.sigma=1.2", "basin.samples=50", "graphs.baselines=ring_lattice"]
    tree = run(study, "refine.objectives=algebraic_connectivity", "refine.add=1", "report=out")
    findings = Findings(tree)
    own, refined, *baselines = findings.trials
    assert (own.name, refined.graph["start"]) == ("path.csv", "file")
    assert all(sorted(each.labels) == list("abcd") for each in baselines) and baselines
    nodes = findings.tables["node-stability"].data
    weakest = nodes[nodes.graph == own.graph["graph"]].sort_values("basin_stability").iloc[0]

    page = (tmp_path / "out/index.html").read_text("utf-8")
    assert f"Its weakest nodes are {weakest.node} ({weakest.basin_stability:.1%})" in page
    gain = 100 * (refined.share_returned - own.share_returned)
    assert "is harder to knock out" in page and f"({gain:+.1f} points" in page
    assert (tmp_path / "out/figures/basin-stability-1.pdf").exists()


def test_undecided_runs_are_counted_and_claim_no_gain(run):
    study = [*STUDY, *KICKS, "basin.sigma=1.2", "basin.samples=10", "basin.t_end=0.5"]
    tree = run(study, "refine.objectives=algebraic_connectivity", "refine.add=1")
    printed = " ".join(summary_text(tree).split())
    assert f"{tree['kicks'].undecided.sum().item()} of 80 kicked runs had neither" in printed
    assert "is not clearly harder or easier" in printed


def test_designs_are_kicked_at_their_own_frequencies(run):
    study = ["solve.enabled=false", "refine.starts=random", "refine.objectives=spectral_ratio"]
    study += ["ensemble.inertia=[0,1]", "ensemble.best=1", "basin.samples=2", "basin.sigma=3"]
    tree = run(study, KICKS)
    (draws,) = tree["kicks"].draws.values
    assert '"inertia":1.0' in draws.replace(" ", "") and (tree["kicks"].fate >= 0).all()


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["ensemble.damping=0"], "ensemble.damping: 0 is not a damping"),
        (["ensemble.damping={path:machines.csv,column:m}"], "ensemble.damping: at node 'b': 0.0"),
        (["ensemble.inertia={path:machines.csv,column:p}"], "ensemble.inertia: at node 'd': -0.7"),
        (["ensemble.inertia=other.csv"], "ensemble.inertia: .* not nodes .* 'z'"),
        (["ensemble.inertia=0", "ensemble.inertia=[other.csv,b.csv]"], "it names 2 files"),
        (["basin.frequency_kick=1"], "basin.samples: it is 0"),
        (["basin.samples=1", "basin.frequency_kick=1", "ensemble.inertia=0"], "set ensemble.iner"),
        (["basin.samples=1", "graphs.files={path:path.csv,directed:true}"], "kicks need a conn"),
    ],
)
def test_what_cannot_be_honoured_is_refused(overrides, message, tmp_path):
    (tmp_path / "other.csv").write_text("bus,m\na,1\nb,1\nc,1\nd,1\nz,1\n")
    with pytest.raises(InputError, match=message):
        syncstudy.run_study("study=blank", STUDY, overrides, quiet=True)
