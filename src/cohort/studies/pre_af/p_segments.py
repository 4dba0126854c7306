"""Placing the P segment, and cutting it from every usable beat."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import detrend

from cohort.arrays import Flags, Floats, Ints
from cohort.dsp.alignment import cut
from cohort.dsp.components import principal_components
from cohort.dsp.filters import lowpass
from cohort.ecg.waves.marks import P_OFFSET, P_ONSET, QRS_ONSET, T_OFFSET
from cohort.errors import Unmeasurable
from cohort.studies.pre_af.p_limits import average_cycle, cycle_limits_ms
from cohort.studies.pre_af.settings import MeasureSettings
from cohort.studies.pre_af.sinus_beats import SinusBeats, require_beats

_LEAD_IN_MS, _FALLBACK_END_MS, _OFFSET_MS = 15, -60, 10
# Limits from a lead whose wave is smaller than this share of the largest are not trusted.
_CLEAR_WAVE_SHARE = 0.4


@dataclass(frozen=True)
class Placement:
    start: int
    """In samples from the mark, like `stop` and `qrs_onset`."""
    stop: int
    qrs_onset: int
    t_offset: float
    """Of the beat before; NaN if it was not found."""
    truncated: bool
    fallback: bool


@dataclass(frozen=True)
class PSegments:
    beats: SinusBeats
    used: Flags
    placement: Placement
    segments_uv: Floats
    """Shape (n_used, n_samples, n_leads), with their offsets."""
    cycle_uv: Floats
    cycle_mark: int
    noise_uv: float
    """The RMS by which a typical beat's segment departs from the mean, over all leads."""

    @property
    def marks(self) -> Ints:
        return self.beats.marks[self.used]

    @property
    def follows_previous(self) -> Flags:
        return np.diff(np.flatnonzero(self.used), prepend=-2) == 1


def starting_level(segments: Floats, fs_hz: float) -> Floats:
    """The mean of the first 10 ms along the next to last axis, which is time."""
    n_samples = max(2, int(np.ceil(_OFFSET_MS * fs_hz / 1000)))
    return segments[..., :n_samples, :].mean(axis=-2, keepdims=True)


def cut_p_segments(beats: SinusBeats, leads: list[str], settings: MeasureSettings) -> PSegments:
    signal, fs_hz = beats.filtered_uv, beats.fs_hz
    rr = int(np.median(np.diff(beats.marks)[beats.is_sinus[1:]]))
    if rr < 0.3 * fs_hz:
        raise Unmeasurable("Rate too fast", f"{60 * fs_hz / max(rr, 1):.0f} beats/min")
    placement = _place(
        *average_cycle(signal, fs_hz, beats.marks[beats.is_sinus], rr), fs_hz, settings
    )

    segments = cut(signal, beats.marks, placement.start, placement.stop)
    levelled = segments - starting_level(segments, fs_hz)
    typical = np.median(levelled[beats.is_sinus], axis=0)
    distances = np.sqrt(np.mean((levelled - typical) ** 2, axis=(1, 2)))
    usual = max(np.median(distances[beats.is_sinus]), 0.05 * np.sqrt(np.mean(typical**2)))
    used = beats.is_sinus & (distances <= settings.max_artefact_ratio * usual)
    account = f"{used.sum()} of {beats.is_sinus.sum()} sinus beats are free of artefact"
    require_beats(int(used.sum()), settings, account)
    if not (used[1:] & used[:-1]).any():
        raise Unmeasurable("Too few sinus beats", "no two of them follow each other")
    noise_uv = np.median(np.std(levelled[used] - levelled[used].mean(axis=0), axis=1), axis=0)
    _require_repeating_wave(levelled[used], noise_uv, fs_hz, leads, settings)
    cycle, cycle_mark = average_cycle(signal, fs_hz, beats.marks[used], rr)
    return PSegments(
        beats, used, placement, segments[used], cycle, cycle_mark, np.sqrt(np.mean(noise_uv**2))
    )


def _place(cycle_uv: Floats, mark: int, fs_hz: float, settings: MeasureSettings) -> Placement:
    per_ms = fs_hz / 1000
    limits_ms = cycle_limits_ms(cycle_uv, fs_hz, mark, settings)
    qrs_onsets_ms = limits_ms[_clear(np.ptp(cycle_uv, axis=0)), QRS_ONSET]
    qrs_onset = int(np.floor(per_ms * np.nanmin(np.append(qrs_onsets_ms, 0))))
    t_offsets_ms = limits_ms[np.isfinite(limits_ms[:, T_OFFSET]), T_OFFSET]
    t_offset = per_ms * np.median(t_offsets_ms) - len(cycle_uv) if len(t_offsets_ms) else np.nan
    length = round(settings.segment_ms * per_ms) + 1

    heights = np.zeros(len(limits_ms))
    for lead, (onset_ms, offset_ms) in enumerate(limits_ms[:, [P_ONSET, P_OFFSET]]):
        if np.isfinite(onset_ms):
            wave = np.arange(int(onset_ms * per_ms), int(offset_ms * per_ms) + 1) + mark
            heights[lead] = np.ptp(detrend(cycle_uv[:, lead].take(wave, mode="clip")))
    if not heights.any():
        stop = min(round(_FALLBACK_END_MS * per_ms), qrs_onset)
        return Placement(stop - length, stop, qrs_onset, t_offset, truncated=False, fallback=True)
    clear = limits_ms[_clear(heights)]
    start = min(round((clear[:, P_ONSET].min() - _LEAD_IN_MS) * per_ms), qrs_onset - length)
    truncated = bool(clear[:, P_OFFSET].max() * per_ms > start + length)
    return Placement(start, start + length, qrs_onset, t_offset, truncated, fallback=False)


def _clear(heights: Floats) -> Flags:
    return np.asarray(heights >= _CLEAR_WAVE_SHARE * heights.max())


def _require_repeating_wave(
    levelled_uv: Floats, noise_uv: Floats, fs_hz: float, leads: list[str], settings: MeasureSettings
) -> None:
    """Exclude what the source excluded by eye: no P wave, f waves, or a very noisy lead."""
    # Slopes and muscle noise are set aside: neither says whether a wave repeats.
    smooth = lowpass(levelled_uv.swapaxes(0, 1), fs_hz, 20, order=2)
    shapes = detrend(smooth, axis=0).swapaxes(0, 1)
    mean_shape = shapes.mean(axis=0, keepdims=True)
    correlation = 0.0
    if np.ptp(mean_shape) > 1e-6:
        strongest = principal_components(mean_shape).weights[:, :1]
        candidates = np.concatenate([shapes, shapes @ strongest], axis=2)
        means = candidates.mean(axis=0)
        scales = np.linalg.norm(candidates, axis=1) * np.linalg.norm(means, axis=0) + 1e-12
        correlation = np.median(np.sum(candidates * means, axis=1) / scales, axis=0).max()
    if correlation < settings.min_p_correlation:
        raise Unmeasurable(
            "No repeating P wave",
            f"single beats correlate {correlation:.2f} with their mean, as with f waves, an absent "
            f"P wave or heavy noise; {settings.min_p_correlation:g} is needed",
        )
    size_uv = np.sqrt(np.sum(np.var(levelled_uv.mean(axis=0), axis=0)))
    if noise_uv.max() > settings.max_noise_ratio * size_uv:
        raise Unmeasurable(
            "Very noisy lead",
            f"{leads[noise_uv.argmax()]} has {noise_uv.max():.0f} µV of noise, against a P wave "
            f"of {size_uv:.0f} µV (both RMS)",
        )
