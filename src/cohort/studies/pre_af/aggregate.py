"""Puts each record in an arm, and compares the bases of an episode's windows with each other."""

import numpy as np
import pandas as pd

from cohort.errors import Unmeasurable
from cohort.studies.groups import controls_by_name
from cohort.studies.interface import Aggregate, Collected, Exclusion, window_of
from cohort.studies.pre_af.features import AF, CONTROL
from cohort.studies.pre_af.settings import ArmSettings
from cohort.studies.pre_af.windows import ANCHOR, ONSET

_MISMATCHES = {
    (AF, ANCHOR): Unmeasurable(
        "No AF onset", "the record is in an AF group, but has no AF episode; see own_controls"
    ),
    (CONTROL, ONSET): Unmeasurable(
        "AF in a control", "the record is in a control group, but has an AF episode"
    ),
}


def complete(collected: Collected, settings: ArmSettings) -> Aggregate:
    features, records, exclusions = collected.features, collected.records, collected.exclusions
    candidates = pd.concat([features[["record", "origin"]], exclusions[["record", "origin"]]])
    records = records.assign(arm=_arms(records, candidates, settings))
    records["group"] = records["group"].fillna(records["arm"])
    by_record = records.set_index("record")
    features = features.assign(group=features["record"].map(by_record["group"]).astype("str"))
    features.insert(3, "arm", features["record"].map(by_record["arm"]).astype("str"))

    if settings.own_controls:
        features.loc[features["origin"] == ANCHOR, "arm"] = CONTROL

    excluded = []
    for (arm, origin), why in _MISMATCHES.items():
        wrong = (features["arm"] == arm) & (features["origin"] == origin)
        windows = sorted({window_of(row) for row in features[wrong].itertuples()})
        excluded += [Exclusion.of(window, why) for window in windows]
        features = features[~wrong].reset_index(drop=True)
    features["basis_angle_deg"] = _basis_angles_deg(features, settings.window_order[0])
    return Aggregate(features.drop(columns="weights_c1"), records, excluded)


def _arms(records: pd.DataFrame, candidates: pd.DataFrame, settings: ArmSettings) -> pd.Series:
    automatic = candidates["origin"].isin([ONSET, ANCHOR]).any()
    with_onset = records["record"].isin(candidates.loc[candidates["origin"] == ONSET, "record"])
    groups = set(records["group"].dropna())
    controls = (
        controls_by_name(groups) if settings.control_group is None else set(settings.control_group)
    )
    if controls is None:
        controls = groups - set(records.loc[with_onset, "group"])
    is_control = records["group"].isin(controls)
    if automatic:
        never_af = ~records["subject"].isin(records.loc[with_onset, "subject"])
        is_control |= records["group"].isna() & never_af
    return pd.Series(np.where(is_control, CONTROL, AF), index=records.index, dtype="str")


def _basis_angles_deg(features: pd.DataFrame, earliest: str) -> pd.Series:
    """Angle between the first component's weights here and in the episode's earliest window."""
    keys = ["subject", "arm", "episode", "method", "lead_set"]
    references = features[features["window"] == earliest].drop_duplicates(keys)
    paired = features[keys].merge(references[[*keys, "weights_c1"]], on=keys, how="left")
    cosines = [
        abs(np.dot(own, reference)) if np.ndim(reference) else np.nan
        for own, reference in zip(features["weights_c1"], paired["weights_c1"], strict=True)
    ]
    return pd.Series(np.degrees(np.arccos(np.clip(cosines, 0, 1))), dtype=float)
