"""What a file lists, whatever its format: the entries of a graph, or the values of a vector."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import sparse

from syncstudy.files.limits import check_size
from syncstudy.files.messages import quote

#: The usual edge list has at most this many columns: two nodes and a weight.
EDGE_LIST_COLUMNS = 3
#: A square block with more columns than this is taken for a matrix without asking.
_MAX_AMBIGUOUS_COLUMNS = 6


@dataclass(frozen=True)
class Listing:
    """The K entries of a graph as its file has them, with any loops, repeats and gaps.

    Attributes
    ----------
    labels
        The N nodes, in order.
    ends
        (K, 2): the two nodes of each entry, as positions in `labels`.
    weights
        (K,): NaN where a weight is missing.
    where
        `where(k)` names the place of entry k in the file, such as "line 7".
    kind
        What it means if a → b is listed and b → a is not. In a "list", that is an edge. Among
        "arcs", it is an asymmetry. In a "matrix", it is an asymmetry unless all entries are on one
        side of the diagonal.
    undirected
        (K,), or one value for all: whether an entry stands for both directions.
    reciprocal
        Whether the format itself says that each coupling is 1 / the weight.
    transposed
        Whether the format itself says that arcs run from the second end to the first.
    costs
        (K,), if the option `cost` asks for them and they were found: NaN where one is missing.
    """

    labels: Sequence[str]
    ends: np.ndarray
    weights: np.ndarray
    where: Callable[[int], str]
    kind: Literal["list", "arcs", "matrix"]
    undirected: np.ndarray | bool = False
    reciprocal: bool = False
    transposed: bool = False
    costs: np.ndarray | None = None

    def name(self, k: int) -> str:
        """Entry k as messages show it, such as 'a' → 'b'."""
        return " → ".join(quote(self.labels[end]) for end in self.ends[k])


@dataclass(frozen=True, eq=False)
class Vector:
    """The values in a file with one number for each node.

    Attributes
    ----------
    values
        (count,): finite numbers.
    labels
        The node of each value, if the file names them.
    numbered
        Whether the labels may be mere row numbers, as pandas and R write them.
    notes
        The decisions that the reader made.
    injections
        Whether the values are the power injections of a grid.
    optional
        The places of the values whose nodes a graph may lack. In a grid, those values are 0.
    """

    values: np.ndarray
    labels: tuple[str, ...] | None = None
    numbered: bool = False
    notes: tuple[str, ...] = ()
    injections: bool = False
    optional: tuple[int, ...] = ()

    def fits(self, n: int) -> bool:
        """Whether it has a value for each of n nodes, with or without the optional ones."""
        return n in (len(self.values), len(self.values) - len(self.optional))

    def without(self, positions: Sequence[int]) -> "Vector":
        """The vector without these optional values. The others are then no longer optional."""
        kept = np.delete(np.arange(len(self.values)), list(positions))
        labels = None if self.labels is None else tuple(self.labels[k] for k in kept)
        return replace(self, values=self.values[kept], labels=labels, optional=())


def as_ends(positions: Sequence[object]) -> np.ndarray:
    """(K, 2): the `ends` of a listing, from K pairs or from 2K positions in a row."""
    return np.array(positions, dtype=np.int64).reshape(-1, 2)


def listing_from_matrix(
    matrix: np.ndarray | sparse.sparray, labels: Sequence[str], where: Callable[[int, int], str]
) -> Listing:
    """The nonzero entries of an (N, N) matrix. `where(i, j)` names the place of one."""
    count = np.count_nonzero(matrix) if isinstance(matrix, np.ndarray) else matrix.nnz
    check_size(int(count), "entries")
    entries = sparse.coo_array(matrix.astype(float))
    entries.sum_duplicates()
    entries.eliminate_zeros()
    ends = np.column_stack([entries.row, entries.col]).astype(np.int64)
    return Listing(labels, ends, entries.data, lambda k: where(*ends[k]), kind="matrix")


def is_symmetric(matrix: np.ndarray) -> bool:
    """Whether it equals its transpose exactly, with missing values in the same places."""
    return np.array_equal(matrix, matrix.T, equal_nan=True)


def could_be_edge_list(matrix: np.ndarray) -> bool:
    """Whether a square matrix also makes sense as rows of two node ids and some attributes."""
    n = len(matrix)
    if not 2 <= n <= _MAX_AMBIGUOUS_COLUMNS:
        return False
    ids = matrix[:, :2]
    are_ids = np.isfinite(ids) & (ids >= 0) & (ids == np.round(ids))
    if not are_ids.all():
        return False
    if n <= EDGE_LIST_COLUMNS:
        return True
    # Wider edge lists are rare, so the block must also be unusual as an adjacency matrix.
    is_unusual = not is_symmetric(matrix) and len(set(matrix.diagonal())) > 1
    has_loops = (ids[:, 0] == ids[:, 1]).any()
    return is_unusual and not has_loops
