"""Two-sided rank tests, each with an effect and its bootstrap interval."""

from collections.abc import Callable
from math import comb
from typing import NamedTuple

import numpy as np
from scipy import stats

from cohort.arrays import Floats
from cohort.stats.rank_sum_p import rank_sum_p

MIN_PAIRS = 6
"""With fewer, even changes that all point one way cannot reach p = 0.05."""
_MAX_EXACT = 50
_RESAMPLED_VALUES_AT_ONCE = 2_000_000
_PERMUTATIONS = 9999


class Outcome(NamedTuple):
    test: str
    estimate: float
    ci_low: float
    ci_high: float
    p: float
    statistic: float


def groups_are_large_enough(n_first: int, n_second: int) -> bool:
    """Whether both have three members, and full separation would reach p = 0.05."""
    fewer = min(n_first, n_second)
    return fewer >= 4 or (fewer == 3 and 2 / comb(n_first + n_second, 3) <= 0.05)


def signed_rank(differences: Floats, *, n_resamples: int, seed: int) -> Outcome:
    """Wilcoxon's signed-rank test, and the median difference."""
    moved = differences[differences != 0]
    ranks = stats.rankdata(np.abs(moved))
    statistic = float(ranks[moved > 0].sum())
    if len(moved) <= _MAX_EXACT:
        p = _exact_signed_rank_p(ranks, statistic)
    else:
        p = stats.wilcoxon(moved, method="asymptotic", correction=True).pvalue
    low, high = bootstrap_interval(_median, [differences], n_resamples, seed)
    return Outcome("Wilcoxon signed-rank", float(np.median(differences)), low, high, p, statistic)


def rank_sum(first: Floats, second: Floats, *, n_resamples: int, seed: int) -> Outcome:
    """Wilcoxon's rank-sum test, and the difference of medians. The statistic is first's U."""
    p, statistic = rank_sum_p(first, second, seed)
    low, high = bootstrap_interval(
        lambda a, b: _median(a) - _median(b), [first, second], n_resamples, seed
    )
    estimate = float(np.median(first) - np.median(second))
    return Outcome("Wilcoxon rank-sum", estimate, low, high, p, statistic)


def partly_paired_rank_sum(
    pairs: Floats, first: Floats, second: Floats, *, n_resamples: int, seed: int
) -> Outcome:
    """A rank-sum test for groups that share subjects, by permutation.

    `pairs`, shape (n, 2), holds those in both groups, whose two values may swap. The others,
    in `first` and `second`, may change places with each other.
    """
    rng = np.random.default_rng(seed)
    ranks = stats.rankdata(np.concatenate([pairs.ravel(), first, second]))
    pair_ranks, single_ranks = ranks[: pairs.size].reshape(-1, 2), ranks[pairs.size :]
    observed = pair_ranks[:, 0].sum() + single_ranks[: len(first)].sum()
    expected = pair_ranks.sum() / 2 + len(first) * single_ranks.sum() / max(len(single_ranks), 1)
    n_extreme = 0
    for size in _blocks(_PERMUTATIONS, len(ranks)):
        swapped = rng.random((size, len(pairs))) < 0.5
        shuffled = rng.permuted(np.tile(single_ranks, (size, 1)), axis=1)
        sums = np.where(swapped, *pair_ranks.T).sum(axis=1) + shuffled[:, : len(first)].sum(axis=1)
        n_extreme += int(np.sum(np.abs(sums - expected) >= abs(observed - expected) - 1e-9))

    def effect(both: Floats, only_first: Floats, only_second: Floats) -> Floats:
        return _median(np.concatenate([both[..., 0], only_first], axis=-1)) - _median(
            np.concatenate([both[..., 1], only_second], axis=-1)
        )

    low, high = bootstrap_interval(effect, [pairs, first, second], n_resamples, seed)
    n_first = len(pairs) + len(first)
    return Outcome(
        "Rank-sum, permuted by subject",
        float(effect(pairs, first, second)),
        low,
        high,
        (n_extreme + 1) / (_PERMUTATIONS + 1),
        observed - n_first * (n_first + 1) / 2,
    )


def partly_paired_can_reach_significance(n_pairs: int, n_first: int, n_second: int) -> bool:
    """Whether there are enough arrangements for p = 0.01, which leaves room for correction."""
    return bool(2**n_pairs * comb(n_first + n_second, n_first) >= 200)


def superiority(
    pairs: Floats, first: Floats, second: Floats, *, n_resamples: int, seed: int
) -> tuple[float, float, float]:
    """The AUC of the first group over the second, and its interval. Arguments as for the test."""

    def effect(both: Floats, only_first: Floats, only_second: Floats) -> Floats:
        n_first = both.shape[-2] + only_first.shape[-1]
        ranks = stats.rankdata(
            np.concatenate([both[..., 0], only_first, both[..., 1], only_second], axis=-1), axis=-1
        )
        return np.asarray(
            (ranks[..., :n_first].mean(axis=-1) - (n_first + 1) / 2) / (ranks.shape[-1] - n_first)
        )

    return float(effect(pairs, first, second)), *bootstrap_interval(
        effect, [pairs, first, second], n_resamples, seed
    )


def _exact_signed_rank_p(ranks: Floats, statistic: float) -> float:
    """Count sign patterns. SciPy's exact distribution does not allow for tied ranks."""
    doubled = np.round(2 * ranks).astype(int)
    shares = np.zeros(doubled.sum() + 1)
    shares[0] = 1
    for rank in doubled:
        shares = (shares + np.roll(shares, rank)) / 2
    nearer_tail = min(round(2 * statistic), doubled.sum() - round(2 * statistic))
    return float(min(1.0, 2 * shares[: nearer_tail + 1].sum()))


def _median(values: Floats) -> Floats:
    ordered, n = np.sort(values, axis=-1), values.shape[-1]
    return (ordered[..., (n - 1) // 2] + ordered[..., n // 2]) / 2


def _blocks(n_resamples: int, n_values: int) -> list[int]:
    size = max(_RESAMPLED_VALUES_AT_ONCE // n_values, 1)
    return [min(size, n_resamples - done) for done in range(0, n_resamples, size)]


def bootstrap_interval(
    effect: Callable[..., Floats], samples: list[Floats], n_resamples: int, seed: int
) -> tuple[float, float]:
    """The 95 % percentile interval, each sample being drawn again on its own."""
    rng = np.random.default_rng(seed)
    effects = [
        effect(*(s[rng.integers(max(len(s), 1), size=(size, len(s)))] for s in samples))
        for size in _blocks(n_resamples, sum(map(len, samples)))
    ]
    low, high = np.quantile(np.concatenate(effects), [0.025, 0.975])
    return float(low), float(high)
