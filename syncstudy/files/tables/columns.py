"""Which columns of an edge list hold the nodes and the weights."""

import re
from itertools import combinations

import networkx as nx

from syncstudy.errors import InputError
from syncstudy.files.labels import all_distinct, all_integers, counts_up, labels_from_cells
from syncstudy.files.length_names import lengths_among
from syncstudy.files.listing import EDGE_LIST_COLUMNS
from syncstudy.files.messages import MAX_CHOICES, option, quote, quote_some
from syncstudy.files.numerals import is_number
from syncstudy.files.options import COST, GraphOptions
from syncstudy.files.tables.cells import (
    KIND_ROWS,
    SHAPE_ROWS,
    Table,
    column_name,
    find_column,
    key,
)
from syncstudy.files.tables.header import WEIGHTS, declares_edges, is_measure, named_ends

Pair = tuple[int, int]

_NEVER_WEIGHTS = ("id", "edgeid", "key", "index", "label", "name", "type", "timeset")
#: These mean weights only if no column has a name from WEIGHTS.
_WEAK_WEIGHTS = ("w", "value")
_PER_LENGTH = re.compile("(?i)(per|ohm|/)[ _]?k?m(?![a-hj-z])")
_REACTANCE = re.compile("(br)?x|react")
_ROW_ID = re.compile("(line|branch|edge|link|row|cable)?(id|no|nr|number|name|index|idx)?|[leu]id")

#: Another pair of ends is looked for among this many columns.
_RIVAL_COLUMNS = 6
#: Two columns with more than this share of their values in common could both hold nodes.
_CLEAR_OVERLAP = 0.25
#: In no more rows than this, weights may count up or all differ by chance.
_FEW_ROWS = 3


def end_columns(table: Table, names: list[str], options: GraphOptions) -> Pair:
    """The columns of the source and the target: as chosen, as named, or else as guessed."""
    if (options.source is None) != (options.target is None):
        raise InputError(
            f"give {option('source', 'COLUMN')} and {option('target', 'COLUMN')} together"
        )
    if options.source is not None and options.target is not None:
        source = find_column("source", options.source, names)
        target = find_column("target", options.target, names)
        if source == target:
            raise InputError("source and target are the same column; use two")
        return source, target
    numbered_by_r = {"V1", "V2", "V3"} <= set(names)
    named = None if numbered_by_r else named_ends(names)
    return named or _guess_ends(table, names, options)


def _guess_ends(table: Table, names: list[str], options: GraphOptions) -> Pair:
    """The first two columns that are neither weights nor the ids of rows."""
    has_names = any(names)
    weight = (
        None
        if options.weight is None
        else find_column(options.weight_option, options.weight, names)
    )
    taken = weight, cost_column(names, options)
    columns = [k for k, name in enumerate(names) if k not in taken and key(name) not in WEIGHTS]
    columns[2:] = [k for k in columns[2:] if any(table.column(k))]
    could_be_ends = [k for k in columns if names[k] or not has_names]
    while has_names and len(columns) > 2 and _is_row_id(names[columns[0]]):
        if _is_measure_beside(names[columns[1]], names[columns[2]]):
            break
        columns = columns[1:]
    if len(columns) < 2:
        raise _not_plainly_edges(table, names)

    ends = columns[0], columns[1]
    first_two_by_custom = not has_names and (options.layout or declares_edges(table))
    if not first_two_by_custom:
        _check_no_rival(table, names, ends, could_be_ends)
    if options.layout is None and _is_unlike_edge_list(table, columns, options):
        raise _not_plainly_edges(table, names)
    if has_names:
        table.note(f"Edges join the columns {quote_some(names[k] for k in ends)}.")
    return ends


def _is_unlike_edge_list(table: Table, columns: list[int], options: GraphOptions) -> bool:
    sources, targets = (table.column(k)[:KIND_ROWS] for k in columns[:2])
    numeric_sources = _mostly_numbers(sources)
    numeric_targets = _mostly_numbers(targets)
    # Two columns of nodes look alike. Numbers beside names are more likely a value for each node.
    if numeric_sources != numeric_targets and set(sources).isdisjoint(targets):
        return True
    if numeric_sources and numeric_targets and _has_fractions(sources + targets):
        return True
    is_wide = len(columns) > EDGE_LIST_COLUMNS and options.weight is None
    return is_wide and (numeric_sources or numeric_targets) and not declares_edges(table)


def _mostly_numbers(cells: list[str]) -> bool:
    return sum(map(is_number, cells)) > len(cells) / 2


def _has_fractions(cells: list[str]) -> bool:
    numbers = labels_from_cells([cell for cell in cells if is_number(cell)])
    return any(
        is_number(number) and not number.isdigit() and not all_integers([number])
        for number in numbers
    )


def _not_plainly_edges(table: Table, names: list[str]) -> InputError:
    return InputError(
        f"{table.at(0)}: with {len(table.rows):,} rows of {len(names):,} cells, starting "
        f"{quote_some(table.rows[0])}, this is neither a square matrix nor plainly an edge list; "
        f"for an edge list, use {option('source', 'COLUMN')} and {option('target', 'COLUMN')}, "
        f"or take the first two columns with {option('layout', 'edges')}"
    )


def _is_row_id(name: str) -> bool:
    return key(name) in _NEVER_WEIGHTS or bool(_ROW_ID.fullmatch(key(name)))


def _is_measure_beside(first: str, second: str) -> bool:
    """Whether the second column is a length or its like, and so no end beside the first."""
    return len(second) > 1 and is_measure(second) and not is_measure(first)


def _check_no_rival(table: Table, names: list[str], ends: Pair, columns: list[int]) -> None:
    """Refuse to guess if another pair of the columns could as well be the ends."""
    columns = columns[:_RIVAL_COLUMNS]
    cells = {k: table.column(k) for k in {*columns, *ends}}
    values = {k: set(column) for k, column in cells.items()}
    for pair in combinations(columns, 2):
        if pair != ends and _is_rival(cells, values, names, pair, ends):
            source, target = (column_name(names, k) for k in pair)
            raise InputError(
                f"{table.at(0)}: the two ends of an edge could be in the columns "
                f"{quote_some([source, target])} or in "
                f"{quote_some(column_name(names, k) for k in ends)}; say which, as with "
                f"{option('source', source)} and {option('target', target)}"
            )


def _is_rival(
    cells: dict[int, list[str]],
    values: dict[int, set[str]],
    names: list[str],
    pair: Pair,
    ends: Pair,
) -> bool:
    """Whether the `pair` of columns names nodes at least as plausibly as `ends` does.

    By column, `cells` has its cells in order, and `values` the distinct ones.
    """
    sources, targets = (cells[k] for k in pair)
    in_either = values[pair[0]] | values[pair[1]]
    has_loops = any(source == target for source, target in zip(sources, targets, strict=True))
    if has_loops or "" in in_either or _is_measure_beside(names[pair[0]], names[pair[1]]):
        return False
    numeric = all(map(is_number, in_either))
    if numeric and not all_integers(labels_from_cells(list(in_either))):
        return False

    overlap = _overlap(values[pair[0]], values[pair[1]])
    overlap_of_ends = _overlap(values[ends[0]], values[ends[1]])
    one_to_the_right = pair == (ends[1], ends[1] + 1)
    first_could_be_row_id = len(sources) > 2 and len(values[ends[0]]) == len(sources)
    if first_could_be_row_id and one_to_the_right and (numeric or overlap):
        if overlap > min(overlap_of_ends, _CLEAR_OVERLAP):
            return True
        # In a tree few nodes are in both columns, but unlike weights they join up.
        targets_vary = len(values[pair[1]]) > len(targets) / 2
        if targets_vary and nx.is_connected(nx.Graph(zip(sources, targets, strict=True))):
            return True
    only_pair_overlaps = overlap > 0 and overlap_of_ends == 0
    return only_pair_overlaps and (any(names) or one_to_the_right or not numeric)


def _overlap(first: set[str], second: set[str]) -> float:
    """The Jaccard index: the share of all their values that two columns have in common."""
    return len(first & second) / len(first | second)


def cost_column(names: list[str], options: GraphOptions) -> int | None:
    if options.cost is True:
        return next((k for k, name in enumerate(names) if key(name) == COST), None)
    return None if options.cost is None else find_column("cost", options.cost, names)


def weight_column(table: Table, names: list[str], ends: Pair, options: GraphOptions) -> int | None:
    """The column of the weights, or None if the edges have none."""
    if options.lengths and options.weight is None:
        # Columns of text count too, so that lengths such as "12 mm" are not passed over.
        others = [k for k in _other_columns(names, ends, options) if any(table.column(k))]
        shown = [str(column_name(names, k)) for k in others]
        return others[lengths_among(shown, "column", options)]
    declared = _declared_weights(table, names, ends, options)
    column = declared[0] if len(declared) == 1 else None
    if column is None:
        column = _guess_weights(table, names, ends, declared, options)
    if column is not None and not (options.binary or options.lengths):
        name = names[column]
        table.note(f"Weights are from column {quote(column_name(names, column))}.")
        if is_measure(name) and not options.reciprocal:
            table.note(f"If that is a reactance or a length, add {option('reciprocal', True)}.")
        if _PER_LENGTH.search(name):
            table.note("Its values seem to be per unit of length, and were not multiplied by one.")
    return column


def _declared_weights(
    table: Table, names: list[str], ends: Pair, options: GraphOptions
) -> list[int]:
    """The columns that the option, their name or the table's origin marks as weights."""
    if options.weight is not None:
        name = options.weight_option
        column = find_column(name, options.weight, names)
        if column in ends:
            raise InputError(f"{name}={options.weight!r} is a column of nodes; use another")
        return [column]
    others = [k for k in range(len(names)) if k not in (*ends, cost_column(names, options))]
    if not any(names) and declares_edges(table):
        return others[:1]
    named = [k for k in others if key(names[k]) in WEIGHTS]
    named = named or [k for k in others if key(names[k]) in _WEAK_WEIGHTS]
    if named and options.reciprocal:  # the user may have meant a length or a reactance instead
        named += [k for k in others if is_measure(names[k])]
    return named


def _other_columns(names: list[str], ends: Pair, options: GraphOptions) -> list[int]:
    """Those that hold neither nodes, ids nor costs."""
    taken = *ends, cost_column(names, options)
    return [k for k in range(len(names)) if k not in taken and not _is_id(names, k, ends)]


def _guess_weights(
    table: Table, names: list[str], ends: Pair, declared: list[int], options: GraphOptions
) -> int | None:
    others = _other_columns(names, ends, options)
    numeric = [k for k in others if any(map(is_number, table.column(k)[:SHAPE_ROWS]))]
    candidates = declared or numeric
    if not candidates:
        if options.reciprocal:
            raise InputError("there is no column of values; leave out reciprocal")
        return None

    # Only the third of three columns is a weight by custom.
    by_custom = len(others) == 1 and _could_be_weights(table, names, others[0], ends, options)
    if options.binary and (any(names) or not by_custom):
        return None
    if by_custom or (options.reciprocal and len(candidates) == 1):
        return candidates[0]
    raise _unclear_weights(names, candidates)


def _is_id(names: list[str], column: int, ends: Pair) -> bool:
    """Whether a column's name and place show that it identifies the rows."""
    name = key(names[column])
    if not name:
        return column == 0
    if name in _NEVER_WEIGHTS:
        return True
    return (column < min(ends) or name.endswith("id")) and _is_row_id(names[column])


def _could_be_weights(
    table: Table, names: list[str], column: int, ends: Pair, options: GraphOptions
) -> bool:
    """Whether the column is neither a length or its like, nor a numbering of the rows."""
    if is_measure(names[column]) and not options.reciprocal:
        return False
    if not names[column] or len(table.rows) <= _FEW_ROWS:
        return True
    cells = table.column(column)
    are_ids = column < min(ends) and all_distinct(cells) and all_integers(cells)
    return not (are_ids or counts_up(cells))


def _unclear_weights(names: list[str], candidates: list[int]) -> InputError:
    reactances_first = sorted(candidates, key=lambda k: not _REACTANCE.match(key(names[k])))
    shown = [column_name(names, k) for k in reactances_first]
    example = shown[0] if len(shown) == 1 else "COLUMN"
    message = (
        f"it is not clear whether the couplings are in column {quote_some(shown, MAX_CHOICES)}; "
        "for a reactance or a length, whose coupling is 1 / the value, use "
        f"{option('weight', example)} with {option('reciprocal', True)}; for a coupling, use that "
        f"weight alone; or read no weights with {option('binary', True)}"
    )
    if any(_PER_LENGTH.search(names[k]) for k in candidates):
        message += "; a value per km must first be multiplied by the length"
    return InputError(message)
