"""Drawings in which each node has the colour of its basin stability."""

import itertools
import math
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection

from syncstudy.graphs.network import Network
from syncstudy.report.analysis.designs import Designs
from syncstudy.report.analysis.formatting import number, percent
from syncstudy.report.analysis.kicks import Trial, kick_text
from syncstudy.report.analysis.maps import map_of
from syncstudy.report.figures.abridge import shortened
from syncstudy.report.figures.canvas import (
    MAX_VECTOR_OBJECTS,
    Picture,
    Style,
    new_figure,
    to_picture,
)
from syncstudy.report.figures.drawing import draw_edges, name_nodes
from syncstudy.report.figures.layout import node_positions

#: More figures than this would crowd the page, and more panels a figure.
_MAX_FIGURES = 3
_MAX_PANELS = 4
#: The colours span whole tenths, and at least one.
_SCALE_STEP = 0.1
_PANEL_WIDTH = 5.2


def kick_figures(designs: Designs, trials: list[Trial]) -> list[Picture]:
    """One for each set of conditions, with a panel for each graph."""
    groups = [list(group) for _, group in itertools.groupby(trials, lambda each: each.conditions)]
    groups = [group for group in groups if any(trial.kicks for trial in group)]
    return [
        _figure(designs, group[:_MAX_PANELS], place)
        for place, group in enumerate(groups[:_MAX_FIGURES], 1)
    ]


def _figure(designs: Designs, trials: list[Trial], place: int) -> Picture:
    columns = min(len(trials), 2)
    rows = math.ceil(len(trials) / columns)
    size = {"width": _PANEL_WIDTH * columns + 1, "height": 0.8 * _PANEL_WIDTH * rows + 0.4}
    figure, grid = new_figure(rows, columns, **size)
    for panel in grid.flat:
        panel.set_axis_off()
    least = np.nanmin([1 - _SCALE_STEP, *(x for t in trials for x in t.by_node["basin_stability"])])
    lowest_colour = _SCALE_STEP * math.floor(least / _SCALE_STEP)

    drawings = []
    for panel, trial in zip(grid.flat, trials, strict=False):
        network = replace(designs.network(trial.graph["graph"]), labels=trial.labels)
        points = _points(designs, trial, panel)
        nodes = _draw(panel, trial, network, points, lowest_colour)
        drawings.append((panel, network, points, trial.weakest))
    figure.colorbar(nodes, ax=grid.ravel().tolist(), label="basin stability", shrink=0.8 / rows)

    # Whether two names overlap depends on the size of the panels, so the layout comes first.
    figure.draw_without_rendering()
    for drawing in drawings:
        name_nodes(*drawing)
    caption = (
        f"The share of kicks to each node after which the network locks again, at "
        f"{trials[0].conditions_text}. Kicks are {kick_text(trials[0])}. The weakest nodes have "
        "bold names, and a white node has no value."
    )
    return to_picture(figure, f"basin-stability-{place}", caption)


def _points(designs: Designs, trial: Trial, panel: Axes) -> np.ndarray:
    """The user's map, or else a layout. A refinement of a user's network keeps that one's."""
    graph = trial.graph
    points = map_of(designs.tree, graph)
    if points is not None:
        panel.set_aspect("equal", adjustable="datalim")
        return points
    is_from_file = graph["start"] == "file" and graph["parent"] >= 0
    return node_positions(designs.network(graph["parent" if is_from_file else "graph"]))


def _draw(
    panel: Axes, trial: Trial, network: Network, points: np.ndarray, lowest_colour: float
) -> PathCollection:
    draw_edges(panel, network, points)
    stability = trial.by_node["basin_stability"]
    style: Style = {
        "s": float(np.clip(4000 / network.n, 3, 130)),
        "zorder": 3,
        "rasterized": network.n > MAX_VECTOR_OBJECTS,
    }
    x, y = points.T
    panel.scatter(x, y, color="white", edgecolors="#333333", linewidths=0.8, **style)
    nodes = panel.scatter(x, y, c=stability, vmin=lowest_colour, vmax=1, linewidths=0, **style)
    panel.margins(0.1)

    result = f"no locked state: σ_c = {number(trial.row['critical_coupling'])}"
    if trial.kicks:
        result = f"{percent(trial.share_returned)} of kicks return"
    panel.set_title(f"{shortened(trial.name, 64)}\n{result}")
    return nodes
