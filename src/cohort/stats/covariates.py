"""From the covariates' columns to the numbers that a model is adjusted for."""

from collections.abc import Sequence

import pandas as pd
from pandas.api.types import is_numeric_dtype

_MOST_CATEGORIES = 200


def covariate_columns(names: Sequence[str] | None, features: pd.DataFrame) -> list[str]:
    """A column of the sheet that shares its name with one of ours has the prefix `sheet_`."""
    return [f"sheet_{name}" if f"sheet_{name}" in features else name for name in names or ()]


def summarised(rows: pd.DataFrame, keys: Sequence[str], names: Sequence[str]) -> pd.DataFrame:
    """Return a row for each combination of `keys`: a number's median, and a text's first value.

    Texts that differ only in letter case are one category.
    """
    numbers = [name for name in names if is_numeric_dtype(rows[name])]
    texts = [name for name in names if name not in numbers]
    by = [rows[key] for key in keys]
    medians = rows[numbers].astype(float).groupby(by, dropna=False).median()
    firsts = rows[texts].groupby(by, dropna=False).first()
    return medians.assign(**{name: firsts[name].str.casefold() for name in texts})


def as_numbers(covariates: pd.DataFrame) -> pd.DataFrame | None:
    """Give each category but the first a column of 0 and 1, and drop what does not vary.

    Return None if a text is nearly a name for each row, so that nothing would be left to compare.
    """
    varying = covariates.loc[:, covariates.nunique() > 1]
    texts = [name for name in varying if not is_numeric_dtype(varying[name])]
    if any(varying[name].nunique() > min(len(varying) / 2, _MOST_CATEGORIES) for name in texts):
        return None
    return (pd.get_dummies(varying, drop_first=True) if texts else varying).astype(float)
