"""From a table of features to its tests, by the very code that the workflow runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like, is_numeric_dtype

from cohort.config.base import InferenceSettings
from cohort.config.validation import from_keywords
from cohort.errors import InputError, suggest
from cohort.stats.contrasts import run_contrasts
from cohort.stats.design import Analysis, Design
from cohort.studies.defaults import group_contrasts


def compare_groups(
    table: pd.DataFrame,
    feature: str | Sequence[str],
    group: str = "group",
    subject: str = "subject",
    **settings: Any,
) -> pd.DataFrame:
    """Compare each pair of groups by rank tests, and return the rows of a `tests` table.

    The rows whose `level` is `subject` are the result: there, each person counts once, by the
    median of their rows. Estimates and intervals are in the feature's own unit.

    Parameters
    ----------
    table
        A row for each observation. Rows without a group or without a value are left out.
    feature
        A column of numbers, or several, whose p-values are then corrected together.
    group, subject
        The columns that name each row's group and person. A person may be in several groups.
    **settings
        `alpha`, `bootstrap_samples` and `seed`, as for a study.

    Examples
    --------
    >>> features = cohort.read_table("results/egm_regularity/features.parquet")
    >>> tests = cohort.compare_groups(features.query("selector == 'mri'"), "organization_index")
    >>> tests.query("level == 'subject'")["contrast"].item()
    'paroxysmal vs persistent'
    """
    checked = from_keywords(InferenceSettings, settings)
    names: list[Any] = list(dict.fromkeys(feature if is_list_like(feature) else [feature]))
    for name in (*names, group, subject):
        if name not in table:
            hint = suggest(str(name), map(str, table))
            raise InputError(f"The table has no column '{name}'. {hint}")
    for name in names:
        if not is_numeric_dtype(table[name]) or np.isinf(table[name]).any():
            raise InputError(f"The column '{name}' must hold finite numbers, or nulls.")
        if name in ("subject", "group", "episode"):
            raise InputError(f"A feature cannot be called '{name}'. Rename that column.")
    rows = table[table[group].notna() & (table[group].astype("str").str.strip() != "")]
    if rows[subject].isna().any() or (rows[subject].astype("str").str.strip() == "").any():
        raise InputError(f"Some rows have no '{subject}', so nobody knows whose they are.")
    groups, subjects = (rows[name].astype("str").str.strip() for name in (group, subject))
    values = rows[names].astype(float).rename(columns=str)
    names, values = list(values), values.assign(group=groups, subject=subjects, episode="")
    if not (contrasts := group_contrasts(values)):
        raise InputError(f"The column '{group}' must name at least two groups.")
    design = Design([Analysis(contrast, names) for contrast in contrasts])
    return run_contrasts(
        values,
        design,
        alpha=checked.alpha,
        n_resamples=checked.bootstrap_samples,
        seed=checked.seed,
    )
