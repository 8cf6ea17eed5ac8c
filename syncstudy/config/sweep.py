"""The keys of the sweep, and the cases that they make."""

import itertools
import math
from collections.abc import Iterator
from typing import Annotated, Literal, Self, TypedDict, cast

from pydantic import BeforeValidator, Field, model_validator

from syncstudy.config.values import (
    Axis,
    Count,
    Explained,
    NonNegative,
    Positive,
    Range,
    Section,
    Whole,
    key,
)
from syncstudy.graphs.network import MAX_NODES
from syncstudy.relaxation.problem import MAX_STEPS

MAX_CASES = 2_000_000
#: The one key outside the sweep that can vary together with keys of it.
EDGES = "graphs.edges"


def _groups_of_keys(value: object) -> object:
    """Take [c2, c3] for [[c2, c3]], and bring each key to its one spelling."""
    is_one_group = isinstance(value, list) and value and all(isinstance(x, str) for x in value)
    groups = [value] if is_one_group else value
    if isinstance(groups, list) and all(isinstance(group, list) for group in groups):
        return [[_SPELLINGS.get(str(name), name) for name in group] for group in groups]
    return groups


class Case(TypedDict):
    """One value of each key of the sweep."""

    n: int
    model: str
    scheme: str
    m: int
    penalty: str
    c1: float
    c2: float
    c3: float
    tolerance: float | None
    epsilon: float | None
    horizon: float
    sigma: float | str | None
    backend: str
    path: str
    seed: int


class Sweep(Section):
    n: Range[Annotated[Whole, Field(ge=2, le=MAX_NODES)]] = key(
        "a number of nodes", f"a whole number from 2 to {MAX_NODES:,}", "20"
    )
    model: Axis[Literal["relaxation", "binary"]] = key("a model", "relaxation or binary", "binary")
    scheme: Axis[Literal["trapezoid", "implicit_euler"]] = key(
        "a scheme", "trapezoid or implicit_euler", "trapezoid"
    )
    m: Axis[Annotated[Count, Field(le=MAX_STEPS)]] = key(
        "a number of time steps", f"a whole number from 1 to {MAX_STEPS:,}", "10"
    )
    penalty: Axis[Literal["ratio", "difference", "none"]] = key(
        "a penalty", "ratio, difference or none", "ratio"
    )
    c1: Axis[Positive] = key("a cost of weight", "a number above 0", "1")
    c2: Axis[NonNegative] = key("a penalty's weight", "a number from 0", "100")
    c3: Axis[NonNegative] = key("a penalty's weight", "a number from 0", "100")
    tolerance: Axis[Positive] = key("a phase difference", "radians above 0", "0.02")
    epsilon: Axis[Positive | None] = key("a synchrony bound", "null or a number above 0", "0.15")
    horizon: Axis[Positive] = key("a time", "a number above 0", "20")
    sigma: Axis[Positive | Literal["free"]] = key("a coupling", "free or a number above 0", "3")
    backend: Axis[Literal["cyipopt", "pyomo"]] = key("a backend", "cyipopt or pyomo", "pyomo")
    path: Axis[Literal["fast", "plain"]] = key("a solver path", "fast or plain", "plain")
    seed: Axis[Whole] = key("a seed", "a whole number from 0, a list or a range", "range(30)")
    together: Annotated[list[list[str]], BeforeValidator(_groups_of_keys)] = key(
        "a list of groups of keys", "names of sweep keys, or graphs.edges", "[[c2,c3]]"
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        named = [name for group in self.together for name in group]
        has_repeats = len(set(named)) < len(named)
        has_unknown = not set(named) <= {*AXES, EDGES}
        has_empty_group = not all(self._groups())
        if has_repeats or has_unknown or has_empty_group:
            raise Explained(f"sweep.together: name each key once, from {', '.join(AXES)}, {EDGES}")
        for group in self._groups():
            lengths = {len(getattr(self, name)) for name in group}
            if len(lengths) > 1:
                raise Explained(
                    f"sweep.together: {' and '.join(group)} have {sorted(lengths)} values; "
                    "give keys that vary together lists of one length"
                )
        count = self.count()
        if count > MAX_CASES:
            raise Explained(
                f"sweep: it has {count:,} cases, and the limit is {MAX_CASES:,}; "
                "split it over several stores"
            )
        return self

    def _groups(self) -> list[list[str]]:
        """The groups of `together`, with only the keys of the sweep."""
        return [[name for name in group if name != EDGES] for group in self.together]

    @property
    def with_edges(self) -> list[str]:
        """The keys that graphs.edges varies with."""
        for group in self.together:
            if EDGES in group:
                return [name for name in group if name != EDGES]
        return []

    def _dimensions(self) -> list[list[str]]:
        """The keys of each dimension of the sweep: one key alone, or a group that varies as one."""
        group_of = {name: group for group in self._groups() for name in group}
        dimensions = []
        for name in AXES:
            group = group_of.get(name, [name])
            if group[0] == name:
                dimensions.append(group)
        return dimensions

    def count(self) -> int:
        return math.prod(len(getattr(self, group[0])) for group in self._dimensions())

    def cases(self) -> Iterator[Case]:
        dimensions = self._dimensions()
        names = [name for group in dimensions for name in group]
        points = []
        for group in dimensions:
            columns = [getattr(self, name) for name in group]
            points.append(zip(*columns, strict=True))
        for combination in itertools.product(*points):
            yield cast(Case, dict(zip(names, itertools.chain(*combination), strict=True)))


AXES = [name for name in Sweep.model_fields if name != "together"]
_SPELLINGS = {"edges": EDGES} | {f"sweep.{name}": name for name in AXES}
