"""A drawing of a user's network, with the links to add and to remove."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox, BboxBase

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
from syncstudy.report.figures.layout import node_positions

_EXISTING: Style = {"color": "#999999", "linewidth": 0.9}
_TO_ADD: Style = {"color": IMPROVED_COLOUR, "linewidth": 2.4}
_TO_REMOVE: Style = {"color": "#0072B2", "linewidth": 1.2, "linestyle": "--"}
_NAME_OF_AN_END: Style = {
    "fontsize": 10,
    "fontweight": "bold",
    "bbox": {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1},
    "zorder": 5,
}
_OTHER_NAME: Style = {"fontsize": 7, "color": "#555555"}

#: If the changed links have more ends than this, their names would cover the drawing.
_MAX_NAMED_ENDS = 30
#: A network with up to so many nodes has room for the names of all the others too.
_MAX_NAMED_NODES = 40
#: With more edges than this, the lines get thinner, so that the drawing does not turn grey.
_EDGES_AT_FULL_WIDTH = 150
#: Where the name of an end may stand, as (x, y) in points from its node. The nearest come first.
_NAME_OFFSETS = np.array(
    [
        (radius * np.cos(angle), radius * np.sin(angle))
        for radius in (9, 22, 38)
        for angle in np.radians([90, 270, 0, 180, 45, 135, 225, 315])
    ]
)
#: The other names are smaller, and stand closer to their nodes.
_OTHER_NAME_OFFSETS = 0.6 * _NAME_OFFSETS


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
        _name_nodes(panel, network, points, change)

    name = f"changes-graph{improvement.original['graph']}"
    return to_picture(figure, name, _caption(improvement, changes))


def _legend_entries(changes: list[Change]) -> list[Line2D]:
    styles = {"existing link": _EXISTING, "to add": _TO_ADD}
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
    edge_count = len(network.edges)
    is_large = edge_count > MAX_VECTOR_OBJECTS
    thinning = float(np.clip(np.sqrt(_EDGES_AT_FULL_WIDTH / max(edge_count, 1)), 0.2, 1))

    widths = np.full(edge_count, _EXISTING["linewidth"])
    if network.weighted:
        widths *= np.sqrt(network.weights / np.median(network.weights)).clip(0.3, 3)
    existing = LineCollection(
        list(points[network.edges]),
        colors=_EXISTING["color"],
        linewidths=thinning * widths,
        rasterized=is_large,
    )
    panel.add_collection(existing)

    for links, style in ((change.removed, _TO_REMOVE), (change.added, _TO_ADD)):
        if _has_too_many_ends(change):
            style = style | {"linewidth": 0.7 * thinning}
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


def _name_nodes(panel: Axes, network: Network, points: np.ndarray, change: Change) -> None:
    """The ends of the changed links are named first, so that they get the nearest places."""
    ends = [] if _has_too_many_ends(change) else _ends(change.added + change.removed)
    names = [(node, _NAME_OF_AN_END, _NAME_OFFSETS) for node in ends]
    if network.n <= _MAX_NAMED_NODES:
        others = [node for node in range(network.n) if node not in ends]
        names += [(node, _OTHER_NAME, _OTHER_NAME_OFFSETS) for node in others]

    taken: list[Bbox] = []
    for node, style, offsets in names:
        text = shortened(str(network.labels[node]), 32)
        name = panel.annotate(text, points[node], (0, 0), textcoords="offset points", **style)
        name.set_in_layout(False)
        taken.append(_move_to_free_place(name, offsets, taken, panel.figure.bbox))


def _move_to_free_place(
    name: Annotation, offsets: np.ndarray, taken: list[Bbox], figure_box: BboxBase
) -> Bbox:
    """Move the name to the first offset at which it covers no other, and return its box there.

    If there is no such place within the figure's width, it stays at the last offset.
    """
    for x, y in offsets:
        name.xyann = (x, y)
        # The text extends away from its node.
        name.set_horizontalalignment("left" if x > 1 else "right" if x < -1 else "center")
        name.set_verticalalignment("bottom" if y > 1 else "top" if y < -1 else "center")
        box = name.get_window_extent().padded(2)
        is_inside = figure_box.containsx(box.x0) and figure_box.containsx(box.x1)
        if is_inside and not box.count_overlaps(taken):
            break
    return box
