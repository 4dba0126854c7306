"""From a raw window to its filtered signal and its aligned sinus beats."""

from dataclasses import dataclass

import numpy as np

from cohort.arrays import Flags, Floats, Ints
from cohort.dsp.alignment import align, cut
from cohort.dsp.filters import bridge_gaps, highpass, lowpass, notch, resample
from cohort.ecg.intervals import prevailing_rr_s, relative_rr
from cohort.ecg.rhythm.spans import inside
from cohort.errors import Unmeasurable
from cohort.studies.pre_af.live_leads import MAX_LOST_SHARE, lost_samples
from cohort.studies.pre_af.settings import MeasureSettings

FS_HZ = 250.0
BEAT_REACH = 100
"""Samples on each side of a mark that a beat needs."""
_QRS_HALF_WIDTH = 23
_MIN_NATIVE_FS_HZ = 100


@dataclass(frozen=True)
class SinusBeats:
    raw_uv: Floats
    filtered_uv: Floats
    fs_hz: float
    marks: Ints
    """Every beat of the window, aligned."""
    lags: Ints
    is_sinus: Flags
    in_svt: Flags


def find_sinus_beats(
    signal_mv: Floats,
    native_fs_hz: float,
    leads: list[str],
    beats_s: Floats,
    labels: list[str],
    settings: MeasureSettings,
    svt_s: Floats,
) -> SinusBeats:
    """`beats_s`, and the spans of SVT in `svt_s`, count from the signal's first sample."""
    if native_fs_hz < _MIN_NATIVE_FS_HZ:
        raise Unmeasurable(
            "Sampling rate too low",
            f"{native_fs_hz:g} Hz, and P-wave shape needs at least {_MIN_NATIVE_FS_HZ} Hz",
        )
    lost = _lost_in_any_lead(signal_mv, native_fs_hz, leads)
    require_beats(len(beats_s), settings, f"the window holds {len(beats_s)} beats")
    raw_uv, fs_hz = resample(1000 * bridge_gaps(signal_mv), native_fs_hz, FS_HZ)
    filtered_uv = lowpass(
        highpass(raw_uv, fs_hz, settings.highpass_hz, order=2), fs_hz, settings.lowpass_hz, order=4
    )
    if settings.notch_hz:
        filtered_uv = notch(filtered_uv, fs_hz, settings.notch_hz)

    marks = np.round(beats_s * fs_hz).astype(int)
    max_lag = round(settings.max_lag_ms * fs_hz / 1000)
    lags, correlations = align(filtered_uv, marks, half_width=_QRS_HALF_WIDTH, max_lag=max_lag)
    marks = marks + lags

    rr = relative_rr(marks / fs_hz)
    on_time = np.abs(rr - 1) <= settings.max_rr_deviation
    # Within a long run of atrial tachycardia the local median is itself fast.
    slowest_run_s = (1 - 1.5 * settings.max_rr_deviation) * prevailing_rr_s(beats_s)
    on_time[1:] &= np.diff(beats_s) >= slowest_run_s
    # Supplied beats are often all N, and a reviewer who adds an episode does not relabel its beats.
    in_svt = inside(beats_s, svt_s)
    label = np.where(in_svt, "S", labels)
    alike = (correlations >= settings.min_qrs_correlation) & (label == "N")
    reach = round(BEAT_REACH * native_fs_hz / fs_hz)
    native_marks = np.round(beats_s * native_fs_hz).astype(int)
    whole = ~cut(lost, native_marks, -reach, reach // 2).any(axis=1)
    whole &= (marks >= BEAT_REACH) & (marks < len(filtered_uv) - BEAT_REACH)
    is_sinus = on_time & alike & whole
    require_beats(
        int(is_sinus.sum()),
        settings,
        f"{is_sinus.sum()} of {len(marks)} beats are left ({np.sum(~on_time[1:])} are off the "
        f"rhythm, {np.sum(~alike)} ectopic or distorted, {np.sum(~whole)} incomplete)",
    )
    return SinusBeats(raw_uv, filtered_uv, fs_hz, marks, lags, is_sinus, in_svt)


def require_beats(count: int, settings: MeasureSettings, account: str) -> None:
    if count < settings.min_beats:
        raise Unmeasurable("Too few sinus beats", f"{account}; {settings.min_beats} are needed")


def _lost_in_any_lead(signal_mv: Floats, fs_hz: float, leads: list[str]) -> Flags:
    """Dead leads are gone by now, but the removal of hum may have shown one more."""
    lost = lost_samples(signal_mv, fs_hz)
    for lead, share in zip(leads, lost.mean(axis=0), strict=True):
        if share > MAX_LOST_SHARE:
            raise Unmeasurable(
                "Dead lead", f"{lead} is flat or missing {100 * share:.0f} % of the time"
            )
    return np.asarray(lost.any(axis=1))
