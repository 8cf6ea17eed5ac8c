"""Nodes and edges with attributes, as GraphML, GEXF, GML, Pajek and node-link JSON declare them."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from syncstudy.errors import InputError
from syncstudy.files.labels import all_distinct, clean
from syncstudy.files.length_names import lengths_among
from syncstudy.files.limits import check_size
from syncstudy.files.listing import Listing, as_ends
from syncstudy.files.messages import MAX_CHOICES, option, quote, quote_some
from syncstudy.files.numerals import is_number, parse_numbers, weights_for_binary
from syncstudy.files.options import COST, GraphOptions, Options
from syncstudy.files.tables.cells import Table, trimmed

Attributes = dict[str, str]

#: The attributes that give labels and weights unless the user names one, in order of preference.
_LABEL_ATTRIBUTES = ("label", "name")
_WEIGHT_ATTRIBUTES = ("weight", "value")
#: An id that a program made by counting, such as 7, n7 or v7.
_GENERATED_ID = re.compile(r"[nv]?-?\d+")
#: How many edges are searched for numeric attributes that the user may have meant as weights.
_SAMPLE_EDGES = 1000


class EdgeRecord(NamedTuple):
    line: int
    source: str
    target: str
    directed: bool
    attributes: Attributes


@dataclass
class Records:
    """A graph file's content. A format's module fills it through `add_node` and `add_edge`."""

    #: The attributes of each node, by its id.
    nodes: dict[str, Attributes] = field(default_factory=dict)
    edges: list[EdgeRecord] = field(default_factory=list)
    #: Whether an edge without a weight has the weight 1, even if other edges have one.
    weight_optional: bool = False
    #: Whether the file says if it is directed. If not, its edges are read as those of a table are.
    declares_direction: bool = True
    #: What the number `line` of a node or an edge counts, for messages.
    line_name: str = "line"

    def add_node(self, line: int, node: str | None, attributes: Attributes) -> None:
        where = self._where(line)
        node_id = clean(node or "")
        if not node_id:
            raise InputError(f"{where}: a node has no id; give it one")
        if node_id in self.nodes:
            raise InputError(f"{where}: the node id {quote(node)} is repeated; change one")
        self.nodes[node_id] = attributes
        check_size(len(self.nodes), "nodes", where)

    def add_edge(
        self,
        line: int,
        source: str | None,
        target: str | None,
        directed: bool,
        attributes: Attributes,
    ) -> None:
        where = self._where(line)
        if source is None or target is None:
            raise InputError(f"{where}: an edge lacks its source or its target; add it")
        self.edges.append(EdgeRecord(line, source, target, directed, attributes))
        check_size(len(self.edges), "entries", where)

    def listing(self, options: GraphOptions) -> Listing:
        """The entries, with labels and weights from the attributes that the options choose."""
        ends = self._ends()
        labels = self._labels(options)
        weights = self._weights(options)
        return Listing(
            labels,
            ends,
            weights,
            self._where_edge,
            kind="arcs" if self.declares_direction else "list",
            undirected=np.array([not edge.directed for edge in self.edges], dtype=bool),
            costs=self._costs(options),
        )

    def node_table(self, options: Options) -> Table:
        """A header, and a row for each node: its label, and then its attributes."""
        names = _attribute_names(self.nodes.values())
        rows = [["node", *names]]
        for label, attributes in zip(self._labels(options), self.nodes.values(), strict=True):
            rows.append(trimmed([label, *(attributes.get(name, "").strip() for name in names)]))
        return Table(rows, list(range(len(rows))), options)

    def _where(self, line: int) -> str:
        return f"{self.line_name} {line}"

    def _where_edge(self, k: int) -> str:
        return self._where(self.edges[k].line)

    def _ends(self) -> np.ndarray:
        position = {node: k for k, node in enumerate(self.nodes)}
        ends = []
        for edge in self.edges:
            for node in (edge.source, edge.target):
                node_id = node if node in position else clean(node)
                if node_id not in position:
                    raise InputError(
                        f"{self._where(edge.line)}: an edge joins the node {quote(node)}, which "
                        "is not declared; declare the node or correct the edge"
                    )
                ends.append(position[node_id])
        return as_ends(ends)

    def _labels(self, options: Options) -> list[str]:
        ids = list(self.nodes)
        name = self._label_attribute(options)
        if name is None or name == "id":
            return ids
        labels = [clean(attributes.get(name, "")) for attributes in self.nodes.values()]
        if options.label is None:
            labels = [label or node for label, node in zip(labels, ids, strict=True)]

        use_ids = option("label", "id")
        if all(labels) and all_distinct(labels):
            if labels != ids:
                options.note(f"Nodes are named by their {name}; for ids, use {use_ids}.")
            return labels
        if options.label is not None:
            raise InputError(f"the nodes do not each have a {name} of their own; use {use_ids}")
        options.note(f"Nodes are named by their ids, because some have the same {name}.")
        return ids

    def _label_attribute(self, options: Options) -> str | None:
        """The attribute that names the nodes, or None if their ids do."""
        if options.label in ("id", False):
            return None
        nodes = self.nodes.values()
        names = _attribute_names(nodes)
        if options.label is not None:
            return _require_attribute("label", str(options.label), [*names, "id"])
        on_every_node = [name for name in names if all(name in node for node in nodes)]
        name = find_name(_LABEL_ATTRIBUTES, on_every_node) or find_name(_LABEL_ATTRIBUTES, names)
        # Ids that someone chose are the names already.
        return name if all(map(_GENERATED_ID.fullmatch, self.nodes)) else None

    def _weights(self, options: GraphOptions) -> np.ndarray:
        names = _attribute_names(edge.attributes for edge in self.edges)
        name: str | None
        if options.weight is not None:
            name = _require_attribute(options.weight_option, str(options.weight), names)
        elif options.lengths:
            names = [name for name in names if name not in ("id", "key")]
            name = names[lengths_among(names, "column", options)]
        else:
            name = find_name(_WEIGHT_ATTRIBUTES, names)
        if name is None:
            if options.reciprocal:
                raise InputError(
                    f"reciprocal needs values; name their attribute with {option('weight', 'NAME')}"
                )
            if not options.binary:
                self._note_possible_weights(names, options)
            return np.ones(len(self.edges))

        is_optional = self.weight_optional and name.lower() == "weight" and not options.lengths
        default = "1" if is_optional else ""
        cells = [edge.attributes.get(name, default).strip() for edge in self.edges]
        if options.binary:
            cells = weights_for_binary(cells)
        elif options.lengths:
            return parse_numbers(cells, self._where_edge, options.decimal)
        elif name != "weight":
            options.note(f"Weights are from the attribute {quote(name)}.")
        advice = f", or ignore weights with {option('binary', True)}"
        return parse_numbers(cells, self._where_edge, options.decimal, advice=advice)

    def _costs(self, options: GraphOptions) -> np.ndarray | None:
        if options.cost is None:
            return None
        names = _attribute_names(edge.attributes for edge in self.edges)
        name = find_name((COST,), names)
        if options.cost is not True:
            name = _require_attribute("cost", str(options.cost), names)
        if name is None:
            return None
        options.note(f"Costs are from the attribute {quote(name)}.")
        cells = [edge.attributes.get(name, "").strip() for edge in self.edges]
        return parse_numbers(cells, self._where_edge, options.decimal)

    def _note_possible_weights(self, names: list[str], options: GraphOptions) -> None:
        sample = [edge.attributes for edge in self.edges[:_SAMPLE_EDGES]]
        numeric = [
            name for name in names if any(is_number(edge.get(name, "").strip()) for edge in sample)
        ]
        if set(numeric) - {"id", "key", COST if options.cost is True else options.cost}:
            options.note(
                f"No edge has a weight. To take weights from one of {quote_some(numeric)}, "
                f"use {option('weight', 'NAME')}."
            )


def find_name(wanted: tuple[str, ...], names: Collection[str]) -> str | None:
    """The first of the `wanted` names that is among `names`, if need be in another letter case."""
    for one in wanted:
        if one in names:
            return one
        found = [name for name in names if name.lower() == one.lower()]
        if len(found) > 1:
            raise InputError(
                f"{quote_some(found)} differ only in case; rename the one meant to {one!r}"
            )
        if found:
            return found[0]
    return None


def _attribute_names(items: Iterable[Attributes]) -> list[str]:
    """Each name once, in the order in which they first appear."""
    return list(dict.fromkeys(name for attributes in items for name in attributes))


def _require_attribute(option_name: str, wanted: str, names: list[str]) -> str:
    name = find_name((wanted,), names)
    if name is None:
        advice = f"use one of {quote_some(names, MAX_CHOICES)}" if names else "leave the option out"
        raise InputError(f"{option_name}={wanted!r} is not an attribute in it; {advice}")
    return name
