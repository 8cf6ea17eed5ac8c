"""What the report says of a user's own network."""

import html
import re

import numpy as np
import pytest
from guide import ROOT
from report.stores import ring
from support import CASES

from syncstudy import critical_coupling, read_frequencies, read_graph, run_study
from syncstudy.report.advice import advice
from syncstudy.report.findings import Findings
from syncstudy.report.summary import summary_text

pytestmark = pytest.mark.xdist_group("advice")  # the module shares one study
FEEDER = CASES / "slack-feeder.m"
ONE_LINK_FOR_LOCKING = [
    f"graphs.files={FEEDER}",
    f"frequencies.file={FEEDER}",
    "refine.add=1",
    "refine.objectives=critical_coupling",
]


def text_of(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def unwrapped_summary(tree):
    return " ".join(summary_text(tree).split())


@pytest.fixture(scope="module")
def feeder(client, tmp_path_factory):
    """The results and the page of a study that improves a small power grid."""
    folder = tmp_path_factory.mktemp("feeder")
    study = [*ONE_LINK_FOR_LOCKING, "ensemble.samples=6", "ensemble.sigma=auto"]
    tree = run_study(study, study="improve", store=folder / "a.zarr", client=client, quiet=True)
    return tree, (folder / "a-report/index.html").read_text("utf-8")


def test_the_page_opens_with_the_link_and_its_gain(feeder):
    tree, page = feeder
    (link,) = Findings(tree).tables["links"].data.to_dict("records")
    improved = read_graph(FEEDER)
    improved.add_edge(int(link["from"]), int(link["to"]), weight=5)
    after = critical_coupling(improved, read_frequencies(FEEDER))
    opening = (
        f"Add the link {link['from']}–{link['to']} to slack-feeder.m, with the weight 5.00. "
        f"It then stays locked down to a coupling of σ = {after:.3f}, from 1.12. "
        "At σ = 1, with the weights as given, it does not lock now, and does after the change."
    )
    assert text_of(page.partition("</h1>")[2]).startswith(opening)
    assert opening in unwrapped_summary(tree)
    figures = re.findall(r'<img alt="([a-z-]+)', page)
    assert figures[:2] == ["changes-graph", "before-and-after-graph"]
    assert "graphs-n" not in figures


def test_the_assumptions_stand_in_the_summary_and_on_the_page(feeder):
    tree, page = feeder
    for text in (unwrapped_summary(tree), text_of(page)):
        assert "+1.4 per unit at bus 1" in text and "1/(reactance × tap ratio)" in text


def test_every_table_compares_like_with_like(feeder):
    _, page = feeder
    tables = re.findall(r"<table>(.*?)</table>", page, re.S)
    assert len(tables) > 4
    for table in tables:
        rows = [re.findall(r"<t[hd][^>]*>(.*?)</t[hd]>", row) for row in table.split("<tr>")[1:]]
        for heading, *cells in zip(*rows, strict=True):
            assert set(cells) != {"–"}
            assert heading != "σ averaged over" or len(set(cells)) == 1
            interval_of_one_point = r"\[(\S+), \1\]"
            assert not any(re.search(interval_of_one_point, cell) for cell in cells)
    assert "Distance from the best possible" in page


def test_the_two_networks_are_compared_on_the_same_runs(feeder):
    tree, _ = feeder
    methods = tree["graphs"].method.values.tolist()
    own = methods.index("file")
    refined = methods.index("refined")
    paired = Findings(tree).tables["paired"].data
    (row,) = paired[(paired.graph == refined) & (paired.rival_graph == own)].itertuples()

    sigma = np.geomspace(row.sigma_min, row.sigma_max, row.sigma_count)
    shared = tree["robustness"].r_bar.sel(sigma=sigma, method="nearest")
    expected = (shared.sel(graph=refined) - shared.sel(graph=own)).values.mean()
    assert row.r_bar_difference == pytest.approx(expected)
    assert np.isnan(row.critical_difference_low)


def test_every_symbol_is_defined(feeder):
    _, page = feeder
    defined = text_of(" ".join(re.findall(r"<dt>(.*?)</dt>", page)))
    used = set(re.findall(r"[α-ωΔ](?:₂|_[a-z]+)?|r̄|Q_L|E\[r̄\]|Var\[r̄\]", text_of(page)))
    assert len(used) > 8
    assert all(symbol in defined for symbol in used)


def refinement(store, own):
    return store.graph(
        ring(6, (0, 3)),
        "refined",
        values={"score": 5.0},
        objective="spectral_ratio",
        start="file",
        parent=own,
        settings={"file": "digest", "add": 1},
    )


@pytest.mark.parametrize(
    ("before", "after", "sentence"),
    [
        ([1, 2, 3], [1, 2, 3], "does not lower the least coupling that keeps it locked, σ = 2.00"),
        ([1, 2, 3], [3, 4, 5], "needs a coupling of σ = 4.00 to lock, up from 2.00 (the median"),
        ([np.inf] * 3, [1, 2, 3], "locks down to a coupling of σ = 2.00, and now at none"),
    ],
)
def test_no_gain_is_claimed_that_is_not_there(store, before, after, sentence):
    own = store.graph(ring(6), "file", values={"name": "ring.csv"}, settings={"file": "digest"})
    for graph, critical in ((own, before), (refinement(store, own), after)):
        store.simulate(graph, [1], [[0.5] * 3], critical)
    (improvement,) = Findings(store.open()).improvements
    answer = advice(improvement, improvement.changes[0]).answer
    assert answer.startswith("Add the link 0–3 to ring.csv.")
    assert sentence in answer


def test_the_gain_in_locking_is_given_without_any_simulation(run):
    study = [*ONE_LINK_FOR_LOCKING, "sweep.n=[]", "sweep.seed=0", "refine.add_weight=median"]
    said = unwrapped_summary(run(study, "ensemble.samples=0"))
    assert "from 1.12. At σ = 1, with the weights as given, it does not lock now" in said


def test_the_latest_reading_of_a_file_leads(run):
    valley = ROOT / "docs/examples/valley.m"
    study = ["sweep.n=[]", "sweep.seed=0", "refine.add=1", "refine.objectives=spectral_ratio"]
    study += [f"graphs.files={FEEDER}", "refine.add_weight=median"]
    for imbalance, critical in (("shared", "0.140"), ("reference", "1.12"), ("shared", "0.140")):
        tree = run(study, f"frequencies.file={{path:{FEEDER},imbalance:{imbalance}}}")
        (improvement,) = Findings(tree).improvements
        assert critical in advice(improvement, improvement.changes[0]).answer

    tree = run(study, f"graphs.files={valley}")
    assert [each.original["name"] for each in Findings(tree).improvements] == [
        "valley.m",
        FEEDER.name,
    ]
