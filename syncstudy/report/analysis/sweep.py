"""The solves of a store: which keys were swept, and success and CPU time along them."""

import json
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from syncstudy.intervals import wilson_interval
from syncstudy.report.analysis.formatting import number, percent
from syncstudy.report.analysis.frames import (
    Row,
    assignments,
    differing_settings,
    grouped,
    read_frame,
    row_at,
    without_repeats,
)
from syncstudy.report.analysis.statistics import fit_power_law
from syncstudy.report.analysis.table import (
    Table,
    interval_fields,
    plain,
    plain_columns,
    rounded,
    with_interval,
)
from syncstudy.stages.solve import revision_for
from syncstudy.store.solves import CASE_AXES

#: The inputs of a solve that have a column of their own, without the seed.
_INPUT_KEYS = [name for name in CASE_AXES if name not in ("settings", "seed")]
#: The share by which ode_spread may pass ε. A solve that sits on the bound does not exceed it.
_ODE_SPREAD_MARGIN = 1e-3


class Sweep:
    """The solves of a store, and the inputs in which they differ.

    A setting is one combination of values of `keys`. Its cases differ only in their seeds.

    Attributes:
        solves: A row for each solve that has an outcome.
        errors: A row for each task, of any kind, that crashed.
        cases: The rows of `solves`, and then the solves that crashed. It has a column for each
            of `keys`.
        keys: Every input that differs between cases, except the seed.
        axes: The fewest keys that tell the settings apart. Each maps to the keys that it decides,
            itself among them. If c3 was always twice c2, for example, "c2" maps to both.
    """

    def __init__(self, tree: xr.DataTree) -> None:
        self.solves = read_frame(tree, "solves")
        self.errors = read_frame(tree, "errors")

        cases = _with_crashed_solves(self.solves, self.errors)
        # ε is an input only where no tolerance decides it.
        cases["epsilon"] = cases.epsilon.where(cases.tolerance.isna())
        settings = differing_settings(cases.settings)
        self.cases = pd.concat([cases, settings], axis=1)

        inputs = [*_INPUT_KEYS, *settings.columns]
        if _any_outdated(self.solves):
            inputs.append("revision")
        self.keys = [key for key in inputs if self._count_combinations([key]) > 1]
        self.axes = {axis: self._keys_decided_by(axis) for axis in self._independent_keys()}

    def _count_combinations(self, keys: list[str]) -> int:
        """How many different combinations of values the cases have in these keys."""
        if not keys:
            return 1
        repeated = self.cases[without_repeats(keys)].duplicated()
        return int((~repeated).sum())

    def _independent_keys(self) -> list[str]:
        """Going from the last key to the first, drop each that the remaining ones make needless."""
        settings = self._count_combinations(self.keys)
        independent = list(self.keys)
        for key in reversed(self.keys):
            others = [other for other in independent if other != key]
            if self._count_combinations(others) == settings:
                independent = others
        return independent

    def _keys_decided_by(self, axis: str) -> list[str]:
        values = self._count_combinations([axis])
        return [key for key in self.keys if self._count_combinations([axis, key]) == values]

    def describe(self, case: int) -> str:
        """The setting of a case, such as "m=10, scheme=trapezoid"."""
        return assignments(row_at(self.cases, case), self.keys)

    def statistics_by(self, keys: list[str]) -> pd.DataFrame:
        """Counts, rates and CPU times for each combination of `keys`, whatever else differs."""
        keys = without_repeats(keys)
        cases = self.cases
        success = cases.success.astype(bool)
        crashed = cases.crashed.astype(bool)
        values = cases[keys].assign(
            ended=~crashed,
            success=success,
            crashed=crashed,
            time_of_success=cases.cpu_time.where(success),
            time_of_failure=cases.cpu_time.where(~success),
            fell_back=cases.path_taken == "fallback",
        )

        one_group = np.zeros(len(values))
        table = values.groupby(keys or one_group, dropna=False).agg(
            cases=("ended", "sum"),
            successes=("success", "sum"),
            cpu_min=("time_of_success", "min"),
            cpu_mean=("time_of_success", "mean"),
            cpu_max=("time_of_success", "max"),
            cpu_mean_of_failures=("time_of_failure", "mean"),
            fell_back=("fell_back", "sum"),
            crashed=("crashed", "sum"),
        )
        table = table.reset_index(drop=not keys)
        rate = wilson_interval(table.successes, table.cases)
        return table.assign(**interval_fields("rate", rate))

    @cached_property
    def success(self) -> Table:
        """The paper's Table 1, with a row for each setting."""
        keys = ["n", *self.keys]
        data = self.statistics_by(keys)
        columns = {
            **plain_columns(keys),
            "successes": lambda row: f"{row['successes']} of {row['cases']}",
            "rate [95% Wilson]": with_interval("rate", percent),
            "CPU min": rounded("cpu_min"),
            "mean": rounded("cpu_mean"),
            "max": rounded("cpu_max"),
        }
        note = "CPU times are in seconds, over the successful solves only."
        if data.fell_back.any():
            columns["fell back"] = plain("fell_back")
            note += " Solves that fell back from the fast path to the plain one are included."
        if data.crashed.any():
            columns["crashed"] = plain("crashed")
            note += " Crashed tasks count neither as cases nor as failures."
        return Table("success", "Success rate and CPU time", note, data, columns)

    @cached_property
    def keys_apart_from_size(self) -> list[str]:
        """The keys that do not change together with N. There are none unless N is an axis."""
        if "n" not in self.axes:
            return []
        return [key for key in self.keys if key not in self.axes["n"]]

    @cached_property
    def growth(self) -> Table:
        """A power law of CPU time in N, for each setting in which at least two sizes succeeded."""
        columns = {
            **plain_columns(self.keys_apart_from_size),
            "N": lambda row: f"{row['n_min']}–{row['n_max']}",
            "solves": plain("solves"),
            "a (s)": rounded("factor"),
            "b [95%]": with_interval("exponent"),
        }
        note = "CPU time = a·N^b, by least squares on the logarithms of the successful solves."
        following_size = [key for key in self.axes.get("n", []) if key != "n"]
        if following_size:
            note += f" Changing with N, and so part of the fit: {', '.join(following_size)}."
        data = pd.DataFrame(self._growth_rows() if "n" in self.axes else [])
        return Table("growth", "Growth of CPU time with N", note, data, columns)

    def _growth_rows(self) -> list[Row]:
        cases = self.cases
        keys = self.keys_apart_from_size
        has_time = cases.success.astype(bool) & (cases.cpu_time > 0)
        timed = cases.loc[has_time, ["n", "cpu_time", *keys]]

        rows = []
        for setting, solves in grouped(timed, keys):
            if solves.n.nunique() < 2:
                continue
            fit = fit_power_law(solves.n.to_numpy(float), solves.cpu_time.to_numpy())
            row = {
                **setting,
                "n_min": solves.n.min(),
                "n_max": solves.n.max(),
                "solves": len(solves),
                "factor": fit.factor,
                **interval_fields("exponent", fit.exponent),
            }
            rows.append(row)
        return rows

    @cached_property
    def failures(self) -> Table:
        """A row for each cause and setting, for the solves that ended without a solution."""
        cases = self.cases
        keys = ["outcome", *self.keys, "status"]
        failed = ~cases.success.astype(bool) & ~cases.crashed.astype(bool)
        counts = cases.loc[failed, keys].groupby(keys, dropna=False).size()
        columns = {
            "cause": plain("outcome"),
            **plain_columns([*self.keys, "solves"]),
            # A status has the form "cause: what to try".
            "what to try": lambda row: row["status"].split(": ", 1)[-1],
        }
        note = "The solver ended without a solution. These count against the success rate."
        data = counts.reset_index(name="solves")
        return Table("failures", "Failures by cause", note, data, columns)

    @cached_property
    def crashes(self) -> Table:
        """A row for each kind of task and each cause of a crash."""
        groups = self.errors.groupby(["kind", "cause"])
        data = groups.agg(tasks=("key", "size"), example=("message", "first")).reset_index()
        note = "They are in no rate, time or mean. Run again with retry=true to repeat them."
        return Table(
            "crashes", "Tasks that did not finish", note, data, plain_columns(data.columns)
        )

    def failure_sentence(self) -> str:
        """The number of failures by cause, or nothing if there are none."""
        causes = self.failures.data.groupby("outcome").solves.sum()
        counts = ", ".join(f"{cause} {count:,}" for cause, count in causes.items())
        return f"Failures over all settings: {counts}." if counts else ""

    @cached_property
    def ode_spread_ratios(self) -> pd.Series:
        """ode_spread / ε of each successful solve. Above 1, the true ODE misses the bound."""
        return (self.solves.ode_spread / self.solves.epsilon)[self.solves.success]

    def ode_spread_sentence(self) -> str:
        """It is empty if every successful solve is known to meet its bound under the true ODE."""
        ratios = self.ode_spread_ratios
        exceeding = int((ratios > 1 + _ODE_SPREAD_MARGIN).sum())
        unknown = int(ratios.isna().sum())

        sentences = []
        if exceeding:
            sentences.append(
                f"Under the true ODE, ode_spread exceeds ε in {exceeding:,} of {len(ratios):,} "
                f"successful solves, by a factor of up to {number(ratios.max(), 4)}: the bound "
                "holds on the time grid only."
            )
        if unknown:
            sentences.append(f"ode_spread is unknown for {unknown:,} of the successful solves.")
        return " ".join(sentences)


def _with_crashed_solves(solves: pd.DataFrame, errors: pd.DataFrame) -> pd.DataFrame:
    """`solves`, followed by a row for each solve in `errors`. The column `crashed` says which."""
    ended = solves.assign(crashed=False)
    crashed_inputs = errors.inputs[errors.kind == "solve"]
    if crashed_inputs.empty:
        return ended

    latest_revision = max(solves.revision, default=1)
    rows = [_crashed_row(json.loads(text), latest_revision) for text in crashed_inputs]
    crashed = pd.DataFrame(rows, columns=ended.columns)
    # An empty frame is left out, since it must have no say in the types of the columns.
    frames = [crashed] if ended.empty else [ended, crashed]
    return pd.concat(frames, ignore_index=True).infer_objects()


def _crashed_row(inputs: Row, revision: int) -> Row:
    return {
        **{key: np.nan if inputs.get(key) is None else inputs[key] for key in _INPUT_KEYS},
        "settings": json.dumps(inputs.get("settings", {}), sort_keys=True),
        "crashed": True,
        "success": False,
        "revision": revision,
    }


def _any_outdated(solves: pd.DataFrame) -> bool:
    """Whether the present code would give any solve a later revision than it has.

    If not, revisions differ only because the inputs do, and they need no column of their own.
    """
    kinds = solves[["revision", "path", "horizon", "settings"]].drop_duplicates().to_numpy()
    return any(
        revision < revision_for(path, horizon, json.loads(settings))
        for revision, path, horizon, settings in kinds
    )
