"""Conjugate gradients for a Laplacian, compiled for use inside kernels, which cannot call SciPy.

With the residual r, the diagonal preconditioner D and the search direction p, each step is

    ρ = rᵀD⁻¹r
    p ← D⁻¹r + (ρ / ρ_previous) p
    x ← x + α p  and  r ← r − α L p,  with  α = ρ / pᵀL p.

This is the recurrence of `scipy.sparse.linalg.cg`. Here L is applied edge by edge, and never built.
"""

import numpy as np

from syncstudy.jit import inner

#: The iteration ends once ρ has fallen by this factor, which is 10⁻⁷ in the residual. That is
#: enough for a step of Newton's method, whose next step corrects the rest.
_SQUARED_TOLERANCE = 1e-14
#: Exact arithmetic would need at most N steps. Rounding delays that if the weights differ widely.
_MAX_STEPS_PER_NODE = 20
_MAX_EXTRA_STEPS = 100


@inner
def conjugate_gradients(
    edges: np.ndarray, weights: np.ndarray, diagonal: np.ndarray, residual: np.ndarray
) -> tuple[np.ndarray, int]:
    """The x of mean zero with L x = `residual` (N,), which is overwritten, and the steps taken.

    `edges` is (E, 2), and the preconditioner `diagonal` (N,) is positive. `weights` (E,) may be
    negative. If a direction shows that L is not positive, x has an infinite entry.
    """
    n = len(residual)
    solution = np.zeros(n)
    direction = np.zeros(n)
    product = np.zeros(n)  # L times the direction
    first_rho = 0.0
    previous_rho = 0.0

    for step in range(_MAX_STEPS_PER_NODE * n + _MAX_EXTRA_STEPS):
        rho = 0.0
        for i in range(n):
            rho += residual[i] ** 2 / diagonal[i]
        if step == 0:
            first_rho = rho
            previous_rho = rho
        if rho <= _SQUARED_TOLERANCE * first_rho:
            break

        for i in range(n):
            direction[i] = residual[i] / diagonal[i] + rho / previous_rho * direction[i]
            product[i] = 0.0
        previous_rho = rho

        curvature = 0.0  # pᵀL p
        for edge in range(len(edges)):
            i = edges[edge, 0]
            j = edges[edge, 1]
            difference = direction[i] - direction[j]
            flow = weights[edge] * difference
            product[i] += flow
            product[j] -= flow
            curvature += flow * difference
        if not curvature > 0:
            solution[0] = np.inf
            return solution, step

        step_size = rho / curvature
        for i in range(n):
            solution[i] += step_size * direction[i]
            residual[i] -= step_size * product[i]

    subtract_mean(solution)
    return solution, step


@inner
def subtract_mean(values: np.ndarray) -> None:
    mean = values.sum() / len(values)
    for i in range(len(values)):
        values[i] -= mean
