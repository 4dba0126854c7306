"""What edits do to beats, marks and episodes. The review page and a run both go through this."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from cohort.arrays import Floats
from cohort.corrections.edits import Beat, Edit, Episode, Mark, of_kind
from cohort.ecg.rhythm import spans
from cohort.ecg.waves.marks import MARK_NAMES, WAVE_LIMITS

SAME_BEAT_S = 0.15
_ROUNDING_S = 0.01
_MAY_OVERLAP = [{atrial, other} for atrial in ("af", "afl") for other in ("vt", "unreadable")]


class Beats(NamedTuple):
    times_s: Floats
    labels: np.ndarray
    marks_s: Floats
    """Shape (n_beats, n_leads, 8)."""

    @classmethod
    def from_tables(cls, beats: pd.DataFrame, waves: pd.DataFrame, n_leads: int) -> "Beats":
        columns = waves.reindex(columns=list(MARK_NAMES)).to_numpy(float)
        marks_s = columns.reshape(len(beats), n_leads, 8)
        return cls(beats["time_s"].to_numpy(float), beats["label"].to_numpy("U1"), marks_s)

    def between(self, start_s: float, end_s: float) -> "Beats":
        own = slice(*np.searchsorted(self.times_s, [start_s, end_s]))
        return Beats(self.times_s[own], self.labels[own], self.marks_s[own])

    def nearest(self, time_s: float) -> int | None:
        after = int(np.searchsorted(self.times_s, time_s))
        near = [beat for beat in (after - 1, after) if 0 <= beat < len(self.times_s)]
        best = min(near, key=lambda beat: abs(self.times_s[beat] - time_s), default=None)
        return (
            best if best is not None and abs(self.times_s[best] - time_s) <= SAME_BEAT_S else None
        )


def corrected_beats(beats: Beats, leads: Sequence[str], edits: Sequence[Edit]) -> Beats:
    """A beat that an edit names is added if the detector no longer finds it."""
    beats = Beats(beats.times_s, beats.labels.copy(), beats.marks_s)
    for edit in edits:
        if not isinstance(edit, Beat | Mark):
            continue
        time_s = edit.time_s if isinstance(edit, Beat) else edit.beat_s
        beat = beats.nearest(time_s)
        label = edit.label if isinstance(edit, Beat) else "N" if edit.time_s is not None else None
        if beat is None and label:
            at = np.searchsorted(beats.times_s, time_s)
            parts = zip(beats, (time_s, label, np.nan), strict=True)
            beats = Beats(*(np.insert(old, at, new, 0) for old, new in parts))
        elif beat is not None and isinstance(edit, Beat) and label:
            beats.labels[beat] = label
        elif beat is not None and isinstance(edit, Beat):
            beats = Beats(*(np.delete(old, beat, 0) for old in beats))
    return beats._replace(marks_s=corrected_marks(beats, leads, edits))


def corrected_marks(beats: Beats, leads: Sequence[str], edits: Sequence[Edit]) -> Floats:
    marks_s = beats.marks_s.copy()
    placed: dict[tuple[int, int], set[int]] = {}
    for edit in of_kind(edits, Mark):
        if edit.lead in leads and (beat := beats.nearest(edit.beat_s)) is not None:
            lead, mark = leads.index(edit.lead), MARK_NAMES.index(f"{edit.mark}_s")
            marks_s[beat, lead, mark] = np.nan if edit.time_s is None else edit.time_s
            placed.setdefault((beat, lead), set()).add(mark)
    for place, by_hand in placed.items():
        own = marks_s[place]
        for first, last in WAVE_LIMITS:
            # A new automatic limit may have crossed the expert's; then it is the one to go.
            if own[first] >= own[last]:
                automatic = [mark for mark in (first, last) if mark not in by_hand]
                own[automatic or [first, last]] = np.nan
            if own[first] < own[last]:
                own[first + 1 : last] = np.clip(own[first + 1 : last], own[first], own[last])
    return marks_s


def corrected_episodes(
    episodes: pd.DataFrame, edits: Sequence[Edit], duration_s: float
) -> pd.DataFrame:
    if not (changes := of_kind(edits, Episode)):
        return episodes
    spans_s = {kind: spans.spans_of(episodes, kind) for kind in spans.RHYTHM_BY_KIND}
    for edit in changes:
        own = spans_s[edit.kind]
        if edit.old_s:
            own = own[(own[:, 1] <= edit.old_s[0]) | (own[:, 0] >= edit.old_s[1])]
        if edit.new_s:
            new_s = np.array([edit.new_s])
            spans_s = {kind: _giving_way(kind, other, edit) for kind, other in spans_s.items()}
            own = spans.merged_spans(np.concatenate([own, new_s]))
        spans_s[edit.kind] = own
    return spans.episode_table(spans_s, duration_s)


def _giving_way(kind: str, spans_s: Floats, edit: Episode) -> Floats:
    """Cut the edit's new span out of the episodes of one kind.

    AF and flutter run on through VT and lost signal. To move the edge of one such episode is not
    to deny another that it overlapped before.
    """
    kept = np.zeros(len(spans_s), bool)
    if edit.old_s and {kind, edit.kind} in _MAY_OVERLAP:
        shared_s = np.diff(np.clip(spans_s, *edit.old_s))[:, 0]
        kept = shared_s > _ROUNDING_S
    cut_s = spans.without_spans(spans_s[~kept], np.array([edit.new_s]))
    return np.concatenate([spans_s[kept], cut_s])


def corrected_rhythms(
    rhythms: pd.DataFrame, edits: Sequence[Edit], duration_s: float
) -> pd.DataFrame:
    """Supplied labels give way too. What an episode leaves free has no label."""
    for edit in of_kind(edits, Episode):
        if edit.old_s:
            overlaps = (rhythms["onset_s"] < edit.old_s[1]) & (rhythms["end_s"] > edit.old_s[0])
            meant = overlaps & (rhythms["rhythm"].map(spans.KIND_BY_RHYTHM) == edit.kind)
            rhythms = rhythms.assign(rhythm=rhythms["rhythm"].mask(meant, spans.UNLABELLED))
        changes = rhythms[["onset_s", "rhythm"]]
        if edit.new_s:
            start_s, end_s = edit.new_s
            resumed = [spans.UNLABELLED, *changes.loc[changes["onset_s"] <= end_s, "rhythm"]][-1]
            own = pd.DataFrame(
                {"onset_s": [start_s, end_s], "rhythm": [spans.RHYTHM_BY_KIND[edit.kind], resumed]}
            )
            changes = pd.concat([changes[~changes["onset_s"].between(start_s, end_s)], own])
        rhythms = spans.rhythm_spans(changes, duration_s)
    return rhythms
