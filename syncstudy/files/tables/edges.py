"""A table with one edge in each row, or one node and its neighbours."""

import re
import unicodedata
from collections import defaultdict
from dataclasses import replace

import numpy as np

from syncstudy.errors import InputError
from syncstudy.files.labels import MISSING, all_integers, labels_from_cells
from syncstudy.files.limits import check_size
from syncstudy.files.listing import Listing, as_ends
from syncstudy.files.messages import option, quote, quote_some
from syncstudy.files.numerals import is_number, is_value, weights_for_binary
from syncstudy.files.options import GraphOptions
from syncstudy.files.tables.cells import TOTALS, Table, column_name, first_two_columns, key
from syncstudy.files.tables.columns import cost_column, end_columns, weight_column
from syncstudy.files.tables.header import KONECT, SNAP, named_ends, read_header

#: The comments with which KONECT and SNAP declare a direction, and KONECT the sizes.
_DIRECTED = re.compile(r"%\s*asym\b|# Directed graph")
_UNDIRECTED = re.compile(r"%\s*sym\b|# Undirected graph")
_KONECT_SIZES = re.compile(r"%\s*(?P<edges>\d{1,30})\s+(?P<nodes>\d{1,30})(\s+\d+)?")

_STATUS_COLUMN = re.compile("(br)?status|inservice|active")
_OFF = ("0", "0.0", "false")


def read_edges(table: Table, options: GraphOptions) -> Listing:
    """An edge list. A row with only a first node declares an isolated node."""
    options.note_first("Read as an edge list.")
    declared_nodes = _check_declared_sizes(table)
    names = read_header(table, options)
    source, target = end_columns(table, names, options)
    if not any(names) and options.layout is None and options.source is None:
        _check_not_neighbours(table, options)
    if key(table.rows[-1][0]) in TOTALS and 0 not in (source, target):
        raise InputError(f"{table.at(-1)}: this is a row of totals, not an edge; remove it")
    weight = weight_column(table, names, (source, target), options)

    sources = table.column(source)
    targets = table.column(target)
    weight_cells = [""] * len(table.rows) if weight is None else table.column(weight)
    edge_rows, lone_rows = _sort_rows(table, sources, targets, weight_cells, options)
    if not edge_rows and not named_ends(names):
        raise InputError(
            f"{table.at(0)}: no row has two nodes; if the cells are not told apart, "
            f"use {option('separator', 'CHARACTER')}"
        )
    if options.header is None and names[source] and not is_number(names[source]):
        for k in edge_rows:
            if sources[k] == names[source] and targets[k] == names[target]:
                raise InputError(
                    f"{table.at(k)}: the header is repeated; remove the row, or if these are "
                    f"nodes, say so with {option('header', True)}"
                )

    def where(edge: int) -> str:
        return table.at(edge_rows[edge])

    listed = ["1" if weight is None else weight_cells[k] for k in edge_rows]
    if options.binary:
        listed = weights_for_binary(listed)
    advice = f", or use {option('weight', 'COLUMN')} or {option('binary', True)}"
    weights = table.numbers(listed, where, "" if options.lengths else advice)

    nodes, joined = _nodes(table, sources, targets, edge_rows, lone_rows, options)
    nodes = _with_declared_nodes(table, nodes, declared_nodes)
    labels, ends = _index(nodes, joined, options)
    has_arcs, undirected = _direction(table, names, edge_rows, options)
    _note_rows_marked_off(table, names)
    listing = Listing(labels, ends, weights, where, "arcs" if has_arcs else "list", undirected)

    cost = cost_column(names, options)
    if cost is None:
        return listing
    if cost in (source, target):
        raise InputError(f"cost={options.cost!r} is a column of nodes; use another")
    table.note(f"Costs are from column {quote(column_name(names, cost))}.")
    cost_cells = table.column(cost)
    return replace(listing, costs=table.numbers([cost_cells[k] for k in edge_rows], where))


def read_neighbours(table: Table, options: GraphOptions) -> Listing:
    """An adjacency list."""
    options.note_first("Read as an adjacency list.")
    if options.header:
        del table.rows[0]
        del table.lines[0]
    cleaned = iter(labels_from_cells([cell for row in table.rows for cell in row]))
    rows = [[next(cleaned) for _ in row] for row in table.rows]

    joined = []
    edge_rows = []
    for k, row in enumerate(rows):
        if not all(row) or any(cell.startswith("{") for cell in row):
            raise InputError(f"{table.at(k)}: {quote_some(row)} is not a node and its neighbours")
        node, *neighbours = row
        for neighbour in neighbours:
            joined += [node, neighbour]
            edge_rows.append(k)
    nodes = list(dict.fromkeys([row[0] for row in rows] + joined))
    labels, ends = _index(nodes, joined, options)
    return Listing(labels, ends, np.ones(len(ends)), lambda edge: table.at(edge_rows[edge]), "list")


def _check_declared_sizes(table: Table) -> int:
    """Check the sizes in KONECT's and SNAP's comments. Returns KONECT's number of nodes, or 0."""
    from_konect = False
    declared_nodes = 0
    for line, text in table.comments:
        if kind := KONECT.match(text):
            from_konect = True
            if kind[1] == "bip":
                raise InputError(
                    f"line {line}: the graph is bipartite, so the same id means different nodes "
                    "in the two columns; give them different names and remove this line"
                )
        sizes = SNAP.search(text)
        if from_konect and not sizes:
            sizes = _KONECT_SIZES.fullmatch(text)
        if not sizes:
            continue
        nodes = int(sizes["nodes"])
        edges = int(sizes["edges"])
        check_size(nodes, "nodes", f"line {line}")
        check_size(edges, "entries", f"line {line}")
        if len(table.rows) < edges:
            raise InputError(
                f"line {line}: it announces {edges:,} edges, but {len(table.rows):,} "
                f"follow; if the file is not cut short, use {option('skip_rows', line)}"
            )
        declared_nodes = nodes if from_konect else 0
    return declared_nodes


def _check_not_neighbours(table: Table, options: GraphOptions) -> None:
    """Cells after the second may be more neighbours, or the rest of a name with a space in it."""
    extra = {cell for row in table.rows for cell in row[2:] if cell}
    if not extra or table.from_networkx:
        return
    nodes = first_two_columns(table.rows)
    is_ragged = len({len(row) for row in table.rows} - {1}) > 1
    if any(map(is_value, extra)):
        # Without `binary`, a short row is reported as a missing weight.
        is_unclear = is_ragged and options.binary and extra <= nodes
    else:
        is_unclear = (is_ragged and table.separator == " ") or bool(extra & nodes)
    if is_unclear:
        k = next(k for k, row in enumerate(table.rows) if len(row) > 2)
        raise InputError(
            f"{table.at(k)}: {quote_some(table.rows[k])} could be an edge, or a node and its "
            f"neighbours; say which with {option('layout', 'edges', 'adjlist')}, and put quotes "
            "around names that have spaces"
        )


def _sort_rows(
    table: Table, sources: list[str], targets: list[str], weights: list[str], options: GraphOptions
) -> tuple[list[int], list[int]]:
    """The rows with two ends, and those that hold nothing but an isolated node."""
    missing = _marks_of_missing_nodes({*sources, *targets})
    edge_rows = []
    lone_rows = []
    dropped = 0
    for k, (source, target) in enumerate(zip(sources, targets, strict=True)):
        if source not in missing and target not in missing:
            edge_rows.append(k)
        elif source not in missing and not target and not weights[k]:
            lone_rows.append(k)
        elif options.missing:
            dropped += 1
        else:
            raise _missing_end(table, k)

    remarks = _remarks_below(sources, targets, edge_rows, lone_rows)
    if remarks and not options.missing:
        raise _missing_end(table, remarks[0])
    lone_rows = sorted(set(lone_rows) - set(remarks))
    dropped += len(remarks)
    if dropped:
        table.note(f"Rows dropped for a missing node: {dropped:,}.")
    if lone_rows:
        table.note(f"Rows with one node and no edge: {quote_some(sources[k] for k in lone_rows)}.")
    return edge_rows, lone_rows


def _marks_of_missing_nodes(cells: set[str]) -> set[str]:
    """Among numbers, NA and its like mark a missing node. Among names, they may be names."""
    marks = {cell for cell in cells if cell.lower() in MISSING}
    if all(map(is_number, cells - marks)):
        return marks
    return {""} | {cell for cell in cells if cell.upper() == "#N/A"}


def _remarks_below(
    sources: list[str], targets: list[str], edge_rows: list[int], lone_rows: list[int]
) -> list[int]:
    """The rows below the last edge whose text has more words than any node's name."""
    if not edge_rows or not lone_rows:
        return []
    nodes = {column[k] for column in (sources, targets) for k in edge_rows}
    most_words = 0 if all(map(is_number, nodes)) else max(len(node.split()) for node in nodes)
    texts_below = [k for k in lone_rows if k > edge_rows[-1] and not is_number(sources[k])]
    return [k for k in texts_below if len(sources[k].split()) > most_words]


def _missing_end(table: Table, k: int) -> InputError:
    return InputError(
        f"{table.at(k)}: one end of the edge is missing in {quote_some(table.rows[k])}; correct "
        f"it, or leave out such rows with {option('missing', 'drop')}"
    )


def _nodes(
    table: Table,
    sources: list[str],
    targets: list[str],
    edge_rows: list[int],
    lone_rows: list[int],
    options: GraphOptions,
) -> tuple[list[str], list[str]]:
    """The nodes in the order of their first mention, and the two ends of each edge in turn."""
    end_cells = [column[k] for k in edge_rows for column in (sources, targets)]
    mentions = labels_from_cells(end_cells + [sources[k] for k in lone_rows])
    joined = mentions[: len(end_cells)]
    lone = mentions[len(end_cells) :]

    # A node that has edges needs no row of its own, so such a row has lost its other end.
    has_edges = set(joined)
    for k, node in zip(lone_rows, lone, strict=True):
        if node in has_edges and not options.missing:
            raise _missing_end(table, k)

    row_of_mention = np.r_[np.repeat(edge_rows, 2), lone_rows]
    order = np.argsort(row_of_mention, kind="stable")
    return list(dict.fromkeys(mentions[k] for k in order.tolist())), joined


def _with_declared_nodes(table: Table, nodes: list[str], declared: int) -> list[str]:
    """KONECT numbers the nodes from 1, and does not list those without edges."""
    if declared <= len(nodes):
        return nodes
    ids = [str(k + 1) for k in range(declared)]
    if not set(nodes) <= set(ids):
        return nodes
    table.note(f"The header counts {declared:,} nodes; those not listed are isolated.")
    return ids


def _index(
    nodes: list[str], joined: list[str], options: GraphOptions
) -> tuple[list[str], np.ndarray]:
    """The labels in their final order, and the (K, 2) positions of the `joined` ends in it."""
    check_size(len(nodes), "nodes")
    if nodes and all_integers(nodes):
        labels = sorted(nodes, key=int)
        gaps = int(labels[-1]) - int(labels[0]) + 1 - len(labels)
        note = f"Nodes are in the order of their ids, {labels[0]} to {labels[-1]}"
        if gaps:
            note += f"; the {gaps:,} ids between them that are not listed are not nodes"
        options.note(f"{note}.")
    else:
        labels = nodes
        options.note("Nodes are in the order in which they first appear.")
        _note_doubtful_names(labels, options)
    position = {label: k for k, label in enumerate(labels)}
    return labels, as_ends([position[label] for label in joined])


def _note_doubtful_names(labels: list[str], options: GraphOptions) -> None:
    like_missing = [label for label in labels if label.lower() in MISSING]
    if like_missing:
        options.note(f"Read as names of nodes, not as missing values: {quote_some(like_missing)}.")
    spellings = defaultdict(list)
    for label in labels:
        simplified = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
        spellings[simplified].append(label)
    alike = [label for group in spellings.values() if len(group) > 1 for label in group]
    if alike:
        options.note(f"Read as different nodes, though spelled almost alike: {quote_some(alike)}.")


def _direction(
    table: Table, names: list[str], edge_rows: list[int], options: GraphOptions
) -> tuple[bool, np.ndarray]:
    """Whether the file declares arcs, and (K,) which edges it declares to run both ways."""
    comments = " ".join(text for _, text in table.comments)
    has_arcs = bool(_DIRECTED.search(comments))
    all_undirected = bool(options.directed and _UNDIRECTED.search(comments))
    undirected = np.full(len(edge_rows), all_undirected)

    keys = [key(name) for name in names]
    if "type" in keys:  # Gephi's column, which holds Directed or Undirected
        column = table.column(keys.index("type"))
        kinds = [column[k].lower() for k in edge_rows]
        if "directed" in kinds:
            has_arcs = True
            undirected = np.array([kind != "directed" for kind in kinds], dtype=bool)
        elif options.directed:
            undirected = np.array([kind == "undirected" for kind in kinds], dtype=bool)
    return has_arcs, undirected


def _note_rows_marked_off(table: Table, names: list[str]) -> None:
    for k, name in enumerate(names):
        if _STATUS_COLUMN.fullmatch(key(name)):
            off = sum(cell.lower() in _OFF for cell in table.column(k))
            if off:
                table.note(f"Rows that {name!r} marks as off are edges all the same: {off:,}.")
