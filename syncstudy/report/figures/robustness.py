"""E[r̄], Var[r̄], the fraction of runs that lock, and the critical couplings of the best graphs."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from syncstudy.report.analysis.ensembles import Ensemble, has_any_sample
from syncstudy.report.analysis.methods import method_of
from syncstudy.report.analysis.statistics import count_known, mean_interval, moments
from syncstudy.report.figures.abridge import evenly_chosen, graph_label, size_title
from syncstudy.report.figures.axes import mark_empty, set_log_scale
from syncstudy.report.figures.canvas import (
    MARKERS,
    UNIT_RANGE,
    Picture,
    Style,
    new_figure,
    to_picture,
)

#: More curves than this cannot be told apart in one panel.
_MAX_CURVES = 12
#: More rows of panels than this do not fit on a page.
_MAX_ROWS = 6
#: So many tree-expanders are repeated in every row.
_MAX_EXPANDERS = 3
#: Up to so many σ, each point has a marker and a bar. More would hide the curves.
_MAX_MARKED_POINTS = 12
#: On a finer grid, a curve has about this many bars at most.
_BARS_PER_CURVE = 8
#: If the median σ is below this share of the greatest, a linear scale would crowd the points.
_LOG_SCALE_BELOW = 0.25
#: These tell apart graphs of one colour. There is one for each marker.
_LINE_STYLES = "-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2))


class _Panels(NamedTuple):
    mean: Axes
    variance: Axes
    locked: Axes
    critical: Axes


class _SigmaAxis(NamedTuple):
    """`shown` is (σ,), and says which couplings are drawn."""

    shown: np.ndarray
    logarithmic: bool


def robustness_figure(ensemble: Ensemble) -> Picture:
    """One set of four panels if the curves are few; otherwise a row for each number of edges."""
    rows = _members_by_row(ensemble)
    figure = _in_a_square(ensemble, rows[0]) if len(rows) == 1 else _in_rows(ensemble, rows)
    title = size_title(ensemble.n, ensemble.setting)
    figure.suptitle(title)

    members = sorted({member for row in rows for member in row})
    caption = f"{title}. {_caption(ensemble, members)}"
    return to_picture(figure, f"robustness-{ensemble.name}", caption)


def _members_by_row(ensemble: Ensemble) -> list[list[int]]:
    """A tree-expander has no budget of edges, so it stands in every row."""
    if len(ensemble.graphs) <= _MAX_CURVES:
        return [list(range(len(ensemble.graphs)))]

    expanders = ensemble.members_made_by("tree_expander")[:_MAX_EXPANDERS]
    rows = []
    for members in ensemble.members_by_edges():
        others = [member for member in members if member not in expanders]
        if others:
            rows.append(others[:_MAX_CURVES] + expanders)
    return evenly_chosen(rows, _MAX_ROWS)


def _in_a_square(ensemble: Ensemble, members: list[int]) -> Figure:
    figure, grid = new_figure(2, 2, width=9, height=6.2)
    curves = _draw_panels(_Panels(*grid.flat), ensemble, members)
    columns = 3 if len(curves) <= 3 else 2
    figure.legend(handles=curves, loc="outside lower center", ncols=columns)
    return figure


def _in_rows(ensemble: Ensemble, rows: list[list[int]]) -> Figure:
    height = 0.4 + 2.3 * len(rows)
    figure, grid = new_figure(len(rows), 4, width=14, height=height, sharex="col", sharey="col")
    for panels, members in zip(grid, rows, strict=True):
        curves = _draw_panels(_Panels(*panels), ensemble, members)
        panels[-1].legend(handles=curves, loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8)
    return figure


def _caption(ensemble: Ensemble, members: list[int]) -> str:
    draws = moments(ensemble.common_r_bar[members]).size
    fewest = min(draws[draws > 0], default=0)
    most = draws.max()
    count = f"{fewest} to {most}" if most > fewest else f"{fewest}"
    caption = (
        f"Common draws at each σ: {count}. Around E[r̄], the band is the 95% confidence interval "
        "of the mean at each σ, and the bars are ± one standard deviation; both need two draws. "
        "The last panel is the share of draws whose critical coupling is at most σ."
    )

    left_out = ensemble.simulated.any(axis=0) & ~_sigma_axis(ensemble).shown
    if left_out.any():
        caption += " The CSV has further σ, which this log scale leaves out."
    if len(members) < len(ensemble.graphs):
        caption += f" It shows {len(members)} of {len(ensemble.graphs)} graphs; the CSV has all."
    return caption


def _sigma_axis(ensemble: Ensemble) -> _SigmaAxis:
    """Automatic grids surround the transitions. There is nothing to see outside them."""
    near_transitions = ensemble.within_auto_grids(list(range(len(ensemble.graphs))))
    if near_transitions is not None:
        return _SigmaAxis(near_transitions, logarithmic=True)

    sigma = ensemble.sigma
    simulated = np.asarray(ensemble.simulated.any(axis=0))
    positive = sigma[simulated & (sigma > 0)]
    if len(positive) > 2 and np.median(positive) < _LOG_SCALE_BELOW * positive[-1]:
        return _SigmaAxis(sigma > 0, logarithmic=True)
    return _SigmaAxis(simulated, logarithmic=False)


def _draw_panels(panels: _Panels, ensemble: Ensemble, members: list[int]) -> list[Line2D]:
    """Draw each member into all four panels, and return the curves for a legend."""
    sigma_axis = _sigma_axis(ensemble)
    uses_of_colour: Counter[str] = Counter()
    curves = []
    for position, member in enumerate(members):
        graph = ensemble.graphs[member]
        colour = method_of(graph).colour
        variant = uses_of_colour[colour] % len(_LINE_STYLES)
        uses_of_colour[colour] += 1
        style: Style = {"color": colour, "linestyle": _LINE_STYLES[variant], "linewidth": 1.4}
        _draw_distribution(panels.critical, ensemble.common_critical_coupling[member], style)

        shown = sigma_axis.shown & has_any_sample(ensemble.common_r_bar[member])
        sigma = ensemble.sigma[shown]
        r_bar = ensemble.common_r_bar[member][shown]
        if len(sigma) <= _MAX_MARKED_POINTS:
            style["marker"] = MARKERS[variant]
        with_bars = _points_with_bars(len(sigma), position, len(members))
        _draw_band_and_bars(panels.mean, sigma, r_bar, with_bars, colour)

        _, mean, variance = moments(r_bar)
        curves += panels.mean.plot(sigma, mean, label=graph_label(graph), **style)
        panels.variance.plot(sigma, variance, **style)
        panels.locked.plot(sigma, ensemble.locked_fraction[member][shown], **style)

    _set_axes(panels, ensemble, sigma_axis.logarithmic)
    _mark_empty_panels(panels, ensemble)
    return curves


def _draw_distribution(panel: Axes, couplings: np.ndarray, style: Style) -> None:
    """The empirical distribution function. It ends below 1 if some draws never lock."""
    finite = np.sort(couplings[np.isfinite(couplings)])
    if len(finite):
        shares = np.arange(len(finite) + 1) / count_known(couplings)
        panel.step([finite[0], *finite], shares, where="post", **style)


def _points_with_bars(points: int, position: int, curves: int) -> slice:
    """On a fine grid, each curve has its bars at other σ, so that they do not hide each other."""
    if points <= _MAX_MARKED_POINTS:
        return slice(None)
    step = max(curves, points // _BARS_PER_CURVE)
    return slice(position, None, step)


def _draw_band_and_bars(
    panel: Axes, sigma: np.ndarray, r_bar: np.ndarray, with_bars: slice, colour: str
) -> None:
    """The interval of the mean, and ± one standard deviation. `r_bar` is (σ, sample)."""
    mean, low, high = mean_interval(r_bar)
    if len(sigma) == 1:  # a band would have no width
        panel.vlines(sigma, low, high, color=colour, alpha=0.2, linewidth=10)
    else:
        panel.fill_between(sigma, low, high, color=colour, alpha=0.2, linewidth=0)

    deviation = np.sqrt(moments(r_bar).variance)
    bottom = mean - deviation
    top = mean + deviation
    panel.vlines(sigma[with_bars], bottom[with_bars], top[with_bars], color=colour, linewidth=0.7)


def _set_axes(panels: _Panels, ensemble: Ensemble, logarithmic: bool) -> None:
    labels = "E[r̄]", "Var[r̄]", "fraction of runs locked", "share with critical σ ≤ σ"
    for panel, label in zip(panels, labels, strict=True):
        panel.set(xlabel="coupling σ", ylabel=label)
        # Equal frequencies lock at σ = 0, which no log scale can show.
        includes_zero = panel is panels.critical and (ensemble.critical_coupling <= 0).any()
        if logarithmic and panel.lines and not includes_zero:
            set_log_scale(panel, "x")
        if panel is not panels.variance:
            panel.set_ylim(*UNIT_RANGE)


def _mark_empty_panels(panels: _Panels, ensemble: Ensemble) -> None:
    if moments(ensemble.common_r_bar).size.max() < 2:
        mark_empty(panels.variance, "needs two draws")

    if np.isnan(ensemble.locked).all():
        reason = "has no meaning with noise" if ensemble.inputs["noise"] else "not proved"
        mark_empty(panels.locked, "not proved under delay" if ensemble.is_delayed else reason)

    couplings = ensemble.common_critical_coupling
    if not np.isfinite(couplings).any():
        reason = "not computed" if np.isnan(couplings).all() else "no draw locks at any σ"
        mark_empty(panels.critical, reason)
