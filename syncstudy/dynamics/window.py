"""The window over which r is averaged: its default, and whether it is long enough.

One rule serves everywhere. The transient must last a few relaxation times, so that the initial
phases are forgotten, and the window must hold a few beats, so that drifting phases average out.
Callers differ only in what they know of those two time scales: a study's config knows the
frequencies, a finished run knows the graph and whether it locked.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from syncstudy.dynamics.model import Model

#: (t_transient, t_end)
Window: TypeAlias = tuple[float, float]

PAPER_T_END = 2000.0
#: The paper averages over the last quarter of a run.
TRANSIENT_SHARE = 0.75
#: After three relaxation times, 5% of a disturbance is left.
MIN_RELAXATIONS = 3.0
#: With fewer beats, the part of a beat at the window's end dominates the average.
MIN_BEATS = 2.0
#: Near the transition the true relaxation is far slower than 1 / σλ₂, hence the wide margin.
AMPLE_RELAXATIONS = 100.0
#: The radians by which typical phases pass each other in one of the paper's runs.
AMPLE_BEAT_ANGLE = 2800.0
#: Above this r̄, equal oscillators count as aligned, and so as at rest.
_ALIGNED = 1 - 1e-6
#: Below this standard deviation, r is steady, and so needs no beats to average out.
_STEADY = 1e-4


class Averages(NamedTuple):
    """What runs give over their window. The arrays have one shape, such as (σ, sample).

    `locked` is 1 where a run was proved to lock, 0 where it ended near no stable locked state, and
    NaN where neither holds. For the plain model it is boolean. `metastability` is the standard
    deviation of r, and `mean_frequency` the mean of θ̇ over the nodes and the window.
    """

    r_bar: np.ndarray
    locked: np.ndarray
    metastability: np.ndarray
    mean_frequency: np.ndarray

    @classmethod
    def unknown(cls, shape: tuple[int, ...]) -> "Averages":
        return cls(*np.full((len(cls._fields), *shape), np.nan))

    def put(self, index: slice | tuple[np.ndarray, ...], part: "Averages") -> None:
        for whole, values in zip(self, part, strict=True):
            whole[index] = values


def standard_deviation(mean: np.ndarray, mean_square: np.ndarray) -> np.ndarray:
    return np.asarray(np.sqrt((mean_square - mean**2).clip(0)))


def default_transient(t_end: float) -> float:
    return TRANSIENT_SHARE * t_end


class TimeScales(NamedTuple):
    """Numbers for one run, or arrays of one shape for many.

    `relaxation_time` is 0 where nothing relaxes. `beat_frequency` is the rate at which typical
    phases pass each other, and 0 where they do not.
    """

    relaxation_time: np.ndarray | float
    beat_frequency: np.ndarray | float

    def shortfall(self, window: Window) -> np.ndarray:
        """The factor by which the window is too short. Up to 1, it is long enough."""
        t_transient, t_end = window
        # Without a transient, the user wants it in the average, so the whole run is judged.
        to_settle = MIN_RELAXATIONS * self.relaxation_time / (t_transient or t_end)
        to_average = self._time_to_beat(2 * np.pi * MIN_BEATS) / (t_end - t_transient)
        return np.asarray(np.maximum(to_settle, to_average))

    def ample_t_end(self) -> np.ndarray:
        """A length of run that meets the rule with a wide margin, under the default transient."""
        to_settle = AMPLE_RELAXATIONS * self.relaxation_time
        return np.asarray(np.maximum(to_settle, self._time_to_beat(AMPLE_BEAT_ANGLE)))

    def _time_to_beat(self, angle: float) -> np.ndarray:
        frequency = np.asarray(self.beat_frequency)
        with np.errstate(divide="ignore", over="ignore"):
            return np.where(frequency > 0, angle / frequency, 0)


def beat_frequency(deviation: np.ndarray | float) -> np.ndarray | float:
    """From the standard deviation of ω. For two oscillators, this is their difference."""
    return 2 * deviation


def rounded_time(time: np.ndarray | float) -> float:
    """To one significant digit, as a time that is suggested to the user."""
    return float(f"{float(time):.1g}")


def time_scales_of_runs(
    model: Model, sigma: np.ndarray, omega: np.ndarray, found: Averages
) -> TimeScales:
    """For finished runs, as (σ, sample). `sigma` is (σ,), and `omega` is (sample, N).

    Where the coupling could hold every node, the graph's slowest mode must die out. Where a run
    has not locked, its phases must pass each other. Momenta must always have settled, and the
    longest delay must have passed. These are estimates from the linearised model, so a slow passage
    near the transition does not count.
    """
    sigma = sigma[:, None]
    strengths = np.bincount(model.target, model.weights, omega.shape[1])
    omega, _ = model.centred(omega)
    detuning = np.abs(omega)
    # A node that nothing pulls is a leader, whom the others follow.
    sigma_to_hold = (detuning / np.where(strengths > 0, strengths, np.inf)).max(axis=1)
    held = (sigma >= sigma_to_hold) & (sigma * model.lambda_2 > 0)

    with np.errstate(divide="ignore", over="ignore"):
        of_phases = np.where(held, 1 / (sigma * model.slowest_rate + model.noise), 0)
    # Under delay, a mode of rate λ decays at about λ / (1 + σ Σⱼ Aⱼᵢ τⱼᵢ), for the mean node i.
    of_phases = of_phases * (1 + sigma * (model.weights @ model.delay) / omega.shape[1])
    of_momenta = 2 * model.inertia
    relaxation_time = np.maximum(of_phases, max(of_momenta, model.longest_delay))

    # Differences are taken first, so that equal frequencies give exactly 0.
    deviation = (omega - omega[:, :1]).std(axis=1)
    frustration = model.strength * np.abs(np.sin(model.lag)).max(initial=0)
    beats = beat_frequency(deviation) + 4 * model.noise + sigma * frustration
    drifting = ~held | (found.locked == 0)
    if model.longest_delay and not model.noise:  # nothing is proved, so r itself must tell
        drifting |= found.metastability > _STEADY
    at_rest = (beats == 0) & ((found.r_bar > _ALIGNED) | (sigma == 0))
    return TimeScales(np.where(at_rest, 0, relaxation_time), np.where(drifting, beats, 0))
