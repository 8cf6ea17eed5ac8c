"""Runs with delays against JiTCDDE, and the error of their step.

The connectome is the file that the environment variable SYNCSTUDY_CONNECTOME names, such as
connectivity_68.zip from The Virtual Brain's tvb-data. Without it, one of that size is invented.
"""

import os
from unittest.mock import patch

import networkx as nx
import numpy as np
from scipy.spatial.distance import cdist

from benchmarks import peers
from benchmarks.common import check, heading, row, timed
from syncstudy import order_parameter, read_graph, read_lengths
from syncstudy.dynamics import delay_step

#: Time is in ms, so σ is per ms and the speed in mm per ms.
SIGMA = 0.01
SPEED = 5
WINDOW = {"t_transient": 1000, "t_end": 2000}
#: The error in r̄ at which the two are compared.
ERROR = 1e-6
SAMPLES = 32


def main(quick):
    order_parameter(nx.path_graph(2), 1, [1, 2], [0, 0], delay=1)  # compile or load the kernel
    against_jitcdde(*_connectome())
    if not quick:
        against_jitcdde("an invented network", *_invented(1000, 5000))
    halving(quick)


def _connectome():
    path = os.environ.get("SYNCSTUDY_CONNECTOME")
    if not path:
        return "an invented connectome", *_invented(68, 588)
    graph = read_graph(path)
    return os.path.basename(path), nx.to_numpy_array(graph), read_lengths(path, graph).to_numpy()


def _invented(n, edges):
    """Weights and lengths of regions in a box of 140 mm. Near pairs are more often joined."""
    rng = np.random.default_rng(0)
    places = rng.uniform(0, 140, (n, 3))
    lengths = 1.3 * cdist(places, places)
    i, j = np.triu_indices(n, 1)
    odds = np.exp(-lengths[i, j] / 50)
    chosen = rng.choice(len(i), edges, replace=False, p=odds / odds.sum())
    weights = np.zeros((n, n))
    weights[i[chosen], j[chosen]] = rng.lognormal(0, 1, edges)
    return weights + weights.T, lengths


def _draws(n, seed):
    """Frequencies of 40 ± 1 Hz, and phases all round the circle."""
    rng = np.random.default_rng(seed)
    omega = 2 * np.pi * (40 + rng.normal(size=n)) / 1000
    return omega, rng.uniform(0, 2 * np.pi, n)


def against_jitcdde(name, weights, lengths):
    """All errors are those of the first sample, against our method at an eighth of its step."""
    n = len(weights)
    weights = weights / weights.sum(axis=1).mean()
    delays = lengths / SPEED
    omega, theta0 = map(np.array, zip(*(_draws(n, seed) for seed in range(SAMPLES)), strict=True))

    def ours(samples):
        runs = weights, SIGMA, omega[:samples], theta0[:samples]
        return order_parameter(*runs, delay=delays, **WINDOW).values[0, 0]

    with patch.object(delay_step, "FINENESS", 8):
        exact = ours(1)
    r_bar, seconds = timed(ours, SAMPLES)
    each = seconds / SAMPLES
    check(abs(r_bar - exact) < ERROR, f"r̄ is off by {r_bar - exact}")

    title = f"{name}: {n} nodes, {np.count_nonzero(weights) // 2} edges, r̄ = {exact:.7f}"
    heading(title, "method", "ms per run", "ratio", "error in r̄")
    row(f"ours, {SAMPLES} samples", 1e3 * each, 1.0, abs(r_bar - exact))
    alone = timed(ours, 1)[1]
    row("ours, one run alone", 1e3 * alone, alone / each, abs(r_bar - exact))
    peer = peers.jitcdde_rk23(weights, delays, **WINDOW)
    for tolerance in (1e-3, 1e-4, 1e-5, 1e-6, 1e-7):
        theirs, spent = timed(peer, SIGMA, omega[0], theta0[0], tolerance)
        row(f"JiTCDDE, atol {tolerance:g}", 1e3 * spent, spent / each, abs(theirs - exact))
        if abs(theirs - exact) < ERROR:
            break
    check(abs(theirs - exact) < ERROR, f"r̄ differs from JiTCDDE's by {theirs - exact}")


def halving(quick):
    """Small random networks with the paper's frequencies, from weak coupling to strong.

    A run is left out as chaotic if moving its initial phases by 1e-8 moves r̄ by ten times that.
    """
    changes = []
    chaotic = 0
    for seed in range(12 if quick else 120):
        rng = np.random.default_rng(seed)
        n = rng.choice([2, 3, 6, 20])
        weights = rng.lognormal(0, 0.5, (n, n)) * (rng.random((n, n)) < 4 / n)
        sigma = np.geomspace(0.02, 5, 8) * n / max(weights.sum(), 1)
        omega, theta0, nudge = rng.normal([2, 0, 0], [0.7, 2, 1e-8], (n, 3)).T
        delay = rng.choice([0.01, 0.3, 3]) * rng.random((n, n)) * (rng.random((n, n)) < 0.8)
        model = {"delay": delay, "inertia": rng.choice([0, 0, 0.01, 1]), "directed": True}
        model |= {"t_transient": 300, "t_end": 400}

        r_bar = order_parameter(weights, sigma, omega, theta0, **model).values
        nudged = order_parameter(weights, sigma, omega, theta0 + nudge, **model).values
        with patch.object(delay_step, "FINENESS", 2):
            finer = order_parameter(weights, sigma, omega, theta0, **model).values
        is_regular = abs(nudged - r_bar) < 1e-7
        changes += abs(finer - r_bar)[is_regular].tolist()
        chaotic += int((~is_regular).sum())
    heading("Halving the step: the change in r̄", "runs", "left out", "median", "99%", "greatest")
    row(len(changes), chaotic, *np.quantile(changes, [0.5, 0.99, 1]).tolist())
