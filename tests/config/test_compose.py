import os
import subprocess
import sys

import hydra
import pytest

from syncstudy.cli import main
from syncstudy.config.compose import compose
from syncstudy.config.folder import CONFIGS
from syncstudy.errors import InputError

MINE = "# Étude\nname: größe\nsweep:\n  n: [8, 9]\n  seed: {start: 2, stop: 5}\n"


@pytest.mark.parametrize("name", sorted(path.stem for path in CONFIGS.glob("study/*.yaml")))
def test_every_study_composes_and_plans(name, tmp_path, capsys):
    (tmp_path / "own.csv").write_text("from,to,weight,length\na,b,1,9\nb,c,1,9\nc,d,1,9\nd,a,1,9\n")
    own = [f"graphs.files={tmp_path}/own.csv"] if name in ("improve", "connectome") else []
    assert main(["plan", f"study={name}", f"store={tmp_path}/new", *own]) == 0
    assert "CPU-hours" in capsys.readouterr().out
    assert not (tmp_path / "new").exists()


def test_multirun_and_list_forms_are_the_same_study():
    swept = compose(["sweep.n=20,30", "sweep.m=10,20", "sweep.seed=range(30)"], multirun=True)
    listed = compose(["sweep.n=[20,30]", "sweep.m=[10,20]", f"sweep.seed={list(range(30))}"])
    assert swept == listed
    assert swept[0].sweep.count() == 120


@pytest.mark.parametrize(
    "tie", [["sweep.c3=[1,2]", "sweep.together=[[c2,c3]]"], ["sweep.c3=${sweep.c2}"]]
)
def test_axes_can_vary_together(tie):
    (study,) = compose(["sweep.c2=1,2", "sweep.seed=0", "sweep.m=10", *tie], multirun=True)
    assert [(case["c2"], case["c3"]) for case in study.sweep.cases()] == [(1, 1), (2, 2)]


@pytest.mark.parametrize(
    "text", ["linspace(0,0.15,4)", "range(0,0.2,0.05)", "0,0.05,0.1,0.15", "{stop:0.15,num:4}"]
)
def test_every_spelling_of_a_grid_gives_the_same_numbers(text):
    assert compose([f"ensemble.sigma={text}"])[0].ensemble.sigma == [0, 0.05, 0.1, 0.15]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_own_configs_in_any_encoding(encoding, tmp_path):
    (tmp_path / "study").mkdir()
    (tmp_path / "study/mine.yaml").write_bytes(MINE.replace("\n", "\r\n").encode(encoding))
    (study,) = compose(["study=mine"], config_dir=tmp_path)
    assert (study.name, study.sweep.n, study.sweep.seed) == ("größe", [8, 9], [2, 3, 4])
    assert compose([f"study={tmp_path}/study/mine.yaml"]) == [study]


def test_a_store_name_that_the_locale_cannot_spell(tmp_path):
    (tmp_path / "mine.YAML").write_text(MINE, "utf-8")
    env = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    env["HOME"] = str(tmp_path)  # Dask reads the user's own config files in the locale's encoding
    command = [sys.executable, "-m", "syncstudy", "plan", "study=mine.YAML"]
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.startswith("syncstudy: store:") and "PYTHONUTF8=1" in done.stderr


def test_an_own_root_config_with_hydras_sweeper_inside_another_hydra_app(tmp_path):
    (tmp_path / "root.yaml").write_text(
        "defaults: [config, _self_]\nhydra:\n  sweeper:\n    params:\n      ensemble.seed: 1,2\n"
    )
    with hydra.initialize_config_dir(str(CONFIGS), version_base="1.3"):
        studies = compose([], multirun=True, config_dir=tmp_path, config_name="root")
        assert hydra.compose("config").ensemble.seed == 0
    assert [each.ensemble.seed for each in studies] == [1, 2]


def test_paths_stay_text():
    (study,) = compose(["store=my résults (2)/it's,a=b", "graphs.files=[Netz ü.csv,b (1).csv]"])
    assert study.store == "my résults (2)/it's,a=b"
    assert [each["path"] for each in study.graphs.files] == ["Netz ü.csv", "b (1).csv"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sweep.m=0", "sweep.m: 0 is not a number of time steps; use a whole number from 1"),
        ("sweep.m=true", "sweep.m: True is not"),
        ("sweep.m=[]", "sweep.m: [] is not"),
        ("sweep.tolerance=nan", "sweep.tolerance: nan is not"),
        ("sweep.seeds=3", "did you mean sweep.seed?"),
        ("swep.n=3", "did you mean sweep?"),
        ("sweep=3", "sweep: this is a group"),
        ("sweep.n", "use key=value"),
        ("sweep.n=[20", "write a list as [a,b]"),
        ("sweep.n=${nope}", "nope"),
        ("study=nope", 'study: "nope" is not known; use one of allocate, blank, connectome'),
        ("study=nope.yaml", "nope.yaml"),
        ("cluster=pbs", "use one of allocation, ec2, local, scheduler, slurm"),
        ("cluster.workers=0", "cluster.workers: 0 is not a number of workers"),
        ("cluster=slurm cluster.walltime=14400", "in quotes in YAML"),
        ("cluster=slurm cluster.account='a;b'", "cluster.account"),
        ("cluster=scheduler", "either this or cluster.file"),
        ("cluster=scheduler cluster.address=tls://me:secret@host", "address: this value is not"),
        ("cluster=ec2", "cluster.security_group: null is not"),
        ("ensemble.samples=1,2", "add -m"),
        ("ensemble.t_end=100 ensemble.t_transient=100", "ensemble.t_transient=75"),
        ("ensemble.samples=1000000", "the limit is 2,000,000"),
        ("sweep.seed=range(1000000000000)", "values, and the limit is"),
        ("sweep.seed=range(9000) sweep.c2=range(9000)", "cases, and the limit is"),
        ("sweep.n=5000", "solve.enabled=false"),
        ("sweep.c2=[1,2] sweep.together=[c2,c3]", "lists of one length"),
        ("graphs.edges=500", "190 pairs"),
        ("graphs.tree_expanders=random", "sweep.n=127"),
        ("graphs.files=absent.csv", "graphs.files: absent.csv"),
        ("graphs.files={path:a.csv,binray:true}", "no option 'binray'"),
        ("refine.keep=[[0,99]]", "refine.keep: '99'"),
        ("solve.ipopt.tol=tight", "solve.ipopt.tol"),
        ("-m cluster.workers=1,2", "one of each"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(arguments, message, tmp_path, capsys):
    assert main(["run", f"store={tmp_path}/store", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
    assert not any(tmp_path.iterdir())


def test_broken_yaml_names_its_line(tmp_path):
    (tmp_path / "mine.yaml").write_text("sweep:\n  n: 5\n m: 3\n")
    with pytest.raises(InputError, match=r"mine\.yaml, line 3"):
        compose([f"study={tmp_path}/mine.yaml"])
