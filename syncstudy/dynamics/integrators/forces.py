"""The right-hand side of the model, for a pack of runs. Delays have theirs in `history`.

The force on node i is

    Fᵢ = ωᵢ + σ Σⱼ Aⱼᵢ sin(θⱼ − θᵢ − αⱼᵢ) = ωᵢ + σ (Sᵢ cos θᵢ − Cᵢ sin θᵢ),
    Sᵢ = Σⱼ Aⱼᵢ sin(θⱼ − αⱼᵢ),        Cᵢ = Σⱼ Aⱼᵢ cos(θⱼ − αⱼᵢ).

By the addition theorems, this needs one sine and one cosine for each node, and none for an edge.
They are kept in an array `sin_cos`, (2N, lanes): sin θᵢ in row 2i, and cos θᵢ in row 2i + 1.
"""

from typing import NamedTuple

import numpy as np

from syncstudy.dynamics.integrators.elementary import sincos
from syncstudy.dynamics.integrators.pack import Pack, Rows, filled, fma, load, sqrt, store
from syncstudy.dynamics.model import Model
from syncstudy.jit import kernel_only


class Arcs(NamedTuple):
    """The arcs into node i are those from `starts[i]` up to `starts[i + 1]`."""

    #: (N + 1,)
    starts: np.ndarray
    #: (arc,): the row of `sin_cos` that has the sine of the arc's source.
    source_rows: np.ndarray
    #: (arc,): A cos α.
    cos_weights: np.ndarray


def arcs_of(model: Model, dtype: type, scale: float = 1.0) -> tuple[Arcs, np.ndarray]:
    """The arguments `arcs` and `sin_weights` of `evaluate_forces`, with A multiplied by `scale`."""
    incoming = model.incoming
    # Unsigned indices spare the compiled code its tests for negative ones.
    arcs = Arcs(
        starts=incoming.starts.astype(np.uint32),
        source_rows=2 * incoming.sources.astype(np.uint32),
        cos_weights=(scale * incoming.cos_weights).astype(dtype),
    )
    return arcs, (scale * incoming.sin_weights).astype(dtype)


@kernel_only
def store_sin_cos(sin_cos: Rows, node: int, angle: Pack) -> None:
    """Enter a node's phase, which must lie in [−π, π]."""
    sin, cos = sincos(angle)
    store(sin_cos, 2 * node, sin)
    store(sin_cos, 2 * node + 1, cos)


@kernel_only
def evaluate_forces(
    arcs: Arcs, sin_weights: np.ndarray | None, omega: Rows, sigma: Pack, sin_cos: Rows, out: Rows
) -> None:
    """Put Fᵢ into row i of `out`, (N + 1, lanes), and the order parameter r into row N.

    `sin_weights` is A sin α for each arc, or empty without lag. With None, the code for the lag
    is not even compiled.
    """
    starts, source_rows, cos_weights = arcs
    n = len(starts) - 1
    zero = filled(sigma, 0.0)
    sum_of_sines = zero
    sum_of_cosines = zero
    for i in range(n):
        s = zero  # Sᵢ
        c = zero  # Cᵢ
        for arc in range(starts[i], starts[i + 1]):
            row = np.int64(source_rows[arc])
            sin_j = load(sin_cos, row)
            cos_j = load(sin_cos, row + 1)
            s = fma(cos_weights[arc], sin_j, s)
            c = fma(cos_weights[arc], cos_j, c)
            if sin_weights is not None and len(sin_weights):
                s = fma(-sin_weights[arc], cos_j, s)
                c = fma(sin_weights[arc], sin_j, c)
        sin_i = load(sin_cos, 2 * i)
        cos_i = load(sin_cos, 2 * i + 1)
        coupling = fma(cos_i, s, zero - sin_i * c)
        store(out, i, fma(sigma, coupling, load(omega, i)))
        sum_of_sines = sum_of_sines + sin_i
        sum_of_cosines = sum_of_cosines + cos_i
    length = sqrt(sum_of_sines * sum_of_sines + sum_of_cosines * sum_of_cosines)
    store(out, n, length * (1 / n))
