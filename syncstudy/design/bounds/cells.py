"""Grouping the possible links, so that an integer program over them stays small on any network.

Some cuts divide the nodes into *cells*. Links between the same two cells cross the same cuts. If
any pair may be joined, all those links share one variable, which counts them. Of a list of
candidates, only the few cheapest and heaviest between two cells can be needed.

Degree bounds are then kept only cell by cell. A node that a solution misuses gets its own cell.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

from syncstudy.design.constraints import Constraints, pairs_of
from syncstudy.graphs.network import Network, entries_at

#: Phases are compared to so many decimals of their range, so that rounding does not decide.
_PHASE_DECIMALS = 7


class Variables(NamedTuple):
    """For each of V variables: a pair that stands for it, (V, 2), and its most links, (V,)."""

    pairs: np.ndarray
    counts: np.ndarray


class Cells:
    """The links for `base`, the graph of the edges that stay.

    Among links that the cuts do not tell apart, those between distant `phases`, (N,), are chosen.
    """

    def __init__(self, base: Network, constraints: Constraints, phases: np.ndarray) -> None:
        self._constraints = constraints
        self._phases = np.round(phases / np.ptp(phases), _PHASE_DECIMALS)
        self._room = constraints.max_degree - base.degrees
        self._shortfall = (constraints.min_degree - base.degrees).clip(min=0)
        #: (N,), the number of each node's cell.
        self._cell = np.zeros(base.n, int)
        self.split(self._room > 0)

        if constraints.listed is None:
            self._unavailable = pairs_of(constraints.kept + constraints.forbidden)
        else:
            pairs = constraints.candidates
            distances = np.abs(self._phases[pairs[:, 0]] - self._phases[pairs[:, 1]])
            keys = -distances, -constraints.new_weights(pairs), constraints.costs_of(pairs)
            self._best_first = pairs[np.lexsort(keys)]  # the last key decides first
            self._weights = constraints.new_weights(self._best_first)

    @property
    def count(self) -> int:
        return int(self._cell.max()) + 1

    @property
    def pairs_to_sort(self) -> int:
        """The size of the work in `variables`."""
        return self.count**2 if self._constraints.listed is None else len(self._best_first)

    def split(self, marks: np.ndarray) -> None:
        """Put nodes with different `marks`, (N,), into different cells. Marks are from 0 to N."""
        _, self._cell = np.unique(self._cell * (len(marks) + 1) + marks, return_inverse=True)

    def isolate_misused_nodes(self, links: np.ndarray) -> bool:
        """Give a cell to each node at which `links`, (K, 2), break a constraint, if any."""
        constraints = self._constraints
        gained = np.bincount(links.ravel(), minlength=len(self._cell))
        is_misused = (gained > self._room) | (gained < self._shortfall)
        distinct, repeats = np.unique(np.sort(links, axis=1), axis=0, return_counts=True)
        is_free = constraints.allow(distinct) & ~entries_at(constraints.kept, distinct)
        is_misused[distinct[(repeats > 1) | ~is_free]] = True
        self.split(is_misused.cumsum() * is_misused)
        return bool(is_misused.any())

    def variables(self) -> Variables:
        if self._constraints.listed is None:
            return self._pairs_of_cells()
        return self._needed_candidates()

    def degree_rows(self, variables: Variables) -> LinearConstraint:
        """The ends of links in each cell are within the sums of its nodes' bounds."""
        cells = self._cell[variables.pairs].ravel()
        columns = np.repeat(np.arange(len(variables.pairs)), 2)
        shape = self.count, len(variables.pairs)
        ends = sparse.csr_array((np.ones(len(cells)), (cells, columns)), shape=shape)
        least = np.bincount(self._cell, self._shortfall)
        return LinearConstraint(ends, least, np.bincount(self._cell, self._room))

    def links_of(self, variables: Variables, solution: np.ndarray) -> np.ndarray:
        """(K, 2), links that make up the `solution`, (V,). They may misuse some nodes."""
        links = np.repeat(variables.pairs, solution, axis=0)
        if self._constraints.listed is not None:
            return links

        # Each end goes to the node of its cell that lacks most links, or else has gained fewest.
        gained = np.zeros(len(self._cell), int)
        for link in links:
            link[:] = link[np.argsort(self._phases[link], kind="stable")]
            for end, direction in enumerate((1, -1)):
                nodes = np.flatnonzero(self._cell == self._cell[link[end]])
                surplus = gained[nodes] - self._shortfall[nodes]
                link[end] = nodes[np.lexsort((direction * self._phases[nodes], surplus))[0]]
                gained[link[end]] += 1
        return links

    def _key_of(self, pairs: np.ndarray) -> np.ndarray:
        """(K,), one number for each unordered pair of cells."""
        first, second = self._cell[pairs].T
        return np.asarray(np.minimum(first, second) * self.count + np.maximum(first, second))

    def _pairs_of_cells(self) -> Variables:
        _, members, sizes = np.unique(self._cell, return_index=True, return_counts=True)
        a, b = np.triu_indices(self.count)
        pair_counts = np.where(a == b, sizes[a] * (sizes[a] - 1) // 2, sizes[a] * sizes[b])
        unavailable = self._unavailable[self._unavailable[:, 0] != self._unavailable[:, 1]]
        taken = np.bincount(self._key_of(unavailable), minlength=self.count**2)
        free = (pair_counts - taken[a * self.count + b]).clip(max=self._constraints.movable)
        return Variables(np.column_stack([members[a], members[b]])[free > 0], free[free > 0])

    def _needed_candidates(self) -> Variables:
        """With k links, a candidate is not needed if k others are as cheap and as heavy."""
        keys = self._key_of(self._best_first)
        order = np.argsort(keys, kind="stable")
        _, starts, group = np.unique(keys[order], return_index=True, return_inverse=True)
        is_among_best = np.arange(len(order)) - starts[group] < self._constraints.movable

        weights = self._weights[order]
        lightest_of_best = np.minimum.reduceat(np.where(is_among_best, weights, np.inf), starts)
        pairs = self._best_first[order[is_among_best | (weights > lightest_of_best[group])]]
        return Variables(pairs, np.ones(len(pairs), int))
