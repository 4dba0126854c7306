import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cohort.stats.rank_sum_p import rank_sum_p

TIED = st.lists(st.sampled_from([-1.0, 0, 0, 0, 1, 2.5]), min_size=2, max_size=5).map(np.array)


def test_one_event_among_zeros_is_no_evidence():
    assert rank_sum_p(np.array([1.0, 0, 0]), np.zeros(40))[0] == pytest.approx(2 * 3 / 43)


@given(TIED, TIED)
def test_tied_groups_give_what_trying_every_grouping_gives(first, second):
    ranks = np.split(stats.rankdata(np.concatenate([first, second])), [len(first)])
    tried = stats.permutation_test(ranks, lambda a, _, axis: a.sum(axis=axis), n_resamples=np.inf)
    p, statistic = rank_sum_p(first, second)
    assert p == pytest.approx(tried.pvalue)
    assert statistic == stats.mannwhitneyu(first, second).statistic


@pytest.mark.parametrize(("n_first", "n_events"), [(200, 9), (2000, 48)])
def test_rare_events_in_a_large_cohort_follow_the_hypergeometric_law(n_first, n_events):
    first, second = np.arange(n_first) < n_events, np.arange(20_000) < 400
    wanted = 2 * stats.hypergeom.sf(n_events - 1, n_first + 20_000, n_events + 400, n_first)
    assert rank_sum_p(first * 1.0, second * 1.0)[0] == pytest.approx(wanted, rel=0.12)


def test_mostly_zero_and_unbalanced_null_data_are_seldom_significant():
    rng = np.random.default_rng(0)
    values = rng.lognormal(size=(1000, 45)) * (rng.random((1000, 45)) < 0.1)
    p = np.array([rank_sum_p(row[:5], row[5:])[0] for row in values])
    assert np.mean(p < 0.05) <= 0.05
    assert np.sum(p < 0.001) <= 3
