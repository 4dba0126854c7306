"""What takes the whole cohort: association, agreement, and the tests over the sweep."""

from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from cohort.io.results.tables import typed_table
from cohort.report.cohort_tables import NO_GROUP
from cohort.stats.agreement import Agreement, Association, agreement, association
from cohort.stats.rank_tests import rank_sum_p
from cohort.stats.samples import shortage_of
from cohort.studies.egm_regularity.features import MRI, OI, SELECTORS, TESTED
from cohort.studies.whole_record import complete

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
    index = [
        "group",
        "subject",
        *(["record", "start_s", "end_s"] if level == "replica" else []),
        *keys,
    ]
    rows = table[table["selector"].isin(list(SELECTORS))].fillna({"group": NO_GROUP})
    return rows.groupby(index)[list(TESTED)].median()


def derive(features: pd.DataFrame, details: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    correlations, agreements = [], []
    for level in ("subject", "replica"):
        values = units(features, level, ["selector"])
        correlations += [{"level": level, **row} for row in _correlations(values, ["selector"])]
        wide = values.unstack("selector")
        for x, y in AGREEMENTS if len(wide) else ():
            names = dict(zip(("x", "x_selector", "y", "y_selector"), (*x, *y), strict=True))
            agreements.append({"level": level, **names, **agreement(wide[x], wide[y])._asdict()})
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


def _correlations(values: pd.DataFrame, keys: list[str]) -> Iterator[dict[str, object]]:
    for setting, own in values.groupby(keys):
        groups = dict(list(own.groupby("group")))
        for population, rows in {**(groups if len(groups) > 1 else {}), POOLED: own}.items():
            for x, y in PAIRS:
                found = association(rows[x].to_numpy(), rows[y].to_numpy())._asdict()
                yield {
                    **dict(zip(keys, setting, strict=True)),
                    "population": population,
                    "x": x,
                    "y": y,
                    **found,
                }


def _group_tests(values: pd.DataFrame, keys: list[str]) -> Iterator[dict[str, object]]:
    for setting, own in values.groupby(keys):
        for (a, first), (b, second) in combinations(
            own.drop(NO_GROUP, errors="ignore").groupby("group"), 2
        ):
            for name in TESTED:
                sides = [
                    rows[name].dropna().droplevel(["group", *keys]) for rows in (first, second)
                ]
                # The sweep only shows how far a result depends on the settings; the plain test will do.
                testable = (
                    not shortage_of(sides) and sides[0].index.intersection(sides[1].index).empty
                )
                yield {
                    **dict(zip(keys, setting, strict=True)),
                    **{
                        "contrast": f"{a} vs {b}",
                        "feature": name,
                        "first": sides[0].median(),
                        "second": sides[1].median(),
                    },
                    "p": rank_sum_p(*(side.to_numpy() for side in sides))[0]
                    if testable
                    else np.nan,
                }
