"""The Kuramoto model, with optional phase lag, delay, direction, noise and inertia:

    m θ̈ᵢ + θ̇ᵢ = Fᵢ + √(2D) ξᵢ(t),        Fᵢ = ωᵢ + σ Σⱼ Aⱼᵢ sin(θⱼ(t − τⱼᵢ) − θᵢ − αⱼᵢ).

Fᵢ is called the force on node i. The *plain* model has a symmetric A, and m = D = α = τ = 0. It is
the model of Burachik, Kalloniatis and Kaya, arXiv:2006.00428.

A `Model` holds what all runs of an ensemble share. That is everything but σ, ω and θ(0).
"""

from dataclasses import dataclass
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

    An arc from j to i means that j pulls i, and an undirected edge is two arcs. `noise` is D, and
    `inertia` is m.
    """

    network: Network
    source: np.ndarray
    target: np.ndarray
    weights: np.ndarray
    lag: np.ndarray
    delay: np.ndarray
    noise: float
    inertia: float

    @classmethod
    def of(
        cls, network: Network, lag: Lag = 0, noise: float = 0, inertia: float = 0, delay: PerArc = 0
    ) -> "Model":
        """The model for a user's arguments, which are checked here."""
        source, target, weights = network.arcs()
        lags = _of_each_arc("lag", lag, network)
        delays = _of_each_arc("delay", delay, network, least=0)
        noise = checks.number("noise", noise)
        inertia = checks.number("inertia", inertia)
        return cls(network, source, target, weights, lags, delays, noise, inertia)

    @cached_property
    def longest_delay(self) -> float:
        return float(self.delay.max(initial=0))

    @cached_property
    def reciprocal(self) -> bool:
        """Whether each pull has an equal and opposite one, so that the forces are a gradient."""
        return not (self.network.directed or self.lag.any() or self.longest_delay)

    @property
    def plain(self) -> bool:
        return self.reciprocal and not (self.noise or self.inertia)

    @cached_property
    def lambda_2(self) -> float:
        """Of the undirected graph. It bounds a rate only if the model is reciprocal."""
        return algebraic_connectivity(self.network.undirected) if self.network.connected else 0.0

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
