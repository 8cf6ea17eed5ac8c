"""Outages, designs that survive them, and the bound by cuts.

MATPOWER's cases are not part of the project. To measure on some, list their files in the
environment variable SYNCSTUDY_CASES, with spaces between them.
"""

import os
from pathlib import Path

import networkx as nx
import numpy as np

from benchmarks.common import check, heading, row, timed
from benchmarks.links import power_grid
from benchmarks.outcome import frequencies
from benchmarks.refinement import random_start
from syncstudy import critical_coupling, edge_outages, read_frequencies, read_graph, refine

VALLEY = Path(__file__).parents[1] / "docs/examples/valley.m"
#: N, edges and the seed of the frequencies.
INSTANCES = [(n, 2 * n, seed) for n in (20, 50) for seed in range(3)] + [(127, 240, 0)]
#: On a large network, the loop over `critical_coupling` is timed on so many outages.
SAMPLED_OUTAGES = 5


def _without(graph, omega, outage):
    rest = graph.copy()
    rest.remove_edge(outage.source, outage.target)
    return critical_coupling(rest, omega)


def _rankings(quick):
    columns = "CPU s", "a loop over critical_coupling", "times as long", "rows estimated"
    heading("Ranking every outage", "network", "N / edges", *columns)
    networks = [("random", random_start(127, 240))]
    if not quick:
        networks += [("grid", power_grid(3000)), ("random", random_start(3000, 6000))]
    for name, graph in networks:
        omega = frequencies(len(graph), 0)
        table, seconds = timed(edge_outages, graph, omega)
        finite = table[np.isfinite(table.critical_coupling)]
        exact = finite[~finite.estimate]
        if len(graph) > 200:
            exact = exact.iloc[np.linspace(0, len(exact) - 1, SAMPLED_OUTAGES).astype(int)]
        looped = [timed(_without, graph, omega, outage) for outage in exact.itertuples()]
        values, times = np.transpose(looped)
        check(np.allclose(values, exact.critical_coupling, rtol=1e-6), "an outage's σ_c")
        loop = times.mean() * len(finite)
        size = f"{len(graph):,} / {graph.size():,}"
        row(name, size, seconds, loop, loop / seconds, int(table.estimate.sum()))


def _rewirings(quick):
    plain_columns = "for σ_c: σ_c", "bridges", "worst other outage"
    outage_columns = "for outages: σ_c", "worst outage", "bound", "CPU s"
    heading("Rewiring for the worst outage", "N / edges", "seed", *plain_columns, *outage_columns)
    for n, edges, seed in INSTANCES[:1] if quick else INSTANCES:
        start = random_start(n, edges)
        omega = frequencies(n, seed)
        options = {"objective": "critical_coupling", "omega": omega}
        brittle = refine(start, **options)
        losses = edge_outages(brittle, omega).critical_coupling
        found, seconds = timed(refine, start, n_minus_1=True, **options)

        intact = critical_coupling(found, omega)
        worst = _without(found, omega, edge_outages(found, omega).iloc[0])
        check(np.isclose(found.graph["score"], max(intact, worst)), "the score")
        check(found.graph["bound"] <= found.graph["score"], "the worst outage is below its bound")
        values = losses[np.isfinite(losses)].max(), intact, worst, found.graph["bound"]
        plain = f"{brittle.graph['score']:.4f}", int(np.isinf(losses).sum())
        row(f"{n} / {edges}", seed, *plain, *(f"{each:.4f}" for each in values), seconds)


def _proofs(quick):
    columns = "before", "after", "bound", "gap in %", "CPU s"
    heading("Links at the median weight, with the bound", "case", "links", "outages", *columns)
    for path in os.environ.get("SYNCSTUDY_CASES", "").split() or [VALLEY]:
        grid = read_graph(path)
        omega = read_frequencies(path, grid, imbalance="shared")
        options = {"objective": "critical_coupling", "omega": omega, "add_weight": "median"}
        for n_minus_1 in (False, True):
            for add in (2,) if quick else range(1, 6):
                found, seconds = timed(refine, grid, add=add, n_minus_1=n_minus_1, **options)
                values = [found.graph[name] for name in ("start_score", "score", "bound")]
                check(values[2] <= values[1], "σ_c is below its bound")
                true = critical_coupling(found, omega)
                check(n_minus_1 or np.isclose(true, values[1]), "the score is not the true σ_c")
                gap = f"{100 * (values[1] / values[2] - 1):.2f}"
                cells = (f"{each:.4f}" for each in values)
                row(Path(path).stem, add, "yes" if n_minus_1 else "no", *cells, gap, seconds)


def main(quick):
    for n_minus_1 in (False, True):  # compile
        options = {"objective": "critical_coupling", "omega": range(5), "n_minus_1": n_minus_1}
        refine(nx.cycle_graph(5), moves=100, **options)
    critical_coupling(nx.cycle_graph(5), range(5))
    _rankings(quick)
    _rewirings(quick)
    _proofs(quick)
