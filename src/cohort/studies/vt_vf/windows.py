"""Segments of sinus rhythm, VT and VF: from rhythm labels, and from the signal where there are none."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from cohort.config.rows import Window
from cohort.ecg.rhythm.spans import OTHER, labelled_spans_s, merged_spans, spans_of, without_spans
from cohort.errors import Unmeasurable
from cohort.studies.interface import Annotations, Exclusion
from cohort.studies.vt_vf.features import NSR, VF, VT
from cohort.studies.vt_vf.settings import SegmentSettings

SUPPLIED, DETECTED = "supplied", "detected"
_LABELS = {NSR: ("N", "NSR"), VT: ("VT",), VF: ("VF", "VFIB")}
_GUARD_S, _STEP_S, _MAX_DETECTED_S = 5, 10, 1800
_SINUS_RR_S = (0.4, 2.0)
_MIN_NORMAL_SHARE = 0.75


def select(record: Annotations, settings: SegmentSettings) -> Iterator[Window | Exclusion]:
    labelled_s = labelled_spans_s(record.rhythms)
    # Between the episodes of a list of arrhythmias, sinus rhythm has still to be found.
    named_s = labelled_spans_s(record.rhythms[record.rhythms["rhythm"] != OTHER])
    detected_s = {NSR: without_spans(_sinus_spans_s(record), named_s, min_length_s=1)}
    for rhythm in (VT, VF):
        found_s = spans_of(record.detected, rhythm.lower())
        detected_s[rhythm] = without_spans(found_s, labelled_s, min_length_s=1)
    candidates = []
    for rhythm, labels in _LABELS.items():
        supplied_s = merged_spans(spans_of(record.rhythms, *labels))
        for origin, spans_s in ((SUPPLIED, supplied_s), (DETECTED, detected_s[rhythm])):
            for start_s, end_s in spans_s.tolist():
                candidates.append(Window(record.record, start_s, end_s, rhythm, origin=origin))
    if not candidates:
        yield Exclusion.of(
            record.record, Unmeasurable("No segment", "the record has no sinus rhythm, VT or VF")
        )
    for window in sorted(candidates):
        length_s = window.end_s - window.start_s
        needed_s = settings.min_sinus_s if window.window == NSR else settings.min_arrhythmia_s
        why = Unmeasurable("Too short", f"it lasts {length_s:.1f} s, and {needed_s:g} s are needed")
        yield window if length_s >= needed_s - 1e-9 else Exclusion.of(window, why)


def _sinus_spans_s(record: Annotations) -> np.ndarray:
    """Away from every episode, with beats that are mostly normal and at a sinus rate."""
    beats_s = record.beats["time_s"].to_numpy()
    if len(beats_s) < 2:
        return np.empty((0, 2))
    steps, rr_s = (beats_s[1:] // _STEP_S).astype(int), np.diff(beats_s)
    normal = (record.beats["label"] == "N").to_numpy()[1:]
    normal = normal & (rr_s > _SINUS_RR_S[0]) & (rr_s < _SINUS_RR_S[1])
    good = np.flatnonzero(
        np.bincount(steps, normal) >= np.maximum(_MIN_NORMAL_SHARE * np.bincount(steps), 3)
    )
    steps_s = np.minimum(_STEP_S * np.column_stack([good, good + 1]), record.duration_s)
    steady_s = merged_spans(steps_s.astype(float))
    episodes_s = record.detected[["onset_s", "end_s"]].to_numpy() + np.array([-_GUARD_S, _GUARD_S])
    pieces: list[tuple[float, float]] = []
    for start_s, end_s in without_spans(steady_s, episodes_s, min_length_s=_STEP_S):
        n_pieces = int(np.ceil((end_s - start_s) / _MAX_DETECTED_S))
        pieces += pairwise(np.linspace(start_s, end_s, n_pieces + 1))
    return np.array(pieces).reshape(-1, 2)
