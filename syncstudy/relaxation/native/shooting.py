"""The phases as a function of the weights, and its first and second derivatives.

A step's linearisation is (I + h_new Lᵏ⁺¹) δθᵏ⁺¹ = (I − h_old Lᵏ) δθᵏ + bᵏ, where Lᵏ is the
Laplacian of W cos(θⱼᵏ − θᵢᵏ) and bᵏ is whatever disturbs the step. As h_old is h_new or zero,
only the inverses of the left sides are needed. Weights are given as one value per allowed pair.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from syncstudy.relaxation.problem import Problem, pull

_CONVERGED = 1e-11
#: From a change of the weights, the Hessian's product with it, and the change of θᴹ.
Curvature = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


class Trajectory:
    """Centred phases `theta` (M + 1, N) under `weights` (N, N), linearised there."""

    def __init__(
        self,
        problem: Problem,
        weights: np.ndarray,
        theta: np.ndarray,
        nearby: np.ndarray | None = None,
    ) -> None:
        """`nearby` are a neighbour's inverses, which serve `moved` until it has its own."""
        self.problem, self.weights, self.theta, self._nearby = problem, weights, theta, nearby
        self._sin, self._cos = np.sin(theta), np.cos(theta)

    @cached_property
    def _inverses(self) -> np.ndarray:
        """(I + h_new Lᵏ⁺¹)⁻¹ for each step k."""
        self._nearby, n = None, self.problem.n
        phasors = np.stack([self._cos[1:], self._sin[1:]], axis=1)
        matrices, lower = np.empty((self.problem.m, n, n)), np.tri(n, dtype=bool)
        scaled = -self.problem.h_new * self.weights
        for matrix, each, copy in zip(matrices, phasors, phasors.copy(), strict=True):
            np.matmul(each.T, copy, out=matrix)  # BLAS is slower when it sees the symmetry
            matrix *= scaled
            matrix.flat[:: n + 1] = 1 - matrix.sum(axis=1)
            factor, indefinite = lapack.dpotrf(matrix.T, lower=True, clean=False)
            if indefinite:  # only where some pair is over a right angle apart
                matrix[:] = np.linalg.inv(matrix)
            else:
                half = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
                matrix[:] = half.T
                np.copyto(matrix, half, where=lower)
        return matrices

    def _forward(self, inverses: np.ndarray, b: np.ndarray) -> np.ndarray:
        """δθ¹ … δθᴹ for disturbances `b` (M, N), which it overwrites."""
        change, trapezoid = np.empty_like(b), self.problem.h_old > 0
        np.dot(inverses[0], b[0], out=change[0])
        for k in range(1, len(b)):
            b[k] += 2 * change[k - 1] - b[k - 1] if trapezoid else change[k - 1]
            np.dot(inverses[k], b[k], out=change[k])
        return change

    def _backward(self, inverses: np.ndarray, c: np.ndarray) -> np.ndarray:
        """The transpose of `_forward`: the derivatives of Σₖ cᵏ·δθᵏ⁺¹ by the disturbances."""
        adjoint, trapezoid = np.empty_like(c), self.problem.h_old > 0
        np.dot(inverses[-1], c[-1], out=adjoint[-1])
        for k in range(len(c) - 2, -1, -1):
            c[k] += 2 * adjoint[k + 1] if trapezoid else adjoint[k + 1]
            np.dot(inverses[k], c[k], out=adjoint[k])
            if trapezoid:
                adjoint[k] -= adjoint[k + 1]
        return adjoint

    def moved(self, values: np.ndarray, iterations: int = 20) -> "Trajectory | None":
        """The trajectory under other weights, by Newton from this one; None if that fails.

        The linearisation is renewed only when the residual stops shrinking quickly.
        """
        problem, theta, previous = self.problem, self.theta.copy(), np.inf
        inverses = self._inverses if self._nearby is None else self._nearby
        weights = problem.matrix(values)
        scale = 1 + problem.h_new * weights.sum(axis=1).max()
        for _ in range(iterations):
            residuals = problem.residuals(weights, theta + problem.mean_phase)
            size = np.abs(residuals).max() / scale
            if size < _CONVERGED:
                return Trajectory(problem, weights, theta, inverses)
            if not size < 10:
                break
            if size > 0.3 * previous:
                inverses = Trajectory(problem, weights, theta)._inverses
            theta[1:] -= self._forward(inverses, residuals)
            previous = size
        return None

    def response(self, change: np.ndarray) -> np.ndarray:
        """(N,): the first-order change of θᴹ under a `change` (P,) of the weights."""
        return np.asarray(self._respond(pull(self.problem.matrix(change), self.theta))[-1])

    def _respond(self, slopes: np.ndarray) -> np.ndarray:
        b = self.problem.h_old * slopes[:-1] + self.problem.h_new * slopes[1:]
        return self._forward(self._inverses, b)

    def adjoints(self, direction: np.ndarray) -> np.ndarray:
        """(M, N): the derivatives of direction · θᴹ by the disturbances."""
        seen = np.zeros_like(self.theta[1:])
        seen[-1] = direction
        return self._backward(self._inverses, seen)

    def gradient(self, direction: np.ndarray) -> np.ndarray:
        """(P,): the derivatives of direction · θᴹ by the weights."""
        acting = self.problem.acting_on_slopes(self.adjoints(direction))
        sin, cos = self._sin, self._cos
        return self.problem.both_ways(np.vstack([acting * cos, -acting * sin]).T @ np.r_[sin, cos])

    def jacobian(self, pairs: np.ndarray) -> np.ndarray:
        """(K, N): the derivatives of θᴹ by the weights of `pairs` (K, 2).

        It only speeds up Newton's method, so single precision serves, in half the time.
        """
        problem, n, (i, j) = self.problem, self.problem.n, pairs.T
        inverses = self._inverses.astype("f4")
        seen = np.zeros_like(inverses)
        seen[-1] = np.eye(n)
        adjoints = self._backward(inverses, seen).reshape(-1, n)
        # Each pair pulls its two ends towards each other, in each of the M steps.
        theta, times = self.theta.T.astype("f4"), n * np.arange(problem.m, dtype="i4")
        sin, ends = np.sin(theta[j] - theta[i]), pairs.astype("i4")[:, :, None] + times
        pulls = problem.h_old * sin[:, :-1] + problem.h_new * sin[:, 1:]
        starts = 2 * problem.m * np.arange(len(i) + 1, dtype="i4")
        entries = np.hstack([pulls, -pulls]).ravel(), ends.ravel(), starts
        return np.asarray(sparse.csr_array(entries, shape=(len(i), len(adjoints))) @ adjoints)

    def curvature(self, direction: np.ndarray, stiffness: np.ndarray) -> Curvature:
        """Products with the Hessian of direction · θᴹ + ½ δθᴹ · stiffness · δθᴹ in the weights.

        With a the multipliers on the slopes, the first term's is that of Σₖ aᵏ · f(θᵏ, W). Its sums
        over pairs become matrix products, as the sine of a difference is of rank two.
        """
        problem, sin, cos = self.problem, self._sin, self._cos
        a = problem.acting_on_slopes(self.adjoints(direction))
        factors = np.stack([sin, cos, a * sin, a * cos])

        def sums(left: np.ndarray, weights: np.ndarray) -> np.ndarray:
            return np.asarray(left.reshape(-1, problem.n) @ weights).reshape(left.shape)

        def bend(of: np.ndarray) -> np.ndarray:
            """Σⱼ Wᵢⱼ sin(θⱼ − θᵢ)(aᵢ − aⱼ) ofⱼ."""
            s, c, a_s, a_c = sums(factors * of, self.weights)
            return np.asarray(cos * (a * s - a_s) - sin * (a * c - a_c))

        own = bend(np.ones_like(a))

        def times(change: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            s, c, a_s, a_c = sums(factors, problem.matrix(change))
            d = np.zeros_like(a)
            d[1:] = self._respond(cos * s - sin * c)
            seen = cos * (a_c - a * c) + sin * (a_s - a * s) + bend(d) - own * d
            seen[-1] += stiffness @ d[-1]
            da = problem.acting_on_slopes(self._backward(self._inverses, seen[1:]))
            a_sin, a_cos = factors[2:]
            left = np.vstack([da * cos - d * a_sin, -da * sin - d * a_cos, a_cos, a_sin])
            return problem.both_ways(left.T @ np.vstack([sin, cos, d * cos, d * sin])), d[-1]

        return times
