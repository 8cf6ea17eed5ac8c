"""The critical coupling with lag or direction: finding the branches that the continuation follows.

The first branch starts at infinite σ, where the frequencies do not matter. Without lag, its phases
are equal there. With a lag α they are found by a homotopy, which raises the lag from 0 to α in
small steps, and corrects the state by Newton's method after each.

Unequal frequencies can make up for a lag, and so hold a state that is lost at larger σ. The graph
then locks over a band of σ that no branch from infinite σ reaches. Simulations look for it.
"""

import math
from dataclasses import replace

import numpy as np

from syncstudy.dynamics.ensemble import run_ensemble
from syncstudy.dynamics.integrators import stiff
from syncstudy.dynamics.locking.continuation import BranchPoint, end_of_rotating_branch
from syncstudy.dynamics.locking.proofs import wrapped
from syncstudy.dynamics.locking.rotating import is_stable, rotating_state
from syncstudy.dynamics.model import Model

#: The homotopy raises a lag by at most this many radians in a step, so that each state is a good
#: guess of the next.
_MAX_LAG_STEP = 0.02
#: A run that starts exactly on an unstable state would stay there. So each phase is first moved at
#: random, with this standard deviation.
_START_NOISE = 0.01

#: A run at σ = 1 has settled after this many relaxation times, 1/λ₂, of the graph's slowest mode.
_SETTLING_RELAXATIONS = 100
#: If λ₂ is tiny, that would take too long. So it is cut off after this many times 1/strength, where
#: the strength is the greatest weight on a node.
_MAX_FASTEST_RELAXATIONS = 1e4

#: A band is looked for over this many decades of σ, from the least at which anything could lock.
_BAND_DECADES = 3
#: The trial values of σ are 5% apart, so a narrower band may be missed.
_TRIALS_PER_DECADE = 48
#: States in a band attract weakly, so the trial runs last this many settling times.
_BAND_SETTLING_TIMES = 4
#: The trial runs only need to say whether they lock, so nearly all of each counts as transient.
_BAND_TRANSIENT_SHARE = 0.99
#: On more nodes the trial runs take long, and are made only if large σ does not lock.
_ALWAYS_SEEK_BAND_UP_TO = 200


def rotating_critical_couplings(model: Model, omega: np.ndarray) -> list[float]:
    """σ_c for each row of `omega` (sample, N). It is infinite if no stable state is found."""
    at_infinite_sigma = _state_at_infinite_sigma(model)
    return [_critical_coupling(model, row - row.mean(), at_infinite_sigma) for row in omega]


def _critical_coupling(
    model: Model, omega: np.ndarray, at_infinite_sigma: np.ndarray | None
) -> float:
    """For the centred `omega` (N,)."""
    locks_at_large_sigma = at_infinite_sigma is not None
    if not np.ptp(omega):
        # With equal frequencies, σ only sets the unit of time.
        return 0.0 if locks_at_large_sigma else math.inf

    inverse_sigma = 0.0
    if at_infinite_sigma is not None:
        inverse_sigma = end_of_rotating_branch(model, omega, BranchPoint(0.0, at_infinite_sigma))

    is_small = model.network.n <= _ALWAYS_SEEK_BAND_UP_TO
    if model.lag.any() and (is_small or not locks_at_large_sigma):
        in_band = _point_in_band(model, omega, beyond=inverse_sigma)
        if in_band is not None:
            inverse_sigma = end_of_rotating_branch(model, omega, in_band)
    return 1 / inverse_sigma if inverse_sigma else math.inf


def _state_at_infinite_sigma(model: Model) -> np.ndarray | None:
    """The stable locked phases (N,) of equal frequencies, or None if none are found.

    If the homotopy loses the state, or ends on an unstable one, a run looks for another.
    """
    n = model.network.n
    no_load = np.zeros(n)
    lag = wrapped(model.lag)
    steps = 1 + int(np.abs(lag).max() / _MAX_LAG_STEP)

    theta = np.zeros(n)
    for share in np.linspace(0, 1, steps + 1)[1:]:
        found = rotating_state(replace(model, lag=share * lag), no_load, theta)
        if found is None:
            break
        theta = found
    if found is not None and is_stable(model, found):
        return found

    start = theta + _START_NOISE * np.random.default_rng(0).standard_normal(n)
    return _state_after_run(model, no_load, start, _settling_time(model))


def _point_in_band(model: Model, omega: np.ndarray, beyond: float) -> BranchPoint | None:
    """The locked state at the greatest trial 1/σ above `beyond` at which a run locks, or None.

    Each run starts from equal phases. It has σ = 1 and the frequencies ω / σ, which changes only
    the unit of time.
    """
    n = len(omega)
    # At a greater 1/σ, all their pulls together could not match the fastest node to the slowest.
    strengths = np.bincount(model.target, model.weights, n)
    greatest_trial = (strengths[omega.argmax()] + strengths[omega.argmin()]) / np.ptp(omega)
    count = _BAND_DECADES * _TRIALS_PER_DECADE + 1
    trials = greatest_trial * np.logspace(0, -_BAND_DECADES, count)
    trials = trials[trials > beyond]
    if not len(trials):
        return None

    loads = np.outer(trials, omega)
    duration = _BAND_SETTLING_TIMES * _settling_time(model)
    window = (_BAND_TRANSIENT_SHARE * duration, duration)
    (locked,) = run_ensemble(model, np.ones(1), loads, np.zeros_like(loads), window).locked

    # NaN marks a run that ended near rest without a proof. It is a candidate too.
    for trial in np.flatnonzero(locked != 0):
        phases = _state_after_run(model, loads[trial], np.zeros(n), duration)
        if phases is not None:
            return BranchPoint(float(trials[trial]), phases)
    return None


def _state_after_run(
    model: Model, load: np.ndarray, theta: np.ndarray, duration: float
) -> np.ndarray | None:
    """The stable locked phases near which a run from `theta` (N,) ends, at σ = 1, or None."""
    start = np.r_[theta, 0]  # the solver's state ends with the integral of r
    (end,) = stiff.integrate(model, 1.0, load, start, np.array([duration]))
    final_phases = end[: len(theta)] % (2 * np.pi)
    found = rotating_state(model, load, final_phases)
    return found if found is not None and is_stable(model, found) else None


def _settling_time(model: Model) -> float:
    return min(_SETTLING_RELAXATIONS / model.lambda_2, _MAX_FASTEST_RELAXATIONS / model.strength)
