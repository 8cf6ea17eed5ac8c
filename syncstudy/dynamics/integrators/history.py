"""The past of a pack of runs, and the pull of delayed arcs that is read from it.

The phases and their velocities are kept at the times kh, for as far back as the longest delay.
Between two of those times, at the share s of the step, a phase is Hermite's cubic

    θ((k + s)h) = b₀(s) θₖ + b₁(s) θ̇ₖ + b₂(s) θₖ₊₁ + b₃(s) θ̇ₖ₊₁.

The step h is fixed, so each arc reads at the same s in every step, and its b are computed once. The
cubic is exact for a steady rotation, so locked states have no error of interpolation. Before time
0, each oscillator turns freely.

Phases are taken in the frame that turns at the mean frequency ω̄. That adds ω̄τ to each arc's lag.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from syncstudy.dynamics.integrators.elementary import sincos, wrapped
from syncstudy.dynamics.integrators.pack import Pack, Rows, filled, fma, load, store, zero_rows
from syncstudy.dynamics.model import Model
from syncstudy.jit import kernel_only

#: From shares s of a step of size h, (…), to the weights b, (…, 4).
Basis: TypeAlias = Callable[[np.ndarray, float], np.ndarray]

#: The shares of a step at which the forces are evaluated: its middle and its end.
STAGE_TIMES = np.array([0.5, 1.0])
#: A slot of the history has a phase and a velocity.
_ROWS_PER_SLOT = 2


class Interpolation(NamedTuple):
    """The weights b that give the phase, and those that give the velocity."""

    phase: Basis
    velocity: Basis


def _cubic(s: np.ndarray, h: float) -> np.ndarray:
    rise = s**2 * (3 - 2 * s)
    return np.stack([1 - rise, h * s * (1 - s) ** 2, rise, -h * s**2 * (1 - s)], axis=-1)


def _slope_of_cubic(s: np.ndarray, h: float) -> np.ndarray:
    rise = 6 * s * (1 - s) / h
    return np.stack([-rise, (1 - s) * (1 - 3 * s), rise, s * (3 * s - 2)], axis=-1)


CUBIC = Interpolation(_cubic, _slope_of_cubic)
#: For a path with noise, whose velocity says little of where it goes.
LINEAR = Interpolation(
    phase=lambda s, _: np.stack([1 - s, 0 * s, s, 0 * s], axis=-1),
    velocity=lambda s, _: np.stack([0 * s, 1 - s, 0 * s, s], axis=-1),
)


class History(NamedTuple):
    """Each array has the lane as its last axis, which the shapes here omit."""

    #: (N, 2 × slots): a ring, with θ and θ̇ of the time kh in the slot k modulo `slots`.
    ring: Rows
    slots: int
    #: (N,): θ(0) and ω − ω̄, which give the phases before time 0.
    theta0: Rows
    omega: Rows
    #: (1,): ω̄.
    mean_frequency: Rows


def slot_count(longest_delay: float, h: float) -> int:
    """For the steps back to the longest delay, and for both ends of the current step."""
    return math.ceil(longest_delay / h) + 2


def new_ring(n: int, slots: int) -> Rows:
    return zero_rows(n, _ROWS_PER_SLOT * slots, dtype=float)


def thinned(history: History, steps: int, slots: int) -> History:
    """The history for a step twice as long, after an even number of `steps`."""
    n, _, lanes = history.ring.shape
    ring = new_ring(n, slots)
    old = history.ring.reshape(n, history.slots, _ROWS_PER_SLOT, lanes)
    new = ring.reshape(n, slots, _ROWS_PER_SLOT, lanes)
    # The one slot that is left is for the end of the next step.
    kept = (steps // 2 - np.arange(slots - 1)).clip(0)
    new[:, kept % slots] = old[:, 2 * kept % history.slots]
    return history._replace(ring=ring, slots=slots)


class DelayedArcs(NamedTuple):
    """Some arcs, for one step size. Those into node i are from `starts[i]` to `starts[i + 1]`."""

    #: (N + 1,)
    starts: np.ndarray
    #: (arc,): the node that pulls, and A, α and τ.
    sources: np.ndarray
    weights: np.ndarray
    lag: np.ndarray
    delay: np.ndarray
    #: (stage, arc): how many steps before the current one the arc reads,
    steps_back: np.ndarray
    #: and (stage, arc, 4): with which weights b.
    basis: np.ndarray
    #: Room for the angles of the arcs into one node.
    angles: Rows


def delayed_arcs(
    model: Model, chosen: np.ndarray, h: float, interpolation: Interpolation
) -> DelayedArcs:
    """Those of the model's arcs that the mask `chosen`, (arc,), marks."""
    order = np.lexsort((model.source, model.target))
    arcs = order[chosen[order]]
    delay = model.delay[arcs]
    times_in_steps = STAGE_TIMES[:, None] - delay / h
    steps_back = np.ceil(-times_in_steps).clip(0)
    starts = np.searchsorted(model.target[arcs], np.arange(model.network.n + 1))
    return DelayedArcs(
        starts=starts.astype(np.uint32),
        sources=model.source[arcs].astype(np.uint32),
        weights=model.weights[arcs],
        lag=model.lag[arcs],
        delay=delay,
        steps_back=steps_back.astype(np.int32),
        basis=interpolation.phase(times_in_steps + steps_back, h),
        angles=zero_rows(np.diff(starts).max(), dtype=float),
    )


@kernel_only
def next_slot(history: History, slot: int) -> int:
    return slot + 1 if slot + 1 < history.slots else 0


@kernel_only
def load_state(history: History, node: int | np.int64, slot: int) -> tuple[Pack, Pack]:
    """θ and θ̇."""
    row = _ROWS_PER_SLOT * slot
    return load(history.ring, (node, row)), load(history.ring, (node, row + 1))


@kernel_only
def store_state(history: History, node: int, slot: int, phase: Pack, velocity: Pack) -> None:
    row = _ROWS_PER_SLOT * slot
    store(history.ring, (node, row), phase)
    store(history.ring, (node, row + 1), velocity)


@kernel_only
def read(history: History, node: int | np.int64, slot: int, basis: np.ndarray) -> Pack:
    """A node's phase or velocity in the step that starts at `slot`, by the weights `basis`."""
    phase, velocity = load_state(history, node, slot)
    next_phase, next_velocity = load_state(history, node, next_slot(history, slot))
    from_start = fma(basis[1], velocity, phase * basis[0])
    from_end = fma(basis[3], next_velocity, next_phase * basis[2])
    return from_start + from_end


@kernel_only
def field(
    arcs: DelayedArcs, history: History, node: int, stage: int, step: int, slot: int, h: float
) -> tuple[Pack, Pack]:
    """Σ A sin φ and Σ A cos φ over the arcs into a node, where φ = θⱼ(t − τ) − α − ω̄τ.

    The time t is that of a stage of the step number `step`, which starts at `slot`.
    """
    mean_frequency = load(history.mean_frequency, 0)
    first = np.int64(arcs.starts[node])
    count = np.int64(arcs.starts[node + 1]) - first
    for k in range(count):
        arc = np.uint64(first + k)
        source = np.int64(arcs.sources[arc])
        steps_back = arcs.steps_back[stage, arc]
        if steps_back <= step:
            past_slot = (
                slot - steps_back if slot >= steps_back else slot - steps_back + history.slots
            )
            phase = read(history, source, past_slot, arcs.basis[stage, arc])
        else:
            time = (step + STAGE_TIMES[stage]) * h - arcs.delay[arc]
            phase = fma(load(history.omega, source), time, load(history.theta0, source))
        lag = fma(mean_frequency, arcs.delay[arc], arcs.lag[arc])
        store(arcs.angles, k, wrapped(phase - lag))

    # In a loop of their own, the processor can work on several sines at once.
    sines = filled(mean_frequency, 0.0)
    cosines = sines
    for k in range(count):
        weight = arcs.weights[np.uint64(first + k)]
        sin, cos = sincos(load(arcs.angles, k))
        sines = fma(weight, sin, sines)
        cosines = fma(weight, cos, cosines)
    return sines, cosines
