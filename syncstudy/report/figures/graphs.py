"""Drawings of the best graphs, each above the histogram of its degrees."""

import math
import textwrap
from collections.abc import Collection
from typing import get_args

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from syncstudy.config.schema import Family
from syncstudy.graphs.network import Network
from syncstudy.report.analysis.designs import Designs
from syncstudy.report.analysis.formatting import number
from syncstudy.report.analysis.frames import Row, rows_of
from syncstudy.report.analysis.maps import map_of
from syncstudy.report.analysis.methods import method_of
from syncstudy.report.figures.abridge import shortened
from syncstudy.report.figures.canvas import MAX_VECTOR_OBJECTS, Picture, new_figure, to_picture
from syncstudy.report.figures.layout import node_positions

#: Three rows of four drawings fill a page.
_MAX_GRAPHS = 12
_MAX_COLUMNS = 4
#: With more nodes than this, their names would cover a drawing.
_MAX_NAMED_NODES = 35
#: Half the side of a panel, as a share of the graph's extent. The part above 0.5 is the margin.
_HALF_SIDE = 0.58


def graphs_figure(designs: Designs, n: int, drawn_elsewhere: Collection[str]) -> Picture | None:
    """The best graphs with `n` nodes, except those whose keys are in `drawn_elsewhere`."""
    best = designs.best[designs.best.n == n]
    remaining = best[~best.key.isin(drawn_elsewhere)]
    # Baselines are of no interest apart from the graphs that they are compared with.
    only_baselines_remain = len(remaining) < len(best) and _all_baselines(remaining)
    if remaining.empty or only_baselines_remain:
        return None

    graphs = _graphs_that_fit(remaining)
    networks = [designs.network(graph["graph"]) for graph in graphs]
    max_degree = max(int(network.degrees.max()) for network in networks)
    rows = math.ceil(len(graphs) / _MAX_COLUMNS)
    columns = math.ceil(len(graphs) / rows)
    figure, grid = new_figure(
        2 * rows, columns, width=0.1 + 2.9 * columns, height=4.1 * rows, height_ratios=[3, 1] * rows
    )
    drawings = grid[0::2].ravel()
    histograms = grid[1::2].ravel()

    for graph, network, drawing, histogram in zip(
        graphs, networks, drawings, histograms, strict=False
    ):
        colour = method_of(graph).colour
        _draw_graph(drawing, network, colour, map_of(designs.tree, graph))
        drawing.set_title(_title(graph))
        _draw_degrees(histogram, network, colour, max_degree)
    for unused in (*drawings[len(graphs) :], *histograms[len(graphs) :]):
        unused.set_visible(False)

    caption = f"The best graphs with {n:,} nodes, and their degrees."
    if len(graphs) < len(remaining):
        caption += f" It shows {len(graphs)} of {len(remaining):,}."
    return to_picture(figure, f"graphs-n{n}", caption)


def _all_baselines(graphs: pd.DataFrame) -> bool:
    return bool(graphs.method.isin(get_args(Family)).all())


def _graphs_that_fit(graphs: pd.DataFrame) -> list[Row]:
    """If there are too many, every method's lowest Q_L is chosen before any method's second."""
    rank_in_method = graphs.groupby("label").spectral_ratio.rank(method="first", na_option="bottom")
    priority = rank_in_method.rank(method="first")
    return rows_of(graphs[priority <= _MAX_GRAPHS])


def _title(graph: Row) -> str:
    label = textwrap.fill(shortened(graph["label"], 56), width=30)
    return f"{label}\n{graph['edges']} edges, Q_L = {number(graph['spectral_ratio'], 4)}"


def _draw_graph(panel: Axes, network: Network, colour: str, positions: np.ndarray | None) -> None:
    points = node_positions(network) if positions is None else positions
    is_large = len(network.edges) > MAX_VECTOR_OBJECTS
    edges = LineCollection(
        list(points[network.edges]),
        colors="#999999",
        linewidths=0.2 if is_large else 0.7,
        rasterized=is_large,
    )
    panel.add_collection(edges)

    x, y = points.T
    node_area = np.clip(900 / network.n, 0.6, 45)
    panel.scatter(x, y, s=node_area, color=colour, linewidths=0, zorder=2, rasterized=is_large)
    has_names = not isinstance(network.labels, range)
    if has_names and network.n <= _MAX_NAMED_NODES:
        _name_nodes(panel, network, points)

    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    half_side = _HALF_SIDE * np.ptp(points, axis=0).max() or 1
    panel.set_xlim(centre[0] - half_side, centre[0] + half_side)
    panel.set_ylim(centre[1] - half_side, centre[1] + half_side)
    if positions is not None:
        panel.set_aspect("equal")
    panel.set_axis_off()


def _name_nodes(panel: Axes, network: Network, points: np.ndarray) -> None:
    for label, point in zip(network.labels, points, strict=True):
        panel.annotate(
            shortened(str(label), 12),
            point,
            xytext=(0, 4),
            textcoords="offset points",
            ha="center",
            fontsize=6,
            in_layout=False,
        )


def _draw_degrees(panel: Axes, network: Network, colour: str, max_degree: int) -> None:
    degrees, counts = np.unique(network.degrees, return_counts=True)
    panel.bar(degrees, counts, color=colour, edgecolor=colour)
    panel.set(xlabel="degree", ylabel="nodes", xlim=(-0.7, max_degree + 0.7))
    panel.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    panel.yaxis.set_major_locator(MaxNLocator(3, integer=True))
