import numpy as np
import pytest
from scipy import stats

from syncstudy.intervals import wilson_interval
from syncstudy.report.analysis import statistics


@pytest.mark.parametrize(("k", "n"), [(0, 1), (1, 1), (4, 5), (0, 30), (30, 30), (9999, 10000)])
def test_wilson_agrees_with_scipy(k, n):
    expected = stats.binomtest(k, n).proportion_ci(method="wilson")
    assert wilson_interval(k, n) == pytest.approx((k / n, *expected), abs=1e-12)


def test_no_cases_give_no_rate():
    assert np.isnan(wilson_interval(0, 0)).all()


def test_mean_and_variance_leave_out_what_has_not_run():
    values = np.random.default_rng(0).random(9)
    padded = np.r_[values, np.nan]
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert statistics.mean_interval(padded) == pytest.approx((values.mean(), *expected))
    assert statistics.moments(padded) == pytest.approx((9, values.mean(), values.var(ddof=1)))


def test_one_value_has_a_mean_but_no_interval():
    np.testing.assert_equal(tuple(statistics.mean_interval(np.array([2.0]))), (2, np.nan, np.nan))


@pytest.mark.parametrize("n", [1, 5, 6, 7, 30, 101])
def test_median_interval_agrees_with_scipy(n):
    values = np.random.default_rng(n).standard_cauchy(n)
    expected = (np.median(values), *stats.quantile_test(values).confidence_interval())
    np.testing.assert_allclose(statistics.median_interval(values), expected)


def test_draws_that_never_lock_count_in_the_median():
    values = np.array([1, 2, 3, 4, np.inf, np.inf, np.inf, np.nan])
    assert statistics.median_interval(values) == (4, 1, np.inf)


def test_power_law_agrees_with_scipy():
    x = np.repeat([10.0, 20, 50], 4)
    y = 0.01 * x**2.5 * np.random.default_rng(0).lognormal(0, 0.2, 12)
    fit = stats.linregress(np.log(x), np.log(y))
    factor, exponent = statistics.fit_power_law(x, y)
    assert factor == pytest.approx(np.exp(fit.intercept))
    assert exponent == pytest.approx(
        (fit.slope, *stats.t.interval(0.95, 10, fit.slope, fit.stderr))
    )


def test_a_graph_that_has_not_run_takes_no_samples_from_the_others():
    nan = np.nan
    common = statistics.on_common_samples(np.array([[1, 2, 3], [4, 5, nan], [nan, nan, nan]]))
    np.testing.assert_equal(common, [[1, 2, nan], [4, 5, nan], [nan, nan, nan]])
