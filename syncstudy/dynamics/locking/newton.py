"""Newton's method for a locked state.

Divided by σ, and with the load b = ω / σ, the force on node i is

    Fᵢ(θ) = bᵢ + Σⱼ Aⱼᵢ sin(θⱼ − θᵢ − αⱼᵢ).

A state is locked if all the forces are equal, so that all the nodes turn at one rate. Newton's
method replaces F by its linear part at the current θ, solves for the step, and repeats. See Heath,
"Newton's Method", http://heath.cs.illinois.edu/iem/nonlinear_eqns/Newton2D/.

Without lag or direction the pulls cancel in pairs. A centred load then gives F(θ) = 0, and the
Jacobian is minus the Laplacian of the weights Aᵢⱼ cos(θⱼ − θᵢ).

There are three variants, which differ in their unknowns and so in their linear solver:

- `locked_state` is for reciprocal forces, from a nearby guess.
- `rotating_locked_state` is for lag or direction, from a nearby guess.
- `locked_state_by_flows` is for reciprocal forces on a tree or nearly a tree, from a rough guess.

None of them damps its steps. A caller that gets None tries again from a better guess, or gives up.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from syncstudy.dynamics.model import Model, dense
from syncstudy.graphs.edge_list import EdgeList
from syncstudy.graphs.laplacian.compiled import conjugate_gradients, subtract_mean
from syncstudy.graphs.laplacian.direct import solve_laplacian
from syncstudy.graphs.network import Network
from syncstudy.jit import kernel

#: Most solves take a few steps. Next to the critical coupling the Jacobian is nearly singular, and
#: a step only halves the error.
_MAX_STEPS = 40
#: A step that moves a phase by this many radians, over a whole turn, has left the guess behind.
_MAX_PHASE_STEP = 10

#: The rounding error of a force, for each unit of weight on the node and each radian of phase.
#: `locked_state` estimates it node by node, and `rotating_locked_state` once for the worst node.
_ROUNDING_BY_NODE = 2e-15
_ROUNDING_OF_WORST_NODE = 1e-14
#: Those are only estimates. So a residual that has stopped falling is accepted up to this many
#: times the estimate. Any higher, it shows that there is no locked state nearby.
_STALL_FACTOR_BY_NODE = 1000.0
_STALL_FACTOR_OF_WORST_NODE = 100.0

#: On the flows, only the cycles need more than one step, so fewer steps are allowed.
_MAX_FLOW_STEPS = 20
#: Flows and phases must agree on every angle to this share of the range of the phases. The error
#: that the last step leaves is of the order of its square.
_FLOW_TOLERANCE = 1e-7

#: What the kernel returns in place of a norm if it fails.
_FAILED = -1.0


class LockedState(NamedTuple):
    """`phases` (N,), and the norm of the forces that rounding leaves there."""

    phases: np.ndarray
    residual: float


def locked_state(network: Network, load: np.ndarray, guess: np.ndarray) -> LockedState | None:
    """The θ near `guess` (N,) with F(θ) = 0, and with the same mean. None if the method fails.

    `load` (N,) is centred. An ensemble calls this for every run, on graphs of any size, so it is
    compiled and solves by conjugate gradients, which need a symmetric Jacobian.
    """
    theta = guess.copy()
    residual = _newton_on_phases(network.edges, network.weights, load, theta)
    return None if residual == _FAILED else LockedState(theta, residual)


@kernel
def _newton_on_phases(
    edges: np.ndarray, weights: np.ndarray, load: np.ndarray, theta: np.ndarray
) -> float:
    """Update `theta` in place. Returns ‖F‖ if that ends at the level of rounding, or `_FAILED`."""
    n = len(theta)
    forces = np.empty(n)
    strengths = np.empty(n)
    slopes = np.empty(len(edges))
    previous_squared_norm = np.inf

    for _ in range(_MAX_STEPS):
        # The forces, and the weights of the Jacobian's Laplacian.
        for i in range(n):
            forces[i] = load[i]
            strengths[i] = 0.0
        for edge in range(len(edges)):
            i = edges[edge, 0]
            j = edges[edge, 1]
            angle = theta[j] - theta[i]
            pull = weights[edge] * math.sin(angle)
            slopes[edge] = weights[edge] * math.cos(angle)
            forces[i] += pull
            forces[j] -= pull
            strengths[i] += weights[edge]
            strengths[j] += weights[edge]
        subtract_mean(forces)  # their mean is only the rounding in `load`

        # Stop at the level of rounding, or when the forces no longer fall.
        squared_norm = 0.0
        squared_rounding = 0.0
        for i in range(n):
            squared_norm += forces[i] ** 2
            squared_rounding += (_ROUNDING_BY_NODE * strengths[i] * (1 + abs(theta[i]))) ** 2
        if squared_norm <= squared_rounding:
            return math.sqrt(squared_norm)
        if not squared_norm < previous_squared_norm:
            accepted = squared_norm <= _STALL_FACTOR_BY_NODE**2 * squared_rounding
            return math.sqrt(squared_norm) if accepted else _FAILED
        previous_squared_norm = squared_norm

        # The strengths precondition the solve: unlike the Jacobian's diagonal, they are positive.
        step, _ = conjugate_gradients(edges, slopes, strengths, forces)
        for i in range(n):
            if not abs(step[i]) < _MAX_PHASE_STEP:
                return _FAILED
            theta[i] += step[i]
    return _FAILED


def net_forces(model: Model, load: np.ndarray, theta: np.ndarray) -> np.ndarray:
    """F(θ), of shape (N,)."""
    pulls = model.weights * np.sin(model.angles(theta))
    return np.asarray(load + np.bincount(model.target, pulls, len(load)))


def rotating_locked_state(
    model: Model, load: np.ndarray, guess: np.ndarray, *, dense_solve: bool
) -> np.ndarray | None:
    """The θ near `guess` (N,) at which all the forces are equal. None if the method fails.

    With lag or direction, the common force is one more unknown, and node 0 keeps its phase in
    exchange. The Jacobian is not symmetric, so each step takes an LU factorisation.
    """
    theta = guess.copy()
    rounding = _ROUNDING_OF_WORST_NODE * model.strength * (1 + np.abs(guess).max())
    previous_range = math.inf

    for _ in range(_MAX_STEPS):
        forces = net_forces(model, load, theta)
        force_range = np.ptp(forces)
        if force_range <= rounding:
            return theta
        if not force_range < previous_range:
            accepted = force_range <= _STALL_FACTOR_OF_WORST_NODE * rounding
            return theta if accepted else None
        previous_range = force_range

        step = _rotating_step(model, theta, forces - forces.mean(), dense_solve)
        if step is None or not np.abs(step).max() < _MAX_PHASE_STEP:
            return None
        theta[1:] += step
    return None


def _rotating_step(
    model: Model, theta: np.ndarray, residual: np.ndarray, dense_solve: bool
) -> np.ndarray | None:
    """(N − 1,): the step of every node but node 0. None if the Jacobian is singular."""
    n = len(theta)
    values, rows, columns = model.jacobian(theta)

    # The common force takes the column of node 0, scaled to the size of the other columns.
    values = np.concatenate([np.where(columns == 0, 0.0, values), np.full(n, model.strength)])
    rows = np.concatenate([rows, np.arange(n)])
    columns = np.concatenate([columns, np.zeros(n, int)])
    try:
        if dense_solve:
            solution = np.linalg.solve(dense(values, rows, columns, n), residual)
        else:
            solution = splu(sparse.csc_array((values, (rows, columns)))).solve(residual)
    except (np.linalg.LinAlgError, RuntimeError):
        return None
    return np.asarray(-solution[1:])


def locked_state_by_flows(
    edges: EdgeList, weights: np.ndarray, load: np.ndarray, angles: np.ndarray
) -> np.ndarray | None:
    """The θ (N,) with F(θ) = 0 and every angle Δ = θᵢ − θⱼ within ±π/2. None if the method fails.

    `load` (N,) is centred, and `angles` (E,) is a guess within ±π/2. The iterate is the flow
    f = w sin Δ on each edge, in which the forces are linear. So one step solves a tree, even if its
    edges are almost saturated, where a step on the phases would overshoot. Raises `LinAlgError` if
    the Jacobian is singular to rounding.
    """
    flows = weights * np.sin(angles)
    for _ in range(_MAX_FLOW_STEPS):
        # To first order, the flow at the phases θ is flows + slopes·(θᵢ − θⱼ − angles).
        slopes = weights * np.cos(angles)
        constant_part = flows - slopes * angles
        theta = solve_laplacian(edges, slopes, load - edges.outflow(constant_part))
        mismatch = edges.differences(theta) - angles
        flows = flows + slopes * mismatch

        if (np.abs(flows) >= weights).any():
            return None
        if np.abs(mismatch).max() <= _FLOW_TOLERANCE * np.ptp(theta):
            return theta
        angles = np.arcsin(flows / weights)
    return None
