"""The best graphs along a term of the equation, the speed or omega_spread."""

from collections import Counter

import numpy as np

from syncstudy.report.analysis.averages import grid_text
from syncstudy.report.analysis.degradation import Degradation
from syncstudy.report.analysis.frames import row_at
from syncstudy.report.analysis.methods import method_of
from syncstudy.report.figures.abridge import graph_label, size_title
from syncstudy.report.figures.canvas import MARKERS, Picture, Style, new_figure, to_picture

#: More curves than this cannot be told apart in one panel.
_MAX_GRAPHS = 12
#: The critical coupling is that of the model without noise, and inertia does not move it.
_AXES_THAT_MOVE_CRITICAL_COUPLING = "lag", "omega_spread"


def degradation_figures(degradations: list[Degradation]) -> list[Picture]:
    """One for each size and axis. It shows the first series, in which the other keys are least."""
    first_series: dict[tuple[int, str], Degradation] = {}
    for degradation in degradations:
        first_series.setdefault((degradation.n, degradation.axis), degradation)
    return [_figure(degradation) for degradation in first_series.values()]


def _figure(degradation: Degradation) -> Picture:
    measures = {"r_bar": "r̄, averaged over σ", "sigma_90": "σ for E[r̄] = 0.9"}
    if degradation.axis in _AXES_THAT_MOVE_CRITICAL_COUPLING:
        measures["critical"] = "median critical σ"
    figure, grid = new_figure(1, len(measures), width=3.3 * len(measures) + 3.2, height=3.2)
    panels = dict(zip(measures, grid.flat, strict=True))

    uses_of_colour: Counter[str] = Counter()
    for place, graph in enumerate(degradation.graphs[:_MAX_GRAPHS]):
        rows = degradation.rows[degradation.rows.place == place]
        colour = method_of(graph).colour
        style: Style = {"color": colour, "marker": MARKERS[uses_of_colour[colour] % len(MARKERS)]}
        uses_of_colour[colour] += 1

        # Against 1 / speed, delays grow to the right, and no delay is at 0.
        x = 1 / rows.value if degradation.axis == "speed" else rows.value
        panels["r_bar"].vlines(x, rows.r_bar_low, rows.r_bar_high, color=colour, alpha=0.5)
        for measure, panel in panels.items():
            label = graph_label(graph) if measure == "r_bar" else None
            panel.plot(x, rows[measure], label=label, **style)

    for measure, panel in panels.items():
        panel.set(
            xlabel="1 / speed" if degradation.axis == "speed" else degradation.axis,
            ylabel=measures[measure],
        )
        panel.sharex(panels["r_bar"])
        if not np.isfinite(degradation.rows[measure]).any():
            panel.text(0.5, 0.5, "not resolved", ha="center", transform=panel.transAxes)
            panel.set(yticks=[])
    figure.suptitle(size_title(degradation.n, degradation.others))
    figure.legend(loc="outside right center", fontsize=8)
    return to_picture(figure, f"along-{degradation.axis}-n{degradation.n}", _caption(degradation))


def _caption(degradation: Degradation) -> str:
    grid = grid_text(row_at(degradation.rows, 0))
    caption = (
        f"{degradation.verdict} r̄ is averaged over σ = {grid}, with its 95% interval. "
        "A coupling that is infinite or not resolved has no point."
    )
    if len(degradation.graphs) > _MAX_GRAPHS:
        caption += f" It shows {_MAX_GRAPHS} of {len(degradation.graphs)} graphs; the CSV has all."
    return caption.strip()
