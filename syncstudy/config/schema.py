"""The config's keys and types. Their defaults and meanings are in conf/config.yaml alone."""

import itertools
import math
from collections.abc import Callable
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from syncstudy.config.sweep import EDGES, Sweep
from syncstudy.config.values import (
    Axis,
    Budget,
    Count,
    Explained,
    File,
    NonNegative,
    Number,
    Positive,
    Range,
    Section,
    Several,
    Size,
    Whole,
    key,
)
from syncstudy.design.objectives import OBJECTIVES, UNDER_OUTAGES
from syncstudy.dynamics.draws import radians_per_hertz
from syncstudy.dynamics.window import PAPER_T_END, default_transient

MAX_RUNS_PER_GRAPH = 2_000_000
MAX_ENSEMBLES = 1000
#: The keys of the ensemble that may have a value for each node.
MACHINES = "inertia", "damping"
#: ensemble.sigma=auto simulates up to about this many values of σ.
_AUTO_SIGMA_COUNT = 40

Rounding = Literal["algorithm1", "spanning_tree", "connectivity", "prototype"]
Family = Literal["random_regular", "erdos_renyi", "small_world", "scale_free", "ring_lattice"]
Start = Literal[Rounding, Family, "random", "file", "tree_expander", "binary"]
Pairs = list[tuple[str, str]]
#: Of a union's types, the first that fits is taken. A file fits any text, and so comes late.
_IN_TURN = Field(union_mode="left_to_right")
_DistanceOrFile = Annotated[Literal["distance"] | File | None, _IN_TURN]
#: What `auto` stands for, unless the network is slow to simulate.
_AUTO_VALUES = {"samples": 30, "t_end": PAPER_T_END}
#: The words for errors, where several keys share them.
_SWITCH = "a switch", "true or false"
_FILE = "a file", "a path, or a mapping of its path and reading options"
_DISTANCE_OR_FILE = "null, distance, or a file's path"
_PAIRS = "a list of pairs of nodes", "their labels", "[[0,1],[2,5]]"
_DEGREES = "a bound on degrees", "a whole number, or a mapping from nodes to them", "3"


def _objective(name: str) -> str:
    if name not in OBJECTIVES:
        raise ValueError
    return name


def _lower_case(value: object) -> object:
    return value.lower() if isinstance(value, str) else value


def _yes_or_no(value: object) -> object:
    """YAML reads Ipopt's yes and no as booleans."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value


class Solve(Section):
    enabled: StrictBool = key(*_SWITCH, "false")
    max_iter: Annotated[Whole, Field(lt=2**31)] = key("a limit", "a whole number", "3000")
    max_time: Positive = key("a limit", "CPU seconds above 0", "600")
    ipopt: dict[str, Annotated[int | float | str, BeforeValidator(_yes_or_no)]] = key(
        "a set of options", "a mapping", "{tol:1e-9}"
    )
    customise: str | None = key("a Python file", "its path", "my_model.py")
    c_sigma: Positive = key("a cost", "a number above 0", "1")
    sigma_max: Positive = key("a coupling", "a number above 0", "100")


class Frequencies(Section):
    distribution: Literal["normal", "uniform", "lorentzian", "bimodal"] = key(
        "a distribution", "normal, uniform, lorentzian or bimodal", "normal"
    )
    mean: Number = key("a mean", "a number", "2")
    width: Annotated[float, Field(ge=0)] = key("a width", "a number from 0", "0.5")
    separation: NonNegative = key("a distance between peaks", "a number from 0", "2")
    seed: Whole | None = key("a seed", "null or a whole number from 0", "0")
    file: File | None = key(*_FILE, "omega.csv")
    unit: Annotated[Literal["radians", "hz"], BeforeValidator(_lower_case)] = key(
        "a unit of frequency", "radians or hz", "hz"
    )
    time_unit: Literal["s", "ms"] | None = key("a unit of time", "null, s or ms", "ms")

    @property
    def named_time_unit(self) -> str | None:
        """Hertz are per second, unless the study counts time in another unit."""
        return self.time_unit or ("s" if self.unit == "hz" else None)

    @property
    def factor(self) -> float:
        """What turns a frequency as it is typed into radians per unit of time."""
        return radians_per_hertz(self.time_unit or "s") if self.unit == "hz" else 1.0


class Phases(Section):
    file: File | None = key(*_FILE, "phases.csv")


class Graphs(Section):
    edges: Range[Budget] = key("an edge budget", "a count, or a number per node", "[30,1.5n]")
    max_ratio: Range[Annotated[Number, Field(ge=1)]] = key("a bound on Q_L", "one from 1", "15")
    methods: Several[Rounding] = key(
        "a method", "algorithm1, spanning_tree, connectivity or prototype", "[algorithm1]"
    )
    prototype_sigma: Positive = key("a coupling", "a number above 0", "10")
    baselines: Several[Family] = key(
        "a family",
        "random_regular, erdos_renyi, small_world, scale_free or ring_lattice",
        "[random_regular]",
    )
    tree_expanders: Several[Literal["bit_reversal", "random", "best_of"]] = key(
        "a matching", "bit_reversal, random or best_of", "[bit_reversal]"
    )
    best_of: Count = key("a number of matchings", "a whole number from 1", "200")
    files: Several[File] = key(*_FILE, "[grid.csv]")
    critical_ratio: Range[Annotated[float, Field(ge=0, allow_inf_nan=True)]] = key(
        "a bound on Q_L", "a number from 0, or inf", "20"
    )
    allowed: File | None = key(*_FILE, "allowed.csv")
    candidates: File | None = key(*_FILE, "candidates.csv")
    positions: File | None = key(*_FILE, "buses.csv")
    lengths: _DistanceOrFile = key("a source of lengths", _DISTANCE_OR_FILE, "lengths.csv")
    normalise: StrictBool = key(*_SWITCH, "true")
    outages: StrictBool = key(*_SWITCH, "true")


class Refine(Section):
    objectives: Several[Annotated[str, AfterValidator(_objective)]] = key(
        "an objective", f"any of {', '.join(OBJECTIVES)}", "[spectral_ratio]"
    )
    starts: Several[Start] = key("a start", "random, file or a graph's method", "[random]")
    moves: Annotated[Whole, Field(le=10**13)] | None = key("an effort", "a whole number", "1000000")
    min_degree: Whole | dict[str, Whole] | None = key(*_DEGREES)
    max_degree: Whole | dict[str, Whole] | None = key(*_DEGREES)
    keep: Pairs = key(*_PAIRS)
    forbid: Pairs = key(*_PAIRS)
    add: Whole = key("a number of edges", "a whole number from 0", "5")
    add_weight: Positive | Literal["median"] | None = key(
        "a weight", "median, null or a number above 0", "median"
    )
    omega_spread: Axis[NonNegative] = key("a deviation", "numbers from 0", "0.2")
    budget: Range[NonNegative] = key("a budget", "numbers from 0", "[10,20,40]")
    cost: _DistanceOrFile = key("a source of costs", _DISTANCE_OR_FILE, "distance")
    n_minus_1: Axis[StrictBool] = key("a switch", "true, false or both", "[false,true]")

    @property
    def adds_links(self) -> bool:
        return bool(self.add or self.budget)

    def variants(self, objective: str, factor: float = 1.0) -> list[dict[str, float]]:
        """The further settings of each design for an objective. A default has no setting.

        `factor` turns omega_spread into radians per unit of time.
        """
        objective_class = OBJECTIVES[objective]
        spreads = self.omega_spread if objective_class.takes_omega_spread else [0]
        rules = self.n_minus_1 if objective_class in UNDER_OUTAGES else [False]
        variants = []
        for omega_spread, n_minus_1 in itertools.product(spreads, rules):
            settings = {"omega_spread": omega_spread * factor, "n_minus_1": n_minus_1}
            if not all(settings.values()):  # a design for outages needs exact frequencies
                variants.append({name: value for name, value in settings.items() if value})
        if not self.budget:
            return variants
        return [each | {"budget": budget} for each in variants for budget in self.budget]

    @property
    def applies_to_files(self) -> bool:
        """Whether the user's own graphs are refined."""
        return bool(self.objectives) and "file" in self.starts


class Allocate(Section):
    budget: Range[Positive] = key("a budget", "numbers above 0", "[10,20,40]")
    cost: File | None = key(*_FILE, "distances.csv")


class Ensemble(Section):
    sigma: Axis[NonNegative | Literal["auto"]] = key(
        "a coupling", "auto, or numbers from 0", "geomspace(0.01,10,61)"
    )
    samples: Whole = key("a number of samples", "auto, or a whole number from 0", "30")
    seed: Whole = key("a seed", "a whole number from 0", "0")
    t_end: Positive = key("a time", "auto, or a number above 0", "2000")
    t_transient: NonNegative | None = key("a time", "null or a number from 0", "1500")
    best: Count | None = key("a number of graphs", "null or a whole number from 1", "2")
    critical_coupling: StrictBool = key(*_SWITCH, "false")
    omega_spread: Axis[NonNegative | None] = key("a deviation", "null or numbers from 0", "[0,0.2]")
    lag: Axis[Number] = key("a phase lag", "radians", "[0,0.3]")
    noise: Axis[NonNegative] = key("a strength of noise", "numbers from 0", "[0,0.05]")
    inertia: Axis[Annotated[NonNegative | File, _IN_TURN]] = key(
        "an inertia", "numbers from 0, or a file with one for each node", "[0,1]"
    )
    damping: Axis[Annotated[Positive | File, _IN_TURN]] = key(
        "a damping", "numbers above 0, or a file with one for each node", "0.1"
    )
    delay: Axis[NonNegative] = key("a delay", "times from 0", "[0,0.5]")
    speed: Axis[Positive | None] = key("a conduction speed", "null or numbers above 0", "[2,5,10]")

    _automatic: frozenset[str] = frozenset()

    @model_validator(mode="wrap")
    @classmethod
    def _resolve_auto(cls, given: object, validate: Callable[[object], Self]) -> Self:
        if not isinstance(given, dict):
            return validate(given)
        automatic = {
            name: value for name, value in _AUTO_VALUES.items() if given.get(name) == "auto"
        }
        ensemble = validate(given | automatic)
        ensemble._automatic = frozenset(automatic)
        return ensemble

    @property
    def automatic(self) -> frozenset[str]:
        """The keys that were given as `auto`, and so may be lowered to fit the network."""
        return self._automatic

    @property
    def speeds(self) -> list[float]:
        """Those that are not null."""
        return [speed for speed in self.speed if speed is not None]

    def file_of(self, name: str) -> dict[str, object] | None:
        """The file among the values of inertia or damping."""
        files = [each for each in getattr(self, name) if isinstance(each, dict)]
        if len(files) > 1:
            raise Explained(f"ensemble.{name}: it names {len(files)} files; give one in each run")
        return files[0] if files else None

    @property
    def has_delays(self) -> bool:
        return any(self.delay) or bool(self.speeds)

    @property
    def has_runs_without_delay(self) -> bool:
        return 0 in self.delay and None in self.speed

    @property
    def window(self) -> list[float]:
        """[t_transient, t_end], as a list since it is part of a task's JSON inputs."""
        if self.t_transient is None:
            return [default_transient(self.t_end), self.t_end]
        return [self.t_transient, self.t_end]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.window[0] >= self.t_end:
            raise Explained(
                f"ensemble.t_transient: {self.window[0]:g} is not before ensemble.t_end = "
                f"{self.t_end:g}; use less, such as "
                f"ensemble.t_transient={default_transient(self.t_end):g}"
            )
        names = "lag", "noise", "inertia", "damping", "delay", "speed", "omega_spread"
        count = math.prod(len(getattr(self, name)) for name in names)
        if count > MAX_ENSEMBLES:
            raise Explained(
                f"ensemble: {', '.join(names)} make {count:,} combinations, and the limit is "
                f"{MAX_ENSEMBLES:,}; shorten their lists"
            )
        for name in MACHINES:
            self.file_of(name)
        searched = _AUTO_SIGMA_COUNT if "auto" in self.sigma else 0
        runs = (len(self.sigma) + searched) * self.samples
        if runs > MAX_RUNS_PER_GRAPH:
            raise Explained(
                f"ensemble.samples: with ensemble.sigma it makes {runs:,} runs per graph, and the "
                f"limit is {MAX_RUNS_PER_GRAPH:,}; lower either"
            )
        return self


class Basin(Section):
    samples: Whole = key("a number of kicks", "a whole number from 0", "200")
    sigma: Axis[Positive] = key("a coupling", "numbers above 0", "1")
    phase_kick: Annotated[float, Field(ge=0)] = key("a kick", "radians from 0", "3.14")
    frequency_kick: NonNegative = key("a kick", "a number from 0", "15")
    frequency_limit: Positive | None = key("a limit", "null or a number above 0", "15")
    t_end: Positive | None = key("a time", "null or a number above 0", "500")


class Limits(Section):
    time: Positive | None = key("a limit", "null or seconds above 0", "7200")
    memory: Size | None = key("an amount of memory", "null or a size with its unit", "4GB")


class Study(Section):
    name: str = key("a name", "text", "first")
    store: Annotated[str, Field(min_length=1)] = key("a store", "a folder or s3:// URL", "a.zarr")
    report: StrictBool | str = key("a place for the report", "true, false or a folder", "false")
    retry: StrictBool = key(*_SWITCH, "true")
    redo: StrictBool = key(*_SWITCH, "true")
    sweep: Sweep
    solve: Solve
    frequencies: Frequencies
    phases: Phases
    graphs: Graphs
    refine: Refine
    allocate: Allocate
    ensemble: Ensemble
    basin: Basin
    limits: Limits
    #: Each kind of cluster checks its own keys.
    cluster: dict[str, object] = key("a group of keys", "the name of a kind of cluster", "slurm")

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in self.sweep.with_edges:
            count = len(getattr(self.sweep, name))
            if count != len(self.graphs.edges):
                raise Explained(
                    f"sweep.together: {name} has {count} values and {EDGES} has "
                    f"{len(self.graphs.edges)}; give keys that vary together lists of one length"
                )
        return self

    def public(self) -> dict[str, object]:
        """Every key, less the cluster's, which could hold a credential."""
        keys = self.model_dump(mode="json", exclude={"cluster"})
        # JSON has no infinity, and pydantic would write null.
        keys["graphs"]["critical_ratio"] = [
            x if x < math.inf else "inf" for x in self.graphs.critical_ratio
        ]
        return keys
