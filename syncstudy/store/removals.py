"""The tables `critical` and `outages`: a row for each link or node of a graph, the worst first."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from syncstudy.store import columns
from syncstudy.store.columns import Types
from syncstudy.store.journal import Journal, Json, Record, canonical

#: `node` and `other` are the ends of a link. In the row of a vital node, `other` is −1.
_REMOVED: Types = {"rank": int, "node": int, "other": int}


def critical_table(
    journal: Journal, records: Iterable[Record], first_row: dict[str, int]
) -> xr.Dataset:
    """`first_row` gives each graph's index in `graphs`."""
    rows = [columns.row_of(record) for record in records]
    measures: Types = {"cut_off": int, "spectral_ratio": float}
    return _joined(journal, rows, first_row, "removal", {"max_ratio": float}, measures)


def outages_table(
    journal: Journal, records: Iterable[Record], first_row: dict[str, int]
) -> xr.Dataset:
    """`frequencies` is JSON, as among a graph's settings. `intact` is σ_c with no edge lost."""
    rows: list[Json] = [
        {**columns.row_of(record), "frequencies": canonical(record.inputs["frequencies"])}
        for record in records
    ]
    shared: Types = {"frequencies": str, "seed": int, "intact": float}
    measures: Types = {"critical_coupling": float, "estimate": bool}
    return _joined(journal, rows, first_row, "outage", shared, measures)


def _joined(
    journal: Journal,
    rankings: list[Json],
    first_row: dict[str, int],
    dimension: str,
    shared: Types,
    measures: Types,
) -> xr.Dataset:
    """The rankings end to end. Each has one value of the `shared` columns for all its rows."""
    known = [
        {**row, "graph": first_row[row["graph"]]} for row in rankings if row["graph"] in first_row
    ]
    types: Types = {"graph": int, **shared, "key": str}
    table = columns.collect(known, types, sort_by=types)
    arrays = [journal.arrays(key) for key in table.pop("key")]
    lengths = np.array([len(each["rank"]) for each in arrays], int)
    columns.take_rows(table, np.repeat(np.arange(len(arrays)), lengths))

    # An empty first piece gives each column its type, also if there is no ranking.
    for name, column_type in {**_REMOVED, **measures}.items():
        table[name] = np.concatenate([np.empty(0, column_type), *(each[name] for each in arrays)])
    return xr.Dataset(columns.variables_of(dimension, table, table))
