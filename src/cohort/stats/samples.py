"""The values that a contrast compares."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from cohort.stats.design import Analysis, Sample
from cohort.stats.rank_tests import MIN_PAIRS, groups_are_large_enough


def rows_where(table: pd.DataFrame, values: Mapping[str, object]) -> pd.DataFrame:
    if not values:
        return table
    return table[np.all([table[column] == value for column, value in values.items()], axis=0)]


def observations(
    table: pd.DataFrame, sample: Sample, features: Sequence[str], alike: Sequence[str] = ()
) -> pd.DataFrame:
    """Return a row per window, or per paired episode, indexed by subject, episode and `alike`."""
    index = ["subject", "episode", *alike]
    rows = rows_where(table, sample.where)
    if sample.change is None:
        return rows.set_index(index)[list(features)].astype(float)
    index = list(dict.fromkeys([*index, *sample.same_in_a_pair]))
    before, after = (
        rows[rows["window"] == label].groupby(index, dropna=False)[list(features)].median()
        for label in sample.change
    )
    both = before.index.intersection(after.index, sort=False)
    changes = (after.loc[both] - before.loc[both]).astype(float)
    return changes.droplevel([name for name in sample.same_in_a_pair if name not in alike])


def per_subject(observed: pd.DataFrame) -> pd.DataFrame:
    """A person counts once, by the median of their observations."""
    return observed.groupby(level="subject").median()


def subject_medians(
    table: pd.DataFrame, keys: Sequence[str], features: Iterable[str]
) -> pd.DataFrame:
    """As `per_subject`, for a report: a row for each combination of `keys`, which has `subject`."""
    return table.groupby(list(keys))[list(features)].median().reset_index()


def comparable_sides(table: pd.DataFrame, analysis: Analysis) -> tuple[list[pd.DataFrame], str]:
    """Return each side's observations, and a sentence if `alike` had to leave some out."""
    rows = rows_where(table, {**analysis.keys, **analysis.only})
    samples = [s for s in (analysis.contrast.sample, analysis.contrast.against) if s is not None]
    sides = [observations(rows, sample, analysis.features, analysis.alike) for sample in samples]
    return like_rows(sides, analysis.alike)


def like_rows(sides: list[pd.DataFrame], alike: Sequence[str]) -> tuple[list[pd.DataFrame], str]:
    """Keep the combination of `alike` that has most subjects in its smallest side, and say so.

    `subject` and `alike` may be columns, or levels of the index.
    """
    if not alike:
        return sides, ""
    strata = [dict(list(side.groupby(list(alike)))) for side in sides]
    kinds = sorted({kind for side in strata for kind in side})
    if len(kinds) <= 1:
        return sides, ""

    def size(kind: tuple[object, ...]) -> tuple[int, int]:
        counts = [side[kind].groupby("subject").ngroups if kind in side else 0 for side in strata]
        return min(counts), sum(counts)

    best = max(kinds, key=size)
    kept = " and ".join(f"{name} = {value}" for name, value in zip(alike, best, strict=True))
    chosen = [own.get(best, side.iloc[:0]) for own, side in zip(strata, sides, strict=True)]
    return chosen, f"Recordings differ, so only those with {kept} are compared."


def shortage_of(subjects: list[pd.Series]) -> str:
    """Say why these sides, each with a value per subject, cannot be tested; or return ''."""
    counts = [len(side) for side in subjects]
    if len(subjects) == 1 or (counts[0] and subjects[0].index.equals(subjects[1].index)):
        if counts[0] >= MIN_PAIRS:
            return ""
        return (
            f"Too few subjects for a test: {counts[0]} with both values, and it takes {MIN_PAIRS}."
        )
    if groups_are_large_enough(*counts):
        return ""
    return (
        f"Too few subjects for a test: {counts[0]} against {counts[1]}, "
        "and it takes 4 against 4, or 3 against 5."
    )
