"""Numbers as people spell them: decimal commas, thousands marks, Fortran's exponents."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from syncstudy.errors import InputError
from syncstudy.files.labels import MISSING
from syncstudy.files.options import option, quote

_PLAIN = str.maketrans("−．，０１２３４５６７８９\xa0\u202f\u2009", "-.,0123456789   ")
_WORDS = {"true": 1.0, "false": 0.0, "inf": math.inf, "+inf": math.inf, "-inf": -math.inf}
_WORDS |= {"infinity": math.inf, "-infinity": -math.inf}
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_SPELLED = {
    mark: re.compile(
        rf"[+-]?(([0-9]+|[1-9][0-9]{{0,2}}([{other} '][0-9]{{3}})+)([{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+)([ed][+-]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}


class Stored(str):
    """A number that a workbook holds as one, so that no decimal mark is in doubt."""


def is_number(cell: str) -> bool:
    text = cell.translate(_PLAIN).lower()
    return text in _WORDS or any(pattern.fullmatch(text) for pattern in _SPELLED.values())


def is_value(cell: str) -> bool:
    """A number, or a usual way to say that one is missing."""
    return cell.lower() in MISSING or is_number(cell)


def parse_numbers(
    cells: Sequence[str],
    where: Callable[[int], str],
    decimal: str | None = ".",
    separator: str | None = None,
    advice: str = "",
) -> np.ndarray:
    """The values, with NaN for the missing ones. `where` names the place of a cell by its index."""
    distinct = dict.fromkeys(cell for cell in cells if type(cell) is not Stored)
    texts = {cell: cell.translate(_PLAIN).lower().strip() for cell in distinct}
    mark = decimal or _decimal_mark(texts, separator, lambda cell: where(cells.index(cell)))
    plain = str.maketrans({",": None, ".": None, " ": None, "'": None, "d": "e"} | {mark: "."})
    values = {}
    for cell, text in texts.items():
        if _SPELLED[mark].fullmatch(text):
            values[cell] = float(text.translate(plain))
        elif text in MISSING or text in _WORDS:
            values[cell] = _WORDS.get(text, math.nan)
        else:
            cause = f" with the decimal mark {mark!r}" if is_number(text) else ""
            raise InputError(
                f"{where(cells.index(cell))}: {quote(cell)} is not a number{cause}; "
                f"correct it{advice}"
            )
    found = (float(cell) if type(cell) is Stored else values[cell] for cell in cells)
    return np.fromiter(found, float, len(cells))


def _decimal_mark(texts: dict[str, str], separator: str | None, where: Callable[[str], str]) -> str:
    """The mark that the numbers prove. 1,234 and 1.234 alone prove nothing."""
    proofs: dict[str, str] = {}
    doubts: dict[str, str] = {}
    for cell, text in texts.items():
        if _GROUPED.fullmatch(text):
            doubts.setdefault(text[-4], cell)
        elif "," in text or "." in text:
            fits = [mark for mark, pattern in _SPELLED.items() if pattern.fullmatch(text)]
            if len(fits) == 1:
                proofs.setdefault(fits[0], cell)
    if len(proofs) == 2:
        raise InputError(
            f"{where(proofs[','])}: {quote(proofs[','])} has a decimal comma, but "
            f"{quote(proofs['.'])} ({where(proofs['.'])}) has a decimal point; use one of them"
        )
    mark = next(iter(proofs), "," if separator == ";" and "," in doubts else ".")
    doubt = doubts.get("," if mark == "." else ".")
    if separator == ";" and not proofs and any(text.isdigit() for text in texts.values()):
        doubt = doubts.get(".")
    if doubt is not None:
        raise InputError(
            f"{where(doubt)}: the mark in {quote(doubt)} could set off decimals or thousands; "
            f"say which mark is decimal with {option('decimal', '.', ',')}"
        )
    return mark
