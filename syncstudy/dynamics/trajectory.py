"""The phases of one run over time, for users. The equation is in `model`."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from syncstudy import checks, labelled
from syncstudy.dynamics import delayed
from syncstudy.dynamics.ensemble import check_effort
from syncstudy.dynamics.integrators import heun, stiff
from syncstudy.dynamics.integrators.normals import generator_state
from syncstudy.dynamics.model import Lag, Model, PerArc, Start
from syncstudy.errors import InputError
from syncstudy.graphs.network import GraphLike, as_network

#: The most phases that are returned. With their velocities, they take 1.6 GB.
MAX_PHASES = 100_000_000


def trajectory(
    graph: GraphLike,
    sigma: float,
    omega: labelled.PerNode,
    theta0: labelled.PerNode,
    times: ArrayLike,
    *,
    lag: Lag = 0,
    delay: PerArc = 0,
    noise: float = 0,
    inertia: labelled.PerNode = 0,
    damping: labelled.PerNode = 1,
    velocity0: labelled.PerNode | None = None,
    directed: bool = False,
    seed: int = 0,
    sample: int = 0,
) -> xr.Dataset:
    """Simulate one run of the Kuramoto model, and return its phases over time.

    The model is that of `order_parameter`, which shows the equation.

    Parameters
    ----------
    graph : networkx.Graph, array_like or sparse matrix
        The network of N nodes, or its adjacency matrix. Edge weights apply.
    sigma : float
        The coupling strength σ, at least 0.
    omega : array_like, dict, pandas or xarray object
        The N natural frequencies ω. A plain array follows the graph's order of nodes. A dict,
        Series or DataArray is matched to the nodes by label.
    theta0 : array_like, dict, pandas or xarray object
        The N phases in radians, in any form that `omega` takes. They hold at time 0, whatever
        the first of `times` is.
    times : array_like
        The times at which to report the phases. They rise, from 0 or later. With noise, they
        decide the steps, so other times give another path.
    lag : float, array_like or sparse matrix, default 0
        The phase lag α in radians: one number, or N × N with entry ``[j, i]`` for the pull of
        node j on node i.
    delay : float, array_like or sparse matrix, default 0
        The time delay τ, at least 0: one number, or N × N like `lag`. Before time 0, each
        oscillator turns at its own ω / γ.
    noise : float, default 0
        The noise strength D, at least 0.
    inertia : float, array_like, dict, pandas or xarray object, default 0
        The inertia m, at least 0: one number, or one for each node, of which some may be 0.
    damping : float, array_like, dict, pandas or xarray object, default 1
        The damping γ, above 0: one number, or one for each node.
    velocity0 : float, array_like, dict, pandas or xarray object, optional
        The velocities dθ/dt at time 0: one number, or one for each node. The default is Σω / Σγ,
        the frequency of the locked network. A node without inertia moves as its forces say,
        whatever its entry is.
    directed : bool, default False
        Whether to read the graph as directed. An arc from j to i, or the entry ``[j, i]``, means
        that j pulls i.
    seed : int, default 0
        Decides the noise, together with `sample`.
    sample : int, default 0
        Which of the seed's independent streams of noise to take.

    Returns
    -------
    xarray.Dataset
        The variables ``phases`` and ``velocities``, with dimensions ``(time, node)``, and the order
        parameter ``r``, with dimension ``time``. The phases are not reduced modulo 2π, and both
        include the common rotation. With noise, a node without inertia has no velocity, so that is
        NaN. The attribute ``sigma`` is the coupling strength.

    Raises
    ------
    InputError
        If an argument is out of range or does not fit the graph, if the result would hold over
        100 million phases, if σ, ω or the noise is so large that the run could not finish, or if
        the history of a delay would take over 2 GB.
    SyncstudyError
        If the run is too stiff even for the implicit solver.

    See Also
    --------
    order_parameter : The time average of r, for many runs at once.

    Examples
    --------
    Two oscillators lock, and then both turn at their mean frequency.

    >>> import networkx as nx
    >>> import syncstudy
    >>> pair = nx.Graph([("slow", "fast")])
    >>> run = syncstudy.trajectory(pair, 1.0, {"slow": 1, "fast": 2}, [0, 0], times=[0, 20, 21])
    >>> run.velocities.sel(time=20).values.round(3).tolist()
    [1.5, 1.5]
    >>> run.r.values.round(3).tolist()
    [1.0, 0.966, 0.966]
    """
    network = as_network(graph, directed=directed)
    network = network.named_by(omega, theta0, inertia, damping, velocity0, by_pair=[lag, delay])
    model = Model.of(network, lag, noise, inertia, delay, damping)
    sigma = checks.number("sigma", sigma)
    generator = generator_state(checks.whole("seed", seed, 0), checks.whole("sample", sample, 0))
    omega, theta0 = _checked_sample(omega, theta0, network.labels)
    times = _checked_times(times, network.n)
    (centred,), (mean_frequency,) = model.centred(omega[None])
    velocity = _checked_velocity(velocity0, model, mean_frequency)
    start = Start(sigma, centred, mean_frequency, theta0, velocity)

    is_inertial = model.inertias > 0
    phases = np.tile(theta0, (len(times), 1))
    first_velocities = np.where(is_inertial, velocity, model.forces_at_start(start))
    velocities = np.tile(first_velocities, (len(times), 1))
    later = times > 0
    if later.any():
        phases[later], velocities[later] = _path(model, start, times[later], generator)
    if model.noise:
        velocities[:, ~is_inertial] = np.nan
    r = np.abs(np.exp(1j * phases).mean(axis=1))
    phases += mean_frequency * times[:, None]
    velocities += mean_frequency

    by_node = ("time", "node")
    return xr.Dataset(
        {"phases": (by_node, phases), "velocities": (by_node, velocities), "r": ("time", r)},
        coords={"time": times, "node": labelled.as_coordinate(network.labels)},
        attrs={"sigma": sigma},
    )


def _path(
    model: Model, start: Start, times: np.ndarray, generator: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The phases and the velocities in the turning frame, each (time, N)."""
    check_effort(model, np.array(start.sigma), start.fastest, times[-1])
    if model.longest_delay:
        return delayed.path(model, start, times, generator)
    if model.noise:
        return heun.path(model, start, times, generator)
    return stiff.path(model, start, times)


def _checked_velocity(
    velocity0: labelled.PerNode | None, model: Model, mean_frequency: float
) -> np.ndarray:
    """(N,), in the turning frame."""
    if velocity0 is None:
        return np.zeros(model.network.n)
    if not model.inertia:
        raise InputError("velocity0: without inertia, the forces decide it; set inertia too")
    given = labelled.number_per_node("velocity0", velocity0, model.network.labels)
    return np.where(model.inertias > 0, given - mean_frequency, 0.0)


def _checked_sample(
    omega: labelled.PerNode, theta0: labelled.PerNode, nodes: labelled.Labels
) -> tuple[np.ndarray, np.ndarray]:
    """Both as (N,)."""
    omega = labelled.per_node("omega", omega, nodes)
    theta0 = labelled.per_node("theta0", theta0, nodes)
    if len(omega) != 1 or len(theta0) != 1:
        raise InputError(
            f"omega and theta0: they hold {len(omega)} and {len(theta0)} samples, but a trajectory "
            f"is one run; give each the shape ({len(nodes)},)"
        )
    return omega[0], theta0[0]


def _checked_times(times: ArrayLike, n: int) -> np.ndarray:
    times = np.atleast_1d(checks.finite_array("times", times))
    if times.ndim != 1 or not times.size or times[0] < 0 or (np.diff(times) <= 0).any():
        raise InputError("times: use a flat list that rises from 0 or later, as np.linspace gives")
    if times.size * n > MAX_PHASES:
        raise InputError(f"times: there are {times.size:,}; use at most {MAX_PHASES // n:,} here")
    return times
