"""Single-node basin stability and survivability, for users.

The first is that of Menck, Heitzig, Kurths and Schellnhuber (2014), and the second that of Hellmann
et al. (2016). This module checks the arguments and labels the result; `kicks` computes it.
"""

import math
import warnings

import xarray as xr

from syncstudy import checks, labelled
from syncstudy.dynamics.fates import MAX_KICKS, shares
from syncstudy.dynamics.kicks import Kicks, kick_each_node
from syncstudy.dynamics.model import Model
from syncstudy.dynamics.recovery import LockedNetwork
from syncstudy.errors import InfeasibleError, InputError
from syncstudy.graphs.network import GraphLike, as_network

#: The warning on undecided runs suggests a run this many times as long.
_LONGER = 4


def basin_stability(
    graph: GraphLike,
    sigma: float,
    omega: labelled.PerNode,
    *,
    inertia: labelled.PerNode,
    damping: labelled.PerNode = 1,
    phase_kick: float = math.pi,
    frequency_kick: float,
    frequency_limit: float | None = None,
    samples: int,
    seed: int = 0,
    t_end: float | None = None,
    first_sample: int = 0,
) -> xr.Dataset:
    """Kick each node of a locked network, and find how often the network locks again.

    The model is that of `order_parameter`, with no lag, delay, direction or noise. Each run starts
    in the locked state, with the phase and the velocity of one node moved at random.

    Parameters
    ----------
    graph : networkx.Graph, array_like or sparse matrix
        The connected network of N nodes, or its adjacency matrix. Edge weights apply.
    sigma : float
        The coupling strength σ. It must be above the critical coupling.
    omega : array_like, dict, pandas or xarray object
        The N natural frequencies ω, or a grid's injections. A plain array follows the graph's order
        of nodes. A dict, Series or DataArray is matched to the nodes by label.
    inertia : float, array_like, dict, pandas or xarray object
        The inertia m, at least 0: one number, or one for each node, of which some may be 0.
    damping : float, array_like, dict, pandas or xarray object, default 1
        The damping γ, above 0: one number, or one for each node.
    phase_kick : float, default π
        The phase moves by up to this many radians either way, uniformly.
    frequency_kick : float
        The velocity dθ/dt moves by up to this much either way, uniformly. A node without inertia
        has no velocity of its own, so only its phase is kicked.
    frequency_limit : float, optional
        A run survives if no node's velocity ever differs by more than this from the locked
        frequency. The default is `frequency_kick`.
    samples : int
        The number of kicks to each node. N times it is at most 100 million.
    seed : int, default 0
        Decides a kick, together with its index and the label of its node.
    t_end : float, optional
        The time after which a run is given up. The default is 50 times the greatest m/γ, or 50
        times the slowest relaxation time of the phases if that is longer.
    first_sample : int, default 0
        The index of the first kick. Use it to add kicks to those of an earlier call.

    Returns
    -------
    xarray.Dataset
        These variables, along ``node``:

        - ``basin_stability``: the share of the decided runs that returned. A run has returned once
          it is proved to come to rest in a stable locked state. It is lost if it still slips by
          whole turns at `t_end`. Any other run is undecided.
        - ``survivability``: the share of all runs that survived. It is NaN if there is neither a
          `frequency_kick` nor a `frequency_limit`.
        - Each of those names with ``_low`` and ``_high``: Wilson's 95% interval. For the basin
          stability, it is widened to allow for either fate of the undecided runs.
        - ``undecided``: the number of those.

        The attributes give ``sigma``, ``samples``, ``t_end`` and the locked ``frequency``.

    Raises
    ------
    InputError
        If an argument is out of range or does not fit the graph, or if a run could not finish.
    InfeasibleError
        If there is no locked state to kick. The message gives the critical coupling.

    Warns
    -----
    UserWarning
        If some runs are undecided.

    See Also
    --------
    critical_coupling : The least σ at which there is a locked state.
    trajectory : The phases and velocities after one kick, given as `theta0` and `velocity0`.

    Examples
    --------
    A generator and a motor lock again after 15.3% of all such kicks, as the area within their
    separatrix shows.

    >>> import networkx as nx
    >>> import syncstudy
    >>> found = syncstudy.basin_stability(
    ...     nx.path_graph(["generator", "motor"]), 0.5, [0.25, -0.25],
    ...     inertia=1, damping=0.1, frequency_kick=10, samples=1000,
    ... )
    >>> generator = found.sel(node="generator")
    >>> bool(generator.basin_stability_low < 0.153 < generator.basin_stability_high)
    True
    """
    network = as_network(graph).named_by(omega, inertia, damping)
    model = Model.of(network, inertia=inertia, damping=damping)
    sigma = checks.number("sigma", sigma, strict=True)
    frequencies = labelled.one_sample(omega, network.labels, "basin_stability")
    kicks = _checked_kicks(model, phase_kick, frequency_kick, frequency_limit, seed)
    samples = checks.whole("samples", samples, 1, MAX_KICKS // network.n)
    first_sample = checks.whole("first_sample", first_sample, 0)
    if t_end is not None:
        t_end = checks.number("t_end", t_end, strict=True)
    if network.n < 2 or not network.connected:
        raise InfeasibleError(
            "graph: it has no locked state to kick, as it is disconnected (σ_c is infinite) or has "
            "one node; use a connected graph"
        )

    locked = LockedNetwork(model, sigma, frequencies, t_end)
    indices = range(first_sample, first_sample + samples)
    found = shares(*kick_each_node(locked, kicks, network.labels, indices))
    if undecided := found["undecided"].sum():
        warnings.warn(
            f"t_end: {undecided:,} of {samples * network.n:,} runs had neither returned nor kept "
            f"slipping at t = {locked.t_end:.3g}. The intervals allow for either fate; to decide "
            f"more of them, use t_end={_LONGER * locked.t_end:.3g}",
            stacklevel=2,
        )
    return xr.Dataset(
        {name: ("node", values) for name, values in found.items()},
        coords={"node": labelled.as_coordinate(network.labels)},
        attrs={
            "sigma": sigma,
            "samples": samples,
            "t_end": locked.t_end,
            "frequency": float(locked.mean_frequency),
        },
    )


def _checked_kicks(
    model: Model, phase: float, frequency: float, limit: float | None, seed: int
) -> Kicks:
    phase = checks.number("phase_kick", phase)
    frequency = checks.number("frequency_kick", frequency)
    if frequency and not model.inertia:
        raise InputError(
            "frequency_kick: no node has inertia, and so none has a velocity to kick; set inertia, "
            "or use frequency_kick=0"
        )
    limit = frequency if limit is None else checks.number("frequency_limit", limit, strict=True)
    return Kicks(phase, frequency, limit, checks.whole("seed", seed, 0))
