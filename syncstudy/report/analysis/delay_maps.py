"""r̄, metastability and the mean frequency of one graph, over the coupling and the delays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from syncstudy.dynamics.draws import radians_per_hertz
from syncstudy.report.analysis.designs import identity_fields, name_in_prose
from syncstudy.report.analysis.ensembles import Ensemble
from syncstudy.report.analysis.formatting import amount, number
from syncstudy.report.analysis.frames import Row, row_at
from syncstudy.report.analysis.series import Series, series_along
from syncstudy.report.analysis.statistics import mean_interval, moments
from syncstudy.report.analysis.table import (
    Table,
    interval_fields,
    plain,
    plain_columns,
    rounded,
    with_interval,
)

_AXES = "speed", "delay"
#: With fewer values of the speed or the delay, curves show more than a map does.
_MIN_VALUES = 3


@dataclass(frozen=True, eq=False)
class DelayMap:
    """One graph along a `series` of speeds or delays. `rows` has one for each value and σ."""

    graph: Row
    series: Series
    rows: pd.DataFrame

    @property
    def time_unit(self) -> str | None:
        """If it is known, frequencies are in hertz."""
        return self.series.ensembles[0].inputs.get("time_unit")

    @property
    def title(self) -> str:
        name = name_in_prose(self.graph)
        return f"{name} with {self.series.others}" if self.series.others else name

    @property
    def sentence(self) -> str:
        rows = self.rows
        sentence = (
            f"For {self.title}, r̄ goes from {number(rows.r_bar.min())} to "
            f"{number(rows.r_bar.max())} over {len(rows):,} pairs of σ and {self.series.axis}."
        )
        peak = row_at(rows.sort_values("metastability", ascending=False, kind="stable"), 0)
        value = amount(peak["value"]).replace("inf", "∞")
        unit = " Hz" if self.time_unit else ""
        return (
            f"{sentence} Metastability, the standard deviation of r over time, is greatest at "
            f"σ = {number(peak['sigma'])} and {self.series.axis} {value}: "
            f"{with_interval('metastability')(peak)}. There r̄ is {number(peak['r_bar'])}, and the "
            f"mean frequency is {number(peak['mean_frequency'])}{unit}."
        )


def find_delay_maps(ensembles: list[Ensemble]) -> list[DelayMap]:
    """The user's own graphs come first."""
    maps = []
    for axis in _AXES:
        for series in series_along(axis, ensembles):
            if len(series.values) >= _MIN_VALUES:
                maps += [_map(series, place) for place in range(len(series.graphs))]
    maps = [each for each in maps if each.rows.sigma.nunique() > 1]
    return sorted(maps, key=lambda each: each.graph["method"] != "file")


def _map(series: Series, place: int) -> DelayMap:
    """At the σ that were simulated for every value."""
    members = [(each, chosen[place]) for each, chosen in series.steps]
    shared = np.all([ensemble.simulated[member] for ensemble, member in members], axis=0)

    lines = []
    for value, (ensemble, member) in zip(series.values, members, strict=True):
        time_unit = ensemble.inputs.get("time_unit")
        frequency = moments(ensemble.mean_frequency[member, shared]).mean
        if time_unit:
            frequency /= radians_per_hertz(time_unit)
        r_bar = ensemble.r_bar[member, shared]
        metastability = ensemble.metastability[member, shared]
        line = {
            **identity_fields(ensemble.graphs[member]),
            "others": series.others,
            "along": series.axis,
            "value": value,
            "sigma": ensemble.sigma[shared],
            **interval_fields("r_bar", mean_interval(r_bar)),
            **interval_fields("metastability", mean_interval(metastability)),
            "mean_frequency": frequency,
            "frequency_unit": "Hz" if time_unit else "radians per unit of time",
            "draws": moments(r_bar).size,
        }
        lines.append(pd.DataFrame(line))
    return DelayMap(series.graphs[place], series, pd.concat(lines, ignore_index=True))


def delay_maps_table(maps: list[DelayMap]) -> Table:
    """The numbers behind the maps."""
    columns = {
        **plain_columns(["graph", "method", "others", "along", "value"]),
        "σ": plain("sigma"),
        "E[r̄] [95%]": with_interval("r_bar"),
        "metastability [95%]": with_interval("metastability"),
        "mean frequency": rounded("mean_frequency"),
        "draws": plain("draws"),
    }
    data = pd.concat([each.rows for each in maps]) if maps else pd.DataFrame()
    note = "Each value is the mean over the draws. Metastability is the standard deviation of r."
    return Table("delay-maps", "Over coupling and delay", note, data, columns)
