"""One ECG with its marks, as the study's measures take it. Times are from the window's start."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cohort.arrays import Flags, Floats
from cohort.dsp.filters import bridge_gaps, lowpass
from cohort.ecg.intervals import relative_rr
from cohort.ecg.waves.marks import P_OFFSET, P_ONSET, QRS_OFFSET, QRS_ONSET

_PREMATURE = 0.8
_BESIDE_THE_BEAT_S, _BASELINE_S = 0.02, 0.03


def median_over(values: Floats, axis: int) -> Floats:
    """Leave out NaN. NumPy's own takes ten times as long on arrays this small."""
    ordered, counts = np.sort(values, axis), np.isfinite(values).sum(axis, keepdims=True)
    middles = (np.take_along_axis(ordered, at, axis) for at in ((counts - 1) // 2, counts // 2))
    return np.asarray(np.squeeze(sum(middles) / 2, axis))


def mean_over_beats(values: Floats) -> Floats:
    counts = np.isfinite(values).sum(axis=0)
    return np.where(counts > 0, np.nansum(values, axis=0) / np.maximum(counts, 1), np.nan)


@dataclass(frozen=True)
class MarkedEcg:
    signal_mv: Floats
    lowpass_hz: float
    fs_hz: float
    leads: list[str]
    beats_s: Floats
    labels: np.ndarray
    marks_s: Floats
    """Shape (n_beats, n_leads, 8), with at least one beat."""
    delineator: str = "default"
    edited: frozenset[tuple[int, str]] = frozenset()
    """The lead and the name of each mark that an expert has placed."""

    _filtered: dict[float, Floats] = field(default_factory=dict)

    @property
    def marked_lead_by_lead(self) -> bool:
        return self.delineator != "default"

    def corrected(self, mark: str) -> Flags:
        return np.array([(lead, mark) in self.edited for lead in range(len(self.leads))])

    def filtered(self, corner_hz: float) -> Floats:
        if corner_hz not in self._filtered:
            corner = min(corner_hz, 0.45 * self.fs_hz)
            smooth_mv = lowpass(bridge_gaps(self.signal_mv), self.fs_hz, corner, order=4)
            self._filtered[corner_hz] = np.where(np.isfinite(self.signal_mv), smooth_mv, np.nan)
        return self._filtered[corner_hz]

    @property
    def smooth_mv(self) -> Floats:
        return self.filtered(self.lowpass_hz)

    @cached_property
    def is_sinus(self) -> Flags:
        """Neither ectopic nor early. A paced ventricle may follow a sinus P wave."""
        return np.isin(self.labels, ["N", "Q"]) & ~(relative_rr(self.beats_s) < _PREMATURE)

    @cached_property
    def sinus_marks_s(self) -> Floats:
        return np.where(self.is_sinus[:, None, None], self.marks_s, np.nan)

    @cached_property
    def p_durations_s(self) -> Floats:
        """Shape (n_beats, n_leads); NaN for a beat that is not used."""
        onsets_s = self.sinus_marks_s[..., P_ONSET]
        # Where the trace begins just before the mark, the wave may have begun earlier.
        before = np.floor(np.nan_to_num(onsets_s - _BASELINE_S) * self.fs_hz).astype(int)
        seen = np.take_along_axis(self.signal_mv, before.clip(0, len(self.signal_mv) - 1), axis=0)
        is_whole = (before >= 0) & np.isfinite(seen)
        return np.where(is_whole, self.sinus_marks_s[..., P_OFFSET] - onsets_s, np.nan)

    @cached_property
    def complexes_s(self) -> Floats:
        """Each beat's QRS onset and offset over the leads in step; NaN where it has none."""
        limits_s = self.marks_s[..., [QRS_ONSET, QRS_OFFSET]]
        return median_over(np.where(self.in_step[:, None], limits_s, np.nan), axis=1)

    @cached_property
    def in_step(self) -> Flags:
        """The leads whose complexes fall on the record's beats, wherever they have any."""
        onsets_s, offsets_s = self.marks_s[..., QRS_ONSET], self.marks_s[..., QRS_OFFSET]
        beats_s = self.beats_s[:, None]
        apart_s = np.maximum(onsets_s - beats_s, beats_s - offsets_s)
        return np.asarray(~(median_over(apart_s, axis=0) > _BESIDE_THE_BEAT_S))

    @cached_property
    def simultaneous(self) -> bool:
        """Whether the leads that have marks show the same beats."""
        marked = np.isfinite(self.marks_s[..., QRS_ONSET])
        shared = marked[:, marked.any(axis=0)].all(axis=1)
        return bool(self.in_step.all() and shared.sum() >= 0.5 * marked.any(axis=1).sum())

    @cached_property
    def rr_s(self) -> float:
        """The mean interval between sinus beats."""
        intervals_s = np.diff(self.beats_s)[self.is_sinus[1:] & self.is_sinus[:-1]]
        return float(intervals_s.mean()) if len(intervals_s) else np.nan
