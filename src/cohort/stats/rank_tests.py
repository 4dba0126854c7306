"""Two-sided rank tests, each with an effect and its 95 % interval."""

from math import comb
from typing import NamedTuple

import numpy as np
from scipy import stats

from cohort.arrays import Floats
from cohort.stats.median_intervals import Interval, difference_interval, median_interval
from cohort.stats.permutation import permutation_p
from cohort.stats.rank_sum_p import rank_sum_p

MIN_PAIRS = 6
"""With fewer, even changes that all point one way cannot reach p = 0.05."""
MIN_GROUP = 3
_MAX_EXACT = 50


class Outcome(NamedTuple):
    test: str
    estimate: float
    ci_low: float
    ci_high: float
    p: float
    statistic: float


def no_surer_than(p: float, interval: Interval, no_effect: float = 0.0) -> Interval:
    """Extend a 95 % interval to `no_effect`, unless the test rules that out at 0.05."""
    low, high = interval
    return (low, high) if p < 0.05 else (min(low, no_effect), max(high, no_effect))


def groups_are_large_enough(n_first: int, n_second: int) -> bool:
    """Whether both have three members, and full separation would reach p = 0.05."""
    fewer = min(n_first, n_second)
    return fewer > MIN_GROUP or (fewer == MIN_GROUP and 2 / comb(n_first + n_second, fewer) <= 0.05)


def signed_rank(differences: Floats) -> Outcome:
    """Wilcoxon's signed-rank test, and the median difference."""
    moved = differences[differences != 0]
    ranks = stats.rankdata(np.abs(moved))
    statistic = float(ranks[moved > 0].sum())
    if len(moved) <= _MAX_EXACT:
        p = _exact_signed_rank_p(ranks, statistic)
    else:
        p = stats.wilcoxon(moved, method="asymptotic", correction=True).pvalue
    low, high = no_surer_than(p, median_interval(differences))
    return Outcome("Wilcoxon signed-rank", float(np.median(differences)), low, high, p, statistic)


def rank_sum(first: Floats, second: Floats, *, n_resamples: int, seed: int) -> Outcome:
    """Wilcoxon's rank-sum test, and the difference of medians. The statistic is first's U."""
    p, statistic = rank_sum_p(first, second, seed)
    interval = difference_interval(
        np.empty((0, 2)), first, second, n_resamples=n_resamples, seed=seed
    )
    estimate = float(np.median(first) - np.median(second))
    return Outcome("Wilcoxon rank-sum", estimate, *no_surer_than(p, interval), p, statistic)


def partly_paired_rank_sum(
    pairs: Floats, first: Floats, second: Floats, *, n_resamples: int, seed: int
) -> Outcome:
    """A rank-sum test for groups that share subjects, by permutation.

    `pairs`, shape (n, 2), holds those in both groups, whose two values may swap. The others,
    in `first` and `second`, may change places with each other.
    """
    ranks = stats.rankdata(np.concatenate([pairs.ravel(), first, second]))
    pair_ranks, single_ranks = ranks[: pairs.size].reshape(-1, 2), ranks[pairs.size :]
    in_first = np.repeat([1.0, 0.0], [len(first), len(second)])
    p = permutation_p(in_first, single_ranks, seed, (pair_ranks[:, 0] - pair_ranks[:, 1]) / 2)
    interval = difference_interval(pairs, first, second, n_resamples=n_resamples, seed=seed)
    estimate = np.median(np.append(pairs[:, 0], first)) - np.median(np.append(pairs[:, 1], second))
    n_first = len(pairs) + len(first)
    statistic = pair_ranks[:, 0].sum() + in_first @ single_ranks - n_first * (n_first + 1) / 2
    return Outcome(
        "Rank-sum, permuted by subject", float(estimate), *no_surer_than(p, interval), p, statistic
    )


def partly_paired_can_reach_significance(n_pairs: int, n_first: int, n_second: int) -> bool:
    """Whether there are enough arrangements for p = 0.01, which leaves room for correction."""
    return bool(2**n_pairs * comb(n_first + n_second, n_first) >= 200)


def _exact_signed_rank_p(ranks: Floats, statistic: float) -> float:
    """Count sign patterns. SciPy's exact distribution does not allow for tied ranks."""
    doubled = np.round(2 * ranks).astype(int)
    shares = np.zeros(doubled.sum() + 1)
    shares[0] = 1
    for rank in doubled:
        shares = (shares + np.roll(shares, rank)) / 2
    nearer_tail = min(round(2 * statistic), doubled.sum() - round(2 * statistic))
    return float(min(1.0, 2 * shares[: nearer_tail + 1].sum()))
