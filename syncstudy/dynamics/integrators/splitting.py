"""Runs after a disturbance: the velocity Verlet method at a fixed step, with exact damping.

It takes one evaluation of the forces in a step, on 16 runs in single precision or 8 in double. With
z = h/m and the moments Iₖ of `damping`,

    θ₁ = θ₀ + h I₀ θ̇₀ + h z I₁ F₀ + h β (F₀ − F₋₁),
    θ̇₁ = exp(−z) θ̇₀ + z (I₀ − I₁) F₀ + z I₁ F₁.

With β = (z I₁)²/2, this is Verlet's method for a heavy node, which neither feeds nor damps an
oscillation, and the two-step Adams–Bashforth method for a node without inertia. Both are of
order 2.
"""

from typing import NamedTuple

import numpy as np

from syncstudy.dynamics.integrators.damping import damping_ratio, moment
from syncstudy.dynamics.integrators.elementary import whole_turns
from syncstudy.dynamics.integrators.forces import Arcs, arcs_of, evaluate_forces, store_sin_cos
from syncstudy.dynamics.integrators.pack import (
    Pack,
    Rows,
    as_rows,
    filled,
    fma,
    load,
    maximum,
    store,
    zero_rows,
)
from syncstudy.dynamics.model import Model
from syncstudy.jit import kernel, kernel_only

#: The columns of the coefficients. The first three give θ₁, and the others θ̇₁.
_OF_VELOCITY, _OF_FORCE, _OF_CHANGE, _LOST, _OF_OLD_FORCE, _OF_NEW_FORCE = range(6)


class Runs(NamedTuple):
    """The state of many runs, which `advance` updates in place."""

    #: (run, N): the unwrapped phases, and θ̇.
    theta: np.ndarray
    velocity: np.ndarray
    #: (run,): the greatest |θ̇| of any node so far.
    top_speed: np.ndarray


class _Work(NamedTuple):
    """One pack's arrays, with the step as the unit of time. The shapes here omit the lane."""

    #: (N,): hω, the phases in [−π, π], the whole turns that were taken off them, hθ̇ and hF₋₁.
    omega: Rows
    theta: Rows
    turns: Rows
    velocity: Rows
    old_forces: Rows
    #: As for `evaluate_forces`.
    sin_cos: Rows
    forces: Rows
    #: (1,): the square of the greatest h|θ̇|.
    top_speed: Rows

    @property
    def dtype(self) -> np.dtype:
        return self.theta.dtype


def advance(
    model: Model, sigma: float, omega: np.ndarray, runs: Runs, h: float, steps: int, dtype: type
) -> None:
    """Take `steps` of size `h` in this precision. `omega`, (N,), is centred."""
    n = model.network.n
    z = damping_ratio(h, model.inertias)
    i0 = moment(0, z)
    i1 = moment(1, z)
    coefficients = np.c_[i0, z * i1, (z * i1) ** 2 / 2, z * i0, z * (i0 - i1), z * i1]
    arcs, _ = arcs_of(model, dtype, sigma * h)
    work = _Work(
        omega=as_rows([h * omega], dtype),
        theta=zero_rows(n, dtype=dtype),
        turns=zero_rows(n, dtype=dtype),
        velocity=zero_rows(n, dtype=dtype),
        old_forces=zero_rows(n, dtype=dtype),
        sin_cos=zero_rows(2 * n, dtype=dtype),
        forces=zero_rows(n + 1, dtype=dtype),
        top_speed=zero_rows(1, dtype=dtype),
    )
    _advance(arcs, coefficients.astype(dtype), h, steps, runs, work)


def _advance_packs(
    arcs: Arcs, coefficients: np.ndarray, h: float, steps: int, runs: Runs, work: _Work
) -> None:
    count, n = runs.theta.shape
    lanes = work.theta.shape[1]
    for first in range(0, count, lanes):
        # Lanes that are left over repeat the last run.
        for lane in range(lanes):
            run = min(first + lane, count - 1)
            for i in range(n):
                turns = np.rint(runs.theta[run, i] / (2 * np.pi))
                work.theta[i, lane] = runs.theta[run, i] - 2 * np.pi * turns
                work.turns[i, lane] = turns
                work.velocity[i, lane] = h * runs.velocity[run, i]

        _take_steps(arcs, coefficients, steps, work)

        for lane in range(min(lanes, count - first)):
            run = first + lane
            for i in range(n):
                runs.theta[run, i] = work.theta[i, lane] + 2 * np.pi * work.turns[i, lane]
                runs.velocity[run, i] = work.velocity[i, lane] / h
            runs.top_speed[run] = max(runs.top_speed[run], np.sqrt(work.top_speed[0, lane]) / h)


_advance = kernel(_advance_packs, allocates=False)


@kernel_only
def _take_steps(arcs: Arcs, coefficients: np.ndarray, steps: int, work: _Work) -> None:
    n = len(work.theta)
    top_speed = filled(load(work.omega, 0), 0.0)
    # One pass over the nodes ends a step, and begins the next.
    for step in range(steps + 1):
        _set_forces(arcs, work)
        for i in range(n):
            if step == 0:
                store(work.old_forces, i, load(work.forces, i))
            else:
                velocity = _end_step(coefficients[i], work, i)
                top_speed = maximum(top_speed, velocity * velocity)
            if step < steps:
                _begin_step(coefficients[i], work, i)
    store(work.top_speed, 0, top_speed)


@kernel_only
def _set_forces(arcs: Arcs, work: _Work) -> None:
    # In a loop of their own, the processor can work on several sines at once.
    for i in range(len(work.theta)):
        store_sin_cos(work.sin_cos, i, load(work.theta, i))
    sigma = filled(load(work.omega, 0), 1.0)  # it is in the weights
    evaluate_forces(arcs, None, work.omega, sigma, work.sin_cos, work.forces)


@kernel_only
def _begin_step(coefficients: np.ndarray, work: _Work, node: int) -> None:
    """Move a node's phase to the step's end, and its velocity as far as F₀ does."""
    force = load(work.forces, node)
    velocity = load(work.velocity, node)
    move = (force - load(work.old_forces, node)) * coefficients[_OF_CHANGE]
    move = fma(coefficients[_OF_FORCE], force, move)
    move = fma(coefficients[_OF_VELOCITY], velocity, move)
    angle = load(work.theta, node) + move
    turns = whole_turns(angle)
    angle = fma(turns, -2 * np.pi, angle)
    store(work.theta, node, angle)
    store(work.turns, node, load(work.turns, node) + turns)

    change = force * coefficients[_OF_OLD_FORCE] - velocity * coefficients[_LOST]
    store(work.velocity, node, velocity + change)
    store(work.old_forces, node, force)


@kernel_only
def _end_step(coefficients: np.ndarray, work: _Work, node: int) -> Pack:
    """Add the effect of F₁ to a node's velocity, and return that."""
    velocity = fma(coefficients[_OF_NEW_FORCE], load(work.forces, node), load(work.velocity, node))
    store(work.velocity, node, velocity)
    return velocity
