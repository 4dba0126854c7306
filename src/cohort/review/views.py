"""What the page is told of a record, and of one stretch of it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from cohort.arrays import Floats
from cohort.corrections.applying import corrected_episodes
from cohort.corrections.edits import Edit, ExcludeLead, in_words, of_kind
from cohort.corrections.files import file_of, read_corrections, tag_of
from cohort.ecg.beats.panels import without_padding
from cohort.ecg.hum import read_without_hum
from cohort.ecg.internal_signals import internal_signals
from cohort.ecg.lead_names import standard_name, usual_names
from cohort.ecg.parameters import PARAMETERS
from cohort.review.record import OpenRecord
from cohort.review.study import ReviewedStudy
from cohort.studies.pwave_indices.by_lead import beat_values, lead_features
from cohort.studies.pwave_indices.ecg import MarkedEcg
from cohort.studies.pwave_indices.features import DURATION, TEMPORAL, VOLTAGE
from cohort.studies.pwave_indices.settings import Settings
from cohort.studies.pwave_indices.whole_ecg import spatial_spread

_OVERVIEW_BINS, _MOST_POINTS, _OTHER_POINTS = 900, 4000, 1500
_MARGIN_S = 2.0
_REFUSED = (
    "The saved corrections were made on another recording, and are refused. "
    "Saving new ones sets them aside."
)


def record_view(study: ReviewedStudy, record: str) -> dict[str, Any]:
    opened, row, file = study.open(record), study.rows[record], file_of(record)
    recording, tag = opened.recording, tag_of(file)
    saved = read_corrections(file) if tag else None
    usable = saved is not None and saved.belong_to(opened.hashes)
    own = opened.shown
    reasons = study.exclusions.loc[study.exclusions["record"] == record, "reason"]
    return {
        "record": record,
        "subject": row.subject,
        "simulated": recording.simulated,
        "duration_s": recording.duration_s,
        "leads": recording.leads,
        "first_lead": _first_lead(recording.leads, is_surface=own is not None),
        "tag": tag,
        "hashes": opened.hashes,
        "edits": [edit.model_dump(mode="json") for edit in saved.edits] if saved and usable else [],
        "notice": _REFUSED if saved and not usable else "",
        "delineator": own and {"name": own.delineator, "parameters": own.parameters},
        "delineators": {name: kind()._asdict() for name, kind in PARAMETERS.items()},
        "windows": study.windows[study.windows["record"] == record].to_dict("records"),
        "is_pre_af": bool(study.pre_af_studies(record)),
        "exclusions": list(reasons.unique()[:5]),
        "rates_bpm": _listed(_rates_bpm(opened.automatic.times_s, recording.duration_s), 0),
    }


def _first_lead(leads: list[str], *, is_surface: bool) -> int:
    names = [standard_name(lead) for lead in leads]
    wanted = "II" if is_surface else None
    return names.index(wanted) if wanted in names else 0


def _rates_bpm(beats_s: Floats, duration_s: float) -> Floats:
    n_bins = int(np.clip(duration_s / 2, 1, _OVERVIEW_BINS))
    bins = np.minimum(beats_s[1:] / duration_s * n_bins, n_bins - 1).astype(int)
    spans_s = np.bincount(bins, np.diff(beats_s), n_bins)
    return 60 * np.bincount(bins, minlength=n_bins) / np.where(spans_s > 0, spans_s, np.nan)


def page_view(
    study: ReviewedStudy,
    record: str,
    span_s: tuple[float, float],
    lead: int,
    edits: Sequence[Edit],
    internal: bool,
) -> dict[str, Any]:
    opened = study.open(record)
    recording, (start_s, end_s) = opened.recording, span_s
    fs_hz, lead = recording.fs_hz, min(lead, len(recording.leads) - 1)
    from_s = round(max(start_s - _MARGIN_S, 0) * fs_hz) / fs_hz
    around_mv = read_without_hum(recording, from_s, end_s + _MARGIN_S)
    first = round((start_s - from_s) * fs_hz)
    shown_mv = around_mv[first : round((end_s - from_s) * fs_hz) + 1]
    beats = opened.beats(start_s - 1, end_s + 1, edits)
    episodes = corrected_episodes(opened.episodes, edits, recording.duration_s)
    signals = {}
    if internal and opened.settings and len(around_mv) > fs_hz:
        signals = internal_signals(around_mv[:, lead], fs_hz, opened.parameters(edits))
    levels_mv = np.array(
        [np.median(own[known]) if (known := np.isfinite(own)).any() else 0 for own in shown_mv.T]
    )
    first_s = from_s + first / fs_hz
    each_beat = zip(beats.times_s.tolist(), beats.labels, beats.marks_s, strict=True)
    return {
        "main": _trace(shown_mv[:, lead] - levels_mv[lead], first_s, fs_hz, _MOST_POINTS),
        "others": [_trace(own, first_s, fs_hz, _OTHER_POINTS) for own in (shown_mv - levels_mv).T],
        "internal": [
            {"name": name, **_trace(_unit_height(values), from_s, rate_hz, _MOST_POINTS)}
            for name, (values, rate_hz) in signals.items()
        ],
        "beats": [
            {"time_s": time_s, "label": label, "marks_s": _listed(marks_s[lead], 5)}
            for time_s, label, marks_s in each_beat
        ],
        "episodes": episodes.to_dict("records"),
        "measures": _measures(study, opened, span_s, lead, edits),
        "words": [in_words(edit) for edit in edits],
    }


def _unit_height(values: Floats) -> Floats:
    return (values - values.min()) / (np.ptp(values) or 1)


def _trace(values: Floats, start_s: float, fs_hz: float, most_points: int) -> dict[str, Any]:
    """Too many samples are cut to each bin's lowest and highest, so that no spike is lost."""
    step_s = 1 / fs_hz
    if len(values) > most_points:
        per_bin = -(-2 * len(values) // most_points)
        bins = np.pad(values, (0, -len(values) % per_bin), mode="edge").reshape(-1, per_bin)
        places = np.sort([bins.argmin(axis=1), bins.argmax(axis=1)], axis=0).T
        values, step_s = np.take_along_axis(bins, places, axis=1).ravel(), step_s * per_bin / 2
    return {"start_s": start_s, "step_s": step_s, "values": _listed(values, 3)}


def _listed(values: Floats, decimals: int) -> list[float | None]:
    rounded = np.round(values.astype(float), decimals).tolist()
    return [None if math.isnan(value) else value for value in rounded]


def _measures(
    study: ReviewedStudy,
    opened: OpenRecord,
    span_s: tuple[float, float],
    lead: int,
    edits: Sequence[Edit],
) -> dict[str, Any] | None:
    """Computed as the P-wave indices study does: over a whole resting ECG, and else over the page."""
    settings = study.indices_settings(opened.name) or Settings(kind="pwave_indices")
    recording = opened.recording
    whole = recording.duration_s <= settings.max_length_s
    start_s, end_s = (0.0, recording.duration_s) if whole else span_s
    beats = opened.beats(start_s, end_s, edits)
    if not len(beats.times_s):
        return None
    fs_hz = recording.fs_hz
    from_s = round(max(start_s - _MARGIN_S, 0) * fs_hz) / fs_hz
    signal_mv = without_padding(read_without_hum(recording, from_s, end_s + _MARGIN_S), fs_hz)
    leads, marks_s = usual_names(recording.leads), beats.marks_s - from_s
    excluded = [edit.lead for edit in of_kind(edits, ExcludeLead)]
    marks_s[:, np.isin(recording.leads, excluded)] = np.nan
    beats_s = beats.times_s - from_s
    ecg = MarkedEcg(signal_mv, settings.lowpass_hz, fs_hz, leads, beats_s, beats.labels, marks_s)
    values = beat_values(ecg)
    own = lead_features(ecg, values, settings.min_beats)[lead]
    chosen = [leads.index(name) for name in settings.leads if name in leads]
    durations_ms = values.durations_ms[:, chosen]
    spatial_ms = spatial_spread(durations_ms, ecg.simultaneous, settings.min_leads)[0]
    numbers = _listed(np.array([own[DURATION], own[TEMPORAL[0]], spatial_ms, own[VOLTAGE]]), 4)
    names = ("duration_ms", "temporal_ms", "spatial_ms", "voltage_mv")
    return dict(zip(names, numbers, strict=True), n_beats=own["n_beats_used"], whole=whole)
