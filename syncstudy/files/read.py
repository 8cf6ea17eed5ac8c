"""read_graph: from a user's file to a simple undirected graph."""

import networkx as nx

from syncstudy.files.arrays import read_variables
from syncstudy.files.formats import load, suffix
from syncstudy.files.gml import read_gml
from syncstudy.files.graph_array import read_graph_array
from syncstudy.files.graph_table import read_graph_table
from syncstudy.files.graphml import read_graphml
from syncstudy.files.listing import Listing, build_graph
from syncstudy.files.market import read_market
from syncstudy.files.options import FilePath, Options, naming, option
from syncstudy.files.pajek import read_pajek
from syncstudy.files.table import split_table
from syncstudy.files.workbook import read_sheet

_ALWAYS = (
    "binary",
    "largest_component",
    "format",
    "symmetrize",
    "duplicates",
    "negative",
    "missing",
)
_CELLS = ("layout", "source", "target", "weight", "header", "skip_rows", "decimal")
_RECORDS = ("weight", "label", "encoding", "decimal")
_ARRAYS = ("layout", "variable", "label")
_APPLIES = {
    "table": (*_CELLS, "comments", "encoding", "separator"),
    "xlsx": (*_CELLS, "sheet"),
    "mtx": ("encoding", "decimal"),
    **dict.fromkeys(("graphml", "gml", "pajek"), _RECORDS),
    **dict.fromkeys(("mat", "npy", "npz"), _ARRAYS),
}


def read_graph(
    path: FilePath,
    *,
    binary: bool = False,
    largest_component: bool = False,
    format: str | None = None,
    layout: str | None = None,
    variable: str | None = None,
    sheet: str | int | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    weight: str | int | None = None,
    label: str | bool | None = None,
    symmetrize: str | None = None,
    duplicates: str | None = None,
    negative: str | None = None,
    missing: str | None = None,
    header: bool | None = None,
    comments: bool | None = None,
    skip_rows: int = 0,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> nx.Graph:
    """Read an edge list, an adjacency matrix, GraphML, GML, Pajek, mtx, mat, npy or npz.

    Where the file leaves something open, an InputError names the line and the option to set.
    Edges have a `weight` only if some weight differs from 1. `graph.graph` holds `format`,
    `weighted`, `loops_dropped`, `components` and `notes`, with one decision in each line.

    binary: unweighted and undirected; any arc counts as an edge.
    largest_component: keep only that. If nodes go, `graph.graph` has them as `dropped`, and their
        places in the file's order as `dropped_positions`.
    format: table, xlsx, graphml, gml, pajek, mtx, mat, npy or npz.
    layout: edges, matrix or adjlist.
    variable, sheet: which array of a mat or npz file; which sheet, by name or number from 1.
    source, target, weight: columns, by name or number from 1; `weight` may name an attribute.
    label: the attribute or variable that names the nodes; "id" or False for the file's own ids.
    symmetrize: mean, max, min or sum of a pair's two directions; an absent one counts as 0.
    duplicates: mean, max, min or sum of the weights of a repeated edge.
    negative: drop or abs.
    missing: drop, to read an entry that lacks a weight or a node as no edge.
    header, comments: whether the first row is a header; whether #, % and // start comment lines.
    skip_rows: the number of lines above the table.
    encoding, separator, decimal: such as "cp1250"; a character, "tab" or "space"; "." or ",".
    """
    options = Options(**{name: value for name, value in locals().items() if name != "path"})
    notes: list[str] = []
    with naming(path):
        listing, found = _read_listing(path, options, notes)
        graph = build_graph(listing, options, notes)
    components = list(nx.connected_components(graph))
    if len(components) > 1:
        graph = _settle_components(graph, components, options, notes)
    weighted = any(weight != 1 for *_, weight in graph.edges(data="weight", default=1))
    if not weighted:
        for *_, data in graph.edges(data=True):
            data.clear()
    # Plain values only, so that networkx can still save the graph.
    graph.graph.update(
        format=found,
        weighted=weighted,
        components=1 if largest_component else len(components),
        notes="\n".join(notes),
    )
    return graph


def _read_listing(path: FilePath, options: Options, notes: list[str]) -> tuple[Listing, str]:
    kind, data, text = load(path, options, notes)
    options.refuse_others(f"the format {kind}", _ALWAYS + _APPLIES[kind])
    if kind == "mtx":
        return read_market(text, options, notes), kind
    if kind in ("graphml", "gml", "pajek"):
        parse = {"graphml": read_graphml, "gml": read_gml, "pajek": read_pajek}[kind]
        return parse(text).listing(options, notes), kind
    if kind in ("mat", "npy", "npz"):
        variables = read_variables(data, kind)
        listing, layout = read_graph_array(variables, options, int(kind == "mat"), notes)
    else:
        table = (
            read_sheet(data, options, notes)
            if kind == "xlsx"
            else split_table(text, options, notes)
        )
        listing, layout = read_graph_table(table, options, suffix(path))
    shown = {
        "edges": "an edge list",
        "matrix": "an adjacency matrix",
        "adjlist": "an adjacency list",
    }
    notes.insert(0, f"Read as {shown[layout]}.")
    return listing, kind


def _settle_components(
    graph: nx.Graph, components: list[set], options: Options, notes: list[str]
) -> nx.Graph:
    largest = max(components, key=len)
    summary = (
        f"The file's graph is disconnected: {len(components):,} components, "
        f"the largest with {len(largest):,} of {len(graph):,} nodes."
    )
    if not options.largest_component:
        notes.append(f"{summary} To keep only that, use {option('largest_component', True)}.")
        return graph
    ties = sum(len(component) == len(largest) for component in components)
    which = f"the first of the {ties:,} of that size" if ties > 1 else "that"
    notes.append(f"{summary} Only {which} was kept.")
    dropped = {k: node for k, node in enumerate(graph) if node not in largest}
    graph.remove_nodes_from(dropped.values())
    graph.graph.update(dropped=tuple(dropped.values()), dropped_positions=tuple(dropped))
    return graph
