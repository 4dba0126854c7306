"""The episodes that a record's reference labels hold, and the time that is left out for each kind."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from cohort.arrays import Floats
from cohort.ecg.rhythm import spans

_BEYOND_BEATS_S = 2.0
_PACED_RHYTHMS = ("P", "PM")
_VENTRICULAR_PATTERNS = ("B", "T", "IVR")  # bigeminy, trigeminy, idioventricular rhythm
_MAX_INTERRUPTION_S = 30.0
_NO_SPANS = np.empty((0, 2))


class Truth(NamedTuple):
    span_s: tuple[float, float]
    """What the labels cover; they may stop hours before the record does."""
    episodes_s: dict[str, Floats]
    """By kind. A kind that cannot be judged in this record is absent."""
    ignored_s: dict[str, Floats]
    """By kind, the time in which a detection is neither true nor false."""
    stated: frozenset[str]
    """The kinds of which these labels, taken alone, would have shown any episode."""
    interruptions_s: Floats
    """Short labels of noise or a ventricular rhythm, under which an atrial rhythm goes on."""


def truth_from_labels(
    beats: pd.DataFrame,
    rhythms: pd.DataFrame,
    span_s: tuple[float, float],
    *,
    bracketed_s: Floats = _NO_SPANS,
    unreadable_s: Floats = _NO_SPANS,
) -> Truth | None:
    """Return None if the labels cover nothing of `span_s`.

    Parameters
    ----------
    beats, rhythms
        `time_s` and `label`; `rhythm`, `onset_s` and `end_s`. Either may have no rows.
    bracketed_s
        The spans from `[` to `]`, which are VF whatever the rhythm labels say.
    unreadable_s
        The spans in which no signal could be read, which are left out for VF.
    """
    if beats.empty and rhythms.empty:
        return None
    labelled = spans.episodes_of(rhythms)
    episodes_s = {kind: spans.spans_of(labelled, kind) for kind in spans.ARRHYTHMIAS}
    episodes_s["vf"] = vf_s = _joined(episodes_s["vf"], bracketed_s)
    start_s, end_s = _covered_s(beats, vf_s, span_s)
    if end_s <= start_s:
        return None

    noise_s = spans.spans_of(labelled, "unreadable")
    breaks_s = _joined(episodes_s["vt"], noise_s, spans.spans_of(rhythms, *_VENTRICULAR_PATTERNS))
    ignored_s = {
        "af": episodes_s["afl"],
        "afl": _NO_SPANS,
        "svt": vf_s,
        "vt": vf_s,
        "vf": _joined(spans.without_spans(episodes_s["vt"], vf_s), unreadable_s),
    }
    stated = _stated_kinds(beats, rhythms, episodes_s)
    if beats["label"].isin(["V", "F"]).any():
        episodes_s["vt"], slow_s = fast_and_slow_runs_s(beats, "VF")
        ignored_s["vt"] = _joined(vf_s, slow_s)
    # Some databases label aberrant beats S within AF, where they are no run of their own.
    atrial_s = _joined(episodes_s["af"], episodes_s["afl"])
    fast_s, slow_s = fast_and_slow_runs_s(beats, "S")
    episodes_s["svt"] = _joined(episodes_s["svt"], spans.without_spans(fast_s, atrial_s))
    ignored_s["svt"] = _joined(vf_s, slow_s)

    unknown_s = noise_s
    if beats.empty:
        whole_s, labelled_s = np.array([[start_s, end_s]]), spans.labelled_spans_s(rhythms)
        unknown_s = _joined(noise_s, spans.without_spans(whole_s, labelled_s, min_length_s=2))
    paced_s = spans.clipped_spans(spans.spans_of(rhythms, *_PACED_RHYTHMS), start_s, end_s)
    if spans.total_s(paced_s) > (end_s - start_s) / 2:
        # A label of pacing does not say what the atria do.
        del episodes_s["af"], episodes_s["afl"]
    return Truth(
        (start_s, end_s),
        {kind: spans.clipped_spans(own_s, start_s, end_s) for kind, own_s in episodes_s.items()},
        {kind: _joined(ignored_s[kind], unknown_s) for kind in episodes_s},
        frozenset(stated & set(episodes_s)),
        breaks_s[breaks_s[:, 1] - breaks_s[:, 0] < _MAX_INTERRUPTION_S],
    )


def fast_and_slow_runs_s(beats: pd.DataFrame, labels: str) -> tuple[Floats, Floats]:
    """Return the first and last beat of each run of beats that have one of the letters `labels`."""
    times_s = beats["time_s"].to_numpy(float)
    return spans.fast_and_slow_runs_s(times_s, beats["label"].isin([*labels]).to_numpy())


def kinds_named(truths: Iterable[Truth | None]) -> set[str]:
    """Return the kinds of which any record has an episode.

    Where records were labelled alike, one that has no label of such a kind is free of it.
    """
    known = [truth for truth in truths if truth is not None]
    return {kind for truth in known for kind, own_s in truth.episodes_s.items() if len(own_s)}


def _stated_kinds(
    beats: pd.DataFrame, rhythms: pd.DataFrame, labelled_s: dict[str, Floats]
) -> set[str]:
    named = {kind for kind, own_s in labelled_s.items() if len(own_s)}
    stated = named | {"vf"}
    if set(rhythms["rhythm"]) - {"VF", spans.UNLABELLED}:  # brackets alone give those two
        stated |= {"af", "afl"}
    if (beats["label"] == "S").any():
        stated.add("svt")
    # Labels made for AF or VF alone call every beat N, and so say nothing about VT.
    if beats["label"].isin(["V", "F"]).any() or (len(beats) and not named & {"af", "vf"}):
        stated.add("vt")
    return stated


def _covered_s(
    beats: pd.DataFrame, vf_s: Floats, span_s: tuple[float, float]
) -> tuple[float, float]:
    """Marked beats show how far the labels reach, and so does VF, which has no beats."""
    if beats.empty:
        return span_s
    first_s = vf_s.min(initial=beats["time_s"].iloc[0] - _BEYOND_BEATS_S)
    last_s = vf_s.max(initial=beats["time_s"].iloc[-1] + _BEYOND_BEATS_S)
    return max(span_s[0], float(first_s)), min(span_s[1], float(last_s))


def _joined(*spans_s: Floats) -> Floats:
    return spans.merged_spans(np.concatenate(spans_s))
