"""What the study tests: the sheet's groups against each other, if it has any."""

import pandas as pd

from cohort.config.base import InferenceSettings, ModelSettings
from cohort.stats.design import Analysis, Design, ModelDesign, Modelled
from cohort.studies.defaults import group_contrasts
from cohort.studies.holter.features import FEATURES


def design(features: pd.DataFrame, records: pd.DataFrame, settings: InferenceSettings) -> Design:
    return Design([Analysis(contrast, list(FEATURES)) for contrast in group_contrasts(records)])


def models(features: pd.DataFrame, records: pd.DataFrame, settings: ModelSettings) -> ModelDesign:
    return ModelDesign([Modelled(list(FEATURES))], group_contrasts(records))
