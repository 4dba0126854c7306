import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from cohort.stats.discrimination import auc
from cohort.stats.prediction import Learner, cross_validate, permuted_labels, predict

FEW_FOLDS = Learner(n_folds=5)


def cohort_of(design, rng, effect=0.0):
    """24 people with 6 windows each, whose 60 features are mostly a personal fingerprint."""
    subjects = np.repeat(np.arange(24), 6)
    within = np.arange(len(subjects)) % 2 == 0
    is_positive = {
        "between": subjects < 9,
        "within": within,
        "mixed": np.where(subjects < 12, within, subjects < 15),
    }[design]
    features = rng.normal(size=(24, 60))[subjects] + 0.3 * rng.normal(size=(len(subjects), 60))
    features[:, :2] += effect * is_positive[:, None]
    features[rng.random(features.shape) < 0.05] = np.nan
    return features, is_positive, subjects


def test_auc_is_scikit_learns_with_ties_and_weights():
    rng = np.random.default_rng(0)
    scores, labels, weights = rng.integers(5, size=50), rng.random(50) < 0.4, rng.random(50)
    assert auc(scores, labels, weights) == pytest.approx(
        roc_auc_score(labels, scores, sample_weight=weights)
    )


@pytest.mark.parametrize("design", ["between", "within", "mixed"])
def test_a_real_effect_is_found_and_permuted_labels_give_chance(design):
    found = predict(
        *cohort_of(design, np.random.default_rng(1), effect=3),
        FEW_FOLDS,
        n_permutations=99,
        n_resamples=200,
    )
    assert found.ci_low < found.auc <= found.ci_high
    assert found.auc > 0.9
    assert found.p == 0.01
    assert found.permuted_aucs.mean() == pytest.approx(0.5, abs=0.05)


def test_nothing_of_a_left_out_subject_reaches_its_model():
    features, is_positive, subjects = cohort_of("mixed", np.random.default_rng(2), effect=1)
    before, folds = cross_validate(
        features, is_positive, subjects, FEW_FOLDS, np.random.default_rng(0)
    )
    assert all(len(set(folds[subjects == subject])) == 1 for subject in range(24))
    same_fold = (folds == folds[0]) & (np.arange(len(folds)) > 0)
    features[same_fold] = 1e6 * is_positive[same_fold, None]
    after, _ = cross_validate(features, is_positive, subjects, FEW_FOLDS, np.random.default_rng(0))
    assert after[0] == before[0]
    assert not np.allclose(after[folds != folds[0]], before[folds != folds[0]])


def test_labels_are_permuted_within_those_who_have_both():
    _, is_positive, subjects = cohort_of("mixed", np.random.default_rng(3))
    permuted = permuted_labels(is_positive, subjects, np.random.default_rng(0)).reshape(24, 6)
    assert (permuted[:12].sum(axis=1) == 3).all()
    assert sorted(permuted[12:].sum(axis=1)) == [0] * 9 + [6] * 3
    assert (permuted != is_positive.reshape(24, 6))[:12].any()
