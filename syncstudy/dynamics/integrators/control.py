"""Step-size control for the Dormand–Prince method, and the reasons for which a run stops.

With `error` the estimated local error over the tolerance, a step is accepted if error ≤ 1, and

    next h = h · safety · error^(−1/5),

within limits. This is the usual controller, as in SciPy's `RK45`. Everything here concerns one run
in one lane, and looks at no other. So a result does not depend on which runs share its batch.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from syncstudy.jit import kernel_only

#: The local error allowed in a step: the root mean square over the phases, in radians.
TOLERANCE = 1e-6
#: The same in single precision, while a run drifts: what rtol = atol = 1e-6 allows a phase of π.
DRIFT_TOLERANCE = 4e-6

#: The next step is this share of what the error estimate allows, so that few are rejected.
_SAFETY = 0.85
#: One estimate is not trusted to change the step by more than these factors.
_MIN_FACTOR = 0.2
_MAX_FACTOR = 4.0
#: The first step moves no phase by more than this many radians.
_FIRST_ANGLE = 0.1
#: While r is averaged, no oscillator's own frequency turns it by more than this in a step. A longer
#: step could pass over a feature of r without seeing it.
_MAX_ANGLE = 0.5
#: At the edge of the method's stability, a run under lag or direction would hover too far from rest
#: for a proof of locking. The edge is at h·σ·λ_max = 3.3, and λ_max is at most twice the largest
#: weighted degree. So h·σ·degree is kept below this, though h may be longer by a few m.
_SAFELY_STABLE = 1.5
_INERTIA_ALLOWANCE = 4

#: Why a run stopped. It has not; it reached t_end; it may have locked; it needs an implicit solver;
#: it drifts fast enough for single precision; it has become too slow for single precision.
RUNNING, ENDED, NEAR_REST, STIFF, FAST_DRIFT, SLOWED = range(6)
#: The ‖θ̇‖ above which a run drifts fast and below which it has slowed, as shares of the largest
#: |ω|. They lie far apart, so that a run seldom changes its precision.
_FAST_DRIFT_SPEED = 0.05
_SLOWED_SPEED = 0.005

#: Stiffness is tested once in so many steps, since the test looks at every node.
STIFFNESS_INTERVAL = 16
#: A run is stiff if all four of these hold. Stability limits its step: h·σ·degree is above this.
_NEAR_STABILITY_LIMIT = 0.5
#: It has taken enough steps for an average,
_MIN_STEPS_TAKEN = 1000
#: in which its fastest phase moves so few radians a step that an implicit step costs less for each,
_STIFF_ANGLE = 0.005
#: and enough steps would follow to repay the start of an implicit solver.
_MIN_STEPS_LEFT = 20_000

#: An element of a structured array. Changing a field changes the array.
Record: TypeAlias = np.void

#: What is known of a run, apart from its phases and momenta.
RUN = np.dtype(
    [
        ("sample", np.int64),  # its row of the frequencies
        ("sigma", float),
        ("frequency_unit", float),  # turns an error in the integral of r into radians
        ("time", float),
        ("r_integral", float),  # from t_transient to `time`
        ("square_integral", float),  # that of r²
        ("rotation", float),  # what the mean phase has gained in that time
        ("rest_test_from", float),  # it does not stop as NEAR_REST before this time
        ("drift_test_from", float),  # nor as FAST_DRIFT before this one
        ("stop", np.int64),
    ]
)
#: What a lane knows of the run that it is integrating.
LANE = np.dtype(
    [
        ("run", np.int64),  # the run's index, or IDLE
        ("sigma", float),  # as rounded to the lane's precision
        ("fastest", float),  # the largest |ω|, likewise
        ("h", float),  # the current step, not rounded
        ("proposed_h", float),  # what the error estimate allows the next step
        ("steps", np.int64),  # accepted since the run entered the lane
        ("angle_moved", float),  # by the fastest phase in those steps
    ]
)
IDLE = -1


class Settings(NamedTuple):
    """What all runs have in common."""

    #: The largest weighted degree.
    strength: float
    #: The least of any node.
    inertia: float
    #: Whether a locked state may rotate, as under lag or direction.
    rotating: bool
    #: Whether the mean phase can move, as it then does, and with unequal machines.
    mean_phase_moves: bool
    t_transient: float
    t_end: float
    #: A run is near rest if ‖θ̇‖ is below this times σ.
    rest_speed: float
    single_precision: bool


@kernel_only
def first_step_size(lane: Record, run: Record, settings: Settings) -> float:
    largest_force = lane["fastest"] + run["sigma"] * settings.strength
    return float(_FIRST_ANGLE / largest_force)


@kernel_only
def step_size(lane: Record, run: Record, settings: Settings) -> float:
    """The proposed step, cut so that it ends on t_transient or t_end, and obeys the limits."""
    if run["time"] < settings.t_transient:
        longest = settings.t_transient - run["time"]
    else:
        longest = min(settings.t_end - run["time"], _MAX_ANGLE / lane["fastest"])
    if settings.rotating:
        stable = _SAFELY_STABLE / (run["sigma"] * settings.strength)
        longest = min(longest, stable + _INERTIA_ALLOWANCE * settings.inertia)
    return float(min(lane["proposed_h"], longest))


@kernel_only
def accept_step(lane: Record, run: Record, error_rate: float, settings: Settings) -> bool:
    """Propose the next step. If this one is accurate enough, also advance the run's time.

    `error_rate` is the local error per unit of time, in radians.
    """
    h = lane["h"]
    tolerance = DRIFT_TOLERANCE if settings.single_precision else TOLERANCE
    error = h * error_rate / tolerance
    factor = _SAFETY * error**-0.2
    lane["proposed_h"] = h * min(_MAX_FACTOR, max(_MIN_FACTOR, factor))
    if not error <= 1:  # which rejects NaN too
        return False
    # Landing exactly on the goal keeps rounding from leaving a tiny last step.
    goal = settings.t_end if run["time"] >= settings.t_transient else settings.t_transient
    run["time"] = goal if h >= goal - run["time"] else run["time"] + h
    lane["steps"] += 1
    return True


@kernel_only
def is_stiff(lane: Record, run: Record, settings: Settings) -> bool:
    return bool(
        lane["h"] * lane["sigma"] * settings.strength > _NEAR_STABILITY_LIMIT
        and lane["steps"] > _MIN_STEPS_TAKEN
        and lane["angle_moved"] < _STIFF_ANGLE * lane["steps"]
        and settings.t_end - run["time"] > _MIN_STEPS_LEFT * lane["h"]
    )


@kernel_only
def reason_to_stop(lane: Record, run: Record, speed: float, stiff: bool, settings: Settings) -> int:
    """After an accepted step, at whose end ‖θ̇‖ is `speed`."""
    time = run["time"]
    if time >= settings.t_end:
        return ENDED
    if stiff:
        return STIFF
    if settings.single_precision:
        return RUNNING if speed > _SLOWED_SPEED * lane["fastest"] else SLOWED
    if time >= run["rest_test_from"] and speed < settings.rest_speed * lane["sigma"]:
        return NEAR_REST
    if time >= run["drift_test_from"] and speed > _FAST_DRIFT_SPEED * lane["fastest"]:
        return FAST_DRIFT
    return RUNNING
