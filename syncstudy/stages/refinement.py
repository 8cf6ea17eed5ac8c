"""Refinement: a better graph for each objective, from a random start or from another graph."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from syncstudy.config.job import Job
from syncstudy.design.costs import Costs
from syncstudy.design.objectives import OBJECTIVES, objective_named
from syncstudy.design.objectives.base import Objective
from syncstudy.design.search import effort
from syncstudy.graphs.families import baseline
from syncstudy.graphs.network import GraphLike, Network
from syncstudy.stages.given import Given
from syncstudy.stages.graph import GraphRecord, GraphStage, Origin, Recipe, stored_network
from syncstudy.stages.stage import Task
from syncstudy.store.journal import Json, Record

#: The config keys under `refine` that go into a task's settings unchanged.
_COPIED_KEYS = ("moves", "min_degree", "max_degree", "keep", "forbid", "add")
#: The settings that are arguments of `refine`.
_ARGUMENTS = (*_COPIED_KEYS, "add_weight", "omega_spread", "budget", "n_minus_1")
#: For estimates only: a guess at the number of links that a budget buys.
_LIKELY_LINKS = 10


class Data(NamedTuple):
    """`start` is None for a random start."""

    start: Network | None
    given: Given
    candidates: Network | None
    costs: Costs | None
    name: str | None
    labels: list[int | str] | None


class Refinement(GraphStage[Data]):
    noun = "refinement"
    keys_to_change = "refine.add, budget, min_degree, max_degree, keep and forbid, and graphs.edges"
    follows = ("graph",)

    def revision(self, inputs: Recipe) -> int:
        """Revision 2 does not depend on the unit of the weights, which only a file can set.

        Revision 3 tries every choice of links to add, where there are few. Revision 4 improves
        the links for σ_c by their true value, and bounds it by cuts.
        """
        if "add" in inputs["settings"] and inputs["objective"] == "critical_coupling":
            return 3 if "omega_spread" in inputs["settings"] else 4
        if "add" in inputs["settings"]:
            return 3
        if "file" in inputs["settings"]:
            return 2
        return 1

    def first(self, job: Job) -> Iterator[Task]:
        refine = job.study.refine
        if not (refine.objectives and "random" in refine.starts):
            return
        settings = _shared_settings(job, file=None, weighted=False)
        for n, edges, seed in job.targets():
            yield from self._each_objective(job, n, edges, seed, settings, Origin(start="random"))

    def after(self, done: Record, job: Job) -> Iterator[Task]:
        graph = GraphRecord.of(done)
        recipe = graph.recipe
        if recipe["method"] not in job.study.refine.starts:
            return
        origin = Origin(start=recipe["method"], parent=graph.key, solve=recipe.get("solve"))
        settings = _shared_settings(job, recipe["settings"].get("file"), graph.values["weighted"])
        for seed in graph.seeds(job):
            yield from self._each_objective(job, graph.n, graph.edges, seed, settings, origin)

    def _each_objective(
        self, job: Job, n: int, edges: int, seed: int, shared: dict[str, object], start: Origin
    ) -> Iterator[Task]:
        refine = job.study.refine
        # Under a budget of money, the result's number of edges is not known beforehand.
        final_edges = None if refine.budget else edges + refine.add
        if refine.budget:
            shared = shared | {"start_edges": edges}
        for name in refine.objectives:
            origin = start | Origin(objective=name)
            frequencies = job.frequencies if OBJECTIVES[name].needs_omega else {}
            for variant in refine.variants(name, job.study.frequencies.factor):
                settings = shared | frequencies | variant
                yield self.task(job, "refined", n, final_edges, seed, settings, origin)

    def seconds(self, recipe: Recipe) -> float:
        links = _likely_links(recipe)
        edges = _edges_of_start(recipe) + links
        moves = recipe["settings"].get("moves")
        return effort.seconds(recipe["n"], edges, _objective_of(recipe), moves, links)

    def memory(self, recipe: Recipe) -> float:
        links = _likely_links(recipe)
        return effort.memory(recipe["n"], links > 0, _objective_of(recipe))

    def likely(self, inputs: Recipe, job: Job) -> Json:
        edges = _edges_of_start(inputs) + _likely_links(inputs)
        return {**super().likely(inputs, job), "edges": edges}

    def warm_up(self, job: Job) -> Callable[[], object] | None:
        """A study that only adds links may never need the kernels that rewire."""
        return None if job.study.refine.adds_links else _rewire

    def data(self, inputs: Recipe, job: Job) -> Data:
        start = stored_network(self.journal, inputs["parent"]) if "parent" in inputs else None
        digest = inputs["settings"].get("file")
        name = None if digest is None else job.sources.graphs[digest].name
        nodes = job.nodes(inputs)
        given = Given.for_design(job, nodes)
        candidates = job.sources.candidates(nodes)
        return Data(start, given, candidates, job.sources.link_costs(nodes), name, given.labels)

    @classmethod
    def build(cls, recipe: Recipe, data: Data) -> GraphLike:
        from syncstudy.design.refinement import refine

        n = recipe["n"]
        seed = recipe["seed"] or 0
        objective = recipe["objective"]
        settings = recipe["settings"]

        start = data.start
        if start is None:
            start = baseline("erdos_renyi", n, _edges_of_start(recipe), seed)
        # The config names the nodes of `keep` and `forbid` as text.
        labels = [str(label) for label in data.labels or range(n)]
        start = replace(start, labels=labels)

        options: dict[str, Any] = {name: settings[name] for name in _ARGUMENTS if name in settings}
        if data.candidates is not None:
            options["candidates"] = replace(data.candidates, labels=labels)
        if "budget" in settings:
            options["cost"] = data.costs
        if OBJECTIVES[objective].needs_omega:
            options["omega"], _ = data.given.design(n, seed, settings)
        # Nobody would see a warning on a worker. The report gives it.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            graph = refine(
                start, objective=objective, seed=seed, allowed=data.given.allowed, **options
            )

        attributes = graph.graph
        attributes["omega"] = options.get("omega")
        # In a store, "bound" is the lower bound on σ_c, and the upper one on λ₂ has its own name.
        if objective == "algebraic_connectivity":
            attributes["lambda_2_bound"] = attributes.pop("bound")
        return graph


def _objective_of(recipe: Recipe) -> type[Objective]:
    return objective_named(recipe["objective"], "n_minus_1" in recipe["settings"])


def _edges_of_start(recipe: Recipe) -> int:
    settings = recipe["settings"]
    if recipe["budget"] is None:
        return int(settings["start_edges"])
    return int(recipe["budget"] - settings.get("add", 0))


def _likely_links(recipe: Recipe) -> int:
    settings = recipe["settings"]
    return int(settings.get("add", _LIKELY_LINKS if "budget" in settings else 0))


def _shared_settings(job: Job, file: str | None, weighted: bool) -> dict[str, object]:
    """The settings that do not depend on the objective. `file` is the digest of the start's file.

    What has no effect is left out, so that it does not change the task's key.
    """
    copied = job.study.refine.model_dump(mode="json", include=set(_COPIED_KEYS))
    settings = {name: value for name, value in copied.items() if value not in (None, [])}
    if settings["add"] == 0:
        del settings["add"]

    # Constraints name nodes. The names come from the graph's file, or else from that of ω or θ(0).
    settings |= {"file": file} if file else job.data(*job.sources.vectors)
    settings |= job.data("allowed", "candidates")

    if job.sources.cost_role:
        settings |= job.data(job.sources.cost_role)

    adds_unit_weights = job.add_weight in (None, 1) or (job.add_weight == "median" and not weighted)
    if not adds_unit_weights:
        settings["add_weight"] = job.add_weight
    return settings


def _rewire() -> None:
    """The smallest use of the kernels that rewire a graph."""
    from syncstudy.design.refinement import refine

    refine(baseline("erdos_renyi", 8, 12, 0), moves=100)
