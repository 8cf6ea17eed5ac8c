"""How the runs of an ensemble are stored.

- An *ensemble* is a choice of random draws, model and time window.
- A *series* is one graph under one ensemble. It has a run for each σ and sample.
- A *block* is a rectangle of a series: some values of σ, by a range of samples. Each block is one
  task and one record, so a study can gain values of σ or samples without repeating a run.

Critical couplings are stored in the same way, as series that have no window and no σ. So are kicks,
whose series have no window.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from syncstudy.store.journal import Json, Record, identity
from syncstudy.store.revisions import revision_of

#: The placeholder that gives a series of critical couplings its one row.
NO_SIGMA = (0.0,)


class SeriesKey(NamedTuple):
    """The key of a graph, and the hash of an ensemble's draws and window."""

    graph: str
    ensemble: str


class Block(NamedTuple):
    """`key` is that of its record."""

    key: str
    sigma: tuple[float, ...]
    samples: range
    failed: bool = False
    revision: int = 1


def block_of(record: Record) -> Block:
    sigma = tuple(record.inputs.get("sigma", NO_SIGMA))
    samples = range(*record.inputs["samples"])
    return Block(record.key, sigma, samples, record.failed, revision_of(record))


def series_of(inputs: Json) -> SeriesKey:
    return SeriesKey(inputs["graph"], identity([inputs["draws"], inputs.get("window")]))


def is_delayed(draws: Json) -> bool:
    return bool(draws.get("delay") or draws.get("speed"))


def draws_for_coupling(draws: Json, directed: bool) -> Json:
    """An ensemble's draws, without what has no effect on its critical couplings.

    Noise has none. Inertia has none in a gradient system, which is one without lag or direction,
    since a locked state is then as stable with inertia as without.
    """
    is_gradient = not draws.get("lag") and not directed
    ignored = ("noise", "inertia") if is_gradient else ("noise",)
    return {name: value for name, value in draws.items() if name not in ignored}


class SeriesIndex:
    """The finished blocks of simulations, critical couplings and kicks, by their series."""

    def __init__(self, records: Iterable[Record]) -> None:
        #: For each ensemble that was simulated, the inputs of one of its blocks.
        self.ensembles: dict[str, Json] = {}
        self._blocks: dict[SeriesKey, list[Block]] = defaultdict(list)
        self._ensembles_by_graph: dict[str, set[str]] = defaultdict(set)
        for record in records:
            series = series_of(record.inputs)
            self._blocks[series].append(block_of(record))
            if record.kind == "simulation":
                self._ensembles_by_graph[series.graph].add(series.ensemble)
                self.ensembles[series.ensemble] = record.inputs

    def blocks(self, series: SeriesKey) -> list[Block]:
        """The oldest revision comes first, so that newer ones can be written over it."""
        return sorted(self._blocks.get(series, []), key=lambda block: block.revision)

    def ensembles_of(self, graph: str) -> list[str]:
        """The ensembles under which a graph was simulated, in the order of their windows."""
        found = self._ensembles_by_graph.get(graph, ())
        return sorted(found, key=lambda ensemble: (self.ensembles[ensemble]["window"], ensemble))

    def covers(self, crashed: Record) -> bool:
        """Whether a task that crashed is a block whose runs are all in other blocks."""
        if "samples" not in crashed.inputs:
            return False
        block = block_of(crashed)
        others = self.blocks(series_of(crashed.inputs))
        for sigma in block.sigma:
            done = {sample for other in others if sigma in other.sigma for sample in other.samples}
            if not done.issuperset(block.samples):
                return False
        return True
