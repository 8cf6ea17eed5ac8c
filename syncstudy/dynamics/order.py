"""The time-averaged order parameter, for users.

    r(t) = |Σⱼ exp(iθⱼ(t))| / N,        r̄ = ∫ r(t) dt / (t_end − t_transient)

The integral runs from t_transient to t_end. These are equations (2) and (4) of Burachik,
Kalloniatis and Kaya, arXiv:2006.00428. This module checks the arguments and labels the result;
`ensemble` computes it.
"""

import warnings

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from syncstudy import checks, labelled
from syncstudy.dynamics.ensemble import run_ensemble
from syncstudy.dynamics.model import Lag, Model, PerArc
from syncstudy.dynamics.window import (
    PAPER_T_END,
    TimeScales,
    Window,
    default_transient,
    rounded_time,
    time_scales_of_runs,
)
from syncstudy.errors import InputError
from syncstudy.graphs.network import GraphLike, as_network

_PAPER_TRANSIENT = default_transient(PAPER_T_END)
_PAPER_WINDOW = (_PAPER_TRANSIENT, PAPER_T_END)


def order_parameter(
    graph: GraphLike,
    sigma: ArrayLike,
    omega: labelled.PerNode,
    theta0: labelled.PerNode,
    *,
    t_end: float = PAPER_T_END,
    t_transient: float | None = None,
    lag: Lag = 0,
    delay: PerArc = 0,
    noise: float = 0,
    inertia: labelled.PerNode = 0,
    damping: labelled.PerNode = 1,
    directed: bool = False,
    seed: int = 0,
    statistics: bool = False,
) -> xr.DataArray:
    r"""Simulate the Kuramoto model, and average its order parameter over time.

    There is one run for each coupling strength σ and each sample of frequencies and initial
    phases. The phases obey

    .. math::

        m_i \ddot\theta_i + \gamma_i \dot\theta_i = \omega_i
        + \sigma \sum_j A_{ji} \sin(\theta_j(t - \tau_{ji}) - \theta_i(t) - \alpha_{ji})
        + \sqrt{2D}\, \xi_i(t).

    By default m, τ, α and D are 0 and γ is 1, which is the plain Kuramoto model. The order
    parameter :math:`r = |\sum_j e^{i\theta_j}| / N` is 1 if all phases agree, and near 0 if they
    are scattered. The result r̄ is its mean from `t_transient` to `t_end`.

    Parameters
    ----------
    graph : networkx.Graph, array_like or sparse matrix
        The network of N nodes, or its adjacency matrix A. Edge weights apply.
    sigma : float or array_like
        The coupling strength σ, or a flat list of them. Each is at least 0.
    omega : array_like, dict, pandas or xarray object
        The natural frequencies ω, with shape (sample, N), or (N,) for the same in every sample.
        A plain array follows the graph's order of nodes. A dict, Series, DataFrame or DataArray
        is matched to the nodes by label.
    theta0 : array_like, dict, pandas or xarray object
        The phases at time 0, in radians, in any form that `omega` takes.
    t_end : float, default 2000
        The time at which each run ends.
    t_transient : float, optional
        The time at which the average starts. The default is 1500 if `t_end` is above 1500, and
        otherwise three quarters of `t_end`.
    lag : float, array_like or sparse matrix, default 0
        The phase lag α in radians: one number, or N × N with entry ``[j, i]`` for the pull of
        node j on node i.
    delay : float, array_like or sparse matrix, default 0
        The time delay τ, at least 0: one number, or N × N like `lag`. Before time 0, each
        oscillator turns at its own ω / γ. With a delay, the mean of ω affects r̄.
    noise : float, default 0
        The noise strength D, at least 0. Each node has its own unit white noise ξ.
    inertia : float, array_like, dict, pandas or xarray object, default 0
        The inertia m, at least 0: one number, or one for each node, of which some may be 0.
        Each oscillator that has some starts with the velocity Σω / Σγ.
    damping : float, array_like, dict, pandas or xarray object, default 1
        The damping γ, above 0: one number, or one for each node.
    directed : bool, default False
        Whether to read the graph as directed. An arc from j to i, or the entry ``[j, i]``, means
        that j pulls i.
    seed : int, default 0
        Decides each sample's noise, together with the sample's number.
    statistics : bool, default False
        Whether to give the metastability and the mean frequency even if there is no delay.

    Returns
    -------
    xarray.DataArray
        The values of r̄, with dimensions ``(sigma, sample)``.

        The coordinate ``locked`` is true where, by `t_end`, the whole network was proved to
        converge to a stable phase-locked state. With noise or delay it is absent. Under lag or
        direction, a run can end near rest without a proof; ``locked`` is then NaN for that run,
        and 1 or 0 for the others.

        With a delay or `statistics`, the coordinate ``metastability`` is the standard deviation
        of r over the window, and ``mean_frequency`` is the mean of dθ/dt over the nodes and the
        window. Without delay or noise, a stiff run that has not locked has no metastability.

        The attributes ``t_transient`` and ``t_end`` give the window. If it looks too short for
        these oscillators, the attribute ``suggested_t_end`` gives a better length.

    Raises
    ------
    InputError
        If an argument is out of range or does not fit the graph, if σ, ω or the noise is so
        large that a run could not finish, or if the history of a delay would take over 2 GB.
    SyncstudyError
        If a run is too stiff even for the implicit solver.

    Warns
    -----
    UserWarning
        If the window is the default one, and looks too short.

    See Also
    --------
    trajectory : The phases of one run over time.
    critical_coupling : The least σ at which a stable locked state exists.

    Examples
    --------
    Two oscillators whose frequencies differ by 1 lock once σ is above 0.5. At σ = 1 their phases
    differ by 30°, so r̄ is cos 15°.

    >>> import networkx as nx
    >>> import syncstudy
    >>> r_bar = syncstudy.order_parameter(nx.path_graph(2), [0.4, 1.0], [1, 2], [0, 0])
    >>> r_bar.locked.sel(sample=0).values.tolist()
    [False, True]
    >>> round(r_bar.sel(sigma=1.0).item(), 3)
    0.966

    With a delay, equal oscillators turn together more slowly than alone, at Ω = ω − σ sin Ωτ.

    >>> r_bar = syncstudy.order_parameter(nx.path_graph(2), 1.0, [2, 2], [0, 1], delay=0.5)
    >>> round(r_bar.item(), 3), round(r_bar.mean_frequency.item(), 3)
    (1.0, 1.368)
    """
    network = as_network(graph, directed=directed)
    network = network.named_by(omega, theta0, inertia, damping, by_pair=[lag, delay])
    model = Model.of(network, lag, noise, inertia, delay, damping)
    statistics = checks.switch("statistics", statistics)
    sigma = _checked_couplings(sigma)
    omega, theta0 = _checked_samples(omega, theta0, network.labels)
    window = _checked_window(t_transient, t_end)

    found = run_ensemble(model, sigma, omega, theta0, window, seed)

    result = xr.DataArray(
        found.r_bar,
        dims=("sigma", "sample"),
        coords={"sigma": sigma, "sample": np.arange(len(omega))},
        name="r_bar",
        attrs={"t_end": window[1], "t_transient": window[0]},
    )
    if not (model.noise or model.longest_delay):
        locked = found.locked
        undecided = np.isnan(locked).any()
        result.coords["locked"] = (result.dims, locked if undecided else locked.astype(bool))
    if statistics or model.longest_delay:
        result.coords["metastability"] = (result.dims, found.metastability)
        result.coords["mean_frequency"] = (result.dims, found.mean_frequency)
    time_scales = time_scales_of_runs(model, sigma, omega, found)
    result.attrs.update(_advice_on_window(time_scales, sigma, window))
    return result


def _checked_couplings(sigma: ArrayLike) -> np.ndarray:
    couplings = np.atleast_1d(checks.finite_array("sigma", sigma))
    if couplings.ndim != 1 or not couplings.size or couplings.min() < 0:
        raise InputError("sigma: use one number from 0, or a flat list of them")
    return couplings


def _checked_samples(
    omega: labelled.PerNode, theta0: labelled.PerNode, nodes: labelled.Labels
) -> tuple[np.ndarray, np.ndarray]:
    """Both as (sample, N). If one has a single sample, that is repeated."""
    omega = labelled.per_node("omega", omega, nodes)
    theta0 = labelled.per_node("theta0", theta0, nodes)
    counts = len(omega), len(theta0)
    compatible = len(omega) == len(theta0) or 1 in counts
    if 0 in counts or not compatible:
        raise InputError(
            f"omega and theta0: they hold {len(omega)} and {len(theta0)} samples; "
            "give both the same number, from 1"
        )
    omega, theta0 = np.broadcast_arrays(omega, theta0)
    return np.ascontiguousarray(omega), np.ascontiguousarray(theta0)


def _checked_window(t_transient: float | None, t_end: float) -> Window:
    t_end = checks.number("t_end", t_end, strict=True)
    if t_transient is None:
        # The paper's transient serves whenever the run outlasts it.
        t_transient = _PAPER_TRANSIENT if t_end > _PAPER_TRANSIENT else default_transient(t_end)
    t_transient = checks.number("t_transient", t_transient)
    if t_end <= t_transient:
        raise InputError(
            f"t_transient: {t_transient:g} is not before t_end = {t_end:g}; "
            f"use a smaller value, such as t_transient={default_transient(t_end):g}"
        )
    return t_transient, t_end


def _advice_on_window(
    time_scales: TimeScales, sigma: np.ndarray, window: Window
) -> dict[str, float]:
    """The attribute `suggested_t_end`, if at some σ the window is too short for the median sample.

    A user who chose the window is told in this attribute only. One who did not is warned too.
    """
    shortfall = np.median(time_scales.shortfall(window), axis=1)
    too_short = shortfall > 1
    if not too_short.any():
        return {}
    ample = np.median(time_scales.ample_t_end(), axis=1)
    suggested = rounded_time(ample[too_short].max())
    if window == _PAPER_WINDOW:
        warnings.warn(
            f"t_end: at σ = {sigma[shortfall.argmax()]:g} the oscillators are too slow for the "
            "default window, so r̄ may still reflect theta0; use about "
            f"t_end={suggested:g}, t_transient={default_transient(suggested):g}",
            stacklevel=3,
        )
    return {"suggested_t_end": suggested}
