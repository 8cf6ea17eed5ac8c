"""An estimate with its 95% interval, and that of a share.

Wilson's score interval, without continuity correction, for k successes in n trials:

    (k + z²/2 ± z √(k(n − k)/n + z²/4)) / (n + z²)

    Wilson (1927), as cited for `proportion_ci` of the result of `scipy.stats.binomtest`.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

#: The probability that a 95% interval leaves out on each side.
TAIL = 0.025

#: A number or an array. NumPy decides which, by the number of dimensions of its input.
Values: TypeAlias = Any


class Estimate(NamedTuple):
    """A value and its interval. The ends are NaN if the data are too few, or all the same."""

    value: Values
    low: Values
    high: Values


def wilson_interval(successes: ArrayLike, cases: ArrayLike) -> Estimate:
    """The success rate, element by element. It is NaN where there are no cases."""
    k = np.asarray(successes, float)
    n = np.where(np.asarray(cases) > 0, cases, np.nan)
    z = special.ndtri(1 - TAIL)

    centre = k + z**2 / 2
    half_width = z * np.sqrt(k * (n - k) / n + z**2 / 4)
    low = (centre - half_width) / (n + z**2)
    high = (centre + half_width) / (n + z**2)

    # At a rate of 0 or 1, one end equals the rate, which rounding must not hide.
    rate = k / n
    return Estimate(rate, np.where(rate == 0, 0.0, low), np.where(rate == 1, 1.0, high))
