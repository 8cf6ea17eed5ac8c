"""All that is said about one store, shared by the summary, the page and the export."""

from functools import cached_property

import xarray as xr

from syncstudy.report import comparison
from syncstudy.report.critical import critical
from syncstudy.report.designs import Designs
from syncstudy.report.ensembles import Ensemble, gather
from syncstudy.report.frames import frame, rows_of
from syncstudy.report.sweep import Sweep
from syncstudy.report.table import Table


class Findings:
    def __init__(self, tree: xr.DataTree) -> None:
        self.sweep, self.designs = Sweep(tree), Designs(tree)
        self.runs = rows_of(frame(tree, "runs"))

    @cached_property
    def ensembles(self) -> list[Ensemble]:
        return gather(self.designs)

    @cached_property
    def best(self) -> Table:
        return comparison.best_graphs(self.designs, self.ensembles, self.sweep)

    @cached_property
    def tables(self) -> dict[str, Table]:
        """Those that have rows."""
        sweep, ensembles = self.sweep, self.ensembles
        tables = [self.best, comparison.paired(ensembles), comparison.winners(ensembles)]
        tables += [sweep.success, sweep.growth, sweep.failures, sweep.crashes]
        tables += [self.designs.unusable, critical(self.designs), comparison.curves(ensembles)]
        return {table.name: table for table in tables if len(table)}

    def table_files(self) -> dict[str, bytes]:
        return {k: v for table in self.tables.values() for k, v in table.files().items()}

    def cautions(self) -> list[str]:
        """What a reader must know before trusting any number."""
        lines = []
        if self.runs and self.runs[-1]["state"] != "finished":
            lines.append("The latest run has not finished. Only what it has saved is counted.")
        if len(crashes := self.sweep.crashes):
            counts = (f"{r['kind']} ({r['cause']}): {r['tasks']:,}" for r in rows_of(crashes.data))
            lines.append(f"{crashes.title}: {'; '.join(counts)}. {crashes.note}")
        if self.sweep.solves.empty and self.designs.graphs.empty:
            lines.append("The store holds no results yet.")
        return lines
