"""The rows and columns of a features table that a predictor reads."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from cohort.arrays import Floats, Ints
from cohort.config.base import PredictionTask
from cohort.stats.covariates import covariate_columns


def as_text(column: pd.Series) -> pd.Series:
    """Classes are named as text, and a sheet's 0 and 1 have become numbers."""
    if pd.api.types.is_float_dtype(column):
        column = column.map("{:.15g}".format, na_action="ignore")
    return column.astype("str")


def conditions_of(task: PredictionTask, main_rows: Mapping[str, object]) -> dict[str, list[str]]:
    """The values that a task's rows have, by column, whatever their class."""
    return {column: [str(value)] for column, value in main_rows.items()} | task.where


def rows_meeting(features: pd.DataFrame, conditions: Mapping[str, Sequence[str]]) -> pd.DataFrame:
    for column, values in conditions.items():
        features = features[as_text(features[column]).isin(values)]
    return features


def values_of(rows: pd.DataFrame, columns: Sequence[str]) -> Floats:
    """NaN stands for whatever is not a finite number."""
    values = rows[list(columns)].to_numpy(float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def subject_numbers(rows: pd.DataFrame) -> Ints:
    return np.asarray(pd.factorize(rows["subject"], sort=True)[0])


def sites_of(rows: pd.DataFrame, site_column: str | None) -> dict[str, pd.Series]:
    """Say for each site which rows are of it. A single site counts as none."""
    (column,) = covariate_columns([site_column or "site"], rows)
    if column not in rows or rows[column].nunique() < 2:
        return {}
    sites = as_text(rows[column])
    return {site: sites == site for site in sorted(sites.dropna().unique())}
