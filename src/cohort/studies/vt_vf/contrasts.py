"""What the study tests: each feature between each pair of rhythms."""

import pandas as pd

from cohort.config.base import InferenceSettings, ModelSettings
from cohort.stats.design import Analysis, Contrast, Design, ModelDesign, Modelled, Repeated, Sample
from cohort.studies.defaults import group_contrasts
from cohort.studies.vt_vf.features import PAIRS, RHYTHMS, TESTED

CONTRASTS = {
    (a, b): Contrast(f"{a} vs {b}", Sample({"window": a}), Sample({"window": b})) for a, b in PAIRS
}


def design(features: pd.DataFrame, records: pd.DataFrame, settings: InferenceSettings) -> Design:
    """The source names no feature in advance, so no test is primary and all are corrected."""
    return Design(
        [Analysis(contrast, list(TESTED)) for contrast in CONTRASTS.values()], with_auc=True
    )


def models(features: pd.DataFrame, records: pd.DataFrame, settings: ModelSettings) -> ModelDesign:
    """The same people are in several rhythms, which makes the model a mixed one."""
    rhythms = Repeated("window", "rhythm", [(second, first) for first, second in PAIRS])
    groups = [contrast for rhythm in RHYTHMS for contrast in group_contrasts(records, rhythm)]
    return ModelDesign([Modelled(list(TESTED))], groups, rhythms)
