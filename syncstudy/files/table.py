"""Delimited text as rows of cells that remember their lines."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from syncstudy.errors import InputError
from syncstudy.files.labels import clean
from syncstudy.files.limits import check_size
from syncstudy.files.numerals import is_number, is_value, parse_numbers
from syncstudy.files.options import Options, option, quote, some

_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|([^ \t]+)')
_LOOSE_COMMA = re.compile(r"(?<!\d),|,(?!\d)")
_ATTRIBUTES = re.compile(r"[ \t,;|]\{('.*)?\}\s*$")
_WEIGHT = re.compile(r"'weight': (?:np\.\w+\()?'?([^,)}']*)", re.IGNORECASE)
_LONGEST_CELL = 10  # lines


@dataclass
class Table:
    """Cells have no padding, and rows no empty cells at their end; no row is empty."""

    rows: list[list[str]]
    lines: list[int]
    notes: list[str]
    separator: str | None = None  # None in a workbook
    comments: list[tuple[int, str]] = field(default_factory=list)  # those above the first row
    from_networkx: bool = False

    def at(self, row: int) -> str:
        return f"{'line' if self.separator else 'row'} {self.lines[row]}"

    def column(self, index: int) -> list[str]:
        return [row[index] if index < len(row) else "" for row in self.rows]

    def numbers(
        self, cells: Sequence[str], where: Callable[[int], str], options: Options, advice: str = ""
    ) -> np.ndarray:
        return parse_numbers(cells, where, options.decimal, self.separator, advice)

    def skip(self, count: int) -> None:
        """Leave out the first rows as a title."""
        if count:
            starts = some(" ".join(row).strip() for row in self.rows[:count])
            self.notes.append(f"Skipped as a title, down to {self.at(count - 1)}: {starts}.")
            del self.rows[:count], self.lines[:count]

    def pop_header(self) -> list[str]:
        """The first row, lined up with the rest: R leaves out the cell above its row names."""
        at, names = self.at(0), self.rows.pop(0)
        del self.lines[0]
        if not self.rows:
            raise InputError(f"{at}: there is a header but no data below it")
        if self.separator != "," and all(len(row) == len(names) + 1 for row in self.rows):
            row_names = self.column(0)
            if len(set(row_names)) == len(row_names) and names[0]:
                names = ["", *names]
        self.notes.append(f"The header is in {at}: {some(names)}.")
        self.check_width(len(names), "the header has")
        return ["" if name == "Unnamed: 0" else name for name in names]

    def check_width(self, width: int, others: str) -> None:
        for k, row in enumerate(self.rows):
            if len(row) > width:
                raise InputError(
                    f"{self.at(k)}: it has {len(row)} cells ({some(row)}), but {others} {width}; "
                    "put quotes around a name or number that contains the separator, or set "
                    f"{option('separator', 'CHARACTER')} or {option('skip_rows', 'COUNT')}"
                )

    def usual_width(self) -> int:
        widths = Counter(map(len, self.rows[:1000]))
        return max(widths, key=lambda width: (widths[width], width))

    def skip_title(self) -> None:
        """Leave out leading text that has another width than the table, and names no node."""
        width, count = self.usual_width(), 0
        for count, row in enumerate(self.rows[:50]):
            below = self.rows[count + 1 : count + 5000]
            names = {cell for other in below for cell in other[:2]}
            heads_matrix = len(row) == len(self.rows) - count - 1 and (
                max(map(len, below), default=0) - len(row) in (0, 1) and len(row) > 1
            )
            is_heading = len(row) < width and not any(row[:-1]) and not is_value(row[-1])
            if is_heading and not row[0]:
                continue
            is_data = is_value(row[0]) or (len(row) > width and is_number(row[width - 1]))
            if len(row) == width or is_data or heads_matrix or names.intersection(row[:2]):
                break
        self.skip(count)

    def drop_margin(self) -> None:
        """A table may start some columns in."""
        starts = [next(k for k, cell in enumerate(row) if cell) for row in self.rows]
        margin = min(starts)
        # In an upper triangle with an empty diagonal, the empty first column is a node's.
        if margin and starts != list(range(margin, margin + len(starts))):
            self.rows = [row[margin:] for row in self.rows]


def key(name: str) -> str:
    """A column's name without letter case, punctuation or a unit in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", clean(name).casefold())


def find_column(name: str, wanted: str | int, names: Sequence[str]) -> int:
    """By name, or else by number from 1."""
    text = clean(str(wanted))
    for same in (clean, lambda name: clean(name).casefold(), key):
        found = [k for k, other in enumerate(names) if other and same(other) == same(text)]
        if len(found) == 1:
            return found[0]
    if re.fullmatch("[0-9]{1,9}", text) and 1 <= int(text) <= len(names):
        return int(text) - 1
    named = f"one of {some(filter(None, names), 12)} or " if any(names) else ""
    raise InputError(f"{name}={wanted!r} is not in it; use {named}a number from 1 to {len(names)}")


def trimmed(cells: Sequence[str]) -> list[str]:
    row = list(cells)
    while row and not row[-1]:
        row.pop()
    return row


def split_table(text: str, options: Options, notes: list[str]) -> Table:
    check_size(text.count("\n"), "lines")
    lines = text.replace("\0", "").split("\n")
    lines[: options.skip_rows] = [""] * min(options.skip_rows, len(lines))
    declared = None
    if re.fullmatch(r'(?i)"?sep=."?', lines[0].strip(" ")):
        declared, lines[0] = lines[0].strip(' "')[4:], ""
    marks = () if options.comments is False else ("#", "%", "//")
    sample = [line for line in lines[:2000] if line.strip() and not line.lstrip().startswith(marks)]
    from_networkx = bool(sample) and all(_ATTRIBUTES.search(line) for line in sample)
    if from_networkx:
        sample = [_ATTRIBUTES.sub("", line) for line in sample]
    separator = options.separator or declared or _separator(sample[:200], options)
    separator = {"tab": "\t", "space": " "}.get(separator, separator)
    # A quick count from below; the runs of spaces between aligned columns are left out.
    runs = text.count("  ") * 2 if separator == " " else 0
    check_size(text.count(separator) - runs, "cells")

    table = Table([], [], notes, separator, from_networkx=from_networkx)
    comments, k, cells = [], 0, 0
    while k < len(lines):
        line, start = lines[k], k + 1
        k += 1
        if line.lstrip().startswith(marks):
            comments.append((start, line.strip()))
            continue
        weight = []
        if from_networkx and (found := _ATTRIBUTES.search(line)):
            line, weight = line[: found.start()], _WEIGHT.findall(found[0])[:1]
        if separator != " " and '"' in line and not from_networkx:
            row, k = _quoted_cells(lines, k - 1, separator)
        else:
            row = split_line(line, separator, comments=bool(marks))
        if from_networkx and len(row) not in (0, 2):
            raise InputError(
                f"line {start}: {quote(line)} is not two node names; names with spaces need "
                "another delimiter, and a multiline adjacency list is not read: use GraphML"
            )
        if row:
            table.rows.append(row + weight)
            table.lines.append(start)
            check_size(cells := cells + len(row), "cells")
    if not table.rows:
        raise InputError("the file has no data, only comments or blank lines")
    table.comments = [(line, text) for line, text in comments if line < table.lines[0]]
    if options.comments is None:
        _check_comments(table, comments)
    if separator not in " ,":
        notes.append(f"Cells are separated by {separator!r}.")
    return table


def split_line(line: str, separator: str, *, comments: bool = False) -> list[str]:
    if separator != " ":
        return trimmed([cell.strip() for cell in line.split(separator)])
    if '"' in line:
        return trimmed([(a.replace('""', '"') or b).strip() for a, b in _WORD.findall(line)])
    if comments and "#" in line:
        line = re.split(r"\s#\s", line)[0]
    # A no-break space belongs to its number or name.
    return line.split() if line.isascii() else re.findall(r"[^ \t]+", line.strip())


def _quoted_cells(lines: list[str], k: int, separator: str) -> tuple[list[str], int]:
    """The row that starts at index k, and the index after it."""
    block = [line + "\n" for line in lines[k : k + _LONGEST_CELL]]
    reader = csv.reader([*block, ""], delimiter=separator, skipinitialspace=True)
    try:
        row = next(reader)
    except csv.Error:
        row = None
    if row is None or reader.line_num > len(block):
        raise InputError(f"line {k + 1}: a quotation mark is opened and not closed; close it")
    return trimmed([cell.strip() for cell in row]), k + reader.line_num


def _separator(sample: list[str], options: Options) -> str:
    """The character that most lines have outside quotes. Titles are at the top, so look lower."""
    text = _QUOTED.sub("q", "\n".join(line[:5000] for line in sample))
    lines = re.sub(r"\t*([,;])\t*", r"\1", text).split("\n")
    lower = lines[len(lines) // 2 :]
    found = [
        mark
        for mark in "\t;|,"
        if any(
            2 * sum(mark in line.strip() for line in part) > len(part) for part in (lower, lines)
        )
        or all(mark in line for line in lower)
    ]
    loose = sum(bool(_LOOSE_COMMA.search(line)) for line in lines)
    if len(found) > 1:
        counts = {mark: loose if mark == "," else sum(mark in x for x in lines) for mark in found}
        found = [mark for mark in found if counts[mark] == max(counts.values())]
        in_names = found[-1] == "," and not re.search(r",[^ \d]", text) and len(found) == 2
        if len(found) > 1 and found[0] != "\t" and not in_names:
            raise InputError(
                f"its cells could be separated by {found[0]!r} or by {found[1]!r}; "
                f"say which with {option('separator', *found)}"
            )
    numeric = all(is_value(word) for line in lower for word in line.split())
    if not found or (found[0] == "\t" and numeric and re.search(r"\d +\d", "\n".join(lower))):
        return " "
    if found[0] != "," or loose:
        return found[0]
    # Every comma stands between digits, so it may be a decimal one.
    if options.decimal == ",":
        return " "
    if options.decimal == "." or not all(len(line.split()) > 1 for line in lower):
        return ","
    width = len(lines[-1].split())
    if numeric or any("," not in line and len(line.split()) == width for line in lines):
        return " "
    raise InputError(
        f"in lines such as {quote(sample[-1])} the comma could separate cells or decimals; "
        f"use {option('separator', ',')} or {option('decimal', ',')}"
    )


def _check_comments(table: Table, comments: list[tuple[int, str]]) -> None:
    """`#x,y` may be a row that was commented out, or the row of a node called #x."""
    if not comments:
        return
    width = table.usual_width()
    marked_names = any(cell[:1] == "#" for row in table.rows[:5000] for cell in row[:2])
    for line, text in comments:
        row = split_line(text, table.separator or " ")
        like_data = len(row) == width and bool(re.match(r"[#%]\w", text))
        if like_data and width > 2 and is_number(table.rows[-1][-1]):
            like_data = is_value(row[-1])
        if like_data and (line > table.lines[0] or marked_names):
            raise InputError(
                f"line {line}: {quote(text)} could be a comment or a row of data; "
                f"say whether such lines are comments with {option('comments', True, False)}"
            )
    table.notes.append(f"Comment lines skipped: {len(comments):,}.")
