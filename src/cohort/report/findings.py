"""Test results in plain words, and as table cells."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from cohort.report.wording import MISSING, Feature, counted, number, p_phrase, p_value


class Lookup:
    def __init__(self, tests: pd.DataFrame, keys: tuple[str, ...] = ()) -> None:
        index = tests[["level", "contrast", "feature", *keys]].fillna("").itertuples(index=False)
        self._rows = dict(zip(map(tuple, index), tests.itertuples(), strict=True))

    def get(self, level: str, contrast: str, feature: str, *keys: str) -> Any:
        """Return the row of the tests table, or None. A key that does not apply is ''."""
        return self._rows.get((level, contrast, feature, *keys))

    def tested(self, contrast: str, feature: str, *keys: str) -> Any:
        """Return the subject-level row if its test could be run, and otherwise None."""
        test = self.get("subject", contrast, feature, *keys)
        return test if test and pd.notna(test.p) else None


def subject_tests(tests: pd.DataFrame) -> pd.DataFrame:
    """The tests that count each subject once, and that could be run."""
    return tests[(tests["level"] == "subject") & tests["p"].notna()]


def effect(test: Any, feature: Feature) -> str:
    """The estimate, with no more decimals than its interval's larger end gets."""
    size = np.nanmax(np.abs([test.estimate, test.ci_low, test.ci_high, 0]))
    return f"{number(test.estimate, signed=True, like=size)} {feature.unit}".strip()


def evidence(test: Any) -> str:
    """The interval and p-value that go in brackets after an estimate."""
    interval = f"95 % CI {number(test.ci_low, signed=True)} to {number(test.ci_high, signed=True)}"
    adjusted = "" if test.adjustment == "none" else f", {p_phrase(test.p_adjusted, 'adjusted p')}"
    return f"{interval}; {p_phrase(test.p)}{adjusted}"


def result_cell(test: Any, *, as_auc: bool = False) -> str:
    """Three lines: the estimate, its interval, and p with the adjusted p."""
    if test is None:
        return MISSING
    if pd.isna(test.p):
        return "too few subjects"
    values = (test.ci_low, test.estimate, test.ci_high)
    low, estimate, high = (number(v, signed=True, like=max(map(abs, values))) for v in values)
    if as_auc:
        low, estimate, high = (f"{v:.2f}" for v in (test.auc_ci_low, test.auc, test.auc_ci_high))
    adjusted = "primary" if test.primary else p_value(test.p_adjusted)
    return f"{estimate}\n({low} to {high})\np {p_value(test.p)} ({adjusted})"


def interval_cell(value: float, low: float, high: float) -> str:
    return MISSING if pd.isna(value) else f"{value:.2f} ({low:.2f} to {high:.2f})".replace("-", "−")


def quartile_cell(values: pd.Series, separator: str = " ") -> str:
    if not values.notna().any():
        return MISSING
    low, middle, high = map(number, values.quantile([0.25, 0.5, 0.75]))
    return f"{middle}{separator}[{low}, {high}]"


def measured(features: Mapping[str, Feature], table: pd.DataFrame) -> dict[str, Feature]:
    """Those features of which the table has any value."""
    return {name: feature for name, feature in features.items() if table[name].count()}


def secondary_findings(
    tests: pd.DataFrame, features: Mapping[str, Feature], alpha: float, *, most_named: int = 4
) -> str:
    """Say how many of the corrected tests are significant, and in which features."""
    rest = subject_tests(tests[~tests["primary"]])
    noun = "other test" if tests["primary"].any() else "test"
    if rest.empty:
        return "No further test could be run."
    found = rest[rest["significant"]].sort_values("p", kind="stable")
    if found.empty:
        return (
            f"None of the {counted(len(rest), noun)} is significant after correction. "
            f"Before it, {(rest['p'] < alpha).sum()} had p < {alpha:g}, where chance alone would "
            f"give about {alpha * len(rest):.0f}."
        )
    names = [features[name].in_sentence for name in found["feature"].unique()]
    more = f"; and {len(names) - most_named} more" if len(names) > most_named else ""
    return (
        f"Of the {counted(len(rest), noun)}, {len(found)} "
        f"{'is' if len(found) == 1 else 'are'} significant after correction. Strongest evidence "
        f"first, the features are: {'; '.join(names[:most_named])}{more}."
    )


def untested_notes(tests: pd.DataFrame) -> list[str]:
    """One sentence for each contrast that could not be tested, or only on a part of the cohort."""
    notes = []
    for contrast, rows in tests[tests["level"] == "subject"].groupby("contrast", sort=False):
        tested = rows[rows["p"].notna()]
        if tested.empty:
            notes.append(f"{contrast}. {rows.loc[rows['n_subjects'].idxmax(), 'note']}")
        for note, count in tested["note"].value_counts().items():
            notes.append(f"{contrast}, in {count} of {counted(len(tested), 'test')}. {note}")
    return notes
