"""Solving with many Laplacians that have the same edges, inside kernels, which cannot call SciPy.

The nodes are eliminated one by one, which is Kron reduction. Node k, with the weights wₖₐ to the
nodes a that remain, has the pivot dₖ = Σₐ wₖₐ. The star–mesh transform then replaces it:

    w_ab ← w_ab + wₖₐ wₖᵦ / dₖ    for each two of its neighbours.

This is the factorisation LDLᵀ, but with positive weights it subtracts nothing, and so stays exact
however much they differ. Weights may be negative. The Laplacian is then positive definite among
the vectors of mean zero exactly if every pivot but the last is positive.

Which pairs get a weight depends only on the edges, and is found once. On an expander these pairs
are too many, and conjugate gradients are used instead.
"""

from typing import NamedTuple

import numpy as np

from syncstudy.graphs.laplacian.compiled import conjugate_gradients
from syncstudy.graphs.laplacian.direct import minimum_degree_ranks
from syncstudy.graphs.modes import fills_in
from syncstudy.graphs.network import Network
from syncstudy.jit import inner, kernel, subroutine

#: Elimination is used if it takes at most this many updates for each edge, times √N. Conjugate
#: gradients take about as long.
_UPDATES_PER_EDGE_AND_ROOT_N = 5
#: The work of one step of conjugate gradients, for each edge and node, in units of one update.
_WORK_OF_A_GRADIENT_STEP = 1.5
_NO_PARENT = -1


class Solver(NamedTuple):
    """The Laplacians of some edges, on nodes that are numbered in their order of elimination."""

    #: (E, 2).
    edges: np.ndarray
    #: Whether the nodes are eliminated. If not, the next four arrays are unused.
    eliminates: bool
    #: (N + 1,) and (P,). When node k is eliminated, its neighbours are
    #: `neighbours[starts[k] : starts[k + 1]]`, in ascending order.
    starts: np.ndarray
    neighbours: np.ndarray
    #: (P,), the weights to those neighbours, and (E,), the place of each edge among them.
    mesh: np.ndarray
    places: np.ndarray
    #: (E,), the weights that were last set, and (N,), the pivots or else the preconditioner.
    weights: np.ndarray
    pivots: np.ndarray
    #: (N,), a random load.
    probe: np.ndarray
    #: (1,), a count of the work so far. Unlike a time, it is the same in every run.
    work: np.ndarray


def elimination_ranks(network: Network) -> np.ndarray | None:
    """(N,), each node's place in a good order of elimination, or None if no order is good.

    They also serve for the same network with a few more edges.
    """
    return None if fills_in(network) else minimum_degree_ranks(network.n, network.edges)


def make_solver(n: int, edges: np.ndarray, *, may_eliminate: bool) -> Solver:
    """For the `edges`, (E, 2), of a connected graph."""
    max_updates = _UPDATES_PER_EDGE_AND_ROOT_N * len(edges) * n**0.5 if may_eliminate else 0.0
    earlier, later = np.sort(edges, axis=1).T
    by_later_end = np.argsort(later, kind="stable")
    starts, neighbours, places = _mesh_pattern(
        n, earlier[by_later_end], later[by_later_end], max_updates, by_later_end
    )
    eliminates = len(neighbours) > 0
    probe = np.zeros(n) if eliminates else np.random.default_rng(0).standard_normal(n)
    return Solver(
        edges=np.ascontiguousarray(edges, np.int64),
        eliminates=eliminates,
        starts=starts,
        neighbours=neighbours,
        mesh=np.empty(len(neighbours)),
        places=places,
        weights=np.empty(len(edges)),
        pivots=np.empty(n),
        probe=probe - probe.mean(),
        work=np.zeros(1),
    )


@kernel
def _mesh_pattern(
    n: int, earlier: np.ndarray, later: np.ndarray, max_updates: float, edge_numbers: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`starts`, `neighbours` and `places`, for edges that are sorted by their `later` ends.

    A node's parent is the first of its neighbours to be eliminated, and inherits all the others.
    So the edge i–k makes k a neighbour of i, of i's parent, and so on up to k. The first pass
    counts the neighbours, and the second lists them. Above `max_updates`, none is listed.
    """
    parent = np.full(n, _NO_PARENT)
    starts = np.zeros(n + 1, np.int64)
    neighbours = np.zeros(0, np.int64)
    places = np.zeros(len(earlier), np.int64)
    for is_listing in (False, True):
        counts = np.zeros(n, np.int64)
        latest_neighbour = np.full(n, -1)
        updates = 0.0
        for edge in range(len(earlier)):
            k = later[edge]
            node = earlier[edge]
            while node != k and latest_neighbour[node] != k:
                if parent[node] == _NO_PARENT:
                    parent[node] = k
                if is_listing:
                    neighbours[starts[node] + counts[node]] = k
                latest_neighbour[node] = k
                counts[node] += 1
                updates += counts[node]
                node = parent[node]
            if updates > max_updates:
                return starts, neighbours, places
            places[edge_numbers[edge]] = starts[earlier[edge]] + counts[earlier[edge]] - 1

        if not is_listing:
            for node in range(n):
                starts[node + 1] = starts[node] + counts[node]
            neighbours = np.zeros(starts[n], np.int64)
    return starts, neighbours, places


@subroutine
def prepare(solver: Solver) -> bool:
    """Get ready to solve with `solver.weights`. Returns whether their Laplacian is definite."""
    if solver.eliminates:
        return _eliminate(solver)

    has_negative_weight = False
    for node in range(len(solver.pivots)):
        solver.pivots[node] = 0.0
    for edge in range(len(solver.edges)):
        weight = solver.weights[edge]
        solver.pivots[solver.edges[edge, 0]] += abs(weight)
        solver.pivots[solver.edges[edge, 1]] += abs(weight)
        has_negative_weight |= weight < 0
    # A random load has a part along every eigenvector, so its solve meets any negative curvature.
    return not has_negative_weight or solve(solver, solver.probe.copy())


@inner
def _eliminate(solver: Solver) -> bool:
    starts = solver.starts
    neighbours = solver.neighbours
    mesh = solver.mesh
    for place in range(len(mesh)):
        mesh[place] = 0.0
    for edge in range(len(solver.places)):
        mesh[solver.places[edge]] = solver.weights[edge]

    for k in range(len(solver.pivots) - 1):
        end = starts[k + 1]
        pivot = 0.0
        for a in range(starts[k], end):
            pivot += mesh[a]
        if not pivot > 0:
            return False
        solver.pivots[k] = pivot

        for a in range(starts[k], end - 1):
            share = mesh[a] / pivot
            # The later neighbours of k are among those of a, and in the same order.
            first = starts[neighbours[a]]
            ab = np.uintp(first)  # unsigned, which spares the test for a negative index
            for b in range(np.uintp(a + 1), np.uintp(end)):
                while neighbours[ab] != neighbours[b]:
                    ab += np.uintp(1)
                mesh[ab] += share * mesh[b]
                ab += np.uintp(1)
            solver.work[0] += np.int64(ab) - first
    return True


@subroutine
def solve(solver: Solver, x: np.ndarray) -> bool:
    """Replace the load `x`, (N,), which sums to 0, by a solution. Returns False if that fails."""
    n = len(x)
    if not solver.eliminates:
        solution, steps = conjugate_gradients(solver.edges, solver.weights, solver.pivots, x)
        solver.work[0] += _WORK_OF_A_GRADIENT_STEP * steps * (len(solver.edges) + n)
        for node in range(n):
            x[node] = solution[node]
        return bool(solution[0] != np.inf)

    # Each node passes its load on to its neighbours, in proportion to its weights.
    for k in range(n - 1):
        x[k] /= solver.pivots[k]
        for a in range(solver.starts[k], solver.starts[k + 1]):
            x[solver.neighbours[a]] += solver.mesh[a] * x[k]
    # The last node is grounded. Each other one adds the weighted mean of its neighbours.
    x[n - 1] = 0.0
    for k in range(n - 2, -1, -1):
        total = 0.0
        for a in range(solver.starts[k], solver.starts[k + 1]):
            total += solver.mesh[a] * x[solver.neighbours[a]]
        x[k] += total / solver.pivots[k]
    solver.work[0] += 2 * len(solver.mesh) + 4 * n
    return True
