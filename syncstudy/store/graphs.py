"""The table `graphs`: a row for each graph, and for each ensemble that it was simulated under."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from syncstudy.store import columns
from syncstudy.store.columns import Columns, Types
from syncstudy.store.journal import Journal, Json, Record
from syncstudy.store.series import SeriesIndex

#: The inputs that say how a graph was made, in sorting order.
_AXES: Types = {
    "n": int,
    "budget": int,
    "method": str,
    "objective": str,
    "start": str,
    "settings": str,
    "case": int,
    "seed": int,
    "key": str,
}
#: The other variables that hold one value for each row.
_VALUES: Types = {
    "name": str,
    "parent": int,
    "status": str,
    "message": str,
    "edges": int,
    "weighted": bool,
    "directed": bool,
    "connected": bool,
    "spectral_ratio": float,
    "lambda_2": float,
    "lambda_max": float,
    "degree_min": int,
    "degree_max": int,
    "sparsity": float,
    "eta": float,
    "score": float,
    "start_score": float,
    "bound": float,
    "lambda_2_bound": float,
    "optimal": bool,
    "cost": float,
    "revision": int,
    "cpu_time": float,
    "ensemble": str,
    "node_labels": str,
}


def graph_rows(records: Iterable[Record], cases: Columns, series: SeriesIndex) -> Columns:
    """Where a record names its solve and its parent by key, the rows give their indices."""
    case_keys = pd.Index(cases["key"], dtype=object)

    def row_with_case(record: Record) -> Json:
        solve = record.inputs.get("solve")
        case = case_keys.get_loc(solve) if solve in case_keys else None
        return {**columns.row_of(record), "case": case}

    types = {**_AXES, **_VALUES, "parent": str, "has_omega": bool}
    rows = columns.collect(map(row_with_case, records), types, sort_by=_AXES)
    _repeat_for_each_ensemble(rows, series)
    # The rows have their final places only here.
    first_row = first_rows(rows)
    rows["parent"] = np.array([first_row.get(key, -1) for key in rows["parent"]], int)
    return rows


def _repeat_for_each_ensemble(rows: Columns, series: SeriesIndex) -> None:
    """A graph that was not simulated keeps one row, in which the ensemble is blank."""
    ensembles = [tuple(series.ensembles_of(key)) or ("",) for key in rows["key"]]
    repeats = np.fromiter(map(len, ensembles), int)
    columns.take_rows(rows, np.repeat(np.arange(len(ensembles)), repeats))
    rows["ensemble"] = np.array([name for of_graph in ensembles for name in of_graph], object)


def first_rows(rows: Columns) -> dict[str, int]:
    """By each graph's key, the index of its first row. Other tables refer to a graph by that."""
    first_row: dict[str, int] = {}
    for index, key in enumerate(rows["key"]):
        first_row.setdefault(key, index)
    return first_row


def graphs_table(journal: Journal, rows: Columns) -> xr.Dataset:
    keys = rows["key"]
    sizes = rows["n"]
    count = len(keys)
    nodes = columns.largest(sizes)
    edges = columns.largest(rows["edges"])

    def stacked(name: str, shape: tuple[int, ...], dtype: str) -> object:
        return columns.stack(count, shape, dtype, columns.array_reader(journal, rows, name))

    def degrees(index: int) -> np.ndarray:
        ends = journal.arrays(keys[index])["edge_list"].ravel()
        return np.bincount(ends, minlength=sizes[index])

    variables = columns.variables_of("graph", rows, [*_AXES, *_VALUES])
    variables["edge_list"] = (("graph", "edge", "end"), stacked("edge_list", (edges, 2), "i4"))
    variables["edge_weight"] = (("graph", "edge"), stacked("edge_weight", (edges,), "f8"))
    variables["degree"] = (("graph", "node"), columns.stack(count, (nodes,), "f4", degrees))
    if not np.isnan(rows["cost"]).all():
        variables["edge_cost"] = (("graph", "edge"), stacked("edge_cost", (edges,), "f8"))
    if rows["has_omega"].any():
        variables["omega"] = (("graph", "node"), stacked("omega", (nodes,), "f8"))
    return xr.Dataset(variables, {"graph": np.arange(count)})
