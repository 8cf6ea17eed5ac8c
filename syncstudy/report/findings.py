"""All that is said about one store. The summary, the page and the export share it."""

from functools import cached_property

import xarray as xr

from syncstudy.files.labels import clean
from syncstudy.report.analysis import comparison, outcomes, warnings
from syncstudy.report.analysis.budgets import Curve, budgets_table, find_curves
from syncstudy.report.analysis.critical import critical_table
from syncstudy.report.analysis.degradation import Degradation, degradation_table, find_degradations
from syncstudy.report.analysis.delay_maps import DelayMap, delay_maps_table, find_delay_maps
from syncstudy.report.analysis.designs import Designs, file_digest
from syncstudy.report.analysis.ensembles import Ensemble, gather_ensembles
from syncstudy.report.analysis.frames import read_frame, rows_of
from syncstudy.report.analysis.gains import gains_table, links_table
from syncstudy.report.analysis.improvements import Improvement, find_improvements
from syncstudy.report.analysis.kicks import (
    Trial,
    find_trials,
    node_stability_table,
    stability_table,
    undecided_runs,
)
from syncstudy.report.analysis.outages import outages_table, worst_outages_table
from syncstudy.report.analysis.readings import Readings
from syncstudy.report.analysis.sweep import Sweep
from syncstudy.report.analysis.table import Table


class Findings:
    """The analyses of a store. Each is computed when it is first needed, and only once."""

    def __init__(self, tree: xr.DataTree) -> None:
        self.sweep = Sweep(tree)
        self.designs = Designs(tree)
        self.readings = Readings(tree)
        self.runs = rows_of(read_frame(tree, "runs"))

    @cached_property
    def ensembles(self) -> list[Ensemble]:
        return gather_ensembles(self.designs)

    @cached_property
    def best(self) -> Table:
        return comparison.best_graphs_table(self.designs, self.ensembles, self.sweep)

    @cached_property
    def degradations(self) -> list[Degradation]:
        return find_degradations(self.ensembles)

    @cached_property
    def delay_maps(self) -> list[DelayMap]:
        return find_delay_maps(self.ensembles)

    @cached_property
    def improvements(self) -> list[Improvement]:
        return find_improvements(self.designs, self.ensembles, self.readings)

    @cached_property
    def gains(self) -> Table:
        return gains_table(self.improvements)

    @cached_property
    def budget_curves(self) -> list[Curve]:
        return find_curves(self.designs)

    @cached_property
    def outages(self) -> Table:
        return outages_table(self.designs)

    @cached_property
    def trials(self) -> list[Trial]:
        return find_trials(self.designs)

    @cached_property
    def outcome_tables(self) -> list[Table]:
        """The tables on designs for an outcome, and on kicks. The summary prints them."""
        return [
            outcomes.outcomes_table(self.ensembles),
            outcomes.certificates_table(self.designs),
            outcomes.locking_table(self.designs),
            outcomes.allocations_table(self.designs),
            worst_outages_table(self.outages),
            budgets_table(self.budget_curves),
            stability_table(self.trials),
        ]

    @cached_property
    def tables(self) -> dict[str, Table]:
        """Every table that has rows, by its name."""
        tables = [
            self.best,
            comparison.paired_table(self.ensembles),
            comparison.winners_table(self.ensembles),
            self.gains,
            links_table(self.improvements),
            degradation_table(self.degradations),
            delay_maps_table(self.delay_maps),
            *self.outcome_tables,
            self.sweep.success,
            self.sweep.growth,
            self.sweep.failures,
            self.sweep.crashes,
            self.designs.unusable,
            critical_table(self.designs),
            self.outages,
            node_stability_table(self.trials),
            comparison.robustness_table(self.ensembles),
        ]
        return {table.name: table for table in tables if len(table)}

    def table_files(self) -> dict[str, bytes]:
        """The content of each CSV and LaTeX file, by its path within the output folder."""
        files: dict[str, bytes] = {}
        for table in self.tables.values():
            files |= table.files()
        return files

    def failed_stages(self) -> list[str]:
        """A line for each stage of the latest run in which no task succeeded."""
        if not self.runs:
            return []
        return [clean(line) for line in self.runs[-1]["failures"].splitlines()]

    def warnings(self) -> list[str]:
        """What a reader must know before trusting any number."""
        graphs = self.designs.graphs
        own_graphs = rows_of(graphs[graphs.method == "file"])
        graph_files = {file_digest(graph): graph["name"] for graph in own_graphs}
        return [
            *warnings.unfinished_run(self.runs),
            *warnings.recorded_by_runs(self.runs),
            *warnings.solver_notes(self.sweep),
            *self.readings.warnings(graph_files),
            *warnings.worse_refinements(self.gains),
            *warnings.unconfirmed_infeasibility(self.sweep),
            *warnings.no_locking_under_lag(self.ensembles),
            *warnings.unresolved_transitions(self.ensembles),
            *warnings.short_transients(self.ensembles),
            *undecided_runs(self.trials),
            *warnings.mixed_revisions(self.sweep, self.designs, self.ensembles),
            *warnings.broken_cyipopt(self.runs),
            *warnings.mixed_ipopt_builds(self.sweep),
            *warnings.crashed_tasks(self.sweep),
            *warnings.empty_store(self.sweep, self.designs),
        ]
