"""Matrix Market. SciPy's reader trusts the header's sizes and adds up repeated entries.

A file has a banner, comments, a line with the sizes, and then a line for each entry.
"""

import json
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from syncstudy.errors import InputError
from syncstudy.files.labels import check_labels, clean, default_labels
from syncstudy.files.length_names import no_lengths
from syncstudy.files.limits import check_size
from syncstudy.files.listing import Listing, as_ends
from syncstudy.files.messages import option, quote
from syncstudy.files.numerals import COUNT, parse_numbers
from syncstudy.files.options import GraphOptions

_BANNER = re.compile(
    r"%+\s*matrixmarket\s+matrix\s+(?P<layout>coordinate|array)"
    r"\s+(?P<values>real|double|integer|unsigned-integer|pattern)"
    r"\s+(?P<symmetry>general|symmetric)\s*"
)
#: A file with no %% in this many characters has no banner at all, and may be a plain table.
_BANNER_LENGTH = 200
_LABEL_COMMENT = re.compile(r'%\s*node \d+ (".*")')


class _Line(NamedTuple):
    number: int
    text: str


class _Banner(NamedTuple):
    dense: bool
    has_values: bool
    symmetric: bool


def label_comments(labels: Sequence[str]) -> str:
    """The format has no labels, so they go in comments, which other programs pass over."""
    return "\n".join(f" node {k} {json.dumps(label)}" for k, label in enumerate(labels, 1))


def read(text: str, options: GraphOptions) -> Listing:
    check_size(text.count("\n"), "lines")
    lines = [_Line(k, line.strip()) for k, line in enumerate(text.split("\n"), 1) if line.strip()]
    banner = _banner(text, lines)
    if options.lengths and not banner.has_values:
        raise no_lengths()
    data = [line for line in lines if not line.text.startswith("%")]
    size_line, *entries = data or [_Line(lines[-1].number, "")]
    n = _check_sizes(size_line, len(entries), banner)
    comments = [line for line in lines if line.number < size_line.number]
    labels = _labels(comments, n) or default_labels(n, 1, options.note)

    if banner.dense:
        ends = _ends_by_columns(n, banner)
        cells = [line.text for line in entries]
    else:
        ends, cells = _coordinates(entries, n, banner)
    weights = parse_numbers(cells, lambda k: f"line {entries[k].number}", options.decimal)

    # A zero in a dense matrix is no entry.
    kept = np.flatnonzero(weights) if banner.dense else np.arange(len(weights))
    return Listing(
        labels,
        ends[kept],
        weights[kept],
        lambda k: f"line {entries[kept[k]].number}",
        kind="matrix",
        undirected=banner.symmetric,
    )


def _banner(text: str, lines: list[_Line]) -> _Banner:
    found = _BANNER.fullmatch(lines[0].text.lower()) if lines else None
    if found is None:
        advice = "correct it"
        if "%%" not in text[:_BANNER_LENGTH]:
            advice += f", or read a table with {option('format', 'table')}"
        raise InputError(
            "line 1: this is not the header of a real Matrix Market matrix, general or symmetric, "
            f"such as '%%MatrixMarket matrix coordinate real symmetric'; {advice}"
        )
    return _Banner(
        dense=found["layout"] == "array",
        has_values=found["values"] != "pattern",
        symmetric=found["symmetry"] == "symmetric",
    )


def _check_sizes(line: _Line, entries: int, banner: _Banner) -> int:
    """Check the rows, the columns and, unless the matrix is dense, the count. Returns N."""
    where = f"line {line.number}"
    words = line.text.split()
    if len(words) != (2 if banner.dense else 3) or not all(map(COUNT.fullmatch, words)):
        raise InputError(f"{where}: the size of the matrix should stand here; correct it")
    n = int(words[0])
    columns = int(words[1])
    check_size(max(n, columns), "nodes", where)
    if columns != n:
        raise InputError(f"{where}: the matrix is {n} × {words[1]}; use a square one")

    if not banner.dense:
        expected = int(words[2])
    elif banner.symmetric:
        expected = n * (n + 1) // 2
    else:
        expected = n * n
    check_size(expected, "entries", where)
    if entries != expected:
        raise InputError(
            f"{where}: it announces {expected:,} entries, but {entries:,} follow; "
            "correct the count, or copy the file again if it is cut short"
        )
    return n


def _ends_by_columns(n: int, banner: _Banner) -> np.ndarray:
    """Dense values run down the columns; in a symmetric matrix, only from the diagonal."""
    columns, rows = np.triu_indices(n) if banner.symmetric else np.indices((n, n)).reshape(2, -1)
    return np.column_stack([rows, columns])


def _coordinates(entries: list[_Line], n: int, banner: _Banner) -> tuple[np.ndarray, list[str]]:
    """The (K, 2) rows and columns from 0, and the text of each value."""
    indices = []
    cells = []
    for line in entries:
        words = line.text.split()
        pair = [int(word) for word in words[:2] if COUNT.fullmatch(word)]
        is_whole = len(words) == (3 if banner.has_values else 2) and len(pair) == 2
        if not is_whole or not all(1 <= index <= n for index in pair):
            raise InputError(
                f"line {line.number}: {quote(line.text)} should be a row and a column from 1 to {n}"
                f"{', and a value' if banner.has_values else ''}; correct it"
            )
        indices += pair
        cells.append(words[2] if banner.has_values else "1")
    return as_ends(indices) - 1, cells


def _labels(comments: list[_Line], n: int) -> list[str]:
    """Those that `label_comments` wrote, or none."""
    found = {line.number: _LABEL_COMMENT.fullmatch(line.text) for line in comments}
    quoted = {number: match[1] for number, match in found.items() if match}
    if not quoted:
        return []
    try:
        labels = [clean(json.loads(text)) for text in quoted.values()]
    except ValueError:
        labels = []
    check_labels(labels, n, f"line {min(quoted)}: the list of '% node' comments", "remove it")
    return labels
