"""What the study tests: three indices between the groups, under each selector."""

import pandas as pd

from cohort.config.base import InferenceSettings, ModelSettings
from cohort.stats.design import Analysis, Design, ModelDesign, Modelled, Primary
from cohort.stats.rank_tests import MIN_GROUP
from cohort.studies.defaults import between_labels, group_contrasts
from cohort.studies.egm_regularity.features import MRI, SELECTORS, TESTED


def design(features: pd.DataFrame, records: pd.DataFrame, settings: InferenceSettings) -> Design:
    """The source's question is about waveforms, so the MRI in its own best interval is primary."""
    contrasts = group_contrasts(records)
    analyses = [
        Analysis(c, list(TESTED), {"selector": selector})
        for c in contrasts
        for selector in SELECTORS
    ]
    primary = Primary(MRI, _primary_contrast(records), {"selector": "mri"})
    return Design(analyses, primary, correction="holm", with_auc=True, cluster_replica=True)


def _primary_contrast(records: pd.DataFrame) -> str:
    """That of the only two groups. A further group that is too small for any test does not count."""
    n_subjects = records.groupby("group")["subject"].transform("nunique")
    for rows in (records, records[n_subjects >= MIN_GROUP]):
        if len(contrasts := group_contrasts(rows)) == 1:
            return contrasts[0].name
    return ""


def models(features: pd.DataFrame, records: pd.DataFrame, settings: ModelSettings) -> ModelDesign:
    """Each index is taken in the interval of the primary test. Sites come from the sheet."""
    sites = sorted(features["site"].dropna().unique()) if "site" in features else []
    return ModelDesign(
        [Modelled(list(TESTED), {"selector": "mri"})],
        group_contrasts(records),
        between_labels(features, "site", sites),
        correction="holm",
    )
