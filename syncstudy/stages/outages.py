"""A graph's critical coupling after the loss of each edge, at the frequencies of the design."""

from collections.abc import Iterator
from typing import NamedTuple, NotRequired, TypedDict, cast

import numpy as np

from syncstudy.config.job import Job
from syncstudy.graphs.cuts import MAX_OUTAGE_EDGES
from syncstudy.graphs.network import Network
from syncstudy.stages.given import Given
from syncstudy.stages.graph import GraphRecord, stored_network
from syncstudy.stages.stage import Result, Stage, Task
from syncstudy.store.journal import Json, Record

#: `edge_outages` limits its own work to about this many seconds.
_MAX_SECONDS = 60


class Inputs(TypedDict):
    """`frequencies` is a file's digest or a distribution, and `seed` that of its draw.

    `nodes` is given where the graph uses only some of the file's values.
    """

    graph: str
    frequencies: object
    seed: int | None
    nodes: NotRequired[str]


class Data(NamedTuple):
    network: Network
    given: Given


class Outages(Stage[Inputs, Data]):
    kind = "outage"
    noun = "ranking of outages"
    follows = ("graph",)

    def after(self, done: Record, job: Job) -> Iterator[Task]:
        graph = GraphRecord.of(done)
        if not _is_wanted(graph, job):
            return
        shared = {"graph": graph.key} | job.frequencies | job.sources.subset(graph.recipe)
        seconds = min(0.01 + 2e-6 * graph.edges**2, _MAX_SECONDS)
        for seed in [None] if job.one_omega else graph.seeds(job):
            yield Task(self, job, shared | {"seed": seed}, seconds)

    def data(self, inputs: Inputs, job: Job) -> Data:
        nodes = job.nodes(self.journal[inputs["graph"]].inputs)
        return Data(stored_network(self.journal, inputs["graph"]), Given.for_ensemble(job, nodes))

    @classmethod
    def compute(cls, inputs: Inputs, data: Data) -> Result:
        """The edges, the worst first, in the columns of `store/removals.py`."""
        from syncstudy.dynamics.outages import edge_outages

        omega, _ = data.given.design(data.network.n, inputs["seed"] or 0, cast(Json, inputs))
        table = edge_outages(data.network, omega)
        arrays = {
            "rank": np.arange(1, len(table) + 1),
            "node": table["source"].to_numpy("i8"),
            "other": table["target"].to_numpy("i8"),
            "critical_coupling": table["critical_coupling"].to_numpy(float),
            "estimate": table["estimate"].to_numpy(bool),
        }
        return Result({"intact": table.attrs["intact"]}, arrays)


def _is_wanted(graph: GraphRecord, job: Job) -> bool:
    """A design for outages is always ranked, and so is the user's graph that it was made from."""
    if not graph.is_connected or graph.is_directed or not 0 < graph.edges <= MAX_OUTAGE_EDGES:
        return False
    refine = job.study.refine
    is_own_start = graph.recipe["method"] == "file" and refine.applies_to_files
    is_for_outages = "n_minus_1" in graph.recipe["settings"]
    return job.study.graphs.outages or is_for_outages or (is_own_start and any(refine.n_minus_1))
