import numpy as np
import pingouin
import pytest
from scipy import stats

from cohort.stats.agreement import agreement, association

X = np.random.default_rng(0).normal(size=40)


def test_a_constant_offset_spoils_agreement_but_not_association():
    found = agreement(X, X + 0.7)
    assert association(X, X + 0.7).r == pytest.approx(1)
    assert (found.concordance, found.bias) == pytest.approx(
        (2 * X.var() / (2 * X.var() + 0.49), 0.7)
    )


def test_pearson_is_pingouins_and_has_scipys_interval():
    y = X + np.random.default_rng(1).normal(size=40)
    ours, theirs = association(np.append(X, np.nan), np.append(y, 1)), pingouin.corr(X, y).iloc[0]
    assert (ours.n, ours.r, ours.p) == pytest.approx((40, theirs["r"], theirs["p_val"]))
    assert (ours.r_low, ours.r_high) == pytest.approx(stats.pearsonr(X, y).confidence_interval())


def test_one_person_with_an_event_of_both_kinds_is_no_perfect_correlation():
    x = np.repeat([1.0, 0], [1, 19])
    found = association(x, 2 * x)
    assert found.p == pytest.approx(2 / 20, rel=0.1)
    assert found.r_low <= 0
    assert association(x, 2 * x, assume_normal=True).p < 1e-9


def test_lins_interval_covers_the_truth():
    rng, truth = np.random.default_rng(2), 2 / (1 + 1.25 + 0.25)
    found = [agreement(x, x + rng.normal(0.5, 0.5, 60)) for x in rng.normal(size=(1000, 60))]
    assert np.mean(
        [f.concordance_low < truth < f.concordance_high for f in found]
    ) == pytest.approx(0.95, abs=0.025)


def test_too_few_or_constant_values_give_nan():
    assert np.isnan(
        [association(X[:3], X[:3]).r, association(X, 0 * X).r, agreement(X, 0 * X).concordance]
    ).all()
