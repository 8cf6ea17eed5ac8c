"""Numbers and inputs as text."""

import json
import math

import pandas as pd

#: What is shown for a value that is missing or does not apply.
BLANK = "–"
#: Enough digits for any number that a user types, and too few to show the rounding of a float.
_TYPED_DIGITS = 14
#: From here on, a number is easier to read with an exponent.
_EXPONENT_FROM = 1e7


def as_typed(value: object) -> str:
    """An input as the user would type it."""
    if isinstance(value, list | bool):
        return json.dumps(value, ensure_ascii=False)
    if pd.isna(value):
        return BLANK
    return f"{value:.{_TYPED_DIGITS}g}" if isinstance(value, float) else str(value)


def number(value: float, digits: int = 3) -> str:
    """A result to so many significant digits. No digit before the decimal point is dropped."""
    if math.isnan(value):
        return BLANK
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    needs_no_decimals = abs(value) >= 10 ** (digits - 1) - 0.5
    if needs_no_decimals and abs(value) < _EXPONENT_FROM:
        return f"{value:.0f}"
    return f"{value:#.{digits}g}"


def amount(value: float) -> str:
    """A sum of money or a length, to six digits and with no trailing zeros."""
    return as_typed(float(f"{value:.6g}"))


def link_name(first: object, second: object) -> str:
    """Names may hold a dash themselves, so only numbers are joined without spaces."""
    dash = "–" if str(first).isdigit() and str(second).isdigit() else " – "
    return f"{first}{dash}{second}"


def listing(names: list[str]) -> str:
    """Such as "a, b and c"."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def percent(share: float) -> str:
    """A share of 1 as a percentage, with enough decimals that only 0 is 0% and only 1 is 100%."""
    if math.isnan(share):
        return BLANK
    decimals = 0 if share in (0, 1) else 1
    while 0 < share < 1 and round(100 * share, decimals) in (0, 100):
        decimals += 1
    return f"{100 * share:.{decimals}f}%"
