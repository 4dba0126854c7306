"""How well a measure repeats, and what that leaves a study able to show."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from cohort.arrays import Floats
from cohort.stats.agreement import MIN_POINTS, intraclass_correlation

POWER = 0.8
_RANK_TEST_EFFICIENCY = 3 / np.pi
"""Of the signed-rank test against the t test, on normal data."""


class Repeatability(NamedTuple):
    n_subjects: int
    n_pairs: int
    icc: tuple[float, float, float]
    """With its 95 % interval, from each subject's first pair."""
    detectable_change: float
    """What 95 % of the differences between two measurements of one person stay under."""


def repeatability(pairs: pd.DataFrame) -> Repeatability:
    """`pairs` has the columns `subject`, `first` and `second`. Each subject weighs the same."""
    pairs = pairs.dropna()
    squares = ((pairs["second"] - pairs["first"]) ** 2).groupby(pairs["subject"]).mean()
    once = pairs.drop_duplicates("subject")
    icc = intraclass_correlation(once["first"].to_numpy(), once["second"].to_numpy())
    change = 1.96 * np.sqrt(squares.mean()) if len(squares) >= MIN_POINTS else np.nan
    return Repeatability(len(squares), len(pairs), icc, float(change))


def smallest_effect(changes: Floats, alpha: float) -> float:
    """The mean change that a signed-rank test of so many such subjects finds with `POWER`."""
    if len(changes) < MIN_POINTS or 2 / 2 ** min(len(changes), 64) > alpha:
        return np.nan
    reach = stats.t.ppf([1 - alpha / 2, POWER], len(changes) - 1).sum()
    return float(reach * changes.std(ddof=1) / np.sqrt(_RANK_TEST_EFFICIENCY * len(changes)))


def remains_without(changes: Floats, other_changes: Floats, alpha: float) -> bool:
    """Whether a line through the subjects still shows their change where the other change is 0."""
    known = np.isfinite(changes + other_changes)
    changes, other_changes = changes[known], other_changes[known]
    if len(changes) < MIN_POINTS or not np.ptp(other_changes):
        return False
    line = stats.linregress(other_changes, changes)
    reach = stats.t.ppf(1 - alpha / 2, len(changes) - 2) * line.intercept_stderr
    return bool(line.intercept * np.sign(np.median(changes)) > reach)
