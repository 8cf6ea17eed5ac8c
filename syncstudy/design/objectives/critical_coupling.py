"""The least critical coupling σ_c, for frequencies that are known exactly or roughly.

The true σ_c is too costly for the search, which uses the linearised phases θ = L⁺ω instead. The
load of an edge i–j is |θᵢ − θⱼ|, and σ_c is close to the greatest load. That is the condition of
Dörfler, Chertkov and Bullo (2013), "Synchronization in complex oscillator networks and smart
grids", https://pmc.ncbi.nlm.nih.gov/articles/PMC3568350.

The score is the greatest load. Most moves do not change it, so the energy is the logarithm of the
p-norm of all the loads, and p rises as the search cools.

If each frequency has a normal error of deviation s, then θᵢ − θⱼ is normal too, with the deviation
s ‖L⁺(eᵢ − eⱼ)‖. The energy then counts each load at the quantile z that the greatest of the E loads
typically reaches:

    load = |θᵢ − θⱼ| + z s ‖L⁺(eᵢ − eⱼ)‖.

The score and the value are then medians over random scenarios for ω.
"""

from statistics import NormalDist
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from syncstudy.design.bounds.coupling import coupling_bound
from syncstudy.design.bounds.proof import Proof
from syncstudy.design.constraints import Constraints
from syncstudy.design.metropolis import updates
from syncstudy.design.metropolis.compiling import compiled, vectorised
from syncstudy.design.metropolis.moves import Move, MutableGraph, write_new_edges, write_old_edges
from syncstudy.design.metropolis.sweep import Energy
from syncstudy.design.metropolis.updates import Ends, Symmetric2
from syncstudy.design.objectives.base import (
    TRIES_PER_MOVE,
    ActiveSetHints,
    Objective,
    interpolate_geometrically,
    relative_move_cost,
)
from syncstudy.design.screening.choices import MARGIN, Choices
from syncstudy.graphs.modes import Spectrum
from syncstudy.graphs.network import Network

if TYPE_CHECKING:
    from syncstudy.dynamics.locking.fold import Branches

#: The random streams of the scenarios that guide the search, and of those that judge its result.
#: They differ so that the reported value is not fitted to its own scenarios.
_SEARCH_STREAM = 1
_JUDGING_STREAM = 2
#: Errors count as large above this share of the deviation of ω. Any of many edges may then carry
#: the greatest load, so a low p serves best.
_LARGE_ERROR_SHARE = 0.1
#: The norm has p = 2^squarings: from 16 at the start to 64 at the end, or 8 with large errors.
_FIRST_SQUARINGS = 4
_LAST_SQUARINGS = 6
_SQUARINGS_WITH_LARGE_ERRORS = 3
#: The temperature times the number of edges, at the start and at the end. These are tuned values.
_TEMPERATURES = 0.6, 0.025
_TEMPERATURES_WITH_LARGE_ERRORS = 0.15, 0.01
#: This is about ln 2. The median of the greatest of E independent draws has about 0.7 / E of their
#: distribution above it.
_TAIL_OF_MEDIAN_MAXIMUM = 0.7
#: Edges are ranked for the active set by this power of their loads, summed over the scenarios. A
#: high power favours an edge that is the most loaded in some of them.
_RANKING_POWER = 4
#: The default effort is limited to this many O(1) moves for each node, which trades quality against
#: time. A graph of fewer nodes than `_MIN_NODES_FOR_LIMIT` has the limit of that size.
_MAX_MOVES_PER_NODE = 320_000
_MIN_NODES_FOR_LIMIT = 127
#: The most choices × (nodes + edges) to screen. Where no cut helps, a unit takes a microsecond.
_MAX_SCREENING_WORK = 1.6e8


class _Count(NamedTuple):
    """A number of repetitions that falls with N, so that their total cost stays bounded."""

    total_nodes: int
    least: int
    most: int

    def for_size(self, n: int) -> int:
        return int(np.clip(self.total_nodes // n, self.least, self.most))


#: A scenario of the search costs one linear solve in each round.
_SEARCH_SCENARIOS = _Count(total_nodes=100_000, least=16, most=500)
#: A scenario that judges the result costs one true σ_c, and so does each finalist.
_JUDGING_SCENARIOS = _Count(total_nodes=20_000, least=5, most=100)
_FINALISTS = _Count(total_nodes=5000, least=1, most=20)


class LoadEnergy(NamedTuple):
    """The logarithm of the p-norm of the loads, with p = 2^`squarings`."""

    squarings: int
    #: The product z s, or 0 for exact frequencies.
    margin: float
    #: (N, N) each, L⁺ and L⁺². The second is empty for exact frequencies.
    inverse: np.ndarray
    inverse_squared: np.ndarray
    #: (N,), θ.
    phases: np.ndarray
    #: (1,), the energy of the present graph. It is NaN until the first move is judged.
    current: np.ndarray
    #: Work space: (2, N), (2, N), (N,), and an entry for each edge.
    gu: np.ndarray
    hu: np.ndarray
    new_phases: np.ndarray
    loads: np.ndarray

    @compiled
    def rise(self, move: Move, graph: MutableGraph) -> float:
        factor, k = updates.woodbury(self.inverse, move.ends, move.change)
        if factor < updates.MIN_FACTOR:
            return np.inf
        if np.isnan(self.current[0]):
            no_change = (0.0, 0.0, 0.0)
            self.current[0] = _energy_after(self, graph.edges, move.ends, no_change)

        write_new_edges(graph.edges, move)
        rise: float = _energy_after(self, graph.edges, move.ends, k) - self.current[0]
        write_old_edges(graph.edges, move)
        return rise

    @compiled
    def update(self, move: Move, rise: float) -> None:
        self.current[0] += rise
        k = updates.update_resolvent(self.inverse, move.ends, move.change, self.gu)
        updates.update_phases(self.phases, move.ends, k, self.gu)
        if len(self.inverse_squared):
            updates.update_square(self.inverse_squared, move.ends, k, self.gu, self.hu)


@vectorised
def _energy_after(energy: LoadEnergy, edges: np.ndarray, ends: Ends, k: Symmetric2) -> float:
    """The energy after a move, which `edges` must already show.

    Unsigned indices spare the compiled code its test for a negative index.
    """
    g = energy.inverse
    phases = energy.phases
    new_phases = energy.new_phases
    loads = energy.loads

    p, q, r, s = ends
    y0, y1 = updates.times(k, updates.differences(phases, ends))
    for i in range(len(g)):
        new_phases[i] = phases[i] - y0 * (g[p, i] - g[q, i]) - y1 * (g[r, i] - g[s, i])

    for e in range(len(edges)):
        loads[e] = abs(new_phases[np.uintp(edges[e, 0])] - new_phases[np.uintp(edges[e, 1])])
    if len(energy.inverse_squared):
        _add_margins(energy, edges, ends, k)

    for _ in range(energy.squarings):
        for e in range(len(edges)):
            loads[e] *= loads[e]
    total = 0.0
    for e in range(len(edges)):
        total += loads[e]
    return float(np.log(total) / (1 << energy.squarings))


@vectorised
def _add_margins(energy: LoadEnergy, edges: np.ndarray, ends: Ends, k: Symmetric2) -> None:
    """Add z s ‖L⁺u‖ to the load of each edge u = eᵢ − eⱼ, with the L⁺ after the move.

    With G and H for L⁺ and L⁺² before the move, and with y = K (GU)ᵀu,

        ‖L⁺u‖² = uᵀ H u + yᵀ (Uᵀ H U y − 2 (HU)ᵀu).
    """
    h = energy.inverse_squared
    gu = energy.gu
    hu = energy.hu
    updates.multiply_by_u(energy.inverse, ends, gu)
    updates.multiply_by_u(h, ends, hu)
    uhu = updates.project(h, ends)

    for e in range(len(edges)):
        i = np.uintp(edges[e, 0])
        j = np.uintp(edges[e, 1])
        y = updates.times(k, (gu[0, i] - gu[0, j], gu[1, i] - gu[1, j]))
        uhu_y = updates.times(uhu, y)
        variance = h[i, i] + h[j, j] - 2 * h[i, j]
        variance += y[0] * (uhu_y[0] - 2 * (hu[0, i] - hu[0, j]))
        variance += y[1] * (uhu_y[1] - 2 * (hu[1, i] - hu[1, j]))
        energy.loads[e] += energy.margin * np.sqrt(abs(variance))


class CriticalCoupling(Objective):
    title = "σ_c"
    needs_omega = True
    takes_omega_spread = True
    supports_sparse = True
    rugged = True
    needs_exchanges = True

    def score(self, spectrum: Spectrum) -> float:
        _, loads = self._phases_and_loads(spectrum)
        return float(np.median(loads.max(axis=0)))

    def value(self, network: Network) -> float:
        from syncstudy.dynamics.coupling import critical_coupling  # it loads numba

        if self.adding and not self.omega_spread:  # there are many choices of links to compare
            return self._worst_coupling(network)
        count = _JUDGING_SCENARIOS.for_size(network.n)
        if count % 2 == 0:  # the median of an odd number of scenarios is the σ_c of one of them
            count += 1
        scenarios = self._scenarios(_JUDGING_STREAM, count)
        return float(np.median(critical_coupling(network, scenarios)))

    def energy(self, spectrum: Spectrum, nodes: np.ndarray, progress: float) -> LoadEnergy:
        # In this unit the greatest load is near 1, so that its high powers do not overflow.
        unit = self.score(spectrum)
        phases = spectrum.solve(self.omega[:, None] / unit)[nodes, 0]

        edge_count = len(spectrum.network.edges)
        quantile = NormalDist().inv_cdf(1 - _TAIL_OF_MEDIAN_MAXIMUM / (edge_count + 1))
        inverse_squared = np.empty((0, 0))
        if self.omega_spread:
            inverse_squared = spectrum.resolvent(0, nodes, 2)

        return LoadEnergy(
            squarings=self._squarings(progress),
            margin=quantile * self.omega_spread / unit,
            inverse=spectrum.resolvent(0, nodes),
            inverse_squared=inverse_squared,
            phases=phases,
            current=np.array([np.nan]),
            gu=np.empty((2, len(nodes))),
            hu=np.empty((2, len(nodes))),
            new_phases=np.empty(len(nodes)),
            loads=np.empty(edge_count),
        )

    def energy_of_sweep(
        self, spectrum: Spectrum, graph: MutableGraph, nodes: np.ndarray, progress: float
    ) -> Energy:
        """Under a budget, the sweep's graph has vacant places as well as the edges."""
        return self.energy(spectrum, nodes, progress)._replace(loads=np.empty(len(graph.edges)))

    @classmethod
    def default_moves(cls, n: int, movable: int) -> int:
        """Judging a move takes O(N + E) work."""
        limit = _MAX_MOVES_PER_NODE * max(n, _MIN_NODES_FOR_LIMIT)
        moves = min(TRIES_PER_MOVE * n * movable, limit)
        return int(moves / relative_move_cost(max(n, movable / 2)))

    def temperature(self, edges: int, progress: float) -> float:
        """Most moves touch only lightly loaded edges, and hardly change the energy.

        So the share of uphill moves says little here about the right temperature.
        """
        first, last = _TEMPERATURES_WITH_LARGE_ERRORS if self._has_large_errors else _TEMPERATURES
        return interpolate_geometrically(first, last, progress) / edges

    def finalist_count(self, network: Network) -> int:
        return 1 if self.omega_spread else _FINALISTS.for_size(network.n)

    def active_set_hints(self, spectrum: Spectrum) -> ActiveSetHints:
        """The energy must see the ends of the most loaded edges."""
        phases, loads = self._phases_and_loads(spectrum)
        most_loaded_first = np.argsort(-(loads**_RANKING_POWER).sum(axis=1), kind="stable")
        return ActiveSetHints(phases, spectrum.network.edges[most_loaded_first].ravel())

    def screen(self, choices: Choices, to_beat: float) -> Choices | None:
        size = choices.base.n + len(choices.base.edges)
        if len(choices) * size > _MAX_SCREENING_WORK:
            return None
        return self.screen_first(choices, to_beat, len(choices))

    def screen_first(self, choices: Choices, to_beat: float, count: int) -> Choices | None:
        from syncstudy.design.screening.cuts import least_critical_coupling  # it loads numba

        if self.omega_spread:  # the scenarios that judge a graph must not choose it
            return None
        omega = self.omega - self.omega.mean()
        return least_critical_coupling(choices, omega, to_beat, self.contingencies, count)

    def prove(
        self, network: Network, value: float, constraints: Constraints, is_best: bool, effort: float
    ) -> Proof:
        from syncstudy.design.bounds.links import prove_links  # it loads numba

        if self.omega_spread:
            return Proof()
        if not constraints.adding:
            return Proof(self.counting_bound(network, constraints))
        if is_best or not value:
            return Proof(value * (1 - 2 * MARGIN))

        by_cuts, rival = prove_links(network, value, constraints, self.omega, self.value, effort)
        by_counting = self.counting_bound(network, constraints)
        return Proof(max(by_cuts or 0.0, by_counting or 0.0), rival)

    def counting_bound(self, network: Network, constraints: Constraints) -> float | None:
        """A bound that needs only the number of edges. They must all have the weight 1."""
        weights = network.weights
        if constraints.listed is not None and (constraints.has_pair_weights or constraints.adding):
            weights = np.append(weights, constraints.new_weights(constraints.candidates))
        return coupling_bound(self.omega, constraints.edges) if (weights == 1).all() else None

    def _worst_coupling(self, network: Network) -> float:
        """σ_c for the exact frequencies in the worst contingency, by the compiled continuation."""
        from syncstudy.dynamics.outages import likely_worst_first, worst_outage  # it loads numba

        branches = self._branches(network)
        outages = likely_worst_first(branches, self.contingencies.outages(network))
        return worst_outage(branches, outages).coupling

    def _branches(self, network: Network) -> "Branches":
        from syncstudy.dynamics.locking.fold import Branches  # it loads numba

        return Branches(network, self.omega - self.omega.mean())

    @property
    def _has_large_errors(self) -> bool:
        return bool(self.omega_spread > _LARGE_ERROR_SHARE * self.omega.std())

    def _squarings(self, progress: float) -> int:
        if self._has_large_errors:
            return _SQUARINGS_WITH_LARGE_ERRORS
        return round(_FIRST_SQUARINGS + (_LAST_SQUARINGS - _FIRST_SQUARINGS) * progress)

    def _phases_and_loads(self, spectrum: Spectrum) -> tuple[np.ndarray, np.ndarray]:
        """The phases, (N, S), and the loads, (E, S), in the S scenarios of the search."""
        count = _SEARCH_SCENARIOS.for_size(len(self.omega))
        phases = spectrum.solve(self._scenarios(_SEARCH_STREAM, count).T)
        i, j = spectrum.network.edges.T
        return phases, np.abs(phases[i] - phases[j])

    def _scenarios(self, stream: int, count: int) -> np.ndarray:
        """Frequencies with errors, (count, N), or the exact ones, (1, N).

        They do not depend on the seed of the search, so that its results can be compared.
        """
        if not self.omega_spread:
            return self.omega[None]
        rng = np.random.default_rng(np.random.SeedSequence(0, spawn_key=(stream, 1)))
        return rng.normal(self.omega, self.omega_spread, (count, len(self.omega)))
