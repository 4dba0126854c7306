"""One window's features, by each of the three methods."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cohort.arrays import Floats
from cohort.dsp.alignment import cut
from cohort.dsp.components import Basis
from cohort.ecg.blocks import Excerpt
from cohort.ecg.hum import read_without_hum
from cohort.ecg.leads import spatial_leads
from cohort.ecg.rhythm.spans import episodes_of, overlapping, spans_of
from cohort.ecg.waves.marks import P_OFFSET, P_ONSET, QRS_ONSET
from cohort.errors import InputError, Unmeasurable
from cohort.studies.interface import Details, Measurement, Stretch
from cohort.studies.pre_af import waves
from cohort.studies.pre_af.features import METHODS
from cohort.studies.pre_af.p_limits import beat_limits_ms, component_and_leads, cycle_limits_ms
from cohort.studies.pre_af.p_segments import PSegments, cut_p_segments, starting_level
from cohort.studies.pre_af.rhythm import require_beats_throughout, rhythm_features
from cohort.studies.pre_af.settings import MeasureSettings
from cohort.studies.pre_af.sinus_beats import find_sinus_beats
from cohort.studies.pre_af.windows import af_or_flutter

# The filters settle in signal from before the window. None is read after it, where AF may begin.
_RUN_IN_S = 5.0
_PADDING_S, _TAPER_S = 0.1, 0.012
_SAME_WAVE_MS, _MIN_DELINEATED_SHARE = 30, 0.5
_EXCERPT_S, _N_EXAMPLE_BEATS = 10, 30


@dataclass(frozen=True)
class _Prepared:
    p: PSegments
    start_s: float
    leads: list[str]
    lead_set: str
    to_xyz: Floats | None


def measure(stretch: Stretch, settings: MeasureSettings) -> Measurement:
    if not stretch.annotations.has_signal:
        return _rhythm_alone(stretch, settings)
    prepared = _prepare(stretch, settings)
    p = prepared.p
    fitted_on = _reference(stretch, prepared, settings) if settings.basis == "frozen" else p
    shared = {
        **rhythm_features(stretch, settings),
        "n_beats_used": len(p.marks),
        "segment_start_ms": 1000 * p.placement.start / p.beats.fs_hz,
        "segment_truncated": p.placement.truncated,
        "segment_fallback": p.placement.fallback,
        "native_fs_hz": stretch.recording.fs_hz,
        "lead_set": prepared.lead_set,
    }
    rows, details = [], _details(prepared)
    for method in METHODS:
        own = _basis(method, p, settings.offset_removal)
        basis = own if fitted_on is p else _basis(method, fitted_on, settings.offset_removal)
        features, waves_uv = _wave_features(p, basis.weights, settings)
        limits_ms = _limits_ms(method, p, basis.weights[:, 0], settings)
        rows.append(
            {
                "method": method,
                **shared,
                **features,
                **_duration_features(limits_ms, settings),
                **waves.direction_features(own.patterns[:, 0], prepared.to_xyz),
                "weights_c1": own.weights[:, 0].tolist(),
            }
        )
        details |= {
            f"weights_{method}": basis.weights,
            f"waves_{method}": waves_uv,
            f"limits_ms_{method}": limits_ms,
        }
    if all(np.isnan(row["p_duration_mean_ms"]) for row in rows if row["method"] != "avg_pca"):
        raise Unmeasurable(
            "P limits not found", "in most beats the delineator finds no P wave at a steady place"
        )
    return Measurement(rows, details)


def _rhythm_alone(stretch: Stretch, settings: MeasureSettings) -> Measurement:
    _require_sinus_rhythm(stretch, settings)
    require_beats_throughout(stretch)
    row = {
        **rhythm_features(stretch, settings),
        **dict.fromkeys(("n_beats_used", "n_p_waves"), 0),
        **dict.fromkeys(("segment_truncated", "segment_fallback"), False),
    }
    return Measurement([{"method": method, **row} for method in METHODS], {})


def _prepare(stretch: Stretch, settings: MeasureSettings) -> _Prepared:
    window, recording = stretch.window, stretch.recording
    _require_sinus_rhythm(stretch, settings)
    start_s = round(max(window.start_s - _RUN_IN_S, 0) * recording.fs_hz) / recording.fs_hz
    chosen, lead_set, to_xyz = spatial_leads(recording.leads)
    leads = [recording.leads[index] for index in chosen]
    # AF may begin where the window ends, so not even the fit of the hum may look further.
    until_end = Excerpt(recording, 0, window.end_s)
    sinus = find_sinus_beats(
        read_without_hum(until_end, start_s, window.end_s)[:, chosen],
        recording.fs_hz,
        leads,
        stretch.beats["time_s"].to_numpy() - start_s,
        stretch.beats["label"].tolist(),
        settings,
        svt_s=spans_of(stretch.annotations.episodes, "svt") - start_s,
    )
    return _Prepared(cut_p_segments(sinus, leads, settings), start_s, leads, lead_set, to_xyz)


def _require_sinus_rhythm(stretch: Stretch, settings: MeasureSettings) -> None:
    window, record = stretch.window, stretch.annotations
    svt = record.episodes[record.episodes["kind"] == "svt"]
    by_cause = {
        "AF or flutter in the window": af_or_flutter(record),
        "Sustained SVT in the window": svt[
            svt["end_s"] - svt["onset_s"] >= settings.sustained_svt_s
        ],
    }
    for cause, episodes in by_cause.items():
        if len(within := overlapping(episodes, window.start_s, window.end_s)):
            kind, onset_s = within["kind"].iloc[0], within["onset_s"].iloc[0]
            is_labelled = kind in set(episodes_of(record.rhythms)["kind"])
            source = "labelled" if is_labelled else "detected"
            raise Unmeasurable(cause, f"{source} from {max(onset_s, window.start_s):.1f} s")


def _reference(stretch: Stretch, own: _Prepared, settings: MeasureSettings) -> PSegments:
    cause = "No basis to freeze"
    if stretch.reference is None:
        raise Unmeasurable(cause, "the episode lacks its earliest window")
    if stretch.reference.window == stretch.window:
        return own.p
    try:
        reference = _prepare(stretch.reference, settings)
    except (Unmeasurable, InputError) as why:
        raise Unmeasurable(cause, f"the episode's earliest window is excluded ({why})") from None
    if reference.leads != own.leads:
        raise Unmeasurable(cause, "the episode's earliest window has other leads")
    return reference.p


def _basis(method: str, p: PSegments, offset_removal: str) -> Basis:
    segments = p.segments_uv
    if offset_removal == "before":
        segments = segments - starting_level(segments, p.beats.fs_hz)
    return waves.fit_basis(method, segments, p.follows_previous)


def _wave_features(
    p: PSegments, weights: Floats, settings: MeasureSettings
) -> tuple[dict[str, float], Floats]:
    fs_hz, place = p.beats.fs_hz, p.placement
    n_padding = round(_PADDING_S * fs_hz)
    segment = slice(n_padding, n_padding + place.stop - place.start)
    padded = cut(p.beats.filtered_uv, p.marks, place.start - n_padding, place.stop + n_padding)
    padded = padded @ weights
    if settings.offset_removal != "none":
        padded = padded - starting_level(padded[:, segment], fs_hz)
    mean = padded.mean(axis=0)
    # The wave cancels between odd and even beats; noise stays as strong as in the mean.
    noise = (padded[1::2].mean(axis=0) - padded[::2].mean(axis=0)) / 2

    def roughness(signal: Floats) -> dict[str, float]:
        qrs_onset = place.qrs_onset - place.start + n_padding
        tapered = waves.without_qrs(signal, qrs_onset, round(_TAPER_S * fs_hz))
        return waves.roughness_features(tapered, segment, fs_hz, settings.roughness_highpass_hz)

    noise_floors = {f"noise_{name}": value for name, value in roughness(noise).items()}
    return waves.power_features(mean[segment]) | roughness(mean) | noise_floors, mean[segment]


def _limits_ms(method: str, p: PSegments, weights: Floats, settings: MeasureSettings) -> Floats:
    fs_hz = p.beats.fs_hz
    if method == "avg_pca":
        cycle_uv = component_and_leads(p.cycle_uv, weights, settings)
        return cycle_limits_ms(cycle_uv, fs_hz, p.cycle_mark, settings)[:1]
    signal_uv = component_and_leads(p.beats.filtered_uv, weights, settings)
    # The delineator averages neighbouring beats, so it must not be shown those of an atrial run.
    shown = ~p.beats.in_svt
    limits_ms = beat_limits_ms(signal_uv, fs_hz, p.beats.marks[shown], settings)[p.used[shown], 0]
    # In a noisy beat the delineator may settle on some other deflection.
    middles_ms = (limits_ms[:, P_ONSET] + limits_ms[:, P_OFFSET]) / 2
    if np.isfinite(middles_ms).any():
        astray = np.abs(middles_ms - np.nanmedian(middles_ms)) > _SAME_WAVE_MS
        limits_ms[astray, P_ONSET : P_OFFSET + 1] = np.nan
    return limits_ms


def _duration_features(limits_ms: Floats, settings: MeasureSettings) -> dict[str, Any]:
    found = limits_ms[np.isfinite(limits_ms[:, P_ONSET] + limits_ms[:, P_OFFSET])]
    if len(found) < _MIN_DELINEATED_SHARE * len(limits_ms):
        return {"n_p_waves": len(found), "p_duration_mean_ms": np.nan}
    durations_ms = found[:, P_OFFSET] - found[:, P_ONSET]
    room_ms = found[:, QRS_ONSET] - settings.p_guard_ms - found[:, P_OFFSET]
    return {
        "n_p_waves": len(found),
        "p_duration_mean_ms": durations_ms.mean(),
        "p_duration_median_ms": np.median(durations_ms),
        "p_guard_hit_share": np.mean(room_ms < 4) if settings.delineator == "wavelet" else np.nan,
    }


def _details(prepared: _Prepared) -> Details:
    p, beats = prepared.p, prepared.p.beats
    length = round(_EXCERPT_S * beats.fs_hz)
    first = max((len(beats.raw_uv) - length) // 2, 0)
    examples = np.unique(np.linspace(0, len(p.marks) - 1, _N_EXAMPLE_BEATS).astype(int))
    levelled_uv = p.segments_uv - starting_level(p.segments_uv, beats.fs_hz)
    mean_uv = p.segments_uv.mean(axis=0)
    level_uv = starting_level(mean_uv, beats.fs_hz)
    with_offsets = _basis("pca", p, "none").weights
    return {
        "fs_hz": beats.fs_hz,
        "leads": prepared.leads,
        "excerpt_start_s": prepared.start_s + first / beats.fs_hz,
        "raw_uv": beats.raw_uv[first : first + length].astype(np.float32),
        "filtered_uv": beats.filtered_uv[first : first + length].astype(np.float32),
        "beats_s": prepared.start_s + beats.marks / beats.fs_hz,
        "used": p.used,
        "lags_ms": 1000 * beats.lags[p.used] / beats.fs_hz,
        "cycle_uv": p.cycle_uv,
        "cycle_mark": p.cycle_mark,
        "segment_start": p.placement.start,
        "example_segments_uv": levelled_uv[examples],
        "mean_segment_uv": mean_uv - level_uv,
        "offset_none": mean_uv @ with_offsets,
        "offset_before": (mean_uv - level_uv) @ _basis("pca", p, "before").weights,
        "offset_after": (mean_uv - level_uv) @ with_offsets,
    }
