"""Finding the values and the labels in a table with one number for each node."""

import re
from dataclasses import replace

import numpy as np

from syncstudy.errors import InputError
from syncstudy.files.labels import all_distinct, all_integers, counts_up, labels_from_cells
from syncstudy.files.listing import Vector
from syncstudy.files.messages import quote, quote_some
from syncstudy.files.numerals import is_number, is_value
from syncstudy.files.options import Options, VectorOptions
from syncstudy.files.tables.cells import (
    FIRST_COLUMNS,
    TOP_ROWS,
    TOTALS,
    Table,
    cell_at,
    column_name,
    find_column,
    key,
)

_NAME_FOR_LABELS = re.compile(
    "(node|bus|vertex|region|neuron|oscillator|roi)?(label|name|id|i)?|index|knoten"
)
#: A header that names a column of labels is looked for in this many rows.
_NAMED_HEADER_ROWS = 5
#: A spreadsheet's error, or a number with something attached, such as 1.5 Hz.
_DAMAGED_VALUE = re.compile(r"^#|\d[.,]\d")
#: A printed total may differ from the sum of the printed values by this share.
_TOTAL_ROUNDING = 1e-3


def vector_from_table(table: Table, options: VectorOptions) -> Vector:
    """The values in one column or in the only row, with their labels if the table has any."""
    names = column_names(table, options)
    if len(table.rows) == 1 and options.column is None:
        vector = _vector_in_row(table, names, options)
        if vector is not None:
            return vector

    column = None if options.column is None else find_column("column", options.column, names)
    label = _label_column(table, names, [] if column is None else [column], options)
    if column is None:
        column = _value_column(table, names, label)
    if len(names) > 1:
        table.note(f"Values are from column {quote(column_name(names, column))}.")
    (vector,) = _vectors(table, names, [column], label, options)
    return vector


def column_names(table: Table, options: Options) -> list[str]:
    """Take any title and header off the table. Without a header, the names are empty."""
    table.drop_margin()
    has_header = _find_header(table, options) if options.header is None else options.header
    return table.take_names(has_header)


def labelled_columns(
    table: Table, names: list[str], columns: list[int], options: Options
) -> list[Vector]:
    """The values in each of the `columns`, with their labels if the table has any."""
    return _vectors(table, names, columns, _label_column(table, names, columns, options), options)


def _vectors(
    table: Table, names: list[str], columns: list[int], label: int | None, options: Options
) -> list[Vector]:
    places = [table.at(k) for k in range(len(table.rows))]
    if label is None or options.label is False:
        return [_vector(table, table.column(column), None, places) for column in columns]
    table.note(f"Labels are from column {quote(column_name(names, label))}.")
    vectors = [_vector(table, table.column(k), table.column(label), places) for k in columns]
    numbered = options.label is None and _is_index(table, names, label)
    return [replace(vector, numbered=numbered) for vector in vectors]


def _vector_in_row(table: Table, names: list[str], options: VectorOptions) -> Vector | None:
    """The only row's values, labelled by the header, unless that row is a single node's record."""
    (row,) = table.rows
    starts_with_own_name = not is_value(row[0]) or (any(names) and not names[0])
    columns = range(1 if starts_with_own_name else 0, len(names))
    labels = [names[k] for k in columns]
    if len(row) < 2 or len(columns) < 2 or _names_a_label_column(labels):
        return None
    cells = [cell_at(row, k) for k in columns]
    places = [f"{table.at(0)}, column {k + 1}" for k in columns]
    is_labelled = any(names) and options.label is not False
    return _vector(table, cells, labels if is_labelled else None, places)


def _find_header(table: Table, options: Options) -> bool:
    """Skip the title, and say whether the first row is then a header."""
    rows = table.rows[:TOP_ROWS]
    numbered_by_pandas = len(rows) > 1 and not rows[0][0] and counts_up(rows[0][1:]) and rows[1][0]
    if numbered_by_pandas:
        return True

    width = table.usual_width()
    is_data = _rows_with_values(table)
    first_data = is_data.index(True) if any(is_data) else 0
    named = _named_headers(table, width)
    if named and not is_data[named[0]]:
        top = named[0]
    elif first_data == 0:
        return False
    else:
        top = first_data - 1
        _check_not_damaged_data(table, top, width)
    if options.skip_rows:
        return True

    is_header = _fits_table(table, top, width, is_named=top in named)
    table.skip(top if is_header else top + 1)
    table.drop_margin()
    return is_header


def _rows_with_values(table: Table) -> list[bool]:
    """For each top row: has it a value in the last column where the last row has a number?"""
    rows = table.rows[:TOP_ROWS]
    numeric = [k for k, cell in enumerate(table.rows[-1]) if is_number(cell)]
    if not numeric:
        return [False] * len(rows)
    cells = [cell_at(row, numeric[-1]) for row in rows]
    return [cell != "" and is_value(cell) for cell in cells]


def _named_headers(table: Table, width: int) -> list[int]:
    """The top rows that name a column of labels: those of the usual width, or else wider ones."""
    if width < 2:
        return []
    rows = table.rows[:_NAMED_HEADER_ROWS]
    named = [k for k, row in enumerate(rows) if len(row) >= width and _names_a_label_column(row)]
    as_wide = [k for k in named if len(rows[k]) == width]
    # Between spaces, a wider row is a sentence.
    return as_wide if as_wide or table.separator == " " else named


def _check_not_damaged_data(table: Table, top: int, width: int) -> None:
    """The row above the first value may be data itself, whose value is not a number."""
    row = table.rows[top]
    has_damaged_value = len(row) == width and _DAMAGED_VALUE.search(row[-1])
    follows_header = (
        top > 0
        and len(table.rows[top - 1]) == width > 1
        and table.lines[top] == table.lines[top - 1] + 1
    )
    if has_damaged_value or follows_header:
        raise InputError(
            f"{table.at(top)}: {quote_some(row)} could be the header, or a row that lacks its "
            "value; correct it, or use header=True, with skip_rows=COUNT for lines above it"
        )


def _fits_table(table: Table, top: int, width: int, *, is_named: bool) -> bool:
    """Whether a row has a header's width. Any other width is that of a title."""
    row = table.rows[top]
    if len(row) == width or any(map(is_number, row)):
        return True
    if table.separator == " " and len(row) == width - 1:  # R does not name the first column
        return True
    next_ends_empty = not table.padded.isdisjoint(table.lines[top + 1 : top + 2])
    return len(row) > width and (is_named or next_ends_empty)


def _is_name_for_labels(name: str) -> bool:
    return bool(key(name) and _NAME_FOR_LABELS.fullmatch(key(name)))


def _names_a_label_column(row: list[str]) -> bool:
    return any(map(_is_name_for_labels, row[:FIRST_COLUMNS]))


def _is_index(table: Table, names: list[str], k: int) -> bool:
    """The unnamed count of rows that pandas and R put first."""
    return k == 0 and any(names) and not names[0] and counts_up(table.column(0))


def _value_column(table: Table, names: list[str], label: int | None) -> int:
    used = [k for k in range(len(names)) if k != label and (names[k] or any(table.column(k)))]
    numeric = [k for k in used if any(map(is_number, table.column(k)))] or used
    found = [k for k in numeric if not _is_index(table, names, k)] or numeric
    if not found:
        raise InputError(f"{table.at(0)}: there are labels but no column of values; add one")
    if len(found) > 1:
        raise InputError(
            f"{table.at(0)}: the values could be in any of the columns "
            f"{quote_some(column_name(names, k) for k in found)}; choose one with column=NAME or "
            "a number"
        )
    return found[0]


def _label_column(
    table: Table, names: list[str], columns: list[int], options: Options
) -> int | None:
    """As chosen, as named, the one with text, or else a first column of whole numbers."""
    if options.label is not None and options.label is not False:
        label = find_column("label", options.label, names)
        if label in columns:
            raise InputError("column and label are the same column; use two")
        return label
    if len(names) < 2:
        return None

    others = [k for k in range(len(names)) if k not in columns]
    found = [k for k in others if _is_name_for_labels(names[k])]
    found = found or _text_columns(table, others[:FIRST_COLUMNS])
    if len(found) > 1:
        found = [k for k in found if all_distinct(table.column(k))] or found
    if len(found) > 1 and options.label is None:
        raise InputError(
            "the labels could be in any of the columns "
            f"{quote_some(column_name(names, k) for k in found)}; choose one with label=NAME or a "
            "number, or match by position with label=False"
        )
    if found:
        return found[0]
    if 0 in others and all_integers(labels_from_cells(table.column(0))):
        return 0
    return None


def _text_columns(table: Table, columns: list[int]) -> list[int]:
    """Those that hold mostly text. One text in every row, such as a unit, labels nothing."""
    height = len(table.rows)
    texts = [k for k in columns if sum(map(is_value, table.column(k))) < height / 2]
    if height == 1:
        return texts[:1]
    return [k for k in texts if len(set(table.column(k))) > 1]


def _vector(table: Table, cells: list[str], names: list[str] | None, places: list[str]) -> Vector:
    values = table.numbers(cells, lambda k: places[k])
    finite = np.isfinite(values)
    if not finite.all():
        k = int(finite.argmin())
        raise InputError(
            f"{places[k]}: the value {quote(cells[k])} is missing or infinite; give a number"
        )
    if names is None:
        return Vector(values)
    if key(names[-1]) in TOTALS and np.isclose(values[-1], values[:-1].sum(), rtol=_TOTAL_ROUNDING):
        raise InputError(f"{places[-1]}: this is a total, and not the value of a node; remove it")

    place_of_label: dict[str, str] = {}
    for label, place in zip(labels_from_cells(names), places, strict=True):
        if not label:
            raise _bad_label(place, "is missing")
        if label in place_of_label:
            raise _bad_label(place, f"{quote(label)} is repeated from {place_of_label[label]}")
        place_of_label[label] = place
    return Vector(values, tuple(place_of_label))


def _bad_label(place: str, fault: str) -> InputError:
    return InputError(
        f"{place}: the label {fault}; give each node one value, choose other labels "
        "with label=COLUMN, or match by position with label=False"
    )
