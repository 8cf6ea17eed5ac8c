"""The Kuramoto model, with optional phase lag, delay, direction, noise and inertia:

    mᵢ θ̈ᵢ + γᵢ θ̇ᵢ = ωᵢ + σ Σⱼ Aⱼᵢ sin(θⱼ(t − τⱼᵢ) − θᵢ − αⱼᵢ) + √(2D) ξᵢ(t).

The *plain* model has a symmetric A, one damping γ, and m = D = α = τ = 0. It is the model of
Burachik, Kalloniatis and Kaya, arXiv:2006.00428.

A `Model` divides each node's equation by its γ. So in the integrators and the proofs, m, ω, A and
√D stand for those quotients, and there is no γ. What is then on the right, but for the noise, is
called the force Fᵢ. They also work in the frame that turns at the *mean frequency* Σω / Σγ, which
is that of any locked state without lag, direction or delay.

A `Model` holds what all runs of an ensemble share. That is everything but σ, ω and θ(0).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from syncstudy import checks, labelled
from syncstudy.errors import InputError
from syncstudy.graphs.network import Network, entries_at
from syncstudy.graphs.spectrum import algebraic_connectivity

#: One number, or N × N with entry [j, i] for the pull of j on i.
PerArc: TypeAlias = ArrayLike | sparse.sparray | sparse.spmatrix
#: In radians.
Lag: TypeAlias = PerArc

#: Up to this size, a dense eigensolve takes under a second.
_MAX_NODES_FOR_RATES = 1500
#: The rough CPU time of a run over that of the plain model, for σ around the transition.
_COST_WITH_NOISE = 3.0
_COST_WITH_NOISE_AND_INERTIA = 4.0
_COST_WITH_INERTIA = 1.6
_COST_IF_ROTATING = 1.7
_COST_IF_ROTATING_WITH_INERTIA = 4.0


class Incoming(NamedTuple):
    """The arcs in order of their targets. Those into node i begin at `starts[i]`."""

    #: (N + 1,)
    starts: np.ndarray
    #: (arc,): the node that pulls.
    sources: np.ndarray
    #: (arc,): A cos α.
    cos_weights: np.ndarray
    #: (arc,): A sin α. It is empty without lag.
    sin_weights: np.ndarray


@dataclass(frozen=True, eq=False)
class Model:
    """`source`, `target`, `weights` (A), `lag` (α) and `delay` (τ) have an entry for each arc.

    An arc from j to i means that j pulls i, and an undirected edge is two arcs. `noises` (D),
    `inertias` (m) and `damping` (γ) are (N,). The weights of `network` are divided by the mean γ
    only, so that they stay symmetric.
    """

    network: Network
    source: np.ndarray
    target: np.ndarray
    weights: np.ndarray
    lag: np.ndarray
    delay: np.ndarray
    noises: np.ndarray
    inertias: np.ndarray
    damping: np.ndarray

    @classmethod
    def of(
        cls,
        network: Network,
        lag: Lag = 0,
        noise: float = 0,
        inertia: labelled.PerNode = 0,
        delay: PerArc = 0,
        damping: labelled.PerNode = 1,
    ) -> "Model":
        """The model for a user's arguments, which are checked here."""
        source, target, weights = network.arcs()
        masses = labelled.number_per_node("inertia", inertia, network.labels, least=0)
        gamma = labelled.number_per_node("damping", damping, network.labels, least=0, strict=True)
        mean_gamma = _mean(gamma)
        scaled = replace(network, weights=network.weights / mean_gamma)
        return cls(
            network=network if mean_gamma == 1 else scaled,
            source=source,
            target=target,
            weights=weights / gamma[target],
            lag=_of_each_arc("lag", lag, network),
            delay=_of_each_arc("delay", delay, network, least=0),
            noises=checks.number("noise", noise) / gamma**2,
            inertias=masses / gamma,
            damping=gamma,
        )

    @cached_property
    def noise(self) -> float:
        """The greatest of any node."""
        return float(self.noises.max())

    @cached_property
    def inertia(self) -> float:
        """The greatest of any node."""
        return float(self.inertias.max())

    @cached_property
    def relative_damping(self) -> np.ndarray:
        """(N,): γ over its mean. Times this, the forces are those of `network`."""
        return np.asarray(self.damping / _mean(self.damping))

    @cached_property
    def equal_machines(self) -> bool:
        """Whether all nodes have the same m and the same γ."""
        return not (np.ptp(self.inertias) or np.ptp(self.damping))

    def centred(self, omega: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the user's ω, (sample, N): ω / γ in the turning frame, and the mean frequencies."""
        own = omega / self.damping
        # Each row is summed by itself, so that its rounding does not depend on the other samples.
        mean_frequencies = np.array([(row * self.relative_damping).mean() for row in own])
        return own - mean_frequencies[:, None], mean_frequencies

    def forces_at_start(self, start: "Start") -> np.ndarray:
        """(N,), at time 0, before which each node has turned freely."""
        turned_since = (start.omega[self.source] + start.mean_frequency) * self.delay
        pulls = self.weights * np.sin(self.angles(start.theta) - turned_since)
        return np.asarray(
            start.omega + start.sigma * np.bincount(self.target, pulls, self.network.n)
        )

    @cached_property
    def longest_delay(self) -> float:
        return float(self.delay.max(initial=0))

    @cached_property
    def reciprocal(self) -> bool:
        """Whether each pull has an equal and opposite one, so that the forces are a gradient."""
        return not (self.network.directed or self.lag.any() or self.longest_delay)

    @property
    def plain(self) -> bool:
        return self.reciprocal and self.equal_machines and not (self.noise or self.inertia)

    @cached_property
    def lambda_2(self) -> float:
        """Of the undirected graph. It bounds a rate only if the model is reciprocal."""
        return algebraic_connectivity(self.network.undirected) if self.network.connected else 0.0

    @cached_property
    def slowest_rate(self) -> float:
        """About that at which equal phases restore themselves, at σ = 1 and without inertia."""
        return self.with_damping(self.lambda_2, self.network.undirected.weights)

    def with_damping(self, lambda_2: float, weights: np.ndarray) -> float:
        """What unequal γ make of the λ₂ of the undirected network with these `weights`, (E,).

        On a large network, the mean γ must do.
        """
        if not (lambda_2 and np.ptp(self.damping)) or self.network.n > _MAX_NODES_FOR_RATES:
            return lambda_2
        scale = self.relative_damping**-0.5
        laplacian = self.network.undirected.laplacian(weights).toarray()
        return float(np.linalg.eigvalsh(scale[:, None] * laplacian * scale)[1])

    @cached_property
    def strength(self) -> float:
        """The largest weighted degree: the most weight that pulls on one node."""
        return float(self._by_target.sum(axis=1).max())

    @cached_property
    def incoming(self) -> Incoming:
        """The arcs as the integrators read them."""
        matrix = self._by_target
        if not self.lag.any():
            return Incoming(matrix.indptr, matrix.indices, matrix.data, np.empty(0))
        by_target_then_source = np.lexsort((self.source, self.target))
        lag = self.lag[by_target_then_source]
        cos_weights = matrix.data * np.cos(lag)
        sin_weights = matrix.data * np.sin(lag)
        return Incoming(matrix.indptr, matrix.indices, cos_weights, sin_weights)

    @cached_property
    def _by_target(self) -> sparse.csr_array:
        """Aᵀ, whose row i has the weights that pull on node i."""
        n = self.network.n
        return sparse.csr_array((self.weights, (self.target, self.source)), shape=(n, n))

    def angles(self, theta: np.ndarray) -> np.ndarray:
        """θⱼ − θᵢ − αⱼᵢ on each arc."""
        return np.asarray(theta[self.source] - theta[self.target] - self.lag)

    def jacobian(self, theta: np.ndarray, sigma: float = 1.0) -> tuple[np.ndarray, ...]:
        """The values, rows and columns of ∂F/∂θ. Entries at the same place are to be added."""
        slopes = sigma * self.weights * np.cos(self.angles(theta))
        # An arc from j to i adds its slope at [i, j], and takes it away at [i, i].
        values = np.concatenate([slopes, -slopes])
        rows = np.concatenate([self.target, self.target])
        columns = np.concatenate([self.source, self.target])
        return values, rows, columns


class Start(NamedTuple):
    """One run at time 0, in the frame that turns at `mean_frequency`. The arrays are (N,)."""

    sigma: float
    omega: np.ndarray
    mean_frequency: float
    theta: np.ndarray
    #: θ̇, which is 0 for a node without inertia.
    velocity: np.ndarray

    @property
    def fastest(self) -> np.ndarray:
        """The greatest speed that a node has of itself."""
        return np.asarray(np.maximum(np.abs(self.omega), np.abs(self.velocity)).max())


def _mean(values: np.ndarray) -> float:
    """Of equal values, it is exactly that value."""
    return float(values.mean() if np.ptp(values) else values[0])


def dense(values: np.ndarray, rows: np.ndarray, columns: np.ndarray, n: int) -> np.ndarray:
    """The n × n matrix of these entries, in which those at the same place are added."""
    return np.bincount(rows * n + columns, values, n * n).reshape(n, n)


def relative_cost(
    *, lag: float = 0, noise: float = 0, inertia: float = 0, directed: bool = False
) -> float:
    """A run's rough CPU time over the plain model's, for the estimate of a study's cost."""
    if noise:
        return _COST_WITH_NOISE_AND_INERTIA if inertia else _COST_WITH_NOISE
    if lag or directed:
        return _COST_IF_ROTATING_WITH_INERTIA if inertia else _COST_IF_ROTATING
    return _COST_WITH_INERTIA if inertia else 1.0


def _of_each_arc(name: str, value: PerArc, network: Network, least: float = -np.inf) -> np.ndarray:
    """An argument as (arc,). A table's entries for pairs that have no arc are not looked at."""
    n = network.n
    source, target, _ = network.arcs()
    allowed = "a finite number" + (f" from {least:g}" if np.isfinite(least) else "")
    is_sparse = sparse.issparse(value)
    table = sparse.csr_array(value) if is_sparse else labelled.per_pair(name, value, network.labels)
    if table.shape == ():
        if not (np.isfinite(table) and table >= least):
            raise InputError(f"{name}: {value!r} is not allowed; use {allowed}")
        return np.full(len(source), table)
    if table.shape != (n, n):
        raise InputError(
            f"{name}: the shape is {table.shape}, but the graph has {n} nodes; use one number, or "
            f"shape ({n}, {n}) with entry [j, i] for the pull of j on i"
        )

    values = checks.real_array(name, entries_at(table, np.c_[source, target]))
    wrong = np.flatnonzero(~(np.isfinite(values) & (values >= least)))
    if len(wrong):
        first = wrong[0]
        names = labelled.names_of(network.labels)
        fault = "missing" if np.isnan(values[first]) else f"{values[first]:g}"
        raise InputError(
            f"{name}: it is {fault} for the pull of {names[source[first]]!r} on "
            f"{names[target[first]]!r} ({len(wrong):,} in all); use {allowed} for each arc"
        )
    return values
