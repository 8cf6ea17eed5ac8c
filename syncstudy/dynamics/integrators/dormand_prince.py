"""The explicit integrator: Dormand–Prince 5(4) on 8 or 16 runs side by side.

`step` has the method's equations and source, and `control` the choice of step size. This module is
the loop around them. Each lane has its own σ, time and step size, and takes the next run as soon as
its own stops. Only the current state and the integral of r are kept.

The same code runs in single precision, on twice the lanes, for runs that drift fast. Phases stay in
[−π, π], so rounding there is far below the error that a step is allowed anyway. A run goes back to
double precision as soon as it slows, so slow passages and locking are always computed in doubles.
"""

from typing import NamedTuple

import numpy as np

from syncstudy.dynamics.integrators.control import (
    IDLE,
    LANE,
    RUN,
    RUNNING,
    STIFFNESS_INTERVAL,
    Record,
    Settings,
    accept_step,
    first_step_size,
    is_stiff,
    reason_to_stop,
    step_size,
)
from syncstudy.dynamics.integrators.forces import Arcs, arcs_of, evaluate_forces
from syncstudy.dynamics.integrators.inertia import set_weights, update_momentum
from syncstudy.dynamics.integrators.pack import Rows, lanes_of, load, zero_rows
from syncstudy.dynamics.integrators.step import (
    LAST_STAGE,
    MEAN_R,
    PHASE_ERROR,
    R_ERROR,
    ROTATION,
    SPEED,
    STAGES,
    TABLE_ROWS,
    Step,
    commit,
    corner_error,
    estimate,
    estimate_rotation,
    mean_square_of_r,
    new_step,
    stage_phases,
)
from syncstudy.dynamics.model import Model
from syncstudy.dynamics.window import Window
from syncstudy.jit import kernel, kernel_only

#: Stands in for a largest |ω| of 0, by which the step-size control would divide.
_TINY = 1e-300


class Runs(NamedTuple):
    """The state of many runs, which `advance` updates in place."""

    #: (sample, N), centred.
    omega: np.ndarray
    #: (run, N)
    theta: np.ndarray
    #: m θ̇ as (run, N), or (run, 0) without inertia.
    momentum: np.ndarray
    #: (run,), with the fields of `control.RUN`.
    records: np.ndarray


def new_runs(
    model: Model, sigma: np.ndarray, samples: np.ndarray, omega: np.ndarray, theta0: np.ndarray
) -> Runs:
    """Runs at time 0. `sigma` and `samples` are (run,); `omega` and `theta0` are (sample, N)."""
    records = np.zeros(len(sigma), RUN)
    records["sample"] = samples
    records["sigma"] = sigma
    records["frequency_unit"] = 1.0
    momentum = np.zeros((len(sigma), model.network.n if model.inertia else 0))
    return Runs(omega, theta0[samples], momentum, records)


def advance(
    model: Model, runs: Runs, todo: np.ndarray, window: Window, rest_speed: float, dtype: type
) -> int:
    """Integrate the runs whose indices are in `todo`, each until it has a reason to stop.

    A run counts as near rest once ‖θ̇‖ < `rest_speed` · σ. Returns the number of steps that the
    pack took.
    """
    n = model.network.n
    t_transient, t_end = window
    settings = Settings(
        strength=model.strength,
        inertia=float(model.inertias.min()),
        rotating=not model.reciprocal,
        mean_phase_moves=not (model.reciprocal and model.equal_machines),
        t_transient=float(t_transient),
        t_end=float(t_end),
        rest_speed=float(rest_speed),
        single_precision=dtype is np.float32,
    )
    arcs, sin_weights = arcs_of(model, dtype)
    # The kernel is faster, and compiles sooner, if it need not allocate these itself.
    lanes = np.zeros(lanes_of(dtype), LANE)
    lanes["run"] = IDLE
    inertias, table_of_node = np.unique(model.inertias, return_inverse=True)
    step = new_step(table_of_node, dtype)
    if not len(sin_weights) and not model.inertia and model.equal_machines:
        return _advance_plain(arcs, None, None, None, inertias, settings, runs, todo, lanes, step)
    momentum = zero_rows(n if model.inertia else 0, dtype=dtype)
    scratch = np.zeros((STAGES, STAGES))
    return _advance_general(
        arcs, sin_weights, momentum, scratch, inertias, settings, runs, todo, lanes, step
    )


def _advance(
    arcs: Arcs,
    sin_weights: np.ndarray | None,
    momentum: Rows | None,
    scratch: np.ndarray | None,
    inertias: np.ndarray,
    settings: Settings,
    runs: Runs,
    todo: np.ndarray,
    lanes: np.ndarray,
    step: Step,
) -> int:
    """The loop of `advance`. `at` is a lane's place in a pack, and `lane` is its record.

    `inertias` has each different one, for the tables of `step.weights`.
    """
    started = 0
    steps = 0
    while True:
        # Give each idle lane a run, and choose each lane's step size.
        first_stage = 1  # stage 0 is the previous step's last stage
        busy = False
        averaging = False
        for at in range(len(lanes)):
            lane = lanes[at]
            if lane["run"] == IDLE and started < len(todo):
                lane["run"] = todo[started]
                started += 1
                _enter_lane(lane, at, runs, step, settings)
                if momentum is not None:
                    for i in range(len(momentum)):
                        momentum[i, at] = runs.momentum[lane["run"], i]
                first_stage = 0  # computing it again changes no bit in the other lanes
            lane["h"] = 0.0
            if lane["run"] != IDLE:
                run = runs.records[lane["run"]]
                lane["h"] = step_size(lane, run, settings)
                busy = True
                averaging |= run["time"] >= settings.t_transient
            step.h[0, at] = lane["h"]
            if scratch is not None and inertias[-1] > 0:
                for table in range(len(inertias)):
                    weights = step.weights[table * TABLE_ROWS :]
                    set_weights(lane["h"], inertias[table], at, scratch, weights)
        if not busy:
            return steps

        # Try one step in all lanes at once.
        steps += 1
        sigma = load(step.sigma, 0)
        for stage in range(first_stage, STAGES):
            stage_phases(stage, step, momentum)
            evaluate_forces(arcs, sin_weights, step.omega, sigma, step.sin_cos, step.forces[stage])
        # Where the common frequency is not known to be 0, that of node 0 stands in for it.
        frame = load(step.forces, (LAST_STAGE, 0)) * (1.0 if settings.rotating else 0.0)
        estimate(step.forces, frame, step.estimates)
        if momentum is not None and settings.mean_phase_moves and averaging:
            estimate_rotation(step, momentum)

        # Keep it where it is accurate enough.
        for at in range(len(lanes)):
            lane = lanes[at]
            step.accepted[0, at] = 0.0
            if lane["run"] != IDLE:
                _judge_step(lane, at, runs.records[lane["run"]], step, settings)
        accepted = load(step.accepted, 0)
        if momentum is not None:
            update_momentum(accepted, step, momentum)
        commit(accepted, step.theta, step.new_theta, step.forces)

        # Free the lanes whose run has stopped.
        for at in range(len(lanes)):
            index = lanes[at]["run"]
            if index != IDLE and runs.records[index]["stop"] != RUNNING:
                for i in range(len(step.theta)):
                    runs.theta[index, i] = step.new_theta[i, at]
                if momentum is not None:
                    for i in range(len(momentum)):
                        runs.momentum[index, i] = momentum[i, at]
                lanes[at]["run"] = IDLE


#: Given None for its optional arrays, `_advance` compiles to code that has no lag and no inertia.
_advance_plain = kernel(_advance, allocates=False)
_advance_general = kernel(_advance, allocates=False)


@kernel_only
def _enter_lane(lane: Record, at: int, runs: Runs, step: Step, settings: Settings) -> None:
    """Copy the run that `lane` names into that lane of `step`."""
    index = lane["run"]
    run = runs.records[index]
    run["stop"] = RUNNING
    fastest = _TINY
    for i in range(len(step.theta)):
        step.theta[i, at] = runs.theta[index, i]
        step.omega[i, at] = runs.omega[run["sample"], i]
        fastest = max(fastest, abs(step.omega[i, at]))
    step.sigma[0, at] = run["sigma"]
    lane["sigma"] = step.sigma[0, at]
    lane["fastest"] = fastest
    lane["proposed_h"] = first_step_size(lane, run, settings)
    lane["steps"] = 0
    lane["angle_moved"] = 0.0


@kernel_only
def _judge_step(lane: Record, at: int, run: Record, step: Step, settings: Settings) -> None:
    """Accept a lane's step if its error allows. Then add to the run's integral, and set `stop`."""
    estimates = step.estimates
    averaging = run["time"] >= settings.t_transient
    error_rate = np.sqrt(estimates[PHASE_ERROR, at] / len(step.theta))
    if averaging:
        r_error_rate = max(np.sqrt(estimates[R_ERROR, at]), corner_error(step.forces, at))
        error_rate = max(error_rate, r_error_rate * run["frequency_unit"])
    if not accept_step(lane, run, error_rate, settings):
        return
    step.accepted[0, at] = 1.0
    if averaging:
        run["r_integral"] += step.h[0, at] * estimates[MEAN_R, at]
        run["square_integral"] += step.h[0, at] * mean_square_of_r(step, at)
        run["rotation"] += estimates[ROTATION, at]

    stiff = False
    if lane["steps"] % STIFFNESS_INTERVAL == 0:
        velocity = _largest_velocity(step.forces[LAST_STAGE], at, settings.rotating)
        lane["angle_moved"] += STIFFNESS_INTERVAL * lane["h"] * velocity
        stiff = is_stiff(lane, run, settings)
    speed = np.float64(np.sqrt(estimates[SPEED, at]))
    run["stop"] = reason_to_stop(lane, run, speed, stiff, settings)


@kernel_only
def _largest_velocity(forces: Rows, at: int, rotating: bool) -> float:
    """A lane's largest |θ̇ᵢ|. If a locked state may rotate, it is taken relative to node 0."""
    frame = forces[0, at] if rotating else 0.0
    largest = 0.0
    for i in range(len(forces) - 1):
        largest = max(largest, abs(forces[i, at] - frame))
    return largest
