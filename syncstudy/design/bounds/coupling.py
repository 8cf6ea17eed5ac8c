"""A coupling below which no graph of a given size locks, found by counting edges.

The bound is our own. The Notes of `coupling_bound` prove its three conditions, and the comments
here refer to them by number.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from syncstudy import checks, labelled
from syncstudy.errors import InputError
from syncstudy.graphs.network import MAX_NODES

#: Centring leaves a rounding error of a frequency at the mean, and its sign means nothing. So a
#: centred frequency counts as zero below this share of the greatest given one, ...
_CENTRING_ERROR = 1e-15
#: ... provided that it is also below this share of the greatest centred one.
_NEGLIGIBLE_FREQUENCY = 1e-9
#: Absorbed flows are enlarged by this share. A tie that is lost to rounding would give a bound that
#: is too high.
_TIE_MARGIN = 1e-9


class _Flows(NamedTuple):
    """The size of the net flow that each node must send or absorb, in ascending order."""

    sent: np.ndarray
    absorbed: np.ndarray


def coupling_bound(omega: labelled.PerNode, edges: int) -> float:
    r"""Return a coupling below which no connected graph with this many edges locks.

    The bound holds for every simple graph with `edges` edges of weight 1, for every placement of
    the frequencies on its nodes, and for unstable locked states too. It does not hold with weights,
    phase lags or directed edges.

    Parameters
    ----------
    omega : array_like, mapping or pandas.Series
        The natural frequencies of the N nodes, in any order. N may be from 1 to 100,000.
    edges : int
        The number of edges, from N − 1 to N (N − 1) / 2.

    Returns
    -------
    float
        A lower bound on the critical coupling :math:`\sigma_c`. It is 0 for equal frequencies.

    Raises
    ------
    InputError
        If `omega` is not one finite frequency for each node, or if no connected graph on N nodes
        has that many edges.

    See Also
    --------
    critical_coupling : The least coupling at which a given graph locks.
    refine : Search for the graph with the least critical coupling.

    Notes
    -----
    Let :math:`x` be the frequencies minus their mean, and :math:`E` the number of edges. In a
    locked state each edge carries a flow of at most :math:`\sigma`, and the net outflow of node
    :math:`i` is :math:`x_i`. So a sender, with :math:`x_i > 0`, has at least
    :math:`d_i = \lceil |x_i| / \sigma \rceil` outgoing edges. A receiver, with :math:`x_i < 0`, has
    at least :math:`d_i` incoming edges. Three conditions follow, and each holds for :math:`-x` too.

    1. At most :math:`k (N - k)` edges leave the :math:`k` fastest nodes, and they must carry the
       sum of those nodes' :math:`x_i`.

    2. At most :math:`k` edges run from :math:`k` senders to one receiver. So for any :math:`k`
       senders,

       .. math:: E \ge \sum_{\text{these senders}} d_i + \sum_{\text{receivers}} \max(d_j - k, 0).

    3. Take :math:`m` nodes with :math:`x_j \le 0` that absorb :math:`\delta` in all. Assign an edge
       to each of them: an outgoing edge if it has one, otherwise an incoming edge, and otherwise
       the first edge on a shortest path to a sender. Those with no outgoing edge take in at most
       :math:`\delta` together. Let :math:`\delta_i` of that come from sender :math:`i`, whose other
       outgoing edges are assigned to no node. Then

       .. math::

          E \ge m + \min_{\sum_i \delta_i \le \delta} \;
          \sum_{\text{senders}} \lceil (x_i - \delta_i) / \sigma \rceil .

    The result is the least :math:`\sigma` that meets all three. With :math:`\delta = 0`, the mean
    of the third condition for :math:`x` and for :math:`-x` is the count of degrees,
    :math:`\sum_i \max(1, d_i) \le 2 E`. So the result is never below the bound from that count.

    Examples
    --------
    Two oscillators that are joined by one edge lock from half their difference in frequency.

    >>> import syncstudy
    >>> round(syncstudy.coupling_bound([1, 4], edges=1), 6)
    1.5

    More edges can lower the bound. Here the two outliers get one edge each, and then two.

    >>> omega = [2, -2, 0, 0, 0]
    >>> [round(syncstudy.coupling_bound(omega, edges), 6) for edges in (4, 5)]
    [2.0, 1.0]
    """
    frequencies = labelled.frequencies(omega, 1, MAX_NODES)[0]
    n = len(frequencies)
    edges = checks.whole("edges", edges, 0)
    if not n - 1 <= edges <= math.comb(n, 2):
        raise InputError(
            f"edges: no connected graph of {n:,} nodes has {edges:,} edges; "
            f"use from {n - 1:,} to {math.comb(n, 2):,}"
        )

    # Subtracting the least frequency first makes equal frequencies exactly zero.
    x = np.sort(frequencies - frequencies.min())
    x -= x.mean()
    scale = float(np.abs(x).max())
    if not scale:
        return 0.0
    noise = min(_CENTRING_ERROR * np.abs(frequencies).max(), _NEGLIGIBLE_FREQUENCY * scale)
    x[np.abs(x) < noise] = 0
    return _least_coupling(x / scale, edges) * scale


def _least_coupling(x: np.ndarray, edges: int) -> float:
    """The least σ that meets all three conditions, for centred and ascending x, (N,)."""
    both_signs = [_flows_of(x), _flows_of(-x[::-1])]

    def edges_suffice(sigma: float) -> bool:
        for flows in both_signs:
            in_units_of_sigma = _Flows(flows.sent / sigma, flows.absorbed / sigma)
            if _edges_for_distinct_pairs(in_units_of_sigma) > edges:
                return False
            if _edges_for_absorbing_nodes(in_units_of_sigma) > edges:
                return False
        return True

    return least_sufficient(edges_suffice, _coupling_for_cuts(x))


def least_sufficient(suffices: Callable[[float], bool], least: float) -> float:
    """The least σ from `least` on that `suffices`. Every greater σ must suffice too."""
    low = high = least
    while not suffices(high):
        low = high
        high = 2 * high

    # Bisect until no floating-point number lies between the two ends.
    middle = (low + high) / 2
    while low < middle < high:
        if suffices(middle):
            high = middle
        else:
            low = middle
        middle = (low + high) / 2
    return high


def _flows_of(x: np.ndarray) -> _Flows:
    return _Flows(sent=x[x > 0], absorbed=-x[x <= 0][::-1])


def _coupling_for_cuts(x: np.ndarray) -> float:
    """The least σ that meets condition 1. The k slowest nodes absorb what the others send."""
    n = len(x)
    k = np.arange(1, n)
    crossing_flow = -np.cumsum(x)[:-1]
    return float(np.max(crossing_flow / (k * (n - k))))


def _edges_for_distinct_pairs(flows: _Flows) -> float:
    """The most edges that condition 2 asks for, over the k greatest senders for every k."""
    outgoing = np.ceil(flows.sent)
    incoming = np.ceil(flows.absorbed)
    k = np.arange(1, len(outgoing) + 1)
    from_senders = np.cumsum(outgoing[::-1])

    # Only the receivers that need more than k edges add to the count.
    large_receivers = len(incoming) - np.searchsorted(incoming, k, "right")
    into_large_receivers = _partial_sums(incoming[::-1])[large_receivers]
    return float((from_senders + into_large_receivers - k * large_receivers).max())


def _edges_for_absorbing_nodes(flows: _Flows) -> float:
    """The most edges that condition 3 asks for, over the m nodes that absorb least for every m."""
    outgoing = np.ceil(flows.sent)
    delta = _partial_sums(flows.absorbed) * (1 + _TIE_MARGIN)
    m = np.arange(len(delta))

    # A sender's last edge is only partly used. So δ saves the most edges if it first takes over
    # these remainders, from the smallest up, and then the flow of full edges.
    remainders = np.sort(flows.sent - (outgoing - 1))
    remainder_sums = _partial_sums(remainders)
    saved_last_edges = np.searchsorted(remainder_sums[1:], delta, "right")
    saved_full_edges = np.floor(delta - remainder_sums[-1]).clip(min=0)
    return float(outgoing.sum() + (m - saved_last_edges - saved_full_edges).max())


def _partial_sums(values: np.ndarray) -> np.ndarray:
    """The sums of the first 0, 1, 2, … values."""
    return np.concatenate([[0], np.cumsum(values)])
