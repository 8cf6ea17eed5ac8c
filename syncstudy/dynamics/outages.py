"""The critical coupling of a network that has lost one edge."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from syncstudy import checks, labelled
from syncstudy.dynamics.locking.fold import Branches
from syncstudy.errors import InputError
from syncstudy.graphs.cuts import INTACT, bridges, check_outage_size
from syncstudy.graphs.network import GraphLike, as_network

#: Once `Branches.work` reaches this, after about a minute, the remaining outages are estimated.
_MAX_WORK = 3e10
#: So many of the worst outages are computed whatever that costs.
_MIN_EXACT_ROWS = 20
#: Values of log σ_c that agree to this many decimals rank as equal, so rounding does not decide.
_RANKING_DECIMALS = 8


def edge_outages(graph: GraphLike, omega: labelled.PerNode, *, exact: bool = False) -> pd.DataFrame:
    r"""Rank the edges by the critical coupling that the network has without each of them.

    Each edge is removed alone, and the frequencies stay as they are. The network as a whole
    survives the loss of an edge at a coupling σ if σ is above that edge's value.

    Parameters
    ----------
    graph : networkx.Graph, array_like or sparse matrix
        A connected undirected graph, or its symmetric adjacency matrix. Edge weights apply. It may
        have 50,000 edges.
    omega : array_like, mapping or pandas.Series
        The natural frequency of each node.
    exact : bool, default False
        Compute every row, however long that takes. By default the work is limited to about a
        minute, which is enough for a power grid of 3,000 buses. The edges are then taken in the
        order of their estimates, the worst first, and the last ones keep those estimates.

    Returns
    -------
    pandas.DataFrame
        A row for each edge, the worst first. Equal ones follow the order of the graph's nodes.
        The columns are:

        ``source``, ``target``
            The labels of the edge's ends.
        ``critical_coupling``
            :math:`\sigma_c` without the edge. It is infinite if the network splits.
        ``estimate``
            Whether that value is only an estimate.

        ``attrs["intact"]`` is :math:`\sigma_c` with every edge in place.

    Raises
    ------
    InputError
        If `graph` is disconnected, directed or too large, or if `omega` does not fit it.

    See Also
    --------
    critical_coupling : The same measure for the whole network.
    critical_links : A ranking by the spectral ratio, which needs no frequencies.
    refine : With ``n_minus_1=True``, it designs for the worst of these outages.

    Notes
    -----
    An estimate is the greatest phase difference across an edge in the linearised flow, scaled so
    that it is right for the intact network. The limit counts operations and not seconds, so the
    same call gives the same table.

    Examples
    --------
    The tail of this triangle is a bridge. Without the edge 0–1, the edge 0–2 must carry all that
    node 0 sends.

    >>> import networkx as nx
    >>> import syncstudy
    >>> syncstudy.edge_outages(nx.lollipop_graph(3, 1), [3, -1, -1, -1]).round(6)
       source  target  critical_coupling  estimate
    0       2       3                inf     False
    1       0       1                3.0     False
    2       0       2                3.0     False
    3       1       2                2.0     False
    """
    network = as_network(graph).named_by(omega)
    frequencies = labelled.centred_frequencies(omega, network.labels, "edge_outages")
    exact = checks.switch("exact", exact)
    if network.n < 2 or not network.connected:
        raise InputError(
            "graph: it must be connected, with at least two nodes; keep its largest component"
        )
    check_outage_size(network)

    branches = Branches(network, frequencies)
    intact = branches.critical_coupling()
    outages = np.flatnonzero(~bridges(network))
    couplings = np.full(len(network.edges), math.inf)
    couplings[outages] = _estimates(branches, outages, intact)

    is_estimate = np.zeros(len(network.edges), bool)
    worst_first = outages[np.argsort(-couplings[outages], kind="stable")]
    for rank, edge in enumerate(worst_first):
        if not exact and rank >= _MIN_EXACT_ROWS and branches.work > _MAX_WORK:
            is_estimate[worst_first[rank:]] = True
            break
        couplings[edge] = branches.critical_coupling(edge)

    with np.errstate(divide="ignore"):
        order = np.argsort(-np.log(couplings).round(_RANKING_DECIMALS), kind="stable")
    sources = [network.labels[node] for node in network.edges[order, 0].tolist()]
    targets = [network.labels[node] for node in network.edges[order, 1].tolist()]
    table = pd.DataFrame(
        {
            "source": pd.Series(sources, dtype=object),
            "target": pd.Series(targets, dtype=object),
            "critical_coupling": couplings[order],
            "estimate": is_estimate[order],
        }
    )
    table.attrs["intact"] = intact
    return table


def _estimates(branches: Branches, outages: np.ndarray, intact: float) -> np.ndarray:
    linear, _ = branches.linear_couplings(np.append(INTACT, outages))
    return np.asarray(linear[1:] * (intact / linear[0] if intact else 0.0))


class Outage(NamedTuple):
    """σ_c without the `edge`, which may be `INTACT`."""

    coupling: float
    edge: int


def worst_outage(branches: Branches, outages: np.ndarray, give_up: float = math.inf) -> Outage:
    """The worst of `outages`, (K,), or else the first whose σ_c reaches `give_up`, roughly.

    Each is followed only as far as the worst before it, so it is quickest with the worst first.
    """
    worst = Outage(0.0, INTACT)
    for edge in outages.tolist():
        coupling = branches.critical_coupling(edge, floor=worst.coupling, rough_above=give_up)
        if coupling > worst.coupling:
            worst = Outage(coupling, edge)
        if coupling >= give_up:
            break
    return worst


def likely_worst_first(branches: Branches, outages: np.ndarray) -> np.ndarray:
    """The `outages`, (K,), in the order of their linear estimates."""
    if len(outages) == 1:
        return outages
    linear, _ = branches.linear_couplings(outages)
    return np.asarray(outages[np.argsort(-linear, kind="stable")])
