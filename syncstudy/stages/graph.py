"""What the stages that make a graph share: its record, and how other stages read that."""

import math
import time
from abc import abstractmethod
from collections.abc import Hashable
from typing import ClassVar, NamedTuple, NotRequired, TypedDict, cast, get_args

import networkx as nx
import numpy as np

from syncstudy.config.job import Job
from syncstudy.config.schema import Family
from syncstudy.design.objectives import OBJECTIVES
from syncstudy.errors import InfeasibleError
from syncstudy.graphs.metrics import Metrics, metrics
from syncstudy.graphs.network import GraphLike, Network, as_network
from syncstudy.stages.stage import Data, Failure, Result, Stage, Task
from syncstudy.store.journal import Arrays, Journal, Json, Record, identity

#: The attributes of a networkx graph that are stored with it.
_STORED_ATTRIBUTES = ("eta", "score", "start_score", "bound", "lambda_2_bound", "cost", "optimal")
#: For estimates only: a guess at the edges per node of a graph that has no budget.
_LIKELY_EDGES_PER_NODE = 1.25
#: Few enough that the rounding error of an eigenvalue does not decide between equal graphs.
_MERIT_DIGITS = 10


class Origin(TypedDict, total=False):
    """What a graph was made from, and for which objective.

    `solve` and `parent` are keys of records. `start` is the parent's method, or "random".
    """

    solve: str | None
    parent: str
    start: str
    objective: str


class Recipe(Origin):
    """The inputs of a task that makes a graph.

    `budget` is a number of edges. It is None where the method decides that number, and `seed` is
    None where the graph is the same for every seed.
    """

    method: str
    n: int
    budget: int | None
    seed: int | None
    settings: Json


class Values(Metrics):
    """`status` is "ok", "disconnected", or "unsuccessful" if no graph could be made."""

    status: str
    directed: NotRequired[bool]
    score: NotRequired[float]


class GraphRecord(NamedTuple):
    """A record of the kind "graph", with its inputs and values typed."""

    key: str
    recipe: Recipe
    values: Values

    @classmethod
    def of(cls, record: Record) -> "GraphRecord":
        return cls(record.key, cast(Recipe, record.inputs), cast(Values, record.values))

    @property
    def n(self) -> int:
        return self.recipe["n"]

    @property
    def edges(self) -> int:
        return self.values["edges"]

    @property
    def is_connected(self) -> bool:
        return self.values["status"] == "ok"

    @property
    def is_directed(self) -> bool:
        return bool(self.values.get("directed"))

    @property
    def is_baseline(self) -> bool:
        return self.recipe["method"] in get_args(Family)

    def seeds(self, job: Job) -> list[int]:
        """The seeds for what is made from this graph: its own, or else each of the study's."""
        if self.values["status"] == "unsuccessful":
            return []
        seed = self.recipe["seed"]
        return job.seeds if seed is None else [seed]


def stored_network(journal: Journal, key: str) -> Network:
    graph = GraphRecord.of(journal[key])
    arrays = journal.arrays(key)
    return Network.from_edges(
        graph.n, arrays["edge_list"], arrays["edge_weight"], directed=graph.is_directed
    )


def group_of(recipe: Recipe) -> Hashable:
    """Equal for graphs that were made in the same way, from whichever case or seed."""
    names = ("n", "budget", "method", "objective", "start")
    return (*map(recipe.get, names), identity(recipe["settings"]))


def merit(objective: str | None, score: float, spectral_ratio: float) -> float:
    """What ranks the graphs of a group, lowest first: their score if they have one, or Q_L."""
    if math.isnan(score):
        value = spectral_ratio
    elif not objective or OBJECTIVES[objective].maximised:
        # An allocation has no objective. Its score is r, which is maximised.
        value = -score
    else:
        value = score
    return float(f"{value:.{_MERIT_DIGITS}g}")


def eigensolve_seconds(n: int) -> float:
    """A rough estimate: O(N³) for a dense solve, with a cap for the sparse one of large graphs."""
    return min(1e-3 + 2.5e-10 * n**3, 2)


class GraphStage(Stage[Recipe, Data]):
    """A subclass offers tasks made by `task`, and implements `data` and `build`."""

    kind = "graph"
    #: The config keys that the user is pointed to if no graph can be made.
    keys_to_change: ClassVar[str] = "graphs.edges"

    def task(
        self,
        job: Job,
        method: str,
        n: int,
        budget: int | None = None,
        seed: int | None = None,
        settings: Json | None = None,
        origin: Origin | None = None,
    ) -> Task:
        recipe = Recipe(method=method, n=n, budget=budget, seed=seed, settings=settings or {})
        recipe = cast(Recipe, {**recipe, **(origin or {})})
        return Task(self, job, recipe, self.seconds(recipe), memory=self.memory(recipe))

    def seconds(self, recipe: Recipe) -> float:
        """For `Task.seconds`. Unless a stage says more, the eigenvalues take most of the time."""
        return 0.01 + 2 * eigensolve_seconds(recipe["n"])

    def memory(self, recipe: Recipe) -> float:
        """For `Task.memory`."""
        return 0.0

    def likely(self, inputs: Recipe, job: Job) -> Json:
        edges = inputs["budget"] or math.ceil(_LIKELY_EDGES_PER_NODE * inputs["n"])
        return {"status": "ok", "edges": edges, "weighted": False}

    def shape(self, inputs: Recipe) -> Hashable:
        return group_of(inputs)

    def failure(self, done: Record) -> Failure | None:
        if done.values["status"] != "unsuccessful":
            return None
        reason = done.values["message"].removeprefix("unsuccessful: ")
        return Failure("unsuccessful", f"{reason} (see {self.keys_to_change})")

    @classmethod
    @abstractmethod
    def build(cls, recipe: Recipe, data: Data) -> GraphLike:
        """The graph. An InfeasibleError is no crash, and is stored as an unsuccessful result."""

    @classmethod
    def compute(cls, inputs: Recipe, data: Data) -> Result:
        """The graph takes the `name` and `labels` of its data, where that has them."""
        values = {"name": getattr(data, "name", None), "labels": getattr(data, "labels", None)}
        arrays: Arrays = {}
        start_time = time.process_time()
        try:
            graph = cls.build(inputs, data)
        except InfeasibleError as error:
            network = Network.from_edges(inputs["n"], [])
            values |= {"status": "unsuccessful", "message": str(error)}
        else:
            network = as_network(graph, directed=True)
            values["status"] = "ok" if network.connected else "disconnected"
            attributes = getattr(graph, "graph", {})  # only a networkx graph has any
            for name in _STORED_ATTRIBUTES:
                if attributes.get(name) is not None:
                    values[name] = attributes[name]
            if attributes.get("omega") is not None:
                values["has_omega"] = True
                arrays["omega"] = attributes["omega"]
            if isinstance(graph, nx.Graph) and "cost" in attributes:
                edges = network.labels_of(network.edges)
                arrays["edge_cost"] = np.array([graph.edges[e].get("cost", np.nan) for e in edges])

        values["cpu_time"] = time.process_time() - start_time
        values |= metrics(network)
        values["directed"] = network.directed
        arrays["edge_list"] = network.edges.astype("i4")
        arrays["edge_weight"] = network.weights
        return Result(values, arrays)
