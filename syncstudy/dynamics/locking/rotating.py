"""Proving that a run with lag or direction converges to a locked state.

Such a state turns at an unknown rate, and there is no energy that must fall. Let δ be the run's
offset from the locked state. Two arguments are tried in turn.

The first is monotonicity. While every angle is within ±π/2, every pull grows with its angle. Then
the largest offset cannot rise and the least cannot fall, and the two meet. With inertia m, this
holds of δ and δ + 2m δ̇ taken together, if 4mσ times the weight on each node is at most 1.

The second is Lyapunov's indirect method. Leaving out the common turn, the run's state x obeys
ẋ = J x + g, where the nonlinear remainder has ‖g‖ ≤ c‖δ‖². Solve JᵀP + PJ = −I. If P is positive
definite, V = xᵀP x is a Lyapunov function near the locked state:

    dV/dt = −‖x‖² + 2 xᵀP g.

The error in P and the remainder may together use up half of the first term. Then
dV/dt ≤ −V / 2λ_max(P), and the distance falls at the rate 1 / 4λ_max(P).

Source: "Lecture 10 - Lyapunov's Indirect Method and Regions of Attraction",
https://maegantucker.com/ECE6552/quarto/Lec10.html.
"""

import math
import warnings

import numpy as np
from scipy import linalg

from syncstudy.dynamics.locking.newton import net_forces, rotating_locked_state
from syncstudy.dynamics.locking.proofs import Basin, basin_without_rate, wrapped
from syncstudy.dynamics.model import Model, dense

#: The most phases and momenta for which Lyapunov's equation is solved, in a second or so.
MAX_LYAPUNOV = 600
#: Up to this many nodes, setting up a sparse factorisation costs more than it saves.
_DENSE_UP_TO = 300

#: Newton's method is wasted on a run that is far from rest. It is tried only if the range of the
#: forces is within these shares of the load's range and of the greatest weight on a node, added.
_REST_SHARE_OF_LOAD = 0.1
_REST_SHARE_OF_STRENGTH = 0.01
#: The angles must stay this far within ±π/2, so that rounding cannot decide the proof.
_ANGLE_MARGIN = 1e-6
#: Lyapunov's method is dear and proves only small basins. It waits for this range of offsets.
_MAX_LYAPUNOV_OFFSET = 0.05
#: The shares of −‖x‖² that the error in P and the remainder may use up. They add up to a half.
_MAX_EQUATION_ERROR = 0.1
_MAX_REMAINDER_SHARE = 0.4
#: This is added to the run's distance, since the locked state is known only to rounding.
_LOCKED_STATE_ERROR = 1e-12


def rotating_state(model: Model, load: np.ndarray, guess: np.ndarray) -> np.ndarray | None:
    """`rotating_locked_state`, with the linear solver that suits the size of the network."""
    return rotating_locked_state(model, load, guess, dense_solve=model.network.n <= _DENSE_UP_TO)


def is_stable(model: Model, theta: np.ndarray) -> bool:
    """Whether small changes of a locked state's phase differences die out, without inertia."""
    every_pull_restores = np.cos(model.angles(theta)).min() > 0
    if every_pull_restores:
        return True
    eigenvalues = np.linalg.eigvals(_reduced_jacobian(model, theta))
    return bool(eigenvalues.real.max() < 0)


def rotating_basin(
    model: Model, sigma: float, omega: np.ndarray, theta: np.ndarray, momentum: np.ndarray
) -> Basin | None:
    """A proof that the run locks, up to a common turn. None if it is near no stable locked state.

    If it is near one that may be stable, but there is no proof, the `slack` is infinite. `theta` is
    (N,). `momentum` is m θ̇, and is empty without inertia.
    """
    load = omega / sigma
    rest_limit = _REST_SHARE_OF_LOAD * np.ptp(load) + _REST_SHARE_OF_STRENGTH * model.strength
    if np.ptp(net_forces(model, load, theta)) > rest_limit:
        return None
    theta = wrapped(theta)
    locked = rotating_state(model, load, theta)
    if locked is None:
        return None

    # From here on, everything is measured in the frame that turns with the locked state.
    frequency = sigma * net_forces(model, load, locked).mean()
    offset = theta - locked
    if model.inertia:
        momentum = momentum - model.inertias * frequency

    proof = _monotone_basin(model, sigma, locked, offset, momentum)
    if proof is not None:
        return proof
    if np.ptp(offset) > _MAX_LYAPUNOV_OFFSET:
        return None
    if len(theta) + len(momentum) > MAX_LYAPUNOV:
        return basin_without_rate(locked, sigma, slack=math.inf)
    return _lyapunov_basin(model, sigma, locked, offset, momentum)


def _monotone_basin(
    model: Model, sigma: float, locked: np.ndarray, offset: np.ndarray, momentum: np.ndarray
) -> Basin | None:
    """The proof by monotonicity, or None if it does not apply."""
    offsets = np.r_[offset, offset + 2 * momentum] if model.inertia else offset
    offset_range = float(np.ptp(offsets))
    widest_angle = np.arccos(np.cos(model.angles(locked)).min())
    pulls_keep_growing = widest_angle + offset_range < np.pi / 2 - _ANGLE_MARGIN
    overdamped = 4 * model.inertia * sigma * model.strength <= 1
    if not (pulls_keep_growing and overdamped):
        return None
    # Each of the N offsets stays within half of their range from its middle.
    return basin_without_rate(locked, sigma, slack=offset_range / 2 * math.sqrt(len(offset)))


def _lyapunov_basin(
    model: Model, sigma: float, locked: np.ndarray, offset: np.ndarray, momentum: np.ndarray
) -> Basin | None:
    """The proof by Lyapunov's method. None if the locked state is unstable."""
    jacobian = sigma * _reduced_jacobian(model, locked)
    state = _reduced(offset)
    reduced_nodes = len(state)
    remainder_bound = sigma * _greatest_weight_in_and_out(model)  # the c of ‖g‖ ≤ c‖δ‖²
    # The columns of this matrix say where the forces act on the state.
    entry = np.eye(reduced_nodes)

    if np.ptp(model.inertias):
        jacobian, entry = _system_of_unequal_inertias(model, sigma, locked)
        state = np.r_[state, momentum[model.inertias > 0]]
    elif model.inertia:
        # The state is δ and δ + m δ̇. In these coordinates the forces are not divided by m.
        damping = np.eye(reduced_nodes) / model.inertia
        jacobian = np.block([[-damping, damping], [jacobian, np.zeros_like(damping)]])
        state = np.r_[state, state + _reduced(momentum)]
        entry = np.r_[np.zeros_like(entry), entry]
    else:
        # If J + Jᵀ ≤ −2μ, then P = I / 2μ serves as well, and no equation need be solved.
        mu = -np.linalg.eigvalsh(jacobian + jacobian.T)[-1] / 2
        distance = math.hypot(*state)
        if remainder_bound * (distance + _LOCKED_STATE_ERROR) <= _MAX_REMAINDER_SHARE * mu:
            return Basin(locked, distance, rate=mu / 2, slack=0.0)

    unproved = basin_without_rate(locked, sigma, slack=math.inf)
    form = _solve_lyapunov_equation(jacobian)
    if form is None:
        return unproved
    eigenvalues = np.linalg.eigvalsh(form)
    if eigenvalues[0] <= 0:
        return None

    # V never rises, which limits ‖δ‖. The phases are the first coordinates of the state.
    phase_block = np.linalg.inv(form)[:reduced_nodes, :reduced_nodes]
    lyapunov_value = state @ form @ state
    distance = math.sqrt(lyapunov_value * np.linalg.eigvalsh(phase_block)[-1])

    # A remainder g in the forces has ‖P g‖ ≤ gain·‖g‖.
    on_forces = form @ entry
    gain = math.sqrt(np.linalg.eigvalsh(on_forces.T @ on_forces)[-1])
    remainder_share = 2 * gain * remainder_bound * (distance + _LOCKED_STATE_ERROR)
    if remainder_share > _MAX_REMAINDER_SHARE:
        return unproved
    return Basin(locked, distance, rate=1 / (4 * eigenvalues[-1]), slack=0.0)


def _system_of_unequal_inertias(
    model: Model, sigma: float, locked: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The Jacobian of the state, and the matrix by which the N forces enter its rate of change.

    The state is δ without the common turn, and then m δ̇ of the nodes that have inertia.
    """
    n = len(locked)
    inertial = model.inertias > 0
    reduction = _reduced(np.eye(n))
    entry = np.r_[reduction * ~inertial, np.eye(n)[inertial]]
    values, rows, columns = model.jacobian(locked, sigma)
    by_phases = entry @ dense(values, rows, columns, n) @ reduction.T
    by_velocities = np.r_[reduction[:, inertial], -np.eye(inertial.sum())]
    return np.c_[by_phases, by_velocities / model.inertias[inertial]], entry


def _solve_lyapunov_equation(jacobian: np.ndarray) -> np.ndarray | None:
    """The symmetric P with JᵀP + PJ = −I, or None if it cannot be found accurately enough."""
    identity = np.eye(len(jacobian))
    # SciPy warns of a singular equation. The error is checked below instead.
    with warnings.catch_warnings(action="ignore"):
        form = linalg.solve_continuous_lyapunov(jacobian.T, -identity)
    form = (form + form.T) / 2
    product = form @ jacobian
    error = np.linalg.norm(product + product.T + identity)
    return form if error < _MAX_EQUATION_ERROR else None


def _greatest_weight_in_and_out(model: Model) -> float:
    """The most weight at one node, counting both the arcs that enter it and those that leave."""
    ends = np.r_[model.source, model.target]
    return float(np.bincount(ends, np.tile(model.weights, 2)).max())


def _reduced_jacobian(model: Model, theta: np.ndarray) -> np.ndarray:
    """(N − 1, N − 1): the Jacobian at σ = 1, without the common turn, which changes no force."""
    values, rows, columns = model.jacobian(theta)
    jacobian = dense(values, rows, columns, len(theta))
    with_reduced_rows = _reduced(jacobian)
    return _reduced(with_reduced_rows.T).T


def _reduced(vectors: np.ndarray) -> np.ndarray:
    """Coordinates along axis 0 in an orthonormal basis of the vectors of mean zero: N become N − 1.

    A Householder reflection turns the constant vector onto axis 0, which is then dropped.
    """
    root_n = math.sqrt(len(vectors))
    reflected_part = (vectors.sum(axis=0) / root_n + vectors[0]) / (root_n + 1)
    return np.asarray(vectors[1:] - reflected_part)
