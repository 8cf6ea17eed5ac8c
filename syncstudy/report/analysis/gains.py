"""Tables of what to change in a user's own network, and of what that gains."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from syncstudy.intervals import Estimate
from syncstudy.report.analysis.formatting import amount, number
from syncstudy.report.analysis.frames import Row
from syncstudy.report.analysis.improvements import BeforeAfter, Change, Comparison, Improvement
from syncstudy.report.analysis.statistics import (
    coupling_differences,
    mean_interval,
    median_interval,
    moments,
)
from syncstudy.report.analysis.table import (
    Table,
    interval_fields,
    plain,
    plain_columns,
    rounded,
    with_interval,
)

_MEASURE_TITLES = {
    "spectral_ratio": "Q_L",
    "lambda_2": "λ₂",
    "sigma_90": "σ for E[r̄] = 0.9",
    "critical_median": "median critical σ",
}
_NOT_SIMULATED = BeforeAfter(np.nan, np.nan)


def links_table(improvements: list[Improvement]) -> Table:
    """A row for each link that a refinement adds or removes."""
    rows = [row for improvement in improvements for row in _link_rows(improvement)]
    columns = plain_columns(["graph", "method", "change", "from", "to"])
    columns["weight"] = rounded("weight", 4)
    data = pd.DataFrame(rows).dropna(axis="columns", how="all")
    if "cost" in data:
        columns["cost"] = lambda row: amount(row["cost"])
    note = "A link that is both added and removed stays, and changes its weight."
    return Table("links", "Links to change", note, data, columns)


def _link_rows(improvement: Improvement) -> Iterator[Row]:
    labels = improvement.network.labels
    for change in improvement.changes:
        for action, links in (("add", change.added), ("remove", change.removed)):
            for link in links:
                yield {
                    "graph": change.refined["graph"],
                    "method": change.refined["label"],
                    "change": action,
                    "from": str(labels[link.first]),
                    "to": str(labels[link.second]),
                    "weight": link.weight,
                    "cost": link.cost,
                }


def gains_table(improvements: list[Improvement]) -> Table:
    """A row for each refinement and each setting that it was simulated under."""
    rows = []
    for improvement in improvements:
        for change in improvement.changes:
            for comparison in change.comparisons:
                rows.append(_gain_row(change, comparison))
            if not change.comparisons:
                rows.append(_gain_row(change, None))

    columns = plain_columns(["graph", "method"])
    if any(row["ensemble"] for row in rows):
        columns["ensemble"] = plain("ensemble")
    columns["links"] = lambda row: f"+{row['to_add']}, -{row['to_remove']}"
    for measure, title in _MEASURE_TITLES.items():
        columns[title] = partial(_from_to_text, measure)
    if any(row["worse_in"] for row in rows):
        columns["worse in"] = plain("worse_in")
    note = "From your network to the refined one, on the same draws. Only λ₂ is better higher."
    return Table("gains", "What the changes gain", note, pd.DataFrame(rows), columns)


def _gain_row(change: Change, comparison: Comparison | None) -> Row:
    """The fields that begin with `own_` are those of the user's network."""
    original = change.original
    refined = change.refined
    sigma_90 = comparison.sigma_90 if comparison else _NOT_SIMULATED
    critical = comparison.median_critical_coupling if comparison else _NOT_SIMULATED
    return {
        "graph": refined["graph"],
        "method": refined["label"],
        "own_graph": original["graph"],
        "to_add": len(change.added),
        "to_remove": len(change.removed),
        "own_spectral_ratio": original["spectral_ratio"],
        "spectral_ratio": refined["spectral_ratio"],
        "own_lambda_2": original["lambda_2"],
        "lambda_2": refined["lambda_2"],
        "ensemble": comparison.ensemble.setting if comparison else "",
        "own_sigma_90": sigma_90.before,
        "sigma_90": sigma_90.after,
        "own_critical_median": critical.before,
        "critical_median": critical.after,
        "worse_in": " and ".join(_worse_measures(change, comparison)),
    }


def _worse_measures(change: Change, comparison: Comparison | None) -> Iterator[str]:
    if change.worsens_objective:
        yield change.objective_title
    if comparison and comparison.raises_sigma_90:
        yield _MEASURE_TITLES["sigma_90"]
    if comparison and comparison.raises_critical_coupling:
        yield _MEASURE_TITLES["critical_median"]
    # Under delay there is no σ_c, and often no σ₀.₉, to show that.
    if comparison and comparison.ensemble.is_delayed and comparison.lowers_r_bar:
        yield "r̄"


def _from_to_text(measure: str, row: Row) -> str:
    digits = 4 if measure == "spectral_ratio" else 3
    return f"from {number(row[f'own_{measure}'], digits)} to {number(row[measure], digits)}"


def side_by_side_table(change: Change) -> Table:
    """A row for each measure that the user's network and its refinement both have."""
    comparison = change.main_comparison
    rows = list(_simulated_rows(comparison)) if comparison else []
    if change.survives_outages:
        worst = BeforeAfter(change.refined["start_score"], change.refined["score"])
        rows.insert(0, _measure_row("critical σ after the worst outage", "lower", worst))
    for measure, better in (("spectral_ratio", "lower"), ("lambda_2", "higher")):
        values = BeforeAfter(change.original[measure], change.refined[measure])
        rows.append(_measure_row(_MEASURE_TITLES[measure], better, values))
    data = pd.DataFrame(rows).dropna(subset=["yours", "improved"])

    columns = {
        "measure": plain("measure"),
        "your network": rounded("yours", 4),
        "improved": rounded("improved", 4),
        "difference [95%]": with_interval("difference"),
        "better is": plain("better"),
    }
    name = f"against-graph{change.refined['graph']}"
    title = f"Your network against the one refined for {change.title}"
    note = f"Graph {change.refined['graph']} against graph {change.original['graph']}."
    if comparison:
        note += " " + _simulation_note(comparison, name_setting=len(change.comparisons) > 1)
    return Table(name, title, note, data, columns)


def _simulation_note(comparison: Comparison, *, name_setting: bool) -> str:
    ensemble = comparison.ensemble
    draws = moments(ensemble.common_r_bar[comparison.members]).size.max()
    drawn = "frequencies and initial phases"
    if comparison.has_fixed_frequencies:
        drawn = "initial phases"
    setting = f", with {ensemble.setting}" if name_setting else ""
    return (
        f"Both were simulated at the same σ and on the same {draws} draws of {drawn}, to "
        f"t = {ensemble.inputs['t_end']:g}{setting}. A difference with an interval is "
        "the mean of the differences draw by draw, or for the critical σ their median."
    )


def _simulated_rows(comparison: Comparison) -> Iterator[Row]:
    title = "critical σ" if comparison.has_fixed_frequencies else _MEASURE_TITLES["critical_median"]
    before, after = comparison.critical_couplings
    difference = median_interval(coupling_differences(after, before))
    yield _measure_row(title, "lower", comparison.median_critical_coupling, difference)

    yield _measure_row(_MEASURE_TITLES["sigma_90"], "lower", comparison.sigma_90)

    grid = comparison.average.grid
    span = f"from {number(grid['sigma_min'])} to {number(grid['sigma_max'])}"
    title = f"r̄, averaged over {grid['sigma_count']} σ {span}"
    before, after = comparison.average.r_bar
    means = BeforeAfter(float(moments(before).mean), float(moments(after).mean))
    yield _measure_row(title, "higher", means, mean_interval(after - before))


def _measure_row(
    title: str, better: str, values: BeforeAfter, paired_difference: Estimate | None = None
) -> Row:
    """Without a paired difference, the row has that of the two values, with no interval."""
    before = float(values.before)
    after = float(values.after)
    difference = paired_difference or Estimate(after - before, np.nan, np.nan)
    return {
        "measure": title,
        "yours": before,
        "improved": after,
        "better": better,
        **interval_fields("difference", difference),
    }
