"""Ten links for a large network, beside the greedy rule, which is `moves=0`."""

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.sparse.linalg import eigsh
from scipy.spatial import Delaunay

from benchmarks.common import check, heading, in_new_process, peak_megabytes, row, timed
from syncstudy import refine
from syncstudy.design.objectives import OBJECTIVES

ADD = 10
CASES = [
    (5000, "algebraic_connectivity"),
    (5000, "spectral_ratio"),
    (5000, "critical_coupling"),
    (50_000, "algebraic_connectivity"),
]


def power_grid(n):
    """Random points joined by their shortest tree, and by a quarter of the other short lines."""
    rng = np.random.default_rng(0)
    points = rng.random((n, 2))
    corners = np.sort(Delaunay(points).simplices)
    pairs = np.unique(np.r_[corners[:, :2], corners[:, 1:], corners[:, ::2]], axis=0)
    lengths = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
    tree = minimum_spanning_tree(sparse.csr_array((lengths, tuple(pairs.T)), shape=(n, n)))
    graph = nx.empty_graph(n)
    graph.add_edges_from(np.column_stack(tree.nonzero()).tolist())
    graph.add_edges_from(pairs[(rng.random(len(pairs)) < 0.25) & (lengths < 2 / n**0.5)].tolist())
    return graph


def measure(n, objective):
    graph = power_grid(n)
    kind = OBJECTIVES[objective]
    omega = np.random.default_rng(0).normal(2, 0.5**0.5, n) if kind.needs_omega else None
    refine(nx.path_graph(4), objective="critical_coupling", omega=range(4), add=1)  # compile
    options = {"objective": objective, "omega": omega, "add": ADD}
    greedy = refine(graph, moves=0, **options)
    found, seconds = timed(refine, graph, **options)
    peak = peak_megabytes()
    scores = found.graph["start_score"], greedy.graph["score"], found.graph["score"]
    kept = all(found.has_edge(*edge) for edge in graph.edges)
    check(kept and found.size() == graph.size() + ADD, "the edges are not those asked for")
    check((max if kind.maximised else min)(scores[1:]) == scores[2], "the greedy rule is better")
    if objective == "critical_coupling":
        check(found.graph["bound"] <= scores[2], "σ_c is below its bound")
    elif "bound" in found.graph:
        low = eigsh(nx.laplacian_matrix(found).astype(float), 2, sigma=-1e-6)[0].max()
        check(abs(scores[2] / low - 1) < 1e-6 and low <= found.graph["bound"], "λ₂ or its bound")
    return [n, kind.title, *scores, found.graph.get("bound", ""), seconds, round(peak)]


def main(quick):
    columns = "N", "objective", "before", "greedy", "refined", "bound", "CPU s", "peak MB"
    heading(f"{ADD} links for an invented power grid", *columns)
    for case in [(600, "algebraic_connectivity")] if quick else CASES:
        row(*in_new_process(measure, *case))
