"""What simulations, critical couplings and kicks share: which graphs they take, and which samples.

Their tasks are blocks of a series, as `store/series.py` explains. The blocks are cut to hold just
the runs that are not stored, so a study can grow without repeating any.

With ensemble.best=k, only the k best graphs of each group are taken. Their tasks then have to wait
until every graph has been made.
"""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import ClassVar, NamedTuple, NotRequired, TypeAlias, TypedDict

import numpy as np

from syncstudy.config.job import Job
from syncstudy.dynamics.draws import Draws
from syncstudy.graphs.network import Network
from syncstudy.stages.blocks import MIN_RUNS, coverage, missing_blocks
from syncstudy.stages.given import Given
from syncstudy.stages.graph import GraphRecord, group_of, merit, stored_network
from syncstudy.stages.stage import Counts, Reuse, Stage, Task
from syncstudy.store.journal import Journal, Json, Record, identity
from syncstudy.store.series import NO_SIGMA, Block, SeriesKey, block_of, series_of

#: The graphs that compete for ensemble.best: those of one job that were made in the same way.
_Group: TypeAlias = tuple[Job, Hashable]


class Inputs(TypedDict):
    """Of a block. `samples` is a range's start and stop. Only a simulation has a `window`."""

    graph: str
    draws: Json
    samples: list[int]
    window: NotRequired[list[float]]
    sigma: NotRequired[list[float]]


class Data(NamedTuple):
    network: Network
    given: Given
    labels: Sequence[Hashable]
    #: (arc,), if the block has a conduction speed.
    lengths: np.ndarray | None = None

    def draws(self, inputs: Inputs) -> Draws:
        """ω and θ(0) for the block's samples, each (sample, N)."""
        return self.given.ensemble(self.network.n, inputs["draws"], range(*inputs["samples"]))


class Series(NamedTuple):
    """A series that a job asks for."""

    #: The inputs that all of its blocks share.
    inputs: Json
    sigma: Sequence[float]
    seconds_per_run: float
    #: About how many values of σ the search of ensemble.sigma=auto will add; 0 without a search.
    searched_points: int = 0
    #: What the status counts for each run.
    results_per_run: int = 1
    #: The fewest runs that keep the kernel busy.
    least_runs: int = MIN_RUNS


class EnsembleStage(Stage[Inputs, Data]):
    """A subclass implements `series` and `compute`."""

    follows: ClassVar[tuple[str, ...]] = ("graph",)
    waits_for = ("solve", "graph")

    def __init__(self, journal: Journal, counts: Counts, reuse: Reuse) -> None:
        super().__init__(journal, counts, reuse)
        #: The blocks of earlier runs that can be used.
        self.stored: dict[SeriesKey, list[Block]] = defaultdict(list)
        for record in filter(self.reusable, journal.records(self.kind)):
            self.stored[series_of(record.inputs)].append(block_of(record))
        #: What this plan has asked for so far, whether it was stored or not.
        self._requested: dict[SeriesKey, list[Block]] = defaultdict(list)
        #: Under ensemble.best, the (merit, key) of each group's best graphs so far.
        self._best: dict[_Group, list[tuple[float, str]]] = defaultdict(list)
        #: Under ensemble.best, an estimate of each group's tasks.
        self._held: dict[_Group, list[Task]] = {}

    @abstractmethod
    def series(self, graph: GraphRecord, job: Job) -> Iterable[Series]:
        """What a job asks of a graph. The same series may be given more than once."""

    def samples(self, job: Job) -> int:
        """How many runs a job asks for at each σ."""
        return job.study.ensemble.samples

    def after(self, done: Record, job: Job) -> Iterable[Task]:
        graph = GraphRecord.of(done)
        ensemble = job.study.ensemble
        # A user's own graph is simulated as it is. A design that is disconnected is not worth it.
        usable = graph.is_connected or graph.recipe["method"] == "file"
        if not (usable and self.samples(job)):
            return ()
        if ensemble.best is None:
            return self._tasks_for(graph, job)
        self._rank(graph, job, ensemble.best)
        self._hold(graph, job, ensemble.best)
        return ()

    def release(self) -> Iterator[Task]:
        self._held.clear()
        for (job, _), best in self._best.items():
            for _, key in best:
                yield from self._tasks_for(GraphRecord.of(self.journal[key]), job)

    def expected(self, likely: Record, job: Job) -> Iterable[Task]:
        graph = GraphRecord.of(likely)
        best = job.study.ensemble.best
        if best is None:
            return self._estimates_for(graph, job)
        self._hold(graph, job, best)
        return ()

    def held(self) -> Iterator[Task]:
        return (task for tasks in self._held.values() for task in tasks)

    def data(self, inputs: Inputs, job: Job) -> Data:
        key = inputs["graph"]
        recipe = self.journal[key].inputs
        network = stored_network(self.journal, key)
        lengths = job.arc_lengths(recipe, network) if "speed" in inputs["draws"] else None
        nodes = job.nodes(recipe)
        return Data(network, Given.for_ensemble(job, nodes), nodes.labels, lengths)

    def start(self, series: Series, job: Job) -> Iterator[Task]:
        """The first tasks of a series. Only a search for σ adds others later."""
        return self.missing_tasks(series, job)

    def missing_tasks(self, series: Series, job: Job) -> Iterator[Task]:
        """Tasks for the runs of a series that are neither stored nor asked for already."""
        key = series_of(series.inputs)
        samples = self.samples(job)
        stored = self.stored.get(key, [])
        requested = self._requested[key]
        self._count_stored(stored, requested, series, samples)
        covered = stored + requested
        requested.append(Block("", tuple(series.sigma), range(samples)))

        backlog = self.counts.left // series.results_per_run + len(series.sigma) * samples
        blocks = missing_blocks(
            covered, series.sigma, samples, series.seconds_per_run, backlog, series.least_runs
        )
        for sigma, span in blocks:
            inputs = {**series.inputs, "samples": [span.start, span.stop]}
            if series.sigma is not NO_SIGMA:
                inputs["sigma"] = sigma
            yield self._task(job, series, inputs, len(sigma) * len(span))

    def _task(self, job: Job, series: Series, inputs: Json, runs: int) -> Task:
        return Task(self, job, inputs, runs * series.seconds_per_run, runs * series.results_per_run)

    def _count_stored(
        self, stored: list[Block], requested: list[Block], series: Series, samples: int
    ) -> None:
        """Stored runs never become tasks, so they are added to the status here, once each."""
        if not stored:
            return
        sigma = series.sigma
        uncounted = coverage(stored, sigma, samples) & ~coverage(requested, sigma, samples)
        finished = coverage((block for block in stored if not block.failed), sigma, samples)
        self.counts.done += series.results_per_run * int((uncounted & finished).sum())
        self.counts.errors += series.results_per_run * int((uncounted & ~finished).sum())

    def _distinct_series(self, graph: GraphRecord, job: Job) -> Iterable[Series]:
        if graph.is_baseline and not job.simulates_baselines:
            return ()
        return {identity(series.inputs): series for series in self.series(graph, job)}.values()

    def _tasks_for(self, graph: GraphRecord, job: Job) -> Iterator[Task]:
        for series in self._distinct_series(graph, job):
            yield from self.start(series, job)

    def _estimates_for(self, graph: GraphRecord, job: Job) -> list[Task]:
        """A task for each whole series. These are only counted, and never run."""
        tasks = []
        for series in self._distinct_series(graph, job):
            runs = (len(series.sigma) + series.searched_points) * self.samples(job)
            tasks.append(self._task(job, series, series.inputs, runs))
        return tasks

    def _rank(self, graph: GraphRecord, job: Job, count: int) -> None:
        """Keep the graph if it is among the `count` best of its group so far."""
        score = graph.values.get("score", np.nan)
        value = merit(graph.recipe.get("objective"), score, graph.values["spectral_ratio"])
        best = self._best[job, group_of(graph.recipe)]
        best.append((value, graph.key))
        best.sort()
        del best[count:]

    def _hold(self, graph: GraphRecord, job: Job, count: int) -> None:
        """Estimate the work of the graph's group as that of `count` graphs like it."""
        self._held[job, group_of(graph.recipe)] = count * self._estimates_for(graph, job)
