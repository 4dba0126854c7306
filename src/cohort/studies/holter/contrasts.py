"""What the study tests: the sheet's groups against each other, if it has any."""

from itertools import combinations

import pandas as pd

from cohort.config.base import InferenceSettings
from cohort.stats.design import Analysis, Contrast, Design, Sample
from cohort.studies.holter.features import COMPARED


def group_contrasts(records: pd.DataFrame) -> list[Contrast]:
    pairs = combinations(sorted(records["group"].dropna().unique()), 2)
    return [Contrast(f"{a} vs {b}", Sample({"group": a}), Sample({"group": b})) for a, b in pairs]


def design(features: pd.DataFrame, records: pd.DataFrame, settings: InferenceSettings) -> Design:
    return Design([Analysis(contrast, list(COMPARED)) for contrast in group_contrasts(records)])
