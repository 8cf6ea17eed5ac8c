"""Deciding whether a table is an edge list, an adjacency list or an adjacency matrix."""

from syncstudy.errors import InputError
from syncstudy.files.length_names import no_lengths
from syncstudy.files.listing import Listing
from syncstudy.files.numerals import is_number, is_value
from syncstudy.files.options import GraphOptions
from syncstudy.files.tables.cells import (
    FIRST_COLUMNS,
    NODE_ROWS,
    TOP_ROWS,
    Table,
    first_two_columns,
)
from syncstudy.files.tables.edges import read_edges, read_neighbours
from syncstudy.files.tables.frame import drop_outer_labels, find_frame, is_nearly_square
from syncstudy.files.tables.header import declares_edges, named_ends
from syncstudy.files.tables.matrix import not_square, read_matrix

_EDGE_LIST_SUFFIXES = (".edges", ".edgelist")


def listing_from_table(table: Table, options: GraphOptions) -> Listing:
    """Read the table in the layout that the options choose, or else in the one that it shows."""
    layout = options.layout
    picks_columns = (options.source, options.target, options.weight) != (None, None, None)
    _check_options(options, picks_columns)
    may_be_neighbours = layout is None and not picks_columns
    if layout == "adjlist" or (may_be_neighbours and _declares_neighbours(table, options)):
        if options.lengths:
            raise no_lengths()
        return read_neighbours(table, options)

    has_named_ends = _drop_surroundings(table, options, picks_columns)
    if layout == "edges":
        return read_edges(table, options)
    if layout is None:
        has_suffix = options.suffix in _EDGE_LIST_SUFFIXES
        if has_named_ends or picks_columns or has_suffix or declares_edges(table):
            return read_edges(table, options)

    frame = find_frame(table, options)
    if frame is not None and options.lengths == "beside weights":
        raise no_lengths()
    if frame is not None:
        return read_matrix(table, frame, options)
    if layout is None and not is_nearly_square(table):
        return read_edges(table, options)
    raise not_square(table)


def _check_options(options: GraphOptions, picks_columns: bool) -> None:
    if options.label is not None:
        raise InputError("the option label does not apply to a table of a graph; leave it out")
    if options.layout == "adjlist" and options.reciprocal:
        raise InputError("an adjacency list has no values; leave out reciprocal")
    if options.layout in ("matrix", "adjlist") and picks_columns:
        raise InputError(
            f"source, target and weight do not apply to layout={options.layout}; leave them out"
        )


def _declares_neighbours(table: Table, options: GraphOptions) -> bool:
    """networkx gives an adjacency list its own suffix, and a comment with the time."""
    has_time_stamp = any(text.startswith("# GMT ") for _, text in table.comments)
    return not table.from_networkx and (has_time_stamp or options.suffix == ".adjlist")


def _drop_surroundings(table: Table, options: GraphOptions, picks_columns: bool) -> bool:
    """Leave out margins and titles. Returns whether a header such as `source,target` was found."""
    table.drop_margin()
    may_have_header = options.header is not False
    if may_have_header and options.layout != "edges" and not picks_columns:
        drop_outer_labels(table)
    if may_have_header and options.layout != "matrix" and _skip_to_named_ends(table):
        return True
    if not table.from_networkx and not options.skip_rows:
        table.skip_title(lambda k: _heads_edge_list(table, k))
        table.drop_margin()
    return False


def _skip_to_named_ends(table: Table) -> bool:
    """Look for `source,target` and its like near the top, and skip what is above it."""
    for k, row in enumerate(table.rows[:TOP_ROWS]):
        is_data = row[0] and all(map(is_value, row[:FIRST_COLUMNS]))
        if is_data:
            return False
        if not named_ends(row, certain=True):
            continue
        below = table.rows[k + 1 : k + 1 + max(NODE_ROWS, len(row))]
        row_names = {other[0] for other in below[: len(row)]}
        heads_matrix = len(row) > 2 and set(filter(None, row[1:])) <= row_names
        if heads_matrix:
            continue
        nodes_above = first_two_columns(table.rows[:k]) & first_two_columns(below[:NODE_ROWS])
        if nodes_above - {""}:  # so this row is an edge among others
            return False
        table.skip(k)
        return True
    return False


def _heads_edge_list(table: Table, k: int) -> bool:
    """Whether a row of another width is the header: the last columns may be empty, or unnamed."""
    row = table.rows[k]
    next_row = table.rows[k + 1]
    width = table.usual_width()
    if ends := named_ends(row):
        ends_have_data = max(ends) < width or table.separator != " "
        return ends_have_data and not named_ends(next_row)
    if len(row) <= width:
        return False
    if table.lines[k + 1] in table.padded and table.lines[k] not in table.padded:
        return True

    nodes = first_two_columns(table.rows[k + 2 : k + NODE_ROWS])
    above_data = any(map(is_number, next_row)) or not nodes.isdisjoint(next_row[:2])
    rows_below = len(table.rows) - k - 1
    above_square = abs(rows_below - width) <= 1
    directly_above = table.lines[k + 1] == table.lines[k] + 1
    return table.separator != " " and directly_above and above_data and not above_square
