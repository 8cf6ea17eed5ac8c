"""What a reader must know before trusting a store's numbers.

Each function yields the sentences of one kind of warning, and none if all is well.
"""

import json
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from syncstudy.dynamics.transition import Crossing
from syncstudy.dynamics.window import TimeScales, rounded_time
from syncstudy.files.labels import clean
from syncstudy.relaxation.problem import CONFIRMED_UP_TO
from syncstudy.relaxation.settings import BROKEN_CYIPOPT
from syncstudy.report.analysis.designs import Designs
from syncstudy.report.analysis.ensembles import Ensemble
from syncstudy.report.analysis.formatting import number
from syncstudy.report.analysis.frames import Row, configs_of, rows_of, without_repeats
from syncstudy.report.analysis.sweep import Sweep
from syncstudy.report.analysis.table import Table

#: A warning gives at most this many examples, so that it stays short.
_MAX_EXAMPLES = 3


def unfinished_run(runs: list[Row]) -> Iterator[str]:
    if runs and runs[-1]["state"] != "finished":
        yield "The latest run has not finished. Only what it has saved is counted."


def recorded_by_runs(runs: list[Row]) -> Iterator[str]:
    """The warnings of the latest run on each set of graph files. Several sets can share a store."""
    latest = {_graph_file_names(run): run["cautions"] for run in runs}
    yield from without_repeats(line for text in latest.values() for line in text.splitlines())


def _graph_file_names(run: Row) -> frozenset[str]:
    names = set()
    for config in configs_of(run):
        for file in config.get("graphs", {}).get("files", ()):
            names.add(Path(file["path"]).name)
    return frozenset(names)


def solver_notes(sweep: Sweep) -> Iterator[str]:
    """The notes with which the solver ended the status of some solves."""
    notes = {status.partition(". Note: ")[2] for status in set(sweep.solves.status)}
    notes.discard("")
    for note in sorted(notes)[:_MAX_EXAMPLES]:
        yield f"In some solves, {note}"


def worse_refinements(gains: Table) -> Iterator[str]:
    for row in rows_of(gains.data):
        if row["worse_in"]:
            setting = f" with {row['ensemble']}" if row["ensemble"] else ""
            yield clean(
                f"Graph {row['graph']}, {row['method']}, is worse than your network in "
                f"{row['worse_in']}{setting}."
            )


def unconfirmed_infeasibility(sweep: Sweep) -> Iterator[str]:
    """Before its revision 4, the fast path called small cases infeasible without the plain path."""
    solves = sweep.solves
    by_fast_path = (solves.outcome == "infeasible") & (solves.path_taken == "fast")
    count = int((by_fast_path & (solves.n <= CONFIRMED_UP_TO)).sum())
    if count:
        yield (
            f"An earlier revision of the fast path called {count:,} cases infeasible, and some "
            "may not be. Run again with redo=true before you publish a success rate."
        )


def no_locking_under_lag(ensembles: list[Ensemble]) -> Iterator[str]:
    lagged = [ensemble for ensemble in ensembles if ensemble.inputs["lag"]]
    if any(np.isinf(ensemble.critical_coupling).any() for ensemble in lagged):
        yield (
            "Under a lag, a critical σ of ∞ means that no locked state was found. A narrow "
            "band of σ that locks may have been missed."
        )


def unresolved_transitions(ensembles: list[Ensemble]) -> Iterator[str]:
    """The graphs without a σ₀.₉. What to do depends on who chose their grid of σ.

    Delays can keep r̄ below 0.9 at every σ, so there a grid that never reaches it is no fault.
    """
    on_given_grids: list[str] = []
    on_auto_grids: list[str] = []
    for ensemble in ensembles:
        for member, crossing in enumerate(ensemble.crossings):
            stays_low = ensemble.is_delayed and crossing.high == math.inf
            if math.isnan(crossing.value) and not stays_low:
                found = on_auto_grids if ensemble.on_auto_grid[member].any() else on_given_grids
                found.append(f"graph {ensemble.graphs[member]['graph']}, {_bracket_text(crossing)}")

    if on_given_grids:
        remedy = "Set ensemble.sigma=auto and run again; what is stored is kept."
        yield _unresolved_sentence(on_given_grids, remedy)
    if on_auto_grids:
        remedy = "The search for it ended there; list other values in ensemble.sigma to go on."
        yield _unresolved_sentence(on_auto_grids, remedy)


def _bracket_text(crossing: Crossing) -> str:
    if crossing.high == math.inf:
        return f"above {number(crossing.low)}, if anywhere"
    if crossing.low == 0:
        return f"below {number(crossing.high)}"
    return f"between {number(crossing.low)} and {number(crossing.high)}"


def _unresolved_sentence(graphs: list[str], remedy: str) -> str:
    listed = "; ".join(graphs[:_MAX_EXAMPLES])
    if len(graphs) > _MAX_EXAMPLES:
        listed += f"; and {len(graphs) - _MAX_EXAMPLES:,} more"
    return f"The σ for E[r̄] = 0.9 is not resolved for {listed}. {remedy}"


def short_transients(ensembles: list[Ensemble]) -> Iterator[str]:
    """The graphs whose draws lock at σ₀.₉, but more slowly than the transient allows for."""
    needed_t_end = {}
    for ensemble in ensembles:
        window = ensemble.inputs["t_transient"], ensemble.inputs["t_end"]
        for member, graph in enumerate(ensemble.graphs):
            sigma_90 = ensemble.crossings[member].value
            no_draw_locks = (ensemble.critical_coupling[member] > sigma_90).all()
            damping = ensemble.inputs["damping"]
            # It is NaN if σ₀.₉ or λ₂ is unknown, or if the damping is from a file.
            relaxation_rate = math.nan if isinstance(damping, str) else 1 / damping
            relaxation_rate *= sigma_90 * graph["lambda_2"]
            if no_draw_locks or not relaxation_rate > 0:
                continue
            scales = TimeScales(relaxation_time=1 / relaxation_rate, beat_frequency=0)
            if scales.shortfall(window) > 1:
                needed_t_end[graph["graph"]] = float(scales.ample_t_end())

    if needed_t_end:
        example = next(iter(needed_t_end))
        yield (
            f"At its σ for E[r̄] = 0.9, graph {example} has not settled when the "
            f"averaging starts, so that σ may be too high ({len(needed_t_end):,} such in all). "
            f"Set ensemble.t_end={rounded_time(max(needed_t_end.values())):g}."
        )


def mixed_revisions(sweep: Sweep, designs: Designs, ensembles: list[Ensemble]) -> Iterator[str]:
    best = designs.best
    revisions_by_method = best.groupby("method").revision.nunique()

    mixed = []
    if "revision" in sweep.keys:
        mixed.append("solves, which the tables keep apart")
    if best.mixes_revisions.any() or (revisions_by_method > 1).any():
        mixed.append("graphs")
    if any(len(ensemble.revisions) > 1 for ensemble in ensembles):
        mixed.append("simulations")

    if mixed:
        yield (
            f"The comparisons mix revisions of the code in the {' and the '.join(mixed)}. "
            "Run again with redo=true to compute the older results anew; the old ones stay."
        )


def broken_cyipopt(runs: list[Row]) -> Iterator[str]:
    """Where the latest run could not load cyipopt, and so used another Ipopt."""
    if not runs:
        return
    builds = json.loads(runs[-1]["versions"]).get("ipopt", "")
    for build in builds.splitlines():
        if BROKEN_CYIPOPT in build:
            yield f"The solves used the Ipopt of {clean(build)}."


def mixed_ipopt_builds(sweep: Sweep) -> Iterator[str]:
    solves = sweep.solves
    recorded = solves.ipopt[(solves.backend == "cyipopt") & (solves.ipopt != "")]
    builds = sorted({build.partition(BROKEN_CYIPOPT)[0] for build in recorded.unique()})
    if len(builds) > 1:
        yield (
            f"The solves mix builds of Ipopt ({'; '.join(builds)}), so their CPU times are not "
            "comparable. The store's variable `ipopt` tells them apart."
        )


def crashed_tasks(sweep: Sweep) -> Iterator[str]:
    crashes = sweep.crashes
    counts = [f"{row['kind']} ({row['cause']}): {row['tasks']:,}" for row in rows_of(crashes.data)]
    if counts:
        yield f"{crashes.title}: {'; '.join(counts)}. {crashes.note}"


def empty_store(sweep: Sweep, designs: Designs) -> Iterator[str]:
    if sweep.solves.empty and designs.graphs.empty:
        yield "The store holds no results yet."
