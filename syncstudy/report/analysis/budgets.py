"""What each budget buys: the links, their cost and their gain."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from syncstudy.design.objectives.base import Objective
from syncstudy.report.analysis.designs import (
    Designs,
    bound_of,
    merit_of,
    objective_of,
    problem_of,
    settings_of,
)
from syncstudy.report.analysis.formatting import amount, link_name, number
from syncstudy.report.analysis.frames import Row, rows_of
from syncstudy.report.analysis.table import Table, plain, plain_columns, rounded


class Purchase(NamedTuple):
    """The best `graph` that is known within the `budget`. A smaller budget may have found it.

    `links` are the names of its new links, and `bound` holds for this budget.
    """

    budget: float
    graph: Row
    links: list[str]
    bound: float
    optimal: bool


class Curve(NamedTuple):
    """The designs from one start for one objective, by ascending budget."""

    objective: type[Objective]
    start: str
    purchases: list[Purchase]


def find_curves(designs: Designs) -> list[Curve]:
    graphs = designs.graphs
    alike: dict[Hashable, list[Row]] = {}
    for graph in rows_of(graphs[graphs.cost.notna()]):
        alike.setdefault(problem_of(graph), []).append(graph)
    return [_curve(designs, each) for each in alike.values()]


def _curve(designs: Designs, graphs: list[Row]) -> Curve:
    objective = objective_of(graphs[0])
    purchases: list[Purchase] = []
    for budget in sorted({settings_of(graph)["budget"] for graph in graphs}):
        own = [graph for graph in graphs if settings_of(graph)["budget"] == budget]
        affordable = [each.graph for each in purchases] + own
        best = min(affordable, key=lambda graph: (merit_of(graph), graph["cost"]))
        bounds = pd.Series([bound_of(graph) for graph in own])
        bound = bounds.min() if objective.maximised else bounds.max()
        is_optimal = any(graph["optimal"] for graph in own)
        purchases.append(Purchase(budget, best, _link_names(designs, best), bound, is_optimal))

    start = graphs[0]["name"] or f"N = {graphs[0]['n']}, seed {graphs[0]['seed']}"
    return Curve(objective, start, purchases)


def _link_names(designs: Designs, graph: Row) -> list[str]:
    network = designs.network(graph["graph"])
    links = network.edges[~np.isnan(designs.edge_costs(graph["graph"]))]
    return [link_name(first, second) for first, second in network.labels_of(links)]


def budgets_table(curves: list[Curve]) -> Table:
    rows = [_row(curve, purchase) for curve in curves for purchase in curve.purchases]
    columns = {
        **plain_columns(["start", "measure", "budget"]),
        "spent": lambda row: amount(row["cost"]),
        "graph": plain("graph"),
        "before": rounded("start_score", 4),
        "after": rounded("score", 4),
        "best possible": _best_possible_text,
        "links": lambda row: row["links"] or "none",
    }
    note = (
        "The best possible is a proven bound for the same budget. Money is left unspent where no "
        "affordable link was found to help."
    )
    return Table("budgets", "What each budget buys", note, pd.DataFrame(rows), columns)


def _row(curve: Curve, purchase: Purchase) -> Row:
    return {
        "start": curve.start,
        "measure": curve.objective.title,
        "budget": purchase.budget,
        **{name: purchase.graph[name] for name in ("cost", "graph", "start_score", "score")},
        "bound": purchase.bound,
        "optimal": purchase.optimal,
        "links": ", ".join(purchase.links),
    }


def _best_possible_text(row: Row) -> str:
    return "this one" if row["optimal"] else number(row["bound"], 4)
