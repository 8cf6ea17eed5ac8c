"""One config with the files that it names, and what stages ask of the two together."""

import itertools
import math
from collections.abc import Callable, Collection, Iterator
from functools import cached_property

import numpy as np

from syncstudy.config.delays import LinkLengths
from syncstudy.config.schema import MACHINES, Study
from syncstudy.config.sources import GraphFile, Nodes, Sources
from syncstudy.config.workload import fit_workload
from syncstudy.graphs.network import Network
from syncstudy.store.journal import Json
from syncstudy.store.robustness import DYNAMICS

#: So that a product such as 1.15 × 10, which falls just short of 11.5, is still rounded up.
_ROUNDING_SLACK = 1e-9


class Job:
    """A checked study together with its files. A multirun has several jobs in one plan.

    The dicts that its methods return become inputs of tasks, and so part of the keys in users'
    stores. Their content must never change for a config that works today.
    """

    def __init__(self, study: Study, say: Callable[[str], None]) -> None:
        self.sources = Sources(study, say)
        self.lengths = LinkLengths(study, self.sources, say) if study.ensemble.speeds else None
        workload = fit_workload(study, self.sources)
        self.study = study.model_copy(update={"ensemble": workload.ensemble})
        self.simulates_baselines = workload.simulates_baselines
        self.run_seconds = workload.run_seconds
        #: What the user must know of the results, found before the run and kept with it.
        self.warnings = list(workload.warnings)

        #: The couplings that are given as numbers.
        self.sigma = sorted({each for each in study.ensemble.sigma if each != "auto"})
        self.sizes = sorted(set(study.sweep.n))
        self.seeds = sorted(set(study.sweep.seed))

    def data(self, *roles: str) -> dict[str, object]:
        """The digest of the user's file for each role, such as "phases", that has a file."""
        return {role: self.sources.digests[role] for role in roles if role in self.sources.digests}

    @cached_property
    def frequencies(self) -> dict[str, object]:
        """What decides a design's frequencies, beside its seed: a file, or a distribution."""
        given = self.study.frequencies
        distribution = given.model_dump(include={"distribution", "seed"}, exclude_none=True)
        distribution["mean"] = given.mean * given.factor
        distribution["width"] = given.width * given.factor
        if given.distribution == "bimodal":
            distribution["separation"] = given.separation * given.factor
        return self.data("frequencies") or {"frequencies": distribution}

    @cached_property
    def width(self) -> float:
        """The frequencies' standard deviation, or for a Lorentzian its half-width."""
        if "frequencies" in self.sources.vectors:
            return float(self.sources.vectors["frequencies"].values.std())
        given = self.study.frequencies
        width = given.width
        if given.distribution == "bimodal":
            width = math.hypot(width, given.separation / 2)
        if given.distribution == "uniform":
            width /= math.sqrt(3)
        return width * given.factor

    @property
    def one_omega(self) -> bool:
        """Whether every design of one size is for the same frequencies."""
        return "frequencies" in self.sources.vectors or self.study.frequencies.seed is not None

    @property
    def weighs_new_edges(self) -> bool:
        """Whether refinement makes new edges that have no weight of their own."""
        candidates = self.sources.pairs.get("candidates")
        if candidates is not None:
            return not candidates.network.weighted
        return self.study.refine.adds_links

    @property
    def add_weight(self) -> float | str | None:
        return self.study.refine.add_weight if self.weighs_new_edges else None

    def budgets(self, n: int, case: Json | None = None) -> list[int]:
        """The numbers of edges for graphs of n nodes.

        If graphs.edges varies together with keys of the sweep, only the budgets that go with n and
        with the values in `case` are returned.
        """
        budgets = self.study.graphs.edges
        positions = list(range(len(budgets)))
        known = {"n": n, **(case or {})}
        for name in self.study.sweep.with_edges:
            values = getattr(self.study.sweep, name)
            if known.get(name) in values:
                positions = [at for at in positions if values[at] == known[name]]
        return sorted({_edge_count(budgets[at], n) for at in positions})

    def targets(self) -> Iterator[tuple[int, int, int]]:
        """(N, edges, seed) of each graph that needs no solve, if the edges can connect it."""
        for n, seed in itertools.product(self.sizes, self.seeds):
            for edges in self.budgets(n, {"seed": seed}):
                if edges >= n - 1:
                    yield n, edges, seed

    def draws(self, graph: Json) -> Iterator[Json]:
        """For each ensemble of a graph, what decides its runs beside N, σ and the sample."""
        ensemble = self.study.ensemble
        shared = {"seed": ensemble.seed} | self.data("phases") | self.sources.subset(graph)
        if time_unit := self.study.frequencies.named_time_unit:
            shared["time_unit"] = time_unit
        for frequencies in self._frequency_draws(graph):
            for terms, speed in itertools.product(self._terms(DYNAMICS), ensemble.speed):
                if self.lengths and speed:
                    terms = {**terms, "speed": speed, "lengths": self.lengths.digest(graph)}
                yield shared | frequencies | terms

    def kick_draws(self, graph: Json) -> Iterator[Json]:
        """For each setting of the machines, what decides a graph's kicks beside σ and index."""
        basin = self.study.basin
        factor = self.study.frequencies.factor
        shared = {
            "seed": self.study.ensemble.seed,
            "phase_kick": basin.phase_kick,
            "frequency_kick": factor * basin.frequency_kick,
            "frequency_limit": factor * (basin.frequency_limit or basin.frequency_kick),
            **basin.model_dump(include={"t_end"}, exclude_none=True),
            **self.sources.subset(graph),
        }
        for frequencies in self._design_frequencies(graph):
            for machines in self._terms(MACHINES):
                if "inertia" in machines or not basin.frequency_kick:
                    yield shared | frequencies | machines

    def _terms(self, names: Collection[str]) -> Iterator[dict[str, object]]:
        """Each combination of the ensemble's values for these terms of the equation.

        A term at its default is left out, which gives the plain model's key.
        """
        lists = [getattr(self.study.ensemble, name) for name in names]
        for values in itertools.product(*lists):
            yield {
                name: self.sources.digests[name] if isinstance(value, dict) else value
                for name, value in zip(names, values, strict=True)
                if value != DYNAMICS[name]
            }

    def _design_frequencies(self, graph: Json) -> Iterator[dict[str, object]]:
        """Those that the graph was designed for. A graph with no seed meets each seed's draw."""
        source = self.frequencies["frequencies"]
        if not isinstance(source, dict):
            yield {"frequencies": source}
            return
        for seed in self.seeds if graph["seed"] is None else [graph["seed"]]:
            yield {"frequencies": {"seed": seed} | source}

    def _frequency_draws(self, graph: Json) -> Iterator[dict[str, object]]:
        """What decides the samples' frequencies, for each value of ensemble.omega_spread."""
        source = self.frequencies["frequencies"]
        for as_typed in self.study.ensemble.omega_spread:
            omega_spread = as_typed and as_typed * self.study.frequencies.factor
            if not isinstance(source, dict):
                # The values of a file, which `source` is the digest of.
                error = {"omega_spread": omega_spread} if omega_spread else {}
                yield {"frequencies": source} | error
            elif omega_spread is None:
                # A fresh draw for each sample.
                yield {"frequencies": {name: x for name, x in source.items() if name != "seed"}}
            else:
                for frequencies in self._design_frequencies(graph):
                    yield frequencies | {"omega_spread": omega_spread}

    def arc_lengths(self, graph: Json, network: Network) -> np.ndarray:
        """(arc,), for the `network` that a task with the inputs `graph` makes. 0 with no speed."""
        if self.lengths is None:
            return np.zeros(len(network.arcs()[0]))
        return self.lengths.of_arcs(graph, network)

    def longest_delays(self) -> Iterator[tuple[GraphFile, float]]:
        """Each of the user's graphs, with its longest delay in any ensemble."""
        ensemble = self.study.ensemble
        for digest, file in self.sources.graphs.items():
            graph = {"n": file.network.n, "settings": {"file": digest}}
            longest = self.arc_lengths(graph, file.network).max(initial=0)
            yield file, max(ensemble.delay) + longest / min(ensemble.speeds, default=math.inf)

    def nodes(self, inputs: Json) -> Nodes:
        """The nodes of the graph that a task with these inputs makes."""
        digest = inputs["settings"].get("file")
        if digest is not None:
            return self.sources.graphs[digest].nodes
        return self.sources.designed_nodes(inputs["n"])


def _edge_count(budget: int | str, n: int) -> int:
    """A budget such as "1.5n" is rounded half up, and kept to what a connected graph can have."""
    if isinstance(budget, int):
        return budget
    per_node = float(budget.removesuffix("n"))
    rounded = math.floor(per_node * n + 0.5 + _ROUNDING_SLACK)
    return min(max(rounded, n - 1), math.comb(n, 2))


def is_tree_size(n: int) -> bool:
    """Whether a complete binary tree has n nodes: n = 2^levels − 1."""
    return n >= 3 and n & (n + 1) == 0
