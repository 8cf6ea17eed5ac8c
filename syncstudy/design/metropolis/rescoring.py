"""The energy of an objective that gives only its score: the logarithm of that score.

Every proposed graph is built and scored afresh. That is an eigensolve for each move, in plain
Python, so it is far slower than an energy that uses the formulas of updates.py.
"""

from collections.abc import Callable

import numpy as np

from syncstudy.design.metropolis.moves import Move, MutableGraph, write_new_edges
from syncstudy.graphs.modes import Spectrum
from syncstudy.graphs.network import Network


class RescoringEnergy:
    """An `Energy` for moves among all the nodes, starting from the graph `spectrum.network`."""

    def __init__(self, score: Callable[[Spectrum], float], spectrum: Spectrum) -> None:
        self._score = score
        self._start = spectrum.network
        self._current = self._energy_of(spectrum)

    def rise(self, move: Move, graph: MutableGraph) -> float:
        edges = graph.edges.copy()
        write_new_edges(edges, move)
        weights = graph.weights.copy()
        weights[move.edge] = move.new_weight
        is_edge = edges[:, 0] != edges[:, 1]
        start = self._start
        moved = Network.from_edges(start.n, edges[is_edge], weights[is_edge], start.labels)
        return self._energy_of(Spectrum(moved)) - self._current

    def update(self, move: Move, rise: float) -> None:
        self._current += rise

    def _energy_of(self, spectrum: Spectrum) -> float:
        if not spectrum.resolved:  # λ₂ is zero within rounding, as for a disconnected graph
            return np.inf
        score = self._score(spectrum)
        return float(np.log(score)) if score else -np.inf
