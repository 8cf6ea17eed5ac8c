"""What `auto` means for ensemble.samples and ensemble.t_end.

A run that drifts must resolve every turn of its fastest node, in steps that the strongest link
keeps short. On a stiff grid that takes seconds, where the paper's runs take milliseconds. With
given frequencies, samples differ only in their initial phases, so little is lost with fewer.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from syncstudy.config.schema import Ensemble, Study
from syncstudy.config.sources import Nodes, Sources
from syncstudy.dynamics.window import rounded_time
from syncstudy.graphs.modes import lowest
from syncstudy.graphs.network import Network

#: The estimated CPU seconds that `auto` allows for the user's networks, and again for baselines.
_ALLOWED_SECONDS = 150
#: A variance needs two.
_MIN_SAMPLES = 2
#: The standard deviation of the paper's frequencies, for which the default t_end is meant.
PAPER_WIDTH = math.sqrt(0.5)

#: Measured CPU seconds for each node and arc: of one explicit step,
_SECONDS_PER_STEP = 8e-9
#: of each radian that the fastest node drifts under the implicit solver,
_SECONDS_PER_RADIAN = 1e-6
#: and of a whole implicit run that locks.
_SECONDS_TO_LOCK = 1e-4
#: A Dormand–Prince step h is stable while h·σ·λ_max stays below this.
_STABILITY_LIMIT = 3.3
#: About how far the fastest phase moves in a step that meets the tolerance.
_RADIANS_PER_STEP = 0.3
#: About the values of σ / σ_c that ensemble.sigma=auto simulates.
_SEARCHED_SIGMA = np.geomspace(0.15, 3.5, 32)


class Workload(NamedTuple):
    """`run_seconds` are rough times of one run, by N and by whether the graph is a baseline."""

    ensemble: Ensemble
    run_seconds: dict[tuple[int, bool], float]
    simulates_baselines: bool = True
    warnings: tuple[str, ...] = ()


class _CostModel(NamedTuple):
    """What decides the CPU time of runs on one network with given frequencies."""

    n: int
    nodes_and_arcs: int
    #: σ_c of the linearised model: the largest difference of L⁺ω across an edge.
    critical_sigma: float
    #: The largest |ω − mean ω|.
    fastest: float
    #: An upper bound: twice the largest weighted degree.
    lambda_max: float

    @classmethod
    def of(cls, network: Network, omega: np.ndarray, damping: np.ndarray) -> "_CostModel":
        """`omega` and `damping` are (N,)."""
        centred = omega - damping * omega.mean() / damping.mean()
        i, j = network.edges.T
        phases = lowest(network).solve(centred[:, None])
        return cls(
            n=network.n,
            nodes_and_arcs=network.n + 2 * len(network.edges),
            critical_sigma=float(abs(phases[i] - phases[j]).max()),
            fastest=float(abs(centred / damping).max()),
            lambda_max=2 * float((network.adjacency().sum(axis=1) / damping).max()),
        )

    def run_seconds(self, ensemble: Ensemble) -> np.ndarray:
        """Roughly the CPU time of one run at each σ, by the quicker of the two integrators."""
        sigma = np.array([each for each in ensemble.sigma if each != "auto"], float)
        if "auto" in ensemble.sigma:
            sigma = np.r_[sigma, self.critical_sigma * _SEARCHED_SIGMA]

        for_stability = sigma * self.lambda_max / _STABILITY_LIMIT
        for_accuracy = self.fastest / _RADIANS_PER_STEP
        explicit = _SECONDS_PER_STEP * np.maximum(for_stability, for_accuracy) * ensemble.t_end

        drifting = _SECONDS_PER_RADIAN * self.fastest * ensemble.t_end
        implicit = np.where(sigma < self.critical_sigma, drifting, _SECONDS_TO_LOCK)
        return np.asarray(self.nodes_and_arcs * np.minimum(explicit, implicit))


def fit_workload(study: Study, sources: Sources) -> Workload:
    """The ensemble as asked, unless `auto` lets it shrink and it would take too long."""
    asked = study.ensemble
    omega = sources.vectors.get("frequencies")
    only_phases_vary = not any(asked.omega_spread) and not any(asked.noise)
    if omega is None or not (asked.samples and only_phases_vary and np.ptp(omega.values)):
        return Workload(asked, {})

    own, baselines = _cost_models(study, sources)
    ensemble = _shrunk_to_fit(study, own, float(omega.values.std()))
    simulates_baselines = (
        "samples" not in asked.automatic
        or _total_seconds(study, baselines, ensemble) <= _ALLOWED_SECONDS
    )

    names = ", ".join(file.name for file in sources.graphs.values())
    warnings = []
    if ensemble != asked:
        warnings.append(
            f"Simulating {names} is slow, so each σ has {ensemble.samples} runs to "
            f"t = {ensemble.t_end:g}. The critical σ does not depend on that. For more, set "
            "ensemble.samples and ensemble.t_end."
        )
    if not simulates_baselines:
        warnings.append(
            f"For {names}, the random baselines would be too slow to simulate, and have only "
            f"their eigenvalues. To simulate them anyway, set ensemble.samples={ensemble.samples}."
        )

    run_seconds = {}
    for is_baseline, models in ((False, own), (True, baselines)):
        for model in models:
            run_seconds[model.n, is_baseline] = float(model.run_seconds(ensemble).mean())
    return Workload(ensemble, run_seconds, simulates_baselines, tuple(warnings))


def _cost_models(study: Study, sources: Sources) -> tuple[list[_CostModel], list[_CostModel]]:
    """Those of the user's connected networks, and those of their baselines."""
    own = []
    baselines = []
    for file in sources.graphs.values():
        network = file.network.undirected
        if not network.connected or network.n == 1:
            continue
        omega = np.asarray(sources.vector("frequencies", file.nodes))
        damping = _least_damping(study, sources, file.nodes)
        own.append(_CostModel.of(network, omega, damping))
        for family in study.graphs.baselines:
            baselines.append(_CostModel.of(_typical_baseline(family, network), omega, damping))
    return own, baselines


def _least_damping(study: Study, sources: Sources, nodes: Nodes) -> np.ndarray:
    """(N,): a file's values, or else the least number. Less damping makes everything faster."""
    from_file = sources.vector("damping", nodes)
    # A value that is not allowed is reported later.
    if from_file is not None and from_file.min() > 0:
        return from_file
    numbers = [each for each in study.ensemble.damping if not isinstance(each, dict)]
    return np.full(len(nodes.labels), min(numbers, default=1.0))


def _shrunk_to_fit(study: Study, models: list[_CostModel], width: float) -> Ensemble:
    """Shorten the runs first, and then lower the samples, as far as each key is `auto`."""
    ensemble = study.ensemble
    automatic = ensemble.automatic

    may_shorten = "t_end" in automatic and ensemble.t_transient is None
    if may_shorten and _total_seconds(study, models, ensemble) > _ALLOWED_SECONDS:
        for_as_many_turns = rounded_time(ensemble.t_end * PAPER_WIDTH / width)
        ensemble = ensemble.model_copy(update={"t_end": min(ensemble.t_end, for_as_many_turns)})

    needed = _total_seconds(study, models, ensemble)
    if "samples" in automatic and needed > _ALLOWED_SECONDS:
        affordable = math.floor(ensemble.samples * _ALLOWED_SECONDS / needed)
        ensemble = ensemble.model_copy(update={"samples": max(affordable, _MIN_SAMPLES)})
    return ensemble


def _total_seconds(study: Study, models: list[_CostModel], ensemble: Ensemble) -> float:
    """Each refined graph is simulated too, and costs about as much as its start."""
    per_sample = sum(float(model.run_seconds(ensemble).sum()) for model in models)
    return (
        (1 + len(study.refine.objectives) * max(len(study.refine.budget), 1))
        * ensemble.samples
        * per_sample
    )


def _typical_baseline(family: str, network: Network) -> Network:
    """The baseline of seed 0: that family's wiring, with the network's weights shuffled."""
    from syncstudy.graphs.families import baseline  # loads numba

    wiring = baseline(family, network.n, len(network.edges), 0)
    return replace(wiring, weights=np.random.default_rng([0, 1]).permutation(network.weights))
