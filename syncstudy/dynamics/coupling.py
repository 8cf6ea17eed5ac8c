"""The critical coupling σ_c: the least σ at which a stable locked state exists.

On a tree without lag or direction it has a closed form. An edge of weight w must carry the sum f of
the centred frequencies on one of its sides, and can carry at most σw. So

    σ_c = max |f| / w  over the edges.

On any other graph, `locking.continuation` follows the locked state from large σ until it ends. With
lag or direction, `rotating_coupling` first finds the states from which to start.
"""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, overload

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from syncstudy import labelled
from syncstudy.dynamics.locking.continuation import reciprocal_branch
from syncstudy.dynamics.model import Lag, Model
from syncstudy.dynamics.rotating_coupling import rotating_critical_couplings
from syncstudy.errors import InputError
from syncstudy.graphs.network import GraphLike, Network, as_network

#: With lag or direction, the test of stability can take a dense eigensolve at each step.
MAX_ROTATING_NODES = 2000

_Floats = np.dtype[np.floating]
_OneSample = Sequence[float] | Mapping[Any, float] | np.ndarray[tuple[int], _Floats]
_Samples = Sequence[Sequence[float]] | np.ndarray[tuple[int, int], _Floats]


@overload
def critical_coupling(
    graph: GraphLike,
    omega: _OneSample,
    *,
    lag: Lag = 0,
    directed: bool = False,
    damping: labelled.PerNode = 1,
) -> float: ...
@overload
def critical_coupling(
    graph: GraphLike,
    omega: _Samples,
    *,
    lag: Lag = 0,
    directed: bool = False,
    damping: labelled.PerNode = 1,
) -> np.ndarray: ...
@overload
def critical_coupling(
    graph: GraphLike,
    omega: labelled.PerNode,
    *,
    lag: Lag = 0,
    directed: bool = False,
    damping: labelled.PerNode = 1,
) -> float | np.ndarray: ...
def critical_coupling(
    graph: GraphLike,
    omega: labelled.PerNode,
    *,
    lag: Lag = 0,
    directed: bool = False,
    damping: labelled.PerNode = 1,
) -> float | np.ndarray:
    r"""Find the least coupling strength σ at which a stable phase-locked state exists.

    In a locked state all the oscillators turn at one frequency Ω:

    .. math::

        \gamma_i \Omega = \omega_i + \sigma \sum_j A_{ji} \sin(\theta_j - \theta_i - \alpha_{ji}).

    The function follows that state from large σ downwards, until it vanishes or turns unstable.

    Parameters
    ----------
    graph : networkx.Graph, array_like or sparse matrix
        The network of N nodes, or its adjacency matrix A. Edge weights apply.
    omega : array_like, dict, pandas or xarray object
        The natural frequencies ω, with shape (N,) or (sample, N). A plain array follows the graph's
        order of nodes. A dict, Series, DataFrame or DataArray is matched to the nodes by label.
    lag : float, array_like or sparse matrix, default 0
        The phase lag α in radians: one number, or N × N with entry ``[j, i]`` for the pull of
        node j on node i.
    directed : bool, default False
        Whether to read the graph as directed. An arc from j to i, or the entry ``[j, i]``, means
        that j pulls i.
    damping : float, array_like, dict, pandas or xarray object, default 1
        The damping γ, above 0: one number, or one for each node. Unequal damping decides how the
        nodes share an imbalance: without lag or direction, Ω is Σω / Σγ.

    Returns
    -------
    float or numpy.ndarray
        The critical coupling: a float if `omega` has shape (N,), and otherwise an array with one
        value for each sample. It is infinite if no node reaches all the others, or if no stable
        locked state is found at any σ.

    Raises
    ------
    InputError
        If an argument is not finite or does not fit the graph. Also if a graph with lag or
        direction has more than 2,000 nodes.

    Warns
    -----
    UserWarning
        If the graph is connected, but with this lag no stable locked state is found at any σ.

    See Also
    --------
    order_parameter : Simulate the model at given values of σ.
    refine : Search for a graph with a lower critical coupling.

    Notes
    -----
    The state that is followed is the one whose phases become equal as σ grows, or as nearly equal
    as the lag allows. On a tree without lag it is the only stable one, and the result is exact. A
    graph with long cycles can also hold twisted states, which are not searched for.

    With a lag, a graph may lock over a band of σ and not above it. So simulations also look for a
    locked state at lower σ, which is followed in the same way. They may miss a band narrower than
    5%. On more than 200 nodes, they are made only if large σ does not lock.

    Examples
    --------
    On a path of three nodes, each edge must carry the frequency by which an end node differs from
    the mean. Closing the triangle lets the ends pull each other directly.

    >>> import networkx as nx
    >>> import syncstudy
    >>> syncstudy.critical_coupling(nx.path_graph(3), [1, 2, 3])
    1.0
    >>> round(syncstudy.critical_coupling(nx.cycle_graph(3), [1, 2, 3]), 3)
    0.568

    Several samples give an array.

    >>> syncstudy.critical_coupling(nx.path_graph(3), [[1, 2, 3], [0, 2, 4]])
    array([1., 2.])

    With unequal damping, the nodes take up the sum of ω in proportion to it.

    >>> syncstudy.critical_coupling(nx.path_graph(3), [3, 0, -1.5], damping=[1, 2, 3])
    2.75
    """
    network = as_network(graph, directed=directed).named_by(omega, damping, by_pair=[lag])
    model = Model.of(network, lag, damping=damping)
    samples = labelled.per_node("omega", omega, network.labels)

    if not network.connected:
        couplings = [math.inf] * len(samples)
    elif model.reciprocal:
        loads = model.centred(samples)[0] * model.relative_damping
        couplings = [_reciprocal_coupling(model, load) for load in loads]
    else:
        _check_rotating_size(network)
        # The weights on each node are divided by its γ already, so only ω is left to divide.
        divided = replace(model, damping=np.ones(network.n))
        couplings = rotating_critical_couplings(divided, samples / model.damping)
        _warn_of_missing_states(couplings)

    is_one_sample = isinstance(omega, Mapping) or np.ndim(omega) == 1
    return couplings[0] if is_one_sample else np.array(couplings)


def _reciprocal_coupling(model: Model, omega: np.ndarray) -> float:
    """σ_c of a connected graph without lag or direction, for the centred `omega` (N,)."""
    network = model.network
    if len(network.edges) == network.n - 1:
        return _tree_coupling(network, omega)
    if not np.ptp(omega):
        return 0.0
    return 1 / float(reciprocal_branch(network, model.lambda_2, omega).inverse_sigma)


def _tree_coupling(tree: Network, omega: np.ndarray) -> float:
    """The closed form, with node 0 as the root."""
    order, parent = breadth_first_order(tree.adjacency(), 0, directed=False)
    # In reverse order, each subtree's sum is complete before it is added to its parent's.
    subtree_sums = omega.copy()
    for node in reversed(order[1:]):
        subtree_sums[parent[node]] += subtree_sums[node]

    i, j = tree.edges.T
    children = np.where(parent[i] == j, i, j)
    flows = np.abs(subtree_sums[children])
    return float((flows / tree.weights).max(initial=0))


def _check_rotating_size(network: Network) -> None:
    if network.n > MAX_ROTATING_NODES:
        raise InputError(
            f"graph: it has {network.n:,} nodes, and with lag or direction the limit is "
            f"{MAX_ROTATING_NODES:,}; find the transition with order_parameter instead"
        )


def _warn_of_missing_states(couplings: list[float]) -> None:
    missing = couplings.count(math.inf)
    if missing:
        warnings.warn(
            f"lag: no stable locked state was found at any σ for {missing} of {len(couplings)} "
            "samples, so their σ_c is infinite; a narrow band of σ that locks may have been missed",
            stacklevel=3,
        )
