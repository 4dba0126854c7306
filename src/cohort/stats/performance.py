"""How well a model's scores fit the true classes, with intervals in which a person counts once."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit

from cohort.arrays import Flags, Floats, Ints
from cohort.stats.discrimination import auc, auc_interval, placements
from cohort.stats.rank_tests import groups_are_large_enough

MIN_FOR_A_SHARE = 3
MIN_FOR_CALIBRATION = 10
"""Subjects in each class."""
# Each person also trains the models that score the others. Where the features tell nothing, that
# adds as much variance again as the scores show; where they tell more, it adds less.
_VARIANCE_FACTOR_OF_FOLDS = 2
_TAIL = 0.025


def with_limits(*names: str) -> list[str]:
    return [name + ending for name in names for ending in ("", "_ci_low", "_ci_high")]


COUNTS = ("n_subjects", "n_negative", "n_positive")
FIGURES = (
    *with_limits("auc", "sensitivity", "specificity"),
    *("prevalence", "mean_risk", *with_limits("brier"), "brier_of_prevalence"),
    *with_limits("calibration_intercept", "calibration_slope"),
)
"""All that `performance` may return, besides a note."""


class Estimate(NamedTuple):
    value: float
    ci_low: float
    ci_high: float

    def named(self, name: str) -> dict[str, float]:
        return dict(zip(with_limits(name), self, strict=True))


def subject_weights(is_positive: Flags, subjects: Ints) -> Floats:
    """Each subject counts once in a class, and the two classes equally. The sum is 1."""
    cells = 2 * subjects + is_positive
    weights = 1 / np.bincount(cells)[cells]
    return np.asarray(weights / (2 * np.bincount(is_positive, weights)[is_positive.astype(int)]))


@dataclass(frozen=True)
class Outcomes:
    """The true class of each scored row, and whose row it is."""

    is_positive: Flags
    subjects: Ints
    population_prevalence: float | None = None
    """Given if the classes were sampled apart, as in a case-control study."""
    from_folds: bool = False
    """Whether these same people trained the models that scored each other."""

    @cached_property
    def n_positive(self) -> int:
        return len(np.unique(self.subjects[self.is_positive]))

    @cached_property
    def n_negative(self) -> int:
        return len(np.unique(self.subjects[~self.is_positive]))

    @property
    def counts(self) -> dict[str, int]:
        counts = len(np.unique(self.subjects)), self.n_negative, self.n_positive
        return dict(zip(COUNTS, counts, strict=True))

    @property
    def n_fewer(self) -> int:
        return min(self.n_positive, self.n_negative)

    @property
    def too_few(self) -> str | None:
        """Say so, if there are too few subjects to compare the classes."""
        if groups_are_large_enough(self.n_negative, self.n_positive):
            return None
        return (
            f"Too few subjects: {self.n_positive} against {self.n_negative}, "
            "and it takes 4 against 4, or 3 against 5."
        )

    @property
    def prevalence(self) -> float:
        return self.population_prevalence or self.n_positive / (self.n_positive + self.n_negative)

    @cached_property
    def class_weights(self) -> Floats:
        """They sum to 1 within each class."""
        return 2 * subject_weights(self.is_positive, self.subjects)

    @cached_property
    def population_weights(self) -> Floats:
        """They sum to the prevalence in the positive class, and to 1 in all."""
        return self.class_weights * np.where(self.is_positive, self.prevalence, 1 - self.prevalence)

    def variance_within_classes(self, values: Floats, weights: Floats) -> float:
        """Of the weighted sum of `values`, over samples with classes of these same sizes."""
        return self._variance(values, weights, [self.is_positive, ~self.is_positive])

    def variance_in_population(self, values: Floats) -> float:
        """Of their mean at the prevalence, whose own error counts unless it was given."""
        if self.population_prevalence:
            return self.variance_within_classes(values, self.population_weights)
        return self._variance(values, self.population_weights, [np.full(len(values), True)])

    def _variance(self, values: Floats, weights: Floats, strata: list[Flags]) -> float:
        """A subject's deviations are added before they are squared, as in Obuchowski (1997)."""
        deviations = np.zeros(len(values))
        for rows in strata:
            if weights[rows].any():
                n_subjects = len(np.unique(self.subjects[rows]))
                centred = values[rows] - np.average(values[rows], weights=weights[rows])
                deviations[rows] = weights[rows] * centred * np.sqrt(n_subjects / (n_subjects - 1))
        variance = float(np.sum(np.bincount(self.subjects, deviations) ** 2))
        return variance * _VARIANCE_FACTOR_OF_FOLDS if self.from_folds else variance


def performance(log_odds: Floats, is_flagged: Flags, outcomes: Outcomes) -> dict[str, Any]:
    """Return every figure that the people allow, and a `note` on those that they do not.

    Parameters
    ----------
    log_odds
        Of each row's predicted risk.
    is_flagged
        Whether the row reached the threshold.
    """
    found: dict[str, Any] = outcomes.counts
    if outcomes.n_positive >= MIN_FOR_A_SHARE:
        found |= _share(is_flagged, outcomes.is_positive, outcomes).named("sensitivity")
    if outcomes.n_negative >= MIN_FOR_A_SHARE:
        found |= _share(~is_flagged, ~outcomes.is_positive, outcomes).named("specificity")
    if outcomes.too_few:
        return found | {"note": f"No AUC, Brier score or calibration. {outcomes.too_few}"}

    prevalence, risks = outcomes.prevalence, expit(log_odds)
    found |= auc_estimate(log_odds, outcomes).named("auc") | _brier(risks, outcomes).named("brier")
    found["prevalence"] = prevalence
    found["mean_risk"] = outcomes.population_weights @ risks
    found["brier_of_prevalence"] = prevalence * (1 - prevalence)
    return found | _calibration(log_odds, outcomes)


def auc_estimate(scores: Floats, outcomes: Outcomes) -> Estimate:
    is_positive, weights = outcomes.is_positive, outcomes.class_weights
    area = auc(scores, is_positive, weights)
    low, high = auc_interval(scores, is_positive, weights, outcomes.subjects)
    if not outcomes.from_folds:
        return Estimate(area, low, high)
    variance = outcomes.variance_within_classes(placements(scores, is_positive, weights), weights)
    refitted = _bounded_mean(area, variance, 1 / (2 * outcomes.n_fewer))
    # With very few people that can be the narrower one, though refitting only adds doubt.
    return Estimate(area, min(low, refitted.ci_low), max(high, refitted.ci_high))


def auc_difference(scores: Floats, baseline: Floats, outcomes: Outcomes) -> Estimate:
    """The AUC of `scores` minus that of `baseline`, which are of the same rows."""
    is_positive, weights = outcomes.is_positive, outcomes.class_weights
    gains = placements(scores, is_positive, weights) - placements(baseline, is_positive, weights)
    difference = float(weights @ gains) / 2
    variance = outcomes.variance_within_classes(gains, weights)
    # A difference lies between -1 and 1, so it is mapped to between 0 and 1, and back.
    mapped = _bounded_mean((difference + 1) / 2, variance / 4, 1 / (2 * outcomes.n_fewer))
    return Estimate(difference, 2 * mapped.ci_low - 1, 2 * mapped.ci_high - 1)


def calibration_groups(risks: Floats, outcomes: Outcomes) -> pd.DataFrame:
    """The mean risk and the observed share in up to ten groups of about equal size, by risk."""
    weights = outcomes.population_weights
    n_groups = np.clip(outcomes.n_fewer // 5, 3, 10)
    shares = np.arange(1, n_groups) / n_groups
    edges = np.quantile(risks, shares, weights=weights, method="inverted_cdf")
    groups = np.searchsorted(edges, risks)
    return pd.DataFrame(
        {
            "mean_risk": np.average(risks[rows], weights=weights[rows]),
            "observed_share": np.average(outcomes.is_positive[rows], weights=weights[rows]),
        }
        for rows in (groups == group for group in np.unique(groups))
    )


def _share(is_right: Flags, in_class: Flags, outcomes: Outcomes) -> Estimate:
    weights = outcomes.class_weights * in_class
    n_subjects = len(np.unique(outcomes.subjects[in_class]))
    # Without the correction for the lost degree of freedom, as Clopper and Pearson have it.
    variance = outcomes.variance_within_classes(is_right * 1.0, weights) * (1 - 1 / n_subjects)
    return _bounded_mean(float(np.average(is_right, weights=weights)), variance, 1 / n_subjects)


def _brier(risks: Floats, outcomes: Outcomes) -> Estimate:
    errors, prevalence = (risks - outcomes.is_positive) ** 2, outcomes.prevalence
    heaviest = max(prevalence / outcomes.n_positive, (1 - prevalence) / outcomes.n_negative)
    mean = float(outcomes.population_weights @ errors)
    return _bounded_mean(mean, outcomes.variance_in_population(errors), heaviest / 2)


def _bounded_mean(mean: float, variance: float, added_weight: float) -> Estimate:
    """The interval of a mean of values between 0 and 1, which is never a single point.

    For each limit, an imagined person of `added_weight` joins the sample with the worst value, and
    the limit is read from the beta distribution with the resulting mean and variance. For values of
    only 0 and 1, and a whole person, this is the interval of Clopper and Pearson.
    """

    def lower_limit(own: float) -> float:
        if own < 1e-12:
            return 0.0
        total = 1 + added_weight
        centre = own / total
        spread = (variance + (added_weight * own) ** 2 / total) / (total * (total + added_weight))
        size = centre * (1 - centre) / spread - 1
        return float(stats.beta.ppf(_TAIL, centre * size, (1 - centre) * size)) if size > 0 else 0.0

    mean = min(max(mean, 0.0), 1.0)  # rounding may leave it just outside
    return Estimate(mean, lower_limit(mean), 1 - lower_limit(1 - mean))


def _calibration(log_odds: Floats, outcomes: Outcomes) -> dict[str, Any]:
    """The intercept with the slope held at 1, and the slope beside an intercept of its own."""
    if outcomes.n_fewer < MIN_FOR_CALIBRATION:
        needed = f"They take {MIN_FOR_CALIBRATION} subjects in each class."
        return {"note": f"No calibration intercept or slope. {needed}"}
    ones = np.ones((len(log_odds), 1))
    if (intercept := _last_coefficient(ones, log_odds, outcomes)) is None:
        return {"note": "No calibration intercept or slope: the fit did not converge."}
    found: dict[str, Any] = intercept.named("calibration_intercept")
    if np.ptp(log_odds) == 0:
        return found | {"note": "No calibration slope: everybody has the same risk."}
    if _is_separated(log_odds, outcomes) or _is_separated(-log_odds, outcomes):
        why = "the classes' scores overlap in one subject at most"
        return found | {"note": f"No calibration slope: {why}."}
    slope = _last_coefficient(np.column_stack([ones, log_odds]), 0 * log_odds, outcomes)
    if slope is None:
        return found | {"note": "No calibration slope: its fit did not converge."}
    return found | slope.named("calibration_slope")


def _is_separated(scores: Floats, outcomes: Outcomes) -> bool:
    """Whether the positive rows all lie above the negative ones, or would without one subject."""
    is_positive = outcomes.is_positive
    too_low = is_positive & (scores < scores[~is_positive].max())
    too_high = ~is_positive & (scores > scores[is_positive].min())
    return min(len(np.unique(outcomes.subjects[rows])) for rows in (too_low, too_high)) <= 1


def _last_coefficient(design: Floats, offset: Floats, outcomes: Outcomes) -> Estimate | None:
    """Of a logistic regression at the prevalence; None if it does not converge.

    The robust errors of statsmodels know neither classes that were sampled apart nor leverage.
    """
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    weights, observed = outcomes.population_weights, outcomes.is_positive * 1.0
    fit = GLM(observed, design, Binomial(), offset=offset, var_weights=weights).fit()
    if not fit.converged:
        return None
    curvature = weights * fit.mu * (1 - fit.mu)
    inverse = np.linalg.pinv(design.T @ (curvature[:, None] * design))
    pulls = design @ inverse
    leverage = np.bincount(outcomes.subjects, curvature * np.sum(pulls * design, axis=1))
    influence = pulls[:, -1] * (observed - fit.mu) / (1 - leverage[outcomes.subjects])
    variance = outcomes.variance_in_population(influence)
    if outcomes.from_folds:
        # With people in both classes the robust variance is small, and misses the final model's.
        variance = max(variance, inverse[-1, -1] / (outcomes.n_positive + outcomes.n_negative))
    margin = stats.t.ppf(1 - _TAIL, outcomes.n_fewer - 1) * np.sqrt(variance)
    value = float(fit.params[-1])
    return Estimate(value, value - margin, value + margin)
