"""A drawing of a user's network, with the links to add and to remove."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from syncstudy.graphs.network import Network
from syncstudy.report.analysis.improvements import Change, Improvement, Link
from syncstudy.report.figures.abridge import shortened
from syncstudy.report.figures.canvas import (
    IMPROVED_COLOUR,
    MAX_VECTOR_OBJECTS,
    Picture,
    Style,
    new_figure,
    to_picture,
)
from syncstudy.report.figures.drawing import EDGE_STYLE, draw_edges, name_nodes, thinning
from syncstudy.report.figures.layout import node_positions

_TO_ADD: Style = {"color": IMPROVED_COLOUR, "linewidth": 2.4}
_TO_REMOVE: Style = {"color": "#0072B2", "linewidth": 1.2, "linestyle": "--"}

#: If the changed links have more ends than this, their names would cover the drawing.
_MAX_NAMED_ENDS = 30


def changes_figure(improvement: Improvement, changes: list[Change]) -> Picture:
    """A panel for each refinement. The nodes have the same positions in all of them."""
    network = improvement.network
    is_map = improvement.positions is not None
    points = node_positions(network) if improvement.positions is None else improvement.positions
    columns = min(len(changes), 2)
    rows = math.ceil(len(changes) / columns)
    panel_width = 8.5 if len(changes) == 1 else 5.5
    figure, grid = new_figure(
        rows, columns, width=panel_width * columns, height=0.65 * panel_width * rows + 0.4
    )
    for panel in grid.flat:
        panel.set_axis_off()

    for panel, change in zip(grid.flat, changes, strict=False):
        _draw_links(panel, network, points, change)
        _draw_nodes(panel, network, points, change)
        panel.margins(0.1)
        if is_map:
            panel.set_aspect("equal", adjustable="datalim")
        if len(changes) > 1:
            panel.set_title(f"Graph {change.refined['graph']}, for {change.title}")
    entries = _legend_entries(changes)
    figure.legend(handles=entries, loc="outside lower center", ncols=len(entries))

    # Whether two names overlap depends on the size of the panels, so the layout comes first.
    figure.draw_without_rendering()
    for panel, change in zip(grid.flat, changes, strict=False):
        ends = [] if _has_too_many_ends(change) else _ends(change.added + change.removed)
        name_nodes(panel, network, points, ends)

    name = f"changes-graph{improvement.original['graph']}"
    return to_picture(figure, name, _caption(improvement, changes))


def _legend_entries(changes: list[Change]) -> list[Line2D]:
    styles = {"existing link": EDGE_STYLE, "to add": _TO_ADD}
    if any(change.removed for change in changes):
        styles["to remove"] = _TO_REMOVE
    return [Line2D([], [], label=label, **style) for label, style in styles.items()]


def _caption(improvement: Improvement, changes: list[Change]) -> str:
    caption = f"{shortened(improvement.original['name'])}, with the links to change. "
    if improvement.positions is None:
        caption += "Nodes are placed by the wiring alone, so the drawing is no map."
    else:
        caption += "Nodes are at the positions that you gave."
    if improvement.network.weighted:
        caption += " Heavier existing links are drawn wider."
    if any(_has_too_many_ends(change) for change in changes):
        caption += " Too many links change to name their ends here; the table of links does."
    return caption


def _ends(links: list[Link]) -> list[int]:
    return sorted({end for link in links for end in (link.first, link.second)})


def _has_too_many_ends(change: Change) -> bool:
    return len(_ends(change.added + change.removed)) > _MAX_NAMED_ENDS


def _draw_links(panel: Axes, network: Network, points: np.ndarray, change: Change) -> None:
    draw_edges(panel, network, points)
    is_large = len(network.edges) > MAX_VECTOR_OBJECTS
    for links, style in ((change.removed, _TO_REMOVE), (change.added, _TO_ADD)):
        if _has_too_many_ends(change):
            style = style | {"linewidth": 0.7 * thinning(network)}
        segments = [points[[link.first, link.second]] for link in links]
        panel.add_collection(LineCollection(segments, zorder=2, rasterized=is_large, **style))


def _draw_nodes(panel: Axes, network: Network, points: np.ndarray, change: Change) -> None:
    x, y = points.T
    is_large = len(network.edges) > MAX_VECTOR_OBJECTS
    node_area = float(np.clip(700 / network.n, 0.6, 22))
    panel.scatter(x, y, s=node_area, color="#333333", linewidths=0, zorder=3, rasterized=is_large)
    if not _has_too_many_ends(change):
        ends = _ends(change.added)
        panel.scatter(x[ends], y[ends], s=45, color=_TO_ADD["color"], zorder=4)
