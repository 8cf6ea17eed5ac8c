"""Inertia in the Dormand–Prince step, as an exponential integrator.

With the momentum p = m θ̇, the equation m θ̈ + θ̇ = F becomes

    d(θ + p)/dt = F,        dp/dt = F − p/m.

The first takes the method's own weights aₛⱼ. The second is stiff for small m, but it is linear in
p, so variation of constants solves it. Up to the time τ of a stage, with z = τ/m,

    p(τ) = exp(−z) p(0) + τ ∫ exp(−z(1 − s)) F(sτ) ds,        s from 0 to 1.

F is replaced by a polynomial in s that is fitted to the earlier stages' forces. Then p(τ) is a
weighted sum of those forces, and so is θ = (θ + p) − p. Inertia thus changes only the weights of
the step. The step need not shrink with m, and as m → 0 it becomes the plain one. Nodes with
different m have different weights.
"""

import math

import numpy as np

from syncstudy.dynamics.integrators.pack import Pack, Rows, filled, fma, load, store
from syncstudy.dynamics.integrators.step import (
    LAST_STAGE,
    NEW_MOMENTUM,
    RELEASED,
    STAGE_TIMES,
    STAGES,
    A,
    Step,
)
from syncstudy.jit import kernel_only

#: For each stage, the earlier ones to whose forces its polynomial is fitted. Stage 1 is only an
#: Euler step, and is left out once there are better ones.
_FITTED_TO = {1: [0], 2: [0, 1], 3: [0, 2], 4: [0, 2, 3], 5: [0, 2, 3, 4], 6: [0, 2, 3, 4, 5]}
#: The polynomials are cubics at most.
_TERMS = 4
#: This stage's p is not its own fit. It is chosen so that the method's weighted sum of p over the
#: stages is the exact mean of p over the step. The other stages' errors then cancel in θ + p.
_BALANCING_STAGE = 5
#: Below this z, the recurrence for the moments would lose its digits upwards, and is run downwards.
_SMALL_Z = 0.03
#: h/m is capped so that it stays finite for any m. The momentum has long decayed by then.
_LARGEST_Z = 1e30


def _fit_coefficients() -> np.ndarray:
    """[stage, earlier, k]: an earlier force's share in the coefficient of sᵏ in a stage's fit."""
    coefficients = np.zeros((STAGES, LAST_STAGE, _TERMS))
    means_of_powers = 1 / np.arange(1, _TERMS + 1)
    for stage, earlier in _FITTED_TO.items():
        s = STAGE_TIMES[earlier] / STAGE_TIMES[stage]
        terms = min(len(earlier), _TERMS)
        powers = np.vander(s, terms, increasing=True)
        coefficients[stage, earlier, :terms] = np.linalg.pinv(powers).T
        if stage != _BALANCING_STAGE:
            # Shift the fit so that its integral is the one that the tableau gives this stage.
            mean = coefficients[stage] @ means_of_powers
            coefficients[stage, :, 0] += A[stage] / STAGE_TIMES[stage] - mean
    return coefficients


_FIT = _fit_coefficients()


@kernel_only
def moments(z: float) -> tuple[float, float, float, float, float]:
    """Iₖ = ∫ exp(−z(1 − s)) sᵏ ds over [0, 1], for k = 0 … 4.

    Integration by parts gives the recurrence z Iₖ = 1 − k Iₖ₋₁.
    """
    if z < _SMALL_Z:
        i4 = 1 / 5 - z / 30 + z * z / 210  # its Taylor series
        i3 = (1 - z * i4) / 4
        i2 = (1 - z * i3) / 3
        i1 = (1 - z * i2) / 2
        i0 = 1 - z * i1
    else:
        inverse = 1 / z
        i0 = -math.expm1(-z) * inverse
        i1 = (1 - i0) * inverse
        i2 = (1 - 2 * i1) * inverse
        i3 = (1 - 3 * i2) * inverse
        i4 = (1 - 4 * i3) * inverse
    return i0, i1, i2, i3, i4


@kernel_only
def _momentum_weights(z: float, out: np.ndarray) -> None:
    """Each stage's p for a step of z = h/m, as weights in `out`, (7, 7):

    pₛ = p + h Σⱼ out[s, j] Fⱼ − out[s, RELEASED] p
    """
    for stage in range(1, STAGES):
        time = STAGE_TIMES[stage]
        i0, i1, i2, i3, i4 = moments(time * z)
        out[stage, RELEASED] = time * z * i0
        if stage == _BALANCING_STAGE:
            # This row gets the mean of p over the step first. Averaging turns Iₖ into Iₖ₊₁/(k + 1).
            out[stage, RELEASED] = z * i1
            i0 = i1
            i1 = i2 / 2
            i2 = i3 / 3
            i3 = i4 / 4
        for earlier in range(LAST_STAGE):
            fit = _FIT[stage, earlier]
            out[stage, earlier] = time * (fit[0] * i0 + fit[1] * i1 + fit[2] * i2 + fit[3] * i3)

    # Solve Σₛ a₆ₛ pₛ = mean of p for the balancing stage. Stage 0 has not moved, and a₆₁ is 0.
    for column in range(STAGES):
        rest = out[_BALANCING_STAGE, column]
        for stage in range(2, _BALANCING_STAGE):
            rest -= A[LAST_STAGE, stage] * out[stage, column]
        out[_BALANCING_STAGE, column] = rest / A[LAST_STAGE, _BALANCING_STAGE]


@kernel_only
def set_weights(h: float, m: float, lane: int, scratch: np.ndarray, weights: Rows) -> None:
    """Set a lane of one table of `Step.weights`, for the inertia m. `scratch` is (7, 7)."""
    _momentum_weights(min(h / m, _LARGEST_Z) if m else _LARGEST_Z, scratch)
    for stage in range(1, STAGES):
        # θ = (θ + p) − p
        for earlier in range(LAST_STAGE):
            weights[stage, earlier, lane] = A[stage, earlier] - scratch[stage, earlier]
        weights[stage, RELEASED, lane] = scratch[stage, RELEASED]
    for earlier in range(LAST_STAGE):
        weights[NEW_MOMENTUM, earlier, lane] = scratch[LAST_STAGE, earlier]


@kernel_only
def update_momentum(accepted: Pack, step: Step, momentum: Rows) -> None:
    """Take `momentum`, (N, lanes), to the step's end, in the lanes where `accepted` is 1."""
    h = load(step.h, 0)
    for i in range(len(momentum)):
        table = step.table_of_node[i]
        force = filled(h, 0.0)
        for stage in range(LAST_STAGE):
            weight = load(step.weights, (table + NEW_MOMENTUM, stage))
            force = fma(weight, load(step.forces, (stage, i)), force)
        old = load(momentum, i)
        change = h * force - load(step.weights, (table + LAST_STAGE, RELEASED)) * old
        store(momentum, i, fma(accepted, change, old))
