"""Heat maps of r̄, metastability and the mean frequency, over the coupling and the delays."""

import numpy as np
from matplotlib.axis import Axis

from syncstudy.report.analysis.delay_maps import DelayMap
from syncstudy.report.figures.abridge import evenly_chosen, shortened
from syncstudy.report.figures.canvas import Picture, new_figure, to_picture

#: More maps than this would crowd the page.
MAX_MAPS = 4
#: The labels that fit along a panel's σ axis, and up its side.
_SIGMA_TICKS = 5
_VALUE_TICKS = 8
#: A steady r has a metastability of rounding errors, which a scale to this value does not show.
_LEAST_METASTABILITY_SHOWN = 0.01
_TITLE_WIDTH = 110


def delay_map_figures(maps: list[DelayMap]) -> list[Picture]:
    return [_figure(each, number) for number, each in enumerate(maps[:MAX_MAPS], 1)]


def _figure(delay_map: DelayMap, number: int) -> Picture:
    rows = delay_map.rows
    axis = delay_map.series.axis
    time_unit = delay_map.time_unit
    greatest_metastability = max(_LEAST_METASTABILITY_SHOWN, rows.metastability.max())
    # For each measure, its title, its colours, and the ends of its scale.
    measures = {
        "r_bar": ("synchrony r̄", "viridis", 0, 1),
        "metastability": ("metastability", "magma", 0, greatest_metastability),
        "mean_frequency": (f"mean frequency{' in Hz' if time_unit else ''}", "cividis", None, None),
    }

    figure, grid = new_figure(1, len(measures), width=11, height=3.7, sharey=True)
    for panel, (measure, (title, colours, low, high)) in zip(
        grid.flat, measures.items(), strict=True
    ):
        cells = rows.pivot(index="value", columns="sigma", values=measure)
        mesh = panel.pcolormesh(cells.to_numpy(), cmap=colours, vmin=low, vmax=high)
        figure.colorbar(mesh, ax=panel).formatter.set_useOffset(False)  # type: ignore[attr-defined]
        panel.set(title=title, xlabel="coupling σ")
        panel.grid(False)
        _label_cells(panel.xaxis, cells.columns.to_numpy(), _SIGMA_TICKS)
        _label_cells(panel.yaxis, cells.index.to_numpy(), _VALUE_TICKS)
    grid[0, 0].set_ylabel(_axis_title(axis, time_unit))
    figure.suptitle(shortened(delay_map.title, _TITLE_WIDTH))

    inputs = delay_map.series.ensembles[0].inputs
    draws = " to ".join(map(str, sorted({rows.draws.min(), rows.draws.max()})))
    window = f"t = {inputs['t_transient']:g} to {inputs['t_end']:g} {time_unit or ''}".strip()
    caption = (
        f"Each cell is one simulated pair of σ and {axis}, and shows the mean over {draws} draws, "
        f"from {window}. Cells are of equal size, whatever the steps between their values."
    )
    if rows.metastability.isna().any():
        caption += " A white cell has no value."
    return to_picture(figure, f"delay-map-{number}", caption)


def _axis_title(axis: str, time_unit: str | None) -> str:
    if axis == "delay":
        return f"delay in {time_unit}" if time_unit else "delay"
    return "speed (m/s, for lengths in mm)" if time_unit == "ms" else "conduction speed"


def _label_cells(axis: Axis, values: np.ndarray, limit: int) -> None:
    """Ticks in the middle of some cells. `values` has one for each cell."""
    cells = evenly_chosen(range(len(values)), limit)
    labels = [f"{values[cell]:.3g}".replace("inf", "∞") for cell in cells]
    axis.set_ticks(np.array(cells) + 0.5, labels)
