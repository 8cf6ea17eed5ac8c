"""The constraints on a refined graph, as arrays. arguments.py makes them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from syncstudy.design.contingencies import Contingencies
from syncstudy.design.costs import Budget
from syncstudy.graphs.network import Network, entries_at

#: The most nodes wherever N × N arrays are needed. One such array then takes 200 MB.
MAX_DENSE_NODES = 5000


class DenseConstraints(NamedTuple):
    """The constraints among A of the nodes, as dense arrays that are indexed from 0 to A − 1."""

    #: (A,), the indices of these nodes in the network.
    nodes: np.ndarray
    #: (A, A) each, true where a pair must be an edge, and where it may be one.
    kept: np.ndarray
    allowed: np.ndarray
    #: (M, 2), the pairs to propose as new edges. It is empty if there is no such list.
    candidates: np.ndarray
    #: (A, A), the weight that an edge has at each pair. It is empty if edges carry their weights.
    pair_weights: np.ndarray
    #: (A, A), what an edge costs at each pair. It is empty without a budget. With one, the
    #: candidates are sorted by their costs.
    pair_costs: np.ndarray


@dataclass(frozen=True, eq=False)
class Constraints:
    """What the result must satisfy, besides being connected. All matrices are symmetric, (N, N)."""

    #: The number of edges in the result, and how many of them are added to the given graph.
    #: Under a budget, these are only the most that there can be.
    edges: int
    add: int
    #: The weight of an added edge, unless `has_pair_weights`.
    add_weight: float
    #: (N,) each.
    min_degree: np.ndarray
    max_degree: np.ndarray
    #: True where a pair must be an edge. With `add`, that includes all edges of the given graph.
    kept: sparse.csr_array
    #: True where a pair may not be joined, which includes the diagonal.
    forbidden: sparse.csr_array
    #: If it is given, only the pairs with a nonzero entry may be joined. None of them is forbidden.
    listed: sparse.csr_array | None
    #: Whether the entries of `listed` are the weights that edges have there. Otherwise an edge
    #: takes its weight along when it moves.
    has_pair_weights: bool
    #: With a budget, `listed` is always given, and holds only pairs that the budget could pay for.
    budget: Budget | None
    contingencies: Contingencies

    @property
    def adding(self) -> bool:
        """Whether every edge of the given graph stays, and only new ones are placed."""
        return bool(self.add or self.budget)

    @property
    def fewest_edges(self) -> int:
        return self.edges - self.movable if self.budget else self.edges

    @cached_property
    def movable(self) -> int:
        """The number of edges that the search may place."""
        return self.edges - int(self.kept.sum()) // 2

    @cached_property
    def candidates(self) -> np.ndarray:
        """(M, 2), the pairs that may be joined, and need not be.

        Without a list, these are nearly all pairs. On a large network they would fill the memory.
        """
        if self.listed is None:
            return np.argwhere(np.triu(~(self.kept + self.forbidden).toarray()))
        return pairs_of(without(self.listed > 0, self.kept))

    def base_of(self, network: Network) -> Network:
        """The graph of those of its edges that must stay."""
        return network.only(entries_at(self.kept, network.edges))

    def with_links(self, network: Network, pairs: np.ndarray) -> Network:
        """The network with new edges at `pairs`, (K, 2)."""
        return network.with_edges(pairs, self.new_weights(pairs))

    def costs_of(self, pairs: np.ndarray) -> np.ndarray:
        """(K,), what edges at `pairs`, (K, 2), cost. Without a budget, that is nothing."""
        return self.budget.costs_of(pairs) if self.budget else np.zeros(len(pairs))

    def money_left(self, network: Network) -> float:
        return self.budget.limit - self.budget.spent_on(network) if self.budget else np.inf

    def new_weights(self, pairs: np.ndarray) -> np.ndarray:
        """(K,), the weights that new edges would have at `pairs`, (K, 2)."""
        if self.has_pair_weights:
            return entries_at(self.listed, pairs)
        return np.full(len(pairs), self.add_weight)

    def allow(self, pairs: np.ndarray) -> np.ndarray:
        """(K,), whether each of `pairs`, (K, 2), may be joined."""
        if self.listed is not None:
            return entries_at(self.listed, pairs) > 0
        return np.asarray(~entries_at(self.forbidden, pairs))

    def hold_for(self, network: Network) -> bool:
        """Whether the network meets the constraints. It may be disconnected, or have bridges."""
        return bool(
            self.fewest_edges <= len(network.edges) <= self.edges
            and self.money_left(network) >= 0
            and self.allow(network.edges).all()
            and 2 * entries_at(self.kept, network.edges).sum() == self.kept.sum()
            and (self.min_degree <= network.degrees).all()
            and (network.degrees <= self.max_degree).all()
        )

    def admit(self, network: Network) -> bool:
        """Whether the network could be the result: it also stays connected in each contingency."""
        return (
            network.connected
            and self.hold_for(network)
            and not self.contingencies.exposed_bridges(network).any()
        )

    def among(self, nodes: np.ndarray) -> DenseConstraints:
        def dense_block(matrix: sparse.csr_array) -> np.ndarray:
            return np.ascontiguousarray(matrix[nodes][:, nodes].toarray())

        kept = dense_block(self.kept)
        candidates = np.empty((0, 2), int)
        pair_weights = np.empty((0, 0))
        if self.listed is None:
            allowed = ~dense_block(self.forbidden)
        else:
            listed = dense_block(self.listed)
            allowed = listed > 0
            if self.add or self.has_pair_weights:
                candidates = np.ascontiguousarray(np.argwhere(np.triu(allowed & ~kept)))
            if self.has_pair_weights:
                pair_weights = listed

        pair_costs = np.empty((0, 0))
        if self.budget:
            pair_costs = dense_block(self.budget.costs)
            candidates = candidates[np.argsort(pair_costs[*candidates.T], kind="stable")]
        return DenseConstraints(nodes, kept, allowed, candidates, pair_weights, pair_costs)


def without(pairs: sparse.csr_array, removed: sparse.csr_array) -> sparse.csr_array:
    """`pairs & ~removed` for boolean matrices, in a form that stays sparse."""
    return pairs > removed


def pairs_of(matrix: sparse.csr_array) -> np.ndarray:
    """(K, 2), the pairs i < j at which a symmetric matrix is not zero."""
    return np.column_stack(sparse.triu(matrix).nonzero())
