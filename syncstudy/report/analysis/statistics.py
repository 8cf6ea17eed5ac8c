"""Estimates with their two-sided 95% confidence intervals. NaN stands for what has not run.

Below, z is the 97.5% quantile of the normal distribution, and t(ν) is that of Student's
distribution with ν degrees of freedom. The sources are docstrings of SciPy 1.17, and the tests
compare each method with the function that is named.

Student's interval for the mean of n values with the unbiased variance s²:

    mean ± t(n − 1) √(s²/n)

    See `scipy.stats.ttest_1samp`. Applied to differences, it is the paired interval.

The order-statistic interval for the median. Each value lies below the true median with probability
½, so the number B of those that do is binomial. With the values sorted, x₁ ≤ … ≤ xₙ, the median
lies below xⱼ only if B < j. The interval is therefore

    [xⱼ, xₙ₊₁₋ⱼ], with the greatest j for which P(B < j) ≤ 2.5%.

    Thompson (1936), as described in `scipy.stats.quantile_test`.

The power law y = a·xᵇ, by ordinary least squares on u = log x and v = log y. With the means of u
and v subtracted from them,

    b = Σuv / Σu²,  with the interval  b ± t(n − 2) √(Σ(v − bu)² / ((n − 2) Σu²)).

    See the interval of the slope in `scipy.stats.linregress`.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from syncstudy.intervals import TAIL, Estimate

#: Runs that reach the same locked state differ in r̄ by less than this, through rounding.
_ROUNDING_OF_R_BAR = 1e-6

UNKNOWN = Estimate(np.nan, np.nan, np.nan)


class Moments(NamedTuple):
    """How many values have run, their mean, and their unbiased variance."""

    size: np.ndarray
    mean: np.ndarray
    variance: np.ndarray


class PowerLaw(NamedTuple):
    """y = factor · x ** exponent"""

    factor: float
    exponent: Estimate


def count_known(values: np.ndarray) -> int:
    """How many of the values are not NaN."""
    return int((~np.isnan(values)).sum())


def moments(values: np.ndarray) -> Moments:
    """Along the last axis: (…, sample) gives three arrays of the shape (…)."""
    size = (~np.isnan(values)).sum(axis=-1)
    mean = np.nansum(values, axis=-1) / np.where(size > 0, size, np.nan)
    deviations = values - np.expand_dims(mean, -1)
    variance = np.nansum(deviations**2, axis=-1) / np.where(size > 1, size - 1, np.nan)
    return Moments(size, mean, variance)


def mean_interval(values: np.ndarray) -> Estimate:
    """The mean of r̄, or of differences in r̄, along the last axis, with Student's interval."""
    size, mean, variance = moments(values)
    degrees_of_freedom = np.maximum(size - 1, 1)
    standard_error = np.sqrt(variance / (degrees_of_freedom + 1))
    half_width = special.stdtrit(degrees_of_freedom, 1 - TAIL) * standard_error

    values_differ = np.sqrt(variance) > _ROUNDING_OF_R_BAR
    half_width = np.where(values_differ, half_width, np.nan)
    # Indexing with () turns an array of no dimensions into a number, and leaves others alone.
    return Estimate(mean[()], mean - half_width, mean + half_width)


def median_interval(values: np.ndarray) -> Estimate:
    """The median of (sample,), with the order-statistic interval, which needs six values.

    It assumes no distribution, so it also holds for heavy tails and for infinite values.
    """
    ordered = np.sort(values[~np.isnan(values)]).tolist()
    n = len(ordered)
    if n == 0:
        return UNKNOWN
    median = (ordered[(n - 1) // 2] + ordered[n // 2]) / 2

    binomial_cdf = special.bdtr(np.arange(n), n, 0.5)
    j = int((binomial_cdf <= TAIL).sum())
    if j == 0 or ordered[0] == ordered[-1]:
        return Estimate(median, np.nan, np.nan)
    return Estimate(median, ordered[j - 1], ordered[-j])


def fit_power_law(x: np.ndarray, y: np.ndarray) -> PowerLaw:
    """Both are (point,) and positive, and `x` must hold two different values."""
    log_x = np.log(x)
    log_y = np.log(y)
    u = log_x - log_x.mean()
    v = log_y - log_y.mean()
    slope = u @ v / (u @ u)
    intercept = log_y.mean() - slope * log_x.mean()

    degrees_of_freedom = len(x) - 2
    half_width = np.nan
    if degrees_of_freedom:
        residuals = v - slope * u
        standard_error = np.sqrt((residuals**2).sum() / degrees_of_freedom / (u @ u))
        half_width = special.stdtrit(degrees_of_freedom, 1 - TAIL) * standard_error

    exponent = Estimate(slope, slope - half_width, slope + half_width)
    return PowerLaw(float(np.exp(intercept)), exponent)


def on_common_samples(values: np.ndarray) -> np.ndarray:
    """`values`, as (graph, …, sample), with NaN for each sample that another graph lacks.

    A graph that has no samples at all at some σ takes none from the others there.
    """
    has_run = ~np.isnan(values)
    has_none = ~has_run.any(axis=-1, keepdims=True)
    is_common = (has_run | has_none).all(axis=0)
    return np.where(is_common, values, np.nan)


def coupling_differences(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """`first` − `second` for critical couplings, draw by draw.

    Where neither graph ever locks, both are ∞ and the difference is 0.
    """
    return np.asarray(np.subtract(first, second, out=np.zeros_like(first), where=first != second))
