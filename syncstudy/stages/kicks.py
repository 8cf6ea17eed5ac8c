"""Basin stability: kicks to each node of a graph, at the frequencies that it was designed for.

One run of a series is a round of kicks, with one to each node. So a block holds some values of
basin.sigma and a range of kicks, and a study that asks for more computes only the new ones.
"""

import math
from collections.abc import Iterator

import numpy as np

from syncstudy.config.job import Job
from syncstudy.dynamics.fates import NOT_RUN
from syncstudy.dynamics.model import Model
from syncstudy.stages.ensemble import Data, EnsembleStage, Inputs, Series
from syncstudy.stages.graph import GraphRecord
from syncstudy.stages.stage import Result

#: The CPU time of a kick for each node and edge, as measured on a grid where most runs return.
_SECONDS_PER_NODE_AND_EDGE = 4e-6
#: Most runs return early. A block needs this many for the others to still fill their packs.
_LEAST_KICKS_PER_BLOCK = 256


class Kicking(EnsembleStage):
    kind = "kick"
    noun = "block of kicks"

    def samples(self, job: Job) -> int:
        return job.study.basin.samples

    def series(self, graph: GraphRecord, job: Job) -> Iterator[Series]:
        for draws in job.kick_draws(graph.recipe):
            yield Series(
                inputs={"graph": graph.key, "draws": draws},
                sigma=sorted(set(job.study.basin.sigma)),
                seconds_per_run=graph.n * (graph.n + graph.edges) * _SECONDS_PER_NODE_AND_EDGE,
                results_per_run=graph.n,
                least_runs=math.ceil(_LEAST_KICKS_PER_BLOCK / graph.n),
            )

    @classmethod
    def compute(cls, inputs: Inputs, data: Data) -> Result:
        """Each kick's outcomes, as (σ, N, sample). At a σ with no locked state, none is made."""
        from syncstudy.dynamics.coupling import critical_coupling
        from syncstudy.dynamics.kicks import Kicks, kick_each_node
        from syncstudy.dynamics.recovery import LockedNetwork, NoLockedState

        network = data.network
        draws = inputs["draws"]
        terms = data.given.terms(draws)
        model = Model.of(network, **terms)
        omega, _ = data.given.design(network.n, 0, draws)
        kicks = Kicks(
            draws["phase_kick"], draws["frequency_kick"], draws["frequency_limit"], draws["seed"]
        )

        samples = range(*inputs["samples"])
        sigmas = inputs["sigma"]
        fates, survived = np.full((2, len(sigmas), network.n, len(samples)), NOT_RUN, np.int8)
        t_end = np.full(len(sigmas), np.nan)
        for row, sigma in enumerate(sigmas):
            try:
                locked = LockedNetwork(model, sigma, omega, draws.get("t_end"))
            except NoLockedState:
                continue
            fates[row], survived[row] = kick_each_node(locked, kicks, data.labels, samples)
            t_end[row] = locked.t_end

        arrays = {"fate": fates, "survived": survived, "t_end": t_end}
        values = {}
        if samples.start == 0:
            # A baseline has no labels of its own, but its nodes have those of the user's files.
            values["labels"] = list(map(str, data.labels))
            critical = critical_coupling(network, omega, damping=terms.get("damping", 1))
            arrays["critical_coupling"] = np.full(len(sigmas), critical)
        return Result(values, arrays)
