"""Proving, long before it is at rest, that a run with reciprocal forces will lock.

Let Δ* be the angles on the edges in a locked state, all within ±π/2. An edge of weight w has the
potential

    V(Δ) = σw (cos Δ* − cos Δ − (Δ − Δ*) sin Δ*),

which is convex within ±π/2, and 0 at Δ*. The energy E = ΣV + Σ mθ̇²/2 never rises. So if all angles
are within ±π/2, and E is below the least V(±π/2) of any edge, no angle can reach ±π/2. The run then
comes to rest at a minimum of the potential, which is a stable locked state. This is the energy
function method of transient stability analysis.

E also bounds all later speeds. A node's kinetic energy is at most E. And by convexity, the pull on
an edge differs from its locked value by at most √(2σwV), so the force on a node of weighted degree
s is at most √(2σsE). A node's velocity only ever moves towards its force.
"""

import numpy as np
from scipy import sparse

from syncstudy.dynamics.locking.proofs import kinetic_energy, wrapped
from syncstudy.dynamics.model import Model

#: Near rest, the energy in the velocities and the forces is below this share of the weakest σw.
_NEAR_REST = 0.01


class Barrier:
    """Around the `locked` phases, (N,). Its methods take many runs at once, as (run, N)."""

    def __init__(self, model: Model, sigma: float, omega: np.ndarray, locked: np.ndarray) -> None:
        network = model.network
        self._model = model
        self._omega = omega
        self._couplings = sigma * network.weights
        self._locked_angles = self.angles(locked)
        self._strengths = sigma * network.adjacency().sum(axis=1)
        edge_numbers = np.tile(np.arange(len(network.edges)), 2)
        pulls = np.r_[self._couplings, -self._couplings]
        #: (N, E): the pull on each node, for each unit of sin Δ on an edge.
        self._incidence = sparse.csr_array((pulls, (network.edges.T.ravel(), edge_numbers)))

        #: The least energy at which an angle can reach ±π/2. It is 0 if one is beyond already.
        self.height = 0.0
        if np.abs(self._locked_angles).max() < np.pi / 2:
            nearest_rim = np.copysign(np.pi / 2, self._locked_angles)
            self.height = float(self._potentials(nearest_rim).min())

    def angles(self, theta: np.ndarray) -> np.ndarray:
        """θⱼ − θᵢ on each edge, from −π to π."""
        i, j = self._model.network.edges.T
        return wrapped(theta[..., j] - theta[..., i])

    def forces(self, theta: np.ndarray) -> np.ndarray:
        pulls = (self._incidence @ np.sin(self.angles(theta)).T).T
        return np.asarray(self._omega + pulls / self._model.relative_damping)

    def energy(self, theta: np.ndarray, velocity: np.ndarray) -> np.ndarray:
        """(run,): E where it proves that the run will lock, and elsewhere infinite."""
        energy = kinetic_energy(self._model, self._model.inertias * velocity)
        slow = np.flatnonzero(energy < self.height)
        angles = self.angles(theta[slow])
        is_inside = np.abs(angles).max(axis=1) < np.pi / 2
        energy[slow] += np.where(is_inside, self._potentials(angles).sum(axis=1), np.inf)
        return np.where(energy < self.height, energy.clip(0), np.inf)

    def speed_bound(self, energy: np.ndarray) -> np.ndarray:
        """(run,): no speed can later rise above this, for runs with such an `energy`."""
        model = self._model
        by_forces = self._strengths / model.relative_damping**2
        with np.errstate(divide="ignore", over="ignore"):
            by_inertia = 1 / (model.inertias * model.relative_damping)
        return np.asarray(np.sqrt(2 * energy * np.minimum(by_forces, by_inertia).max()))

    def is_near_rest(self, theta: np.ndarray, velocity: np.ndarray) -> np.ndarray:
        """(run,): whether velocities and forces are small, as near any locked state."""
        bound = _NEAR_REST * self._couplings.min()
        unrest = kinetic_energy(self._model, self._model.inertias * velocity)
        (slow,) = (unrest < bound).nonzero()
        forces = self.forces(theta[slow]) * self._model.relative_damping
        unrest[slow] += (forces**2 / self._strengths).sum(axis=1)
        return np.asarray(unrest < bound)

    def _potentials(self, angles: np.ndarray) -> np.ndarray:
        locked = self._locked_angles
        per_coupling = np.cos(locked) - np.cos(angles) - (angles - locked) * np.sin(locked)
        return np.asarray(self._couplings * per_coupling)
