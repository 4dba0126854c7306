"""How well the delineators agree with each other, and with any marks that came with the records."""

from collections.abc import Iterator
from itertools import combinations

import pandas as pd

from cohort.io.results.tables import typed_table
from cohort.stats.agreement import agreement, intraclass_correlation
from cohort.studies.pwave_indices.features import AGREED_ON, REFERENCE

_ECG = ["subject", "record", "start_s", "end_s", "window"]
_NUMBERS = ("icc", "icc_low", "icc_high", "bias", "limit_low", "limit_high", "mean_absolute_error")
_COLUMNS = {
    **dict.fromkeys(("lead", "feature", "first", "second"), "str"),
    "n": "int64",
    **dict.fromkeys(_NUMBERS, "float64"),
}


def by_method(features: pd.DataFrame, reference: pd.DataFrame, lead: str) -> pd.DataFrame:
    """A row for each subject's first ECG, and a column for each feature and method."""
    both = pd.concat(
        table.loc[table["lead"] == lead, [*_ECG, "episode", "method", *AGREED_ON]]
        for table in (reference, features)
    )
    wide = both.pivot(index=[*_ECG, "episode"], columns="method", values=list(AGREED_ON))
    return wide[~wide.index.get_level_values("subject").duplicated()]


def method_pairs(features: pd.DataFrame, reference: pd.DataFrame) -> list[tuple[str, str]]:
    methods = [*([REFERENCE] if len(reference) else []), *features["method"].unique()]
    return list(combinations(methods, 2))


def agreement_table(features: pd.DataFrame, reference: pd.DataFrame) -> pd.DataFrame:
    return typed_table(_rows(features, reference), _COLUMNS)


def _rows(features: pd.DataFrame, reference: pd.DataFrame) -> Iterator[dict[str, object]]:
    pairs = method_pairs(features, reference)
    for lead in features["lead"].unique() if pairs else ():
        wide = by_method(features, reference, lead)
        for name in AGREED_ON:
            for first, second in pairs:
                if first not in wide[name] or second not in wide[name]:
                    continue
                x, y = wide[name][first], wide[name][second]
                yield {
                    **{"lead": lead, "feature": name, "first": first, "second": second},
                    **agreement(x, y)._asdict(),
                    **dict(zip(_NUMBERS[:3], intraclass_correlation(x, y), strict=True)),
                    "mean_absolute_error": (y - x).abs().mean(),
                }
