"""Solving with a Laplacian by factorising it.

A Laplacian L is singular, so one node k is grounded first. Adding a shunt s > 0 to the diagonal
entry of k makes the matrix positive definite, and the rows of (L + s eₖeₖᵀ) x = b sum to
s xₖ = Σb. For a load that sums to 0, therefore, xₖ = 0 and L x = b.

Sparse matrices go to SuperLU, as described in the documentation of `scipy.sparse.linalg.splu`.
Dense ones go to LAPACK's Cholesky factorisation.
"""

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dposv
from scipy.sparse.linalg import LinearOperator, SuperLU, splu

from syncstudy.graphs.edge_list import EdgeList
from syncstudy.graphs.laplacian.iterative import as_operator, centred

#: Up to this many nodes, setting up a sparse factorisation costs more than it saves.
_DENSE_SOLVE_UP_TO = 200
#: With this many edges per node or more, sparse factors may fill in, and dense ones are used.
_DENSE_EDGES_PER_NODE = 3
#: A shifted Laplacian may be nearly singular. A diagonal pivot is then passed over if it is less
#: than this share of the largest entry in its column. A greater share would cause more fill-in.
_SHIFTED_PIVOT_THRESHOLD = 1e-3


def solve_laplacian(
    edges: EdgeList, weights: np.ndarray, load: np.ndarray, shunts: np.ndarray | None = None
) -> np.ndarray:
    """The x with (L + diag(shunts)) x = load, for the Laplacian L of `weights` (E,).

    `load` is (N,) or (N, K), and `shunts` is (N,). Without shunts, one node is grounded. Raises
    `LinAlgError` if the matrix is singular to rounding.
    """
    n = edges.n
    diagonal = np.bincount(edges.i, weights, n) + np.bincount(edges.j, weights, n)
    if shunts is None:
        _ground_strongest_node(diagonal)
    else:
        diagonal += shunts

    if n > _DENSE_SOLVE_UP_TO and len(weights) < _DENSE_EDGES_PER_NODE * n:
        rows = np.r_[edges.i, edges.j, :n]
        columns = np.r_[edges.j, edges.i, :n]
        values = np.r_[-weights, -weights, diagonal]
        factors = _factorise(sparse.csc_array((values, (rows, columns))), symmetric_mode=False)
        return np.asarray(factors.solve(load))

    matrix = edges.to_matrix(-weights)
    matrix.flat[:: n + 1] = diagonal
    # The transpose is the same matrix in Fortran's order, which LAPACK takes without a copy.
    _, solution, failed = dposv(matrix.T, load, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the Laplacian is singular to rounding")
    return np.asarray(solution)


def factorised_inverse(matrix: sparse.sparray, *, singular: bool) -> LinearOperator:
    """The inverse of a Laplacian or a shifted one, among the vectors of mean zero.

    `singular` says that there is no shift, so that a node must be grounded.
    """
    matrix = sparse.csc_array(matrix, copy=True)
    if singular:
        diagonal = matrix.diagonal()
        _ground_strongest_node(diagonal)
        matrix.setdiag(diagonal)
    factors = _factorise(matrix, pivot_threshold=_SHIFTED_PIVOT_THRESHOLD)
    return as_operator(matrix.shape[0], lambda load: centred(factors.solve(centred(load))))


def pseudo_inverse_if_definite(laplacian: sparse.csr_array) -> LinearOperator | None:
    """L⁺, or None unless L is positive definite among the vectors of mean zero.

    Weights may be negative here, and so may a diagonal entry, which then cannot serve as a shunt.
    Instead node 0 is grounded by deleting its row and column.
    """
    factors = _factors_if_definite(laplacian[1:, 1:])
    if factors is None:
        return None

    def solve(load: np.ndarray) -> np.ndarray:
        other_nodes = factors.solve(centred(load)[1:])
        return centred(np.r_[0.0, other_nodes])

    return as_operator(laplacian.shape[0], solve)


def is_positive_definite(matrix: sparse.sparray) -> bool:
    """For a symmetric matrix."""
    return _factors_if_definite(matrix) is not None


def minimum_degree_ranks(n: int, edges: np.ndarray) -> np.ndarray:
    """(N,), each node's place in an order that keeps the factors sparse, for `edges`, (E, 2)."""
    i, j = edges.T
    rows = np.r_[i, j, :n]
    columns = np.r_[j, i, :n]
    # Only the pattern matters. These values merely keep the matrix from being singular.
    values = np.r_[np.ones(2 * len(edges)), np.full(n, float(n))]
    return np.asarray(_factorise(sparse.csc_array((values, (rows, columns)))).perm_c, np.int64)


def _ground_strongest_node(diagonal: np.ndarray) -> None:
    """Add a shunt in place, of the size of the largest entry, so that rounding cannot lose it."""
    diagonal[diagonal.argmax()] *= 2


def _factors_if_definite(matrix: sparse.sparray) -> SuperLU | None:
    """A symmetric matrix is positive definite exactly if its diagonal pivots are all positive."""
    try:
        factors = _factorise(sparse.csc_array(matrix))
    except np.linalg.LinAlgError:
        return None
    pivots_are_diagonal = np.array_equal(factors.perm_r, factors.perm_c)
    if pivots_are_diagonal and (factors.U.diagonal() > 0).all():
        return factors
    return None


def _factorise(
    matrix: sparse.csc_array, *, pivot_threshold: float = 0.0, symmetric_mode: bool = True
) -> SuperLU:
    """The LU factors of a symmetric matrix, in an order of minimum degree, which keeps them sparse.

    With a `pivot_threshold` of 0, each pivot is the diagonal entry unless that is 0. SuperLU's
    `symmetric_mode` changes the solution by rounding only, but that is enough to send a search to
    another local optimum. So a caller cannot change its choice without changing its results.
    """
    try:
        return splu(
            matrix,
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=pivot_threshold,
            options={"SymmetricMode": symmetric_mode},
        )
    except RuntimeError as error:
        raise np.linalg.LinAlgError(str(error)) from None
