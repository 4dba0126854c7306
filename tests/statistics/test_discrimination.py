import numpy as np
import pytest
from scipy import stats

from cohort.stats.discrimination import auc, auc_interval, exact_interval_pct, pooled_interval_pct


def interval(first, second, subjects=None):
    scores = np.concatenate([first, second])
    rows = np.arange(len(scores))
    return auc_interval(
        scores, rows < len(first), np.ones(len(rows)), rows if subjects is None else subjects
    )


def test_separated_classes_have_an_interval_that_narrows_with_their_size():
    few, many = (interval(np.arange(n) + 100, np.arange(n)) for n in (5, 50))
    assert 0.5 < few[0] < 0.7 < 0.9 < many[0] < few[1] == many[1] == 1
    assert interval(np.arange(5), np.arange(5) + 100) == pytest.approx((0, 1 - few[0]))


def test_equal_scores_have_an_interval_around_a_half():
    low, high = interval(np.zeros(3), np.zeros(40))
    assert low < 0.3 < 0.7 < high


def test_with_many_subjects_the_interval_is_delongs():
    first, second = np.round(np.random.default_rng(0).normal([[1], [0]], size=(2, 500)))
    wins = (1 + np.sign(first[:, None] - second)) / 2
    error = np.hypot(stats.sem(wins.mean(axis=0)), stats.sem(wins.mean(axis=1)))
    expected = wins.mean() + np.array([-1.96, 1.96]) * error
    assert interval(first, second) == pytest.approx(expected, abs=0.003)


def test_copies_of_a_row_do_not_narrow_the_interval():
    first, second = np.random.default_rng(0).normal([[1], [0]], size=(2, 12))
    copied = interval(first.repeat(5), second.repeat(5), np.arange(24).repeat(5))
    assert copied == pytest.approx(interval(first, second))


def test_a_class_without_weight_gives_nan():
    rows = np.arange(4)
    arguments = rows * 1.0, rows < 2, np.array([0.0, 0, 1, 1])
    assert np.isnan([auc(*arguments), *auc_interval(*arguments, rows)]).all()


def test_episodes_count_as_few_if_few_people_have_them():
    once = np.ones(12, int)
    hits = once * (np.arange(12) < 9)
    assert pooled_interval_pct(hits, once) == pytest.approx(exact_interval_pct(9, 12))
    assert pooled_interval_pct(20 * hits, 20 * once) == pytest.approx(exact_interval_pct(9, 12))
    assert pooled_interval_pct(20 * once, 20 * once) == pytest.approx(exact_interval_pct(12, 12))
    low, high = pooled_interval_pct(15 * once, 20 * once)
    assert 60 < low < 75 < high < 85
