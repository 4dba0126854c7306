"""One ECG's features, for each delineator and lead."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cohort.arrays import Floats
from cohort.corrections.edits import Delineator, Mark, of_kind
from cohort.ecg.beats.panels import without_padding
from cohort.ecg.hum import read_without_hum
from cohort.ecg.lead_names import usual_names
from cohort.ecg.rhythm.spans import inside, spans_of
from cohort.errors import Unmeasurable
from cohort.studies.interface import Details, Measurement, Stretch
from cohort.studies.pwave_indices import features as names
from cohort.studies.pwave_indices.average_waves import FS_HZ, AverageWaves, average_waves
from cohort.studies.pwave_indices.by_lead import beat_values, lead_features
from cohort.studies.pwave_indices.doubts import doubts_about, leads_are_rescaled
from cohort.studies.pwave_indices.ecg import MarkedEcg, mean_over_beats
from cohort.studies.pwave_indices.rhythm import NO_P, require_sinus_rhythm
from cohort.studies.pwave_indices.settings import MeasureSettings
from cohort.studies.pwave_indices.whole_ecg import whole_ecg_features
from cohort.studies.wave_marks import marks_by, reference_marks

_MAX_LENGTH_S, _STRIP_S = 1800, 10
_AMPLITUDES = [
    *(name for name, feature in names.FEATURES.items() if "mV" in feature.unit),
    names.AXIS,
]
_RESCALED = "each lead was rescaled to one height, so give counts_per_mv"


def measure(stretch: Stretch, settings: MeasureSettings) -> Measurement:
    ecg = _marked_ecg(stretch, settings)
    # The rhythm is judged on the default's marks, since only that delineator can find no P wave.
    judged = ecg
    if of_kind(stretch.annotations.corrections, Delineator):
        judged = replace(ecg, marks_s=marks_by(stretch, "default", corrected=False))
    doubts = require_sinus_rhythm(judged, stretch) if settings.check_rhythm else []
    # Subtracting hum changes each lead's span, so the sign is sought in the recorded samples.
    recorded_mv = stretch.recording.read(stretch.window.start_s, stretch.window.end_s)
    rescaled = leads_are_rescaled(without_padding(recorded_mv, ecg.fs_hz))
    rows: list[dict[str, Any]] = []
    details: Details = {}
    for method in settings.delineators:
        tested = method == settings.delineators[0]
        own = (
            _as_tested(ecg, stretch, method)
            if tested
            else replace(ecg, marks_s=marks_by(stretch, method, corrected=False), delineator=method)
        )
        if tested and not np.isfinite(own.p_durations_s).any():
            raise Unmeasurable(NO_P, f"the {method} delineator marks none before a sinus beat")
        own_rows, average = _rows(own, settings, rescaled, stretch.annotations.excluded_leads)
        rows += [{"method": method, "marked_by": own.delineator, **row} for row in own_rows]
        if tested:
            doubts += doubts_about(own, own_rows, settings.lead)
            details = _details(own, average, own_rows, settings.lead)
    doubt = "; ".join(doubts)
    details |= {"doubts": doubt, "start_s": stretch.window.start_s}
    return Measurement(
        [row | {"doubts": doubt or None} for row in rows],
        details,
        {"reference_features": _reference_rows(ecg, stretch, settings)},
    )


def _marked_ecg(stretch: Stretch, settings: MeasureSettings) -> MarkedEcg:
    window, recording, beats = stretch.window, stretch.recording, stretch.beats
    if (length_s := window.end_s - window.start_s) > _MAX_LENGTH_S:
        raise Unmeasurable(
            "Too long", f"it lasts {length_s:.0f} s, and {_MAX_LENGTH_S} s is the most"
        )
    if not len(beats):
        raise Unmeasurable("Unreadable ECG", "no beat was found")
    fs_hz = recording.fs_hz
    signal_mv = without_padding(read_without_hum(recording, window.start_s, window.end_s), fs_hz)
    return MarkedEcg(
        signal_mv,
        settings.lowpass_hz,
        fs_hz,
        usual_names(recording.leads),
        beats["time_s"].to_numpy() - window.start_s,
        _labels(stretch),
        marks_by(stretch, "default", corrected=True),
    )


def _labels(stretch: Stretch) -> np.ndarray:
    """A beat in a short run of flutter or SVT has no sinus P wave, whatever it is labelled."""
    labels = stretch.beats["label"].to_numpy(str)
    runs_s = spans_of(stretch.annotations.episodes, "afl", "svt")
    in_run = inside(stretch.beats["time_s"].to_numpy(), runs_s)
    return np.where(in_run & np.isin(labels, ["N", "Q"]), "S", labels)


def _as_tested(ecg: MarkedEcg, stretch: Stretch, method: str) -> MarkedEcg:
    """With an expert's marks, and any delineator that was kept for this record."""
    edits, leads = stretch.annotations.corrections, stretch.recording.leads
    kept = of_kind(edits, Delineator)
    placed = [
        edit for edit in of_kind(edits, Mark) if edit.time_s is not None and edit.lead in leads
    ]
    if method == "default" and not (kept or placed):
        return ecg
    return replace(
        ecg,
        marks_s=marks_by(stretch, method, corrected=True),
        delineator=kept[-1].name if kept else method,
        edited=frozenset((leads.index(edit.lead), edit.mark) for edit in placed),
    )


def _rows(
    ecg: MarkedEcg, settings: MeasureSettings, rescaled: bool, excluded_leads: dict[str, str]
) -> tuple[list[dict[str, Any]], AverageWaves]:
    values = beat_values(ecg)
    average = average_waves(ecg, mean_over_beats(values.voltages_mv))
    shared, reasons = whole_ecg_features(ecg, values, average, settings)
    rows = []
    for lead, own in enumerate(lead_features(ecg, values, settings.min_beats)):
        area_mv_ms = np.abs(average.wave_mv(lead)).sum() * 1000 / FS_HZ
        row: dict[str, Any] = {"lead": ecg.leads[lead], **shared, **own, names.AREA: area_mv_ms}
        why = {**_lead_reasons(row, settings.min_beats), **reasons}
        why |= {
            f"lead {name}": f"excluded in review ({text.replace(';', ',')})"
            for name, text in excluded_leads.items()
        }
        if rescaled:
            row |= dict.fromkeys(_AMPLITUDES, np.nan)
            why["voltages, area, axis and terminal force"] = _RESCALED
        text = "; ".join(f"{name}: {reason}" for name, reason in why.items())
        rows.append(row | {"null_reasons": text or None})
    return rows, average


def _lead_reasons(row: dict[str, Any], min_beats: int) -> dict[str, str]:
    reasons = {}
    if not row["n_beats_used"]:
        reasons[names.DURATION] = "no P wave is marked in this lead"
    elif row["n_beats_used"] < min_beats:
        reasons |= dict.fromkeys(names.TEMPORAL, f"needs {min_beats} sinus beats in the lead")
    if np.isnan(row["qt_interval_ms"]):
        reasons["qt_interval_ms"] = "no T wave of a conducted beat is marked in this lead"
    return reasons


def _reference_rows(
    ecg: MarkedEcg, stretch: Stretch, settings: MeasureSettings
) -> list[dict[str, Any]]:
    if (marks_s := reference_marks(stretch)) is None:
        return []
    marked = replace(ecg, marks_s=marks_s)
    rows = lead_features(marked, beat_values(marked), settings.min_beats)
    return [
        {"method": names.REFERENCE, "lead": lead, **row}
        for lead, row in zip(ecg.leads, rows, strict=True)
        if row["n_beats_used"]
    ]


def _details(
    ecg: MarkedEcg, average: AverageWaves, rows: list[dict[str, Any]], lead: str
) -> Details:
    shown = ecg.leads.index(lead) if lead in ecg.leads else 0
    strip_mv: Floats = ecg.smooth_mv[: round(_STRIP_S * ecg.fs_hz), shown]
    step = max(int(ecg.fs_hz // 250), 1)
    listed = [*names.SIX, *names.CLINICAL]
    return {
        "leads": np.array(ecg.leads),
        "shown": shown,
        "fs_hz": ecg.fs_hz / step,
        "strip_mv": strip_mv[::step].astype(np.float32),
        "beats_s": ecg.beats_s,
        "labels": np.where(ecg.is_sinus, ecg.labels, np.char.add(ecg.labels, "×")),
        "marks_s": ecg.marks_s[:, shown],
        "average_mv": average.beats_mv.astype(np.float32),
        "limits_s": average.limits_s,
        "global_s": np.array([average.onset_s, average.offset_s]),
        "values": pd.DataFrame(rows, columns=listed).to_numpy(float),
        "block": rows[0].get(names.BLOCK, ""),
        "null_reasons": rows[shown]["null_reasons"] or "",
    }
