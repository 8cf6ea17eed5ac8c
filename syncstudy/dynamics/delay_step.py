"""The step size of runs with delays, and the limits on their work and memory.

This needs no compiled code, so a study can check its runs before any worker starts.
"""

import numpy as np

from syncstudy.dynamics.model import Model
from syncstudy.errors import InputError

#: Multiplies the number of steps. Tests and benchmarks raise it to measure the step's error.
FINENESS = 1.0
#: A run of more steps would not end in useful time, and is refused.
MAX_STEPS = 1e9
#: So is one whose history takes more bytes.
MAX_HISTORY_BYTES = 2e9

#: Steps while the fastest oscillator turns by one radian against the mean.
_PER_RADIAN = 8
#: Steps per relaxation time of the fastest mode. With noise, the method is only of second order.
_PER_RELAXATION = 2
_PER_RELAXATION_WITH_NOISE = 4
#: Steps per unit of the time 1/D. A straight path between two steps hides some of the noise, which
#: makes the coupling too strong by a share of up to Dh/2.
_PER_DIFFUSION = 100
#: Even a run in which nothing happens takes this many.
_MIN_STEPS = 16
#: Within each octave, the steps per longest delay are one of these multiples of a power of 2.
_MULTIPLES = np.array([1, 1.5, 2])
#: A phase and a velocity in doubles, for the 8 runs that are integrated together.
_BYTES_PER_NODE_AND_STEP = 128


def steps_per_time(
    coupling: np.ndarray | float, fastest: np.ndarray | float, noise: float
) -> np.ndarray:
    """What three processes need, added in squares. `coupling` is σ × the greatest strength."""
    relaxation_rate = 2 * coupling  # no mode relaxes faster
    per_relaxation = _PER_RELAXATION_WITH_NOISE if noise else _PER_RELAXATION
    without_noise = np.hypot(_PER_RADIAN * fastest, per_relaxation * relaxation_rate)
    return np.asarray(np.hypot(without_noise, _PER_DIFFUSION * noise))


def step_sizes(model: Model, sigma: np.ndarray, fastest: np.ndarray, t_end: float) -> np.ndarray:
    """The step of each run. `fastest` is its largest |ω − mean ω|, and broadcasts with `sigma`.

    Only a few sizes occur, so that many runs have the same and can share a pack. They are simple
    fractions of the longest delay, so that with one delay its multiples fall on steps.
    """
    needed = steps_per_time(sigma * model.strength, fastest, model.noise)
    needed = np.maximum(needed, _MIN_STEPS / t_end)
    octaves, rest = np.divmod(np.log2(needed) + np.log2(model.longest_delay), 1)
    multiple = _MULTIPLES[np.searchsorted(_MULTIPLES, 2**rest)]
    return np.asarray(np.ldexp(model.longest_delay, -octaves.astype(int)) / multiple / FINENESS)


def history_bytes(model: Model, h: float) -> float:
    return _BYTES_PER_NODE_AND_STEP * model.network.n * model.longest_delay / h


def check_step(model: Model, h: float, t_end: float) -> None:
    """Refuse a run that could not finish, or whose history would not fit."""
    size = history_bytes(model, h)
    if size > MAX_HISTORY_BYTES:
        raise InputError(
            f"delay: a delay of {model.longest_delay:g} spans {model.longest_delay / h:.3g} "
            f"steps, whose history would take {size / 1e9:.3g} GB; the limit is "
            f"{MAX_HISTORY_BYTES / 1e9:g} GB, so lower σ, or check that delays and frequencies "
            "have the same unit of time"
        )
    if t_end / h > MAX_STEPS:
        raise InputError(
            f"delay: a run would take {t_end / h:.3g} steps, as the step must resolve σ times the "
            f"largest weighted degree, the frequencies and the noise; the limit is {MAX_STEPS:g}, "
            "so lower σ or t_end"
        )
