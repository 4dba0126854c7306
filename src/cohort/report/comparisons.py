"""The table that sets each feature's medians beside its tests."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import NamedTuple

import pandas as pd

from cohort.report.content import Table
from cohort.report.findings import Lookup, quartile_cell, result_cell
from cohort.report.wording import Feature

LEGEND = (
    "Median [Q1, Q3] over subjects. A test gives its estimate, 95 % interval and p (adjusted p)."
)
_ON_TWO_LINES = partial(quartile_cell, separator="\n")


class Split(NamedTuple):
    """Gives each feature a row for every value of a key, such as the method of measuring."""

    key: str
    """A column of both the values and the tests."""
    heading: str
    labels: Mapping[str, str]
    """What to call each of its values."""
    except_for: Collection[str] = ()
    """Features that are the same under every value, and are tested without the key."""


def comparison_table(
    name: str,
    title: str,
    columns: Mapping[str, pd.DataFrame],
    features: Mapping[str, Feature],
    tests: pd.DataFrame,
    contrasts: Mapping[str, str] | None = None,
    *,
    caption: str = LEGEND,
    level: str = "subject",
    split: Split | None = None,
    summary: Callable[[pd.Series], str] = _ON_TWO_LINES,
    as_auc: bool = False,
    with_counts: bool = True,
    first_heading: str = "Feature",
) -> Table:
    """Return a row for each feature: its summary in each column, and then its tests.

    Significant results are bold.

    Parameters
    ----------
    columns : mapping
        For each heading, such as a group's name, a table with a row for each subject.
    contrasts : mapping, optional
        For each heading, the name of a contrast. By default all in `tests`, under their own names.
    level : str
        The rows of `tests` to show. For `replica`, `columns` should hold the pooled
        observations, and the table is folded.
    summary : callable
        Turns the values of one feature in one column into a cell.
    as_auc : bool
        Show each test's AUC in the place of its estimate.
    with_counts : bool
        Add the number of rows to each of the `columns`' headings.
    """
    if contrasts is None:
        contrasts = {contrast: contrast for contrast in tests["contrast"].unique()}
    lookup = Lookup(tests, (split.key,) if split else ())

    def samples(key: str = "") -> list[pd.DataFrame]:
        if split is None:
            return list(columns.values())
        wanted = key or next(iter(split.labels))
        return [own[own[split.key] == wanted] for own in columns.values()]

    rows: list[list[str]] = []
    emphasis = []
    for feature, shown in features.items():
        for key in split.labels if split and feature not in split.except_for else [""]:
            row = [shown.with_unit, split.labels.get(key, "")] if split else [shown.with_unit]
            row += [summary(own[feature]) for own in samples(key)]
            for heading, contrast in contrasts.items():
                test = lookup.get(level, contrast, feature, *([key] if split else []))
                row.append(result_cell(test, as_auc=as_auc))
                if test and test.significant:
                    emphasis.append((len(rows), heading))
            rows.append(row)

    headings = [first_heading, split.heading] if split else [first_heading]
    for heading, own in zip(columns, samples(), strict=True):
        headings.append(f"{heading}, n = {len(own)}" if with_counts else heading)
    cells = pd.DataFrame(rows, columns=[*headings, *contrasts])
    return Table(name, title, cells, caption, emphasis, folded=level == "replica")
