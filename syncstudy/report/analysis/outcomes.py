"""Tables on graphs that were designed for an outcome: a low σ_c, a high λ₂ or a high locked r."""

import json
from functools import partial

import numpy as np
import pandas as pd

from syncstudy.report.analysis.designs import (
    Designs,
    bound_of,
    identity_fields,
    index_or_none,
    objective_of,
    settings_of,
)
from syncstudy.report.analysis.ensembles import Ensemble
from syncstudy.report.analysis.formatting import BLANK, number
from syncstudy.report.analysis.frames import Row, read_optional_rows, rows_of
from syncstudy.report.analysis.statistics import median_interval
from syncstudy.report.analysis.table import Table, plain, plain_columns, rounded
from syncstudy.stages.basin import MARGINS

#: The objectives that can have a bound.
_BOUNDED_OBJECTIVES = "critical_coupling", "algebraic_connectivity"


def certificates_table(designs: Designs) -> Table:
    """The best graphs for σ_c or λ₂ that have a bound, with their distance from it."""
    rows = [row for row in _outcome_rows(designs) if not np.isnan(row["bound"])]
    columns = {
        **plain_columns(["n", "edges", "method", "graph", "measure"]),
        "value": rounded("score", 4),
        "bound": rounded("bound", 4),
        "gap": lambda row: BLANK if np.isnan(row["gap"]) else f"{row['gap']:.2%}",
    }
    title = "Distance from the best possible"
    note = (
        "No graph within the same constraints and budget has a σ_c below its bound, or a λ₂ above "
        "its bound. The gap is a share of the bound."
    )
    return Table("certificates", title, note, pd.DataFrame(rows), columns)


def locking_table(designs: Designs) -> Table:
    """The best graphs for σ_c that were run from random phases."""
    rows = [row for row in _outcome_rows(designs) if not np.isnan(row[f"locked_at_{MARGINS[0]}"])]
    columns = plain_columns(["n", "edges", "method", "graph"])
    for margin in MARGINS:
        columns[f"locks at {margin} σ_c"] = partial(_locked_runs_text, margin)
    note = (
        "The runs that lock just above the critical σ, at the frequencies that the graph was "
        "designed for, from phases uniform on the whole circle."
    )
    return Table("locking", "Locking from random phases", note, pd.DataFrame(rows), columns)


def _outcome_rows(designs: Designs) -> list[Row]:
    """A row for each best graph that was designed for σ_c or λ₂."""
    basins = read_optional_rows(designs.tree, "basins")
    best = designs.best
    rows = []
    for graph in rows_of(best[best.objective.isin(_BOUNDED_OBJECTIVES)]):
        first_row = designs.first_row[graph["key"]]
        own_basins = [basin for basin in basins if basin["graph"] == first_row]
        rows.append(identity_fields(graph) | _bound_fields(graph) | _locking_fields(own_basins))
    return rows


def _bound_fields(graph: Row) -> Row:
    measure = objective_of(graph).title
    if "omega_spread" in settings_of(graph):
        measure = f"median {measure}"
    score = graph["score"]
    bound = bound_of(graph)
    gap = abs(score / bound - 1) if bound else np.nan
    return {"measure": measure, "score": score, "bound": bound, "gap": gap}


def _locking_fields(basins: list[Row]) -> Row:
    """From a graph's rows of `basins`. At each margin, the one with the most runs counts."""
    by_margin = {basin["margin"]: basin for basin in sorted(basins, key=lambda row: row["runs"])}
    fields = {}
    for margin in MARGINS:
        basin = by_margin.get(margin, {"locked": np.nan, "runs": 0})
        fields[f"locked_at_{margin}"] = basin["locked"]
        fields[f"runs_at_{margin}"] = basin["runs"]
        fields[f"undecided_at_{margin}"] = max(basin.get("undecided", 0), 0)
    return fields


def _locked_runs_text(margin: float, row: Row) -> str:
    share = row[f"locked_at_{margin}"]
    runs = row[f"runs_at_{margin}"]
    undecided = row[f"undecided_at_{margin}"]
    if np.isnan(share):
        return BLANK
    return f"{share * runs:.0f} of {runs}" + (f", {undecided} undecided" if undecided else "")


def outcomes_table(ensembles: list[Ensemble]) -> Table:
    """A row for each best graph, and a column with its median σ_c for each setting.

    It covers the sizes that were simulated at or around the frequencies of the design, and under
    some other setting as well.
    """
    sizes = {ensemble.n for ensemble in ensembles if "omega_spread" in ensemble.inputs}
    rows: dict[str, Row] = {}
    columns = plain_columns(["n", "edges", "method"])
    for ensemble in ensembles:
        has_couplings = not np.isnan(ensemble.critical_coupling).all()
        if not (ensemble.n in sizes and ensemble.setting and has_couplings):
            continue
        columns[ensemble.setting] = rounded(ensemble.setting)
        for graph, couplings in zip(
            ensemble.graphs, ensemble.common_critical_coupling, strict=True
        ):
            identity = {"n": graph["n"], "edges": graph["edges"], "method": graph["label"]}
            row = rows.setdefault(graph["key"], identity)
            row[ensemble.setting] = median_interval(couplings).value

    note = "Lower is better. The table of best graphs has the intervals."
    data = pd.DataFrame(rows.values())
    return Table("outcomes", "Median critical σ under each setting", note, data, columns)


def allocations_table(designs: Designs) -> Table:
    """A row for each graph whose weights were allocated under a budget."""
    allocated = designs.graphs[designs.graphs.method == "allocated"]
    data = pd.DataFrame([_allocation_row(graph) for graph in rows_of(allocated)])
    if len(data):
        data = data.sort_values(["n", "settings", "seed", "budget"])

    columns = {
        **plain_columns(["n", "seed", "budget", "graph"]),
        "locked r": lambda row: "nothing locks" if row["message"] else number(row["r"], 4),
        "edges": plain("edges"),
    }
    note = (
        "The r of the stable locked state at σ = 1, for the frequencies that it was designed for."
    )
    return Table("allocations", "Weights under a budget", note, data, columns)


def _allocation_row(graph: Row) -> Row:
    settings = settings_of(graph)
    budget = settings.pop("budget")
    return {
        "n": graph["n"],
        "seed": index_or_none(graph["seed"]),
        "budget": budget,
        "r": graph["score"],
        "edges": graph["edges"],
        "graph": graph["graph"],
        "message": graph["message"],
        "settings": json.dumps(settings, sort_keys=True),
    }
