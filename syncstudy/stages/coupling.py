"""The critical coupling σ_c of a graph, for each sample's frequencies."""

import warnings
from collections.abc import Iterator

import numpy as np

from syncstudy.config.job import Job
from syncstudy.stages.ensemble import Data, EnsembleStage, Inputs, Series
from syncstudy.stages.graph import GraphRecord
from syncstudy.stages.stage import Result
from syncstudy.store.series import NO_SIGMA, draws_for_coupling, is_delayed


class Coupling(EnsembleStage):
    kind = "coupling"
    noun = "search for a critical coupling"

    def revision(self, inputs: Inputs) -> int:
        """Revision 2 also finds σ_c where, under a lag, only a band of σ locks."""
        return 2 if inputs["draws"].get("lag") else 1

    def series(self, graph: GraphRecord, job: Job) -> Iterator[Series]:
        if not job.study.ensemble.critical_coupling:
            return
        for ensemble_draws in job.draws(graph.recipe):
            draws = draws_for_coupling(ensemble_draws, graph.is_directed)
            # With lag or direction, inertia changes which states are stable, and no σ_c is given.
            # Nor is one under delay, where several locked states can come and go with σ.
            if "inertia" not in draws and not is_delayed(draws):
                inputs = {"graph": graph.key, "draws": draws}
                yield Series(inputs, NO_SIGMA, _seconds_per_sample(graph))

    @classmethod
    def compute(cls, inputs: Inputs, data: Data) -> Result:
        from syncstudy.dynamics.coupling import critical_coupling

        omega, _ = data.draws(inputs)
        # Frequencies from a file are the same in every sample, and need only one search.
        distinct_omega, row_of_sample = np.unique(omega, axis=0, return_inverse=True)
        lag = inputs["draws"].get("lag", 0)
        damping = data.given.terms(inputs["draws"]).get("damping", 1)
        directed = data.network.directed
        # Nobody would see a warning on a worker. The report gives it.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            couplings = critical_coupling(
                data.network, distinct_omega, lag=lag, directed=directed, damping=damping
            )
        return Result({}, {"critical_coupling": np.asarray(couplings)[row_of_sample.ravel()]})


def _seconds_per_sample(graph: GraphRecord) -> float:
    """A rough estimate."""
    return float(2e-3 + 2e-6 * (graph.n + graph.edges) ** 1.5)
