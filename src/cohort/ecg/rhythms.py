"""Stretches of rhythm, and the episodes among them."""

import numpy as np
import pandas as pd

from cohort.arrays import Flags, Floats, Ints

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


def runs(flags: Flags) -> Ints:
    """Return where each run of True starts and stops, shape (n_runs, 2)."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def flagged_spans(seconds: Flags, kind: str, duration_s: float) -> pd.DataFrame:
    """Turn a flag per second into episodes."""
    onsets_s, ends_s = np.minimum(runs(seconds), duration_s).astype(float).T
    kinds = pd.array([kind] * len(onsets_s), dtype="str")
    return pd.DataFrame({"kind": kinds, "onset_s": onsets_s, "end_s": ends_s})


def inside(times_s: Floats, spans_s: Floats) -> Flags:
    """Flag the times within any of `spans_s`, shape (n_spans, 2), ends included."""
    n_started = np.searchsorted(np.sort(spans_s[:, 0]), times_s, "right")
    return np.asarray(n_started > np.searchsorted(np.sort(spans_s[:, 1]), times_s, "left"))
