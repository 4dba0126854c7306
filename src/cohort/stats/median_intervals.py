"""95 % intervals of a median, and of a difference of medians."""

from collections.abc import Callable

import numpy as np
from scipy import stats

from cohort.arrays import Floats

Interval = tuple[float, float]

_FEWEST_FOR_THE_RANGE = 6
"""The range of fewer values holds their population's median in under 95 %."""
_FEWEST_FOR_THE_BOOTSTRAP = 15
_RESAMPLED_VALUES_AT_ONCE = 2_000_000


def median_interval(values: Floats) -> Interval:
    """The interval of the sign test, which holds for any distribution, given six values or more.

    It ends at two of the values, so it covers more often than it must. Without ties, its ends are
    therefore moved towards the next values (Hettmansperger and Sheather).
    """
    ordered, n = np.sort(values), len(values)
    depth = max(int(stats.binom.ppf(0.025, n, 0.5)), 1)
    low, high = ordered[depth - 1], ordered[-depth]
    if n >= _FEWEST_FOR_THE_RANGE and np.all(np.diff(ordered) > 0):
        outer, inner = stats.binom.cdf([depth - 1, depth], n, 0.5)
        spare = (0.025 - outer) / (inner - outer)
        step = (n - depth) * spare / (depth + (n - 2 * depth) * spare)
        low, high = low + step * (ordered[depth] - low), high + step * (ordered[-depth - 1] - high)
    return float(low), float(high)


def difference_interval(
    pairs: Floats, first: Floats, second: Floats, *, n_resamples: int, seed: int
) -> Interval:
    """For the first group's median less the second's, by the percentile bootstrap.

    `pairs`, shape (n, 2), holds those in both groups. `first` and `second` hold the others.
    """

    def effect(both: Floats, only_first: Floats, only_second: Floats) -> Floats:
        return _median(np.concatenate([both[..., 0], only_first], axis=-1)) - _median(
            np.concatenate([both[..., 1], only_second], axis=-1)
        )

    resampled = _bootstrap_interval(effect, [pairs, first, second], n_resamples, seed)
    groups = np.append(pairs[:, 0], first), np.append(pairs[:, 1], second)
    return widened_for_few(resampled, *groups)


def widened_for_few(resampled: Interval, first: Floats, second: Floats) -> Interval:
    """Widen a bootstrap interval if a group is small, since its resamples then vary too little.

    The wider one joins each group's own interval, as Newcombe's does for shares.
    """
    if min(len(first), len(second)) >= _FEWEST_FOR_THE_BOOTSTRAP:
        return resampled
    (down, up), (other_down, other_up) = _reaches(first, second), _reaches(second, first)
    estimate = np.median(first) - np.median(second)
    low, high = estimate - np.hypot(down, other_up), estimate + np.hypot(up, other_down)
    return float(min(low, resampled[0])), float(max(high, resampled[1]))


def _reaches(values: Floats, others: Floats) -> Interval:
    """How far the interval of a group's median reaches down, and how far up."""
    (low, high), n = median_interval(values), len(values)
    if n < _FEWEST_FOR_THE_RANGE:
        reach = stats.t.ppf(0.975, n - 1) * values.std(ddof=1) / np.sqrt(n)
        if len(np.unique(values)) < n:
            # So few values can be the same by chance, and then say nothing of their spread.
            reach = max(reach, 1.96 * others.std(ddof=1) / np.sqrt(n))
        low, high = min(low, values.mean() - reach), max(high, values.mean() + reach)
    return float(np.median(values) - low), float(high - np.median(values))


def _median(values: Floats) -> Floats:
    ordered, n = np.sort(values, axis=-1), values.shape[-1]
    return (ordered[..., (n - 1) // 2] + ordered[..., n // 2]) / 2


def _bootstrap_interval(
    effect: Callable[..., Floats], samples: list[Floats], n_resamples: int, seed: int
) -> Interval:
    """Each sample is drawn again on its own."""
    rng = np.random.default_rng(seed)
    at_once = max(_RESAMPLED_VALUES_AT_ONCE // sum(map(len, samples)), 1)
    sizes = [min(at_once, n_resamples - done) for done in range(0, n_resamples, at_once)]
    effects = [
        effect(*(s[rng.integers(max(len(s), 1), size=(size, len(s)))] for s in samples))
        for size in sizes
    ]
    low, high = np.quantile(np.concatenate(effects), [0.025, 0.975])
    return float(low), float(high)
