"""One record of a study: supplied annotations where the sheet names them, and the rest detected."""

from typing import Any

from cohort.config.rows import RecordSource
from cohort.config.top_level import AnnotationSettings
from cohort.dsp.envelope import Envelope
from cohort.ecg.blocks import Block
from cohort.ecg.hum import hum_cautions
from cohort.errors import InputError, without_folders
from cohort.io.cautions import cautions_of, excerpts_mv, signal_hash
from cohort.io.recording import Recording
from cohort.pipeline.folder.stores import AnnotatedBatch
from cohort.pipeline.records.annotation_files import annotate_to_files
from cohort.pipeline.records.supplied_labels import SuppliedLabels, supplied_labels, supplied_waves
from cohort.pipeline.records.without_signal import annotate_from_labels

_ENVELOPE_BINS = 1500


def annotate_record(
    source: RecordSource, settings: AnnotationSettings | None, batch: AnnotatedBatch
) -> dict[str, Any]:
    """Write the record's files and return its facts. If it cannot be read, they say why.

    Without `settings` the record is only opened, as an intracardiac one is.
    """
    facts: dict[str, Any] = {"record": source.record}
    supplied = reference = SuppliedLabels()
    reference_waves = None
    try:
        recording = source.open()
        facts |= {
            "fs_hz": recording.fs_hz,
            "duration_s": recording.duration_s or None,
            "leads": ", ".join(recording.leads),
            "simulated": recording.simulated,
        }
        supplied = supplied_labels(source.annotations, source.record, recording)
        if settings and supplied.beats is not None and not recording.has_signal:
            return facts | annotate_from_labels(source.record, recording, supplied, batch)
        if source.reference:
            reference = supplied_labels(source.reference, source.record, recording)
        else:
            reference = supplied.as_reference()
        reference_waves = supplied_waves(source.reference, recording)
        if supplied.rhythms is not None:
            facts["rhythms_from"] = "supplied"
        if not recording.has_signal and source.annotations:
            lacks = "neither a signal nor beats" if settings else "no signal"
            facts["cautions"] = [f"it has {lacks}, so it is excluded"]
        if damage := recording.damage():
            raise InputError(damage)
        excerpts = excerpts_mv(recording)
        facts["signal_hash"] = signal_hash(recording, excerpts)
        cautions = cautions_of(recording, excerpts)
        facts["cautions"] = [*cautions, *supplied.cautions, *reference.cautions]
        if settings is None:
            facts["cautions"] += hum_cautions(recording)
            return facts
        found = _annotate(source.record, recording, supplied, settings, batch)
        facts |= found | {"cautions": facts["cautions"] + found["cautions"]}
        facts["delineator"] = settings.delineator
        facts["beats_from"] = "detected" if supplied.beats is None else "supplied"
        facts["has_beat_labels"] = supplied.has_beat_labels
        facts.setdefault("rhythms_from", "detected")
    except InputError as error:
        facts |= {"cause": "Unreadable record", "detail": without_folders(error)}
        # Labels alone still tell which windows the record would have given.
        batch.write_table(source.record, "beats", supplied.beats)
        batch.write_table(source.record, "episodes", supplied.episodes)
    labels = {
        "rhythms": supplied.rhythms,
        "reference_beats": reference.beats,
        "reference_rhythms": reference.rhythms,
        "reference_waves": reference_waves,
    }
    for name, table in labels.items():
        if table is not None:
            batch.write_table(source.record, name, table, facts.get("simulated", False))
    return facts


def _annotate(
    record: str,
    recording: Recording,
    supplied: SuppliedLabels,
    settings: AnnotationSettings,
    batch: AnnotatedBatch,
) -> dict[str, Any]:
    """Return further facts, by some of which the review page orders its queue."""
    envelope = Envelope(recording.n_samples, len(recording.leads), _ENVELOPE_BINS)

    def outline(block: Block) -> None:
        envelope.add(block.signal_mv, round(block.origin_s * block.fs_hz))

    beats, detected, quality, cautions = annotate_to_files(
        recording,
        batch.stem(record),
        settings.method,
        beats=supplied.beats,
        rhythms=supplied.rhythms,
        on_block=outline,
    )
    if supplied.episodes is not None:
        batch.write_table(record, "detected", detected, recording.simulated)
    bin_s = envelope.per_bin / recording.fs_hz
    batch.write_envelope(
        record, {"extremes_mv": envelope.extremes, "bin_s": bin_s, "leads": recording.leads}
    )
    return {
        "cautions": cautions,
        "n_beats": len(beats),
        "n_ectopic": int((beats["label"] != "N").sum()),
        "n_detected": len(detected),
        "quality": float(quality["quality"].mean()),
    }
