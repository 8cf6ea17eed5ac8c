"""The least σ_c in the worst contingency: the intact graph, or the graph with any one edge lost.

The search follows the linearised loads, as for σ_c itself; outage_energy.py has the energy. When
links are added to a large network, most outages are far from the worst. The energy then counts only
the added links and a working set of the worst outages, which is drawn anew in each round.
"""

import math

import numpy as np

from syncstudy.design.bounds.outages import outage_bound
from syncstudy.design.constraints import Constraints
from syncstudy.design.metropolis.moves import MutableGraph
from syncstudy.design.objectives.base import (
    TRIES_PER_MOVE,
    ActiveSetHints,
    interpolate_geometrically,
)
from syncstudy.design.objectives.critical_coupling import CriticalCoupling
from syncstudy.design.objectives.outage_energy import OutageEnergy, outage_energy
from syncstudy.graphs.cuts import INTACT, MAX_OUTAGE_EDGES
from syncstudy.graphs.modes import Spectrum
from syncstudy.graphs.network import Network

#: The norm has p = 2^squarings. Each of these serves for an equal part of the search.
_SQUARINGS = 5, 6, 7
#: The temperature times the number of edges, at the start and at the end. These are tuned values.
_TEMPERATURES = 0.35, 0.035
#: A move is refused, without a random draw, if it raises the energy by this many temperatures.
_HOPELESS_RISE = 3
#: With added links, the energy counts so many outages of the edges that stay.
_WORKING_SET_SIZE = 40
#: The active set follows the phases in so many of the worst outages.
_OUTAGES_FOR_POSITIONS = 4
#: Each accepted move of a rewiring takes O(E²) work. Above this many edges, too few could be made.
_MAX_REWIRED_EDGES = 5000
#: A move costs so many times what it does without outages, and gets so many times fewer tries.
_RELATIVE_MOVE_COST = 5
#: The default effort is limited to this many moves, and to the second number over E². That trades
#: quality against time.
_MAX_MOVES = 2_500_000
_MAX_MOVES_TIMES_SQUARED_EDGES = 10**12
#: Each finalist costs a true σ_c for each edge. Their number is this over E², within the limits.
_FINALIST_WORK = 3e6
_MAX_FINALISTS = 200


class WorstOutage(CriticalCoupling):
    title = "σ_c after an outage"
    takes_omega_spread = False
    max_edges = _MAX_REWIRED_EDGES, MAX_OUTAGE_EDGES

    def score(self, spectrum: Spectrum) -> float:
        network = spectrum.network
        if self.contingencies.exposed_bridges(network).any():
            return math.inf
        loads, _ = self._branches(network).linear_couplings(self.contingencies.outages(network))
        return float(loads.max())

    def value(self, network: Network) -> float:
        if self.contingencies.exposed_bridges(network).any():
            return math.inf
        return self._worst_coupling(network)

    def energy_of_sweep(
        self, spectrum: Spectrum, graph: MutableGraph, nodes: np.ndarray, progress: float
    ) -> OutageEnergy:
        network = spectrum.network
        outages = np.append(np.arange(graph.movable), self._working_set(network, graph, nodes))
        # In this unit the greatest load is near 1, so that its high powers do not overflow.
        unit = self.score(spectrum)
        part = min(int(progress * len(_SQUARINGS)), len(_SQUARINGS) - 1)
        return outage_energy(
            graph,
            outages,
            inverse=spectrum.resolvent(0, nodes),
            phases=spectrum.solve(self.omega[:, None] / unit)[nodes, 0],
            squarings=_SQUARINGS[part],
            hopeless_rise=_HOPELESS_RISE * self.temperature(len(graph.edges), progress),
            judges_locally=not self.adding,
        )

    @classmethod
    def default_moves(cls, n: int, movable: int) -> int:
        moves = TRIES_PER_MOVE * n * movable // _RELATIVE_MOVE_COST
        return min(moves, _MAX_MOVES, _MAX_MOVES_TIMES_SQUARED_EDGES // max(movable, 1) ** 2)

    def temperature(self, edges: int, progress: float) -> float:
        return interpolate_geometrically(*_TEMPERATURES, progress) / edges

    def finalist_count(self, network: Network) -> int:
        return int(np.clip(_FINALIST_WORK // len(network.edges) ** 2, 1, _MAX_FINALISTS))

    def active_set_hints(self, spectrum: Spectrum) -> ActiveSetHints:
        """The energy must see the worst outages, and the edges that they overload.

        A node's position is its phase in each of the few worst.
        """
        network = spectrum.network
        outages = self.contingencies.outages(network)
        branches = self._branches(network)
        loads, overloaded = branches.linear_couplings(outages)
        worst_first = np.argsort(-loads, kind="stable")
        lost = np.where(outages == INTACT, overloaded, outages)
        edges = np.column_stack([overloaded, lost])[worst_first]

        worst = outages[worst_first[:_OUTAGES_FOR_POSITIONS]]
        phases = [branches.linear_phases(edge) for edge in worst]
        return ActiveSetHints(np.column_stack(phases), network.edges[edges].ravel())

    def counting_bound(self, network: Network, constraints: Constraints) -> float | None:
        if constraints.adding:
            return None
        weights = network.weights
        if constraints.has_pair_weights:
            base = constraints.base_of(network)
            weights = np.append(base.weights, constraints.new_weights(constraints.candidates))
        heaviest = np.sort(weights)[-constraints.edges :]
        return outage_bound(self.omega, heaviest, constraints.max_degree)

    def _working_set(self, network: Network, graph: MutableGraph, nodes: np.ndarray) -> np.ndarray:
        """The rows of `graph.edges` that must stay and whose loss counts, the worst first."""
        rows = np.arange(graph.movable, len(graph.edges))
        rows = rows[self.contingencies.may_lose(nodes[graph.edges[rows]])]
        if not self.adding or not len(rows):
            return np.asarray(rows)

        pairs = nodes[graph.edges[rows]]
        loads = self._linear_couplings(network, pairs)
        # A move can also bring back an outage that the present links have relieved.
        links = nodes[graph.edges[: graph.movable]]
        is_link = np.isin(np.arange(len(network.edges)), network.index_of(links))
        base = network.only(~is_link)
        if base.connected and not self.contingencies.exposed_bridges(base).any():
            loads = np.maximum(loads, self._linear_couplings(base, pairs))
        return np.asarray(rows[np.argsort(-loads, kind="stable")[:_WORKING_SET_SIZE]])

    def _linear_couplings(self, network: Network, pairs: np.ndarray) -> np.ndarray:
        """(K,), after the loss of the edge at each of `pairs`, (K, 2)."""
        loads, _ = self._branches(network).linear_couplings(network.index_of(pairs))
        return np.asarray(loads)
