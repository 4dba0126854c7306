"""A finished study's tables, as its figures and text are given them."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace

import pandas as pd

from cohort.config.rows import Window
from cohort.studies.interface import Annotations, Details

MAIN_TABLES = ("records", "windows", "features", "exclusions", "tests", "models")
COVARIATES_KEY = "covariates"
"""In the `attrs` of the records table: which of its columns came from the sheet."""


@dataclass(frozen=True)
class Results:
    records: pd.DataFrame
    windows: pd.DataFrame
    features: pd.DataFrame
    exclusions: pd.DataFrame
    tests: pd.DataFrame
    details: dict[str, pd.DataFrame]
    """The further tables that the kind's `Settings.tables` names."""
    prediction: dict[str, pd.DataFrame]
    """Empty unless that stage is on."""
    models: pd.DataFrame = field(default_factory=pd.DataFrame)
    survival: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Empty unless the study has an events sheet."""

    @property
    def simulated(self) -> bool:
        return bool(self.records["simulated"].any())

    def without_tests_of(self, features: Collection[str]) -> "Results":
        return replace(self, tests=self.tests[~self.tests["feature"].isin(list(features))])


@dataclass(frozen=True)
class Examples:
    """Access to what lies behind the tables, for figures that show one case."""

    details: Callable[[Window], Details]
    annotations: Callable[[str], Annotations]
    envelope: Callable[[str], Details]
