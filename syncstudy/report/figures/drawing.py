"""What drawings of a network share: its edges, and names that do not cover each other."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox, BboxBase

from syncstudy.graphs.network import Network
from syncstudy.report.figures.abridge import shortened
from syncstudy.report.figures.canvas import MAX_VECTOR_OBJECTS, Style

EDGE_STYLE: Style = {"color": "#999999", "linewidth": 0.9}
_BOLD_NAME: Style = {
    "fontsize": 10,
    "fontweight": "bold",
    "bbox": {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1},
    "zorder": 5,
}
_OTHER_NAME: Style = {"fontsize": 7, "color": "#555555"}

#: A network with up to so many nodes has room for the names of all the others too.
_MAX_NAMED_NODES = 40
#: With more edges than this, the lines get thinner, so that the drawing does not turn grey.
_EDGES_AT_FULL_WIDTH = 150
#: Where a bold name may stand, as (x, y) in points from its node. The nearest come first.
_NAME_OFFSETS = np.array(
    [
        (radius * np.cos(angle), radius * np.sin(angle))
        for radius in (9, 22, 38)
        for angle in np.radians([90, 270, 0, 180, 45, 135, 225, 315])
    ]
)
#: The other names are smaller, and stand closer to their nodes.
_OTHER_NAME_OFFSETS = 0.6 * _NAME_OFFSETS


def thinning(network: Network) -> float:
    """The factor on the width of its lines."""
    return float(np.clip(np.sqrt(_EDGES_AT_FULL_WIDTH / max(len(network.edges), 1)), 0.2, 1))


def draw_edges(panel: Axes, network: Network, points: np.ndarray) -> None:
    """Heavier edges are wider."""
    widths = np.full(len(network.edges), EDGE_STYLE["linewidth"] * thinning(network))
    if network.weighted:
        widths *= np.sqrt(network.weights / np.median(network.weights)).clip(0.3, 3)
    edges = LineCollection(
        list(points[network.edges]),
        colors=EDGE_STYLE["color"],
        linewidths=widths,
        rasterized=len(network.edges) > MAX_VECTOR_OBJECTS,
    )
    panel.add_collection(edges)


def name_nodes(panel: Axes, network: Network, points: np.ndarray, bold: list[int]) -> None:
    """The `bold` nodes are named first, so that they get the nearest places."""
    names = [(node, _BOLD_NAME, _NAME_OFFSETS) for node in bold]
    if network.n <= _MAX_NAMED_NODES:
        others = [node for node in range(network.n) if node not in bold]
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
