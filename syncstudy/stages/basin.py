"""How often a graph that was designed for σ_c locks from random phases, a little above σ_c.

σ_c says only that a stable locked state exists. The share of uniformly random initial phases from
which a run locks estimates the size of that state's basin of attraction. `dynamics/recovery`
follows the runs, as it does those of the stage `kicks`.
"""

from collections.abc import Iterator
from typing import NamedTuple, TypedDict

import numpy as np

from syncstudy.config.job import Job
from syncstudy.dynamics.fates import RETURNED, UNDECIDED
from syncstudy.dynamics.model import Model
from syncstudy.graphs.network import Network
from syncstudy.stages.graph import GraphRecord, stored_network
from syncstudy.stages.stage import Result, Stage, Task
from syncstudy.store.journal import Record

#: The values of σ / σ_c that are tried, from just above the threshold to well above it.
MARGINS = (1.02, 1.1, 1.25)


class Inputs(TypedDict):
    """`margin` is σ / σ_c."""

    graph: str
    margin: float
    runs: int
    seed: int


class Data(NamedTuple):
    """`omega` is (N,): the frequencies that the graph was designed for."""

    network: Network
    omega: np.ndarray


class Basin(Stage[Inputs, Data]):
    kind = "basin"
    noun = "test of locking from random phases"
    follows = ("graph",)

    def revision(self, inputs: Inputs) -> int:
        """Revision 2 follows its runs as those after a kick, and counts the undecided ones."""
        return 2

    def after(self, done: Record, job: Job) -> Iterator[Task]:
        graph = GraphRecord.of(done)
        runs = job.study.ensemble.samples
        seed = job.study.ensemble.seed
        designed_for_coupling = graph.recipe.get("objective") == "critical_coupling"
        if not (designed_for_coupling and graph.is_connected and runs):
            return
        for margin in MARGINS:
            inputs = Inputs(graph=graph.key, margin=margin, runs=runs, seed=seed)
            yield Task(self, job, inputs, runs * _seconds_per_run(graph))

    def data(self, inputs: Inputs, job: Job) -> Data:
        omega = self.journal.arrays(inputs["graph"])["omega"]
        return Data(stored_network(self.journal, inputs["graph"]), omega)

    @classmethod
    def compute(cls, inputs: Inputs, data: Data) -> Result:
        from syncstudy.dynamics.coupling import critical_coupling
        from syncstudy.dynamics.recovery import LockedNetwork

        network = data.network
        sigma = inputs["margin"] * float(critical_coupling(network, data.omega))
        if sigma == 0:  # equal frequencies have σ_c = 0, and so no σ a little above it
            return Result({"sigma": 0.0, "t_end": np.nan, "locked": np.nan}, {})

        locked = LockedNetwork(Model.of(network), sigma, data.omega)
        shape = inputs["runs"], network.n
        theta0 = np.random.default_rng(inputs["seed"]).uniform(-np.pi, np.pi, shape)
        fates = locked.follow(theta0, velocity=np.zeros(shape)).fates
        values = {
            "sigma": sigma,
            "t_end": locked.t_end,
            "locked": float((fates == RETURNED).mean()),
            "undecided": int((fates == UNDECIDED).sum()),
        }
        return Result(values, {})


def _seconds_per_run(graph: GraphRecord) -> float:
    """A rough estimate."""
    return 1e-3 + 1e-5 * (graph.n + graph.edges)
