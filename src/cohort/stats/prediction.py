"""Can features tell two classes apart in people whom the model has never seen?

`features` has a row per window and may hold NaN; `subjects` are numbers from 0.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from cohort.arrays import Flags, Floats, Ints
from cohort.stats.discrimination import auc
from cohort.stats.performance import Outcomes, auc_difference, auc_estimate, subject_weights

CLIP_SD = 4.0


@dataclass(frozen=True)
class Learner:
    """Ridge logistic regression. All that it learns, it learns inside a fold."""

    n_folds: int = 10
    max_features: int = 8
    regularisation: float = 1.0
    n_covariates: int = 0
    """This many columns, from the first, are always kept, beside the chosen features."""


@dataclass(frozen=True)
class Model:
    """As `fit` gives it, its log-odds and its threshold on them are for classes of equal size."""

    columns: Ints
    """Those of the features that it uses. The next three have a value for each."""
    means: Floats
    sds: Floats
    coefficients: Floats
    intercept: float
    threshold: float = 0.0
    clip_sd: float = CLIP_SD

    def log_odds(self, features: Floats) -> Floats:
        scaled = _scaled(features[:, self.columns], self.means, self.sds, self.clip_sd)
        return np.asarray(scaled @ self.coefficients + self.intercept)


class Scores(NamedTuple):
    """For each row, from a model that never saw its subject."""

    log_odds: Floats
    thresholds: Floats
    folds: Ints
    models: list[Model]


def fit(features: Floats, is_positive: Flags, subjects: Ints, learner: Learner) -> Model:
    from sklearn import config_context
    from sklearn.linear_model import LogisticRegression

    weights = subject_weights(is_positive, subjects)
    known = np.isfinite(features) * weights[:, None]
    shares = known / np.maximum(known.sum(axis=0), 1e-300)
    means = np.sum(shares * np.nan_to_num(features), axis=0)
    sds = np.sqrt(np.sum(shares * np.nan_to_num(features - means) ** 2, axis=0))
    sds[sds <= 1e-12 * np.abs(means)] = np.inf

    scaled = _scaled(features, means, sds)
    separation = np.abs((weights * (2 * is_positive - 1)) @ scaled)
    if separation.max() < 1e-12:  # as with age, if everybody is in both classes
        return Model(np.array([], int), means[:0], sds[:0], np.array([]), intercept=0.0)
    separation[: learner.n_covariates] = np.inf
    chosen = np.argsort(-separation, kind="stable")[: learner.n_covariates + learner.max_features]
    n_independent = len(np.unique(2 * subjects + is_positive))
    regression = LogisticRegression(C=1 / learner.regularisation, solver="newton-cholesky")
    with config_context(assume_finite=True, skip_parameter_validation=True):
        regression.fit(scaled[:, chosen], is_positive, sample_weight=n_independent * weights)

    varies = np.isfinite(sds[chosen])
    used, coefficients = chosen[varies], regression.coef_[0][varies]
    model = Model(used, means[used], sds[used], coefficients, float(regression.intercept_[0]))
    return replace(model, threshold=even_threshold(model.log_odds(features), is_positive, weights))


def _scaled(features: Floats, means: Floats, sds: Floats, clip_sd: float = CLIP_SD) -> Floats:
    return np.clip(np.nan_to_num((features - means) / sds), -clip_sd, clip_sd)


def even_threshold(scores: Floats, is_positive: Flags, weights: Floats) -> float:
    """The point between two scores at which sensitivity and specificity are nearest to equal.

    Youden's point moves much more from one sample to the next.
    """
    values, ranks = np.unique(scores, return_inverse=True)
    if len(values) == 1:
        return float(values[0])
    missed, cleared = (
        np.cumsum(np.bincount(ranks, weights * rows))[:-1] / weights[rows].sum()
        for rows in (is_positive, ~is_positive)
    )
    best = np.argmin(np.round(np.abs(1 - missed - cleared), 12))
    return float(values[best] + values[best + 1]) / 2


def cross_validate(
    features: Floats, is_positive: Flags, subjects: Ints, learner: Learner, rng: np.random.Generator
) -> Scores:
    """Each class needs at least three subjects."""
    held = _classes_held(is_positive, subjects)
    # Dealt like cards, in an order that keeps each class together, so that folds are alike.
    dealt = np.lexsort((rng.random(len(held)), np.array([0, 0, 2, 1])[held]))
    # A fold that lacks a class would pull the pooled AUC under chance.
    n_folds = min(learner.n_folds, np.sum(held != 1), np.sum(held != 2))
    folds = (np.argsort(dealt) % n_folds)[subjects]
    scores = Scores(np.empty(len(features)), np.empty(len(features)), folds, [])
    for fold in np.unique(folds):
        seen = folds != fold
        model = fit(features[seen], is_positive[seen], subjects[seen], learner)
        scores.log_odds[~seen] = model.log_odds(features[~seen])
        scores.thresholds[~seen] = model.threshold
        scores.models.append(model)
    return scores


def permuted_auc(
    features: Floats, is_positive: Flags, subjects: Ints, learner: Learner, rng: np.random.Generator
) -> float:
    labels = permuted_labels(is_positive, subjects, rng)
    scores = cross_validate(features, labels, subjects, learner, rng)
    return auc(scores.log_odds, labels, subject_weights(labels, subjects))


def permutation_p(observed: float, permuted: Floats) -> float:
    return float(1 + np.sum(permuted >= observed - 1e-12)) / (1 + len(permuted))


def _classes_held(is_positive: Flags, subjects: Ints) -> Ints:
    """For each subject: 1 with only negative rows, 2 with only positive, 3 with both."""
    held = np.zeros(subjects.max() + 1, int)
    np.bitwise_or.at(held, subjects, 1 + is_positive)
    return held


def permuted_labels(is_positive: Flags, subjects: Ints, rng: np.random.Generator) -> Flags:
    """Swap the classes within those who have both, and deal them anew among the others."""
    held = _classes_held(is_positive, subjects)
    swapped = rng.random(len(held)) < 0.5
    swapped[held < 3] = rng.permutation(held[held < 3]) != held[held < 3]
    return np.asarray(is_positive ^ swapped[subjects])


def splits_without(at_site: Flags, subjects: Ints, folds: Ints) -> list[tuple[Flags, Flags]]:
    """Return the rows to train on and the rows to score, so as to validate at one site.

    Neither the site nor a scored person is ever trained on. If the site's people also have rows
    elsewhere, as they do when it is a place in the heart, they are scored a fold at a time.
    """
    parts = [at_site]
    if np.isin(subjects[~at_site], subjects[at_site]).any():
        parts = [at_site & (folds == fold) for fold in np.unique(folds[at_site])]
    return [(~at_site & ~np.isin(subjects, subjects[part]), part) for part in parts]


def added_value(
    covariates: Floats, features: Floats, outcomes: Outcomes, learner: Learner, seed: int
) -> dict[str, Any]:
    """Compare the covariates alone with the covariates and the features, in the same folds."""
    learner = replace(learner, n_covariates=covariates.shape[1])
    alone, combined = (
        cross_validate(
            columns, outcomes.is_positive, outcomes.subjects, learner, np.random.default_rng(seed)
        ).log_odds
        for columns in (covariates, np.column_stack([covariates, features]))
    )
    return {
        **auc_estimate(alone, outcomes).named("covariates_auc"),
        **auc_estimate(combined, outcomes).named("combined_auc"),
        **auc_difference(combined, alone, outcomes).named("added_auc"),
    }
