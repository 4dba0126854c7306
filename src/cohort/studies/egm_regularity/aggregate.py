"""Tables that need the whole cohort: association, agreement, and the tests over the sweep."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from cohort.io.results.tables import typed_table
from cohort.report.cohort_tables import NO_GROUP
from cohort.stats.agreement import Agreement, Association, agreement, association
from cohort.stats.rank_sum_p import rank_sum_p
from cohort.stats.samples import shortage_of
from cohort.studies.defaults import complete
from cohort.studies.egm_regularity.features import MRI, OI, SELECTORS, TESTED

__all__ = ["complete", "derive"]

POOLED = "pooled"
PAIRS = list(combinations(TESTED, 2))
AGREEMENTS = [
    *(((name, "mri"), (name, "oi")) for name in TESTED),
    *(((MRI, s), (OI, s)) for s in SELECTORS),
]
"""Each is two (feature, selector)."""


def units(table: pd.DataFrame, level: str, keys: list[str]) -> pd.DataFrame:
    """Return a row for each subject, or for the replica each recording, and each of `keys`."""
    recording = ["record", "start_s", "end_s"] if level == "replica" else []
    rows = table[table["selector"].isin(list(SELECTORS))].fillna({"group": NO_GROUP})
    return rows.groupby(["group", "subject", *recording, *keys])[list(TESTED)].median()


def derive(features: pd.DataFrame, details: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    correlations, agreements = [], []
    for level in ("subject", "replica"):
        values = units(features, level, ["selector"])
        is_replica = level == "replica"
        found = _correlations(values, ["selector"], assume_normal=is_replica)
        correlations += [{"level": level, **row} for row in found]
        wide = values.unstack("selector")
        for x, y in AGREEMENTS if len(wide) else ():
            names = dict(zip(("x", "x_selector", "y", "y_selector"), (*x, *y), strict=True))
            agreed = agreement(wide[x], wide[y], assume_normal=is_replica)
            agreements.append({"level": level, **names, **agreed._asdict()})
    keys = ["selector", "th", "th_cv"]
    swept = units(details["sweep"], "subject", keys)

    def columns(texts: str, *numbers: str) -> dict[str, str]:
        return dict.fromkeys(texts.split(), "str") | dict.fromkeys(numbers, "float64")

    return {
        "correlations": typed_table(
            correlations, columns("level selector population x y", *Association._fields)
        ),
        "agreement": typed_table(
            agreements, columns("level x x_selector y y_selector", *Agreement._fields)
        ),
        "sweep_correlations": typed_table(
            _correlations(swept, keys),
            columns("selector population x y", "th", "th_cv", *Association._fields),
        ),
        "sweep_tests": typed_table(
            _group_tests(swept, keys),
            columns("selector contrast feature", "th", "th_cv", "first", "second", "p"),
        ),
    }


def _correlations(
    values: pd.DataFrame, keys: list[str], *, assume_normal: bool = False
) -> Iterator[dict[str, object]]:
    for setting, own in values.groupby(keys):
        named = dict(zip(keys, setting, strict=True))
        groups = dict(list(own.groupby("group")))
        for population, rows in {**(groups if len(groups) > 1 else {}), POOLED: own}.items():
            for x, y in PAIRS:
                found = association(rows[x], rows[y], assume_normal=assume_normal)
                yield {**named, "population": population, "x": x, "y": y, **found._asdict()}


def _group_tests(values: pd.DataFrame, keys: list[str]) -> Iterator[dict[str, object]]:
    for setting, own in values.groupby(keys):
        named = dict(zip(keys, setting, strict=True))
        groups = own.drop(NO_GROUP, errors="ignore").groupby("group")
        for (a, rows_a), (b, rows_b) in combinations(groups, 2):
            for name in TESTED:
                first, second = (
                    r[name].dropna().droplevel(["group", *keys]) for r in (rows_a, rows_b)
                )
                # The sweep only shows how far a result depends on the settings; the plain test will do.
                p = np.nan
                if (
                    not shortage_of([first, second])
                    and first.index.intersection(second.index).empty
                ):
                    p, _ = rank_sum_p(first.to_numpy(), second.to_numpy())
                medians = {"first": first.median(), "second": second.median()}
                yield {**named, "contrast": f"{a} vs {b}", "feature": name, **medians, "p": p}
