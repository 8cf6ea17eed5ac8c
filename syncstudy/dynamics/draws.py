"""Random frequencies and initial phases.

A design's draws depend on (n, seed) alone, so that comparisons across settings are paired. An
ensemble's come from a separate stream that depends on (n, seed, sample) alone.
"""

import math
from collections.abc import Iterable, Mapping

import numpy as np

#: The config's group `frequencies`: a distribution's name, `mean`, `width`, and `separation`.
Law = Mapping[str, str | float]
#: ω and θ(0).
Draws = tuple[np.ndarray, np.ndarray]

#: The paper's frequencies are normal, with mean 2 and variance ½.
PAPER: Law = {"distribution": "normal", "mean": 2.0, "width": math.sqrt(0.5)}

_SECONDS = {"s": 1.0, "ms": 1e-3}

#: The first number of a stream's seed, which keeps the two kinds of draw apart.
_DESIGN = 0
_ENSEMBLE = 1


def radians_per_hertz(time_unit: str) -> float:
    """The ω of one turn a second, if time is counted in "s" or in "ms"."""
    return 2 * math.pi * _SECONDS[time_unit]


def design_draw(n: int, seed: int, frequencies: Law = PAPER) -> Draws:
    """ω and θ(0), each (n,)."""
    return _draw(n, (_DESIGN, n, seed), frequencies)


def ensemble_draws(n: int, seed: int, samples: Iterable[int], frequencies: Law = PAPER) -> Draws:
    """ω and θ(0), each (sample, n)."""
    draws = [_draw(n, (_ENSEMBLE, n, seed, sample), frequencies) for sample in samples]
    omega, theta0 = zip(*draws, strict=True)
    return np.array(omega), np.array(theta0)


def _draw(n: int, stream: tuple[int, ...], frequencies: Law) -> Draws:
    rng = np.random.default_rng(stream)
    # The phases are drawn first, so that they are the same for every law of the frequencies.
    theta0 = rng.uniform(-np.pi / 2, np.pi / 2, n)
    width = float(frequencies["width"])
    match frequencies["distribution"]:
        case "uniform":
            offsets = width * rng.uniform(-1, 1, n)
        case "lorentzian":
            offsets = width * rng.standard_cauchy(n)
        case "bimodal":
            offsets = width * rng.standard_normal(n)
            offsets += float(frequencies["separation"]) * rng.choice([-0.5, 0.5], n)
        case _:  # normal
            offsets = width * rng.standard_normal(n)
    return float(frequencies["mean"]) + offsets, theta0
