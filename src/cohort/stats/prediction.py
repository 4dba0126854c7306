"""Can features tell two classes apart in people whom the model has never seen?"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from cohort.arrays import Flags, Floats, Ints
from cohort.stats.discrimination import auc


@dataclass(frozen=True)
class Learner:
    """Ridge logistic regression. All that it learns, it learns inside a fold."""

    n_folds: int = 10
    max_features: int = 8
    regularisation: float = 1.0


class Prediction(NamedTuple):
    probabilities: Floats
    """Of the positive class, from the fold that left the subject out, for classes of equal size."""
    folds: Ints
    weights: Floats
    auc: float
    ci_low: float
    ci_high: float
    p: float
    permuted_aucs: Floats


def predict(
    features: Floats,
    is_positive: Flags,
    subjects: Ints,
    learner: Learner | None = None,
    *,
    n_permutations: int = 199,
    n_resamples: int = 2000,
    seed: int = 0,
) -> Prediction:
    """`features` has a row per window and may hold NaN; `subjects` are numbered from 0.

    Each class needs at least three subjects. The interval resamples subjects' out-of-fold scores.
    """
    learner, rng = learner or Learner(), np.random.default_rng(seed)
    probabilities, folds = cross_validate(features, is_positive, subjects, learner, rng)
    weights = subject_weights(is_positive, subjects)
    observed = auc(probabilities, is_positive, weights)

    n_subjects = subjects.max() + 1
    draws = rng.multinomial(n_subjects, np.full(n_subjects, 1 / n_subjects), n_resamples)
    resampled = [auc(probabilities, is_positive, weights * counts[subjects]) for counts in draws]
    permuted = np.empty(n_permutations)
    for index in range(n_permutations):
        labels = permuted_labels(is_positive, subjects, rng)
        scores = cross_validate(features, labels, subjects, learner, rng)[0]
        permuted[index] = auc(scores, labels, subject_weights(labels, subjects))
    p = (1 + np.sum(permuted >= observed - 1e-12)) / (1 + n_permutations)
    low, high = np.nanquantile(resampled, [0.025, 0.975])
    return Prediction(probabilities, folds, weights, observed, low, high, float(p), permuted)


def subject_weights(is_positive: Flags, subjects: Ints) -> Floats:
    """Each subject counts once in a class, and the two classes equally. The sum is 1."""
    cells = 2 * subjects + is_positive
    weights = 1 / np.bincount(cells)[cells]
    return np.asarray(weights / (2 * np.bincount(is_positive, weights)[is_positive.astype(int)]))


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


def cross_validate(
    features: Floats, is_positive: Flags, subjects: Ints, learner: Learner, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """Return each row's out-of-fold probability and its fold."""
    held = _classes_held(is_positive, subjects)
    # Dealt like cards, in an order that keeps each class together, so that folds are alike.
    dealt = np.lexsort((rng.random(len(held)), np.array([0, 0, 2, 1])[held]))
    # A fold that lacks a class would pull the pooled AUC under chance.
    n_folds = min(learner.n_folds, np.sum(held != 1), np.sum(held != 2))
    folds = (np.argsort(dealt) % n_folds)[subjects]
    probabilities = np.empty(len(features))
    for fold in np.unique(folds):
        seen = folds != fold
        probabilities[~seen] = _fit_and_score(
            features[seen], is_positive[seen], subjects[seen], features[~seen], learner
        )
    return probabilities, folds


def _fit_and_score(
    features: Floats, is_positive: Flags, subjects: Ints, unseen: Floats, learner: Learner
) -> Floats:
    from sklearn import config_context
    from sklearn.linear_model import LogisticRegression

    weights = subject_weights(is_positive, subjects)
    known = np.isfinite(features) * weights[:, None]
    shares = known / np.maximum(known.sum(axis=0), 1e-300)
    means = np.sum(shares * np.nan_to_num(features), axis=0)
    sds = np.sqrt(np.sum(shares * np.nan_to_num(features - means) ** 2, axis=0))
    sds[sds <= 1e-12 * np.abs(means)] = np.inf

    def scaled(rows: Floats) -> Floats:
        return np.clip(np.nan_to_num((rows - means) / sds), -4, 4)

    train = scaled(features)
    separation = np.abs((weights * (2 * is_positive - 1)) @ train)
    chosen = np.argsort(-separation, kind="stable")[: learner.max_features]
    n_independent = len(np.unique(2 * subjects + is_positive))
    model = LogisticRegression(C=1 / learner.regularisation, solver="newton-cholesky")
    with config_context(assume_finite=True, skip_parameter_validation=True):
        model.fit(train[:, chosen], is_positive, sample_weight=n_independent * weights)
    return np.asarray(expit(scaled(unseen)[:, chosen] @ model.coef_[0] + model.intercept_[0]))
