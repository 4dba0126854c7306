"""Faults in the files that a records sheet names."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cohort.config.activations_sheet import read_activations
from cohort.config.rows import RecordRow
from cohort.corrections.files import changed_recording, file_of, hashes_of
from cohort.errors import InputError, warn
from cohort.io.readers.formats import find_format
from cohort.io.readers.wfdb.files import annotation_file
from cohort.pipeline.folder import layout
from cohort.pipeline.folder.reading import StudyFolder
from cohort.provenance.digests import FileHashes

if TYPE_CHECKING:
    from cohort.io.recording import Recording
    from cohort.pipeline.records.supplied_labels import SuppliedLabels


def pending_demo_records(folder: StudyFolder) -> list[RecordRow]:
    """Return the demo's records that have yet to be simulated."""
    if not folder.settings.demo:
        return []
    own = [row for row in folder.records if Path(row.source.path).match("recordings/sim_*.hea")]
    return [row for row in own if not (folder.path / row.source.path).exists()]


def faults_of(folder: StudyFolder) -> list[str]:
    """All that stops a run."""
    return [*folder.faults, *missing_files(folder), *outdated_corrections(folder)]


def missing_files(folder: StudyFolder) -> list[str]:
    """A name that leads nowhere is a mistake in the sheet, and stops a run."""
    pending = {row.record for row in pending_demo_records(folder)}
    faults = []
    for row in folder.records:
        if row.record in pending:
            continue
        try:
            main_file = find_format(folder.path / row.source.path)[1]
        except InputError as error:
            faults.append(f"{row.place}: {error}")
            continue
        if row.source.activations and not (folder.path / row.source.activations).is_file():
            faults.append(f"{row.place}: {row.source.activations}: no such sheet of activations.")
        for name in row.source.label_files:
            if not (file := annotation_file(main_file, name, folder.path)).is_file():
                faults.append(
                    f"{row.place}: {file}: no such annotation file. "
                    "Correct the name, or empty the cell to have beats detected."
                )
    return faults


def outdated_corrections(folder: StudyFolder) -> list[str]:
    hashes, faults = FileHashes(folder.path / layout.STATE / "corrected_hashes.json"), []
    for row in folder.records:
        if row.record in folder.edits:
            with suppress(InputError):  # among the missing files
                present = hashes_of(folder.path / row.source.path, hashes)
                if not folder.corrections[row.record].belong_to(present):
                    faults.append(changed_recording(folder.path / file_of(row.record), row.record))
    hashes.save()
    return faults


def inspect_records(
    folder: StudyFolder, *, thoroughly: bool
) -> tuple[list[str], list[dict[str, Any]]]:
    """Read every header and, `thoroughly`, the labels and a little of each signal.

    Returns the faults, for which a run excludes a record and goes on, and the others' cautions.
    """
    windows = (window for study in folder.studies.values() for window in study.windows or ())
    last_end_s = {w.record: w.end_s for w in sorted(windows, key=lambda window: window.end_s)}
    faults, facts = [], []
    for row in folder.records:
        try:
            find_format(folder.path / row.source.path)
        except InputError:
            continue  # among the missing files
        try:
            recording = row.source.open(folder.path)
            if not recording.has_signal and row.source.annotations and not thoroughly:
                continue  # a day's labels are slow to read, and annotating will warn of the rest
            if not recording.has_signal and (found := _beats_alone(row, recording, folder.path)):
                facts.append(found)
                continue
            if damage := recording.damage():
                raise InputError(f"{damage}.")
            if row.source.activations and (sheet := folder.path / row.source.activations).is_file():
                read_activations(sheet, recording.leads)
            if last_end_s.get(row.record, 0) > recording.duration_s + 0.01:
                warn(
                    f"A window of {row.record} ends at {last_end_s[row.record]:g} s, but the record "
                    f"at {recording.duration_s:g} s. A run would exclude that window."
                )
            if thoroughly:
                facts.append(_cautions(row, recording, folder.path))
        except InputError as error:
            faults.append(f"{row.place}: {error}")
    return faults, facts


def _present_labels(
    names: list[str], record: str, recording: "Recording", path: Path
) -> "SuppliedLabels":
    """A file that is missing is reported with the others that are."""
    from cohort.pipeline.records.supplied_labels import supplied_labels

    present = [name for name in names if annotation_file(recording.path, name, path).is_file()]
    return supplied_labels(present, record, recording, path)


def _beats_alone(row: RecordRow, recording: "Recording", path: Path) -> dict[str, Any] | None:
    from cohort.pipeline.records.without_signal import cautions_without_signal

    supplied = _present_labels(row.source.annotations, row.record, recording, path)
    if supplied.beats is None:
        return None
    return {"record": row.record, "cautions": cautions_without_signal(recording, supplied)}


def _cautions(row: RecordRow, recording: "Recording", path: Path) -> dict[str, Any]:
    from cohort.io.cautions import cautions_of, excerpts_mv, signal_hash

    excerpts = excerpts_mv(recording)
    cautions = cautions_of(recording, excerpts)
    cautions += _present_labels(row.source.label_files, row.record, recording, path).cautions
    sha256 = signal_hash(recording, excerpts)
    return {"record": row.record, "cautions": cautions, "signal_hash": sha256}
