"""Runs with noise: the stochastic Heun method at a fixed step, on 16 runs in single precision.

Without inertia, a step of size h with a standard normal number ξ for each node is

    predictor:   θ* = θ + h F(θ) + √(2Dh) ξ
    corrector:   θ ← θ* + h (F(θ*) − F(θ)) / 2.

This is the method of the function `heun` in Thygesen's R package SDEtools. The noise is additive,
so averages are of second order in the step.

With inertia, the `damping` of the momentum p = m θ̇ and the noise are solved exactly over each step,
for a force that changes linearly within it. That holds for any m, and is Heun's method at m = 0.
"""

import math
from typing import NamedTuple

import numpy as np

from syncstudy.dynamics.integrators.damping import damping_ratio, exchange_share, moment
from syncstudy.dynamics.integrators.elementary import whole_turns, wrapped
from syncstudy.dynamics.integrators.forces import Arcs, arcs_of, evaluate_forces, store_sin_cos
from syncstudy.dynamics.integrators.normals import STATE_WORDS, generator_state, normals
from syncstudy.dynamics.integrators.pack import (
    Pack,
    Rows,
    filled,
    fma,
    lanes_of,
    load,
    store,
    zero_rows,
)
from syncstudy.dynamics.model import Model, Start
from syncstudy.dynamics.window import Averages, Window, standard_deviation
from syncstudy.errors import InputError
from syncstudy.jit import kernel, kernel_only

#: Multiplies the number of steps. Tests and benchmarks raise it to measure the step's error.
FINENESS = 1.0
#: A run of more steps would not end in useful time, and is refused.
MAX_STEPS = 1e9
#: Even a slow run is sampled this often, so that its average is not coarse.
_MIN_STEPS = 250
#: Steps while the fastest oscillator turns by one radian against the mean.
_PER_RADIAN = 6
#: Steps per relaxation time of the fastest mode. Heun's method leaves a mode's variance too low by
#: about (hλ)²/4, which this keeps under 1%.
_PER_RELAXATION = 5.6
#: Steps per unit of the time 1 / √(D (D + λ)), in which the noise disturbs the phases.
_PER_DIFFUSION = 10
#: The step's error lies in the fast modes, which soon forget it. So early in the transient the step
#: is chosen for this many per relaxation time, and then doubled. That is still stable.
_PER_RELAXATION_EARLY = 2.5
#: The fine step begins this share of the window's length before the window.
_LEAD = 0.25
#: A duration that is a whole number of steps, but for this rounding error, gets no extra step.
_ROUNDING = 1e-12

_LANES = lanes_of(np.float32)


def averages(
    model: Model,
    sigma: np.ndarray,
    omega: np.ndarray,
    theta0: np.ndarray,
    window: Window,
    seed: int,
    first_sample: int,
) -> Averages:
    """As (σ, sample). `sigma` is (σ,); the centred `omega` and `theta0` are (sample, N)."""
    t_transient, t_end = window
    fastest = np.abs(omega).max(axis=1)
    fine_counts = _step_counts(model, sigma[:, None], fastest, t_end, _PER_RELAXATION)
    coarse_counts = _step_counts(model, sigma[:, None], fastest, t_end, _PER_RELAXATION_EARLY) / 2
    t_fine = max(t_transient - _LEAD * (t_end - t_transient), 0)
    generators = np.array([generator_state(seed, first_sample + k) for k in range(len(omega))])

    found = Averages.unknown(fine_counts.shape)
    for coarse, fine in set(zip(coarse_counts.flat, fine_counts.flat, strict=True)):
        # Only runs that take the same steps can share a pack.
        alike = np.argwhere((coarse_counts == coarse) & (fine_counts == fine))
        for first in range(0, len(alike), _LANES):
            # Lanes that are left over repeat the pack's first runs.
            rows, samples = np.resize(alike[first : first + _LANES], (_LANES, 2)).T
            runs = _Runs(model, sigma[rows], omega[samples], theta0[samples], generators[samples])
            runs.advance(t_fine, t_end / coarse)
            runs.advance(t_transient - t_fine, t_end / fine)
            found.put((rows, samples), runs.averages(t_end - t_transient, t_end / fine))
    return found


def path(
    model: Model, start: Start, times: np.ndarray, generator: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """One run's unwrapped phases and its velocities, each (time, N).

    The velocities of nodes without inertia mean nothing.
    """
    t_end = times[-1]
    count = _step_counts(model, np.array(start.sigma), start.fastest, t_end, _PER_RELAXATION)
    longest_step = float(t_end / count)
    runs = _Runs(
        model, np.array([start.sigma]), start.omega[None], start.theta[None], generator[None]
    )
    runs.state.momentum[:] = (model.inertias * start.velocity)[:, None]
    first_phases = runs.unwrapped_phases()[:, 0]
    phases = []
    momenta = []
    for duration in np.diff(times, prepend=0.0):
        runs.advance(duration, longest_step)
        phases.append(start.theta + (runs.unwrapped_phases()[:, 0] - first_phases))
        momenta.append(runs.state.momentum[:, 0].astype(float))
    return np.array(phases), np.array(momenta) / np.where(model.inertias > 0, model.inertias, 1)


def _step_counts(
    model: Model, sigma: np.ndarray, fastest: np.ndarray, t_end: float, per_relaxation: float
) -> np.ndarray:
    """How many steps each run takes to t_end. `fastest` is its largest |ω − mean ω|.

    The counts are powers of √2, so that many runs have the same and can share a pack.
    """
    relaxation_rate = 2 * sigma * model.strength  # no mode relaxes faster
    # The squares of the steps per unit of time that each of three processes needs.
    for_turning = (_PER_RADIAN * fastest) ** 2
    for_relaxation = (per_relaxation * relaxation_rate) ** 2
    for_diffusion = _PER_DIFFUSION**2 * model.noise * (model.noise + relaxation_rate)
    needed = t_end * np.sqrt(for_turning + for_relaxation + for_diffusion)
    if needed.max() > MAX_STEPS:
        raise InputError(
            f"noise: a run would take {needed.max():.3g} steps, as the step must resolve σ times "
            f"the largest weighted degree, and the noise; the limit is {MAX_STEPS:g}, so lower σ, "
            "the noise or t_end"
        )
    powers_of_root_2 = np.ceil(2 * np.log2(np.maximum(needed, _MIN_STEPS)))
    return np.asarray(FINENESS * 2 ** (powers_of_root_2 / 2))


class _Coefficients(NamedTuple):
    """Those of one step, each (N,). At m = 0, everything goes into θ at once."""

    inertial: bool
    #: √(2Dh), the deviation of the noise that θ + p gains.
    noise: np.ndarray
    #: The shares of a constant force that go into θ, and that stay in p.
    force_to_phase: np.ndarray
    force_to_momentum: np.ndarray
    #: The same for a force that rises linearly from 0, as shares of its final value.
    change_to_phase: np.ndarray
    change_to_momentum: np.ndarray
    #: The share of the old p that goes into θ.
    released: np.ndarray
    #: The deviation of the noise that moves between p and θ.
    exchange_noise: np.ndarray


def _coefficients(model: Model, h: float) -> _Coefficients:
    noise = np.sqrt(2 * model.noises * h)
    z = damping_ratio(h, model.inertias)
    i0 = moment(0, z)
    i1 = moment(1, z)
    return _Coefficients(
        inertial=model.inertia > 0,
        noise=_singles(noise),
        force_to_phase=_singles(z * i1),
        force_to_momentum=_singles(i0),
        change_to_phase=_singles(z * moment(2, z) / 2),
        change_to_momentum=_singles(i1),
        released=_singles(z * i0),
        exchange_noise=_singles(noise * exchange_share(z)),
    )


def _singles(values: np.ndarray) -> np.ndarray:
    return values.astype(np.float32)


class _State(NamedTuple):
    """The kernel's arrays. Each has the lane as its last axis, which the shapes here omit.

    The step is the unit of time, so that no choice of units can leave the range of singles.
    """

    #: (1,) and (N,): hσ and hω.
    sigma: Rows
    omega: Rows
    #: (N,): the phases in [−π, π], the whole turns that were taken off them, and m θ̇.
    theta: Rows
    turns: Rows
    momentum: Rows
    #: (2N,): the sines and cosines at which the forces are evaluated next.
    sin_cos: Rows
    #: (N + 1,): hF, and then r, at the step's start and at the predicted phases.
    forces: Rows
    predicted_forces: Rows
    #: (4,): the words of each lane's random generator.
    generators: np.ndarray


class _Runs:
    """16 runs that take the same steps. Each argument has a row for every lane, or one for all."""

    def __init__(
        self,
        model: Model,
        sigma: np.ndarray,
        omega: np.ndarray,
        theta0: np.ndarray,
        generators: np.ndarray,
    ) -> None:
        n = model.network.n
        self.model = model
        # Moving the weights' size into σ keeps them within the range of singles.
        weight_unit = model.strength or 1.0
        self.arcs, self.sin_weights = arcs_of(model, np.float32, 1 / weight_unit)
        self.sigma = sigma * weight_unit
        self.omega = omega.T
        self.state = _State(
            sigma=zero_rows(1, dtype=np.float32),
            omega=zero_rows(n, dtype=np.float32),
            theta=zero_rows(n, dtype=np.float32),
            turns=zero_rows(n, dtype=np.float32),
            momentum=zero_rows(n, dtype=np.float32),
            sin_cos=zero_rows(2 * n, dtype=np.float32),
            forces=zero_rows(n + 1, dtype=np.float32),
            predicted_forces=zero_rows(n + 1, dtype=np.float32),
            generators=np.broadcast_to(generators.T, (STATE_WORDS, _LANES)).copy(),
        )
        self.state.theta[:] = (theta0.T + np.pi) % (2 * np.pi) - np.pi

    def unwrapped_phases(self) -> np.ndarray:
        """(N, lanes)."""
        theta = self.state.theta.astype(float)
        turns = self.state.turns.astype(float)
        return np.asarray(theta + 2 * np.pi * turns)

    def averages(self, duration: float, longest_step: float) -> Averages:
        """Go on as in `advance`, and return what that time gives, as (lanes,)."""
        # The count of turns starts again, as singles hold only 16 million.
        self.state.turns[:] = 0
        first_phases = self.unwrapped_phases()
        r_bar, mean_square = self.advance(duration, longest_step)
        return Averages(
            r_bar=r_bar.clip(0, 1),
            locked=np.full(_LANES, np.nan),
            metastability=standard_deviation(r_bar, mean_square),
            mean_frequency=(self.unwrapped_phases() - first_phases).mean(axis=0) / duration,
        )

    def advance(self, duration: float, longest_step: float) -> np.ndarray:
        """Go on for `duration` in equal steps, and return the means of r and r², (2, lanes)."""
        means = np.zeros((2, _LANES))
        if duration > 0:
            steps = math.ceil(duration / longest_step * (1 - _ROUNDING))
            h = duration / steps
            self.state.omega[:] = h * self.omega
            self.state.sigma[:] = h * self.sigma
            coefficients = _coefficients(self.model, h)
            _take_steps(self.arcs, self.sin_weights, coefficients, steps, self.state, means)
        return means


@kernel
def _take_steps(
    arcs: Arcs,
    sin_weights: np.ndarray,
    coefficients: _Coefficients,
    steps: int,
    state: _State,
    means: np.ndarray,
) -> None:
    """Advance `state`, and add the means of r and r² by the trapezoidal rule to `means`."""
    n = len(state.theta)
    sigma = load(state.sigma, 0)
    for i in range(n):
        _set_phase(state, i, load(state.theta, i))
    for step in range(steps + 1):
        evaluate_forces(arcs, sin_weights, state.omega, sigma, state.sin_cos, state.forces)
        weight = (1.0 if 0 < step < steps else 0.5) / steps
        for lane in range(_LANES):
            r = np.float64(state.forces[n, lane])
            means[0, lane] += weight * r
            means[1, lane] += weight * r * r
        if step == steps:
            break
        _predict(state, coefficients)
        evaluate_forces(
            arcs, sin_weights, state.omega, sigma, state.sin_cos, state.predicted_forces
        )
        _correct(state, coefficients)


@kernel_only
def _predict(state: _State, coefficients: _Coefficients) -> None:
    """Take a step with the noise, and with the forces held at their first values."""
    second_normal = filled(load(state.sigma, 0), 0.0)
    for i in range(len(state.theta)):
        # Normal numbers come in pairs. With inertia a node needs both; without, two nodes share.
        if coefficients.inertial or i % 2 == 0:
            normal, second_normal = normals(state.generators)
        else:
            normal = second_normal
        impulse = fma(normal, coefficients.noise[i], load(state.forces, i))
        angle = fma(impulse, coefficients.force_to_phase[i], load(state.theta, i))
        if coefficients.inertial:
            momentum = load(state.momentum, i)
            exchange = second_normal * coefficients.exchange_noise[i]
            released = fma(momentum, coefficients.released[i], exchange)
            momentum = fma(impulse, coefficients.force_to_momentum[i], momentum - released)
            store(state.momentum, i, momentum)
            angle = angle + released
        store(state.theta, i, angle)
        store_sin_cos(state.sin_cos, i, wrapped(angle))


@kernel_only
def _correct(state: _State, coefficients: _Coefficients) -> None:
    """Add the effect of the forces' change over the step."""
    for i in range(len(state.theta)):
        change = load(state.predicted_forces, i) - load(state.forces, i)
        if coefficients.inertial:
            momentum = fma(change, coefficients.change_to_momentum[i], load(state.momentum, i))
            store(state.momentum, i, momentum)
        _set_phase(state, i, fma(change, coefficients.change_to_phase[i], load(state.theta, i)))


@kernel_only
def _set_phase(state: _State, node: int, angle: Pack) -> None:
    """Enter a node's phase, reduced to [−π, π], and count the turns that this takes off."""
    store(state.turns, node, load(state.turns, node) + whole_turns(angle))
    angle = wrapped(angle)
    store(state.theta, node, angle)
    store_sin_cos(state.sin_cos, node, angle)
