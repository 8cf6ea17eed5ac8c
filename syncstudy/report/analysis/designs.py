"""The graphs of a store, each counted once, and the best for each size, edges and method."""

import json
from collections.abc import Hashable
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from syncstudy.design.objectives import objective_named
from syncstudy.design.objectives.base import Objective
from syncstudy.graphs.network import Network
from syncstudy.report.analysis.formatting import as_typed
from syncstudy.report.analysis.frames import (
    Row,
    assignments,
    differing_settings,
    read_frame,
    rows_of,
)
from syncstudy.report.analysis.methods import method_named, method_of, method_order
from syncstudy.report.analysis.table import Table, plain_columns
from syncstudy.stages.graph import merit

#: Graphs that agree in these columns compete for one place among the best. Under a budget of money,
#: `matched_edges` is the start's number of edges, since the result's may differ from seed to seed.
_COMPETITION = ["n", "matched_edges", "method_order", "label"]
_SCORE_DIGITS = 7


class Designs:
    """The store's table `graphs`, prepared for comparisons.

    Attributes:
        rows: The table, which has a row for each graph and ensemble setting. The added column
            `label` tells apart the ways in which the graphs were made, and `method_order` sorts
            those ways.
        graphs: The first of those rows for each graph.
    """

    def __init__(self, tree: xr.DataTree) -> None:
        self.tree = tree
        rows = read_frame(tree, "graphs")
        records = rows_of(rows)
        rows["label"] = pd.Series([_label(graph) for graph in records], dtype=object)
        rows["method_order"] = [method_order(graph) for graph in records]
        rows["matched_edges"] = [
            settings_of(each).get("start_edges", each["edges"]) for each in records
        ]
        _add_settings_to_labels(rows)
        self.rows = rows
        self.graphs = rows.drop_duplicates("key")

    @cached_property
    def best(self) -> pd.DataFrame:
        """The best graph for each size, number of edges and label.

        The measure is Q_L, or the objective that a graph was refined for, and never a simulation.
        The added columns `candidates`, `median_ratio` and `mixes_revisions` describe all the
        graphs that it competed with.
        """
        graphs = self.graphs
        # A user's own network is shown even if it is disconnected.
        usable = graphs[(graphs.status == "ok") | (graphs.method == "file")]
        competitors = usable.groupby(_COMPETITION)
        candidates = usable.assign(
            merit=list(map(merit, usable.objective, usable.score, usable.spectral_ratio)),
            not_simulated=usable.ensemble == "",
            candidates=competitors.spectral_ratio.transform("size"),
            median_ratio=competitors.spectral_ratio.transform("median"),
            mixes_revisions=competitors.revision.transform("nunique") > 1,
        )
        # Among equal graphs, one that was simulated has more to show.
        ranked = candidates.sort_values([*_COMPETITION, "merit", "not_simulated", "key"])
        return ranked.drop_duplicates(_COMPETITION)

    @cached_property
    def first_row(self) -> dict[str, int]:
        """The number of each graph's first row, by its key. Other groups refer to that row."""
        return dict(zip(self.graphs.key, self.graphs.graph, strict=True))

    @cached_property
    def unusable(self) -> Table:
        unusable = self.graphs[self.graphs.status != "ok"]
        groups = unusable.groupby(["n", "budget", "label", "status"])
        data = groups.agg(graphs=("key", "size"), example=("message", "first")).reset_index()
        data = data.rename(columns={"label": "method"})
        data["budget"] = data.budget.where(data.budget >= 0)  # the store has −1 for no budget

        title = "Disconnected and unsuccessful graphs"
        note = "Pooled over all cases and seeds."
        return Table("unusable-graphs", title, note, data, plain_columns(data.columns))

    def network(self, graph: int) -> Network:
        """The graph in that row, with its weights and the labels of its nodes."""
        table = self.tree["graphs"].to_dataset()
        row = self.rows.iloc[graph]
        edges = table["edge_list"][graph, : row.edges].values
        weights = table["edge_weight"][graph, : row.edges].values
        labels = node_labels(table, graph)
        return Network.from_edges(int(row.n), edges, weights, labels, directed=bool(row.directed))

    def edge_costs(self, graph: int) -> np.ndarray:
        """(E,), what each edge of that row's network cost, or NaN if it was not bought."""
        edges = self.rows.edges.iloc[graph]
        if "edge_cost" not in self.tree["graphs"]:
            return np.full(edges, np.nan)
        return np.asarray(self.tree["graphs"].to_dataset()["edge_cost"][graph, :edges].values)

    def name_of_frequencies(self, setting: str) -> str:
        """The name of their file, or else their distribution, from that setting as JSON."""
        source = json.loads(setting)
        if isinstance(source, dict):
            return assignments(source, source)
        return self._file_names.get(source, source)

    @cached_property
    def _file_names(self) -> dict[str, str]:
        data = read_frame(self.tree, "data", ["key", "name"])
        return dict(zip(data.key, data.name, strict=True))


def settings_of(graph: Row) -> Row:
    settings: Row = json.loads(graph["settings"])
    return settings


def objective_of(graph: Row) -> type[Objective]:
    """Of a refined graph."""
    return objective_named(graph["objective"], "n_minus_1" in settings_of(graph))


def problem_of(graph: Row) -> Hashable:
    """Equal for refinements that differ only in their budget, or in the course of their search."""
    settings = settings_of(graph)
    settings.pop("budget", None)
    seed = -1 if graph["start"] == "file" else graph["seed"]  # else it draws the start, or ω
    return graph["n"], graph["parent"], seed, graph["objective"], json.dumps(settings)


def merit_of(graph: Row) -> float:
    """Lower is better. Scores that agree to the precision of σ_c count as equal."""
    value = merit(graph["objective"], graph["score"], graph["spectral_ratio"])
    return float(f"{value:.{_SCORE_DIGITS}g}")


def bound_of(graph: Row) -> float:
    """What no graph beats in the objective of this one, or NaN. The store has a column for each."""
    column = "lambda_2_bound" if graph["objective"] == "algebraic_connectivity" else "bound"
    return float(graph[column])


def file_digest(graph: Row) -> str:
    """The digest of the user's graph that this one is, or was refined from."""
    return str(settings_of(graph).get("file", ""))


def identity_fields(graph: Row) -> Row:
    """The fields by which a table names a graph."""
    return {
        "n": graph["n"],
        "edges": graph["edges"],
        "method": graph["label"],
        "graph": graph["graph"],
    }


def name_in_prose(graph: Row) -> str:
    """A user's own graph goes by its file's name, and any other by its number and method."""
    if graph["method"] == "file":
        return str(graph["name"])
    return f"graph {graph['graph']} ({graph['label']})"


def index_or_none(index: int) -> int | None:
    """The store has −1 where a case or a seed does not apply. A table leaves the cell empty."""
    return index if index >= 0 else None


def node_labels(table: xr.Dataset, row: int) -> list[Hashable] | None:
    """The labels in a row of `graphs` or `solves`, or None if its nodes are only numbered."""
    (text,) = table["node_labels"][row : row + 1].values
    labels: list[Hashable] | None = json.loads(text or "null")
    return labels


def _label(graph: Row) -> str:
    """How the graph was made, such as "refined for Q_L from file grid.m, weighted"."""
    settings = settings_of(graph)
    label = method_of(graph).title
    if "n_minus_1" in settings:
        label = f"refined for {objective_of(graph).title}"
    if graph["method"] == "tree_expander":
        matching = settings.get("matching", "").replace("_", " ")
        label += f", {matching}"
    if graph["start"] not in ("", "algorithm1"):
        label += f" from {method_named(graph['start']).title}"
    label = f"{label} {graph['name']}".strip()

    if graph["method"] == "refined" and "budget" in settings:
        label += f", budget {as_typed(settings['budget'])}"
    if graph["directed"]:
        label += ", directed"
    if "weights" in settings:
        label += ", weights shuffled"
    elif graph["weighted"] and graph["method"] != "allocated":
        label += ", weighted"
    return label


def _add_settings_to_labels(rows: pd.DataFrame) -> None:
    """Where graphs with one label differ in their settings, add those settings to the label."""
    for label, alike in list(rows.groupby("label")):
        differing = differing_settings(_settings_worth_showing(alike))
        if differing.columns.empty:
            continue
        texts = [assignments(row, differing.columns) for row in rows_of(differing)]
        rows.loc[alike.index, "label"] = [f"{label} ({text})" if text else label for text in texts]


def _settings_worth_showing(alike: pd.DataFrame) -> list[str]:
    """The settings of graphs with one label, as JSON.

    A baseline with shuffled weights has their digest among its settings. The digest is left out
    if the size and the budget already say whose weights those are.
    """
    settings = [json.loads(text) for text in alike.settings]
    digests = alike.assign(weights=[setting.get("weights", "") for setting in settings])
    if digests.groupby(["n", "budget"]).weights.nunique().max() == 1:
        for setting in settings:
            setting.pop("weights", None)
    return [json.dumps(setting) for setting in settings]
