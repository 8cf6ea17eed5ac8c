"""The basin stability of the best graphs, and of a user's network beside its refinements."""

import json
import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from syncstudy.dynamics.fates import LOST, NOT_RUN, RETURNED, UNDECIDED, share_returned, shares
from syncstudy.intervals import Estimate
from syncstudy.report.analysis.designs import Designs, identity_fields, name_in_prose, node_labels
from syncstudy.report.analysis.formatting import BLANK, as_typed, listing, number, percent
from syncstudy.report.analysis.frames import (
    Row,
    assignments,
    differing_settings,
    file_names,
    read_optional_rows,
    rows_of,
)
from syncstudy.report.analysis.statistics import mean_interval
from syncstudy.report.analysis.table import Table, plain, plain_columns, rounded, with_interval

#: A sentence, a table and a drawing name so many of a graph's weakest nodes.
_NAMED_NODES = 3


@dataclass(frozen=True, eq=False)
class Trial:
    """One graph's kicks under one setting, at one σ.

    Attributes:
        graph: Its row of `graphs`.
        row: Its row of `kicks`.
        setting: The text that tells its setting from the store's others; empty if there are none.
        fates, survived: (node, sample), as in the store.
    """

    graph: Row
    row: Row
    setting: str
    labels: Sequence[Hashable]
    fates: np.ndarray
    survived: np.ndarray

    @property
    def name(self) -> str:
        return name_in_prose(self.graph)

    @property
    def conditions(self) -> tuple[int, str, float]:
        """Equal for trials that have the same kicks."""
        return self.graph["n"], self.row["draws"], self.row["sigma"]

    @property
    def conditions_text(self) -> str:
        with_setting = f" with {self.setting}" if self.setting else ""
        return f"σ = {as_typed(self.row['sigma'])}{with_setting}"

    @cached_property
    def kicks(self) -> int:
        """How many were made. There are none without a locked state."""
        return int((self.fates != NOT_RUN).sum())

    @cached_property
    def share_returned(self) -> float:
        return float(share_returned(self.fates.ravel()).value)

    @cached_property
    def by_node(self) -> dict[str, np.ndarray]:
        return shares(self.fates, self.survived)

    @cached_property
    def weakest(self) -> list[int]:
        """The nodes of least basin stability, of those that some kick knocked out."""
        stability = self.by_node["basin_stability"]
        weakest_first = np.argsort(stability, kind="stable")[:_NAMED_NODES].tolist()
        return [node for node in weakest_first if stability[node] < 1]

    @property
    def weakest_texts(self) -> list[str]:
        stability = self.by_node["basin_stability"]
        return [f"{self.labels[node]} ({percent(stability[node])})" for node in self.weakest]


def find_trials(designs: Designs) -> list[Trial]:
    """By their conditions. The user's own network comes first, and then its refinements."""
    rows = read_optional_rows(designs.tree, "kicks")
    if not rows:
        return []
    table = designs.tree["kicks"].to_dataset()
    differing = differing_settings(row["draws"] for row in rows).replace(file_names(designs.tree))
    settings = [assignments(each, differing.columns) for each in rows_of(differing)]

    trials = []
    for graph in rows_of(designs.best):
        for place, row in enumerate(rows):
            if row["graph"] == designs.first_row[graph["key"]]:
                kicks = table.isel(trial=place, node=slice(graph["n"]))
                labels = node_labels(table, place) or designs.network(graph["graph"]).labels
                setting = settings[place] if settings else ""
                trials.append(
                    Trial(graph, row, setting, labels, kicks.fate.values, kicks.survived.values)
                )

    def order(trial: Trial) -> tuple[object, ...]:
        return trial.conditions, trial.graph["method"] != "file", trial.graph["start"] != "file"

    return sorted(trials, key=order)


def gain(before: Trial, after: Trial) -> Estimate:
    """The change in the share that returns, on the kicks that both have had.

    Its interval is that of the differences kick by kick. The lower end counts each undecided run
    against the change, and the upper end for it.
    """
    shared = (before.fates != NOT_RUN) & (after.fates != NOT_RUN)
    old = before.fates[shared]
    new = after.fates[shared]
    worst = _interval_of((new == RETURNED).astype(float) - (old != LOST))
    best = _interval_of((new != LOST).astype(float) - (old == RETURNED))
    return Estimate(share_returned(new).value - share_returned(old).value, worst.low, best.high)


def _interval_of(differences: np.ndarray) -> Estimate:
    """If all differences agree, the interval is that one value."""
    mean, low, high = mean_interval(differences)
    return Estimate(mean, np.fmin(low, mean), np.fmax(high, mean))


def refinements(trials: list[Trial]) -> Iterator[tuple[Trial, Trial]]:
    """Pairs of a user's network and a refinement of it, under the same conditions."""
    for own in trials:
        for other in trials:
            is_from_own = (
                other.graph["start"] == "file" and other.graph["parent"] == own.row["graph"]
            )
            if is_from_own and other.conditions == own.conditions:
                yield own, other


def kick_sentences(trials: list[Trial]) -> list[str]:
    """A paragraph for each trial of a user's own network."""
    paragraphs = []
    pairs = list(refinements(trials))
    for trial in trials:
        if trial.graph["method"] == "file":
            comparisons = [_comparison(own, other) for own, other in pairs if own is trial]
            paragraphs.append(" ".join([_description(trial), *comparisons]))
    return paragraphs


def _description(trial: Trial) -> str:
    if not trial.kicks:
        return f"At {trial.conditions_text}, {_no_locked_state(trial)}."
    return (
        f"At {trial.conditions_text}, {trial.name} locks again after {_returned(trial)} kicks to "
        f"single nodes. {_weakest_sentence(trial)}"
    )


def _no_locked_state(trial: Trial) -> str:
    critical = number(trial.row["critical_coupling"])
    return f"{trial.name} has no locked state to kick, as its σ_c is {critical}"


def _returned(trial: Trial) -> str:
    """Such as "91.0% of 500 decided"."""
    undecided = int((trial.fates == UNDECIDED).sum())
    decided = f"{trial.kicks - undecided:,}{' decided' if undecided else ''}"
    return f"{percent(trial.share_returned)} of {decided}"


def _weakest_sentence(trial: Trial) -> str:
    weakest = trial.weakest_texts
    if not weakest:
        return "No kick was seen to knock it out."
    return f"Its weakest {'nodes are' if len(weakest) > 1 else 'node is'} {listing(weakest)}."


def _comparison(own: Trial, refined: Trial) -> str:
    if not refined.kicks:
        return f"There, {_no_locked_state(refined)}."
    if not own.kicks:
        return (
            f"But {refined.name} has one, and locks again after {_returned(refined)} kicks. "
            f"{_weakest_sentence(refined)}"
        )
    change, low, high = (100 * float(each) for each in gain(own, refined))
    if low == high == 0:
        return f"In {refined.name}, each of the same kicks has the same fate."
    verdict = "is not clearly harder or easier"
    if low > 0:
        verdict = "is harder"
    if high < 0:
        verdict = "is easier"
    difference = "" if math.isnan(change) else f"{change:+.1f} points, with "
    return (
        f"On the same kicks, {refined.name} {verdict} to knock out: it locks again after "
        f"{_returned(refined)} ({difference}a 95% interval from {low:+.1f} to {high:+.1f}). "
        f"{_weakest_sentence(refined)}"
    )


def stability_table(trials: list[Trial]) -> Table:
    """A row for each trial, over all of its nodes."""
    rows = []
    for trial in trials:
        pooled = shares(trial.fates.ravel(), trial.survived.ravel())
        rows.append(
            {
                **_trial_fields(trial),
                "critical_coupling": trial.row["critical_coupling"],
                "t_end": trial.row["t_end"],
                "kicks": trial.kicks,
                **{name: value.item() for name, value in pooled.items()},
                "weakest": ", ".join(trial.weakest_texts),
            }
        )
    columns = {
        **plain_columns(["n", "edges", "method", "graph"]),
        "setting": lambda row: row["setting"] or BLANK,
        "σ": plain("sigma"),
        "σ_c": rounded("critical_coupling"),
        "kicks": lambda row: f"{row['kicks']:,}" if row["kicks"] else "no locked state",
        "basin stability [95%]": with_interval("basin_stability"),
        "undecided": lambda row: f"{row['undecided']:,}" if row["undecided"] else BLANK,
        "survivability [95%]": with_interval("survivability"),
        "weakest nodes": lambda row: row["weakest"] or BLANK,
    }
    note = (
        "Over the kicks to all nodes, with no lag, delay or noise. Graphs of one size get the same "
        "kicks. The basin stability is of the decided runs, and its interval allows for either "
        "fate of the others. With few kicks to each node, chance helps to pick the weakest."
    )
    return Table("stability", "Kicks to single nodes", note, pd.DataFrame(rows), columns)


def node_stability_table(trials: list[Trial]) -> Table:
    """A row for each trial and node."""
    parts = [
        pd.DataFrame({**_trial_fields(each), "node": list(map(str, each.labels)), **each.by_node})
        for each in trials
        if each.kicks
    ]
    columns = {
        **plain_columns(["graph", "method", "setting"]),
        "σ": plain("sigma"),
        "node": plain("node"),
        "basin stability [95%]": with_interval("basin_stability"),
        "undecided": plain("undecided"),
        "survivability [95%]": with_interval("survivability"),
    }
    note = "The intervals are Wilson's."
    data = pd.concat(parts) if parts else pd.DataFrame()
    return Table("node-stability", "Basin stability of each node", note, data, columns)


def _trial_fields(trial: Trial) -> Row:
    return {**identity_fields(trial.graph), "setting": trial.setting, "sigma": trial.row["sigma"]}


def kick_text(trial: Trial) -> str:
    """What the kicks were, for a caption."""
    draws = json.loads(trial.row["draws"])
    text = f"up to {draws['phase_kick']:.3g} rad in phase"
    if draws["frequency_kick"]:
        text += f" and, at nodes with inertia, {draws['frequency_kick']:.3g} in dθ/dt"
    return text


def undecided_runs(trials: list[Trial]) -> Iterator[str]:
    """A warning, if there are any."""
    affected = [trial for trial in trials if (trial.fates == UNDECIDED).any()]
    if affected:
        count = sum(int((trial.fates == UNDECIDED).sum()) for trial in affected)
        t_end = max(trial.row["t_end"] for trial in affected)
        yield (
            f"{count:,} of {sum(trial.kicks for trial in trials):,} kicked runs had neither "
            f"returned nor kept slipping at their end. The intervals allow for either fate. To "
            f"decide more of them, set basin.t_end above {t_end:.3g}."
        )
