"""The energy for σ_c under the N−1 rule: a p-norm of the linearised loads in every outage.

Write u_e = eᵢ − eⱼ for the edge e = i–j, and G for L⁺. The edge has the angle Δ_e = u_eᵀGω, and the
*transfer* between two edges is T_ke = u_kᵀG u_e. Without the edge k, of weight w, the angles are

    Δ_e + c T_ke,    with  c = w Δ_k / (1 − w T_kk).

These are the line outage distribution factors of a DC power flow. The denominator is 0 for a
bridge. A move changes T as it does G, by a matrix of rank 2; see metropolis/updates.py. So the
loads of one outage take O(E) work, and all of them O(E²).

Few moves are worth that. The outages are summed one by one, and a move is refused as soon as the
sum shows that it is hopeless. When rewiring, the outages at the move's own nodes come first, as a
bad move nearly always overloads an edge there. The sums are in single precision, for speed.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32

from syncstudy.design.metropolis import updates
from syncstudy.design.metropolis.compiling import compiled, fused, vectorised
from syncstudy.design.metropolis.moves import Move, MutableGraph, write_new_edges
from syncstudy.design.metropolis.updates import Ends, Symmetric2

#: Loads are raised so that no power is below this. Subnormal numbers would be slow.
_LEAST_POWER = 2.0**-100


class OutageEnergy(NamedTuple):
    """The logarithm of the p-norm, with p = 2^`squarings`, which is 32, 64 or 128.

    There are K + 1 contingencies. Number k < K is the loss of the edge `outages[k]`, and in the
    last one nothing is lost.
    """

    squarings: int
    least_square: float
    #: A move is refused if it would raise the sum of the powers by more than this share.
    hopeless_share: float
    #: Whether the outages at the move's nodes may refuse it by themselves.
    judges_locally: bool
    #: (E, 2), the very array of the sweep's graph, and (K,), rows of it, the movable first.
    edges: np.ndarray
    outages: np.ndarray
    #: (N, N), (N,) and (K + 1, E): G, Gω and T. The last row of T is work space.
    inverse: np.ndarray
    phases: np.ndarray
    transfers: np.ndarray
    #: (K + 1,), the sum of the powers in each contingency. It is NaN until a move is judged.
    sums: np.ndarray
    #: Work space for a move: its sums, the order in which they are taken, and (GU)ᵀ, (2, N).
    new_sums: np.ndarray
    order: np.ndarray
    gu: np.ndarray
    #: More of it: the new Δ, (E,), and (GU)ᵀu_e, (2, E). `in_service`, (E,), is 0 at an outage.
    angles: np.ndarray
    across: np.ndarray
    in_service: np.ndarray

    @compiled
    def rise(self, move: Move, graph: MutableGraph) -> float:
        factor, k = updates.woodbury(self.inverse, move.ends, move.change)
        if factor < updates.MIN_FACTOR:
            return np.inf
        if np.isnan(self.sums[0]):
            _sum_present_powers(self, graph.weights, move)

        # `write_old_edges` would not do here, since the signs in T follow the order of the ends.
        first, second = _moved_edges(move)
        edges = self.edges
        old_ends = edges[first, 0], edges[first, 1], edges[second, 0], edges[second, 1]
        old_weight = graph.weights[move.edge]
        graph.weights[move.edge] = move.new_weight
        write_new_edges(self.edges, move)
        growth = _growth_of_powers(self, graph.weights, move, k)
        graph.weights[move.edge] = old_weight
        self.edges[first, 0], self.edges[first, 1] = old_ends[:2]
        self.edges[second, 0], self.edges[second, 1] = old_ends[2:]
        return float(np.log(growth) / (1 << self.squarings))

    @compiled
    def update(self, move: Move, rise: float) -> None:
        for row in range(len(self.sums)):
            self.sums[row] = self.new_sums[row]
        k = updates.update_resolvent(self.inverse, move.ends, move.change, self.gu)
        updates.update_phases(self.phases, move.ends, k, self.gu)
        write_new_edges(self.edges, move)
        _update_transfers(self, move, k)


def outage_energy(
    graph: MutableGraph,
    outages: np.ndarray,
    inverse: np.ndarray,
    phases: np.ndarray,
    *,
    squarings: int,
    hopeless_rise: float,
    judges_locally: bool,
) -> OutageEnergy:
    """The `phases` must be in a unit in which the greatest load is near 1."""
    edge_count = len(graph.edges)
    i, j = graph.edges.T
    responses = inverse[i[outages]] - inverse[j[outages]]
    transfers = np.zeros((len(outages) + 1, edge_count), float32)
    transfers[:-1] = responses[:, i] - responses[:, j]
    return OutageEnergy(
        squarings=squarings,
        least_square=_LEAST_POWER ** (2 / 2**squarings),
        hopeless_share=float(np.expm1(hopeless_rise * 2**squarings)),
        judges_locally=judges_locally,
        edges=graph.edges,
        outages=outages,
        inverse=inverse,
        phases=phases,
        transfers=transfers,
        sums=np.full(len(transfers), np.nan),
        new_sums=np.empty(len(transfers)),
        order=np.empty(len(transfers), int),
        gu=np.empty((2, len(phases))),
        angles=np.empty(edge_count, float32),
        across=np.empty((2, edge_count), float32),
        in_service=np.ones(edge_count, float32),
    )


@vectorised
def _sum_present_powers(energy: OutageEnergy, weights: np.ndarray, move: Move) -> None:
    no_change = (0.0, 0.0, 0.0)
    _set_angles(energy, move.ends, no_change)
    for row in range(len(energy.sums)):
        energy.sums[row] = _sum_of_powers(energy, weights, row, move, no_change)


@vectorised
def _growth_of_powers(
    energy: OutageEnergy, weights: np.ndarray, move: Move, k: Symmetric2
) -> float:
    """The new sum over the old one, or inf if it is hopeless. The edges must show the move."""
    total = 0.0
    for row in range(len(energy.sums)):
        total += energy.sums[row]
    allowance = energy.hopeless_share * total

    local_count, local_total = _put_local_outages_first(energy, move.ends)
    _set_angles(energy, move.ends, k)
    new_total = 0.0
    for position in range(len(energy.sums)):
        row = energy.order[position]
        energy.new_sums[row] = _sum_of_powers(energy, weights, row, move, k)
        new_total += energy.new_sums[row]
        old_total = local_total if position < local_count else total
        if not new_total <= old_total + allowance:  # this form also refuses NaN
            return np.inf
    return new_total / total


@compiled
def _put_local_outages_first(energy: OutageEnergy, ends: Ends) -> tuple[int, float]:
    """Fill in `order`. Returns the number of outages at the nodes `ends`, and their present sum."""
    p, q, r, s = ends
    for row in range(len(energy.order)):
        energy.order[row] = row
    count = 0
    total = 0.0
    for row in range(len(energy.outages) if energy.judges_locally else 0):
        i = energy.edges[energy.outages[row], 0]
        j = energy.edges[energy.outages[row], 1]
        if (i == p) | (i == q) | (i == r) | (i == s) | (j == p) | (j == q) | (j == r) | (j == s):
            energy.order[row] = energy.order[count]
            energy.order[count] = row
            count += 1
            total += energy.sums[row]
    return count, total


@vectorised
def _set_angles(energy: OutageEnergy, ends: Ends, k: Symmetric2) -> None:
    """Fill in `gu`, `across` and `angles`, for the move with these U and K.

    Unsigned indices spare the compiled code its test for a negative index.
    """
    gu = energy.gu
    updates.multiply_by_u(energy.inverse, ends, gu)
    y0, y1 = updates.times(k, updates.differences(energy.phases, ends))
    for e in range(len(energy.edges)):
        i = np.uintp(energy.edges[e, 0])
        j = np.uintp(energy.edges[e, 1])
        first = gu[0, i] - gu[0, j]
        second = gu[1, i] - gu[1, j]
        energy.across[0, e] = first
        energy.across[1, e] = second
        energy.angles[e] = energy.phases[i] - energy.phases[j] - y0 * first - y1 * second


@fused
def _sum_of_powers(
    energy: OutageEnergy, weights: np.ndarray, row: int, move: Move, k: Symmetric2
) -> float:
    """Over the loads after the move, in the contingency `row`."""
    transfers = energy.transfers
    spare_row = len(energy.outages)
    if row == spare_row:
        return _sum_over_edges(energy, spare_row, 0.0, 0.0, 0.0)

    # The denominator is a small difference, so it is taken from G, in double precision.
    lost = energy.outages[row]
    a = energy.edges[lost, 0]
    b = energy.edges[lost, 1]
    across = energy.gu[0, a] - energy.gu[0, b], energy.gu[1, a] - energy.gu[1, b]
    y0, y1 = updates.times(k, across)
    resistance = _transfer(energy, lost, lost) - y0 * across[0] - y1 * across[1]
    denominator = 1 - weights[lost] * resistance
    if denominator < updates.MIN_FACTOR:
        return np.inf
    c = weights[lost] * energy.angles[lost] / denominator

    # T still has the places that the moved edges had before. Those entries are replaced for now.
    first, second = _moved_edges(move)
    if lost in (first, second):
        row = spare_row
        for e in range(len(energy.edges)):
            transfers[row, e] = _transfer(energy, lost, e)
    replaced = transfers[row, first], transfers[row, second]
    transfers[row, first] = _transfer(energy, lost, first)
    transfers[row, second] = _transfer(energy, lost, second)
    energy.in_service[lost] = 0

    total = _sum_over_edges(energy, row, c, c * y0, c * y1)
    energy.in_service[lost] = 1
    transfers[row, first], transfers[row, second] = replaced
    return total


@fused
def _sum_over_edges(energy: OutageEnergy, row: int, c: float, c_y0: float, c_y1: float) -> float:
    """Of the powers of Δ + c T, where the move has taken yᵀ(GU)ᵀu_e from that row of T."""
    factors = float32(c), float32(c_y0), float32(c_y1)
    least_square = float32(energy.least_square)
    squarings = energy.squarings
    total = float32(0)
    for e in range(len(energy.angles)):
        load = energy.angles[e] + factors[0] * energy.transfers[np.uintp(row), e]
        load -= factors[1] * energy.across[0, e] + factors[2] * energy.across[1, e]
        power = max(load * load * energy.in_service[e], least_square)
        # A loop here would keep the compiler from vectorising the sum.
        power *= power
        power *= power
        power *= power
        power *= power
        power = power * power if squarings > 5 else power
        power = power * power if squarings > 6 else power
        total += power
    return float(total)


@vectorised
def _update_transfers(energy: OutageEnergy, move: Move, k: Symmetric2) -> None:
    """G and the edges must already show the move, and `across` must still be that of the move."""
    across = energy.across
    for row in range(len(energy.outages)):
        lost = energy.outages[row]
        y0, y1 = updates.times(k, (across[0, lost], across[1, lost]))
        for e in range(len(energy.edges)):
            energy.transfers[row, e] -= float32(y0) * across[0, e] + float32(y1) * across[1, e]

    for moved in _moved_edges(move):
        for e in range(len(energy.edges)):
            energy.transfers[moved, e] = _transfer(energy, moved, e)
        for row in range(len(energy.outages)):
            energy.transfers[row, moved] = _transfer(energy, energy.outages[row], moved)


@compiled
def _moved_edges(move: Move) -> tuple[int, int]:
    """A shift has only one, which is then given twice."""
    return move.edge, move.partner if move.partner >= 0 else move.edge


@compiled
def _transfer(energy: OutageEnergy, first: int, second: int) -> float:
    """The entry of T for two rows of the edges, from G."""
    a = np.uintp(energy.edges[first, 0])
    b = np.uintp(energy.edges[first, 1])
    i = np.uintp(energy.edges[second, 0])
    j = np.uintp(energy.edges[second, 1])
    g = energy.inverse
    return float(g[a, i] - g[a, j] - g[b, i] + g[b, j])
