"""The tables of a store, built from its journal. The larger ones have a module each.

Rows are sorted by their inputs, so the tables do not depend on the order in which results arrived.
A task that crashed appears under `errors` alone, and one that has not run appears nowhere.
"""

import itertools
import json
from collections.abc import Callable, Iterable, Iterator

import xarray as xr

from syncstudy.store import columns
from syncstudy.store.graphs import first_rows, graph_rows, graphs_table
from syncstudy.store.journal import Journal, Json, Record, canonical
from syncstudy.store.kicks import kicks_table
from syncstudy.store.location import FORMAT
from syncstudy.store.removals import critical_table, outages_table
from syncstudy.store.revisions import superseded
from syncstudy.store.robustness import robustness_table
from syncstudy.store.series import SeriesIndex
from syncstudy.store.solves import case_rows, solves_table

#: The kinds of result that have a table designed for them. `errors` lists them in this order.
KINDS = ("solve", "graph", "simulation", "coupling", "ranking", "outage", "kick")
#: The kinds of record that describe a study, and are not the results of its tasks.
_NOT_RESULTS = ("data", "run")


def build_tree(journal: Journal) -> xr.DataTree:
    """All tables. Superseded results stand in tables of the same form, under `superseded`."""
    old_keys = superseded(journal)
    tables = {"/": xr.Dataset(attrs={"syncstudy_format": FORMAT})}

    current, crashed = _result_tables(journal, lambda key: key not in old_keys)
    tables |= current
    tables["errors"] = _errors_table(crashed)
    tables["data"] = _data_table(journal)
    tables["runs"] = _runs_table(journal)

    if old_keys:
        old, _ = _result_tables(journal, lambda key: key in old_keys)
        tables |= {f"superseded/{name}": table for name, table in old.items()}
    return xr.DataTree.from_dict(tables)


def _result_tables(
    journal: Journal, is_included: Callable[[str], bool]
) -> tuple[dict[str, xr.Dataset], Iterator[Record]]:
    """The tables of the records whose keys are included, and those of the records that crashed."""
    crashed_keys = []

    def finished(kind: str) -> Iterator[Record]:
        """Notes the crashes as it goes, which saves a second pass over the journal."""
        for record in journal.records(kind):
            if not is_included(record.key):
                continue
            if record.failed:
                crashed_keys.append(record.key)
            else:
                yield record

    cases = case_rows(finished("solve"))
    kicks = list(finished("kick"))
    series = SeriesIndex(itertools.chain(finished("simulation"), finished("coupling"), kicks))
    graphs = graph_rows(finished("graph"), cases, series)
    tables = {
        "solves": solves_table(journal, cases),
        "graphs": graphs_table(journal, graphs),
        "robustness": robustness_table(journal, graphs, series),
    }
    first_row = first_rows(graphs)
    tables["critical"] = critical_table(journal, finished("ranking"), first_row)
    if "outage" in journal.kinds():
        tables["outages"] = outages_table(journal, finished("outage"), first_row)
    if kicks:
        tables["kicks"] = kicks_table(journal, kicks, series, first_row)
    for kind in sorted(journal.kinds() - {*KINDS, *_NOT_RESULTS}):
        tables[f"{kind}s"] = _generic_table(kind, finished(kind), first_row)

    crashed = (journal[key] for key in crashed_keys)
    return tables, (record for record in crashed if not series.covers(record))


def _generic_table(kind: str, records: Iterable[Record], first_row: dict[str, int]) -> xr.Dataset:
    """For a kind with no table designed for it: a column for each scalar input and value."""
    rows = []
    for record in records:
        row = {**record.inputs, **record.values, "key": record.key}
        if "graph" in row:
            if row["graph"] not in first_row:
                continue
            row["graph"] = first_row[row["graph"]]
        rows.append(row)

    types = {
        name: type(value)
        for row in rows
        for name, value in row.items()
        if isinstance(value, bool | int | float | str)
    }
    table = columns.collect(rows, types, sort_by=types)
    return xr.Dataset(columns.variables_of(kind, table, types))


def _errors_table(records: Iterable[Record]) -> xr.Dataset:
    """The tasks that crashed, hung or ran out of memory."""

    def row_of(record: Record) -> Json:
        return {
            "kind": record.kind,
            "key": record.key,
            "cause": record.values["error"],
            "message": record.values["message"],
            "inputs": canonical(record.inputs),
            "position": KINDS.index(record.kind) if record.kind in KINDS else len(KINDS),
        }

    texts = dict.fromkeys(("kind", "key", "cause", "message", "inputs"), str)
    types = {**texts, "position": int}
    table = columns.collect(map(row_of, records), types, sort_by=["position", "key"])
    return xr.Dataset(columns.variables_of("error", table, texts))


def _data_table(journal: Journal) -> xr.Dataset:
    """What was read from the user's files, other than graphs."""
    texts = dict.fromkeys(("key", "role", "name", "text", "node_labels"), str)
    rows = map(columns.row_of, journal.records("data"))
    table = columns.collect(rows, {**texts, "size": int}, sort_by=["role", "key"])

    shape = (columns.largest(table["size"]),)
    read_content = columns.array_reader(journal, table, "content")
    content = columns.stack(len(table["key"]), shape, float, read_content)
    variables = columns.variables_of("item", table, texts)
    variables["content"] = (("item", "entry"), content)
    return xr.Dataset(variables)


def _runs_table(journal: Journal) -> xr.Dataset:
    """Each run of a study into the store. The column `cautions` holds the run's warnings."""
    rows = [
        {**row, "config": json.dumps(row["config"]), "versions": json.dumps(row["versions"])}
        for row in map(columns.row_of, journal.records("run"))
    ]
    rows.sort(key=lambda row: (row["started"], row["key"]))
    texts = ("started", "ended", "state", "failures", "cautions", "config", "versions")
    types = {**dict.fromkeys(texts, str), "wall_time": float, "tasks": int}
    return xr.Dataset(columns.variables_of("run", columns.collect(rows, types), types))
