"""Which losses of an edge a design must survive. Grid planners call them the contingencies."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from syncstudy.graphs.cuts import INTACT, bridges
from syncstudy.graphs.network import Network, entries_at


@dataclass(frozen=True, eq=False)
class Contingencies:
    """By default there are none. Under the N−1 rule, any one edge may be lost unless it is spared.

    `spared`, (N, N), is true at the bridges of a network to which links are added. Losing one of
    them splits that network, so the score would be infinite until all of them were mended. They
    stay spared once a link has mended them. Otherwise mending one could only raise the score.
    """

    spared: sparse.csr_array | None = None

    @classmethod
    def n_minus_1(cls, network: Network, adding: bool) -> "Contingencies":
        is_spared = bridges(network) if adding else np.zeros(len(network.edges), bool)
        return cls(network.only(is_spared).adjacency() > 0)

    def __bool__(self) -> bool:
        return self.spared is not None

    def may_lose(self, pairs: np.ndarray) -> np.ndarray:
        """(K,), whether the loss of an edge at each of `pairs`, (K, 2), counts."""
        if self.spared is None:
            return np.zeros(len(pairs), bool)
        return np.asarray(~entries_at(self.spared, pairs))

    def outages(self, network: Network) -> np.ndarray:
        """`INTACT`, and then the index of each edge whose loss counts."""
        return np.append(INTACT, np.flatnonzero(self.may_lose(network.edges)))

    def exposed_bridges(self, network: Network) -> np.ndarray:
        """(E,), true for each edge whose loss counts, and would split the network."""
        may_lose = self.may_lose(network.edges)
        return may_lose & bridges(network) if may_lose.any() else may_lose

    def parts(self, network: Network) -> tuple[int, np.ndarray]:
        """The number of parts that stay connected in every contingency, and (N,), each node's."""
        count, part = connected_components(network.only(~self.exposed_bridges(network)).adjacency())
        return int(count), part
