import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import binomtest
from sklearn.metrics import brier_score_loss

from cohort.stats.performance import Outcomes, auc_difference, auc_estimate, performance
from cohort.stats.prediction import Learner, cross_validate

NUMBERS = np.arange(26)
IS_POSITIVE = NUMBERS >= 14
FIRST = np.round(np.sin(1.7 * NUMBERS) + 0.9 * IS_POSITIVE, 1)
SECOND = np.round(np.cos(2.3 * NUMBERS) + 0.4 * IS_POSITIVE, 1)
OUTCOMES = Outcomes(IS_POSITIVE, NUMBERS)


def test_the_figures_are_those_of_r_scipy_and_scikit_learn():
    found = performance(FIRST, FIRST >= 0.5, OUTCOMES)
    # pROC::auc(y, first); glm(y ~ offset(first), binomial); glm(y ~ first, binomial)
    assert found["auc"] == pytest.approx(0.755952381)
    assert found["calibration_intercept"] == pytest.approx(-0.5878622812)
    assert found["calibration_slope"] == pytest.approx(1.4118683592)
    assert found["brier"] == pytest.approx(brier_score_loss(IS_POSITIVE, expit(FIRST)))
    for name, is_right in (("sensitivity", FIRST[14:] >= 0.5), ("specificity", FIRST[:14] < 0.5)):
        exact = binomtest(is_right.sum(), len(is_right)).proportion_ci()
        assert found[name] == pytest.approx(is_right.mean())
        assert (found[f"{name}_ci_low"], found[f"{name}_ci_high"]) == pytest.approx(exact)


def test_the_difference_of_aucs_has_delongs_paired_variance():
    """Each person's scores are given to 400, so that the interval is that of a normal variable."""
    many = Outcomes(np.tile(IS_POSITIVE, 400), np.arange(26 * 400))
    found = auc_difference(np.tile(FIRST, 400), np.tile(SECOND, 400), many)
    # With pROC's curves a and b: auc(a) - auc(b); var(a) + var(b) - 2 * cov(a, b)
    assert found.value == pytest.approx(0.755952381 - 0.6875)
    error = np.sqrt(0.025865627 * 12 / 13 / 400)
    assert found.ci_high - found.ci_low == pytest.approx(2 * 1.96 * error, rel=0.02)


def test_copies_of_a_persons_window_change_nothing():
    rows = np.repeat(NUMBERS, 1 + NUMBERS % 4)
    copied = performance(FIRST[rows], FIRST[rows] >= 0.5, Outcomes(IS_POSITIVE[rows], rows))
    assert copied == pytest.approx(performance(FIRST, FIRST >= 0.5, OUTCOMES))


def test_a_given_prevalence_counts_as_that_many_more_controls():
    rows = np.repeat(NUMBERS, np.where(IS_POSITIVE, 1, 6))
    cohort = performance(FIRST[rows], FIRST[rows] > 0, Outcomes(IS_POSITIVE[rows], np.arange(96)))
    case_control = performance(FIRST, FIRST > 0, Outcomes(IS_POSITIVE, NUMBERS, 12 / 96))
    for name in ("brier", "mean_risk", "calibration_intercept", "calibration_slope"):
        assert case_control[name] == pytest.approx(cohort[name])


@pytest.mark.parametrize("n_misplaced", [0, 1])
def test_separation_gives_a_sentence_and_no_interval_of_one_point(n_misplaced):
    scores = FIRST + 5 * IS_POSITIVE - 3
    scores[:n_misplaced] = 3
    outcomes = Outcomes(IS_POSITIVE, NUMBERS, from_folds=True)
    found = performance(scores, scores > 0, outcomes)
    assert "calibration_slope" not in found
    assert "overlap" in found["note"]
    assert found["auc_ci_low"] < 0.9
    assert auc_difference(scores, scores, outcomes).ci_low < -0.1


def test_few_people_give_a_sentence():
    def few(rows):
        return performance(FIRST[rows], FIRST[rows] > 0, Outcomes(IS_POSITIVE[rows], NUMBERS[rows]))

    assert "They take 10 subjects" in few(slice(5, None))["note"]
    of_one_class = few(slice(14, None))
    assert "Too few subjects: 12 against 0" in of_one_class["note"]
    assert {"sensitivity", "specificity", "auc"} & set(of_one_class) == {"sensitivity"}


def test_the_interval_of_folds_holds_chance_where_the_features_tell_nothing():
    """A small version of benchmarks/prediction.py."""
    subjects, holds = np.repeat(np.arange(60), 3), []
    outcomes = Outcomes(subjects < 24, subjects, from_folds=True)
    for rng in map(np.random.default_rng, range(100)):
        features = rng.normal(size=(60, 6))[subjects] + 0.5 * rng.normal(size=(180, 6))
        scores = cross_validate(features, outcomes.is_positive, subjects, Learner(6), rng)
        found = auc_estimate(scores.log_odds, outcomes)
        holds.append(found.ci_low <= 0.5 <= found.ci_high)
    assert np.mean(holds) >= 0.92


def test_an_interval_of_folds_is_no_narrower_than_that_of_a_fixed_model():
    fixed, refitted = (
        auc_estimate(NUMBERS[:8], Outcomes(NUMBERS[:8] > 3, NUMBERS[:8], from_folds=from_folds))
        for from_folds in (False, True)
    )
    assert refitted.ci_low <= fixed.ci_low < 0.6
