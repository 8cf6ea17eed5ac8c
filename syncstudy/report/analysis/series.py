"""Ensembles that differ in one key alone, and the graphs that all of them have."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass

from syncstudy.report.analysis.ensembles import Ensemble
from syncstudy.report.analysis.frames import Row


@dataclass(frozen=True, eq=False)
class Series:
    """
    Attributes:
        axis: The key that varies.
        values: Its values, rising. Without a speed, signals take no time, so that counts as ∞.
        ensembles: One for each value.
        members: For each ensemble, those of its members that are in all the others too.
    """

    axis: str
    values: list[float]
    ensembles: list[Ensemble]
    members: list[list[int]]

    @property
    def steps(self) -> list[tuple[Ensemble, list[int]]]:
        return list(zip(self.ensembles, self.members, strict=True))

    @property
    def graphs(self) -> list[Row]:
        return [self.ensembles[0].graphs[member] for member in self.members[0]]

    @property
    def others(self) -> str:
        """The text that tells the rest of the setting from the store's other settings."""
        parts = self.ensembles[0].setting.split(", ")
        return ", ".join(part for part in parts if not part.startswith(f"{self.axis}="))


def series_along(axis: str, ensembles: list[Ensemble]) -> Iterator[Series]:
    """Those with at least two values and one graph. Values from a file have no place in them."""
    ensembles = [each for each in ensembles if not isinstance(each.inputs.get(axis), str)]

    def value_of(ensemble: Ensemble) -> float:
        return float(ensemble.inputs.get(axis, math.inf if axis == "speed" else 0))

    for group in _groups(axis, ensembles):
        group.sort(key=value_of)
        shared = set.intersection(*({graph["key"] for graph in each.graphs} for each in group))
        if len(group) > 1 and shared:
            members = [_members_with_keys(ensemble, shared) for ensemble in group]
            yield Series(axis, list(map(value_of, group)), group, members)


def _groups(axis: str, ensembles: list[Ensemble]) -> Iterator[list[Ensemble]]:
    varying = {axis: None, "lengths": None} if axis == "speed" else {axis: None}
    groups: dict[tuple[int, str], list[Ensemble]] = {}
    for ensemble in ensembles:
        other_inputs = json.dumps(ensemble.inputs | varying, sort_keys=True)
        groups.setdefault((ensemble.n, other_inputs), []).append(ensemble)

    for group in groups.values():
        if axis != "speed":
            yield group
            continue
        # An ensemble without a speed has no lengths, and so goes with each set of them.
        digests = [each.inputs.get("lengths") for each in group]
        for digest in filter(None, dict.fromkeys(digests)):
            yield [each for each in group if each.inputs.get("lengths", digest) == digest]


def _members_with_keys(ensemble: Ensemble, keys: set[str]) -> list[int]:
    return [member for member, graph in enumerate(ensemble.graphs) if graph["key"] in keys]
