"""Basin stability against SciPy's dopri5, under the protocol of Nauck et al.'s public data sets."""

from unittest.mock import patch

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from benchmarks import peers
from benchmarks.common import check, heading, row, timed
from syncstudy import basin_stability
from syncstudy.dynamics import recovery
from syncstudy.dynamics.fates import RETURNED
from syncstudy.dynamics.kicks import Kicks, kick_each_node
from syncstudy.dynamics.model import Model
from syncstudy.graphs.network import as_network

N = 100
EDGES = 137
SIGMA = 9
MACHINES = {"inertia": 1, "damping": 0.1}
KICKS = Kicks(phase=np.pi, frequency=15, limit=15, seed=0)
T_END = 500


def main(quick):
    graph, omega = _grid()
    protocol = MACHINES | {"frequency_kick": KICKS.frequency, "t_end": T_END}
    basin_stability(graph, SIGMA, omega, **protocol, samples=1)  # compile or load the kernels
    samples = 20 if quick else 200
    found, seconds = timed(basin_stability, graph, SIGMA, omega, **protocol, samples=samples)
    each = seconds / (N * samples)

    shared = range(1 if quick else 10)
    model = Model.of(as_network(graph), **MACHINES)
    locked = recovery.LockedNetwork(model, SIGMA, omega, T_END)
    ours = _verdicts(locked, shared)
    with patch.object(recovery, "FINENESS", 8):
        finer, finer_seconds = timed(_verdicts, locked, shared)
    peer = peers.dopri5_after_kick(model.network.edges, SIGMA, omega, locked.phases, **MACHINES)
    peer(0, 0.0, 0.0, KICKS.limit, T_END)
    runs = [
        timed(peer, node, *kick, KICKS.limit, T_END)
        for node in range(N)
        for kick in KICKS.draw(node, shared)
    ]
    theirs = np.array([verdicts for verdicts, _ in runs]).T

    count = len(runs)
    columns = "ms per kick", "ratio", "returned", "survived", "other fates than ours"
    heading(f"The same {count:,} kicks on {N} nodes and {EDGES} edges", "method", *columns)
    for name, verdicts, cost in [
        ("ours", ours, each),
        ("ours, at an eighth of the step", finer, finer_seconds / count),
        ("dopri5", theirs, np.mean([spent for _, spent in runs])),
    ]:
        differing = int((verdicts[0] != ours[0]).sum())
        row(name, 1e3 * cost, cost / each, *verdicts.mean(axis=1).tolist(), differing)
        standard_errors = np.sqrt(verdicts.var(axis=1) / count)
        gaps = abs(verdicts.mean(axis=1) - ours.mean(axis=1))
        check((gaps <= standard_errors).all(), f"the shares of {name} differ by {gaps}")

    heading(f"{samples} kicks to each node", "returned", "undecided", "CPU minutes for 10,000")
    minutes = each * N * 10_000 / 60
    row(found.basin_stability.mean().item(), found.undecided.sum().item(), minutes)


def _grid():
    """The shortest tree through random places, some more short lines, and ω = ±1 in equal parts."""
    rng = np.random.default_rng(0)
    places = rng.random((N, 2))
    lengths = cdist(places, places)
    graph = nx.Graph()
    graph.add_nodes_from(range(N))
    graph.add_edges_from(np.argwhere(minimum_spanning_tree(lengths).toarray()).tolist())
    while graph.size() < EDGES:
        node = int(rng.integers(N))
        free = list(nx.non_neighbors(graph, node))
        graph.add_edge(node, free[lengths[node, free].argmin()])
    return graph, rng.permutation(np.resize([1.0, -1.0], N))


def _verdicts(locked, samples):
    """(2, kick): whether each returned, and whether it survived."""
    fates, survived = kick_each_node(locked, KICKS, range(N), samples)
    return np.array([fates.ravel() == RETURNED, survived.ravel() == 1])
