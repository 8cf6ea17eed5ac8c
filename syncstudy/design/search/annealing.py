"""Simulated annealing: Metropolis sweeps at a falling temperature.

The moves are shared among one or more independent runs, and each run consists of rounds. A round
begins with an eigensolve, which scores the graph and gives the energy fresh resolvents. One sweep
follows. The last few rounds are a quench: they descend from the best graph at zero temperature.

Unless the objective has a cooling schedule of its own, the temperature T is set by feedback. The
share of moves that are accepted uphill should follow a falling target, so after each round

    T ← T · (target number of uphill moves / actual number)^gain.

Source: Kirkpatrick et al., as described in "Simulated Annealing",
http://julianlsolvers.github.io/Optim.jl/stable/algo/simulated_annealing/. The feedback is our own.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from syncstudy.design.constraints import Constraints, DenseConstraints
from syncstudy.design.metropolis.moves import MutableGraph, to_mutable
from syncstudy.design.metropolis.sweep import SweepResult, sweep
from syncstudy.design.objectives.base import Objective, interpolate_geometrically
from syncstudy.design.search import effort
from syncstudy.design.search.active_set import draw_active_set
from syncstudy.graphs.modes import SparseSpectrum, Spectrum, fills_in
from syncstudy.graphs.network import Network

#: Scores that differ by less than this share are equal within rounding.
_SAME_SCORE = 1e-12
#: The share of the rounds that the quench takes. It is short, since a descent soon gets stuck.
_QUENCH_SHARE = 0.04
#: Moves in an active set do not see the edges outside it, and so can do harm unnoticed. A round is
#: undone if its score is more than this many times the best.
_MAX_SETBACK = 1.1

# The remaining constants are tuned. A hotter search escapes more local optima, but it settles
# later, and each accepted move costs O(N²) work.
#: The target share of uphill moves at the start and at the end. The second pair is for rugged
#: objectives and for added edges.
_UPHILL_SHARES = 1e-2, 1e-5
_RUGGED_UPHILL_SHARES = 2e-2, 3e-4
#: Above this many nodes, the first target falls as 1 / N. Large graphs have more moves to refuse
#: for each one that is worth taking.
_FULL_TARGET_NODES = 200
#: The first temperature, times the number of nodes.
_FIRST_TEMPERATURE = 0.05
#: The first temperature for rugged objectives and added edges, times the number of movable edges.
_RUGGED_FIRST_TEMPERATURE = 0.3
_ACTIVE_SET_FIRST_TEMPERATURE = 0.02
#: The gain of the feedback, and the limits of its factor. They damp the noise in a round's count.
_FEEDBACK_GAIN = 0.15
_FEEDBACK_LIMITS = 0.7, 1.3
#: A sweep that is too hot would ruin the graph. So it stops at this many times its target number of
#: uphill moves, plus an allowance for chance where the target is small.
_MAX_UPHILL_RATIO = 3
_UPHILL_ALLOWANCE = 10
#: The energy that spending a whole budget adds, at the start and at the end. If spending were free,
#: idle links would soon use up the money, and a dear link that matters could not be bought.
_PRICES = 2.0, 0.1


class _Scored(NamedTuple):
    score: float
    network: Network


def anneal(
    start: Network,
    constraints: Constraints,
    objective: Objective,
    moves: int,
    rng: np.random.Generator,
) -> list[Network]:
    """The finalists: the graphs with the best distinct scores, best first.

    `start` must be connected and meet the constraints. It competes too.
    """
    runs, rounds = effort.schedule(
        start.n, constraints.movable, moves, type(objective), constraints.adding
    )
    moves_per_round = moves // runs // rounds
    finalist_count = objective.finalist_count(start)

    finalists: list[_Scored] = []
    for _ in range(runs):
        run = _Run(start, constraints, objective, rng)
        for found in run.graphs(rounds, moves_per_round):
            margin = _SAME_SCORE * found.score
            if all(abs(found.score - other.score) > margin for other in finalists):
                finalists.append(found)
                finalists.sort(key=lambda finalist: finalist.score)
                del finalists[finalist_count:]
    return [finalist.network for finalist in finalists]


class _Run:
    """One cooling from the starting graph."""

    def __init__(
        self,
        start: Network,
        constraints: Constraints,
        objective: Objective,
        rng: np.random.Generator,
    ) -> None:
        self.start = start
        self.constraints = constraints
        self.objective = objective
        self.rng = rng

        self.uses_active_set = effort.uses_active_set(start.n, constraints.adding, type(objective))
        if self.uses_active_set:
            self.solves_iteratively = fills_in(start)
        else:
            self.among_all_nodes = constraints.among(np.arange(start.n))

        if self.uses_active_set:
            self.uphill_shares = _RUGGED_UPHILL_SHARES
            self.temperature = _ACTIVE_SET_FIRST_TEMPERATURE / constraints.movable
        elif constraints.add or objective.rugged:
            self.uphill_shares = _RUGGED_UPHILL_SHARES
            self.temperature = _RUGGED_FIRST_TEMPERATURE / constraints.movable
        else:
            self.uphill_shares = _UPHILL_SHARES
            self.temperature = _FIRST_TEMPERATURE / start.n

    def graphs(self, rounds: int, moves_per_round: int) -> Iterator[_Scored]:
        """The starting graph, and then the graph after each round."""
        cooling_rounds = rounds - int(_QUENCH_SHARE * rounds + 0.5)
        current = self.start
        best = _Scored(np.inf, self.start)

        for done in range(rounds + 1):
            spectrum = self._spectrum(current)
            score = self.objective.score(spectrum) if spectrum.resolved else np.inf
            yield _Scored(score, current)
            if score < best.score * (1 - _SAME_SCORE):
                best = _Scored(score, current)
            if done == rounds or not 0 < best.score < np.inf:
                return

            quenching = done >= cooling_rounds
            if self._is_setback(score, best.score) or (quenching and current is not best.network):
                spectrum = self._spectrum(best.network)

            progress = min(done / cooling_rounds, 1.0)
            current = self._round(spectrum, moves_per_round, progress, quenching)
            # Iterative solves are inexact, and can miss that a move takes away a bridge.
            if self.uses_active_set and not current.connected:
                current = best.network

    def _spectrum(self, network: Network) -> Spectrum:
        if self.uses_active_set:
            return SparseSpectrum(network, self.solves_iteratively)
        return Spectrum(network)

    def _is_setback(self, score: float, best_score: float) -> bool:
        """Whether the last round must be undone."""
        if self.uses_active_set:
            return score > _MAX_SETBACK * best_score
        return score == np.inf

    def _round(self, spectrum: Spectrum, moves: int, progress: float, quenching: bool) -> Network:
        """The graph after one sweep from `spectrum.network`. It also sets the next temperature."""
        dense = self._nodes_of_round(spectrum)
        graph, rows = to_mutable(spectrum.network, self.constraints, dense)

        if not graph.movable:  # the nodes of this round have no link, and there is room for none
            return spectrum.network

        budget = self.constraints.budget
        if budget and budget.amount:
            price = interpolate_geometrically(*_PRICES, progress) / budget.amount
            graph = graph._replace(price=price)

        scheduled = self.objective.temperature(len(graph.edges), progress)
        if scheduled:
            self.temperature = scheduled
            target_share = 1.0  # so that the sweep never stops early
        else:
            target_share = self._target_uphill_share(len(dense.nodes), progress)

        result = sweep(
            self.objective.energy_of_sweep(spectrum, graph, dense.nodes, progress),
            graph,
            temperature=0.0 if quenching else self.temperature,
            moves=moves,
            max_uphill=int(_MAX_UPHILL_RATIO * target_share * moves) + _UPHILL_ALLOWANCE,
            seed=int(self.rng.integers(2**62)),
        )
        self.temperature *= _feedback_factor(result, target_share)
        return _with_moved_edges(spectrum.network, graph, rows, dense.nodes)

    def _nodes_of_round(self, spectrum: Spectrum) -> DenseConstraints:
        """The nodes that take part in the next sweep, with the constraints among them."""
        if not self.uses_active_set:
            return self.among_all_nodes
        size = effort.active_set_size(self.start.n, self.solves_iteratively)
        nodes = draw_active_set(spectrum, self.constraints, self.objective, size, self.rng)
        return self.constraints.among(nodes)

    def _target_uphill_share(self, node_count: int, progress: float) -> float:
        first, last = self.uphill_shares
        first *= min(1, _FULL_TARGET_NODES / node_count)
        return interpolate_geometrically(first, last, progress)


def _feedback_factor(result: SweepResult, target_share: float) -> float:
    """The factor for the temperature. Adding 1 to both counts keeps their ratio finite."""
    ratio = (target_share * result.tried + 1) / (result.uphill + 1)
    return float(np.clip(ratio**_FEEDBACK_GAIN, *_FEEDBACK_LIMITS))


def _with_moved_edges(
    network: Network, graph: MutableGraph, rows: np.ndarray, nodes: np.ndarray
) -> Network:
    """The network with these `rows` of its edges replaced by those of the graph among `nodes`."""
    stays = np.ones(len(network.edges), bool)
    stays[rows] = False
    is_edge = graph.edges[:, 0] != graph.edges[:, 1]
    return network.only(stays).with_edges(nodes[graph.edges[is_edge]], graph.weights[is_edge])
