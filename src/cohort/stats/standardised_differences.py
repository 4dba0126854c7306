"""How far apart groups are in one characteristic, after Yang and Dalton (2012)."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

_MIN_PEOPLE = 2


def standardised_difference(groups: Sequence[pd.Series]) -> float:
    """Return the size of the difference between two groups, or the largest among more.

    Each group has one value for each person: numbers, or else categories. Missing values are left
    out, and so is a group with fewer than two known ones. The result is NaN without two groups,
    and infinite for two that have no category in common, or whose numbers differ and do not vary.
    """
    known = [group.dropna() for group in groups if group.count() >= _MIN_PEOPLE]
    are_numbers = all(map(pd.api.types.is_numeric_dtype, known))
    between = _between_means if are_numbers else _between_shares
    return max((between(*pair) for pair in combinations(known, 2)), default=np.nan)


def _between_means(first: pd.Series, second: pd.Series) -> float:
    if first.nunique() == second.nunique() == 1:
        return 0.0 if first.iloc[0] == second.iloc[0] else np.inf
    return float(abs(first.mean() - second.mean()) / np.sqrt((first.var() + second.var()) / 2))


def _between_shares(first: pd.Series, second: pd.Series) -> float:
    """The Mahalanobis distance between the shares. With two categories it is the usual formula."""
    if set(first).isdisjoint(second):
        return np.inf
    categories = sorted({*first, *second})[1:]  # the first one's share follows from the others'
    shares = [
        group.value_counts(normalize=True).reindex(categories, fill_value=0).to_numpy(float)
        for group in (first, second)
    ]
    covariance = np.mean([np.diag(own) - np.outer(own, own) for own in shares], axis=0)
    difference = shares[0] - shares[1]
    return float(np.sqrt(difference @ np.linalg.solve(covariance, difference)))
