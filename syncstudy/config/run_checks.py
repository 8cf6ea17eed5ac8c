"""Checks on the runs that a study asks for: its simulations, and its kicks."""

import numpy as np

from syncstudy import labelled
from syncstudy.config.job import Job
from syncstudy.config.schema import MACHINES
from syncstudy.config.sources import Nodes
from syncstudy.config.workload import PAPER_WIDTH
from syncstudy.dynamics.delay_step import check_step, step_sizes
from syncstudy.dynamics.fates import MAX_KICKS
from syncstudy.dynamics.model import Model
from syncstudy.dynamics.window import PAPER_T_END
from syncstudy.errors import InputError

#: The limit on σ × weighted degree over the frequencies' width. With noise or delay, a run's number
#: of steps grows with that ratio, which reaches about 10 on the paper's grid.
_MAX_STIFFNESS_AT_FIXED_STEP = 3000


def check_machines(job: Job, nodes: Nodes) -> None:
    """Whether the values in the files of inertia and damping are allowed."""
    for name in MACHINES:
        values = job.sources.vector(name, nodes)
        if values is not None:
            key = f"ensemble.{name}"
            labelled.number_per_node(key, values, nodes.labels, least=0, strict=name == "damping")


def check_kicks(job: Job) -> None:
    basin = job.study.basin
    if not basin.samples:
        if basin.frequency_kick or basin.frequency_limit or basin.t_end:
            raise InputError("basin.samples: it is 0, so no kick is made; set basin.samples=200")
        return
    by_file = job.sources.vectors.get("inertia")
    numbers = [each for each in job.study.ensemble.inertia if not isinstance(each, dict)]
    has_inertia = any(numbers) if by_file is None else by_file.values.any()
    if basin.frequency_kick and not has_inertia:
        raise InputError(
            "basin.frequency_kick: only a node with inertia has a velocity to kick; "
            "set ensemble.inertia"
        )

    files = job.sources.graphs.values()
    for file in files:
        if file.network.directed or not file.network.connected or file.network.n == 1:
            raise InputError(
                f"basin.samples: kicks need a connected undirected graph, and {file.name} is not; "
                "read it with largest_component: true or symmetrize: mean"
            )
    n = max([*job.sizes, *(file.network.n for file in files)])
    if n * basin.samples > MAX_KICKS:
        raise InputError(
            f"basin.samples: a graph of {n:,} nodes takes at most {MAX_KICKS // n:,}; use fewer"
        )


def check_simulations(job: Job) -> None:
    _check_noisy_runs(job)
    _check_delayed_runs(job)
    _check_critical_couplings(job)


def _check_noisy_runs(job: Job) -> None:
    if any(job.study.ensemble.noise) and job.width:
        _check_stiffness(job, "noise", job.width)


def _check_delayed_runs(job: Job) -> None:
    ensemble = job.study.ensemble
    if not ensemble.has_delays:
        return
    # Delays matter even at equal frequencies, so a run may always take as long as the paper's.
    _check_stiffness(job, "delay", max(job.width, PAPER_WIDTH * PAPER_T_END / ensemble.t_end))
    sigma = np.array(max(job.sigma, default=0))
    for file, delay in job.longest_delays():
        model = Model.of(file.network, noise=max(ensemble.noise), delay=delay)
        if not model.longest_delay:
            continue
        h = step_sizes(model, sigma, np.array(job.width), ensemble.t_end)
        try:
            check_step(model, float(h), ensemble.t_end)
        except InputError as error:
            key = "ensemble.speed" if ensemble.speeds else "ensemble.delay"
            raise InputError(f"{key}: in {file.name}, {str(error).partition(': ')[2]}") from None


def _check_stiffness(job: Job, term: str, width: float) -> None:
    """Under a `term` that fixes the step, σ may not be far above the frequencies' `width`."""
    largest_sigma = max(job.sigma, default=0)
    for file in job.sources.graphs.values():
        largest_degree = float(file.network.adjacency().sum(axis=0).max())
        if largest_sigma * largest_degree > _MAX_STIFFNESS_AT_FIXED_STEP * width:
            raise InputError(
                f"ensemble.sigma: {largest_sigma:g} is far above the transition of {file.name}, "
                f"and with {term} a run's cost grows with σ times the weights; use "
                "ensemble.sigma=auto"
            )


def _check_critical_couplings(job: Job) -> None:
    ensemble = job.study.ensemble
    networks = [file.network for file in job.sources.graphs.values()]
    if any(ensemble.lag):
        sizes = [network.n for network in networks] + job.sizes
    else:
        sizes = [network.n for network in networks if network.directed]
    if not (ensemble.critical_coupling and sizes and ensemble.has_runs_without_delay):
        return
    from syncstudy.dynamics.coupling import MAX_ROTATING_NODES  # loads numba, which is slow

    if max(sizes) > MAX_ROTATING_NODES:
        raise InputError(
            f"ensemble.critical_coupling: with lag or direction it takes "
            f"{MAX_ROTATING_NODES:,} nodes, and a graph has {max(sizes):,}; set it to false"
        )
