"""Warnings about defaults that suit the paper's scales, where a study's own are far from those."""

import math
from collections.abc import Iterator

import numpy as np

from syncstudy.config.job import Job
from syncstudy.config.sources import GraphFile
from syncstudy.config.workload import PAPER_WIDTH
from syncstudy.design.arguments import parallel_warning, weight_warning
from syncstudy.dynamics.window import PAPER_T_END, TimeScales, beat_frequency, rounded_time

#: Runs are called needlessly long beyond this frequency width × t_end: 70 times the paper's.
_LONG_RUN_RADIANS = 1e5
#: The default of graphs.prototype_sigma, and the factor by which the frequencies' width may differ
#: from the paper's before that default is questioned.
_PAPER_PROTOTYPE_SIGMA = 10
_PROTOTYPE_TOLERANCE = 7


def scale_warnings(job: Job) -> Iterator[str]:
    yield from _about_own_graphs(job)
    if job.width and job.study.ensemble.samples:
        yield from _about_the_window(job)
    if job.study.ensemble.samples:
        yield from _about_long_delays(job)
    if job.width and "prototype" in job.study.graphs.methods:
        yield from _about_the_prototype(job)


def _about_own_graphs(job: Job) -> Iterator[str]:
    refine = job.study.refine
    adds_unit_edges = refine.applies_to_files and refine.add_weight is None and job.weighs_new_edges
    for file in job.sources.graphs.values():
        if adds_unit_edges and weight_warning(file.network):
            yield (
                f"New edges weigh 1, and the median in {file.name} is "
                f"{np.median(file.network.weights):.3g}. Set refine.add_weight=median, or a number."
            )
        if refine.applies_to_files and refine.budget:
            yield from _about_unused_links(job, file)
        if file.network.directed and job.study.graphs.baselines:
            yield f"{file.name} is directed, and so has no baselines: their families are not."


def _about_unused_links(job: Job, file: GraphFile) -> Iterator[str]:
    """A planner may expect a second line beside an existing one, or one within a substation."""
    network = file.network
    candidates = job.sources.candidates(file.nodes)
    if candidates is not None:
        if warning := parallel_warning(network, candidates):
            yield f"graphs.{warning}."
    elif job.sources.cost_role == "positions" and (places := job.sources.positions(file.nodes)):
        coincident = network.n - len(np.unique(places.points, axis=0))
        if coincident:
            yield (
                f"{coincident:,} nodes of {file.name} are at the same place as another. No link "
                "between two such nodes is considered, as it would cost nothing."
            )


def _about_the_window(job: Job) -> Iterator[str]:
    t_transient, t_end = job.study.ensemble.window
    n = max([*job.sizes, *(file.network.n for file in job.sources.graphs.values())])
    # No graph is known yet. At its transition, one relaxes within about √N / width.
    scales = TimeScales(math.sqrt(n) / job.width, beat_frequency(job.width))

    if scales.shortfall((t_transient, t_end)) > 1:
        yield (
            f"{_width_in_words(job)}, which is slow for a run to t = {t_end:g}: r̄ and σ for "
            "E[r̄] = 0.9 may still show the initial phases. "
            f"Set ensemble.t_end={rounded_time(scales.ample_t_end()):g}."
        )
    elif job.width * t_end > _LONG_RUN_RADIANS:
        t_end_for_as_many_turns = PAPER_T_END * PAPER_WIDTH / job.width
        yield (
            f"{_width_in_words(job)}, so runs to t = {t_end:g} are "
            f"{t_end / t_end_for_as_many_turns:,.0f} times the work of the paper's. "
            f"ensemble.t_end={rounded_time(t_end_for_as_many_turns):g} gives as many turns."
        )


def _about_long_delays(job: Job) -> Iterator[str]:
    t_transient, t_end = job.study.ensemble.window
    longest = max([*job.study.ensemble.delay, *(delay for _, delay in job.longest_delays())])
    scales = TimeScales(relaxation_time=longest, beat_frequency=0)
    if scales.shortfall((t_transient, t_end)) > 1:
        yield (
            f"The longest delay is {longest:.3g}, which is long for a run to t = {t_end:g}: r̄ may "
            "still show the initial phases. Check that lengths, speeds and times are in matching "
            f"units, or set ensemble.t_end={rounded_time(scales.ample_t_end()):g}."
        )


def _about_the_prototype(job: Job) -> Iterator[str]:
    scale = job.width / PAPER_WIDTH
    is_default = job.study.graphs.prototype_sigma == _PAPER_PROTOTYPE_SIGMA
    if is_default and not 1 / _PROTOTYPE_TOLERANCE < scale < _PROTOTYPE_TOLERANCE:
        suited = float(f"{_PAPER_PROTOTYPE_SIGMA * scale:.2g}")
        yield (
            f"{_width_in_words(job)}, and graphs.prototype_sigma=10 is meant for 0.7. For the "
            f"paper's test, set graphs.prototype_sigma={suited:g}."
        )


def _width_in_words(job: Job) -> str:
    given = job.study.frequencies
    unit = " Hz" if given.unit == "hz" else ""
    return f"The frequencies differ by about {job.width / given.factor:.2g}{unit}"
