"""Node labels as text: cleaning and checking them, and keeping them text in a spreadsheet."""

import re
import unicodedata
from collections.abc import Callable, Hashable, Sequence
from decimal import Decimal

from syncstudy.errors import InputError

#: The usual ways to write a missing value, in lower case.
MISSING = frozenset(["", "na", "n/a", "#n/a", "nan", "-nan", "<na>", "null", "none", "-", "?"])
#: An integer in its plain form, which 007 and +7 are not. With 18 digits, it fits in 64 bits.
INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")

#: What an id may look like after it was saved as a float: 12.0 or 1.2e+01.
_ID_AS_FLOAT = re.compile(r"-?[0-9]{1,18}\.0*|-?[0-9](\.[0-9]{1,30})?[eE]\+[01][0-9]")
_FULL_WIDTH_DIGITS = str.maketrans("０１２３４５６７８９", "0123456789")
_INVISIBLE = re.compile(
    r"\x1b\[[0-9;]*m"  # a terminal's colour code
    r"|[\x00-\x08\x0b-\x1f\x7f-\x9f"  # control characters, except tab and newline
    r"\u200b\ufeff"  # spaces of zero width
    r"\ud800-\udfff\ufffe\uffff]"  # code points that are not characters
)

_MONTH = "(jan|feb|mar|march|apr|april|may|jun|june|jul|july|aug|sep|sept|oct|nov|dec)"
#: Text that a spreadsheet would convert to something else.
_CONVERTED_BY_SPREADSHEET = re.compile(
    r"[\d.,:/ ()$€£%-]*\d[\d.,:/ ()$€£%-]*(e[+-]?\d+|[ap]m)?"  # a number, a date or a time
    r"|true|false"
    rf"|{_MONTH}[ -]?\d+|\d+[ -]?{_MONTH}"  # a date, as in the gene name SEPT2
    r"|#(ref!|name\?|value!|div/0!|num!|null!)",  # an error value
    re.IGNORECASE,
)
#: That pattern is slow on long text, so only this many characters are matched.
_MAX_CONVERTED_LENGTH = 80
#: A spreadsheet shows longer integers with an exponent.
_MAX_INTEGER_LENGTH = 11
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def clean(text: str) -> str:
    """The text without padding or control characters, and with its accents in one form (NFC)."""
    visible = _INVISIBLE.sub("", text)
    return unicodedata.normalize("NFC", visible).strip()


def labels_from_cells(cells: Sequence[str]) -> list[str]:
    """The labels in a table's cells.

    If all are whole numbers, an id that was saved as a float, such as 1.0, becomes 1. The
    apostrophe that `spreadsheet_text` adds is removed.
    """
    labels = {cell: clean(cell) for cell in set(cells)}
    labels = _as_plain_integers(labels) or labels
    for cell, label in labels.items():
        if label.startswith("'") and _spreadsheet_would_change(label[1:]):
            labels[cell] = label[1:]
    return [labels[cell] for cell in cells]


def _as_plain_integers(labels: dict[str, str]) -> dict[str, str] | None:
    """Each cell's label as a plain integer, or None unless all labels are whole numbers."""
    integers = {}
    for cell, label in labels.items():
        text = label.translate(_FULL_WIDTH_DIGITS)
        if not (INTEGER.fullmatch(text) or _ID_AS_FLOAT.fullmatch(text)):
            return None
        value = Decimal(text)
        if value != int(value):
            return None
        integers[cell] = str(int(value))
    return integers


def words(name: str) -> set[str]:
    """The words of a name in camelCase, in snake_case or with dots."""
    snake_case = re.sub(r"(?<=[a-z\d])(?=[A-Z])", "_", name).lower()
    return set(re.split(r"[\W_]+", snake_case)) - {""}


def all_integers(labels: Sequence[str]) -> bool:
    """Whether every label is an integer in its plain form."""
    return all(map(INTEGER.fullmatch, labels))


def all_distinct(labels: Sequence[str]) -> bool:
    return len(set(labels)) == len(labels)


def counts_up(labels: Sequence[str], prefix: str = "") -> bool:
    """Whether the labels are 0, 1, 2, … or 1, 2, 3, …, each after the prefix."""
    for start in (0, 1):
        if all(label == f"{prefix}{k}" for k, label in enumerate(labels, start)):
            return True
    return False


def as_nodes(labels: Sequence[str]) -> list[Hashable]:
    """The labels as a graph's nodes: integers if all are plain integers, and otherwise text."""
    if all_integers(labels):
        return [int(label) for label in labels]
    return [str(label) for label in labels]


def default_labels(n: int, first: int, note: Callable[[str], None]) -> list[str]:
    """Numbers from `first` for the nodes of a matrix without labels, with a note that says so."""
    note(f"The matrix has no labels, so its nodes are numbered from {first}.")
    return [str(first + k) for k in range(n)]


def check_labels(labels: list[str], n: int, source: str, advice: str) -> None:
    """Require n distinct labels, none of them empty. `source` says where they come from."""
    distinct = len(set(labels) - {""})
    if len(labels) != n or distinct != n:
        counts = f"{distinct:,} distinct labels in {len(labels):,}, but {n:,} are needed"
        raise InputError(f"{source} has {counts}; correct it, or {advice}")


def spreadsheet_text(value: str) -> str:
    """With an apostrophe before what a spreadsheet would run, or turn into a number or a date."""
    return "'" + value if _spreadsheet_would_change(value) else value


def _spreadsheet_would_change(value: str) -> bool:
    # Leading apostrophes are ignored, so that writing adds exactly one and reading removes it.
    text = value.lstrip("'")
    if not text:
        return False
    if INTEGER.fullmatch(text) and len(text) <= _MAX_INTEGER_LENGTH:
        return False
    is_formula = text[0] in "\t\r\n" or text.lstrip().startswith(_FORMULA_STARTS)
    if is_formula or text.lower() in MISSING:
        return True
    return bool(_CONVERTED_BY_SPREADSHEET.fullmatch(text[:_MAX_CONVERTED_LENGTH]))
