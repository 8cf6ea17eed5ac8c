"""Checks on the arguments of public functions.

Each takes the argument's name and value. It returns the value in the type that the code works
with, or raises an `InputError` that names the argument.
"""

import math
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np

from syncstudy.errors import InputError


def whole(name: str, value: object, low: int, high: int | None = None) -> int:
    """A whole number from `low` to `high`, both included. True and False are not numbers."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        found = int(value)
        if found >= low and (high is None or found <= high):
            return found
    span = f"from {low}" if high is None else f"from {low} to {high:,}"
    raise InputError(f"{name}: {value!r} is not allowed; use a whole number {span}")


def number(name: str, value: object, low: float = 0.0, *, strict: bool = False) -> float:
    """A finite number from `low`, or above it if `strict`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        found = float(value)
        large_enough = found > low if strict else found >= low
        if math.isfinite(found) and large_enough:
            return found
    span = f" above {low:g}" if strict else f" from {low:g}" if math.isfinite(low) else ""
    raise InputError(f"{name}: {value!r} is not allowed; use a finite number{span}")


def switch(name: str, value: object) -> bool:
    """True or False, and nothing that merely counts as one of them."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name}: {value!r} is not allowed; use True or False")
    return bool(value)


def choice(name: str, value: object, options: Collection[str]) -> str:
    """One of the `options`."""
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name}: {value!r} is not known; use one of {', '.join(options)}")
    return value


def real_array(name: str, value: object) -> np.ndarray:
    """A copy as floats, with NaN for what is masked."""
    try:
        # NumPy would drop an imaginary part with only a warning.
        if np.iscomplexobj(np.asarray(value)):
            raise TypeError
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name}: this is not an array of real numbers") from None
    if isinstance(value, np.ma.MaskedArray):
        array[np.ma.getmaskarray(value)] = np.nan
    elif isinstance(value, list | tuple) and array.ndim == 2:
        # Each row of a list may be a masked array of its own.
        masks = [np.ma.getmaskarray(row) for row in value]
        array[np.array(masks)] = np.nan
    return array


def finite_array(name: str, value: object) -> np.ndarray:
    """A copy as floats, none of which is missing, masked or infinite."""
    array = real_array(name, value)
    finite = np.isfinite(np.atleast_1d(array))
    if not finite.all():
        place = np.argwhere(~finite)[0].tolist()
        raise InputError(f"{name}: the value at {place} is missing or infinite; use finite numbers")
    return array
