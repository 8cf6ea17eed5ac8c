"""A graph among the variables of an npy, npz or mat file."""

from typing import Any

import numpy as np
from scipy import sparse

from syncstudy.errors import InputError
from syncstudy.files.arrays import Variables, choose, find_labels
from syncstudy.files.listing import Listing, could_be_edges, from_matrix
from syncstudy.files.options import Options, option, quote


def read_graph_array(
    variables: Variables, options: Options, base: int, notes: list[str]
) -> tuple[Listing, str]:
    """The entries and the layout. Rows are counted from `base`, as the file's own tool does."""
    if options.layout == "adjlist":
        raise InputError("layout=adjlist is for tables; use edges or matrix")
    if options.layout == "edges":
        name = choose(variables, options.variable, _is_edge_array, "arrays of 2 or 3 columns")
    else:
        larger = any(_is_square(value) and value.shape[0] > 1 for value in variables.values())

        def fits(value: Any) -> bool:
            return _is_square(value) and (value.shape[0] > 1 or not larger)

        name = choose(variables, options.variable, fits, "square matrices")
    array = variables[name]
    if len(variables) > 1:
        notes.append(f"Read the variable {quote(name)}.")
    shape = f"{quote(name)} has the shape {array.shape}"
    if options.layout == "edges":
        if not _is_edge_array(array):
            raise InputError(f"{shape}; an edge list has 2 or 3 columns")
        if options.label is not None:
            raise InputError("the option label does not apply to an array of edges; leave it out")
        return _edges(array, name, base), "edges"
    if array.ndim > 2:
        raise InputError(f"{shape}, which is several matrices; save the one to use on its own")
    if not _is_square(array):
        raise InputError(
            f"{shape}; use a square matrix, or if each row is an edge, {option('layout', 'edges')}"
        )
    n = array.shape[0]
    if options.layout is None and n <= 3 and not sparse.issparse(array):
        block = array.astype(float)
        is_odd = block.diagonal().any() and not np.array_equal(block, block.T, equal_nan=True)
        if is_odd and could_be_edges(block) and (block[:, 0] != block[:, 1]).all():
            raise InputError(
                f"{shape}, and could be an adjacency matrix or an edge list; "
                f"say which with {option('layout', 'edges', 'matrix')}"
            )
    labels = find_labels(variables, options.label, n, notes)
    if labels is None:
        notes.append(f"The matrix has no labels, so its nodes are numbered from {base}.")
        labels = [str(k + base) for k in range(n)]
    return from_matrix(array, labels, lambda i, j: f"{name}[{i + base}, {j + base}]"), "matrix"


def _is_square(value: Any) -> bool:
    """A stack of square matrices counts too, so that it is never passed over in silence."""
    shape = list(getattr(value, "shape", ()))
    return len(shape) >= 2 and 0 not in shape and (shape[0] == shape[1] or shape[-1] == shape[-2])


def _is_edge_array(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 2 and value.shape[1] in (2, 3)


def _edges(array: np.ndarray, name: str, base: int) -> Listing:
    def where(k: int) -> str:
        return f"{name}, row {k + base}"

    ids = array[:, :2].astype(float)
    wrong = ~((abs(ids) < 2**53) & (ids == np.round(ids))).all(axis=1)
    if wrong.any():
        raise InputError(f"{where(int(wrong.argmax()))}: the node ids are not whole numbers")
    nodes, ends = np.unique(ids.astype(np.int64), return_inverse=True)
    weights = array[:, 2].astype(float) if array.shape[1] == 3 else np.ones(len(array))
    return Listing(list(map(str, nodes.tolist())), ends.reshape(-1, 2), weights, where, "list")
