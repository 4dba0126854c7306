"""What the study tests: each feature between each pair of rhythms."""

import pandas as pd

from cohort.config.base import InferenceSettings
from cohort.stats.design import Analysis, Contrast, Design, Sample
from cohort.studies.vt_vf.features import PAIRS, TESTED

CONTRASTS = {
    (a, b): Contrast(f"{a} vs {b}", Sample({"window": a}), Sample({"window": b})) for a, b in PAIRS
}


def design(features: pd.DataFrame, records: pd.DataFrame, settings: InferenceSettings) -> Design:
    """The source names no feature in advance, so no test is primary and all are corrected."""
    return Design(
        [Analysis(contrast, list(TESTED)) for contrast in CONTRASTS.values()], with_auc=True
    )
