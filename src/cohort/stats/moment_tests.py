"""Two-sided tests of the means, variances and shares of two independent groups.

The textbook's tests of means and variances find too much in skewed values, above all if one group
is small. There, a permutation test must agree: the p-value is the larger of the two.
"""

import numpy as np
from scipy import linalg, stats

from cohort.arrays import Floats
from cohort.stats.median_intervals import Interval
from cohort.stats.permutation import has_few_levels, permutation_p
from cohort.stats.rank_tests import Outcome, no_surer_than

_CHECKED = ", checked by permutation"
# The skewness of a difference of means, up to which the textbook's tails hold down to p = 0.001.
_MAX_SKEWNESS_WITH_OWN_VARIANCES, _MAX_SKEWNESS_WITH_ONE_VARIANCE = 0.1, 0.25
_UNNOTICED_SKEWNESS = 0.4
"""Values may be this skewed without showing it, or without looking it."""
_LARGE_GROUP = 50


def textbook_welch(first: Floats, second: Floats) -> Outcome:
    found = stats.ttest_ind(first, second, equal_var=False)
    low, high = found.confidence_interval()
    difference = float(first.mean() - second.mean())
    return Outcome("Welch t", difference, low, high, found.pvalue, found.statistic)


def welch(first: Floats, second: Floats, *, seed: int = 0) -> Outcome:
    groups = (first, second)
    residuals = np.concatenate([group - group.mean() for group in groups])
    leverages = np.concatenate([np.full(len(group), 1 / len(group)) for group in groups])
    variances = residuals**2 / (1 - leverages)
    return _checked(textbook_welch(*groups), _mean_weights(*groups), residuals, variances, seed)


def brown_forsythe(first: Floats, second: Floats, *, seed: int = 0) -> Outcome:
    """The estimate is the difference of the SDs."""
    deviations = np.concatenate([np.abs(group - np.median(group)) for group in (first, second)])
    name, p, statistic = "Brown-Forsythe", 1.0, 0.0
    if np.ptp(deviations) > 1e-9 * deviations.max():
        with np.errstate(divide="ignore"):
            statistic, p = stats.levene(first, second, center="median")
        weights = _mean_weights(first, second)
        is_skewed = abs(_lean(weights) * _skewness(deviations)) > _MAX_SKEWNESS_WITH_ONE_VARIANCE
        if is_skewed or has_few_levels(deviations):
            name, p = name + _CHECKED, max(p, permutation_p(weights, deviations, seed))
    interval = no_surer_than(p, _sd_difference_interval(first, second, deviations))
    return Outcome(name, _sd_difference(first, second), *interval, p, statistic)


def chi_square_variance(first: Floats, second: Floats) -> Outcome:
    """A one-sample test, which takes the second group's variance as known."""
    freedom = len(first) - 1
    statistic = float(freedom * first.var(ddof=1) / second.var(ddof=1))
    p = 2 * min(stats.chi2.cdf(statistic, freedom), stats.chi2.sf(statistic, freedom))
    sds = first.std(ddof=1) * np.sqrt(freedom / stats.chi2.ppf([0.975, 0.025], freedom))
    low, high = sds - second.std(ddof=1)
    return Outcome("Chi-square, one sample", _sd_difference(first, second), low, high, p, statistic)


def fisher(first: Floats, second: Floats) -> Outcome:
    """Values of a half or more count as yes. The interval of the difference is Newcombe's."""
    counts = [(int(np.sum(side >= 0.5)), len(side)) for side in (first, second)]
    found = stats.fisher_exact([[yes, n - yes] for yes, n in counts])
    (a, a_low, a_high), (b, b_low, b_high) = (
        (yes / n, *stats.binomtest(yes, n).proportion_ci(method="wilson")) for yes, n in counts
    )
    low, high = a - b - np.hypot(a - a_low, b_high - b), a - b + np.hypot(a_high - a, b - b_low)
    interval = no_surer_than(found.pvalue, (low, high))
    return Outcome("Fisher's exact", a - b, *interval, found.pvalue, found.statistic)


def adjusted_difference(
    values: Floats, in_first: Floats, covariates: Floats, *, seed: int = 0
) -> Outcome | None:
    """Least squares with HC3 errors. None if the covariates leave nothing of the groups to compare.

    `covariates` has a column for each, and may have none.
    """
    from statsmodels.regression.linear_model import OLS

    if len(np.unique(in_first)) < 2:
        return None
    varying = covariates[:, np.ptp(covariates, axis=0) > 0]
    others = np.column_stack([np.ones(len(values)), varying - varying.mean(axis=0)])
    # A basis, since covariates may repeat each other.
    design = np.column_stack([in_first, linalg.orth(others / np.abs(others).max(axis=0))])
    if np.linalg.matrix_rank(design) < design.shape[1] or len(values) - design.shape[1] < 3:
        return None
    inverse = np.linalg.pinv(design)
    weights, leverages = inverse[0], np.einsum("ij,ji->i", design, inverse)
    # Somebody alone in a category is fitted exactly, and HC3 would divide by zero.
    if (alone := leverages > 1 - 1e-8).any():
        return adjusted_difference(values[~alone], in_first[~alone], covariates[~alone], seed=seed)
    fit = OLS(values, design, hasconst=True).fit(cov_type="HC3", use_t=True)
    if not fit.bse[0] > 1e-12 * np.abs(values).max():
        return None
    found = fit.params[0], *fit.conf_int()[0], fit.pvalues[0], fit.tvalues[0]
    textbook = Outcome("Linear model, HC3", *map(float, found))
    return _checked(textbook, weights, fit.resid, (fit.resid / (1 - leverages)) ** 2, seed)


def _checked(
    textbook: Outcome, weights: Floats, residuals: Floats, variances: Floats, seed: int
) -> Outcome:
    """Return a test of means as it is if the data allow that, and otherwise made safe.

    The estimate is the sum of the values times `weights`. `variances` has a guess at each value's.
    """
    n, skewness = len(residuals), _skewness(residuals)
    lean = abs(_lean(weights)) * max(abs(skewness), _UNNOTICED_SKEWNESS)
    chance_skewness = 2 * np.sqrt(6 * (n - 2) / (n + 1) / (n + 3))
    is_skewed = abs(skewness) > max(chance_skewness, _UNNOTICED_SKEWNESS)
    sides = [weights > 0, weights < 0]
    is_small = min(side.sum() for side in sides) < _LARGE_GROUP
    if lean <= _MAX_SKEWNESS_WITH_OWN_VARIANCES and not (is_skewed and is_small):
        return textbook

    # What the covariates alone leave of the values is shuffled, as by Freedman and Lane.
    unexplained = residuals + textbook.estimate * weights / (weights @ weights)
    p = max(textbook.p, permutation_p(weights, unexplained, seed))
    (down, up), (other_down, other_up) = (
        _reaches_of_a_mean(np.abs(weights[side]), variances[side], variances.mean(), skewness)
        for side in sides
    )
    low = min(textbook.estimate - np.hypot(down, other_up), textbook.ci_low)
    high = max(textbook.estimate + np.hypot(up, other_down), textbook.ci_high)
    low, high = no_surer_than(p, (low, high))
    return textbook._replace(test=textbook.test + _CHECKED, ci_low=low, ci_high=high, p=p)


def _reaches_of_a_mean(
    weights: Floats, variances: Floats, pooled_variance: float, skewness: float
) -> Interval:
    """How far one group's t interval reaches down and up, with Johnson's term on the long side."""
    squares = weights**2
    freedom = max(squares.sum() ** 2 / (squares @ squares) - 1, 2)
    own_variance = float(np.average(variances, weights=squares))
    variance = _not_too_small(own_variance, pooled_variance, freedom)
    error, t = np.sqrt(variance * squares.sum()), stats.t.ppf(0.975, freedom)
    extra = skewness * _lean(weights) * (2 * t**2 + 1) / 6
    return (t + max(-extra, 0)) * error, (t + max(extra, 0)) * error


def _sd_difference_interval(first: Floats, second: Floats, deviations: Floats) -> Interval:
    """Join each SD's chi-square interval, which has fewer degrees of freedom in heavy tails."""
    pooled_variance = float(np.mean(deviations**2))
    # Most samples show lighter tails than their population has, so the excess counts half more.
    excess_kurtosis = 1.5 * max(np.mean(deviations**4) / pooled_variance**2 - 3, 0)
    reaches = []
    for group in (first, second):
        n, sd = len(group), group.std(ddof=1)
        freedom = max(2 / (2 / (n - 1) + excess_kurtosis / n), 2)
        variances = np.array([sd**2, _not_too_small(sd**2, pooled_variance, freedom)])
        low, high = np.sqrt(freedom * variances / stats.chi2.ppf([0.975, 0.025], freedom))
        reaches.append((sd - low, high - sd))
    (down, up), (other_down, other_up) = reaches
    estimate = _sd_difference(first, second)
    return estimate - np.hypot(down, other_up), estimate + np.hypot(up, other_down)


def _not_too_small(variance: float, pooled_variance: float, freedom: float) -> float:
    """A few values may be alike by chance, so the pooled variance counts as one more of them."""
    return max(variance, (freedom * variance + pooled_variance) / (freedom + 1))


def _mean_weights(first: Floats, second: Floats) -> Floats:
    return np.repeat([1 / len(first), -1 / len(second)], [len(first), len(second)])


def _lean(weights: Floats) -> float:
    """The share of the values' skewness that their weighted sum keeps. Equal groups give 0."""
    return float(np.sum(weights**3) / np.sum(weights**2) ** 1.5)


def _skewness(values: Floats) -> float:
    return _lean(values - values.mean()) * len(values) ** 0.5


def _sd_difference(first: Floats, second: Floats) -> float:
    return float(first.std(ddof=1) - second.std(ddof=1))
