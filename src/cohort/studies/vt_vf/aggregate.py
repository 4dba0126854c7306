"""What takes more than one segment."""

import pandas as pd

from cohort.config.base import SettingsModel
from cohort.studies.interface import Aggregate
from cohort.studies.vt_vf.features import NSR


def complete(
    features: pd.DataFrame, records: pd.DataFrame, exclusions: pd.DataFrame, settings: SettingsModel
) -> Aggregate:
    sinus_rms = features[features["window"] == NSR].groupby("record")["rms"].median()
    relative = features["rms"] / features["record"].map(sinus_rms).astype(float)
    return Aggregate(features.assign(rms_relative=relative), records)
