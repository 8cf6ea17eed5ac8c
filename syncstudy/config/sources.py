"""The users' files that a study names, read once by the driver.

A file counts by its content: an edited one is new work, and a moved one is not. Each file has a
*role*, after its key: "frequencies", "phases", "inertia", "damping", "allowed", "candidates",
"cost", "link_cost" (for refine.cost), "positions", "lengths" or "customise". The user's own graphs
go by their digests, as there may be several.
"""

import hashlib
import inspect
import json
import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from syncstudy.config.schema import MACHINES, Study
from syncstudy.design.costs import Costs, costs_of_candidates
from syncstudy.errors import InputError
from syncstudy.files.positions import Coordinates, read_coordinates
from syncstudy.files.read import read_graph
from syncstudy.files.text import read_text
from syncstudy.files.vectors import Vector, match, read_vector
from syncstudy.graphs.network import Network, as_network
from syncstudy.graphs.positions import Positions
from syncstudy.store.journal import Json, Record, identity

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Nodes:
    """The nodes of a graph, as far as matching another file to them needs.

    `dropped` are those that largest_component removed, and `dropped_positions` their places in
    the graph's file. Other files may still have values for them.
    """

    labels: Sequence[Hashable]
    dropped: Sequence[Hashable] = ()
    dropped_positions: Sequence[int] = ()

    @property
    def named(self) -> list[int | str] | None:
        """The labels as a record holds them."""
        if isinstance(self.labels, range):
            return None
        return [each if isinstance(each, int) else str(each) for each in self.labels]

    def labels_in(self, pairs: Network) -> list[str]:
        """The labels as text. Unnamed nodes count from 1 if a file of `pairs` clearly does."""
        in_file = {str(label) for label in pairs.labels}
        from_one = [str(number) for number in range(1, len(self.labels) + 1)]
        file_counts_from_one = from_one[-1] in in_file and in_file <= set(from_one)
        if isinstance(self.labels, range) and file_counts_from_one:
            return from_one
        return [str(label) for label in self.labels]


@dataclass(frozen=True, eq=False)
class GraphFile:
    name: str
    digest: str
    network: Network
    nodes: Nodes
    notes: str
    #: Its path, and the options with which it was read.
    options: Json
    #: The same pairs with their costs as weights, if those were read.
    costs: Network | None = None


class Sources:
    """The files of one study, read and checked."""

    def __init__(self, study: Study, say: Callable[[str], None]) -> None:
        self._say = say
        self._designed_sizes = set(study.sweep.n)
        self._has_lengths = bool(study.ensemble.speeds)
        #: What keeps the files' content, and the notes on reading them, in the store.
        self.records: list[Record] = []
        #: By role, what stands for a file in the inputs of tasks.
        self.digests: dict[str, str] = {}
        #: By role, the files with a value for each node.
        self.vectors: dict[str, Vector] = {}
        #: By role, the files that say something of pairs of nodes.
        self.pairs: dict[str, GraphFile] = {}
        #: By digest, the user's own graphs.
        self.graphs: dict[str, GraphFile] = {}
        #: The source code of solve.customise.
        self.code: str | None = None
        self._coordinates: Coordinates | None = None
        #: The role of the file that says what refinement pays for a link, if it has a budget.
        self.cost_role: str | None = None

        if study.frequencies.file:
            self._add_vector("frequencies", study.frequencies.file, study.frequencies.factor)
        if study.phases.file:
            self._add_vector("phases", study.phases.file)
        for name in MACHINES:
            if file := study.ensemble.file_of(name):
                self._add_vector(name, file)
        self._add_graphs(study.graphs.files, study.graphs.normalise)
        if study.graphs.allowed:
            self._add_pairs("graphs.allowed", {"binary": True} | study.graphs.allowed)
        if study.graphs.candidates:
            may_have_costs = study.refine.budget and study.refine.cost is None
            defaults = {"cost": True} if may_have_costs else {}
            self._add_pairs("graphs.candidates", defaults | study.graphs.candidates)
        if study.graphs.positions:
            self._add_positions(study.graphs.positions)
        if study.refine.budget:
            self._add_link_costs(study)
        if study.allocate.cost:
            self._add_pairs("allocate.cost", study.allocate.cost)
        if study.solve.customise is not None:
            self.code = _read_customiser(study.solve.customise)
            self._record_data("customise", study.solve.customise, np.empty(0), None, self.code)

    def designed_nodes(self, n: int) -> Nodes:
        """The nodes of a graph of size n that the study makes itself.

        They are named by a file of values, if one has n names. A baseline has the nodes of the
        user's graph that it stands beside. Otherwise they are numbered from 0.
        """
        for vector in self.vectors.values():
            if vector.labels and len(vector.labels) == n and not vector.numbered:
                return Nodes(vector.labels)
        file = self._file_behind_size(n)
        return Nodes(range(n)) if file is None else file.nodes

    def subset(self, graph: Json) -> dict[str, str]:
        """A further input for runs on a graph that uses only some of a file's values.

        That happens under largest_component. The input names the graph file that chose the nodes.
        """
        n = graph["n"]
        file = self.graphs.get(graph["settings"].get("file", "")) or self._file_behind_size(n)
        uses_all_values = all(vector.fits(n) for vector in self.vectors.values())
        if file is None or uses_all_values:
            return {}
        return {"nodes": file.digest}

    def _file_behind_size(self, n: int) -> GraphFile | None:
        """The user's graph of n nodes, if sweep.n lacks that size and other files need matching."""
        if n in self._designed_sizes or not (self.vectors or self.pairs or self._has_lengths):
            return None
        return next((file for file in self.graphs.values() if file.network.n == n), None)

    def vector(self, role: str, nodes: Nodes) -> np.ndarray | None:
        """A file's values in the order of `nodes`."""
        vector = self.vectors.get(role)
        return None if vector is None else _matched(vector, nodes, _key_of_vector(role))

    def mask(self, nodes: Nodes) -> np.ndarray | None:
        """The allowed pairs, in the order of `nodes`."""
        allowed = self._pairs_among("graphs.allowed", nodes)
        return None if allowed is None else np.asarray(allowed.adjacency().astype(bool).toarray())

    def candidates(self, nodes: Nodes) -> Network | None:
        return self._pairs_among("graphs.candidates", nodes)

    def cost(self, nodes: Nodes) -> np.ndarray | None:
        """N × N, and infinite for a pair that the file leaves out."""
        network = self._pairs_among("allocate.cost", nodes)
        if network is None:
            return None
        cost = network.adjacency().toarray()
        return np.where(cost > 0, cost, np.inf)

    def link_costs(self, nodes: Nodes) -> Costs | None:
        """What refinement pays for a link between two of the `nodes`."""
        if self.cost_role == "positions":
            return self.positions(nodes)
        return self._pairs_among("refine.cost", nodes)

    def positions(self, nodes: Nodes) -> Positions | None:
        if self._coordinates is None:
            return None
        axes, geographic = self._coordinates
        columns = [_matched(axis, nodes, "graphs.positions") for axis in axes]
        return Positions(np.column_stack(columns), geographic)

    def _pairs_among(self, key: str, nodes: Nodes) -> Network | None:
        """A file's pairs, with each end as its place in `nodes`."""
        file = self.pairs.get(_role_of(key))
        if file is None:
            return None
        in_file = [str(label) for label in file.network.labels]
        wanted = nodes.labels_in(file.network)

        # Links on offer may leave nodes out, but not add any. For other files it is the reverse.
        if key in ("graphs.candidates", "refine.cost"):
            if unknown := sorted(set(in_file) - {*wanted, *map(str, nodes.dropped)}):
                raise InputError(
                    f"{key}: {file.name} names {unknown[0]!r}, which is no node of the graph; "
                    f"use labels such as {wanted[0]!r}"
                )
        elif absent := sorted(set(wanted) - set(in_file)):
            raise InputError(
                f"{key}: {file.name} has no pair for node {absent[0]!r}; "
                f"name the same {len(wanted)} nodes in it"
            )

        place_of = {label: place for place, label in enumerate(wanted)}
        places = np.array([place_of.get(label, -1) for label in in_file])
        ends = places[file.network.edges]
        inside = (ends >= 0).all(axis=1)
        return Network.from_edges(len(wanted), ends[inside], file.network.weights[inside])

    def _add_vector(self, role: str, options: Json, factor: float = 1.0) -> None:
        """`factor` turns hertz into radians per unit of time."""
        path = options["path"]
        key = _key_of_vector(role)
        vector = read_for_key(key, read_vector, options)
        if role != "frequencies" and vector.injections:
            raise InputError(f"{key}: a MATPOWER case gives frequencies; use a table")
        if factor != 1:
            if vector.injections:
                raise InputError("frequencies.unit: injections are not in hertz; use radians")
            note = f"The values are in hertz, and were multiplied by {factor:.6g} to give ω."
            vector = replace(vector, values=factor * vector.values, notes=(*vector.notes, note))
        noun = f"values of {role}" if role in MACHINES else role
        self._say(f"Read {path}: {len(vector.values):,} {noun}{_indented(vector.notes)}")
        self.vectors[role] = vector
        self.record_file(role, path, vector.values, vector.labels, vector.notes)

    def _add_graphs(self, files: Sequence[Json], normalise: bool) -> None:
        for options in files:
            file = self._read_graph("graphs.files", options, normalise)
            self.graphs[file.digest] = file
        for file in self.graphs.values():
            self._record_reading("graph", file.digest, file.name, file.notes)

    def _add_positions(self, options: Json) -> None:
        """The store also gets a map of each set of nodes, for the report to draw on."""
        path = options["path"]
        self._coordinates = read_for_key("graphs.positions", read_coordinates, options)
        axes, geographic = self._coordinates
        notes = axes[0].notes
        self._say(f"Read {path}: {len(axes[0].values):,} positions{_indented(notes)}")
        points = np.column_stack([axis.values for axis in axes])
        about = json.dumps({"axes": len(axes), "geographic": geographic})
        self._record_data("positions", path, points.ravel(), axes[0].labels, about)
        self._record_reading("positions", self.digests["positions"], path, "\n".join(notes))

        node_sets = {digest: file.nodes for digest, file in self.graphs.items()}
        node_sets |= {str(n): self.designed_nodes(n) for n in sorted(self._designed_sizes)}
        for owner, nodes in node_sets.items():
            positions = self.positions(nodes)
            assert positions is not None
            self._record_data("map", path, positions.on_map().ravel(), None, owner)
            self._record_reading("map", self.digests.pop("map"), path, "")

    def _add_link_costs(self, study: Study) -> None:
        """From the file that refine.cost names, or else the candidates, or else the positions."""
        cost = study.refine.cost
        candidates = self.pairs.get("candidates")
        self.cost_role = "link_cost"
        if isinstance(cost, dict):
            self._add_pairs("refine.cost", cost)
        elif cost is None and candidates and candidates.costs and study.graphs.candidates:
            costs = replace(candidates, network=candidates.costs)
            self._add_pairs("refine.cost", study.graphs.candidates, costs)
        elif self._coordinates:
            self.cost_role = "positions"
        elif cost == "distance":
            raise InputError("refine.cost: distance needs the nodes' places; set graphs.positions")
        else:
            raise InputError(
                "refine.budget: it needs costs; give graphs.candidates a column named cost, or "
                "name that column as in graphs.candidates={path:FILE,cost:COLUMN}, or set "
                "refine.cost=FILE or graphs.positions=FILE"
            )

    def _add_pairs(self, key: str, options: Json, file: GraphFile | None = None) -> None:
        """The `file` is read, unless it is given."""
        role = _role_of(key)
        file = file or self._read_graph(key, options)
        network = file.network
        if network.directed:
            raise InputError(f"{key}: pairs have no direction here; use symmetrize instead")
        self.pairs[role] = file
        content = network.edges if role == "allowed" else np.c_[network.edges, network.weights]
        notes = file.notes.splitlines()
        self.record_file(role, options["path"], content.ravel(), network.labels, notes)

    def _read_graph(self, key: str, options: Json, normalise: bool = False) -> GraphFile:
        graph = read_for_key(key, read_graph, options)
        network = as_network(graph, directed=graph.is_directed())
        about = graph.graph
        if normalise and len(network.edges):
            mean_strength = network.adjacency().sum() / network.n
            network = replace(network, weights=network.weights / mean_strength)
            note = f"The weights were divided by the mean weighted degree, {mean_strength:.6g}."
            about["notes"] = f"{about['notes']}\n{note}".lstrip()
        self._say(
            f"Read {options['path']}: {about['format']}, {network.n:,} nodes, "
            f"{len(network.edges):,} {'arcs' if network.directed else 'edges'}, "
            f"{'weighted' if network.weighted else 'unweighted'}"
            + ("" if network.connected else "; it is disconnected (see largest_component)")
            + _indented(about["notes"].splitlines())
        )
        nodes = Nodes(network.labels, about.get("dropped", ()), about.get("dropped_positions", ()))
        content = [
            digest_of(network.edges),
            digest_of(network.weights),
            [str(label) for label in network.labels],
            list(nodes.dropped_positions),
        ]
        if network.directed:
            content.append("arcs")
        name = Path(options["path"]).name
        costs = None
        if any(cost is not None for _, _, cost in graph.edges(data="cost")):
            costs = replace(costs_of_candidates(graph, network.labels), labels=network.labels)
        return GraphFile(name, identity(content), network, nodes, about["notes"], options, costs)

    def record_file(
        self,
        role: str,
        path: str,
        content: np.ndarray,
        labels: Sequence[Hashable] | None,
        notes: Sequence[str],
    ) -> str:
        """Keep a file's content and the notes on reading it in the store. Returns its digest."""
        self._record_data(role, path, content, labels)
        self._record_reading(role, self.digests[role], path, "\n".join(notes))
        return self.digests[role]

    def _record_data(
        self,
        role: str,
        path: str,
        content: np.ndarray,
        labels: Sequence[Hashable] | None,
        text: str = "",
    ) -> None:
        labels = None if labels is None else [str(label) for label in labels]
        key = identity([role, digest_of(content), labels, text])
        self.digests[role] = key
        values = {"name": Path(path).name, "labels": labels, "text": text, "size": len(content)}
        self.records.append(Record("data", key, {"role": role}, values, {"content": content}))

    def _record_reading(self, role: str, digest: str, path: str, notes: str) -> None:
        """What was assumed in reading a file. The latest reading of the same content stands."""
        inputs = {"role": role, "file": digest}
        values = {"name": Path(path).name, "notes": notes, "time": time.time()}
        self.records.append(Record("reading", identity(inputs), inputs, values))


def _key_of_vector(role: str) -> str:
    return f"ensemble.{role}" if role in MACHINES else f"{role}.file"


def _role_of(key: str) -> str:
    return "link_cost" if key == "refine.cost" else key.partition(".")[2]


def _matched(vector: Vector, nodes: Nodes, key: str) -> np.ndarray:
    if isinstance(nodes.labels, range):
        vector = replace(vector, labels=None)
    return match(
        vector, nodes.labels, key, dropped=nodes.dropped, dropped_positions=nodes.dropped_positions
    )


def read_for_key(key: str, reader: Callable[..., T], options: Json) -> T:
    """Call a reader with the options of a config key, and name that key in its errors."""
    known = inspect.signature(reader).parameters
    if unknown := [name for name in options if name not in known]:
        raise InputError(f"{key}: there is no option {unknown[0]!r}; use {', '.join(known)}")
    try:
        return reader(**options)
    except InputError as error:
        doubt, *advice = str(error).split("; for a reactance or a length")
        if advice and key.endswith(".cost"):  # a length is the cost itself, and not its inverse
            mend = f"if it holds the costs, name it, as in {key}={{path:FILE,weight:COLUMN}}"
            raise InputError(f"{key}: {doubt}; {mend}") from None
        raise InputError(f"{key}: {error}") from None


def _read_customiser(path: str) -> str:
    code = read_text(path)
    try:
        names = compile(code, path, "exec").co_names
    except SyntaxError as error:
        raise InputError(f"solve.customise: {path}, line {error.lineno}: {error.msg}") from None
    if "customise" not in names:
        raise InputError(f"solve.customise: {path} lacks the function; add def customise(model)")
    return code


def digest_of(array: np.ndarray) -> str:
    return hashlib.sha256(np.asarray(array, "<f8").tobytes()).hexdigest()


def _indented(notes: Sequence[str]) -> str:
    return "".join(f"\n  {line}" for line in notes)
