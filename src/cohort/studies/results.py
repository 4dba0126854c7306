"""A finished study's tables, as its figures and text are given them."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from cohort.config.rows import Window
from cohort.studies.interface import Annotations, Details


@dataclass(frozen=True)
class Results:
    records: pd.DataFrame
    windows: pd.DataFrame
    features: pd.DataFrame
    exclusions: pd.DataFrame
    tests: pd.DataFrame

    @property
    def simulated(self) -> bool:
        return bool(self.records["simulated"].any())


@dataclass(frozen=True)
class Examples:
    """Access to what lies behind the tables, for figures that show one case."""

    details: Callable[[Window], Details]
    annotations: Callable[[str], Annotations]
    envelope: Callable[[str], Details]
