"""The one rule for arguments that are given by node or by pair of nodes.

What has labels is matched to the nodes by them, or refused. What has none follows the order of the
nodes, and so does an index that merely counts from 0. Where the nodes have no names of their own,
the first labelled argument lends them its labels, in its order, and the others are matched to it.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from syncstudy.checks import finite_array, number, real_array
from syncstudy.errors import InputError

#: One value per node, (N,), or a row of them per sample, (sample, N). A dict, a Series, a DataFrame
#: or a DataArray is matched by label. `Any`, as no narrower type of key admits every dict.
PerNode: TypeAlias = ArrayLike | Mapping[Any, float]
Labels: TypeAlias = Sequence[Hashable]


class Numbered(list[int]):
    """The nodes 0 … N − 1 with `names`: those of their matrix's rows, or `borrowed` ones."""

    def __init__(self, names: Labels, *, borrowed: bool = False) -> None:
        super().__init__(range(len(names)))
        self.names = list(names)
        self.borrowed = borrowed


def names_of(nodes: Labels) -> Labels:
    """What users call the nodes."""
    return nodes.names if isinstance(nodes, Numbered) else nodes


def as_coordinate(labels: Labels) -> np.ndarray:
    """An array of integers or of text where possible. Tuples and mixed types stay as they are."""
    nodes = np.fromiter(labels, object, len(labels))
    label_types = {type(label) for label in nodes}
    if label_types in ({int}, {str}):
        return np.array(nodes.tolist())
    return nodes


def numbered(names: Labels) -> Labels:
    """The nodes of a matrix or vector with these labels."""
    return range(len(names)) if _counts_from_zero(names) else Numbered(names)


def named_by(nodes: Labels, *by_node: object, by_pair: Iterable[object] = ()) -> Labels:
    """`nodes`, with the labels of the first labelled argument if they have no names."""
    if not isinstance(nodes, range):
        return nodes
    label_sets = [node_labels(value) for value in by_node if not isinstance(value, Mapping)]
    label_sets += [pair_labels(value)[0] for value in by_pair]
    for names in label_sets:
        if names is not None and len(names) == len(nodes) and set(names) != set(nodes):
            return Numbered(names, borrowed=True)
    return nodes


def nodes_of(omega: object, n: int, by_pair: Iterable[object] = ()) -> Labels:
    """The `n` nodes of a call that has frequencies and no graph."""
    if isinstance(omega, Mapping) and set(omega) != set(range(n)):
        return Numbered(list(omega))
    return named_by(range(n), omega, by_pair=by_pair)


def frequencies(
    omega: PerNode, least: int, most: int, by_pair: Iterable[object] = ()
) -> tuple[np.ndarray, Labels]:
    """For a call without a graph: one frequency for each node, and the nodes."""
    shape = (len(omega),) if isinstance(omega, Mapping) else real_array("omega", omega).shape
    n = shape[-1] if shape else 1
    if not least <= n <= most:
        raise InputError(f"omega: give from {least} to {most:,} frequencies, not {n:,}")
    nodes = nodes_of(omega, n, by_pair)
    rows = per_node("omega", omega, nodes)
    if len(rows) != 1:
        raise InputError(f"omega: it has {len(rows)} samples; give one frequency for each node")
    return rows[0], nodes


def one_sample(omega: PerNode | None, nodes: Labels, user: str) -> np.ndarray:
    """(N,) frequencies. `user` names what needs them, for errors."""
    rows = None if omega is None else per_node("omega", omega, nodes)
    if rows is None or len(rows) != 1:
        raise InputError(f"omega: {user} needs one frequency for each node")
    return np.asarray(rows[0])


def centred_frequencies(omega: PerNode | None, nodes: Labels, user: str) -> np.ndarray:
    """The same, minus their mean."""
    values = one_sample(omega, nodes, user)
    if not np.ptp(values):  # subtracting the mean of equal numbers can leave rounding errors
        return np.zeros(len(nodes))
    return np.asarray(values - values.mean())


def node_labels(value: object) -> Labels | None:
    """Those of a value per node, if it has any."""
    if isinstance(value, Mapping):
        return range(len(value)) if set(value) == set(range(len(value))) else list(value)
    axes = _axis_labels(value)
    if not axes:
        return None
    return axes[0] if _has_nodes_first(value) else axes[-1]


def pair_labels(value: object) -> tuple[Labels | None, Labels | None]:
    """Those of a table's rows and columns. A side without names takes those of the other."""
    axes = _axis_labels(value)
    if len(axes) != 2:
        return None, None
    rows, columns = axes
    if rows is None or columns is None or len(rows) != len(columns):
        return rows or columns, columns or rows
    # pandas reads the ids beside a matrix as numbers, and those above it as text.
    by_text = {str(label): label for label in rows}
    if set(by_text) == set(map(str, columns)):
        return rows, [by_text[str(label)] for label in columns]
    row_names = columns if _counts_from_zero(rows) else rows
    column_names = rows if _counts_from_zero(columns) else columns
    return row_names, column_names


def per_node(name: str, value: object, nodes: Labels) -> np.ndarray:
    """One value per node, for one sample or for several, as (sample, N) in the nodes' order."""
    axes = _axis_labels(value)
    array = finite_array(name, list(value.values()) if isinstance(value, Mapping) else value)
    if isinstance(value, Mapping):
        if array.ndim != 1:
            raise InputError(f"{name}: give one number per node, or a DataFrame of samples × nodes")
        array = array[_by_label(name, list(value), nodes)]
    elif axes and array.ndim in (1, 2):
        if array.ndim == 2 and _nodes_run_down(value, axes, nodes):
            array = array.T
            axes = axes[::-1]
        array = array[..., _order(name, axes[-1], nodes)]
    if array.ndim not in (1, 2) or array.shape[-1] != len(nodes):
        raise InputError(
            f"{name}: the shape is {array.shape}, but the graph has {len(nodes)} nodes; "
            f"use shape ({len(nodes)},) or (samples, {len(nodes)})"
        )
    return np.ascontiguousarray(np.atleast_2d(array))


def number_per_node(
    name: str, value: object, nodes: Labels, least: float = -np.inf, *, strict: bool = False
) -> np.ndarray:
    """(N,), from one number or one for each node. Each is from `least`, or above it if `strict`."""
    if not isinstance(value, Mapping) and real_array(name, value).ndim == 0:
        one = value.item() if hasattr(value, "item") else value
        return np.full(len(nodes), number(name, one, least, strict=strict))
    rows = per_node(name, value, nodes)
    if len(rows) != 1:
        raise InputError(f"{name}: it has {len(rows)} rows; use one number, or one for each node")
    values: np.ndarray = rows[0]
    lowest = int(values.argmin())
    number(
        f"{name}: at node {names_of(nodes)[lowest]!r}", values[lowest].item(), least, strict=strict
    )
    return values


def per_pair(name: str, value: object, nodes: Labels) -> np.ndarray:
    """A dense table with its rows and columns in the nodes' order. What is missing is NaN."""
    array = real_array(name, value)
    rows, columns = pair_labels(value)
    if rows is None:
        return array
    with_ordered_rows = array[_order(name, rows, nodes)]
    return with_ordered_rows[:, _order(name, columns, nodes)]


def pair_mask(name: str, value: object, nodes: Labels) -> np.ndarray:
    """A symmetric N × N array of booleans. None stands for all pairs. The diagonal is false."""
    n = len(nodes)
    if value is None:
        return ~np.eye(n, dtype=bool)
    table = per_pair(name, value, nodes)
    mend = f"use a symmetric {n} × {n} array, true where a pair may be joined"
    if table.shape != (n, n):
        raise InputError(f"{name}: the shape is {table.shape}; {mend}")
    np.fill_diagonal(table, 0)
    mask: np.ndarray = finite_array(name, table) != 0
    if (mask != mask.T).any():
        raise InputError(f"{name}: it is not symmetric; {mend}")
    return mask


def for_some_nodes(name: str, value: object, nodes: Labels) -> dict[int, object] | None:
    """By place, the values of a mapping or a Series that may leave nodes out.

    None if `value` has no labels, and so follows the order of the nodes.
    """
    if isinstance(value, Mapping):
        return dict(zip(places(name, list(value), nodes), value.values(), strict=True))
    axes = _axis_labels(value)
    given = axes[0] if len(axes) == 1 else None
    if given is None:
        return None
    values = np.asarray(value).tolist()
    if len(given) == len(nodes):
        in_order = np.array(values, object)[_order(name, given, nodes)]
        return dict(enumerate(in_order))
    if len(set(given)) < len(given):
        raise InputError(f"{name}: a label occurs twice; give each node at most one value")
    return dict(zip(places(name, given, nodes), values, strict=True))


def places(name: str, labels: Labels, nodes: Labels) -> list[int]:
    """Where each of some labels is among the nodes. A matrix's nodes go by name or by number."""
    readings = []
    for spelling in (nodes, names_of(nodes)):
        index = {label: place for place, label in enumerate(spelling)}
        unknown = [label for label in labels if label not in index]
        if not unknown:
            readings.append([index[label] for label in labels])
    if not readings:
        raise InputError(f"{name}: {unknown[0]!r} is not a node of the graph")
    if readings[0] != readings[-1] and not getattr(nodes, "borrowed", False):
        raise InputError(
            f"{name}: its nodes could be the labels of the graph's table, or the numbers of its "
            "rows; pass the graph as nx.from_pandas_adjacency(table), or as table.to_numpy()"
        )
    return readings[0]


def _axis_labels(value: object) -> list[Labels | None]:
    """The labels along each axis of a pandas or xarray object; empty for anything else."""
    if hasattr(value, "dims") and hasattr(value, "indexes"):
        return [list(value.indexes[dim]) if dim in value.indexes else None for dim in value.dims]
    return [list(axis) for axis in getattr(value, "axes", ())]


def _counts_from_zero(labels: Labels | None) -> bool:
    return labels is not None and list(labels) == list(range(len(labels)))


def _are_the_nodes(given: Labels | None, nodes: Labels) -> bool:
    return given is not None and set(given) in (set(nodes), set(names_of(nodes)))


def _has_nodes_first(table: object) -> bool:
    """Whether the names of a DataArray's two dimensions say so."""
    dims = list(getattr(table, "dims", ()))
    return len(dims) == 2 and (dims[0] == "node" or dims[1] == "sample")


def _nodes_run_down(table: object, axes: list[Labels | None], nodes: Labels) -> bool:
    """Whether a table of samples has a row for each node, and not a column."""
    if {"node", "sample"} & set(getattr(table, "dims", ())):
        return _has_nodes_first(table)
    rows, columns = axes
    # N samples would count from 0 as well.
    return (
        _are_the_nodes(rows, nodes)
        and not _counts_from_zero(rows)
        and not _are_the_nodes(columns, nodes)
    )


def _order(name: str, given: Labels | None, nodes: Labels) -> list[int] | slice:
    """Where each node is among the labels `given`, or everything in turn if they name nothing."""
    if given is None or (_counts_from_zero(given) and not _are_the_nodes(given, nodes)):
        return slice(None)
    if list(given) == list(names_of(nodes)):  # two columns of one table may repeat a label
        return slice(None)
    return _by_label(name, given, nodes)


def _by_label(name: str, given: Labels, nodes: Labels) -> list[int]:
    """Where each node is among the labels `given`, which must be each node's exactly once."""
    place = {label: at for at, label in enumerate(given)}
    are_row_numbers = set(given) == set(nodes) and set(given) != set(names_of(nodes))
    wanted = nodes if are_row_numbers else names_of(nodes)
    known = set(wanted)
    faults = [
        *(f"the node {label!r} has no value" for label in wanted if label not in place),
        *(f"{label!r} is not a node" for label in place if label not in known),
        *(f"{label!r} occurs twice" for at, label in enumerate(given) if place[label] != at),
    ]
    if not faults and len(known) < len(wanted):
        faults = ["several nodes have the same label"]
    if faults:
        shown = ", and ".join(dict.fromkeys([faults[0], faults[-1]]))
        raise InputError(
            f"{name}: its labels are not those of the nodes: {shown}; "
            "label it with each node once, or pass a plain array in the order of the nodes"
        )
    return [place[label] for label in wanted]
