"""Basin stability against SciPy's dopri5, under the protocol of Nauck et al.'s public data sets."""

import warnings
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
#: That is the default for these machines.
T_END = 500
SAMPLES_PER_TURN = 20


def main(quick):
    warnings.filterwarnings("ignore", "t_end: ")  # the last table counts the undecided runs
    graph, omega = _grid()
    model = Model.of(as_network(graph), **MACHINES)
    locked = recovery.LockedNetwork(model, SIGMA, omega, T_END)
    shared = range(1 if quick else 10)
    ours = _verdicts(locked, shared)  # this also compiles or loads the kernels
    with patch.object(recovery, "FINENESS", 8):
        finer, finer_seconds = timed(_verdicts, locked, shared)
    peer = peers.dopri5_after_kick(model.network.edges, SIGMA, omega, locked.phases, **MACHINES)
    peer(0, 0.0, 0.0, KICKS.limit, T_END)

    # The two take turns, so that a change in the machine's load affects both.
    protocol = MACHINES | {"frequency_kick": KICKS.frequency, "samples": SAMPLES_PER_TURN}
    turns = []
    runs = {}
    for sample in shared:
        first = sample * SAMPLES_PER_TURN
        turns.append(timed(basin_stability, graph, SIGMA, omega, **protocol, first_sample=first))
        for node in range(N):
            (kick,) = KICKS.draw(node, range(sample, sample + 1))
            runs[node, sample] = timed(peer, node, *kick, KICKS.limit, T_END)
    theirs = np.array([runs[key][0] for key in sorted(runs)]).T
    each = np.mean([seconds for _, seconds in turns]) / (N * SAMPLES_PER_TURN)

    count = len(runs)
    columns = "ms per kick", "ratio", "returned", "survived", "other fates than ours"
    heading(f"The same {count:,} kicks on {N} nodes and {EDGES} edges", "method", *columns)
    for name, verdicts, cost in [
        ("ours", ours, each),
        ("ours, at an eighth of the step", finer, finer_seconds / count),
        ("dopri5", theirs, np.mean([spent for _, spent in runs.values()])),
    ]:
        differing = int((verdicts[0] != ours[0]).sum())
        row(name, 1e3 * cost, cost / each, *verdicts.mean(axis=1).tolist(), differing)
        standard_errors = np.sqrt(verdicts.var(axis=1) / count)
        gaps = abs(verdicts.mean(axis=1) - ours.mean(axis=1))
        check((gaps <= standard_errors).all(), f"the shares of {name} differ by {gaps}")

    title = f"{len(turns) * SAMPLES_PER_TURN} kicks to each node"
    heading(title, "returned", "undecided", "CPU minutes for 10,000")
    returned = np.mean([found.basin_stability for found, _ in turns])
    undecided = sum(found.undecided.sum().item() for found, _ in turns)
    row(returned, undecided, each * N * 10_000 / 60)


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
