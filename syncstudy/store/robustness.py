"""The table `robustness`: r̄ for each simulated graph, σ and sample, and what follows from it.

Each row is a series, which is pieced together from its blocks (see `series`). All rows share the
axes σ and sample, and hold NaN where they have not run.
"""

import json
from functools import partial

import numpy as np
import xarray as xr

from syncstudy.dynamics.draws import radians_per_hertz
from syncstudy.dynamics.transition import crossing
from syncstudy.store import columns
from syncstudy.store.columns import Columns, Types, Variables
from syncstudy.store.journal import Journal, Json
from syncstudy.store.series import SeriesIndex, SeriesKey, draws_for_coupling, series_of

#: The keys of an ensemble's `draws` that are terms of the equation, each with the value at which it
#: is left out. Inertia and damping may be the digest of a file instead of a number.
DYNAMICS = {"lag": 0.0, "noise": 0.0, "inertia": 0.0, "damping": 1.0, "delay": 0.0}
#: The coordinates that describe each row's ensemble.
_ENSEMBLE_COLUMNS: Types = {
    "t_transient": float,
    "t_end": float,
    "ensemble_seed": int,
    "draws": str,
    **dict.fromkeys(DYNAMICS, float),
    "speed": float,
    "omega_spread": float,
    "time_unit": str,
}
#: The arrays that may come from a user's file, each with the key of `draws` that holds its digest.
FILE_ROLES = {
    "omega": "frequencies",
    "theta0": "phases",
    "node_inertia": "inertia",
    "node_damping": "damping",
}


class _Rows:
    """Reads the table's rows from the journal, each by its index."""

    def __init__(
        self, journal: Journal, index: SeriesIndex, series: list[SeriesKey], directed: np.ndarray
    ) -> None:
        self._journal = journal
        self._index = index
        self._series = series
        self._directed = directed
        blocks = [block for each in series for block in index.blocks(each)]
        self.sigma = np.array(sorted({value for block in blocks for value in block.sigma}), float)
        self.samples = max((block.samples.stop for block in blocks), default=0)

    def runs(self, name: str, row: int) -> np.ndarray:
        """(σ, sample): an array of the blocks, or their "revision". Older blocks may lack it."""
        values = np.full((len(self.sigma), self.samples), np.nan)
        for block in self._index.blocks(self._series[row]):
            sigma_rows = np.searchsorted(self.sigma, block.sigma)
            runs = sigma_rows, slice(block.samples.start, block.samples.stop)
            if name == "revision":
                values[runs] = block.revision
            else:
                values[runs] = self._journal.arrays(block.key, name).get(name, np.nan)
        return values

    def frequency_in_hertz(self, row: int) -> np.ndarray | None:
        """(σ, sample), if the row's unit of time is known."""
        time_unit = self._index.ensembles[self._series[row].ensemble]["draws"].get("time_unit")
        if time_unit is None:
            return None
        return np.asarray(self.runs("mean_frequency", row) / radians_per_hertz(time_unit))

    def locked_fraction(self, row: int) -> np.ndarray:
        """(σ,), over the samples that have run."""
        locked = self.runs("locked", row)
        counts = (~np.isnan(locked)).sum(axis=1)
        return np.where(counts > 0, np.nansum(locked, axis=1) / counts.clip(1), np.nan)

    def critical_coupling(self, row: int) -> np.ndarray:
        """(sample,). These are a series of their own, which several ensembles may share."""
        graph, ensemble = self._series[row]
        draws = draws_for_coupling(self._index.ensembles[ensemble]["draws"], self._directed[row])
        couplings = np.full(self.samples, np.nan)
        for block in self._index.blocks(series_of({"graph": graph, "draws": draws})):
            # The block may hold more samples than were simulated.
            target = couplings[block.samples.start : block.samples.stop]
            target[:] = self._journal.arrays(block.key)["critical_coupling"][: len(target)]
        return couplings

    def from_file(self, name: str, row: int) -> np.ndarray | None:
        """The values from a user's file, as (node,). The blocks that start at sample 0 hold it."""
        for block in self._index.blocks(self._series[row]):
            if block.samples.start == 0:
                arrays = self._journal.arrays(block.key)
                if name in arrays:
                    return arrays[name]
        return None


def robustness_table(journal: Journal, graphs: Columns, index: SeriesIndex) -> xr.Dataset:
    """Its `graph` labels are the indices of the simulated rows of `graphs`."""
    simulated = np.flatnonzero(graphs["ensemble"] != "")
    series = [SeriesKey(graphs["key"][row], graphs["ensemble"][row]) for row in simulated]
    rows = _Rows(journal, index, series, graphs["directed"][simulated])
    count = len(series)
    sizes = {
        "sigma": len(rows.sigma),
        "sample": rows.samples,
        "node": columns.largest(graphs["n"][simulated]),
    }

    def stacked(
        read_row: columns.RowReader, *dimensions: str, dtype: str = "f8"
    ) -> tuple[tuple[str, ...], object]:
        shape = tuple(sizes[dimension] for dimension in dimensions)
        return ("graph", *dimensions), columns.stack(count, shape, dtype, read_row)

    variables: Variables = {
        "r_bar": stacked(partial(rows.runs, "r_bar"), "sigma", "sample"),
        "metastability": stacked(partial(rows.runs, "metastability"), "sigma", "sample"),
        "mean_frequency": stacked(partial(rows.runs, "mean_frequency"), "sigma", "sample"),
        "locked": stacked(partial(rows.runs, "locked"), "sigma", "sample", dtype="f4"),
        "locked_fraction": stacked(rows.locked_fraction, "sigma"),
        "critical_coupling": stacked(rows.critical_coupling, "sample"),
        **_summaries(rows, count),
    }
    if any("time_unit" in inputs["draws"] for inputs in index.ensembles.values()):
        variables["mean_frequency_hz"] = stacked(rows.frequency_in_hertz, "sigma", "sample")
    for name, role in FILE_ROLES.items():
        sources = (inputs["draws"].get(role) for inputs in index.ensembles.values())
        if any(isinstance(source, str) for source in sources):
            variables[name] = stacked(partial(rows.from_file, name), "node")

    descriptions = (_describe(index.ensembles[each.ensemble]) for each in series)
    ensembles = columns.collect(descriptions, _ENSEMBLE_COLUMNS)
    coordinates = {
        "graph": simulated,
        "sigma": rows.sigma,
        "sample": np.arange(rows.samples),
        **columns.variables_of("graph", ensembles, _ENSEMBLE_COLUMNS),
    }
    return xr.Dataset(variables, coordinates)


def _summaries(rows: _Rows, count: int) -> Variables:
    """For each row, σ₀.₉ with the simulated σ on either side of it, and the oldest revision."""
    crossings = []
    revisions = []
    for row in range(count):
        crossings.append(crossing(rows.sigma, rows.runs("r_bar", row)))
        revisions.append(np.nanmin(rows.runs("revision", row)))
    return {
        "sigma_90": ("graph", np.array([each.value for each in crossings], float)),
        "sigma_90_low": ("graph", np.array([each.low for each in crossings], float)),
        "sigma_90_high": ("graph", np.array([each.high for each in crossings], float)),
        "revision": ("graph", np.array(revisions, int)),
    }


def _describe(inputs: Json) -> Json:
    t_transient, t_end = inputs["window"]
    draws = inputs["draws"]
    terms = {name: draws.get(name, default) for name, default in DYNAMICS.items()}
    return {
        "t_transient": t_transient,
        "t_end": t_end,
        "ensemble_seed": draws["seed"],
        "draws": json.dumps(draws, sort_keys=True),
        **{name: None if isinstance(term, str) else term for name, term in terms.items()},
        "speed": draws.get("speed", np.inf),
        "omega_spread": draws.get("omega_spread"),
        "time_unit": draws.get("time_unit"),
    }
