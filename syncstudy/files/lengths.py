"""Files with the length of each link, from which delays are made."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from syncstudy.errors import InputError
from syncstudy.files.labels import as_nodes, clean, counts_up
from syncstudy.files.listing import Listing, Vector
from syncstudy.files.messages import option, quote_some
from syncstudy.files.options import GraphOptions, LengthOptions, LengthsFile, Options, reader
from syncstudy.files.read import read_listing
from syncstudy.files.vectors import match
from syncstudy.graphs.network import GraphLike, Network, as_network
from syncstudy.labelled import names_of

#: The table that `read_lengths` returns takes 800 MB at this many nodes.
_MAX_TABLE_NODES = 10_000


@dataclass(frozen=True, eq=False)
class Lengths:
    """A file's lengths, as the weights of the directed network `arcs`. They may be 0."""

    arcs: Network
    is_matrix: bool
    #: Whether a 0 in the matrix is a length, where the graph has an edge.
    zeros: bool
    notes: tuple[str, ...]

    def at(self, pairs: np.ndarray) -> np.ndarray:
        """(K,), for the arcs `pairs`, (K, 2). A length that is missing is NaN."""
        keys, lengths = self._sorted
        wanted = pairs @ [self.arcs.n, 1]
        places = np.searchsorted(keys, wanted)
        return np.where(keys[places] == wanted, lengths[places], np.nan)

    @cached_property
    def _sorted(self) -> tuple[np.ndarray, np.ndarray]:
        """i·N + j for each arc i → j, and its length. A last key is above those of all pairs."""
        n = self.arcs.n
        return np.r_[self.arcs.edges @ [n, 1], n**2], np.r_[self.arcs.weights, np.nan]

    def among(
        self,
        labels: Sequence[Hashable],
        name: str,
        dropped: Sequence[Hashable] = (),
        dropped_positions: Sequence[int] = (),
    ) -> "Lengths":
        """The lengths between the nodes with these labels. The arguments are those of `match`."""
        in_file = [str(label) for label in self.arcs.labels]
        nodes = [clean(str(label)) for label in labels]
        if self.is_matrix and (counts_up(in_file) or isinstance(labels, range)):
            # A matrix without names is matched as the rows of any other file are.
            numbers = None if isinstance(labels, range) else tuple(in_file)
            vector = Vector(np.arange(len(in_file)), numbers, numbered=True)
            rows = match(vector, nodes, name, dropped=dropped, dropped_positions=dropped_positions)
            nodes = [in_file[row] for row in rows]
        if set(nodes).isdisjoint(in_file):
            raise InputError(
                f"{name}: the lengths are between {quote_some(in_file)}, and the nodes are "
                f"{quote_some(nodes)}; spell the labels as the graph does"
            )

        place_of = {label: place for place, label in enumerate(nodes)}
        ends = np.array([place_of.get(label, -1) for label in in_file])[self.arcs.edges]
        inside = (ends >= 0).all(axis=1)
        arcs = Network.from_edges(len(nodes), ends[inside], self.arcs.weights[inside], labels, True)
        return replace(self, arcs=arcs)

    def covering(self, network: Network, name: str) -> "Lengths":
        """With a length for each arc of `network`, whose nodes are those of `arcs`."""
        pairs = np.column_stack(network.arcs()[:2])
        is_absent = self.is_matrix & (self.arcs.index_of(pairs) < 0)
        zero = pairs[is_absent & self.zeros]
        filled = replace(self, arcs=self.arcs.with_edges(zero, np.zeros(len(zero))))
        missing = np.flatnonzero(np.isnan(filled.at(pairs)))
        if not len(missing):
            return filled
        source, target = (names_of(network.labels)[end] for end in pairs[missing[0]])
        count = (
            len(missing) if network.directed else len(np.unique(np.sort(pairs[missing]), axis=0))
        )
        mend = "give each edge its length"
        if is_absent[missing[0]]:
            mend += (
                ", or if its 0 in the matrix means no delay, read it with the option zeros: true"
            )
        raise InputError(
            f"{name}: there is no length for the edge from {source!r} to {target!r} "
            f"({count:,} in all); {mend}"
        )


@dataclass
class _OptionsWithGraph(LengthOptions):
    graph: GraphLike | None = None


@reader(_OptionsWithGraph)
def read_lengths(options: _OptionsWithGraph) -> pd.DataFrame:
    """Read the length of each link, exactly as a study reads ``graphs.lengths``.

    The file is a connectivity of The Virtual Brain, a matrix, an edge list or a graph file. Among
    several variables, columns or attributes, the one whose name says length or distance is taken.
    A length that is listed in one direction only holds for both. Divide the result by a speed to
    get the `delay` of `order_parameter`.

    Parameters
    ----------
    path : str or os.PathLike
        The file to read. It may be compressed with gzip or bzip2.
    graph : networkx.Graph, array or sparse matrix, optional
        The graph whose links they are. Its nodes are matched by label, or by position if the file
        is a matrix without names. Each of its edges must have a length.
    format : str, optional
        The format, if it is not recognised, as for `read_graph`.
    variable : str, optional
        The array of a mat or npz file that holds the lengths.
    sheet : str or int, optional
        The sheet of a workbook, by name or by number from 1.
    label : str or False, optional
        The node attribute or the variable that names the nodes, as for `read_graph`.
    header : bool, optional
        Whether the first row of a table holds names. By default, its content decides.
    comments : bool, optional
        Whether lines of a table that start with ``#``, ``%`` or ``//`` are comments.
    skip_rows : int, default 0
        The number of lines to skip above a table. Most titles are skipped without it.
    encoding : str, optional
        The encoding of a text file, such as "gbk", if it is not recognised.
    separator : str, optional
        What separates the cells of a table: one character, "tab" or "space".
    decimal : {".", ","}, optional
        The decimal mark. It is needed only if numbers such as 1,200 leave it open.
    layout : {"edges", "matrix"}, optional
        What a table or an array holds, if its content leaves that open.
    source : str or int, optional
        The column of each link's first node, by name or by number from 1. It needs `target`.
    target : str or int, optional
        The column of each link's second node.
    column : str or int, optional
        The column or the edge attribute that holds the lengths.
    transpose : bool, optional
        Whether a length is for the pull of its column on its row, or of its target on its source.
        The default is True for The Virtual Brain's files, and False for all others.
    zeros : bool, default False
        Whether a 0 in a matrix is a length, where `graph` has an edge. By default it is a length
        that is missing. In a list, 0 is always a length.

    Returns
    -------
    pandas.DataFrame
        N × N for up to 10,000 nodes, labelled by them, with entry ``[j, i]`` for the pull of j on
        i. It is NaN where there is no length. ``attrs["notes"]`` has one line for each decision
        that the reader made.

    Raises
    ------
    InputError
        If the file is absent, damaged or ambiguous, if a length is negative, or if an edge of
        `graph` has none.

    See Also
    --------
    read_graph : Read the network and its weights.
    distances : Straight lengths, from the nodes' positions.

    Examples
    --------
    >>> from pathlib import Path
    >>> import syncstudy
    >>> _ = Path("tracts.csv").write_text("from,to,weight,length\\nV1,V2,900,12\\nV2,MT,300,45")
    >>> syncstudy.read_lengths("tracts.csv")
          V1    V2    MT
    V1   NaN  12.0   NaN
    V2  12.0   NaN  45.0
    MT   NaN  45.0   NaN
    """
    lengths = _read(options, "alone")
    graph = options.graph
    if graph is not None:
        network = as_network(graph, directed=True)
        about = getattr(graph, "graph", {})
        dropped = about.get("dropped", ()), about.get("dropped_positions", ())
        labels = network.labels if isinstance(network.labels, range) else names_of(network.labels)
        lengths = lengths.among(labels, "graph", *dropped).covering(network, "graph")
    elif options.zeros:
        raise InputError("zeros applies to the edges of a graph; give graph too")

    arcs = lengths.arcs
    if arcs.n > _MAX_TABLE_NODES:
        raise InputError(
            f"it has {arcs.n:,} nodes, and a table takes {_MAX_TABLE_NODES:,}; give delay as a "
            "sparse matrix, or use a study"
        )
    values = np.full((arcs.n, arcs.n), np.nan)
    values[tuple(arcs.edges.T)] = arcs.weights
    nodes = pd.Index(list(arcs.labels), tupleize_cols=False)
    table = pd.DataFrame(values, nodes, nodes)
    table.attrs["notes"] = "\n".join(lengths.notes)
    return table


@reader(LengthOptions)
def read_lengths_alone(options: LengthOptions) -> Lengths:
    """What `read_lengths` reads, ready to be matched to a graph."""
    return _read(options, "alone")


@reader(LengthOptions)
def read_lengths_beside_weights(options: LengthOptions) -> Lengths:
    """The same from a graph's own file, in which only a name can tell them from the weights."""
    return _read(options, "beside weights")


def _read(options: LengthOptions, kind: LengthsFile) -> Lengths:
    shared = [each.name for each in Options.declared()] + ["layout", "source", "target"]
    as_graph = GraphOptions(
        options.path, weight=options.column, **{name: getattr(options, name) for name in shared}
    )
    as_graph.lengths = kind
    _, listing = read_listing(as_graph)
    if options.zeros and listing.kind != "matrix":
        raise InputError("zeros applies to a matrix, and in a list 0 is a length; leave it out")

    if listing.kind == "matrix" and counts_up(listing.labels):
        as_graph.note(
            "Its rows are the graph's nodes of those numbers, or else its nodes in order."
        )

    transposed = listing.transposed if options.transpose is None else options.transpose
    if transposed:
        listing = replace(listing, ends=listing.ends[:, ::-1])
    arcs = _as_arcs(listing)
    backwards = arcs.weights[arcs.index_of(arcs.edges[:, ::-1])]
    if not np.allclose(arcs.weights, backwards, atol=0, equal_nan=True):
        first, second = ("row", "column") if listing.kind == "matrix" else ("source", "target")
        pull = f"a {second} on its {first}" if transposed else f"a {first} on its {second}"
        as_graph.note(
            f"Some lengths differ by direction. Each is for the pull of {pull}; for the other way, "
            f"use {option('transpose', not transposed)}."
        )
    return Lengths(arcs, listing.kind == "matrix", options.zeros, tuple(as_graph.notes))


def _as_arcs(listing: Listing) -> Network:
    """Both directions of each pair that is listed, with NaN for a length that is not finite."""
    lengths = np.where(np.isfinite(listing.weights), listing.weights, np.nan)
    entries = np.flatnonzero(listing.ends[:, 0] != listing.ends[:, 1])
    negative = entries[lengths[entries] < 0]
    if len(negative):
        raise InputError(
            f"{listing.where(negative[0])}: the length of {listing.name(negative[0])} is "
            f"{lengths[negative[0]]:g}; use a number from 0"
        )

    # Each entry offers its length to its own arc, and to the way back. An arc takes the first
    # offer, where a length comes before a gap, and its own entry before that of the way back.
    offering = np.tile(entries, 2)
    arcs = np.concatenate([listing.ends[entries], listing.ends[entries, ::-1]])
    is_directed = ~np.broadcast_to(listing.undirected, len(lengths))
    is_stand_in = np.r_[np.zeros(len(entries), bool), is_directed[entries]]
    is_gap = np.isnan(lengths[offering])
    order = np.lexsort((is_stand_in, is_gap))
    distinct, first, arc_of_offer = np.unique(arcs[order], True, True, axis=0)
    taken = offering[order][first]

    rivals = offering[order]
    winners = taken[arc_of_offer.ravel()]
    is_binding = ~(is_stand_in | is_gap)[order]
    conflicts = np.flatnonzero(is_binding & ~np.isclose(lengths[rivals], lengths[winners], atol=0))
    if len(conflicts):
        rival = rivals[conflicts[0]]
        raise InputError(
            f"{listing.where(rival)}: {listing.name(rival)} has another length at "
            f"{listing.where(winners[conflicts[0]])}; keep one"
        )
    nodes = as_nodes(listing.labels)
    return Network.from_edges(len(nodes), distinct, lengths[taken], nodes, directed=True)
