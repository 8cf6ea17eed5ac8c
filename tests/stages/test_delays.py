"""Studies with delays, conduction speeds and frequencies in hertz."""

import numpy as np
import pytest
from support import assert_same_results

import syncstudy
from syncstudy import InputError
from syncstudy.dynamics.draws import ensemble_draws
from syncstudy.report.findings import Findings
from syncstudy.report.summary import summary_text

OWN = ["sweep.n=[]", "sweep.seed=0"]
KITE = "from,to,weight,length\na,b,2,3\nb,c,1,0\nc,a,1,1.5\nc,d,4,6\n"


@pytest.fixture
def kite(tmp_path):
    (tmp_path / "kite.csv").write_text(KITE)
    return tmp_path / "kite.csv"


def test_every_delay_and_speed_holds_what_the_function_returns(run, kite):
    study = [*OWN, f"graphs.files={kite}"]
    without_delay = run(study)["robustness"].to_dataset().load()
    table = run(study, "ensemble.delay=[0,0.2]", "ensemble.speed=[null,5]")["robustness"]
    assert table.sizes["graph"] == 4

    graph = syncstudy.read_graph(kite)
    lengths = syncstudy.read_lengths(kite, graph)
    for row in table.graph.values:
        stored = table.to_dataset().sel(graph=row)
        delay = stored.delay.item() + lengths / stored.speed.item()
        runs = graph, [0.2, 0.6, 2], *ensemble_draws(4, 0, range(4))
        found = syncstudy.order_parameter(*runs, delay=delay, t_end=40, statistics=True)
        np.testing.assert_array_equal(stored.r_bar, found)
        np.testing.assert_array_equal(stored.metastability, found.metastability)
        np.testing.assert_array_equal(stored.mean_frequency, found.mean_frequency)
        if delay.max(axis=None):
            assert stored.locked.isnull().all() and stored.critical_coupling.isnull().all()
        else:
            assert stored.draws == without_delay.draws.item()
            assert stored.critical_coupling.notnull().all()


def test_hertz_are_turns_a_second_in_either_unit_of_time(run, tmp_path):
    (tmp_path / "pair.csv").write_text("from,to,weight\na,b,700\n")
    (tmp_path / "hz.csv").write_text("node,f\na,40\nb,40\n")
    study = [*OWN, f"graphs.files={tmp_path}/pair.csv", "graphs.normalise=true"]
    study += ["frequencies.unit=Hz", "ensemble.samples=1"]
    from_file = [f"frequencies.file={tmp_path}/hz.csv", "ensemble.t_end=1"]
    run(study, from_file, "ensemble.sigma=100", "ensemble.delay=0.002")
    drawn = ["frequencies.mean=40", "frequencies.width=0", "frequencies.time_unit=ms"]
    tree = run(study, drawn, "ensemble.sigma=0.1", "ensemble.delay=2", "ensemble.t_end=1000")

    hertz = tree["robustness"].mean_frequency_hz.max(["sigma", "sample"]).values
    turning = 2 * np.pi * hertz
    assert len(hertz) == 2
    assert turning == pytest.approx(2 * np.pi * 40 - 100 * np.sin(turning * 0.002))


def test_a_design_is_ranked_along_the_speed_with_distances_as_lengths(run, kite, tmp_path):
    (tmp_path / "places.csv").write_text("node,x,y\nd,0,9\na,0,0\nb,3,0\nc,0,4\n")
    study = [*OWN, f"graphs.files={kite}", f"graphs.positions={tmp_path}/places.csv"]
    study += ["refine.objectives=algebraic_connectivity", "refine.add=1", "graphs.lengths=distance"]
    study += ["graphs.baselines=ring_lattice", "ensemble.speed=[null,4,50]"]
    run(study, "ensemble.samples=1")
    tree = run(study)
    assert_same_results(tree, run(study, store=tmp_path / "at-once"))

    findings = Findings(tree)
    (along_speed,) = findings.degradations
    assert along_speed.rows.value.unique().tolist() == [4, 50, np.inf]
    assert along_speed.verdict.startswith("Along speed at N = 4, ")
    assert findings.delay_maps[0].title == "kite.csv"
    assert "Metastability" in summary_text(tree)

    (change,) = findings.improvements[0].changes
    improved = change.network.to_networkx()
    delay = syncstudy.distances(syncstudy.read_positions(tmp_path / "places.csv")) / 4
    runs = improved, [0.2, 0.6, 2], *ensemble_draws(4, 0, range(4))
    expected = syncstudy.order_parameter(*runs, delay=delay, t_end=40).mean("sample").values
    (its_map,) = [each for each in findings.delay_maps if each.graph["start"] == "file"]
    assert its_map.rows.r_bar[its_map.rows.value == 4].to_numpy() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["ensemble.delay=-1"], "ensemble.delay: -1 is not a delay"),
        (["ensemble.speed=0"], "ensemble.speed: 0 is not a conduction speed"),
        (["ensemble.speed=1e-9"], "ensemble.speed: in kite.csv, .* the limit is 2 GB"),
        (["ensemble.delay=1", "ensemble.sigma=1e6"], "with delay a run's cost grows"),
        (["graphs.lengths=distance"], "graphs.lengths: only a conduction speed"),
        (["ensemble.speed=1", "graphs.lengths=distance"], "set graphs.positions"),
        (["ensemble.speed=1", "graphs.lengths=part.csv"], "no length for the edge from 'c' to 'a'"),
        (["ensemble.speed=1", "graphs.files=part.csv"], "needs lengths, and graphs.lengths is not"),
        (["ensemble.speed=1", "refine.objectives=spectral_ratio"], "may join 'a' and 'd'"),
        (["ensemble.speed=1", "graphs.baselines=ring_lattice"], "may join 'a' and 'd'"),
        (["ensemble.speed=1", "sweep.n=6"], "graphs of 6 nodes need lengths"),
    ],
)
def test_what_cannot_be_honoured_is_refused_before_any_work(
    overrides, message, kite, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "part.csv").write_text("from,to,weight\na,b,3\n")
    study = ["study=blank", *OWN, f"graphs.files={kite}"]
    with pytest.raises(InputError, match=message):
        syncstudy.run_study(study, *overrides, quiet=True)
    assert not (tmp_path / "results").exists()
