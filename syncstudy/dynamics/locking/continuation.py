"""Following a stable locked state towards weak coupling, by natural continuation.

The locked state depends on σ only through the load ω / σ. So the parameter is 1/σ, which is 0 at
infinite coupling. Each step raises it, and corrects the last state by Newton's method. If that
fails, or gives a distant or unstable state, the step is halved. The steps thus close in on the end
of the stable branch, which is at 1/σ_c.

Source: "Continuation methods: introduction", in the documentation of BifurcationKit.jl,
https://bifurcationkit.github.io/BifurcationKitDocs.jl/dev/IntroContinuation/.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from syncstudy.dynamics.locking.newton import locked_state
from syncstudy.dynamics.locking.proofs import restoring_rate
from syncstudy.dynamics.locking.rotating import is_stable, rotating_state
from syncstudy.dynamics.model import Model
from syncstudy.graphs.network import Network

#: The continuation ends when its step is this share of 1/σ. That is about the accuracy of σ_c.
_RELATIVE_TOLERANCE = 1e-8
#: No edge's angle may move further in one step, so that the continuation keeps to its branch.
_MAX_ANGLE_CHANGE = 0.35
#: The first step is this share of the 1/σ at which the load matches the weight on a node. The
#: branch cannot go much further than that, so a few steps reach its end.
_FIRST_STEP_SHARE = 0.25


class BranchPoint(NamedTuple):
    """The stable locked `phases` (N,) at one value of 1/σ."""

    inverse_sigma: float
    phases: np.ndarray


def reciprocal_branch(
    network: Network, lambda_2: float, omega: np.ndarray, until: float = math.inf
) -> BranchPoint:
    """The last point, up to 1/σ = `until`, of the branch that starts at equal phases.

    The forces are reciprocal. `omega` (N,) is centred, and its values are not all equal.
    `lambda_2` is that of the network.
    """

    def correct(inverse_sigma: float, guess: np.ndarray) -> np.ndarray | None:
        found = locked_state(network, inverse_sigma * omega, guess)
        return None if found is None else found.phases

    i, j = network.edges.T

    def stable(theta: np.ndarray) -> bool:
        every_pull_restores = np.cos(theta[j] - theta[i]).min() > 0
        return bool(every_pull_restores) or restoring_rate(network, lambda_2, theta, 0.0) > 0

    # Below this σ, some node cannot be held even if all its edges are saturated.
    strengths = network.adjacency().sum(axis=1)
    saturating_sigma = np.max(np.abs(omega) / strengths)
    first_step = _FIRST_STEP_SHARE / saturating_sigma
    equal_phases = BranchPoint(0.0, np.zeros(network.n))
    return _end_of_branch(network, correct, stable, equal_phases, first_step, until)


def end_of_rotating_branch(model: Model, omega: np.ndarray, start: BranchPoint) -> float:
    """The greatest 1/σ on the branch through `start`, with lag or direction.

    `omega` (N,) is centred, and its values are not all equal.
    """

    def correct(inverse_sigma: float, guess: np.ndarray) -> np.ndarray | None:
        return rotating_state(model, inverse_sigma * omega, guess)

    first_step = _FIRST_STEP_SHARE * model.strength / np.ptp(omega)
    end = _end_of_branch(model.network, correct, partial(is_stable, model), start, first_step)
    return float(end.inverse_sigma)


def _end_of_branch(
    network: Network,
    correct: Callable[[float, np.ndarray], np.ndarray | None],
    stable: Callable[[np.ndarray], bool],
    start: BranchPoint,
    step: float,
    until: float = math.inf,
) -> BranchPoint:
    """`correct(1/σ, guess)` gives the locked phases near the guess, or None."""
    i, j = network.edges.T

    def is_near(phases: np.ndarray, previous: np.ndarray) -> bool:
        change = phases - previous
        return bool(np.abs(change[j] - change[i]).max() < _MAX_ANGLE_CHANGE)

    point = start
    while step > _RELATIVE_TOLERANCE * point.inverse_sigma and point.inverse_sigma < until:
        inverse_sigma = min(point.inverse_sigma + step, until)
        phases = correct(inverse_sigma, point.phases)
        if phases is not None and is_near(phases, point.phases) and stable(phases):
            point = BranchPoint(inverse_sigma, phases)
        else:
            step /= 2
    return point
