"""Puts each record in an arm, compares an episode's windows, and sets the steps apart."""

import numpy as np
import pandas as pd

from cohort.errors import Unmeasurable
from cohort.studies.groups import controls_by_name
from cohort.studies.interface import (
    STEP,
    WINDOW_COLUMNS,
    Aggregate,
    Collected,
    Exclusion,
    window_of,
)
from cohort.studies.pre_af.episodes import compared
from cohort.studies.pre_af.features import AF, BY_LABEL, CONTROL, PASSED_ON, SLOPES
from cohort.studies.pre_af.settings import ArmSettings
from cohort.studies.pre_af.trajectories import slopes, trajectories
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

    # Where nobody classified the beats, the only counts that are known are the zeros.
    by_label = features.loc[features["origin"] != STEP, list(BY_LABEL)]
    if by_label.isna().any(axis=None) and not by_label.any(axis=None):
        features[list(BY_LABEL)] = np.nan

    origins = _origins(features, exclusions)
    if settings.own_controls:
        features.loc[origins == ANCHOR, "arm"] = CONTROL

    refusals: dict[int, Unmeasurable] = {}
    for (arm, origin), why in _MISMATCHES.items():
        refusals |= dict.fromkeys(
            features.index[(features["arm"] == arm) & (origins == origin)], why
        )
    kept, unlike = compared(features.drop(list(refusals)), settings)
    refused = features.loc[sorted(refusals := refusals | unlike)].drop_duplicates(
        list(WINDOW_COLUMNS)
    )
    excluded = [Exclusion.of(window_of(row), refusals[row.Index]) for row in refused.itertuples()]
    refused = refused.assign(reason=pd.array([own.reason for own in excluded], dtype="str"))
    kept = kept.drop(index=list(unlike), columns=list(PASSED_ON))
    over_time = trajectories(kept, pd.concat([exclusions, refused]), settings.window_order)
    details = {"trajectories": over_time, SLOPES: slopes(over_time)}
    return Aggregate(
        kept[kept["origin"] != STEP].reset_index(drop=True), records, excluded, details
    )


def _origins(features: pd.DataFrame, exclusions: pd.DataFrame) -> pd.Series:
    """What placed each row's episode. A step does not say so itself."""
    keys = ["record", "episode"]
    placed = pd.concat([table[[*keys, "origin"]] for table in (features, exclusions)])
    placed = placed[placed["origin"] != STEP].drop_duplicates(keys)
    return features[keys].merge(placed, on=keys, how="left")["origin"]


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
