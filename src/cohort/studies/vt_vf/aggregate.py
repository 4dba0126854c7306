"""Features that compare a record's segments with each other."""

from cohort.config.base import SettingsModel
from cohort.studies.interface import Aggregate, Collected
from cohort.studies.vt_vf.features import NSR


def complete(collected: Collected, settings: SettingsModel) -> Aggregate:
    features = collected.features
    sinus_rms = features[features["window"] == NSR].groupby("record")["rms"].median()
    relative = features["rms"] / features["record"].map(sinus_rms).astype(float)
    return Aggregate(features.assign(rms_relative=relative), collected.records)
