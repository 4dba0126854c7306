"""Intervals for pooled observations, of which one subject may give several."""

import numpy as np
import pandas as pd

from cohort.stats.median_intervals import Interval, widened_for_few


def cluster_interval(
    first: pd.Series, second: pd.Series, *, n_resamples: int, seed: int
) -> Interval:
    """The 95 % interval of the difference of medians, drawing whole subjects.

    Both are indexed by `subject`. Subjects of either group, and of both, are drawn apart.
    """
    rng = np.random.default_rng(seed)
    first, second = first.sort_values(), second.sort_values()
    owners = [side.index.get_level_values("subject") for side in (first, second)]
    subjects = owners[0].append(owners[1]).unique().sort_values()
    strata = subjects.isin(owners[0]) + 2 * subjects.isin(owners[1])
    draws = np.zeros((n_resamples, len(subjects)))
    for stratum in np.unique(strata):
        size = int(np.sum(strata == stratum))
        draws[:, strata == stratum] = rng.multinomial(size, np.full(size, 1 / size), n_resamples)
    weights = [draws[:, subjects.get_indexer(own)] for own in owners]

    medians = []
    for side, own in zip((first, second), weights, strict=True):
        running = own.cumsum(axis=1)
        half = running[:, -1:] / 2
        middles = [(running < half).sum(axis=1), (running <= half).sum(axis=1)]
        medians.append(side.to_numpy()[np.array(middles)].mean(axis=0))
    low, high = np.quantile(medians[0] - medians[1], [0.025, 0.975])
    by_subject = [side.groupby(level="subject").median().to_numpy() for side in (first, second)]
    return widened_for_few((float(low), float(high)), *by_subject)
