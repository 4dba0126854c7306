"""A record's features need nothing from other records."""

import pandas as pd

from cohort.config.base import SettingsModel
from cohort.studies.interface import Aggregate


def complete(
    features: pd.DataFrame, records: pd.DataFrame, exclusions: pd.DataFrame, settings: SettingsModel
) -> Aggregate:
    return Aggregate(features, records)
