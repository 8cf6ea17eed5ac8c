"""Finding a graph or a vector among the named arrays of a file."""

import math
import re
from collections.abc import Callable

import numpy as np
from scipy import sparse

from syncstudy.errors import InputError
from syncstudy.files.array_labels import find_labels, holds_labels
from syncstudy.files.building import WEIGHT_RTOL
from syncstudy.files.labels import default_labels
from syncstudy.files.length_names import lengths_among, no_lengths
from syncstudy.files.limits import check_size
from syncstudy.files.listing import (
    EDGE_LIST_COLUMNS,
    Listing,
    Vector,
    could_be_edge_list,
    is_symmetric,
    listing_from_matrix,
)
from syncstudy.files.messages import MAX_CHOICES, option, quote, quote_some
from syncstudy.files.options import COMBINATIONS, GraphOptions, Options, VectorOptions
from syncstudy.files.tables.cells import find_column
from syncstudy.files.variables import (
    REAL_KINDS,
    Array,
    Variable,
    Variables,
    describe_variable,
    has_one_long_axis,
)

#: The name of a matrix of tract lengths, distances or delays. In a struct, only the field counts.
_LENGTHS_NAME = re.compile(r"(?i)(\b|_)(len|(tract|fib(er|re))?length|dist|delay)[^.]*$")
#: From here on, a double cannot hold every integer.
_MAX_EXACT_INTEGER = 2**53


def listing_from_arrays(variables: Variables, options: GraphOptions, first_index: int) -> Listing:
    """The graph in the file. Rows are counted from `first_index`, as the file's own tool does."""
    if options.layout == "adjlist":
        raise InputError("layout=adjlist is for tables; use edges or matrix")
    if options.layout == "edges":
        return _read_edge_array(variables, options, first_index)
    return _read_matrix(variables, options, first_index)


def _read_matrix(variables: Variables, options: GraphOptions, first_index: int) -> Listing:
    # MATLAB saves every scalar as a 1 × 1 matrix, so those count only if there is nothing larger.
    min_rows = 2 if any(_is_square(value, min_rows=2) for value in variables.values()) else 1
    name, array = _choose_array(
        variables, options, lambda array: _is_square(array, min_rows), "square matrices"
    )
    its_shape = f"{quote(name)} has the shape {array.shape}"
    if array.ndim > 2:
        raise InputError(f"{its_shape}, which is several matrices; save the one to use on its own")
    if not _is_square(array):
        raise InputError(
            f"{its_shape}; use a square matrix, or if each row is an edge, "
            f"{option('layout', 'edges')}"
        )
    if options.layout is None and _is_ambiguous(array):
        raise InputError(
            f"{its_shape}, and could be an adjacency matrix or an edge list; "
            f"say which with {option('layout', 'edges', 'matrix')}"
        )

    def where(i: int, j: int) -> str:
        return f"{name}[{i + first_index}, {j + first_index}]"

    options.note_first("Read as an adjacency matrix.")
    n = array.shape[0]
    labels = find_labels(variables, name, n, options)
    labels = labels or default_labels(n, first_index, options.note)
    return listing_from_matrix(array, labels, where)


def _is_square(value: Variable, min_rows: int = 1) -> bool:
    """A stack of square matrices counts too, so that it is refused and not silently skipped."""
    shape: tuple[int, ...] = getattr(value, "shape", ())
    if len(shape) < 2 or 0 in shape or shape[0] < min_rows:
        return False
    return bool(shape[0] == shape[1] or shape[-1] == shape[-2])


def _is_ambiguous(array: Array) -> bool:
    """Whether a small square array is unusual as an adjacency matrix, and fits an edge list."""
    if sparse.issparse(array) or len(array) > EDGE_LIST_COLUMNS:
        return False
    block = array.astype(float)
    if is_symmetric(block) or not block.diagonal().any():
        return False
    return could_be_edge_list(block) and bool((block[:, 0] != block[:, 1]).all())


def _is_edge_array(array: Array) -> bool:
    return isinstance(array, np.ndarray) and array.ndim == 2 and array.shape[1] in (2, 3)


def _read_edge_array(variables: Variables, options: GraphOptions, first_index: int) -> Listing:
    """From a (K, 2) array of node ids, or a (K, 3) array with weights in its last column."""
    name, array = _choose_array(variables, options, _is_edge_array, "arrays of 2 or 3 columns")
    if not _is_edge_array(array):
        raise InputError(f"{quote(name)} has the shape {array.shape}; edges have 2 or 3 columns")
    if options.lengths and array.shape[1] < EDGE_LIST_COLUMNS:
        raise no_lengths()
    if options.label is not None:
        raise InputError("the option label does not apply to an array of edges; leave it out")

    def where(row: int) -> str:
        return f"{name}, row {row + first_index}"

    ids = array[:, :2].astype(float)
    is_whole = (abs(ids) < _MAX_EXACT_INTEGER) & (ids == np.round(ids))
    wrong_rows = np.flatnonzero(~is_whole.all(axis=1))
    if len(wrong_rows):
        raise InputError(f"{where(wrong_rows[0])}: the node ids are not whole numbers")

    nodes, positions = np.unique(ids.astype(np.int64), return_inverse=True)
    labels = [str(node) for node in nodes.tolist()]
    weights = array[:, 2].astype(float) if array.shape[1] == 3 else np.ones(len(array))
    options.note_first("Read as an edge list.")
    return Listing(labels, positions.reshape(-1, 2), weights, where, kind="list")


def vector_from_arrays(variables: Variables, options: VectorOptions) -> Vector:
    """The vector in the file, or with the option `column`, one column of a matrix."""

    def fits(array: Array) -> bool:
        if options.column is not None:
            return bool(array.ndim == 2 and array.size > 1)
        cells = math.prod(array.shape)  # `size` would count only the nonzeros of a sparse matrix
        return bool(cells > 1 and cells == max(array.shape))

    name, array = _choose_array(variables, options, fits, "vectors")
    check_size(max(array.shape, default=1), "values")
    if not isinstance(array, np.ndarray):
        check_size(math.prod(array.shape), "cells")
        array = array.toarray()
    if options.column is not None:
        if array.ndim < 2:
            array = array.reshape(-1, 1)
        no_names = [""] * array.shape[1]
        array = array[:, find_column("column", options.column, no_names)]
    if not array.size or not has_one_long_axis(array):
        raise InputError(
            f"{quote(name)} has the shape {array.shape}; use a vector, "
            "or choose a column with column=NUMBER, counting from 1"
        )

    values = array.astype(float).ravel()
    not_finite = np.flatnonzero(~np.isfinite(values))
    if len(not_finite):
        raise InputError(
            f"value {not_finite[0] + 1} of {quote(name)}, counting from 1, "
            "is missing or infinite; give a number"
        )
    labels = find_labels(variables, name, len(values), options)
    return Vector(values, None if labels is None else tuple(labels))


def _choose_array(
    variables: Variables, options: Options, fits: Callable[[Array], bool], wanted: str
) -> tuple[str, Array]:
    """The variable that the user named, or else the only one that `fits`, with its name.

    `wanted` says in the plural what fits, for messages.
    """
    arrays = {
        name: value
        for name, value in variables.items()
        if value is not None and not isinstance(value, list)
    }
    name = options.variable
    if name is None and options.lengths:
        candidates = _candidates(arrays, options, fits)
        name = candidates[lengths_among(candidates, "variable", options)]
    elif name is None:
        candidates = _candidates(arrays, options, fits)
        if len(candidates) > 1:
            raise _several_candidates(candidates, arrays, wanted)
        if not candidates and len(variables) != 1:
            raise InputError(
                f"it holds no {wanted}, only {_contents(variables) or 'nothing'}; "
                f"save one, or name a variable with {option('variable', 'NAME')}"
            )
        # A file's only variable is taken even if it does not fit. The caller then says why not.
        (name,) = candidates or variables

    if name not in variables:
        raise InputError(f"variable={name!r} is not in it; use one of {_contents(variables)}")
    if name not in arrays or arrays[name].dtype.kind not in REAL_KINDS:
        description = describe_variable(variables[name])
        raise InputError(f"{quote(name)} is {description}; save an array of real numbers")
    if len(variables) > 1 and not options.lengths:
        options.note(f"Read the variable {quote(name)}.")
    return name, arrays[name]


def _candidates(
    arrays: dict[str, Array], options: Options, fits: Callable[[Array], bool]
) -> list[str]:
    """The names of the arrays that fit. Labels and lengths count only if nothing else does."""
    # Complex arrays are included, so that they are refused and not silently skipped.
    numeric_kinds = REAL_KINDS + "c"
    names = [name for name in arrays if arrays[name].dtype.kind in numeric_kinds]
    names = [name for name in names if fits(arrays[name])]
    names = [name for name in names if not holds_labels(name, arrays[name])] or names
    # A connectome comes with its tract lengths or delays, which are not couplings.
    if isinstance(options, GraphOptions) and not (options.reciprocal or options.lengths):
        names = [name for name in names if not _LENGTHS_NAME.search(name)] or names
    return names


def _contents(variables: Variables) -> str:
    shown = list(variables.items())[:MAX_CHOICES]
    return ", ".join(f"{quote(name)} ({describe_variable(value)})" for name, value in shown)


def _several_candidates(names: list[str], arrays: dict[str, Array], wanted: str) -> InputError:
    hints = "".join(f"; {quote(name)} is {_hint(arrays[name])}" for name in names[:MAX_CHOICES])
    with_advice = f" asymmetric, which also needs {option('symmetrize', *COMBINATIONS)}"
    hints = hints.replace(" asymmetric", with_advice, 1)
    return InputError(
        f"it holds several {wanted}: {quote_some(names, MAX_CHOICES)}; "
        f"choose one with {option('variable', 'NAME')}{hints}"
    )


def _hint(array: Array) -> str:
    """What helps the user to tell a matrix of couplings from one of distances."""
    description = describe_variable(array)
    if not isinstance(array, np.ndarray) or array.ndim != 2 or array.shape[0] != array.shape[1]:
        return description
    symmetric = np.allclose(array, array.T, rtol=WEIGHT_RTOL, atol=0, equal_nan=True)
    density = np.count_nonzero(array) / array.size
    return f"{description}, {density:.0%} nonzero, {'symmetric' if symmetric else 'asymmetric'}"
