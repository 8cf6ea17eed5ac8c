"""One step of Dormand and Prince's embedded Runge–Kutta method 5(4), for a pack of runs.

For θ̇ = F(θ), a step of size h has the stages s = 0 … 6:

    θₛ = θ + h Σⱼ aₛⱼ Fⱼ,        Fₛ = F(θₛ),        with j < s.

Stage 6 is the new state, so its forces serve as stage 0 of the next step. The local error is
estimated as h Σₛ eₛ Fₛ. The order parameter r goes along as one more force, so the same formulas
give its integral over the step, and that integral's error.

The coefficients are those of SciPy's `RK45`, which takes them from Dormand and Prince, J. Comput.
Appl. Math. 6 (1980), 19–26. With inertia, the weights differ from aₛⱼ: see `inertia`.
"""

from typing import NamedTuple

import numpy as np
from scipy.integrate import RK45

from syncstudy.dynamics.integrators.elementary import wrapped
from syncstudy.dynamics.integrators.forces import store_sin_cos
from syncstudy.dynamics.integrators.pack import Pack, Rows, filled, fma, load, store, zero_rows
from syncstudy.jit import kernel_only

STAGES = 7
LAST_STAGE = STAGES - 1

#: The Butcher tableau: aₛⱼ as (7, 6), and each stage's time as a share of the step.
A = np.zeros((STAGES, LAST_STAGE))
A[:LAST_STAGE, : LAST_STAGE - 1] = RK45.A
A[LAST_STAGE] = RK45.B
STAGE_TIMES = np.r_[RK45.C, 1.0]
_ERROR_WEIGHTS = np.array(RK45.E)

#: Inertia adds a column and a row to the weights aₛⱼ. The column has the share of the momentum that
#: a stage has passed on to the phase. The row has the forces' weights in the new momentum.
RELEASED = LAST_STAGE
NEW_MOMENTUM = STAGES
#: Each different inertia has a table of so many rows.
TABLE_ROWS = STAGES + 1

#: The rows of `Step.estimates`. The first two are squared errors, per unit of time: the sum over
#: the phases, and that of the integral of r. The others are ‖θ̇‖² at the step's end, the mean of r
#: over the step, and what the mean phase gains in it.
PHASE_ERROR, R_ERROR, SPEED, MEAN_R, ROTATION = range(5)

#: r has a corner where it passes through 0, which the embedded estimate can miss. So if r's largest
#: value in a step exceeds this multiple of its least, this share of the excess counts as an error.
_CORNER_RATIO = 1.25
_CORNER_SHARE = 0.01


class Step(NamedTuple):
    """The arrays of a step. Each has the lane as its last axis, which the shapes here omit."""

    #: (1,): the step size, and the coupling strength.
    h: Rows
    sigma: Rows
    #: (N,): the centred frequencies, and the phases before and after the step.
    omega: Rows
    theta: Rows
    new_theta: Rows
    #: (2N,): the sines and cosines of the current stage.
    sin_cos: Rows
    #: (stage, N + 1): the force on each node, and then r.
    forces: Rows
    #: (tables × 8, stage): aₛⱼ, or what each different inertia makes of it.
    weights: Rows
    #: (N,), with no lanes: the first row of each node's table.
    table_of_node: np.ndarray
    #: (5,): what `estimate` and `estimate_rotation` find.
    estimates: Rows
    #: (1,): 1 if the step is accepted, and 0 if not.
    accepted: Rows

    @property
    def dtype(self) -> np.dtype:
        return self.theta.dtype


def new_step(table_of_node: np.ndarray, dtype: type) -> Step:
    """In this precision. `table_of_node`, (N,), numbers the nodes' different inertias."""
    n = len(table_of_node)
    weights = zero_rows((table_of_node.max() + 1) * TABLE_ROWS, STAGES, dtype=dtype)
    weights[:STAGES, :LAST_STAGE] = A[:, :, None]
    return Step(
        h=zero_rows(1, dtype=dtype),
        sigma=zero_rows(1, dtype=dtype),
        omega=zero_rows(n, dtype=dtype),
        theta=zero_rows(n, dtype=dtype),
        new_theta=zero_rows(n, dtype=dtype),
        sin_cos=zero_rows(2 * n, dtype=dtype),
        forces=zero_rows(STAGES, n + 1, dtype=dtype),
        weights=weights,
        table_of_node=table_of_node * TABLE_ROWS,
        estimates=zero_rows(5, dtype=dtype),
        accepted=zero_rows(1, dtype=dtype),
    )


@kernel_only
def _advanced(
    stage: int | np.int64, node: int, angle: Pack, step: Step, momentum: Rows | None
) -> Pack:
    """`angle`, plus what a node's phase gains up to a stage."""
    row = stage if momentum is None else stage + step.table_of_node[node]
    slope = filled(angle, 0.0)
    for earlier in range(stage):
        slope = fma(load(step.weights, (row, earlier)), load(step.forces, (earlier, node)), slope)
    angle = fma(load(step.h, 0), slope, angle)
    if momentum is not None and len(momentum):
        angle = fma(load(step.weights, (row, RELEASED)), load(momentum, node), angle)
    return angle


@kernel_only
def _stage_phases(stage: int | np.int64, step: Step, momentum: Rows | None) -> None:
    for i in range(len(step.theta)):
        angle = wrapped(_advanced(stage, i, load(step.theta, i), step, momentum))
        if stage == LAST_STAGE:
            store(step.new_theta, i, angle)
        store_sin_cos(step.sin_cos, i, angle)


@kernel_only
def stage_phases(stage: int, step: Step, momentum: Rows | None) -> None:
    """Put the sines and cosines of θₛ into `step.sin_cos`, and θ₆ into `step.new_theta`.

    Each branch makes the stage a constant, so that the compiler unrolls the sum over the earlier
    stages. A bare number would be a type of its own to numba, which would compile for each.
    """
    if stage <= 1:
        _stage_phases(stage & 1, step, momentum)
    elif stage == 2:
        _stage_phases(np.int64(2), step, momentum)
    elif stage == 3:
        _stage_phases(np.int64(3), step, momentum)
    elif stage == 4:
        _stage_phases(np.int64(4), step, momentum)
    elif stage == 5:
        _stage_phases(np.int64(5), step, momentum)
    else:
        _stage_phases(np.int64(6), step, momentum)


@kernel_only
def _error_rate(forces: Rows, row: int) -> Pack:
    """Σₛ eₛ Fₛ for one node, or for r."""
    error = filled(load(forces, (0, row)), 0.0)
    for stage in range(STAGES):
        error = fma(_ERROR_WEIGHTS[stage], load(forces, (stage, row)), error)
    return error


@kernel_only
def estimate(forces: Rows, frame: Pack, estimates: Rows) -> None:
    """Fill in `estimates`. Speeds are taken relative to the frequency `frame`."""
    n = forces.shape[1] - 1
    phase_error = filled(frame, 0.0)
    speed = filled(frame, 0.0)
    for i in range(n):
        error = _error_rate(forces, i)
        phase_error = fma(error, error, phase_error)
        velocity = load(forces, (LAST_STAGE, i)) - frame
        speed = fma(velocity, velocity, speed)
    r_error = _error_rate(forces, n)
    mean_r = filled(frame, 0.0)
    for stage in range(LAST_STAGE):
        mean_r = fma(A[LAST_STAGE, stage], load(forces, (stage, n)), mean_r)
    store(estimates, PHASE_ERROR, phase_error)
    store(estimates, R_ERROR, r_error * r_error)
    store(estimates, SPEED, speed)
    store(estimates, MEAN_R, mean_r)


@kernel_only
def estimate_rotation(step: Step, momentum: Rows) -> None:
    """Fill in that row of `step.estimates`."""
    n = len(step.theta)
    gained = filled(load(step.h, 0), 0.0)
    for i in range(n):
        gained = _advanced(np.int64(LAST_STAGE), i, gained, step, momentum)
    store(step.estimates, ROTATION, gained * (1 / n))


@kernel_only
def mean_square_of_r(step: Step, lane: int) -> float:
    """Over the step. It is summed around the mean, so that a steady r has no variance."""
    mean = np.float64(step.estimates[MEAN_R, lane])
    variance = 0.0
    for stage in range(LAST_STAGE):
        variance += A[LAST_STAGE, stage] * (step.forces[stage, -1, lane] - mean) ** 2
    return float(mean**2 + variance)


@kernel_only
def corner_error(forces: Rows, lane: int) -> float:
    """The error, per unit of time, that a corner of r may have left in a lane's integral of r."""
    least = forces[0, -1, lane]
    most = least
    for stage in range(2, STAGES):  # stage 1 is only an Euler step
        r = forces[stage, -1, lane]
        least = min(least, r)
        most = max(most, r)
    return float(_CORNER_SHARE * max(most - _CORNER_RATIO * least, 0.0))


@kernel_only
def commit(accepted: Pack, theta: Rows, new_theta: Rows, forces: Rows) -> None:
    """In the lanes where `accepted` is 1, make the step's end the start of the next step."""
    rejected = 1.0 - accepted
    for i in range(len(theta)):
        store(theta, i, accepted * load(new_theta, i) + rejected * load(theta, i))
    for row in range(forces.shape[1]):
        new = load(forces, (LAST_STAGE, row))
        old = load(forces, (0, row))
        store(forces, (0, row), accepted * new + rejected * old)
