"""Stretches of rhythm, and the episodes among them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cohort.arrays import Flags, Floats, Ints

UNLABELLED = "UNLABELLED"
"""The rhythm after an episode whose end is marked, but not what follows."""
OTHER = "OTHER"
"""The rhythm between the episodes of a list that names only arrhythmias: none of those."""
KIND_BY_RHYTHM = {
    **{"AFIB": "af", "AF": "af", "VT": "vt", "NOISE": "unreadable"},
    **dict.fromkeys(("VF", "VFIB", "VFL"), "vf"),
    **dict.fromkeys(("AFL", "AFLT"), "afl"),
    **dict.fromkeys(("SVTA", "SVT", "PSVT", "AT", "PAT", "AVNRT", "AVRT"), "svt"),
}
RHYTHM_BY_KIND = {
    "af": "AFIB",
    "afl": "AFL",
    "svt": "SVTA",
    "vt": "VT",
    "vf": "VF",
    "unreadable": "NOISE",
}
KIND_NAMES = {
    "af": "AF",
    "afl": "Flutter",
    "svt": "SVT",
    "vt": "VT",
    "vf": "VF",
    "unreadable": "Unreadable",
}
ARRHYTHMIAS = ("af", "afl", "svt", "vt", "vf")
SUSTAINED_S = 30.0
"""An episode is sustained, by clinical custom, if it lasts this long."""
RUN_BEATS, FAST_RR_S = 3, 0.6
"""A run has at least this many beats, and is a tachycardia if its mean interval is shorter."""
_MIN_REMNANT_S = 3.0
_MIN_LABELLED_SHARE = 0.95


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
    """Return `kind`, `onset_s`, `end_s` for the spans that are an arrhythmia or noise."""
    kinds = rhythms.assign(rhythm=rhythms["rhythm"].map(KIND_BY_RHYTHM).fillna("other"))
    spans = rhythm_spans(kinds, rhythms["end_s"].max() if len(rhythms) else 0.0)
    episodes = spans[spans["rhythm"] != "other"].rename(columns={"rhythm": "kind"})
    return episodes.astype({"kind": "str"}).reset_index(drop=True)


def overlapping(spans: pd.DataFrame, start_s: float, end_s: float) -> pd.DataFrame:
    return spans[(spans["onset_s"] < end_s) & (spans["end_s"] > start_s)]


def runs(flags: Flags) -> Ints:
    """Return where each run of True starts and stops, shape (n_runs, 2)."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def count_runs(flags: Flags) -> int:
    """Count the runs of at least `RUN_BEATS` flagged beats, at any rate."""
    return int(np.sum(np.diff(runs(flags)) >= RUN_BEATS))


def fast_and_slow_runs_s(beats_s: Floats, flags: Flags) -> tuple[Floats, Floats]:
    """Return the first and last beat of each run of flagged beats: the tachycardias, and the rest."""
    found = runs(flags)
    first, stop = found[found[:, 1] - found[:, 0] >= RUN_BEATS].T
    runs_s = np.column_stack([beats_s[first], beats_s[stop - 1]])
    is_fast = (runs_s[:, 1] - runs_s[:, 0]) / (stop - 1 - first) < FAST_RR_S
    return runs_s[is_fast], runs_s[~is_fast]


def inside(times_s: Floats, spans_s: Floats) -> Flags:
    """Flag the times within any of `spans_s`, shape (n_spans, 2), ends included."""
    n_started = np.searchsorted(np.sort(spans_s[:, 0]), times_s, "right")
    return n_started > np.searchsorted(np.sort(spans_s[:, 1]), times_s, "left")


def spans_of(table: pd.DataFrame, *names: str) -> Floats:
    """Return `onset_s` and `end_s` of the episodes, or the rhythms, with these names."""
    if table.empty:  # the usual case, for which pandas would still take a millisecond
        return np.empty((0, 2))
    chosen = table["kind" if "kind" in table else "rhythm"].isin(names)
    return table.loc[chosen, ["onset_s", "end_s"]].to_numpy(float)


def merged_spans(spans_s: Floats) -> Floats:
    """Join spans that touch or overlap."""
    starts_s, ends_s = np.sort(spans_s, axis=0).T
    is_first = starts_s > np.append(-np.inf, ends_s)[:-1]
    return np.column_stack([starts_s[is_first], ends_s[np.roll(is_first, -1)]])


def without_spans(spans_s: Floats, holes_s: Floats, min_length_s: float = 0.0) -> Floats:
    """Cut `holes_s` out, and keep the pieces longer than `min_length_s`."""
    gaps_s = np.concatenate([[-np.inf], merged_spans(holes_s).ravel(), [np.inf]]).reshape(-1, 2)
    pieces = [clipped_spans(gaps_s, *span) for span in spans_s]
    pieces_s = np.concatenate([np.empty((0, 2)), *pieces])
    return pieces_s[pieces_s[:, 1] - pieces_s[:, 0] > min_length_s]


def clipped_spans(spans_s: Floats, start_s: float, end_s: float) -> Floats:
    return np.clip(spans_s[(spans_s[:, 1] > start_s) & (spans_s[:, 0] < end_s)], start_s, end_s)


def total_s(spans_s: Floats) -> float:
    return float(np.sum(spans_s[:, 1] - spans_s[:, 0]))


def episode_table(spans_by_kind: Mapping[str, Floats], duration_s: float) -> pd.DataFrame:
    spans_s = np.clip(np.concatenate(list(spans_by_kind.values())), 0, duration_s)
    kinds = pd.array([kind for kind, own in spans_by_kind.items() for _ in own], dtype="str")
    table = pd.DataFrame({"kind": kinds, "onset_s": spans_s[:, 0], "end_s": spans_s[:, 1]})
    return table.sort_values(["onset_s", "kind"], ignore_index=True)


def labelled_spans_s(rhythms: pd.DataFrame) -> Floats:
    return merged_spans(spans_of(rhythms, *set(rhythms["rhythm"]) - {UNLABELLED}))


def covers_the_beats(rhythms: pd.DataFrame, beats_s: Floats) -> bool:
    """Whether nearly every beat has a labelled rhythm. The first label often follows the first beat."""
    return bool(inside(beats_s, labelled_spans_s(rhythms)).mean() >= _MIN_LABELLED_SHARE)


def stated_kinds(rhythms: pd.DataFrame) -> set[str]:
    """Return the kinds of episode that a record's rhythm labels can be taken to list in full."""
    kinds = {"af", *episodes_of(rhythms)["kind"]} - {"unreadable"}
    return kinds | {"vt", "vf"} if kinds & {"vt", "vf"} else kinds


def standing_episodes(
    rhythms: pd.DataFrame, detected: pd.DataFrame, duration_s: float
) -> pd.DataFrame:
    """Labels stand wherever they reach: always for AF, and for the other kinds that they name.

    Labels that never name flutter say nothing about it, and likewise for SVT, and for VT and VF
    together. Such flutter and SVT still give way where another arrhythmia is labelled.
    """
    supplied, labelled_s = episodes_of(rhythms), labelled_spans_s(rhythms)
    overruled, spans_s = stated_kinds(rhythms), {}
    for kind in RHYTHM_BY_KIND:
        found_s = spans_of(detected, kind)
        if kind in overruled:
            found_s = _remnants_s(found_s, labelled_s)
        elif kind in ("afl", "svt"):
            found_s = _remnants_s(found_s, spans_of(supplied, *ARRHYTHMIAS))
        spans_s[kind] = merged_spans(np.concatenate([spans_of(supplied, kind), found_s]))
    return episode_table(spans_s, duration_s)


def _remnants_s(found_s: Floats, holes_s: Floats) -> Floats:
    """Cut `holes_s` out. A short stub is dropped, but not a short run that was left whole."""
    pieces_s = without_spans(found_s, holes_s)
    is_whole = np.isin(pieces_s[:, 0], found_s[:, 0]) & np.isin(pieces_s[:, 1], found_s[:, 1])
    return pieces_s[is_whole | (pieces_s[:, 1] - pieces_s[:, 0] > _MIN_REMNANT_S)]
