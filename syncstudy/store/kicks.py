"""The table `kicks`: what became of each kick, and the basin stability of each node.

A row is a *trial*: one graph, with one setting of its machines and its kicks, at one σ. It is
pieced together from blocks, as a row of `robustness` is.
"""

import json
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from syncstudy.dynamics.fates import NOT_RUN, shares
from syncstudy.store import columns
from syncstudy.store.columns import Types, Variables
from syncstudy.store.journal import Journal, Json, Record, canonical
from syncstudy.store.series import SeriesIndex, series_of

_TRIAL_COLUMNS: Types = {
    "graph": int,
    "draws": str,
    "sigma": float,
    "samples": int,
    "t_end": float,
    "critical_coupling": float,
    "node_labels": str,
}


def kicks_table(
    journal: Journal, records: Iterable[Record], index: SeriesIndex, first_row: dict[str, int]
) -> xr.Dataset:
    """`first_row` gives each graph's index in `graphs`."""
    trials = _trials(journal, records, first_row)
    n = max((trial["n"] for trial in trials), default=0)
    samples = max((trial["samples"] for trial in trials), default=0)

    def outcomes(name: str, row: int) -> np.ndarray:
        """(node, sample)."""
        trial = trials[row]
        values = np.full((n, samples), NOT_RUN, np.int8)
        for block in index.blocks(trial["series"]):
            if trial["sigma"] in block.sigma:
                of_block = journal.arrays(block.key, name)[name][block.sigma.index(trial["sigma"])]
                values[: len(of_block), block.samples.start : block.samples.stop] = of_block
        return values

    table = columns.collect(trials, _TRIAL_COLUMNS)
    variables: Variables = columns.variables_of("trial", table, _TRIAL_COLUMNS)
    for name in ("fate", "survived"):
        by_kick = columns.stack(len(trials), (n, samples), "i1", partial(outcomes, name))
        variables[name] = (("trial", "node", "sample"), by_kick)
    by_node = [
        shares(outcomes("fate", row), outcomes("survived", row)) for row in range(len(trials))
    ]
    for name in by_node[0] if by_node else ():
        variables[name] = (("trial", "node"), np.array([each[name] for each in by_node]))
    return xr.Dataset(variables)


def _trials(journal: Journal, records: Iterable[Record], first_row: dict[str, int]) -> list[Json]:
    """In the order of the table's rows."""
    trials: dict[tuple[int, str, float], dict[str, Any]] = {}
    for record in records:
        inputs = record.inputs
        if inputs["graph"] not in first_row:
            continue
        graph = first_row[inputs["graph"]]
        draws = canonical(inputs["draws"])
        arrays = journal.arrays(record.key)
        for row, sigma in enumerate(inputs["sigma"]):
            new = {"graph": graph, "draws": draws, "sigma": sigma, "samples": 0}
            trial = trials.setdefault((graph, draws, sigma), new)
            trial["series"] = series_of(inputs)
            trial["n"] = arrays["fate"].shape[1]
            trial["samples"] = max(trial["samples"], inputs["samples"][1])
            trial["t_end"] = arrays["t_end"][row]
            if inputs["samples"][0] == 0:
                trial["critical_coupling"] = arrays["critical_coupling"][row]
                trial["node_labels"] = json.dumps(record.values["labels"])
    return [trials[key] for key in sorted(trials)]
