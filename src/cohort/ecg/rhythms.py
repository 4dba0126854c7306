"""Stretches of rhythm, and the episodes among them."""

import numpy as np
import pandas as pd

_KIND_BY_RHYTHM = {
    **{"AFIB": "af", "VT": "vt", "NOISE": "unreadable"},
    **dict.fromkeys(("VF", "VFIB", "VFL"), "vf"),
}


def rhythm_spans(changes: pd.DataFrame, duration_s: float) -> pd.DataFrame:
    """Turn `onset_s`, `rhythm` into spans with `end_s`, joining equal neighbours.

    `duration_s` is infinite for a record of unknown length.
    """
    ordered = changes[changes["onset_s"] < duration_s].sort_values("onset_s", kind="stable")
    ordered = ordered.drop_duplicates("onset_s", keep="last")
    spans = ordered[ordered["rhythm"].ne(ordered["rhythm"].shift())]
    ends_s = np.append(spans["onset_s"].to_numpy(), duration_s)[1:]
    return spans.assign(end_s=ends_s)[["rhythm", "onset_s", "end_s"]].reset_index(drop=True)


def episodes_of(rhythms: pd.DataFrame) -> pd.DataFrame:
    """Return `kind`, `onset_s`, `end_s` for the spans that are AF, VT, VF or noise."""
    kinds = rhythms.assign(rhythm=rhythms["rhythm"].map(_KIND_BY_RHYTHM).fillna("other"))
    spans = rhythm_spans(kinds, rhythms["end_s"].max() if len(rhythms) else 0.0)
    episodes = spans[spans["rhythm"] != "other"].rename(columns={"rhythm": "kind"})
    return episodes.astype({"kind": "str"}).reset_index(drop=True)


def overlapping(spans: pd.DataFrame, start_s: float, end_s: float) -> pd.DataFrame:
    return spans[(spans["onset_s"] < end_s) & (spans["end_s"] > start_s)]
