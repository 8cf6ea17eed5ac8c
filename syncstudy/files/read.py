"""`read_graph`: from a user's file to a simple graph."""

import networkx as nx

from syncstudy.files.arrays import listing_from_arrays
from syncstudy.files.building import build_graph
from syncstudy.files.costs import set_costs
from syncstudy.files.formats import load
from syncstudy.files.grid.case import Case
from syncstudy.files.grid.network import couplings
from syncstudy.files.length_names import no_lengths
from syncstudy.files.listing import Listing
from syncstudy.files.messages import option
from syncstudy.files.options import GraphOptions, reader
from syncstudy.files.records import Records
from syncstudy.files.tables.cells import Table
from syncstudy.files.tables.layout import listing_from_table


@reader(GraphOptions)
def read_graph(options: GraphOptions) -> nx.Graph:
    """Read a network from an edge list, a matrix, a graph file, a MATPOWER case or a connectome.

    The format is recognised from the content, and the file may be compressed with gzip or bzip2.
    Most files need no option. If a file can be understood in two ways, nothing is guessed: the
    error names the line and the option that decides. An option that does not apply to the format
    is refused. Self-loops are dropped and counted, and an entry of weight 0 is not an edge.

    Parameters
    ----------
    path : str or os.PathLike
        The file to read.
    format : str, optional
        The format, if it is not recognised: "table" (delimited text, such as CSV), "xlsx", "mtx"
        (Matrix Market), "gexf", "graphml", "json" (node-link), "graph6" (also sparse6), "pajek",
        "gml", "matpower" (MATLAB source), "mat", "npy", "npz" or "tvb" (a connectivity of The
        Virtual Brain).
    variable : str, optional
        The array or MATPOWER case to read from a mat or npz file that holds several. A field of
        a struct is named as in "Problem.A". In a Pajek file, the relation to read, or "all".
    sheet : str or int, optional
        The sheet of a workbook, by name or by number from 1.
    label : str or False, optional
        The node attribute, or the variable of a mat or npz file, that names the nodes. With
        False, the nodes keep their ids or numbers. In a graph file, "id" does the same.
    header : bool, optional
        Whether the first row of a table holds names. By default, its content decides.
    comments : bool, optional
        Whether lines of a table that start with ``#``, ``%`` or ``//`` are comments. By default
        they are, but reading stops at one that could also be a row of data.
    skip_rows : int, default 0
        The number of lines to skip above a table. Most titles are skipped without it.
    encoding : str, optional
        The encoding of a text file, such as "gbk". UTF-8, UTF-16 and UTF-32 are recognised, and
        so are cp1252, cp1250 and cp1251 if they give plausible words.
    separator : str, optional
        What separates the cells of a table: one character, "tab" or "space".
    decimal : {".", ","}, optional
        The decimal mark. It is needed only if numbers such as 1,200 leave it open.
    binary : bool, default False
        Ignore the weights: each nonzero entry is an edge of weight 1. Unless `directed` is set,
        an entry in one direction is enough.
    largest_component : bool, default False
        Keep only the largest connected component, or the first of several equally large ones.
        Components ignore the direction of arcs.
    directed : bool, default False
        Keep the directions. In the arc a → b, the phase of a acts on that of b. Arcs run from
        source to target, and from row to column. An undirected edge gives two arcs.
    transpose : bool, optional
        With `directed`, whether arcs run from column to row and from target to source instead.
        The default is True for The Virtual Brain's files, and False for all others.
    reciprocal : bool, default False
        The file holds reactances or lengths, so each weight is 1 / the value. The weights of
        parallel lines add. A value of 0 is no edge in a matrix, and an error elsewhere.
    layout : {"edges", "matrix", "adjlist"}, optional
        What a table or an array holds: an edge in each row, an adjacency matrix, or (tables only)
        a node and its neighbours in each row.
    source : str or int, optional
        The column of each edge's first node, by name or by number from 1. It needs `target`.
    target : str or int, optional
        The column of each edge's second node. It needs `source`.
    weight : str or int, optional
        The column of an edge list, or the edge attribute of a graph file, that holds the weights.
    cost : str, int or True, optional
        The column or the edge attribute that holds what each link costs, for `refine` with a
        budget. It becomes the edge attribute ``cost``. With True, it is the one named "cost", if
        there is one.
    symmetrize : {"mean", "max", "min", "sum"}, optional
        How to combine the weights of a → b and b → a into one edge. An absent direction counts
        as 0, so "mean" halves an edge that is listed once. By default, asymmetry is an error.
    duplicates : {"mean", "max", "min", "sum"}, optional
        How to combine the weights of an edge that is repeated in the same direction. By default,
        equal weights count once and different weights are an error. With `reciprocal`, and in a
        MATPOWER case, the default is "sum".
    negative : {"drop", "abs"}, optional
        Read a negative weight as no edge, or as its absolute value. By default it is an error.
    missing : {"drop"}, optional
        Read an entry with a missing node, or with a missing or infinite weight, as no edge. By
        default it is an error.

    Returns
    -------
    networkx.Graph or networkx.DiGraph
        A simple graph, which is a DiGraph if `directed` is set. Labels are integers if all of
        them are plain integers, and otherwise text. Edges have the attribute ``weight`` only if
        some weight differs from 1. The dictionary ``graph.graph`` records what was read:

        - ``format``: the name of the format.
        - ``weighted``: whether the edges have weights.
        - ``loops_dropped``: the number of self-loops in the file.
        - ``components``: the number of connected components of the result.
        - ``notes``: text with one line for each decision that the reader made.
        - ``dropped`` and ``dropped_positions``: only if `largest_component` removed nodes, their
          labels and their positions in the file's order of nodes.

    Raises
    ------
    InputError
        If the file is absent, damaged, too large or ambiguous, or if an option is not allowed.

    See Also
    --------
    read_frequencies : Read a natural frequency for each node of the graph.
    spectral_ratio : Q_L of a graph.

    Examples
    --------
    A file of three power lines, whose couplings are the reciprocals of their reactances:

    >>> from pathlib import Path
    >>> import syncstudy
    >>> lines = ["from,to,reactance", "Bern,Basel,0.5", "Basel,Zug,0.25", "Zug,Bern,2"]
    >>> _ = Path("lines.csv").write_text("\\n".join(lines))
    >>> graph = syncstudy.read_graph("lines.csv", reciprocal=True)
    >>> list(graph.edges(data="weight"))
    [('Bern', 'Basel', 2.0), ('Bern', 'Zug', 0.5), ('Basel', 'Zug', 4.0)]
    >>> print(graph.graph["notes"])
    Read as an edge list.
    The header is in line 1: 'from', 'to', 'reactance'.
    Weights are from column 'reactance'.
    Nodes are in the order in which they first appear.
    Each coupling is 1 / the value in the file.
    """
    format_name, listing = read_listing(options)
    graph = build_graph(listing, options)
    components = _select_components(graph, options)

    # The only weights other than 1 may have been in a component that was dropped.
    weighted = any(weight != 1 for _, _, weight in graph.edges(data="weight", default=1))
    if not weighted:
        for _, _, attributes in graph.edges(data=True):
            attributes.clear()
    set_costs(graph, listing, options)

    # The notes are one text, since networkx cannot save a list as an attribute.
    notes = "\n".join(options.notes)
    graph.graph.update(format=format_name, weighted=weighted, components=components, notes=notes)
    return graph


def read_listing(options: GraphOptions) -> tuple[str, Listing]:
    """The name of the file's format, and its entries."""
    format_name, content = load(options)
    if options.lengths and (isinstance(content, Case) or format_name == "graph6"):
        raise no_lengths()
    if options.lengths == "beside weights" and format_name == "mtx":  # it holds one matrix
        raise no_lengths()
    return format_name, _as_listing(content, format_name, options)


def _as_listing(content: object, format_name: str, options: GraphOptions) -> Listing:
    """The entries of the graph, from whatever a format's module returned."""
    if isinstance(content, Table):
        return listing_from_table(content, options)
    if isinstance(content, dict):
        first_index = 1 if format_name == "mat" else 0
        return listing_from_arrays(content, options, first_index)
    if isinstance(content, Case):
        return couplings(content, options)
    if isinstance(content, Records):
        return content.listing(options)
    assert isinstance(content, Listing)
    return content


def _select_components(graph: nx.Graph, options: GraphOptions) -> int:
    """Apply `largest_component` to the graph, and return the number of components that remain."""
    components = list(nx.connected_components(graph.to_undirected(as_view=True)))
    if len(components) == 1:
        return 1
    largest = max(components, key=len)
    summary = (
        f"The file's graph is disconnected: {len(components):,} components, "
        f"the largest with {len(largest):,} of {len(graph):,} nodes."
    )
    if not options.largest_component:
        options.note(f"{summary} To keep only that, use {option('largest_component', True)}.")
        return len(components)

    ties = sum(len(component) == len(largest) for component in components)
    which = f"the first of the {ties:,} of that size" if ties > 1 else "that"
    options.note(f"{summary} Only {which} was kept.")
    dropped = {position: node for position, node in enumerate(graph) if node not in largest}
    graph.remove_nodes_from(dropped.values())
    graph.graph["dropped"] = tuple(dropped.values())
    graph.graph["dropped_positions"] = tuple(dropped.keys())
    return 1
