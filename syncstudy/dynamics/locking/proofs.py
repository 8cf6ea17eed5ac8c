"""Proving that a run with reciprocal forces converges to a locked state.

Newton's method gives a point θ* near the run, at which the forces F of `newton` vanish up to a
residual ε. Their Jacobian is minus the Laplacian of the weights Aᵢⱼ cos(θⱼ − θᵢ). Suppose that its
λ₂ is at least μ > 0 throughout a ball of radius R around θ*. Let δ = θ − θ*, which has mean zero.

Without inertia, the flow contracts in the ball:

    d‖δ‖/dt ≤ σ (ε − μ‖δ‖).

If ε < μR, no trajectory leaves the ball, and ‖δ(t)‖ ≤ ‖δ(0)‖ exp(−σμt) + ε/μ. A slow passage has
no such point θ*, and a saddle has no such μ.

With inertia m, the forces σF are the downhill slope of a potential V with V(θ*) = 0, whose
curvature in the ball is at least σμ. The energy V + m‖θ̇‖²/2 never rises, so a run stays inside if
it has less energy than σμR²/2, the least that V can be on the rim. There the Lyapunov function

    H = V + ‖m θ̇ + (1 − ma) δ‖² / 2m

falls at least at the rate a = min(σμ, 1/2m). Since σμ‖δ‖²/2 ≤ V ≤ H, ‖δ‖ falls at the rate a/2.

With unequal machines, the energy has each node's own m, and none for a node without inertia. It
still never rises, which bounds ‖δ‖ for all time. No rate is claimed.
"""

import math
from typing import NamedTuple

import numpy as np

from syncstudy.dynamics.locking.newton import locked_state
from syncstudy.dynamics.model import Model
from syncstudy.graphs.network import Network
from syncstudy.graphs.spectrum import algebraic_connectivity

#: If every cosine exceeds this, the least of them times λ₂ is a good enough bound on the restoring
#: rate. That saves an eigensolve.
_LEAST_USEFUL_COSINE = 0.01
#: A restoring rate below this share of λ₂ may be the eigensolver's error, and proves nothing.
_LEAST_TRUSTED_RATE = 1e-9
#: The ball is this much wider than the run's distance from its centre, so that the run is strictly
#: inside. A wider ball would have a lower restoring rate.
_RADIUS_FACTOR = 1.01
#: With inertia, it is this much wider than the run's energy would need if the curvature were
#: everywhere that of the centre. This leaves room for the lower curvature further out.
_INERTIAL_RADIUS_FACTOR = 2
#: This is added to each radius, so that a run which is already at rest has room for the residual.
_LEAST_RADIUS = 1e-7


class Basin(NamedTuple):
    """A proof that at every time t from now, ‖θ(t) − locked‖ ≤ distance·exp(−rate·t) + slack."""

    locked: np.ndarray
    distance: float
    rate: float
    slack: float


def basin_without_rate(locked: np.ndarray, sigma: float, slack: float) -> Basin:
    """Only `slack` bounds the run. With a distance of 0, any positive rate will do, such as σ."""
    return Basin(locked, distance=0.0, rate=sigma, slack=slack)


def restoring_rate(network: Network, lambda_2: float, theta: np.ndarray, radius: float) -> float:
    """μ: a lower bound on λ₂ of the Jacobian's Laplacian, throughout a ball around `theta` (N,).

    It is 0 if no positive bound is found. `lambda_2` is that of the network itself. Within the
    ball, a phase difference moves by at most √2·radius, which bounds each cosine from below. That
    bounds λ₂, because a Laplacian grows with each of its weights.
    """
    i, j = network.edges.T
    angles = np.abs(wrapped(theta[j] - theta[i]))
    widest_angles = np.minimum(angles + math.sqrt(2) * radius, np.pi)
    cosines = np.cos(widest_angles)
    if cosines.min() > _LEAST_USEFUL_COSINE:
        return float(cosines.min() * lambda_2)
    rate = algebraic_connectivity(network, network.weights * cosines)
    return rate if rate > _LEAST_TRUSTED_RATE * lambda_2 else 0.0


def wrapped(angles: np.ndarray) -> np.ndarray:
    """The same angles, from −π to π."""
    return np.asarray((angles + np.pi) % (2 * np.pi) - np.pi)


def reciprocal_basin(
    model: Model, sigma: float, omega: np.ndarray, theta: np.ndarray, momentum: np.ndarray
) -> Basin | None:
    """The proof that suits the model. `momentum` is m θ̇, and is empty without inertia."""
    if model.equal_machines and not model.inertia:
        return basin(model.network, model.lambda_2, sigma, omega, theta)
    return inertial_basin(model, sigma, omega, theta, momentum)


def kinetic_energy(model: Model, momentum: np.ndarray) -> np.ndarray:
    """Along the last axis of `momentum`, in the units of the potential on `model.network`."""
    if not model.inertia:
        return np.zeros(momentum.shape[:-1])
    per_square = model.relative_damping / np.where(model.inertias > 0, 2 * model.inertias, np.inf)
    return np.asarray((per_square * momentum**2).sum(axis=-1))


def basin(
    network: Network, lambda_2: float, sigma: float, omega: np.ndarray, theta: np.ndarray
) -> Basin | None:
    """A proof that the run from `theta` (N,) locks without inertia, or None. `omega` is centred."""
    found = locked_state(network, omega / sigma, theta)
    if found is None:
        return None
    locked, residual = found

    distance = float(np.linalg.norm(theta - locked))
    radius = _RADIUS_FACTOR * distance + _LEAST_RADIUS
    mu = restoring_rate(network, lambda_2, locked, radius)
    if residual >= mu * radius:
        return None
    return Basin(locked, distance, rate=sigma * mu, slack=residual / mu)


def inertial_basin(
    model: Model, sigma: float, omega: np.ndarray, theta: np.ndarray, momentum: np.ndarray
) -> Basin | None:
    """The same by the energy, with inertia or with unequal machines."""
    network = model.network
    inertia = model.inertia
    found = locked_state(network, model.relative_damping * omega / sigma, theta)
    if found is None:
        return None
    locked, residual = found

    # As no cosine exceeds 1, this potential is at least V.
    i, j = network.edges.T
    offset = theta - locked
    potential = (sigma * network.weights) @ (offset[i] - offset[j]) ** 2 / 2
    if model.equal_machines:  # a common velocity then has no effect on the differences
        momentum = momentum - momentum.mean()
    energy = potential + float(kinetic_energy(model, momentum))

    central_curvature = sigma * restoring_rate(network, model.lambda_2, locked, 0.0)
    if not central_curvature:
        return None
    radius = _INERTIAL_RADIUS_FACTOR * math.sqrt(2 * energy / central_curvature) + _LEAST_RADIUS
    curvature = sigma * restoring_rate(network, model.lambda_2, locked, radius)

    # The residual tilts V by up to σεR, both where the run is and on the rim.
    tilt = 2 * sigma * residual * radius
    potential_on_rim = curvature * radius**2 / 2
    if energy + tilt >= potential_on_rim:
        return None
    if not model.equal_machines:
        return basin_without_rate(locked, sigma, slack=math.sqrt(2 * (energy + tilt) / curvature))

    rate = min(curvature, 0.5 / inertia)
    shifted_momentum = momentum + (1 - inertia * rate) * offset
    lyapunov_value = potential + np.sum(shifted_momentum**2) / (2 * inertia)
    distance = math.sqrt(2 * lyapunov_value / curvature)
    return Basin(locked, distance, rate=rate / 2, slack=sigma * residual / curvature)
