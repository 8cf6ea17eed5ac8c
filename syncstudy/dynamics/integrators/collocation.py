"""Runs with delays: Lobatto IIIA collocation at a fixed step, on 8 runs in double precision.

A step of size h takes the forces F₀, F½ and F₁ at its start, middle and end. Without inertia,

    θ₁ = θ₀ + h (F₀ + 4 F½ + F₁) / 6,        θ̇₁ = F₁,

and the path between is the cubic of `history`. This is the Hermite–Simpson method, of order 4.
Every phase is read from that path, so a delay may end within the current step, and may be 0. The
method is thus implicit. F½ and F₁ are extrapolated from the last step, and then improved by fixed-
point iteration. An arc whose delay is a step or more reads only the past, and is evaluated once.

With inertia, the damping is solved exactly for the parabola through the three forces.

With noise, the path is a straight line, and F½ is left out. That is the stochastic trapezoidal
rule, which gives a linear mode its exact variance.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from syncstudy.dynamics.integrators import damping
from syncstudy.dynamics.integrators.elementary import sincos, wrapped
from syncstudy.dynamics.integrators.history import (
    CUBIC,
    LINEAR,
    STAGE_TIMES,
    DelayedArcs,
    History,
    Interpolation,
    delayed_arcs,
    field,
    load_state,
    new_ring,
    next_slot,
    read,
    slot_count,
    store_state,
    thinned,
)
from syncstudy.dynamics.integrators.normals import STATE_WORDS, normals
from syncstudy.dynamics.integrators.pack import (
    Rows,
    as_rows,
    filled,
    fma,
    lanes_of,
    load,
    sqrt,
    store,
    zero_rows,
)
from syncstudy.dynamics.model import Model, Start
from syncstudy.jit import kernel, kernel_only

LANES = lanes_of(float)

#: The rows of the forces. A stage's row is its number plus 1.
_START, _MIDDLE, _END = range(3)
_STAGES = len(STAGE_TIMES)
#: Each gains an order in h over the extrapolation. Two bring its error below that of the method.
_ITERATIONS = 2
#: The first step of each size has nothing to extrapolate from.
_FIRST_ITERATIONS = 5

#: Row k has the weights of F₀, F½ and F₁ in the coefficient of sᵏ, for the parabola through them,
_PARABOLA = np.array([[1.0, 0, 0], [-3, 4, -1], [2, -4, 2]])
#: and for the line through the first and the last.
_LINE = np.array([[1.0, 0, 0], [-1, 0, 1], [0, 0, 0]])
#: For each stage, the weights of the last step's forces in the first guess.
_EXTRAPOLATED = np.vander(1 + STAGE_TIMES, 3, increasing=True) @ _PARABOLA
_HELD = np.array([[0.0, 0, 1], [0, 0, 1]])


class _Scheme(NamedTuple):
    """The coefficients of a step, for one step size."""

    h: float
    #: 1 if the middle of the step is left out, and otherwise 0.
    first_stage: int
    #: (stage, 3): as `_EXTRAPOLATED`.
    guess: np.ndarray
    #: (stage, 4): the weights b that give a node's own phase at each stage.
    basis: np.ndarray
    #: (N, 6): the weights in θ₁ − θ₀ and in θ̇₁ of the three forces, θ̇₀, and two normal numbers.
    to_phase: np.ndarray
    to_velocity: np.ndarray
    noisy: bool


#: The places in `to_phase` and `to_velocity` after those of the forces.
_VELOCITY, _NOISE, _EXCHANGE = range(3, 6)
_TERMS = 6


def _interpolation(model: Model) -> Interpolation:
    return LINEAR if model.noise else CUBIC


def _scheme(model: Model, h: float) -> _Scheme:
    noisy = model.noise > 0
    polynomial = _LINE if noisy else _PARABOLA
    interpolation = _interpolation(model)
    z = damping.damping_ratio(h, model.inertias)
    moments = np.column_stack([damping.moment(k, z) for k in range(3)])
    noise = np.sqrt(2 * model.noises * h)

    # What the forces and the noise add to θ + p, and what of that is left in p = m θ̇.
    to_sum = np.zeros((len(z), _TERMS))
    to_sum[:, :_VELOCITY] = h / np.arange(1, 4) @ polynomial
    to_sum[:, _NOISE] = noise
    to_momentum = np.zeros_like(to_sum)
    to_momentum[:, :_VELOCITY] = h * moments @ polynomial
    to_momentum[:, _NOISE] = noise * moments[:, 0]
    to_momentum[:, _EXCHANGE] = -noise * damping.exchange_share(z)

    to_phase = to_sum - to_momentum
    to_phase[:, _VELOCITY] = h * moments[:, 0]
    to_velocity = to_momentum * (z / h)[:, None]
    to_velocity[:, _VELOCITY] = np.exp(-z)
    return _Scheme(
        h=h,
        first_stage=int(noisy),
        guess=_HELD if noisy else _EXTRAPOLATED,
        basis=interpolation.phase(STAGE_TIMES, h),
        to_phase=to_phase,
        to_velocity=to_velocity,
        noisy=noisy,
    )


class _State(NamedTuple):
    """The kernel's arrays. Each has the lane as its last axis, which the shapes here omit."""

    #: (1,)
    sigma: Rows
    #: (3, N): F₀, F½ and F₁.
    forces: Rows
    #: (stage, N): the sums of `field` over the arcs that read only the past.
    past_sines: Rows
    past_cosines: Rows
    #: (N,): θ₁ and θ̇₁, but for the terms in F½ and F₁.
    known_phase: Rows
    known_velocity: Rows
    #: (4,): the words of the random generators. They have 16 lanes, of which half are used.
    generators: np.ndarray
    #: (2,): a pair of normal numbers, in singles and in doubles.
    single_normals: Rows
    normals: Rows


class Runs:
    """8 runs that take steps of size `h`. `generators` has a row for each of the `starts`."""

    def __init__(
        self, model: Model, h: float, starts: Sequence[Start], generators: np.ndarray
    ) -> None:
        n = model.network.n
        self.model = model
        self.interpolation = _interpolation(model)
        #: How many steps have been taken, counted in the present step size.
        self.steps = 0
        slots = slot_count(model.longest_delay, h)
        self.history = History(
            ring=new_ring(n, slots),
            slots=slots,
            theta0=as_rows([start.theta for start in starts]),
            omega=as_rows([start.omega for start in starts]),
            mean_frequency=as_rows([[start.mean_frequency] for start in starts]),
        )
        self.state = _State(
            sigma=as_rows([[start.sigma] for start in starts]),
            forces=zero_rows(3, n, dtype=float),
            past_sines=zero_rows(_STAGES, n, dtype=float),
            past_cosines=zero_rows(_STAGES, n, dtype=float),
            known_phase=zero_rows(n, dtype=float),
            known_velocity=zero_rows(n, dtype=float),
            generators=np.resize(generators, (lanes_of(np.float32), STATE_WORDS)).T.copy(),
            single_normals=zero_rows(2, dtype=np.float32),
            normals=zero_rows(2, dtype=float),
        )
        for lane, start in enumerate(starts):
            forces = model.forces_at_start(start)
            self.state.forces[..., lane] = forces
            self.history.ring[:, 0, lane] = start.theta
            self.history.ring[:, 1, lane] = np.where(model.inertias > 0, start.velocity, forces)
        self._set_step(h)

    def _set_step(self, h: float) -> None:
        model = self.model
        self.h = h
        self.first_step = self.steps
        self.scheme = _scheme(model, h)
        reads_only_past = model.delay >= h
        self.past_arcs = delayed_arcs(model, reads_only_past, h, self.interpolation)
        self.recent_arcs = delayed_arcs(model, ~reads_only_past, h, self.interpolation)

    def double_step(self, steps: int) -> None:
        """Go on until this even number of steps is taken, and then double the step size."""
        self._observe(np.array([float(steps)]), 1)
        h = 2 * self.h
        self.history = thinned(self.history, steps, slot_count(self.model.longest_delay, h))
        self.steps = steps // 2
        self._set_step(h)

    def order(self, times: np.ndarray) -> np.ndarray:
        """r at these rising times, as (time, lanes). None may lie before the latest step."""
        return self._observe(times / self.h, 1)[0]

    def states(self, times: np.ndarray) -> np.ndarray:
        """The unwrapped phases and the velocities at such times, as (time, 2, N, lanes)."""
        return self._observe(times / self.h, len(times))[1]

    def _observe(self, times_in_steps: np.ndarray, kept: int) -> tuple[np.ndarray, np.ndarray]:
        n = self.model.network.n
        ends = np.ceil(times_in_steps).astype(np.int64).clip(max(self.steps, 1))
        shares = times_in_steps - ends + 1
        basis = np.stack([each(shares, self.h) for each in self.interpolation], axis=1)
        r = zero_rows(len(ends), dtype=float)
        states = zero_rows(kept, 2 * n, dtype=float)
        _advance(
            self.past_arcs,
            self.recent_arcs,
            self.scheme,
            self.history,
            self.state,
            self.first_step,
            self.steps,
            ends,
            basis,
            r,
            states,
        )
        self.steps = int(ends[-1])
        return r, states.reshape(kept, 2, n, LANES)


def _advance_and_observe(
    past_arcs: DelayedArcs,
    recent_arcs: DelayedArcs,
    scheme: _Scheme,
    history: History,
    state: _State,
    first_step: int,
    step: int,
    ends: np.ndarray,
    basis: np.ndarray,
    r: Rows,
    states: Rows,
) -> None:
    """For each k, go on to `ends[k]` steps, and read the last one with the weights `basis[k]`.

    That gives `r[k]`, and the N phases and N velocities of `states[k]`. If `states` is shorter, its
    last entry is written over.
    """
    n = len(history.omega)
    for k in range(len(ends)):
        while step < ends[k]:
            iterations = _FIRST_ITERATIONS if step == first_step else _ITERATIONS
            _take_step(past_arcs, recent_arcs, scheme, history, state, step, iterations)
            step += 1

        slot = (step - 1) % history.slots
        kept = min(k, len(states) - 1)
        sines = filled(load(state.sigma, 0), 0.0)
        cosines = sines
        for i in range(n):
            phase = read(history, i, slot, basis[k, 0])
            store(states, (kept, i), phase)
            store(states, (kept, n + i), read(history, i, slot, basis[k, 1]))
            sin, cos = sincos(wrapped(phase))
            sines = sines + sin
            cosines = cosines + cos
        store(r, k, sqrt(sines * sines + cosines * cosines) * (1 / n))


_advance = kernel(_advance_and_observe, allocates=False)


@kernel_only
def _take_step(
    past_arcs: DelayedArcs,
    recent_arcs: DelayedArcs,
    scheme: _Scheme,
    history: History,
    state: _State,
    step: int,
    iterations: int,
) -> None:
    n = len(history.omega)
    slot = step % history.slots
    sigma = load(state.sigma, 0)
    for i in range(n):
        _begin_step(scheme, history, state, i, slot)
        for stage in range(scheme.first_stage, _STAGES):
            sines, cosines = field(past_arcs, history, i, stage, step, slot, scheme.h)
            store(state.past_sines, (stage, i), sines)
            store(state.past_cosines, (stage, i), cosines)

    _end_step(scheme, history, state, slot)
    for _ in range(iterations):
        for i in range(n):
            for stage in range(scheme.first_stage, _STAGES):
                sines, cosines = field(recent_arcs, history, i, stage, step, slot, scheme.h)
                sines = sines + load(state.past_sines, (stage, i))
                cosines = cosines + load(state.past_cosines, (stage, i))
                sin, cos = sincos(wrapped(read(history, i, slot, scheme.basis[stage])))
                pull = sines * cos - cosines * sin
                store(state.forces, (stage + 1, i), fma(sigma, pull, load(history.omega, i)))
        _end_step(scheme, history, state, slot)


@kernel_only
def _begin_step(scheme: _Scheme, history: History, state: _State, node: int, slot: int) -> None:
    """Guess a node's forces, and add up all else that its phase and velocity gain in the step."""
    start = load(state.forces, (_START, node))
    middle = load(state.forces, (_MIDDLE, node))
    end = load(state.forces, (_END, node))
    store(state.forces, (_START, node), end)
    for stage in range(_STAGES):
        guess = scheme.guess[stage]
        force = start * guess[_START] + middle * guess[_MIDDLE] + end * guess[_END]
        store(state.forces, (stage + 1, node), force)

    to_phase = scheme.to_phase[node]
    to_velocity = scheme.to_velocity[node]
    phase, velocity = load_state(history, node, slot)
    phase = phase + end * to_phase[_START] + velocity * to_phase[_VELOCITY]
    velocity = end * to_velocity[_START] + velocity * to_velocity[_VELOCITY]
    if scheme.noisy:
        _draw_normals(state)
        noise = load(state.normals, 0)
        exchange = load(state.normals, 1)
        phase = phase + noise * to_phase[_NOISE] + exchange * to_phase[_EXCHANGE]
        velocity = velocity + noise * to_velocity[_NOISE] + exchange * to_velocity[_EXCHANGE]
    store(state.known_phase, node, phase)
    store(state.known_velocity, node, velocity)


@kernel_only
def _draw_normals(state: _State) -> None:
    first, second = normals(state.generators)
    store(state.single_normals, 0, first)
    store(state.single_normals, 1, second)
    for row in range(len(state.normals)):
        for lane in range(LANES):
            state.normals[row, lane] = state.single_normals[row, lane]


@kernel_only
def _end_step(scheme: _Scheme, history: History, state: _State, slot: int) -> None:
    """Enter θ₁ and θ̇₁ into the history, for the present F½ and F₁."""
    for i in range(len(history.omega)):
        phase = load(state.known_phase, i)
        velocity = load(state.known_velocity, i)
        for row in (_MIDDLE, _END):
            force = load(state.forces, (row, i))
            phase = fma(scheme.to_phase[i, row], force, phase)
            velocity = fma(scheme.to_velocity[i, row], force, velocity)
        store_state(history, i, next_slot(history, slot), phase, velocity)
