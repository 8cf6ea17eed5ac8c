"""The lengths that ensemble.speed turns into delays, for each set of nodes of a study.

They come from graphs.lengths, which is a file or the distances between graphs.positions. Without
that key, each of the user's graphs must have them in its own file.
"""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from syncstudy.config.schema import Study
from syncstudy.config.sources import GraphFile, Nodes, Sources, read_for_key
from syncstudy.errors import InputError
from syncstudy.files.lengths import Lengths, read_lengths_alone, read_lengths_beside_weights
from syncstudy.files.options import Options
from syncstudy.graphs.network import Network
from syncstudy.store.journal import Json

_KEY = "graphs.lengths"
#: The options for a graph's file that hold for its lengths too.
_SHARED_OPTIONS = {"path", "layout", "source", "target", "transpose"} | (
    {each.name for each in Options.declared()} - {"variable"}
)


class _Source(NamedTuple):
    """`digest` stands for the lengths in the inputs of tasks. Distances have no `lengths`."""

    digest: str
    name: str
    lengths: Lengths | None


class LinkLengths:
    """Read and checked, for a study that has a speed."""

    def __init__(self, study: Study, sources: Sources, say: Callable[[str], None]) -> None:
        self._study = study
        self._sources = sources
        self._say = say
        shared = self._shared_source()
        #: By the digest of a user's graph, or by the size of graphs that the study makes itself.
        self._source_of: dict[str | int, _Source] = {}
        self._matched: dict[str | int, Lengths] = {}
        for digest, file in sources.graphs.items():
            self._add_own_graph(digest, file, shared or self._source_in(file))
        for n in sorted(set(study.sweep.n)):
            if shared is None:
                raise InputError(
                    f"ensemble.speed: graphs of {n} nodes need lengths; set {_KEY}=FILE, or give "
                    "every link one delay with ensemble.delay"
                )
            self._add_size(n, sources.designed_nodes(n), shared)

    def digest(self, graph: Json) -> str:
        """For the graph that a task with these inputs makes."""
        return self._source_of[_owner(graph)].digest

    def of_arcs(self, graph: Json, network: Network) -> np.ndarray:
        """(arc,), for that graph's `network`."""
        pairs = np.column_stack(network.arcs()[:2])
        owner = _owner(graph)
        if owner in self._matched:
            return self._matched[owner].at(pairs)
        positions = self._sources.positions(self._nodes(owner))
        assert positions is not None
        return positions.distances_at(pairs)

    def _nodes(self, owner: str | int) -> Nodes:
        if isinstance(owner, str):
            return self._sources.graphs[owner].nodes
        return self._sources.designed_nodes(owner)

    def _shared_source(self) -> _Source | None:
        given = self._study.graphs.lengths
        if isinstance(given, dict):
            return self._recorded(given["path"], read_for_key(_KEY, read_lengths_alone, given))
        if given is None:
            return None
        if "positions" not in self._sources.digests:
            raise InputError(f"{_KEY}: distance needs the nodes' places; set graphs.positions")
        return _Source(self._sources.digests["positions"], "", None)

    def _source_in(self, file: GraphFile) -> _Source:
        options = {name: value for name, value in file.options.items() if name in _SHARED_OPTIONS}
        key = f"ensemble.speed: it needs lengths, and {_KEY} is not set"
        return self._recorded(file.name, read_for_key(key, read_lengths_beside_weights, options))

    def _recorded(self, path: str, lengths: Lengths) -> _Source:
        arcs = lengths.arcs
        known = arcs.weights[~np.isnan(arcs.weights)]
        span = f", from {known.min():.4g} to {known.max():.4g}" if len(known) else ""
        lines = [f"Read {path}: lengths of {len(known) // 2:,} pairs{span}", *lengths.notes]
        self._say("\n  ".join(lines))
        content = np.c_[arcs.edges, arcs.weights].ravel()
        digest = self._sources.record_file("lengths", path, content, arcs.labels, lengths.notes)
        return _Source(digest, Path(path).name, lengths)

    def _add_own_graph(self, digest: str, file: GraphFile, source: _Source) -> None:
        self._source_of[digest] = source
        n = file.network.n
        has_baselines = self._study.graphs.baselines and not file.network.directed
        if has_baselines and n not in self._source_of and n not in self._study.sweep.n:
            self._add_size(n, self._sources.designed_nodes(n), source)
        if source.lengths is None:
            return
        name = f"{_KEY}: in {source.name}"
        lengths = _among(source.lengths, file.nodes, name).covering(file.network, name)
        self._matched[digest] = lengths
        if self._study.refine.applies_to_files:
            _check_new_links(lengths, self._new_links(file), source.name)

    def _new_links(self, file: GraphFile) -> Iterator[np.ndarray]:
        """The pairs that refinement may join, in parts of shape (K, 2)."""
        candidates = self._sources.candidates(file.nodes)
        allowed = self._sources.mask(file.nodes)
        if candidates is not None:
            pairs = candidates.edges
            yield pairs if allowed is None else pairs[allowed[tuple(pairs.T)]]
        elif allowed is not None:
            yield np.argwhere(np.triu(allowed))
        else:
            yield from _all_pairs(file.network.n)

    def _add_size(self, n: int, nodes: Nodes, source: _Source) -> None:
        self._source_of[n] = source
        if source.lengths is not None:
            self._matched[n] = _among(source.lengths, nodes, f"{_KEY}: in {source.name}")
            _check_new_links(self._matched[n], _all_pairs(n), source.name)


def _owner(graph: Json) -> str | int:
    owner: str | int = graph["settings"].get("file", graph["n"])
    return owner


def _among(lengths: Lengths, nodes: Nodes, name: str) -> Lengths:
    labels = nodes.labels if lengths.is_matrix else nodes.labels_in(lengths.arcs)
    return lengths.among(labels, name, nodes.dropped, nodes.dropped_positions)


def _all_pairs(n: int) -> Iterator[np.ndarray]:
    """Node by node, so that a gap in a large sparse network is found without listing them all."""
    for node in range(n - 1):
        others = np.arange(node + 1, n)
        yield np.column_stack([np.full_like(others, node), others])


def _check_new_links(lengths: Lengths, parts: Iterator[np.ndarray], name: str) -> None:
    for pairs in parts:
        missing = pairs[np.isnan(lengths.at(pairs))]
        if len(missing):
            ((first, second),) = lengths.arcs.labels_of(missing[:1])
            raise InputError(
                f"{_KEY}: a refined, designed or random graph may join {first!r} and {second!r}, "
                f"and {name} has no length for them; give a length for each pair that may be "
                f"joined, or set {_KEY}=distance and graphs.positions=FILE"
            )
