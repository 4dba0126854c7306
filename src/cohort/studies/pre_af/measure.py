"""One window's features, by each of the three methods."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cohort.arrays import Floats
from cohort.dsp.alignment import cut
from cohort.dsp.components import Basis
from cohort.ecg.blocks import Excerpt
from cohort.ecg.hum import read_without_hum
from cohort.ecg.rhythm.spans import episodes_of, overlapping, spans_of
from cohort.errors import InputError, Unmeasurable
from cohort.report.wording import listed
from cohort.studies.interface import Details, Measurement, Stretch
from cohort.studies.pre_af import waves
from cohort.studies.pre_af.durations import Limits, duration_features, find_limits, placed_limits_ms
from cohort.studies.pre_af.features import METHODS
from cohort.studies.pre_af.live_leads import choose_leads
from cohort.studies.pre_af.p_segments import PSegments, cut_p_segments, starting_level
from cohort.studies.pre_af.rhythm import require_beats_throughout, rhythm_features
from cohort.studies.pre_af.settings import MeasureSettings
from cohort.studies.pre_af.sinus_beats import find_sinus_beats
from cohort.studies.pre_af.windows import af_or_flutter

# The filters settle in signal from before the window. None is read after it, where AF may begin.
_RUN_IN_S = 5.0
_PADDING_S, _TAPER_S = 0.1, 0.012
_AVERAGE_REACH_MS = 220
_T_TAIL_MS, _SHORT_PR_MS = 20, 100
_EXCERPT_S, _N_EXAMPLE_BEATS = 10, 30


@dataclass(frozen=True)
class _Prepared:
    p: PSegments
    start_s: float
    leads: list[str]
    left_out: list[str]
    lead_set: str
    to_xyz: Floats | None


def measure(stretch: Stretch, settings: MeasureSettings) -> Measurement:
    if not stretch.annotations.has_signal:
        return _rhythm_alone(stretch, settings)
    prepared = _prepare(stretch, settings)
    p = prepared.p
    fitted_on = _reference(stretch, prepared, settings) if settings.basis == "frozen" else p
    placed_ms = placed_limits_ms(stretch, prepared.start_s + p.marks / p.beats.fs_hz)
    shared = {
        **rhythm_features(stretch, settings),
        "n_beats_used": len(p.marks),
        "noise_uv": p.noise_uv,
        "segment_start_ms": 1000 * p.placement.start / p.beats.fs_hz,
        "segment_truncated": p.placement.truncated,
        "segment_fallback": p.placement.fallback,
        "native_fs_hz": stretch.recording.fs_hz,
        "lead_set": prepared.lead_set,
        # A published delineator is kept as it was published, and a reviewer has the last word.
        "may_follow_episode": settings.delineator == "default" and bool(np.isnan(placed_ms).all()),
    }
    rows, details = [], _details(prepared)
    for method in METHODS:
        own = _basis(method, p, settings.offset_removal)
        basis = own if fitted_on is p else _basis(method, fitted_on, settings.offset_removal)
        features, waves_uv = _wave_features(p, basis.weights, settings)
        limits = find_limits(method, p, basis.weights[:, 0], settings, placed_ms)
        directions = waves.directions(own.patterns, prepared.to_xyz)
        rows.append(
            {
                "method": method,
                **shared,
                **features,
                **duration_features(limits, settings),
                **(waves.direction_features(directions[0]) if directions else {}),
                "doubt": "; ".join(_doubts(prepared, limits, settings)) or None,
                "weights": own.weights.T.tolist(),
                "directions": [direction.tolist() for direction in directions],
            }
        )
        details |= {
            f"weights_{method}": basis.weights,
            f"waves_{method}": waves_uv,
            f"limits_ms_{method}": limits.by_beat_ms,
        }
        if method == "pca":
            rows[-1] |= _average_wave(p, limits)
            details |= {"p_limits_ms": limits.p_ms, "automatic_p_limits_ms": limits.automatic_p_ms}
            details["doubt"] = rows[-1]["doubt"] or ""
    if all(np.isnan(row["p_onset_ms"]) for row in rows if row["method"] != "avg_pca"):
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
    chosen, missed, lead_set, to_xyz = choose_leads(stretch)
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
    return _Prepared(
        cut_p_segments(sinus, leads, settings), start_s, leads, missed, lead_set, to_xyz
    )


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
        reference = _prepare(replace(stretch.reference, episode=stretch.episode), settings)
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


def _average_wave(p: PSegments, limits: Limits) -> dict[str, list[float]]:
    """What the episode's other windows are compared with."""
    if np.isnan(centre_ms := limits.p_ms.mean()):
        return {}
    per_ms = p.beats.fs_hz / 1000
    start, stop = (round((centre_ms + side * _AVERAGE_REACH_MS) * per_ms) for side in (-1, 1))
    return {
        "average_ms": (np.arange(start, stop) / per_ms).tolist(),
        "average_uv": cut(p.beats.filtered_uv, p.marks, start, stop).mean(axis=0).ravel().tolist(),
    }


def _doubts(prepared: _Prepared, limits: Limits, settings: MeasureSettings) -> Iterator[str]:
    p, onset_ms = prepared.p, limits.p_ms[0]
    if prepared.left_out:
        yield f"measured without {listed(prepared.left_out)}, which some window of the episode lacks"
    if limits.duration_se_ms > settings.max_duration_se_ms:
        yield f"P duration is null, as its standard error is {limits.duration_se_ms:.1f} ms"
    if onset_ms - 1000 * p.placement.t_offset / p.beats.fs_hz < _T_TAIL_MS:
        yield "the P wave begins on the tail of the T wave"
    if (pr_ms := limits.qrs_onset_ms - onset_ms) < _SHORT_PR_MS:
        yield f"the PR interval is only {pr_ms:.0f} ms, as with a pacemaker near the AV node"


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
