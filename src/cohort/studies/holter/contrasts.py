"""What the study tests: the sheet's groups against each other, if it has any."""

import pandas as pd

from cohort.config.base import InferenceSettings
from cohort.stats.design import Analysis, Design
from cohort.studies.defaults import group_contrasts
from cohort.studies.holter.features import FEATURES


def design(features: pd.DataFrame, records: pd.DataFrame, settings: InferenceSettings) -> Design:
    return Design([Analysis(contrast, list(FEATURES)) for contrast in group_contrasts(records)])
