"""The best graphs, and their ranking, along lag, noise, inertia, delay, speed or spread."""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from syncstudy.intervals import Estimate
from syncstudy.report.analysis.averages import average_over_sigma, grid_text
from syncstudy.report.analysis.ensembles import Ensemble
from syncstudy.report.analysis.formatting import as_typed
from syncstudy.report.analysis.frames import Row
from syncstudy.report.analysis.series import Series, series_along
from syncstudy.report.analysis.statistics import mean_interval, median_interval, moments
from syncstudy.report.analysis.table import (
    Table,
    interval_fields,
    plain_columns,
    rounded,
    with_interval,
)
from syncstudy.store.robustness import DYNAMICS

_AXES = (*DYNAMICS, "speed", "omega_spread")
#: Beyond these decimals, a difference in r̄ is only rounding.
_R_BAR_DECIMALS = 6


@dataclass(frozen=True, eq=False)
class Degradation:
    """The best graphs of one size, under settings that differ in one key alone.

    Attributes:
        n: The number of nodes.
        axis: That key.
        others: The text that tells the rest of the setting from the store's other settings.
        graphs: Those that were simulated at every value of the key.
        rows: A row for each value and graph. Its `place` is the graph's position in `graphs`.
        verdict: A sentence on whether their ranking holds. It is empty for a single graph.
    """

    n: int
    axis: str
    others: str
    graphs: list[Row]
    rows: pd.DataFrame
    verdict: str


def find_degradations(ensembles: list[Ensemble]) -> list[Degradation]:
    return [_degradation(series) for axis in _AXES for series in series_along(axis, ensembles)]


def degradation_table(degradations: list[Degradation]) -> Table:
    names = ["n", "along", "value"]
    if any(each.others for each in degradations):
        names.append("others")
    columns = {
        **plain_columns([*names, "edges", "method", "rank"]),
        "mean r̄ [95%]": with_interval("r_bar"),
        "σ averaged over": grid_text,
        "σ for E[r̄] = 0.9": rounded("sigma_90"),
        "median critical σ": rounded("critical"),
    }
    title = "Along lag, noise, inertia, delay and spread"
    note = (
        "Graphs are ranked by r̄, averaged over the σ and the draws that all of them have at every "
        "value; weighted and unit graphs apart. The critical σ is that of the model without noise, "
        "and is not computed under delay."
    )
    data = pd.concat([each.rows for each in degradations]) if degradations else pd.DataFrame()
    return Table("degradation", title, note, data, columns, split_by=grid_text)


def _degradation(series: Series) -> Degradation:
    first = series.ensembles[0]
    axis = series.axis
    values = series.values
    graphs = series.graphs
    others = series.others

    # All graphs at all values are averaged together, and so over the same σ and the same draws.
    steps = series.steps
    r_bar = np.concatenate([ensemble.r_bar[chosen] for ensemble, chosen in steps])
    on_auto_grid = np.concatenate([ensemble.on_auto_grid[chosen] for ensemble, chosen in steps])
    average = average_over_sigma(first.sigma, r_bar, on_auto_grid)
    averages = average.r_bar.reshape(len(values), len(graphs), -1)

    rows = []
    for step, (ensemble, chosen) in enumerate(steps):
        for place, member in enumerate(chosen):
            row = {
                "n": first.n,
                "along": axis,
                "value": values[step],
                "others": others,
                "place": place,
                **_member_fields(ensemble, member),
                **interval_fields("r_bar", mean_interval(averages[step, place])),
                **average.grid,
            }
            rows.append(row)
    data = pd.DataFrame(rows)
    data["rank"] = data.groupby(["value", "weighted"]).r_bar.rank(ascending=False, method="min")

    verdict = ""
    if len(graphs) > 1:
        scope = f"Along {axis} at N = {first.n:,}"
        if others:
            scope += f" ({others})"
        verdict = f"{scope}, {_ranking_verdict(axis, values, graphs, averages)}."
    return Degradation(first.n, axis, others, graphs, data, verdict)


def _member_fields(ensemble: Ensemble, member: int) -> Row:
    graph = ensemble.graphs[member]
    return {
        "edges": graph["edges"],
        "method": graph["label"],
        "graph": graph["graph"],
        "weighted": graph["weighted"],
        "sigma_90": ensemble.crossings[member].value,
        "critical": median_interval(ensemble.common_critical_coupling[member]).value,
    }


def _ranking_verdict(
    axis: str, values: list[float], graphs: list[Row], averages: np.ndarray
) -> str:
    """Whether the ranking changes along the axis. `averages` is r̄ as (value, graph, sample).

    A change is claimed only if each of two graphs leads the other at some value, with a paired
    interval that excludes 0.
    """
    if np.isnan(averages).all():
        return "the graphs share no runs to be ranked on"

    means_cross = False
    faded = ""
    for first, second in itertools.combinations(range(len(graphs)), 2):
        if graphs[first]["weighted"] != graphs[second]["weighted"]:
            continue
        lead = _lead_interval(averages[:, first] - averages[:, second])
        surely_ahead = lead.low > 0
        surely_behind = lead.high < 0
        if surely_ahead.any() and surely_behind.any():
            ahead_at = as_typed(values[np.argmax(surely_ahead)])
            behind_at = as_typed(values[np.argmax(surely_behind)])
            return (
                f"the ranking changes: {_graph_name(graphs[first])} leads "
                f"{_graph_name(graphs[second])} at {axis}={ahead_at}, "
                f"and trails it at {axis}={behind_at}"
            )
        if (lead.value > 0).any() and (lead.value < 0).any():
            means_cross = True
        in_doubt = (lead.low < 0) & (lead.high > 0)
        if not faded and in_doubt.any() and (surely_ahead.any() or surely_behind.any()):
            leader, other = (first, second) if surely_ahead.any() else (second, first)
            faded = (
                f", but at {axis}={as_typed(values[np.argmax(in_doubt)])} the lead of "
                f"{_graph_name(graphs[leader])} over {_graph_name(graphs[other])} could be chance"
            )

    if means_cross:
        return "graphs change places only within the 95% intervals"
    return f"the ranking holds{faded}"


def _lead_interval(differences: np.ndarray) -> Estimate:
    """The mean of (value, sample). Where several draws all agree, its interval is one point."""
    mean, low, high = mean_interval(differences)
    all_agree = np.isnan(low) & (moments(differences).size > 1)
    point = np.round(mean, _R_BAR_DECIMALS)
    return Estimate(mean, np.where(all_agree, point, low), np.where(all_agree, point, high))


def _graph_name(graph: Row) -> str:
    return f"{graph['label']} ({graph['edges']} edges)"
