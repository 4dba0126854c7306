"""What a Holter report gives for any record: rate, variability, ectopy, burden and pauses."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from cohort.arrays import Flags, Floats
from cohort.ecg.intervals import early_beats
from cohort.ecg.rhythm import spans
from cohort.ecg.scoring.episodes import overlaps
from cohort.ecg.variability import Variability, variability

_ATRIAL = ("af", "afl", "svt")
_MIN_NORMAL_SHARE = 0.5


@dataclass(frozen=True)
class Tape:
    """The beats and episodes of one window."""

    start_s: float
    end_s: float
    beats: pd.DataFrame
    episodes: pd.DataFrame
    has_beat_labels: bool = True
    unknown_kinds: frozenset[str] = frozenset()
    """Of episodes. Their counts and burdens are NaN, since nothing would have shown them."""

    @cached_property
    def times_s(self) -> Floats:
        return np.asarray(self.beats["time_s"].to_numpy())

    def spans_s(self, *kinds: str) -> Floats:
        return spans.clipped_spans(
            spans.merged_spans(spans.spans_of(self.episodes, *kinds)), self.start_s, self.end_s
        )

    @cached_property
    def intervals_s(self) -> Floats:
        """Each pair of beats in a row, unless VF or lost signal lies between them."""
        pairs_s = np.column_stack([self.times_s[:-1], self.times_s[1:]])
        return np.asarray(pairs_s[~overlaps(pairs_s, self.spans_s("unreadable", "vf"), 0)])

    def pauses_s(self, pause_s: float) -> Floats:
        return np.asarray(self.intervals_s[np.diff(self.intervals_s)[:, 0] >= pause_s])

    @cached_property
    def is_normal(self) -> Flags:
        labelled = (self.beats["label"] == "N").to_numpy()
        if not self.has_beat_labels:
            labelled = labelled & ~early_beats(self.times_s)
        episodes_s = self.spans_s(*spans.ARRHYTHMIAS, "unreadable")
        return np.asarray(labelled & ~spans.inside(self.times_s, episodes_s))

    @cached_property
    def is_mostly_ectopic_or_paced(self) -> bool:
        """Outside its episodes. The few normal intervals of such a record are no sinus rhythm's."""
        in_episodes = spans.inside(self.times_s, self.spans_s(*spans.ARRHYTHMIAS, "unreadable"))
        return bool(self.is_normal.sum() < _MIN_NORMAL_SHARE * np.sum(~in_episodes))

    def between(self, start_s: float, end_s: float) -> "Tape":
        beats = self.beats[slice(*np.searchsorted(self.times_s, [start_s, end_s]))]
        return replace(self, start_s=start_s, end_s=end_s, beats=beats)

    def n_labelled(self, label: str) -> float:
        return int((self.beats["label"] == label).sum()) if self.has_beat_labels else np.nan

    def n_episodes(self, kind: str) -> float:
        return np.nan if kind in self.unknown_kinds else len(self.spans_s(kind))

    def time_in_s(self, kind: str) -> float:
        if kind in self.unknown_kinds:
            return np.nan
        return spans.total_s(spans.without_spans(self.spans_s(kind), self.spans_s("unreadable")))

    def basics(self) -> dict[str, float]:
        lost_s, rr_s = self.spans_s("unreadable"), np.diff(self.intervals_s)[:, 0]
        return {
            "analysable_s": self.end_s - self.start_s - spans.total_s(lost_s),
            "heart_rate_bpm": 60 / rr_s.mean() if len(rr_s) else np.nan,
            "n_s_beats": self.n_labelled("S"),
            "n_v_beats": self.n_labelled("V"),
            **{f"{kind}_s": self.time_in_s(kind) for kind in _ATRIAL},
        }


def summarise(tape: Tape, pause_s: float) -> dict[str, float]:
    basics = tape.basics()
    hours, n_pauses = basics["analysable_s"] / 3600, len(tape.pauses_s(pause_s))
    counts = {f"n_{kind}_episodes": tape.n_episodes(kind) for kind in spans.ARRHYTHMIAS}
    indices = Variability()
    if not tape.is_mostly_ectopic_or_paced:
        indices = variability(tape.times_s, tape.is_normal)
    n_runs = spans.count_runs((tape.beats["label"] == "S").to_numpy())
    return {
        "duration_s": tape.end_s - tape.start_s,
        **{name: basics[name] for name in ("analysable_s", "n_s_beats", "n_v_beats")},
        "n_beats": len(tape.beats),
        "mean_heart_rate_bpm": basics["heart_rate_bpm"],
        **indices._asdict(),
        "s_beats_per_h": basics["n_s_beats"] / hours,
        "v_beats_per_h": basics["n_v_beats"] / hours,
        **{f"{k}_burden_pct": 100 * basics[f"{k}_s"] / basics["analysable_s"] for k in _ATRIAL},
        **counts,
        "n_atrial_runs": n_runs if tape.has_beat_labels else np.nan,
        "vt_episodes_per_h": counts["n_vt_episodes"] / hours,
        "n_pauses": n_pauses,
        "pauses_per_h": n_pauses / hours,
        "longest_rr_s": np.diff(tape.intervals_s).max() if len(tape.intervals_s) else np.nan,
    }


def by_hour(tape: Tape) -> list[dict[str, float]]:
    """Hours count from the window's start. A last part under a minute joins the hour before."""
    starts_s = np.arange(tape.start_s, max(tape.end_s - 60, tape.start_s + 1), 3600)
    ends_s = np.append(starts_s[1:], tape.end_s)
    return [
        {"hour": hour, **tape.between(*span).basics()}
        for hour, span in enumerate(zip(starts_s, ends_s, strict=True))
    ]


def mean_rate_bpm(beats_s: Floats, lost_s: Floats) -> float:
    """An episode can run on through lost signal, where an interval may hide any number of beats."""
    pairs_s = np.column_stack([beats_s[:-1], beats_s[1:]])
    rr_s = np.diff(beats_s)[~overlaps(pairs_s, lost_s, 0)]
    return 60 / float(rr_s.mean()) if len(rr_s) else np.nan
