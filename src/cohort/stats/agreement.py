"""Association and agreement of two measures of the same subjects.

The textbook's intervals assume normal data. Where the values are plainly not normal, an interval
is widened to the jackknife's.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

from cohort.arrays import Floats
from cohort.stats.median_intervals import Interval
from cohort.stats.permutation import has_few_levels, permutation_p
from cohort.stats.rank_tests import no_surer_than

MIN_POINTS = 4
_Z = 1.96
# In standard errors. One normal sample in twenty exceeds one of these, in x, y or their difference.
_CHANCE_SKEWNESS, _CHANCE_KURTOSIS = 2.6, 3.3
_NEARLY_ONE = 0.9999
_FEW_EVENTS = 15


class Association(NamedTuple):
    n: int
    r: float = np.nan
    r_low: float = np.nan
    r_high: float = np.nan
    p: float = np.nan
    r_squared: float = np.nan
    slope: float = np.nan
    intercept: float = np.nan


class Agreement(NamedTuple):
    n: int
    concordance: float = np.nan
    concordance_low: float = np.nan
    concordance_high: float = np.nan
    bias: float = np.nan
    """The mean of y - x, with Bland and Altman's limits of agreement."""
    limit_low: float = np.nan
    limit_high: float = np.nan


def _complete(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    x, y = np.asarray(x, float), np.asarray(y, float)
    return x[np.isfinite(x + y)], y[np.isfinite(x + y)]


def association(x: Floats, y: Floats, *, assume_normal: bool = False) -> Association:
    """Pearson's r with its 95 % interval, and the line of y on x. Pairs with NaN are dropped."""
    x, y = _complete(x, y)
    if len(x) < MIN_POINTS or not np.ptp(x) or not np.ptp(y):
        return Association(len(x))
    line, pearson = stats.linregress(x, y), stats.pearsonr(x, y)
    r, p, interval = line.rvalue, pearson.pvalue, tuple(pearson.confidence_interval())
    if not (assume_normal or _look_normal(x, y)):
        p = max(p, permutation_p(x, y, seed=0))
        interval = _widened(interval, r, _correlation, x, y)
    return Association(len(x), r, *no_surer_than(p, interval), p, r**2, line.slope, line.intercept)


def agreement(x: Floats, y: Floats, *, assume_normal: bool = False) -> Agreement:
    """Lin's concordance with its 95 % interval (Biometrics 45:255, 1989), and the bias."""
    x, y = _complete(x, y)
    if len(x) < MIN_POINTS:
        return Agreement(len(x))
    bias, reach = float(np.mean(y - x)), _Z * float(np.std(y - x, ddof=1))
    if not np.ptp(x) or not np.ptp(y):
        return Agreement(len(x), bias=bias, limit_low=bias - reach, limit_high=bias + reach)
    r, spread = float(np.corrcoef(x, y)[0, 1]), float(x.std() * y.std())
    accuracy, shift = 2 * spread / float(x.var() + y.var() + bias**2), bias**2 / spread
    rho = r * accuracy
    # Lin's variance, with rho / r written as `accuracy`, so that it holds at r = 0 too.
    variance = (1 - r**2) * accuracy**2 * (1 - rho**2) + 2 * rho**2 * accuracy * (1 - rho) * shift
    variance = max(variance - (rho * accuracy * shift) ** 2 / 2, 0) / (len(x) - 2)
    interval = _fisher_interval(rho, _Z * variance**0.5 / max(1 - rho**2, 1e-12))
    if not (assume_normal or _look_normal(x, y)):
        interval = _widened(interval, rho, _concordance, x, y)
    return Agreement(len(x), rho, *interval, bias, bias - reach, bias + reach)


def intraclass_correlation(x: Floats, y: Floats) -> tuple[float, float, float]:
    """ICC(A,1), of absolute agreement, with its 95 % interval (McGraw and Wong 1996)."""
    x, y = _complete(x, y)
    if (n := len(x)) < MIN_POINTS or not np.ptp(x + y):
        return np.nan, np.nan, np.nan
    subjects, error = np.var(x + y, ddof=1) / 2, np.var(x - y, ddof=1) / 2
    raters = n * np.mean(x - y) ** 2 / 2
    icc = float((subjects - error) / (subjects + error + 2 * (raters - error) / n))
    interval = icc, icc
    if icc < 1 - 1e-12:
        a = 2 * icc / (n * (1 - icc))
        b = 1 + a * (n - 1)
        freedom = (a * raters + b * error) ** 2 / ((a * raters) ** 2 + (b * error) ** 2 / (n - 1))
        rest = 2 * raters + (n - 2) * error
        upper, lower = stats.f.ppf(0.975, [n - 1, freedom], [freedom, n - 1])
        low = n * (subjects - upper * error) / (upper * rest + n * subjects)
        high = n * (lower * subjects - error) / (rest + n * lower * subjects)
        interval = float(low), float(high)
    if np.ptp(x) and np.ptp(y) and not _look_normal(x, y):
        # The ICC is Lin's concordance but for terms of the order 1 / n, so it varies as much.
        interval = _widened(interval, icc, _concordance, x, y)
    return icc, *interval


def _fisher_interval(value: float, reach: float) -> Interval:
    if abs(value) >= 1 - 1e-12:
        return value, value
    low, high = np.tanh(np.arctanh(value) + np.array([-reach, reach]))
    return float(low), float(high)


def _look_normal(x: Floats, y: Floats) -> bool:
    """Whether the values have many levels, and are no more skewed or far-flung than by chance."""
    n = len(x)
    if has_few_levels(x) or has_few_levels(y):
        return False
    skewness_error = np.sqrt(6 * (n - 2) / (n + 1) / (n + 3))
    kurtosis_error = np.sqrt(24 * n * (n - 2) * (n - 3) / (n + 1) ** 2 / (n + 3) / (n + 5))
    x, y = (x - x.mean()) / x.std(), (y - y.mean()) / y.std()
    rest = x - np.copysign(1, x @ y) * y
    for values in (x, y, rest / max(rest.std(), 1e-9)):
        if abs(np.mean(values**3)) > _CHANCE_SKEWNESS * skewness_error:
            return False
        if np.mean(values**4) > 3 * (n - 1) / (n + 1) + _CHANCE_KURTOSIS * kurtosis_error:
            return False
    return True


def _correlation(var_x: Floats, var_y: Floats, covariance: Floats, _bias: Floats) -> Floats:
    return covariance / np.sqrt(var_x * var_y)


def _concordance(var_x: Floats, var_y: Floats, covariance: Floats, bias: Floats) -> Floats:
    return 2 * covariance / (var_x + var_y + bias**2)


def _widened(
    interval: Interval, estimate: float, measure: Callable[..., Floats], x: Floats, y: Floats
) -> Interval:
    """Widen to the jackknife's interval of Fisher's z, whose t is large if few points decide it."""
    n, bias = len(x), np.mean(y - x)
    x, y = x - x.mean(), y - y.mean()
    # The moments of all the points but one, for each point in turn.
    moments = [(np.sum(own) - own * n / (n - 1)) / (n - 1) for own in (x * x, y * y, x * y)]
    varies = (moments[0] > 1e-9 * x.var()) & (moments[1] > 1e-9 * y.var())
    without = np.zeros(n)
    without[varies] = measure(*(own[varies] for own in (*moments, bias - (y - x) / (n - 1))))
    z = np.arctanh(np.clip(without, -_NEARLY_ONE, _NEARLY_ONE))
    squares = (z - z.mean()) ** 2
    if squares.sum() < 1e-20:
        return interval
    freedom = np.clip(2 * n * squares.mean() ** 2 / max(squares.var(), 1e-300), 3, n - 1)
    reach = stats.t.ppf(0.975, freedom) * np.sqrt((n - 1) * squares.mean())
    if min(n - np.unique(own, return_counts=True)[1].max() for own in (x, y)) < _FEW_EVENTS:
        # A few events may all miss each other by chance, which no jackknife can see. This is the
        # variance of z in an elliptical distribution with tails as heavy.
        kurtosis = np.sqrt(np.mean(x**4) * np.mean(y**4)) / (x.var() * y.var())
        reach = max(reach, _Z * np.sqrt(kurtosis / 3 / (n - 3)))
    low, high = _fisher_interval(float(np.clip(estimate, -_NEARLY_ONE, _NEARLY_ONE)), reach)
    return min(low, interval[0]), max(high, interval[1])
