"""False positives and coverage of the tests, in simulated cohorts: python -m benchmarks.error_rates

Name some methods, such as `Welch Fisher`, to run only those.
"""

import sys
from collections.abc import Callable
from functools import cache, partial
from timeit import timeit
from typing import NamedTuple

import numpy as np
import pandas as pd
import pingouin
from scipy import stats

from benchmarks.markdown import show
from cohort.stats import moment_tests, rank_tests
from cohort.stats.agreement import agreement, association, intraclass_correlation
from cohort.stats.cluster_bootstrap import cluster_interval
from cohort.stats.discrimination import auc_interval, pooled_interval_pct

N_COHORTS = 1000
SHIFT = 0.8
"""A true effect moves the first group by this much, on the normal scale behind the values."""
CORRELATION = 0.7
"""Between two values of one person, on that scale."""
BOOTSTRAP = {"n_resamples": 400, "seed": 0}
GROUP_SIZES = [(3, 40), (5, 200), (8, 10), (15, 60), (100, 100)]
RECORDED_SIZES = [(3, 40), (8, 10), (15, 60)]
COHORT_SIZES = [(8,), (13,), (20,), (60,), (200,)]

_GRID = np.linspace(-7, 7, 2001)
KINDS = {
    "Normal": lambda z: z,
    "Tied": lambda z: np.digitize(z, [-1, 0.3, 1.2]).astype(float),
    "Mostly zero": lambda z: np.maximum(z - 0.84, 0),
    "Skewed": np.exp,
    "Heavy-tailed": partial(np.interp, xp=_GRID, fp=stats.t.ppf(stats.norm.cdf(_GRID), 3)),
}
"""Each turns standard normal numbers into values."""


class Cohorts:
    """Draws the values of one kind, with or without a true effect."""

    def __init__(self, kind: str, has_effect: bool) -> None:
        self.shape, self.has_effect = KINDS[kind], has_effect
        self.shift, self.rng = SHIFT * has_effect, np.random.default_rng([0, has_effect])

    def groups(self, n_first: int, n_second: int) -> tuple[np.ndarray, np.ndarray]:
        first, second = self.rng.normal(self.shift, 1, n_first), self.rng.normal(0, 1, n_second)
        return self.shape(first), self.shape(second)

    def _alike(self, n: int, n_each: int) -> np.ndarray:
        own, noise = self.rng.normal(size=n), self.rng.normal(size=(n_each, n))
        return CORRELATION**0.5 * own + (1 - CORRELATION) ** 0.5 * noise

    def pairs(self, n: int) -> tuple[np.ndarray, np.ndarray]:
        first, second = self._alike(n, 2)
        return self.shape(first + self.shift), self.shape(second)

    def measures(self, n: int) -> np.ndarray:
        """Two of each person, which are independent unless there is an effect."""
        return self.shape(self._alike(n, 2) if self.has_effect else self.rng.normal(size=(2, n)))

    def records(self, n: int, is_first: bool) -> pd.Series:
        """One to four of each person."""
        values = self.shape(self._alike(n, 4) + self.shift * is_first)
        kept = np.arange(4)[:, None] < self.rng.integers(1, 5, n)
        return pd.Series(
            values[kept], pd.Index(kept.nonzero()[1] + 1000 * is_first, name="subject")
        )


# Each trial draws one cohort, and returns the p-value and the two ends of the interval.


def _parts(outcome: rank_tests.Outcome | None) -> tuple[float, float, float]:
    return (outcome.p, outcome.ci_low, outcome.ci_high) if outcome else (np.nan,) * 3


def signed_rank(cohorts, n):
    return _parts(rank_tests.signed_rank(np.subtract(*cohorts.pairs(n))))


def rank_sum(cohorts, *sizes):
    return _parts(rank_tests.rank_sum(*cohorts.groups(*sizes), **BOOTSTRAP))


def partly_paired(cohorts, n_first, n_second):
    n_shared = n_first // 3
    pairs = np.column_stack(cohorts.pairs(n_shared))
    singles = cohorts.groups(n_first - n_shared, n_second - n_shared)
    return _parts(rank_tests.partly_paired_rank_sum(pairs, *singles, **BOOTSTRAP))


def clustered_medians(cohorts, n_first, n_second):
    sides = cohorts.records(n_first, True), cohorts.records(n_second, False)
    return np.nan, *cluster_interval(*sides, **BOOTSTRAP)


def auc(cohorts, n_first, n_second):
    rows = np.arange(n_first + n_second)
    scores = np.concatenate(cohorts.groups(n_first, n_second))
    return np.nan, *auc_interval(scores, rows < n_first, np.ones(len(rows)), rows)


def clustered_auc(cohorts, n_first, n_second):
    both = pd.concat([cohorts.records(n_first, True), cohorts.records(n_second, False)])
    scored = both.to_numpy(), both.index >= 1000, np.ones(len(both))
    return np.nan, *auc_interval(*scored, both.index.factorize()[0])


def moment(test, cohorts, *sizes):
    groups = cohorts.groups(*sizes)
    return _parts(test(*groups) if any(map(np.ptp, groups)) else None)


def linear_model(n_covariates, cohorts, *sizes):
    in_first = np.repeat([1.0, 0.0], sizes)
    confounders = cohorts.rng.normal(in_first, 1, (n_covariates, len(in_first))).T
    values = np.concatenate(cohorts.groups(*sizes)) + confounders.sum(axis=1)
    return _parts(moment_tests.adjusted_difference(values, in_first, confounders))


def fisher(cohorts, *sizes):
    return _fisher_of(*(tuple(np.sort(group >= 0.5)) for group in cohorts.groups(*sizes)))


@cache
def _fisher_of(first, second):
    return _parts(moment_tests.fisher(np.array(first), np.array(second)))


def share_of_episodes(cohorts, n):
    """Some people have many episodes, and each person has a chance of their own of a hit."""
    n_episodes = np.ceil(cohorts.rng.lognormal(1.5, 1.2, n)).astype(int)
    own = np.repeat(cohorts.rng.normal(0, 0.5**0.5, n), n_episodes)
    values = cohorts.shape(own + cohorts.rng.normal(cohorts.shift, 0.5**0.5, len(own)))
    n_hits = np.bincount(np.repeat(np.arange(n), n_episodes), values >= 0.5)
    return np.nan, *pooled_interval_pct(n_hits, n_episodes)


def pearson(cohorts, n):
    found = association(*cohorts.measures(n))
    return found.p, found.r_low, found.r_high


def lin(cohorts, n):
    found = agreement(*cohorts.measures(n))
    return np.nan, found.concordance_low, found.concordance_high


def icc(cohorts, n):
    x, y = cohorts.measures(n)
    return np.nan, *(intraclass_correlation(x, y)[1:] if np.ptp(x) * np.ptp(y) else [np.nan] * 2)


@cache
def truths(kind: str, has_effect: bool) -> dict[str, float]:
    """The effects in the population."""
    cohorts = Cohorts(kind, has_effect)
    normal = stats.norm.ppf((np.arange(200_001) + 0.5) / 200_001)
    first, second = cohorts.shape(normal + cohorts.shift), cohorts.shape(normal)
    below = np.searchsorted(second, first) + np.searchsorted(second, first, "right")
    return {
        "change": has_effect * np.median(np.subtract(*cohorts.pairs(1_000_001))),
        "median": np.median(first) - np.median(second),
        "auc": below.mean() / 2 / len(second),
        "mean": first.mean() - second.mean(),
        "sd": first.std() - second.std(),
        "share": np.mean(first >= 0.5) - np.mean(second >= 0.5),
        "hits": 100 * np.mean(first >= 0.5),
        # The two measures have one distribution, so r, the concordance and the ICC are the same.
        "r": has_effect * np.corrcoef(cohorts.measures(1_000_000))[0, 1],
    }


class Method(NamedTuple):
    trial: Callable
    effect: str
    sizes: list[tuple[int, ...]] = GROUP_SIZES


METHODS = {
    "Signed-rank": Method(signed_rank, "change", COHORT_SIZES),
    "Rank-sum": Method(rank_sum, "median"),
    "Partly paired": Method(partly_paired, "median"),
    "Welch": Method(partial(moment, moment_tests.welch), "mean"),
    "HC3, no covariate": Method(partial(linear_model, 0), "mean"),
    "HC3, a confounder": Method(partial(linear_model, 1), "mean"),
    "Brown-Forsythe": Method(partial(moment, moment_tests.brown_forsythe), "sd"),
    "Fisher": Method(fisher, "share"),
    "Pearson": Method(pearson, "r", COHORT_SIZES),
    "Lin": Method(lin, "r", COHORT_SIZES),
    "ICC": Method(icc, "r", COHORT_SIZES),
    "AUC": Method(auc, "auc"),
    "Medians of records": Method(clustered_medians, "median", RECORDED_SIZES),
    "AUC of records": Method(clustered_auc, "auc", RECORDED_SIZES),
    "Share of episodes": Method(share_of_episodes, "hits", COHORT_SIZES),
}


def simulate(
    method: Method, kind: str, sizes: tuple[int, ...], has_effect: bool, n_cohorts: int = N_COHORTS
) -> pd.DataFrame:
    """Return `p` and `covers` for each cohort that gave a result."""
    cohorts, truth = Cohorts(kind, has_effect), truths(kind, has_effect)[method.effect]
    trials = [method.trial(cohorts, *sizes) for _ in range(n_cohorts)]
    found = pd.DataFrame(trials, columns=["p", "low", "high"]).dropna(subset="low")
    return found.assign(covers=(found["low"] <= truth + 1e-9) & (truth - 1e-9 <= found["high"]))


def error_rates(name: str, kind: str) -> tuple[str, str]:
    """Return a cell of each table, and print the figures of every size."""
    method = METHODS[name]
    null, moved = (
        [simulate(method, kind, sizes, has_effect) for sizes in method.sizes]
        for has_effect in (False, True)
    )
    false_pct = [100 * np.mean(own["p"] < 0.05) for own in null]
    covered_pct = [[100 * own["covers"].mean() for own in each] for each in (null, moved)]
    p = pd.concat(null)["p"]
    false = f"{max(false_pct):.1f} / {100 * np.mean(p < 0.001):.2f}" if p.count() else ""
    print(name, kind, false, *np.round([false_pct, *covered_pct], 1), sep="\t", file=sys.stderr)
    return false, " / ".join(f"{min(each):.1f}" for each in covered_pct)


def icc_speed() -> None:
    x, y = Cohorts("Normal", True).measures(150)
    long = pd.DataFrame({"who": [*range(150)] * 2, "rater": np.repeat([0, 1], 150), "v": [*x, *y]})
    calls = {
        "cohort": lambda: intraclass_correlation(x, y),
        "pingouin": lambda: pingouin.intraclass_corr(long, "who", "rater", "v"),
    }
    times_ms = {name: min(timeit(f, number=5) for _ in range(9)) * 200 for name, f in calls.items()}
    show("One ICC of 150 people: ms", [{name: f"{ms:.2f}" for name, ms in times_ms.items()}])


def main() -> None:
    names = [name for name in METHODS if name in sys.argv] or list(METHODS)
    cells = {name: {kind: error_rates(name, kind) for kind in KINDS} for name in names}
    titles = (
        "False positives, %: at 0.05 in the worst size / at 0.001 over all sizes",
        "Coverage in the worst size, %: without / with a true effect",
    )
    for place, title in enumerate(titles):
        rows = [{"": name, **{k: own[k][place] for k in KINDS}} for name, own in cells.items()]
        show(title, [row for row in rows if row["Normal"]])
    icc_speed()


if __name__ == "__main__":
    main()
