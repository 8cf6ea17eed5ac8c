"""Files with one number for each node, such as frequencies or initial phases."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from syncstudy.errors import InputError
from syncstudy.files.arrays import Variables, choose, find_labels, read_variables
from syncstudy.files.formats import load
from syncstudy.files.labels import clean
from syncstudy.files.limits import check_size
from syncstudy.files.options import FilePath, Options, naming, quote, some
from syncstudy.files.table import find_column, split_table
from syncstudy.files.vector_table import Vector, from_table, settle_commas
from syncstudy.files.workbook import read_sheet

__all__ = ["Vector", "match", "read_vector"]

_CELLS = ("format", "column", "label", "header", "skip_rows", "decimal")
_APPLIES = {
    "table": (*_CELLS, "comments", "encoding", "separator"),
    "xlsx": (*_CELLS, "sheet"),
    **dict.fromkeys(("mat", "npy", "npz"), ("format", "column", "label", "variable")),
}


def read_vector(
    path: FilePath,
    *,
    column: str | int | None = None,
    label: str | int | None = None,
    format: str | None = None,
    variable: str | None = None,
    sheet: str | int | None = None,
    header: bool | None = None,
    comments: bool | None = None,
    skip_rows: int = 0,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> Vector:
    """Read a column or a row of a table or a workbook, or a vector from npy, npz or mat.

    `column` holds the values and `label` the nodes' labels, each by name or by number from 1;
    label=False matches by position. The other options are those of read_graph.
    """
    options = Options(**{name: value for name, value in locals().items() if name != "path"})
    notes: list[str] = []
    with naming(path):
        kind, data, text = load(path, options, notes)
        if kind not in _APPLIES:
            raise InputError(f"values are not read from {kind}; use a table, xlsx, npy, npz or mat")
        options.refuse_others(f"the format {kind}", _APPLIES[kind])
        if kind == "table":
            check_size(text.count("\n"), "lines")
            options = settle_commas(text, options)
            vector = from_table(split_table(text, options, notes), options)
        elif kind == "xlsx":
            vector = from_table(read_sheet(data, options, notes), options)
        else:
            vector = _from_arrays(read_variables(data, kind), options, notes)
        check_size(len(vector.values), "values")
    return replace(vector, notes=tuple(notes))


def match(
    vector: Vector,
    labels: Sequence[Hashable],
    name: str,
    *,
    dropped: Sequence[Hashable] = (),
    dropped_positions: Sequence[int] = (),
) -> np.ndarray:
    """The values in the order of `labels`: by label where the file has labels, else by position.

    Values for `dropped` nodes are ignored. To find them in a file without labels takes
    `dropped_positions`. read_graph records both.
    """
    nodes, gone = ([clean(str(node)) for node in group] for group in (labels, dropped))
    given, count = vector.labels, len(vector.values)
    if vector.numbered and not set(nodes) <= set(given or ()) <= {*nodes, *gone}:
        given = None
    if given is None:
        if count == len(nodes):
            return vector.values.copy()
        if len(dropped_positions) and count == len(nodes) + len(dropped_positions):
            return np.delete(vector.values, list(dropped_positions))
        cut = f" after largest_component dropped {len(gone):,}" if gone else ""
        raise InputError(
            f"{name}: the file has {count:,} values, but the graph has {len(nodes):,} nodes{cut}; "
            "give one value for each node, in the graph's order or with a column of labels"
        )
    for owner, names in (("file", given), ("graph", nodes)):
        if repeated := [label for label, times in Counter(names).items() if times > 1]:
            raise InputError(
                f"{name}: the {owner} repeats the labels {some(repeated)}; use each once"
            )
    place, known = {label: k for k, label in enumerate(given)}, {*nodes, *gone}
    faults = []
    if unknown := [label for label in given if label not in known]:
        faults.append(f"labels that are not nodes ({len(unknown):,}): {some(unknown)}")
    if absent := [node for node in nodes if node not in place]:
        faults.append(f"nodes with no value ({len(absent):,}): {some(absent)}")
    if faults:
        raise InputError(
            f"{name}: the file has {count:,} values and the graph {len(nodes):,} nodes; "
            f"{'; '.join(faults)}; spell the labels as the graph does, "
            "or match by position with label=False"
        )
    return vector.values[[place[node] for node in nodes]]


def _from_arrays(variables: Variables, options: Options, notes: list[str]) -> Vector:
    def fits(value: np.ndarray) -> bool:
        if options.column is not None:
            return value.ndim == 2 and value.size > 1
        return value.ndim > 0 and max(value.shape) == math.prod(value.shape) > 1

    name = choose(variables, options.variable, fits, "vectors")
    array = variables[name]
    check_size(max(array.shape, default=1), "values")
    if not isinstance(array, np.ndarray):
        check_size(math.prod(array.shape), "cells")
        array = array.toarray()
    if options.column is not None:
        array = array.reshape(-1, 1) if array.ndim < 2 else array
        array = array[:, find_column("column", options.column, [""] * array.shape[1])]
    if array.size != max(array.shape, default=1) or not array.size:
        raise InputError(
            f"{quote(name)} has the shape {array.shape}; use a vector, "
            "or choose a column with column=NUMBER, counting from 1"
        )
    values = array.astype(float).ravel()
    if not np.isfinite(values).all():
        raise InputError(
            f"value {np.isfinite(values).argmin() + 1} of {quote(name)}, counting from 1, "
            "is missing or infinite; give a number"
        )
    if len(variables) > 1:
        notes.append(f"Read the variable {quote(name)}.")
    others = {other: value for other, value in variables.items() if other != name}
    labels = find_labels(others, options.label, len(values), notes)
    return Vector(values, None if labels is None else tuple(labels))
