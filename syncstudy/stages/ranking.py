"""The critical links and vital nodes of each connected graph, for each graphs.critical_ratio."""

import math
from collections.abc import Iterator
from typing import TypedDict

import pandas as pd

from syncstudy.config.job import Job
from syncstudy.graphs.critical import critical_links, vital_nodes
from syncstudy.graphs.network import Network
from syncstudy.stages.graph import GraphRecord, stored_network
from syncstudy.stages.stage import Result, Stage, Task
from syncstudy.store.journal import Record


class Inputs(TypedDict):
    graph: str
    max_ratio: float


class Ranking(Stage[Inputs, Network]):
    kind = "ranking"
    noun = "ranking of critical links"
    follows = ("graph",)

    def after(self, done: Record, job: Job) -> Iterator[Task]:
        graph = GraphRecord.of(done)
        if not graph.is_connected:
            return
        for max_ratio in job.study.graphs.critical_ratio:
            inputs = Inputs(graph=graph.key, max_ratio=max_ratio)
            yield Task(self, job, inputs, _seconds(graph, max_ratio))

    def data(self, inputs: Inputs, job: Job) -> Network:
        return stored_network(self.journal, inputs["graph"])

    @classmethod
    def compute(cls, inputs: Inputs, data: Network) -> Result:
        """The links and then the nodes, in the columns of `store/removals.py`."""
        links = critical_links(data, max_ratio=inputs["max_ratio"])
        links = links.rename(columns={"source": "node", "target": "other"})
        nodes = vital_nodes(data, max_ratio=inputs["max_ratio"]).assign(other=-1)
        table = pd.concat([each.assign(rank=each.index + 1) for each in (links, nodes)])

        arrays = {name: table[name].to_numpy("i8") for name in ("rank", "node", "other", "cut_off")}
        arrays["spectral_ratio"] = table["spectral_ratio"].to_numpy(float)
        return Result({}, arrays)


def _seconds(graph: GraphRecord, max_ratio: float) -> float:
    """A rough estimate. Under a finite bound on Q_L, each removal needs eigenvalues."""
    per_removal = 1e-4 + 1e-10 * graph.n**3 if max_ratio < math.inf else 1e-5
    return 0.01 + (graph.n + graph.edges) * per_removal
