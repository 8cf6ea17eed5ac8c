"""E[r̄] against σ for a user's network, and for its refinements."""

import numpy as np

from syncstudy.report.analysis.ensembles import has_any_sample
from syncstudy.report.analysis.formatting import number
from syncstudy.report.analysis.improvements import Change, Improvement
from syncstudy.report.analysis.statistics import mean_interval, median_interval, on_common_samples
from syncstudy.report.figures.axes import set_log_scale
from syncstudy.report.figures.canvas import (
    IMPROVED_COLOUR,
    MARKERS,
    SERIES_COLOURS,
    UNIT_RANGE,
    Picture,
    new_figure,
    to_picture,
)

#: For the user's network, its first refinement, and the further ones.
_COLOURS = "black", IMPROVED_COLOUR, *SERIES_COLOURS


def before_and_after_figure(improvement: Improvement, changes: list[Change]) -> Picture | None:
    """Under the setting of the first simulated change, at the σ that all the graphs have."""
    comparisons = [(change, change.comparisons[0]) for change in changes if change.comparisons]
    if not comparisons:
        return None
    _, first = comparisons[0]
    ensemble = first.ensemble
    refinements = {
        each.refined: change for change, each in comparisons if each.ensemble is ensemble
    }
    members = [first.original, *refinements]

    r_bar = on_common_samples(ensemble.r_bar[members])
    shown = has_any_sample(r_bar).all(axis=0)
    near_transitions = ensemble.within_auto_grids(members)
    if near_transitions is not None:
        shown &= near_transitions
    sigma = ensemble.sigma[shown]
    if len(sigma) < 2:
        return None

    figure, grid = new_figure(1, 1, width=8.5, height=3.4)
    panel = grid[0, 0]
    labels = _labels(list(refinements.values()))
    coupling_name = "critical σ" if first.has_fixed_frequencies else "median critical σ"
    for position, (member, label) in enumerate(zip(members, labels, strict=True)):
        colour = _COLOURS[position]
        mean, low, high = mean_interval(r_bar[position][shown])
        panel.plot(sigma, mean, color=colour, marker=MARKERS[position], markersize=3, label=label)
        panel.fill_between(sigma, low, high, color=colour, alpha=0.2, linewidth=0)

        coupling = median_interval(ensemble.common_critical_coupling[member]).value
        if 0 < coupling < np.inf:
            line_label = f"{coupling_name} = {number(coupling)}"
            panel.axvline(coupling, color=colour, linestyle=":", label=line_label)

    panel.set(xlabel="coupling σ", ylabel="mean order parameter E[r̄]", ylim=UNIT_RANGE)
    if near_transitions is not None:
        set_log_scale(panel, "x")
    figure.legend(loc="outside right center")
    caption = (
        "Synchrony against coupling, at the same σ and on the same draws. Where draws differ, the "
        "band is the 95% confidence interval of the mean."
    )
    return to_picture(figure, f"before-and-after-graph{improvement.original['graph']}", caption)


def _labels(changes: list[Change]) -> list[str]:
    """The legend's entries for the user's network, and then for each change."""
    if len(changes) == 1:
        return ["your network", "improved"]
    refined = [f"graph {each.refined['graph']}, for {each.title}" for each in changes]
    return ["your network", *refined]
