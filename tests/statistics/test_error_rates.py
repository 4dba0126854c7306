"""A small seeded part of benchmarks/error_rates.py: the cases in which the textbook fails most."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.error_rates import METHODS, simulate
from cohort.stats.median_intervals import median_interval
from cohort.stats.permutation import permutation_p


@pytest.mark.parametrize(
    ("name", "kind", "sizes"),
    [
        ("Welch", "Skewed", (3, 40)),
        ("HC3, no covariate", "Mostly zero", (3, 40)),
        ("HC3, a confounder", "Skewed", (3, 40)),
    ],
)
def test_null_cohorts_are_seldom_significant(name, kind, sizes):
    p = simulate(METHODS[name], kind, sizes, False, 200)["p"]
    assert np.mean(p < 0.05) <= 0.065
    assert np.sum(p < 0.001) <= 1


@pytest.mark.parametrize(
    ("name", "kind", "sizes"),
    [
        ("Rank-sum", "Skewed", (3, 40)),
        ("Medians of records", "Normal", (3, 40)),
        ("Welch", "Skewed", (3, 40)),
        ("Brown-Forsythe", "Mostly zero", (3, 40)),
        ("AUC", "Normal", (3, 40)),
        ("Pearson", "Skewed", (60,)),
        ("Pearson", "Mostly zero", (20,)),
        ("Lin", "Skewed", (60,)),
        ("ICC", "Skewed", (60,)),
    ],
)
def test_intervals_cover_a_true_effect(name, kind, sizes):
    assert simulate(METHODS[name], kind, sizes, True, 200)["covers"].mean() >= 0.92


@pytest.mark.parametrize("n", [6, 13, 42])
def test_the_interval_of_a_median_is_scipys_with_ties_and_a_little_narrower_without(n):
    values = np.random.default_rng(0).normal(size=n)
    tied = np.round(values)
    assert median_interval(tied) == stats.quantile_test(tied).confidence_interval()
    (low, high), exact = median_interval(values), stats.quantile_test(values).confidence_interval()
    inside = values[(exact.low < values) & (values < exact.high)]
    assert exact.low < low < inside.min() < inside.max() < high < exact.high


def test_drawn_permutations_agree_with_counting():
    values, in_first = np.arange(20.0), np.isin(np.arange(20), [3, 9, 14, 16, 17, 18, 19])
    exact = stats.mannwhitneyu(values[in_first], values[~in_first]).pvalue
    assert permutation_p(1.0 * in_first, values, 0) == pytest.approx(exact, rel=0.1)
    swaps = np.array([1.0, 2, -3, 4, 5, 6, 7, 8])
    swapped = permutation_p(np.empty(0), np.empty(0), 0, swaps)
    assert swapped == pytest.approx(stats.wilcoxon(swaps).pvalue, rel=0.1)


def test_a_permutation_p_has_no_floor_and_errs_on_the_large_side():
    in_first, has_event = np.arange(500) < 50, (np.arange(500) < 25) | (np.arange(500) >= 480)
    exact = 2 * stats.hypergeom.sf(24, 500, 45, 50)
    assert exact < permutation_p(1.0 * in_first, 1.0 * has_event, 0) < 1e-8
