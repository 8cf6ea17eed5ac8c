"""ensemble.sigma=auto: choosing the σ at which to simulate one graph, round by round.

The first round lays a curve over an estimate of the transition. Further rounds extend the curve
until it holds the crossing, and the last fills in the one cell where that lies. Each round depends
only on the runs before it, so a resumed study makes the same choices.

The estimate linearises the locked state. With sin Δ ≈ Δ, its phases are θ = L⁺ω / σ. Then 1 − r is
about the mean of θᵢ²/2, and locking ends roughly where the widest angle on an edge reaches 1.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from syncstudy.dynamics.transition import DECADE, LEVEL, STRIDE, lattice, nearest_curve_index
from syncstudy.graphs.laplacian.iterative import conjugate_gradients
from syncstudy.graphs.network import Network

#: About how many σ a search takes, for the estimate of a study's cost.
POINTS = 32
#: How many draws of ω the estimate uses. It need only be rough.
DRAWS = 4

#: The first curve starts a decade below the estimate of σ₀.₉. To show the locked side too, it goes
#: on to the greater of these multiples of σ₀.₉ and of σ_c,
_END_OVER_TRANSITION = 2.5
_END_OVER_CRITICAL = 1.5
#: but not beyond this multiple of σ₀.₉, since one weakly joined node can make σ_c very large.
_MAX_END_OVER_TRANSITION = 12

#: A round extends the curve by this many lattice points, up to these distances from the estimate.
#: The limits end the search on a graph that has no crossing.
_EXTENSION = DECADE // 2
_MAX_POINTS_BELOW = 4 * DECADE
_MAX_POINTS_ABOVE = 3 * DECADE
#: Delays can keep r̄ low at any σ, and a run's cost then grows with σ.
_MAX_POINTS_ABOVE_WITH_DELAY = DECADE
#: The curve has levelled off if its last extension gained less than this in r̄,
_PLATEAU_GAIN = 0.005
#: after it has risen by more than this in all. It is also flat far below the transition.
_LEAST_TOTAL_RISE = 0.05

#: The estimate is rough in any case, so its linear solves are loose and short.
_SOLVE_TOLERANCE = 1e-3
_MAX_SOLVE_STEPS = 500
#: Phases align within a run only if it lasts about this many relaxation times, 1 / (σ·strength).
_RELAXATION_TIMES = 3
#: At σ of this many times the largest |L⁺ω|, each θ²/2 is at most 1/18, and r is above the level.
_SURELY_ABOVE_FACTOR = 3
#: The number of σ, up to that one, at which the linearised r is evaluated.
_TRIAL_COUPLINGS = 200


class Search:
    """The search for one graph. `omega` is (DRAWS, N), and each σ gets `samples` runs.

    Points are known by their index on the lattice. `centre` is that of the estimate, and `r_bar`
    maps each point so far to its (samples,) results, with NaN for a run that is still to come.
    """

    def __init__(
        self, network: Network, omega: np.ndarray, t_end: float, samples: int, delayed: bool = False
    ) -> None:
        self._max_points_above = _MAX_POINTS_ABOVE_WITH_DELAY if delayed else _MAX_POINTS_ABOVE
        estimate = _estimate(network, omega, t_end)
        end = max(_END_OVER_TRANSITION * estimate.sigma_90, _END_OVER_CRITICAL * estimate.sigma_c)
        end = min(end, _MAX_END_OVER_TRANSITION * estimate.sigma_90)

        self.centre = nearest_curve_index(estimate.sigma_90)
        self.samples = samples
        self.r_bar: dict[int, np.ndarray] = {}
        self._first_curve = range(self.centre - DECADE, nearest_curve_index(end) + 1, STRIDE)

    def learn(self, sigma: Sequence[float], samples: range, r_bar: np.ndarray) -> None:
        """Record a block of results (σ, sample). Those that were not asked for are ignored."""
        row_of_sigma = dict(zip(sigma, r_bar, strict=True))
        for index, results in self.r_bar.items():
            row = row_of_sigma.get(lattice(index))
            if row is not None:
                wanted = results[samples.start : samples.stop]
                wanted[:] = row[: len(wanted)]

    def further(self) -> list[float]:
        """The σ of the next round. There are none while runs are missing, or after the last."""
        if any(np.isnan(results).any() for results in self.r_bar.values()):
            return []
        new_points = [index for index in self._next_round() if index not in self.r_bar]
        for index in new_points:
            self.r_bar[index] = np.full(self.samples, np.nan)
        return [lattice(index) for index in new_points]

    def _next_round(self) -> range:
        if not self.r_bar:
            return self._first_curve
        points = sorted(self.r_bar)
        reaching_level = [index for index in points if self.r_bar[index].mean() >= LEVEL]
        if not reaching_level:
            return self._extension_above(points[0], points[-1])

        first_reaching = reaching_level[0]
        if first_reaching == points[0]:
            return self._extension_below(points[0])
        cell_start = (first_reaching - 1) // STRIDE * STRIDE
        return range(cell_start, first_reaching)

    def _extension_above(self, lowest: int, highest: int) -> range:
        # With a lag, or if the graph is disconnected, r̄ levels off below the level.
        last = self.r_bar[highest].mean()
        is_flat = last - self.r_bar[highest - _EXTENSION].mean() < _PLATEAU_GAIN
        has_risen = last > self.r_bar[lowest].mean() + _LEAST_TOTAL_RISE
        if (is_flat and has_risen) or highest >= self.centre + self._max_points_above:
            return range(0)
        return range(highest, highest + _EXTENSION + 1, STRIDE)

    def _extension_below(self, lowest: int) -> range:
        if lowest <= self.centre - _MAX_POINTS_BELOW:
            return range(0)
        return range(lowest - _EXTENSION, lowest, STRIDE)


class _Estimate(NamedTuple):
    sigma_90: float
    sigma_c: float


def _estimate(network: Network, omega: np.ndarray, t_end: float) -> _Estimate:
    """From the linearised locked states of the rows of `omega`. An arc counts as an edge."""
    if not len(network.edges):
        return _Estimate(1.0, 1.0)

    # Until the last line, weights and couplings are in units in which the mean weight is 1.
    mean_weight = float(network.weights.mean())
    i, j = network.edges.T
    shape = (network.n, network.n)
    one_way = sparse.csr_array((network.weights / mean_weight, (i, j)), shape=shape)
    strengths = (one_way + one_way.T).sum(axis=1)
    phases = _linearised_phases(one_way, strengths, omega)

    # Nothing locks within the run at a lower σ. For equal frequencies, this is the whole estimate.
    least_sigma = _RELAXATION_TIMES / (t_end * strengths.mean())
    sigma_90 = _linearised_transition(phases, least_sigma)
    widest_angles = np.abs(phases[:, i] - phases[:, j]).max(axis=1)
    sigma_c = np.median(widest_angles)
    return _Estimate(float(sigma_90 / mean_weight), float(sigma_c / mean_weight))


def _linearised_phases(
    one_way: sparse.csr_array, strengths: np.ndarray, omega: np.ndarray
) -> np.ndarray:
    """(draws, N): L⁺ω for each row of `omega`. `one_way` has each edge's weight once."""
    laplacian = sparse.diags_array(strengths) - one_way - one_way.T
    _, part_of_node = connected_components(one_way, directed=False)
    part_sizes = np.bincount(part_of_node)

    phases = []
    for frequencies in omega:
        # Each connected part turns at its own mean frequency.
        part_means = np.bincount(part_of_node, frequencies) / part_sizes
        load = frequencies - part_means[part_of_node]
        found = conjugate_gradients(
            laplacian, load, strengths, tolerance=_SOLVE_TOLERANCE, max_steps=_MAX_SOLVE_STEPS
        )
        phases.append(found.solution)
    return np.array(phases)


def _linearised_transition(phases: np.ndarray, least_sigma: float) -> float:
    """The least σ, from `least_sigma` up, at which `phases` / σ have an r of at least the level."""
    deviations = np.abs(phases - np.median(phases, axis=1, keepdims=True)).ravel()
    greatest_sigma = least_sigma + _SURELY_ABOVE_FACTOR * deviations.max()
    trials = np.geomspace(least_sigma, greatest_sigma, _TRIAL_COUPLINGS)

    def loss_of_r(sigma: float) -> float:
        # A node that is far from locking costs r no more than its own share.
        return float(np.minimum((deviations / sigma) ** 2 / 2, 1).mean())

    losses = np.array([loss_of_r(sigma) for sigma in trials])
    return float(trials[np.argmax(losses <= 1 - LEVEL)])
