"""Intervals for pooled observations, of which one subject may give several."""

import numpy as np
import pandas as pd


def cluster_intervals(
    first: pd.Series, second: pd.Series, *, n_resamples: int, seed: int
) -> dict[str, float]:
    """95 % intervals of the difference of medians and of the AUC, drawing whole subjects.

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
    wins = (1 + np.sign(first.to_numpy()[:, None] - second.to_numpy())) / 2
    n_pairs = weights[0].sum(axis=1) * weights[1].sum(axis=1)
    aucs = np.sum((weights[0] @ wins) * weights[1], axis=1) / n_pairs
    limits = np.quantile([medians[0] - medians[1], aucs], [0.025, 0.975], axis=1).T.ravel()
    return dict(zip(("ci_low", "ci_high", "auc_ci_low", "auc_ci_high"), limits, strict=True))
