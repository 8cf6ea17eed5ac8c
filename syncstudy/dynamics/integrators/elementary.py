"""Sine and cosine of a pack, by polynomial approximation.

With x half the angle, so that |x| ≤ π/2 and no quadrant need be chosen,

    sin 2x = (2 sin x) · cos x,        cos 2x = 2 cos² x − 1.

2 sin(x) / x and cos x are polynomials in x². They interpolate at the Chebyshev points, as NumPy's
`Chebyshev.interpolate` does it, and are evaluated by Horner's rule.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from syncstudy.dynamics.integrators.pack import Pack, filled, fma, rint
from syncstudy.jit import kernel_only

#: For each precision, the degrees in x² of the polynomials for the sine and for the cosine. The
#: error is then below 1e-10 for doubles and 1e-6 for singles.
_DEGREES = {types.float64: (5, 6), types.float32: (4, 4)}


def interpolating_polynomial(
    function: Callable[[np.ndarray], np.ndarray], degree: int, end: float
) -> tuple[float, ...]:
    """The coefficients, highest power first, of an approximation to `function` on [0, end]."""
    series = np.polynomial.Chebyshev.interpolate(function, degree, domain=[0, end])
    lowest_first = series.convert(kind=np.polynomial.Polynomial).coef
    return tuple(lowest_first[::-1].tolist())


def _polynomials(_: Pack) -> Any:
    """In compiled code: those for 2 sin(x) / x and for cos x, at the pack's precision."""


@overload(_polynomials)
def _polynomials_for(like):  # type: ignore[no-untyped-def]
    def twice_sinc(square: np.ndarray) -> np.ndarray:
        x = np.sqrt(square)
        return np.asarray(2 * np.sin(x) / x)

    def cosine(square: np.ndarray) -> np.ndarray:
        return np.asarray(np.cos(np.sqrt(square)))

    sine_degree, cosine_degree = _DEGREES[like.dtype]
    largest_square = np.pi**2 / 4
    both = (
        interpolating_polynomial(twice_sinc, sine_degree, largest_square),
        interpolating_polynomial(cosine, cosine_degree, largest_square),
    )
    return lambda like: both


@kernel_only
def horner(coefficients: tuple[float, ...], x: Pack) -> Pack:
    """The polynomial with these coefficients, highest power first."""
    value = filled(x, coefficients[0])
    for at in range(1, len(coefficients)):
        value = fma(value, x, coefficients[at])
    return value


@kernel_only
def whole_turns(angle: Pack) -> Pack:
    """The nearest whole number to angle / 2π."""
    return rint(angle * (0.5 / np.pi))


@kernel_only
def wrapped(angle: Pack) -> Pack:
    """The same direction, as an angle in [−π, π]."""
    return fma(whole_turns(angle), -2 * np.pi, angle)


@kernel_only
def sincos(angle: Pack) -> tuple[Pack, Pack]:
    """The sine and cosine of an angle in [−π, π]."""
    for_sine, for_cosine = _polynomials(angle)
    x = angle * 0.5
    twice_sin_x = horner(for_sine, x * x) * x
    cos_x = horner(for_cosine, x * x)
    return twice_sin_x * cos_x, fma(cos_x, cos_x + cos_x, -1.0)
