"""Whether a design that locks at less coupling is also harder to knock out.

It judges designs of 127 nodes. It also judges links for MATPOWER's case39, if that file is among
those in the environment variable SYNCSTUDY_CASES.
"""

import os
import warnings

import numpy as np

from benchmarks.common import heading, row
from syncstudy import basin_stability, critical_coupling, read_frequencies, read_graph, refine
from syncstudy.graphs.families import baseline

#: H in seconds on 100 MVA, by bus, after Athay, Podmore and Virmani (1979).
CASE39_H = dict(enumerate([42, 30.3, 35.8, 28.6, 26, 34.8, 26.4, 24.3, 34.5, 500], 30))
OMEGA_60_HZ = 2 * np.pi * 60


def main(quick):
    # The rows count the undecided runs.
    warnings.filterwarnings("ignore", "t_end: ")
    for path in os.environ.get("SYNCSTUDY_CASES", "").split():
        if path.endswith("case39.m"):
            case39(path, samples=5 if quick else 100)
    designs(seeds=1 if quick else 3, samples=5 if quick else 40)


def case39(path, samples):
    """The case has no dynamic data, so the damping and the loads' small inertia are assumed."""
    grid = read_graph(path)
    omega = read_frequencies(path, grid)
    inertia = dict.fromkeys(grid, 0.001) | {bus: 2 * h / OMEGA_60_HZ for bus, h in CASE39_H.items()}
    damping = {bus: inertia[bus] / 2 if bus in CASE39_H else 0.02 for bus in grid}
    kicks = {"inertia": inertia, "damping": damping, "frequency_kick": 2 * np.pi * 5, "t_end": 40}

    graphs = {"as built": grid}
    for links in (2, 5):
        options = {"objective": "critical_coupling", "add": links, "add_weight": "median"}
        graphs[f"{links} links for σ_c"] = refine(grid, omega=omega, **options)
    _heading(f"case39, {samples} kicks to each bus")
    for sigma in (0.3, 1):
        for name, graph in graphs.items():
            _row(name, graph, sigma, omega, kicks | {"samples": samples})


def designs(seeds, samples):
    kicks = {"inertia": 1, "damping": 0.1, "frequency_kick": 15, "samples": samples}
    _heading(f"127 nodes and 180 edges, {samples} kicks to each node")
    for seed in range(seeds):
        omega = np.random.default_rng(seed).normal(2, 0.5**0.5, 127)
        start = baseline("random_regular", 127, 180, seed).to_networkx()
        graphs = {
            "random": start,
            "for Q_L": refine(start, seed=seed),
            "for σ_c": refine(start, objective="critical_coupling", omega=omega, seed=seed),
        }
        for sigma in (2, 9):
            for name, graph in graphs.items():
                _row(f"{name}, seed {seed}", graph, sigma, omega, kicks)


def _heading(title):
    columns = "basin stability", "weakest node", "its value", "survivability", "undecided"
    heading(title, "graph", "σ_c", "σ", *columns)


def _row(name, graph, sigma, omega, kicks):
    found = basin_stability(graph, sigma, omega, **kicks)
    stability = found.basin_stability
    critical = critical_coupling(graph, omega)
    weakest = stability.idxmin().item(), stability.min().item()
    means = stability.mean().item(), *weakest, found.survivability.mean().item()
    row(name, critical, sigma, *means, found.undecided.sum().item())
