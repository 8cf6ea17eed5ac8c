"""The commands and the Python that the docs show work, and their links lead somewhere."""

import builtins
import json
import math
import re
import subprocess
import sys
from functools import partial

import networkx as nx
import pytest
from guide import ROOT, blocks, follow
from support import TINY

import syncstudy
from syncstudy import api
from syncstudy.execution import driver
from syncstudy.report.findings import Findings

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
KEY_FILES = [ROOT / "conf/config.yaml", *sorted(ROOT.glob("conf/cluster/*.yaml"))]


def text_of(page):
    return (ROOT / "docs" / page).read_text("utf-8")


def run_blocks(page):
    """Run a page's Python blocks, one after the other. Returns the names that they define."""
    names = {}
    for block in blocks(text_of(page), "python"):
        exec(block, names)
    return names


def anchor_of(heading):
    return re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working directory, from which the docs' examples are found as from the root."""
    (tmp_path / "docs").symlink_to(ROOT / "docs")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def shared_workers(client, monkeypatch):
    """`syncstudy run` uses the session's cluster, and does not start one of its own."""
    monkeypatch.setattr(driver, "drive", partial(api.drive, client=client))


@pytest.mark.usefixtures("shared_workers")
def test_a_first_sweep(tmp_path):
    printed = follow("A first sweep", tmp_path)
    assert "Report: results/first-report/index.html" in printed
    tree = syncstudy.open_study(tmp_path / "results/first.zarr")
    assert tree["solves"].sizes["case"] == 16
    assert list(tmp_path.glob("results/first-export/*.graphml"))


@pytest.mark.usefixtures("shared_workers")
def test_improving_your_own_network(tmp_path):
    follow("Improving your own network", tmp_path)
    before = syncstudy.read_graph(ROOT / "docs/examples/plant.csv")
    improved = [
        nx.read_graphml(p) for p in tmp_path.glob("results/improve-export/*refined*.graphml")
    ]
    assert len(improved) == 2
    for graph in improved:
        assert graph.size() == before.size() + 2
        assert all(graph.has_edge(*edge) for edge in before.edges)
        assert syncstudy.spectral_ratio(graph) < syncstudy.spectral_ratio(before)


@pytest.mark.parametrize(
    ("section", "name", "link"),
    [
        ("A power grid", "valley", r"Add the link \d+–\d+ to valley.m"),
        ("A connectome", "cortex", r"Add the links left \w+ – right"),
    ],
)
@pytest.mark.usefixtures("shared_workers")
def test_weighted_networks_need_no_option(section, name, link, tmp_path):
    printed = " ".join(follow(section, tmp_path).split())
    assert re.search(link, printed) and "not resolved" not in printed and "worse" not in printed
    own, *_, refined = Findings(
        syncstudy.open_study(tmp_path / f"results/{name}.zarr")
    ).best.data.sigma_90[:3]
    assert refined < own


@pytest.mark.usefixtures("shared_workers")
def test_planned_lines(tmp_path):
    printed = " ".join(follow("Planned lines within a budget", tmp_path).split())
    quoted = re.search(r"```text\n(.*?)```", text_of("guide.md"), re.DOTALL)[1]
    assert " ".join(quoted.split()) in printed
    report = tmp_path / "results/planned-report"
    assert (report / "figures/gain-against-cost.png").exists()
    assert "at the positions that you gave" in (report / "index.html").read_text("utf-8")


@pytest.mark.usefixtures("shared_workers")
def test_a_connectome_with_delays(tmp_path):
    shrunk = "ensemble.sigma=[0.02,0.2]", "ensemble.speed=[5,10,40]", "refine.moves=0"
    printed = " ".join(follow("A connectome with delays", tmp_path, *shrunk).split())
    assert "For cortex.csv, r̄ goes from" in printed and "Along speed at N = 10, " in printed
    assert (tmp_path / "results/connectome-report/figures/delay-map-1.png").exists()


@pytest.mark.usefixtures("shared_workers")
def test_which_nodes_a_disturbance_can_knock_out(tmp_path):
    printed = follow("Which nodes a disturbance can knock out", tmp_path, "report=false")
    printed = " ".join(printed.split())
    assert "after 98." in printed and "Its weakest node is 2 " in printed
    assert "is harder to knock out" in printed and "Add the link 2–10" in printed


def test_the_stability_page(folder, capsys):
    names = run_blocks("stability.md")
    printed = json.loads(capsys.readouterr().out)
    quoted = json.loads(re.search(r"This prints `(.*?)`", text_of("stability.md"))[1])
    assert printed == pytest.approx(quoted, abs=0.011)

    # In the textbook's form, (2H/ω₀) δ̈ is the accelerating power per unit of the rating.
    per_mass = 2 * math.pi * 50 * (1 / (2 * 5 * 5) + 1 / (2 * 2 * 2))
    hertz = math.sqrt(per_mass * math.cos(math.asin(0.2)) / 0.2) / (2 * math.pi)
    slip = names["swing"].velocities.diff("node").values.ravel()
    reversals = names["times"][1:][slip[1:] * slip[:-1] < 0]
    assert (len(reversals) - 1) / 2 / (reversals[-1] - reversals[0]) == pytest.approx(hertz, 0.005)
    assert f"at {hertz:.2f} Hz" in text_of("stability.md")


def test_the_delays_page(folder, capsys):
    run_blocks("delays.md")
    assert f"This prints `{capsys.readouterr().out.strip()}`" in text_of("delays.md")


def test_the_planning_page(folder, capsys):
    run_blocks("planning.md")
    assert f"This prints `{capsys.readouterr().out.splitlines()[-1]}`" in text_of("planning.md")


def test_the_python_page(folder):
    assert run_blocks("python.md")["solution"].success


def test_the_grids_page(folder, capsys):
    run_blocks("grids.md")
    # The line 7–9, with x = 0.09, is the only way to 135 MW of demand.
    assert float(capsys.readouterr().out.split()[0]) == pytest.approx(1.35 * 0.09)


def test_the_files_page(folder):
    assert len(run_blocks("files.md")["graph"]) == 10


def test_the_weights_page(folder):
    names = run_blocks("weights.md")
    places = names["places"]
    edges = names["graph"].edges(data="weight")
    spent = sum(weight * math.dist(places[i], places[j]) for i, j, weight in edges)
    assert spent == pytest.approx(10)


def test_the_dynamics_page(folder):
    locked = run_blocks("dynamics.md")["r_bar"].locked
    assert locked.values.ravel().tolist() == [0, 1]  # below the critical coupling, and above


def test_the_models_page(folder, capsys):
    names = run_blocks("models.md")
    first_line = capsys.readouterr().out.splitlines()[0]
    assert f"This prints `{first_line}`" in text_of("models.md")
    assert names["solution"].feasible


def test_the_store_page(folder, run):
    expected = run(store=folder / "results/default.zarr")
    assert run_blocks("store.md")["tree"]["robustness"].r_bar.equals(expected["robustness"].r_bar)


#: In place of PBS, a shell runs the job's script. Its process id serves as the job's.
PBS_COMMANDS = {
    "qsub": 'setsid bash -c "$(cat "$1")" >job.log 2>&1 & echo $!',
    "qdel": "kill -- -$1",
}
#: The recipe, shrunk to one worker on this machine and one small solve.
SHRUNK_RECIPE = {
    '"ib0"': '"lo"',
    '"cores": 4, "processes": 4': '"cores": 1, "processes": 1',
    "jobs=10": "jobs=1",
    '"study=table1"': repr([*TINY, "sweep.seed=0", "ensemble.samples=0"]),
}


def test_the_clusters_page(folder, monkeypatch):
    for name, line in PBS_COMMANDS.items():
        (folder / name).write_text(f"#!/bin/bash\n{line}\n")
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(folder), prepend=":")
    (recipe,) = blocks(text_of("clusters.md"), "python")
    for old, new in SHRUNK_RECIPE.items():
        assert old in recipe
        recipe = recipe.replace(old, new)
    recipe += """
assert tree["solves"].success.values.tolist() == [True]
for name, directive in ("lsf", "#BSUB -q normal"), ("htcondor", "RequestDisk"):
    with systems[name]() as cluster:
        assert directive in cluster.job_script()
"""
    done = subprocess.run(
        [sys.executable, "-c", recipe], capture_output=True, text=True, timeout=240
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_with_python_blocks_has_a_test_that_runs_them(page):
    has_blocks = bool(blocks(page.read_text("utf-8"), "python"))
    assert has_blocks == (f"test_the_{page.stem}_page" in globals())


@pytest.mark.parametrize(("page", "pattern"), [("python.md", r"`{}\b"), ("api.rst", r":: {}\b")])
def test_every_public_name_is_listed(page, pattern):
    text = text_of(page)
    assert [name for name in syncstudy.__all__ if not re.search(pattern.format(name), text)] == []


def test_every_error_that_the_docs_name_is_exported():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    named = set(re.findall(r"`(\w+Error|\w*Solution)`", text))
    assert named - set(dir(builtins)) <= set(syncstudy.__all__)


@pytest.mark.parametrize("path", KEY_FILES, ids=lambda path: path.name)
def test_every_config_key_has_its_meaning(path):
    keys = re.findall(r"^ *\w+: .*", path.read_text("utf-8"), re.MULTILINE)
    assert keys
    assert [line for line in keys if " # " not in line] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in map(anchor_of, headings), anchor


@pytest.mark.parametrize("arguments", [["--help"], ["status", "absent"]])
def test_quick_commands_load_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "syncstudy", *arguments]
    loaded = subprocess.run(command, capture_output=True, text=True).stderr
    assert "syncstudy.cli" in loaded
    assert not re.search(r"\| +(numpy|hydra|dask)$", loaded, re.MULTILINE)
