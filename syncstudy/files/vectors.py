"""Files with one number for each node, such as frequencies or initial phases."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from syncstudy.errors import InputError
from syncstudy.files.arrays import vector_from_arrays
from syncstudy.files.formats import load
from syncstudy.files.grid.case import Case
from syncstudy.files.grid.network import injections
from syncstudy.files.labels import as_nodes, clean
from syncstudy.files.limits import check_size
from syncstudy.files.listing import Vector as Vector
from syncstudy.files.messages import quote_some
from syncstudy.files.options import VectorOptions, reader
from syncstudy.files.tables.cells import Table
from syncstudy.files.tables.values import vector_from_table
from syncstudy.graphs.network import GraphLike, as_network
from syncstudy.labelled import names_of


@dataclass
class _FrequencyOptions(VectorOptions):
    graph: GraphLike | None = None


@reader(_FrequencyOptions)
def read_frequencies(options: _FrequencyOptions) -> pd.Series:
    """Read a natural frequency ω for each node, exactly as a study reads ``frequencies.file``.

    The file is a table or a workbook with a column or a row of values, a vector in an npy, npz or
    mat file, or a MATPOWER case. A case gives each bus's net injection of active power, per unit.
    If a file can be understood in two ways, the error names the option that decides.

    Parameters
    ----------
    path : str or os.PathLike
        The file to read. It may be compressed with gzip or bzip2.
    graph : networkx.Graph, array or sparse matrix, optional
        The graph whose nodes the values belong to. They are matched by label if both the file and
        the graph have labels, and otherwise by position. Values for nodes that `read_graph`
        dropped with ``largest_component=True`` are ignored.
    format : str, optional
        The format, if it is not recognised: "table", "xlsx", "npy", "npz", "mat" or "matpower".
    variable : str, optional
        The vector or MATPOWER case to read from a mat or npz file that holds several.
    sheet : str or int, optional
        The sheet of a workbook, by name or by number from 1.
    label : str, int or False, optional
        The column (by name or by number from 1) or the variable that names the nodes. With
        False, the file's labels are ignored, and values are matched by position.
    header : bool, optional
        Whether the first row of a table holds names. By default, its content decides.
    comments : bool, optional
        Whether lines of a table that start with ``#``, ``%`` or ``//`` are comments. By default
        they are, but reading stops at one that could also be a row of data.
    skip_rows : int, default 0
        The number of lines to skip above a table. Most titles are skipped without it.
    encoding : str, optional
        The encoding of a text file, such as "gbk", if it is not recognised.
    separator : str, optional
        What separates the cells of a table: one character, "tab" or "space".
    decimal : {".", ","}, optional
        The decimal mark. It is needed only if numbers such as 1,200 leave it open.
    column : str or int, optional
        The column of a table or an array that holds the values, by name or by number from 1.
    imbalance : {"reference", "shared"}, optional
        For a MATPOWER case, which buses make each island's injections sum to zero. The default
        is its reference bus, as in the DC power flow. With "shared", all its buses do so equally.

    Returns
    -------
    pandas.Series
        The frequencies, named "omega". With `graph`, the index is its nodes, in their order.
        Without it, the index is the file's labels, or 0 … N − 1 if the file has none.
        ``attrs["notes"]`` is text with one line for each decision that the reader made.

    Raises
    ------
    InputError
        If the file is absent, damaged or ambiguous, if a value is missing or infinite, if the
        values do not match the nodes of `graph`, or if an option is not allowed.

    See Also
    --------
    read_graph : Read the network.

    Examples
    --------
    The values are put into the order of the graph's nodes:

    >>> from pathlib import Path
    >>> import networkx as nx
    >>> import syncstudy
    >>> lines = ["node,omega", "Zug,-0.75", "Bern,0.5", "Basel,0.25"]
    >>> _ = Path("omega.csv").write_text("\\n".join(lines))
    >>> graph = nx.path_graph(["Bern", "Basel", "Zug"])
    >>> syncstudy.read_frequencies("omega.csv", graph).to_dict()
    {'Bern': 0.5, 'Basel': 0.25, 'Zug': -0.75}
    """
    vector = _read(options)
    series = as_series(vector, options.graph)
    series.name = "omega"
    series.attrs["notes"] = "\n".join(vector.notes)
    return series


def as_series(vector: Vector, graph: GraphLike | None) -> pd.Series:
    """The values over the nodes of the graph, or without one over the file's own labels."""
    return _over_own_labels(vector) if graph is None else _over_nodes(vector, graph)


def _over_own_labels(vector: Vector) -> pd.Series:
    vector = vector.without(vector.optional)
    index = None if vector.labels is None else as_nodes(vector.labels)
    return pd.Series(vector.values, index)


def _over_nodes(vector: Vector, graph: GraphLike) -> pd.Series:
    labels = as_network(graph, directed=True).labels
    if isinstance(labels, range):  # a matrix without names is matched by position
        vector = replace(vector, labels=None)
    nodes = list(names_of(labels))
    attributes = getattr(graph, "graph", {})
    values = match(
        vector,
        nodes,
        "graph",
        dropped=attributes.get("dropped", ()),
        dropped_positions=attributes.get("dropped_positions", ()),
    )
    return pd.Series(values, nodes)


@reader(VectorOptions)
def read_vector(options: VectorOptions) -> Vector:
    """Read the values and labels in a file, before they are matched to any graph.

    The formats and the options are those of `read_frequencies`.
    """
    return _read(options)


def _read(options: VectorOptions) -> Vector:
    format_name, content = load(options)
    if isinstance(content, Case):
        vector = injections(content, options)
    elif options.imbalance is not None:
        raise InputError("the option imbalance applies only to a MATPOWER case; leave it out")
    elif isinstance(content, Table):
        vector = vector_from_table(content, options)
    elif isinstance(content, dict):
        vector = vector_from_arrays(content, options)
    else:
        raise InputError(
            f"values are not read from {format_name}; use a table, xlsx, npy, npz or mat"
        )
    check_size(len(vector.values), "values")
    return replace(vector, notes=tuple(options.notes))


def match(
    vector: Vector,
    labels: Sequence[Hashable],
    name: str,
    *,
    dropped: Sequence[Hashable] = (),
    dropped_positions: Sequence[int] = (),
) -> np.ndarray:
    """(N,): the values in the order of a graph's `labels`. Errors begin with `name`.

    Values are matched by label if the file has labels, and otherwise by position. The values of
    nodes that `largest_component` removed are ignored: `dropped` has their labels, and
    `dropped_positions` their positions, as `read_graph` recorded them.
    """
    nodes = [clean(str(node)) for node in labels]
    dropped_nodes = [clean(str(node)) for node in dropped]
    all_nodes = [*nodes, *dropped_nodes]
    vector = _without_absent_buses(vector, all_nodes)

    if vector.labels is not None:
        # Row numbers count as labels only if they are the graph's ids.
        are_ids = set(nodes) <= set(vector.labels) <= set(all_nodes)
        if are_ids or not vector.numbered:
            _check_labels(vector.labels, nodes, set(all_nodes), name)
            position = {label: k for k, label in enumerate(vector.labels)}
            return vector.values[[position[node] for node in nodes]]

    count = len(vector.values)
    if count == len(nodes):
        return vector.values.copy()
    if count == len(nodes) + len(dropped_positions):
        return np.delete(vector.values, list(dropped_positions))
    after = f" after largest_component dropped {len(dropped_nodes):,}" if dropped_nodes else ""
    raise InputError(
        f"{name}: the file has {count:,} values, but the graph has {len(nodes):,} nodes{after}; "
        "give one value for each node, in the graph's order or with a column of labels"
    )


def _without_absent_buses(vector: Vector, nodes: list[str]) -> Vector:
    """The vector without those optional buses that are not among the nodes."""
    if vector.labels is None:
        has_all_buses = len(vector.values) == len(nodes)
        return vector if has_all_buses else vector.without(vector.optional)
    known = set(nodes)
    return vector.without([bus for bus in vector.optional if vector.labels[bus] not in known])


def _check_labels(labels: Sequence[str], nodes: list[str], allowed: set[str], name: str) -> None:
    """Each of the `nodes` must be once among the file's `labels`, and each label `allowed`."""
    for owner, names in (("file", labels), ("graph", nodes)):
        repeated = [label for label, count in Counter(names).items() if count > 1]
        if repeated:
            raise InputError(
                f"{name}: the {owner} repeats the labels {quote_some(repeated)}; use each once"
            )

    in_file = set(labels)
    unknown = [label for label in labels if label not in allowed]
    absent = [node for node in nodes if node not in in_file]
    faults = []
    if unknown:
        faults.append(f"labels that are not nodes ({len(unknown):,}): {quote_some(unknown)}")
    if absent:
        faults.append(f"nodes with no value ({len(absent):,}): {quote_some(absent)}")
    if faults:
        raise InputError(
            f"{name}: the file has {len(labels):,} values and the graph {len(nodes):,} nodes; "
            f"{'; '.join(faults)}; spell the labels as the graph does, "
            "or match by position with label=False"
        )
