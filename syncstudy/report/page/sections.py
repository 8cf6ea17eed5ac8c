"""What each section of the page says and shows.

However large the store is, the page must stay short enough to read and quick to write. So each
section has a limit, and the CSV files hold the rest.
"""

import json
from typing import NamedTuple

from syncstudy.report.advice import Advice, advice
from syncstudy.report.analysis.ensembles import Ensemble
from syncstudy.report.analysis.formatting import number
from syncstudy.report.analysis.frames import Row, configs_of, flatten, rows_of
from syncstudy.report.analysis.gains import side_by_side_table
from syncstudy.report.analysis.improvements import Improvement
from syncstudy.report.analysis.outcomes import allocations_table
from syncstudy.report.analysis.table import Table
from syncstudy.report.figures.abridge import evenly_chosen
from syncstudy.report.figures.before_and_after import before_and_after_figure
from syncstudy.report.figures.budgets import budgets_figure
from syncstudy.report.figures.canvas import Picture
from syncstudy.report.figures.changes import changes_figure
from syncstudy.report.figures.cost import cost_figure
from syncstudy.report.figures.degradation import degradation_figures
from syncstudy.report.figures.delay_maps import MAX_MAPS, delay_map_figures
from syncstudy.report.figures.graphs import graphs_figure
from syncstudy.report.figures.kicks import kick_figures
from syncstudy.report.figures.ode_spread import ode_spread_figure
from syncstudy.report.figures.phases import phase_figures
from syncstudy.report.figures.robustness import robustness_figure
from syncstudy.report.figures.spectral_ratio import spectral_ratio_figure
from syncstudy.report.figures.sweep import sweep_figures
from syncstudy.report.findings import Findings

#: The rows of one table.
MAX_ROWS = 60
#: The sizes whose graphs are drawn.
MAX_SIZES = 6
#: The ensembles that get a robustness figure.
MAX_ENSEMBLES = 6
#: The sizes whose phases are drawn. They are fewer, since each needs three new simulations.
_MAX_SIZES_WITH_PHASES = 3
#: The users' networks that get a section.
_MAX_NETWORKS = 6
#: The refinements in one such section. With the network itself, there is a marker for each.
_MAX_CHANGES = 5
#: With more sentences than this, the page opens with the table of best graphs instead.
_MAX_OPENING_SENTENCES = 6
#: The runs that are listed, and the configs of each multirun.
_MAX_RUNS = 10
_MAX_CONFIGS = 5


class NetworkSection(NamedTuple):
    """The section on one of the user's own networks.

    Attributes:
        advice, tables: One of each for each refinement.
        drawing: The network, with the links to change.
        curves: E[r̄] before and after the change. The list is empty if that was not simulated.
        reading_notes: What was assumed in reading its files, by the files' names.
    """

    advice: list[Advice]
    tables: list[Table]
    drawing: Picture
    curves: list[Picture]
    reading_notes: dict[str, list[str]]


class RunSection(NamedTuple):
    """A row of the store's table `runs`, with its details ready to be shown."""

    row: Row
    seconds: str
    versions: dict[str, str]
    configs: list[str]
    config_count: int


def network_sections(findings: Findings) -> list[NetworkSection]:
    return [_network_section(findings, each) for each in _shown_improvements(findings)]


def _shown_improvements(findings: Findings) -> list[Improvement]:
    return findings.improvements[:_MAX_NETWORKS]


def _network_section(findings: Findings, improvement: Improvement) -> NetworkSection:
    changes = improvement.changes[:_MAX_CHANGES]
    return NetworkSection(
        advice=[advice(improvement, change) for change in changes],
        tables=[side_by_side_table(change) for change in changes],
        drawing=changes_figure(improvement, changes),
        curves=_without_none(before_and_after_figure(improvement, changes)),
        reading_notes=findings.readings.notes(improvement.digests),
    )


def other_reading_notes(findings: Findings) -> dict[str, list[str]]:
    """What was assumed in reading the files that no network's section describes."""
    described = [digest for each in _shown_improvements(findings) for digest in each.digests]
    return findings.readings.notes_except(described)


def opening_sentences(findings: Findings) -> list[str]:
    """A sentence on the lowest Q_L of each size and number of edges, if there are few of those."""
    if not len(findings.best):
        return []
    ranked = findings.best.data.dropna(subset="spectral_ratio")
    ranked = ranked.sort_values(["n", "edges", "spectral_ratio"], kind="stable")
    lowest = ranked.drop_duplicates(["n", "edges"])
    if len(lowest) > _MAX_OPENING_SENTENCES:
        return []
    return [_opening_sentence(row) for row in rows_of(lowest)]


def _opening_sentence(row: Row) -> str:
    sentence = (
        f"{row['n']:,} nodes, {row['edges']:,} edges: the lowest Q_L below is "
        f"{number(row['spectral_ratio'], 4)} ({row['method']}, graph {row['graph']})."
    )
    if row["sigma_90"] >= 0:  # False for NaN, where the grid of σ does not resolve it
        setting = f" with {row['ensemble']}" if row["ensemble"] else ""
        sentence += f" Its E[r̄] reaches 0.9 at σ = {number(row['sigma_90'])}{setting}."
    return sentence


def ranking_verdicts(findings: Findings) -> list[str]:
    """Whether the ranking of the graphs holds under each of the harder conditions."""
    return [each.verdict for each in findings.degradations if each.verdict][:MAX_ROWS]


def map_sentences(findings: Findings) -> list[str]:
    """One for each map that is drawn."""
    return [each.sentence for each in findings.delay_maps[:MAX_MAPS]]


def ensembles_for_curves(findings: Findings) -> list[Ensemble]:
    """All but those with a single graph that a map already shows."""
    mapped = [each for drawn in findings.delay_maps[:MAX_MAPS] for each in drawn.series.ensembles]
    return [each for each in findings.ensembles if len(each.graphs) > 1 or each not in mapped]


def sizes_with_results(findings: Findings) -> list[int]:
    """Each N that has a best graph or a successful solve."""
    solves = findings.sweep.solves
    return sorted({*findings.designs.best.n, *solves.n[solves.success]})


def figures_by_section(findings: Findings) -> dict[str, list[Picture]]:
    """All figures but those in the networks' sections."""
    sweep = findings.sweep
    designs = findings.designs
    sizes = evenly_chosen(sizes_with_results(findings), MAX_SIZES)
    ensembles = evenly_chosen(ensembles_for_curves(findings), MAX_ENSEMBLES)
    degradations = [each for each in findings.degradations if each.n in sizes]

    drawn_as_changes = set()
    for improvement in _shown_improvements(findings):
        drawn_as_changes.add(improvement.original["key"])
        drawn_as_changes.update(change.refined["key"] for change in improvement.changes)
    graphs = [graphs_figure(designs, n, drawn_as_changes) for n in sizes]
    spectral_ratios = [spectral_ratio_figure(designs, sweep.solves, n) for n in sizes]

    phases = []
    for n in evenly_chosen(sizes, _MAX_SIZES_WITH_PHASES):
        phases += phase_figures(designs, [each for each in findings.ensembles if each.n == n])

    return {
        "graphs": _without_none(*graphs),
        "sweep": sweep_figures(sweep),
        "ode_spread": _without_none(ode_spread_figure(sweep)),
        "robustness": [robustness_figure(ensemble) for ensemble in ensembles],
        "degradation": degradation_figures(degradations),
        "delay_maps": delay_map_figures(findings.delay_maps),
        "kicks": kick_figures(designs, findings.trials),
        "cost": _without_none(cost_figure(allocations_table(designs))),
        "budgets": _without_none(budgets_figure(findings.budget_curves)),
        "phases": phases,
        "spectral_ratio": _without_none(*spectral_ratios),
    }


def _without_none(*pictures: Picture | None) -> list[Picture]:
    return [picture for picture in pictures if picture is not None]


def run_sections(findings: Findings) -> list[RunSection]:
    """The latest run comes first."""
    latest_first = findings.runs[::-1]
    return [_run_section(run) for run in latest_first[:_MAX_RUNS]]


def _run_section(run: Row) -> RunSection:
    configs = configs_of(run)
    return RunSection(
        row=run,
        seconds=number(run["wall_time"]),
        versions=json.loads(run["versions"]),
        configs=[_config_text(config) for config in configs[:_MAX_CONFIGS]],
        config_count=len(configs),
    )


def _config_text(config: Row) -> str:
    lines = [f"{key}: {json.dumps(value, ensure_ascii=False)}" for key, value in flatten(config)]
    return "\n".join(lines)
