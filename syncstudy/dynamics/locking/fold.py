"""σ_c of one network under many outages, by a compiled continuation that aims at the fold.

As in `continuation`, the locked state θ is followed as λ = 1/σ rises. That module finds the end of
the branch by halving its step. This one predicts the end, and so needs about a tenth of the steps.

Let B take phases to the angles Δ = θᵢ − θⱼ of the edges. A locked state has Bᵀ(w sin Δ) = λω. With
J for the Laplacian of the weights w cos Δ, its first two derivatives by λ solve

    J θ′ = ω,        J θ″ = Bᵀ(w sin Δ (Bθ′)²).

The branch usually ends in a fold. At a distance d before it, each angle is a constant minus a
multiple of √d. So d = Δ′ / 2Δ″, which is taken on the edge whose angle moves fastest. On that
parabola, a step t θ′ in the phases goes with a step t − t² / 4d in λ, and t = 2d is the fold.

If a step fails, the longest step is halved. That also finds an end which is no fold, as where a
symmetric state loses its stability.
"""

import math

import numpy as np

from syncstudy.graphs.cuts import INTACT
from syncstudy.graphs.laplacian.compiled import subtract_mean
from syncstudy.graphs.laplacian.elimination import (
    Solver,
    elimination_ranks,
    make_solver,
    prepare,
    solve,
)
from syncstudy.graphs.network import Network
from syncstudy.jit import kernel, subroutine

#: The first step goes straight to the λ at which the greatest linearised angle is this, in radians.
_FIRST_ANGLE = 0.8
#: No later step may move an angle further, nor may its correction. That keeps to the branch.
_MAX_ANGLE_CHANGE = 0.35
#: A step covers at most this share of the way to the fold in θ, which is 99% of the way in λ.
_SHARE_OF_WAY = 0.9
#: The prediction is taken for the fold once d is this share of λ. Its error is of the order d^1.5.
_FOLD_TOLERANCE = 1e-6
#: Where a rough value will do, that share is this, if so many times d still leave no doubt.
_ROUGH_TOLERANCE = 0.02
_ROUGH_SAFETY = 10
#: Halving ends when the longest step is this share of λ.
_STEP_TOLERANCE = 1e-9
#: Newton's method has converged when no angle moves by this much. The error left is of the order of
#: its square.
_ANGLE_TOLERANCE = 1e-6
_MAX_NEWTON_STEPS = 15
#: At this λ, the angles are tiny even on the lightest edges.
_LINEAR_LOAD = 1e-30
#: The work of a sine and a cosine, in the units of `Solver.work`.
_WORK_OF_A_PULL = 20


class Branches:
    """The locked states of a connected network, intact or with one edge lost.

    No method takes the loss of a bridge. `omega`, (N,), is centred. `ranks` may be those of an
    earlier instance for a similar network, which saves finding them.
    """

    def __init__(
        self, network: Network, omega: np.ndarray, ranks: np.ndarray | None = None
    ) -> None:
        if ranks is None:
            ranks = elimination_ranks(network)
        self.network = network
        self.ranks = ranks
        self._numbers = np.arange(network.n) if ranks is None else ranks
        edges = self._numbers[network.edges]
        self._solver = make_solver(network.n, edges, may_eliminate=ranks is not None)

        # In these units no square overflows.
        self._weights = network.weights / network.weights.max()
        omega_unit = np.abs(omega).max()
        self._sigma_unit = float(omega_unit / network.weights.max())
        self._omega = np.empty(network.n)
        self._omega[self._numbers] = omega / (omega_unit or 1)
        self._theta = np.zeros(network.n)

    @property
    def work(self) -> float:
        """A count of the work so far. A unit takes one or two nanoseconds."""
        return float(self._solver.work[0])

    @property
    def phases(self) -> np.ndarray:
        """(N,), the last locked state that `critical_coupling` reached."""
        return np.asarray(self._theta[self._numbers])

    def critical_coupling(
        self, lost: int = INTACT, floor: float = 0.0, rough_above: float = math.inf
    ) -> float:
        """σ_c without the edge `lost`, or `floor` if that is greater.

        A value that is clearly above `rough_above` is only estimated. Both limits save work.
        """
        if not self._sigma_unit:
            return floor
        weights = self._weights_without(lost)
        limit = self._sigma_unit / floor if floor else math.inf
        rough_below = self._sigma_unit / rough_above
        end = _end_of_branch(self._solver, weights, self._omega, limit, rough_below, self._theta)
        return floor if end >= limit else self._sigma_unit / end

    def linear_couplings(self, outages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each of `outages`, (K,), an estimate of σ_c, and the edge that limits it.

        The estimate is the greatest angle of the linearised flow, at σ = 1.
        """
        outages = np.ascontiguousarray(outages, np.int64)
        angles, edges = _greatest_linear_angles(self._solver, self._weights, self._omega, outages)
        return angles * self._sigma_unit, edges

    def linear_phases(self, lost: int = INTACT) -> np.ndarray:
        """(N,), L⁺ω at σ = 1 without the edge `lost`."""
        weights = self._weights_without(lost)
        # So close to λ = 0 the sine is linear, and no further kernel is needed.
        _end_of_branch(self._solver, weights, self._omega, _LINEAR_LOAD, 0.0, self._theta)
        phases = self.phases * (self._sigma_unit / _LINEAR_LOAD)
        return np.asarray(phases - phases.mean())

    def _weights_without(self, lost: int) -> np.ndarray:
        weights = self._weights.copy()
        if lost != INTACT:
            weights[lost] = 0.0
        return np.asarray(weights)


@kernel
def _greatest_linear_angles(
    solver: Solver, weights: np.ndarray, omega: np.ndarray, outages: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By line outage distribution factors.

    When the edge a–b of weight w is lost, θ = L⁺ω gains f x / (1 − w (x_a − x_b)). Here f is the
    edge's flow, and x = L⁺(e_a − e_b).
    """
    theta = _linear_phases(solver, weights, omega)
    angles = np.zeros(len(outages))
    edges = np.zeros(len(outages), np.int64)
    for row in range(len(outages)):
        lost = outages[row]
        x = np.zeros(len(omega))
        factor = 0.0
        if lost != INTACT:
            a = solver.edges[lost, 0]
            b = solver.edges[lost, 1]
            x[a] = 1.0
            x[b] = -1.0
            solve(solver, x)
            flow = weights[lost] * (theta[a] - theta[b])
            factor = flow / (1 - weights[lost] * (x[a] - x[b]))

        for edge in range(len(weights)):
            i = solver.edges[edge, 0]
            j = solver.edges[edge, 1]
            angle = abs(theta[i] - theta[j] + factor * (x[i] - x[j]))
            if edge != lost and not angle <= angles[row]:  # this form lets NaN through
                angles[row] = angle if angle >= 0 else np.inf
                edges[row] = edge
        solver.work[0] += 2 * len(weights)
    return angles, edges


@kernel
def _end_of_branch(
    solver: Solver,
    weights: np.ndarray,
    omega: np.ndarray,
    limit: float,
    rough_below: float,
    theta: np.ndarray,
) -> float:
    """The greatest λ on the stable branch, or `limit` if that is less. `theta` gets the phases."""
    inverse_sigma = _first_step(solver, weights, omega, limit, theta)
    longest_step = np.inf
    while inverse_sigma < limit:
        tangent, speed, distance = _derivatives(solver, weights, omega, theta)
        is_clearly_below = inverse_sigma + _ROUGH_SAFETY * distance < rough_below
        tolerance = _ROUGH_TOLERANCE if is_clearly_below else _FOLD_TOLERANCE
        if distance < tolerance * inverse_sigma:
            return inverse_sigma + distance

        t = min(_MAX_ANGLE_CHANGE / speed, _SHARE_OF_WAY * 2 * distance)
        step = t - t * t / (4 * distance)
        while True:
            if step > min(longest_step, limit - inverse_sigma):
                step = min(longest_step, limit - inverse_sigma)
                t = 2 * step / (1 + math.sqrt(1 - step / distance))
            trial = _moved(theta, t, tangent)
            if _correct(solver, weights, omega, inverse_sigma + step, _MAX_ANGLE_CHANGE, trial):
                break
            longest_step = step / 2
            if not longest_step > _STEP_TOLERANCE * inverse_sigma:
                return inverse_sigma

        _copy(trial, theta)
        inverse_sigma = limit if step == limit - inverse_sigma else inverse_sigma + step
    return limit


@subroutine
def _first_step(
    solver: Solver, weights: np.ndarray, omega: np.ndarray, limit: float, theta: np.ndarray
) -> float:
    """A λ on the branch, with its phases in `theta`.

    The angles stay below π/2, where there is only one state that does not wind round a cycle.
    """
    linear = _linear_phases(solver, weights, omega)
    _, speed = _widest_edge(solver.edges, weights, linear)
    inverse_sigma = min(_FIRST_ANGLE / speed, limit)
    while inverse_sigma > 0:
        _copy(_moved(np.zeros(len(omega)), inverse_sigma, linear), theta)
        if _correct(solver, weights, omega, inverse_sigma, math.pi / 2 - _FIRST_ANGLE, theta):
            break
        inverse_sigma /= 2
    return inverse_sigma


@subroutine
def _linear_phases(solver: Solver, weights: np.ndarray, omega: np.ndarray) -> np.ndarray:
    """L⁺ω, up to a constant. The solver is left ready for L."""
    _copy(weights, solver.weights)
    prepare(solver)
    theta = omega.copy()
    solve(solver, theta)
    return theta


@subroutine
def _derivatives(
    solver: Solver, weights: np.ndarray, omega: np.ndarray, theta: np.ndarray
) -> tuple[np.ndarray, float, float]:
    """θ′, the greatest |Δ′|, and d, which is infinite if no fold is in sight.

    The solver must be ready for the J of `theta`, as `_correct` leaves it.
    """
    edges = solver.edges
    tangent = omega.copy()
    solve(solver, tangent)

    curvature = np.zeros(len(omega))
    for edge in range(len(edges)):
        i = edges[edge, 0]
        j = edges[edge, 1]
        term = weights[edge] * math.sin(theta[i] - theta[j]) * (tangent[i] - tangent[j]) ** 2
        curvature[i] += term
        curvature[j] -= term
    solver.work[0] += _WORK_OF_A_PULL * len(edges)
    solve(solver, curvature)

    fastest, speed = _widest_edge(edges, weights, tangent)
    i = edges[fastest, 0]
    j = edges[fastest, 1]
    distance = (tangent[i] - tangent[j]) / (2 * (curvature[i] - curvature[j]))
    return tangent, speed, distance if distance > 0 else np.inf


@subroutine
def _correct(
    solver: Solver,
    weights: np.ndarray,
    omega: np.ndarray,
    inverse_sigma: float,
    max_change: float,
    theta: np.ndarray,
) -> bool:
    """Newton's method on `theta`, in place. Returns whether it ends in a stable locked state.

    It gives up once its steps could have moved an angle by `max_change`.
    """
    edges = solver.edges
    for _ in range(_MAX_NEWTON_STEPS):
        step = _moved(np.zeros(len(omega)), inverse_sigma, omega)
        for edge in range(len(edges)):
            i = edges[edge, 0]
            j = edges[edge, 1]
            angle = theta[i] - theta[j]
            flow = weights[edge] * math.sin(angle)
            solver.weights[edge] = weights[edge] * math.cos(angle)
            step[i] -= flow
            step[j] += flow
        solver.work[0] += _WORK_OF_A_PULL * len(edges)
        subtract_mean(step)  # their mean is only rounding
        if not (prepare(solver) and solve(solver, step)):
            return False

        _, change = _widest_edge(edges, weights, step)
        max_change -= change
        if not max_change > 0:
            return False
        for node in range(len(theta)):
            theta[node] += step[node]
        if change < _ANGLE_TOLERANCE:
            return True
    return False


@subroutine
def _widest_edge(edges: np.ndarray, weights: np.ndarray, x: np.ndarray) -> tuple[int, float]:
    """The edge across which x, (N,), differs most, and by how much. A lost edge does not count."""
    widest = 0
    greatest = 0.0
    for edge in range(len(edges)):
        difference = abs(x[edges[edge, 0]] - x[edges[edge, 1]])
        if weights[edge] > 0 and difference > greatest:
            widest = edge
            greatest = difference
    return widest, greatest


# numba compiles these loops several times faster than the same in array notation.
@subroutine
def _moved(start: np.ndarray, length: float, direction: np.ndarray) -> np.ndarray:
    end = np.empty(len(start))
    for node in range(len(start)):
        end[node] = start[node] + length * direction[node]
    return end


@subroutine
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for index in range(len(source)):
        target[index] = source[index]
