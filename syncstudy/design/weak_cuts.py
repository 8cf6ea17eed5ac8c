"""The cuts that limit σ_c from below.

Add up the equations of a locked state over a set S of nodes. The edges inside S cancel, and an edge
of weight w that leaves S carries at most σ w. So, for centred frequencies,

    σ_c ≥ |Σ_S ω| / (the weight of the edges that leave S).

The right side is the cut's *ratio*. Under the N−1 rule, a cut counts without its heaviest edge
that may be lost. A cut is given by its `side`, (N,), which is true on S.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components, maximum_flow

from syncstudy.design.contingencies import Contingencies
from syncstudy.graphs.network import Network

#: SciPy's maximum flow takes 32-bit integers. The total supply is scaled to this.
_TOTAL_SUPPLY = 2**29
#: A cut is only weaker than another if its ratio is greater by this share.
_RATIO_TOLERANCE = 1e-9


class Capacity(NamedTuple):
    """The weight that crosses a cut, and the heaviest edge of it that may be lost."""

    total: float
    heaviest: float

    @property
    def firm(self) -> float:
        """What is left in the worst contingency."""
        return self.total - self.heaviest


def crosses(side: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Whether each of `pairs`, (…, 2), has exactly one end on the side."""
    return np.asarray(side[pairs[..., 0]] != side[pairs[..., 1]])


def capacity_of(network: Network, side: np.ndarray, contingencies: Contingencies) -> Capacity:
    crossing = network.only(crosses(side, network.edges))
    losable = crossing.weights[contingencies.may_lose(crossing.edges)]
    return Capacity(float(crossing.weights.sum()), float(losable.max(initial=0)))


def weakest_cut_by_phases(network: Network, omega: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """A quick guess at the weakest cut, from the `phases`, (N,), of a strained locked state.

    With the nodes in the order of their phases, cut m separates the first m + 1 from the rest. The
    one of these N − 1 cuts with the greatest ratio is returned.
    """
    order = np.argsort(phases)
    rank = np.argsort(order)

    # An edge crosses the cuts from the rank of its earlier end up to that of its later end.
    earlier, later = np.sort(rank[network.edges], axis=1).T
    weight_starting = np.bincount(earlier, network.weights, network.n)
    weight_ending = np.bincount(later, network.weights, network.n)
    capacities = np.cumsum(weight_starting - weight_ending)[:-1]

    flows = abs(np.cumsum(omega[order])[:-1])
    with np.errstate(divide="ignore", invalid="ignore"):  # rounding can cancel a light edge
        return np.asarray(rank <= np.argmax(flows / capacities))


def ever_weaker_cuts(
    network: Network, omega: np.ndarray, floor: float
) -> Iterator[tuple[float, np.ndarray]]:
    """Ratios above `floor` with their sides, which end with the weakest cut of a connected graph.

    This is Dinkelbach's method. A maximum flow at the coupling σ finds the cut that falls shortest
    of its need, and the ratio of that cut is the next σ.
    """
    sigma = floor
    while True:
        found = []
        for side in _short_cuts(network, omega, sigma):
            ratio = abs(omega[side].sum()) / network.weights[crosses(side, network.edges)].sum()
            if ratio > sigma * (1 + _RATIO_TOLERANCE):
                found.append((float(ratio), side))
        if not found:
            return
        found.sort(key=lambda cut: cut[0])
        yield from found
        sigma, _ = found[-1]


def _short_cuts(network: Network, omega: np.ndarray, sigma: float) -> list[np.ndarray]:
    """The weakest connected piece on each side of a minimum cut, if there is such a cut."""
    side = _source_side(network, omega, sigma)
    if side.all() or not side.any():
        return []
    is_crossing = crosses(side, network.edges)
    count, piece = connected_components(network.only(~is_crossing).adjacency())
    ends = piece[network.edges[is_crossing]].ravel()
    capacities = np.bincount(ends, np.repeat(network.weights[is_crossing], 2), count)
    ratios = np.bincount(piece, omega, count) / capacities
    return [piece == ratios.argmax(), piece == ratios.argmin()]


def _source_side(network: Network, omega: np.ndarray, sigma: float) -> np.ndarray:
    """The nodes that a maximum flow from the fast nodes to the slow ones could still reach."""
    n = network.n
    source = n
    sink = n + 1
    nodes = np.arange(n)
    tails, heads, weights = network.arcs()
    tails = np.concatenate([tails, np.where(omega > 0, source, nodes)])
    heads = np.concatenate([heads, np.where(omega > 0, nodes, sink)])

    shares = np.concatenate([sigma * weights, np.abs(omega)]) / omega[omega > 0].sum()
    integers = np.round(shares.clip(max=1) * _TOTAL_SUPPLY).astype(np.int32)
    capacities = sparse.csr_array((integers, (tails, heads)), shape=(n + 2, n + 2))
    spare = capacities - maximum_flow(capacities, source, sink).flow
    reached = breadth_first_order(spare > 0, source, return_predecessors=False)
    return np.isin(nodes, reached)
