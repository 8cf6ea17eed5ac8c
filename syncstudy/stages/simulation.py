"""Simulations: r̄ of a graph at each σ and sample.

With ensemble.sigma=auto, a search chooses further values of σ from the results so far, round by
round. This stage therefore follows its own records, as well as graphs.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import sparse

from syncstudy.config.job import Job
from syncstudy.dynamics.delay_step import steps_per_time
from syncstudy.dynamics.model import Model, PerArc, relative_cost
from syncstudy.dynamics.transition_search import DRAWS, POINTS, Search
from syncstudy.graphs.network import Network
from syncstudy.stages.ensemble import Data, EnsembleStage, Inputs, Series
from syncstudy.stages.graph import GraphRecord
from syncstudy.stages.stage import Counts, Result, Reuse, Task
from syncstudy.store.journal import Journal, Json, Record
from syncstudy.store.robustness import DYNAMICS
from syncstudy.store.series import Block, SeriesKey, block_of, is_delayed, series_of

#: Measured CPU seconds of one run's step under delay, for each node and for each arc.
_SECONDS_PER_NODE = 2e-8
_SECONDS_PER_ARC = 6e-9
#: The searches of ensemble.sigma=auto have about this mean of σ × weighted degree over the width.
_SEARCHED_COUPLING = 8
#: About the largest |ω − mean ω| over the frequencies' width.
_FASTEST_OVER_WIDTH = 2.5


class _OpenSearch(NamedTuple):
    """A search for σ, with the series and the job that it is for."""

    search: Search
    series: Series
    job: Job


class Simulation(EnsembleStage):
    kind = "simulation"
    noun = "simulation"
    follows: ClassVar[tuple[str, ...]] = ("graph", "simulation")

    def __init__(self, journal: Journal, counts: Counts, reuse: Reuse) -> None:
        super().__init__(journal, counts, reuse)
        #: Several jobs may search the same series, with different numbers of samples.
        self._searches: dict[SeriesKey, list[_OpenSearch]] = defaultdict(list)
        #: The blocks that this run has computed, for the series that are searched.
        self._computed: dict[SeriesKey, list[Block]] = defaultdict(list)

    def revision(self, inputs: Inputs) -> int:
        """In revision 2, the step under noise is short enough to give 1 − r̄ within 1%."""
        return 2 if inputs["draws"].get("noise") else 1

    def series(self, graph: GraphRecord, job: Job) -> Iterator[Series]:
        ensemble = job.study.ensemble
        searched_points = POINTS if "auto" in ensemble.sigma else 0
        for draws in job.draws(graph.recipe):
            inputs = {"graph": graph.key, "draws": draws, "window": ensemble.window}
            yield Series(inputs, job.sigma, _seconds_per_run(graph, job, draws), searched_points)

    def start(self, series: Series, job: Job) -> Iterator[Task]:
        yield from self.missing_tasks(series, job)
        if series.searched_points:
            search = _OpenSearch(self._new_search(series, job), series, job)
            self._searches[series_of(series.inputs)].append(search)
            yield from self._next_round(*search)

    def after(self, done: Record, job: Job) -> Iterator[Task]:
        if done.kind == "graph":
            yield from super().after(done, job)
            return
        key = series_of(done.inputs)
        if key not in self._searches:
            return
        block = block_of(done)
        self._computed[key].append(block)
        for search, series, searching_job in self._searches[key]:
            self._show_block(search, block)
            yield from self._next_round(search, series, searching_job)

    def expected(self, likely: Record, job: Job) -> Iterable[Task]:
        """The estimate for a graph already includes the whole search."""
        return super().expected(likely, job) if likely.kind == "graph" else ()

    def _new_search(self, series: Series, job: Job) -> Search:
        """It is placed by the frequencies of the first few samples."""
        shared = series.inputs
        inputs = Inputs(graph=shared["graph"], draws=shared["draws"], samples=[0, DRAWS])
        data = self.data(inputs, job)
        omega, _ = data.draws(inputs)
        ensemble = job.study.ensemble
        delayed = is_delayed(shared["draws"])
        return Search(data.network, omega, ensemble.t_end, ensemble.samples, delayed=delayed)

    def _next_round(self, search: Search, series: Series, job: Job) -> Iterator[Task]:
        """Its tasks. If all runs of a round exist already, the search goes straight on."""
        key = series_of(series.inputs)
        while sigma := search.further():
            yield from self.missing_tasks(series._replace(sigma=sigma), job)
            for block in (*self.stored.get(key, ()), *self._computed.get(key, ())):
                if not block.failed and not set(sigma).isdisjoint(block.sigma):
                    self._show_block(search, block)

    def _show_block(self, search: Search, block: Block) -> None:
        search.learn(block.sigma, block.samples, self.journal.arrays(block.key)["r_bar"])

    def warm_up(self, job: Job) -> Callable[[], object] | None:
        """Only for a study that includes the plain model."""
        ensemble = job.study.ensemble
        has_plain_model = None in ensemble.speed and all(
            default in getattr(ensemble, name) for name, default in DYNAMICS.items()
        )
        return _lock_and_drift if has_plain_model else None

    @classmethod
    def compute(cls, inputs: Inputs, data: Data) -> Result:
        from syncstudy.dynamics.ensemble import run_ensemble

        draws = inputs["draws"]
        terms: Json = {**data.given.terms(draws), "delay": _delays(draws, data)}
        model = Model.of(data.network, **terms)
        sigma = np.array(inputs["sigma"], float)
        omega, theta0 = data.draws(inputs)
        t_transient, t_end = inputs["window"]
        first_sample = inputs["samples"][0]
        window = t_transient, t_end
        found = run_ensemble(model, sigma, omega, theta0, window, draws["seed"], first_sample)
        arrays = found._asdict()
        if first_sample == 0:
            # With the values from the user's files, the store alone is enough to repeat a run.
            arrays |= data.given.used(draws)
        return Result({}, arrays)


def _delays(draws: Json, data: Data) -> PerArc:
    delay: float = draws.get("delay", 0)
    if data.lengths is None:
        return delay
    source, target, _ = data.network.arcs()
    delays = delay + data.lengths / draws["speed"]
    return sparse.csr_array((delays, (source, target)), shape=(data.network.n,) * 2)


def _seconds_per_run(graph: GraphRecord, job: Job, draws: Json) -> float:
    """A rough estimate, for an ensemble in which half of the runs drift."""
    if is_delayed(draws):
        return _seconds_per_delayed_run(graph, job, draws)
    usual = 2e-4 + 9e-9 * (graph.n + graph.edges) * job.study.ensemble.t_end
    # Heavy weights make the equation stiff. The job has estimated that from the user's files.
    if_stiff = job.run_seconds.get((graph.n, graph.is_baseline), 0.0)
    terms = {name: bool(draws.get(name)) for name in ("lag", "noise", "inertia")}
    return max(usual, if_stiff) * relative_cost(**terms)


def _seconds_per_delayed_run(graph: GraphRecord, job: Job, draws: Json) -> float:
    """The mean over the values of σ, with which the number of steps grows."""
    # A refined graph or a baseline has about the weights of the user's graph of its size.
    own = [file.network for file in job.sources.graphs.values() if file.network.n == graph.n]
    arcs = graph.edges if graph.is_directed else 2 * graph.edges
    strength = own[0].adjacency().sum(axis=0).max() if own else 1 + arcs / graph.n
    couplings = strength * np.array(job.sigma) if job.sigma else _SEARCHED_COUPLING * job.width
    fastest = _FASTEST_OVER_WIDTH * job.width
    steps = job.study.ensemble.t_end * steps_per_time(couplings, fastest, draws.get("noise", 0))
    return float(2e-4 + steps.mean() * (_SECONDS_PER_NODE * graph.n + _SECONDS_PER_ARC * arcs))


def _lock_and_drift() -> None:
    """Two oscillators with σ_c = 0.5, once below and once above it, use all of the kernels."""
    from syncstudy.dynamics.ensemble import simulate

    pair = Network.from_edges(2, [(0, 1)])
    sigma = np.array([0.1, 1.0])
    omega = np.array([[0.0, 1.0]])
    simulate(pair, sigma, omega, np.zeros((1, 2)), 100.0, 200.0)
