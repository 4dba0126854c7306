"""`cohort annotate`."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from cohort.ecg.parameters import Method
from cohort.errors import InputError, warn
from cohort.io.cautions import cautions_of, excerpts_mv
from cohort.io.recording import Recording, open_recording
from cohort.io.results.tables import read_table
from cohort.pipeline.records.annotation_files import annotate_to_files, table_file
from cohort.report.wording import counted


def open_all(
    paths: Sequence[Path], fs_hz: float | None, channels: Sequence[str], units: str | None = None
) -> tuple[list[Recording], list[str]]:
    """Return the recordings that can be read, each once, and the faults of the others."""
    recordings: dict[Path, Recording] = {}
    faults: list[str] = []
    for path in paths:
        try:
            recording = open_recording(path, fs_hz=fs_hz, channels=channels, units=units)
            if damage := recording.damage():
                raise InputError(f"{recording.path}: {damage}.")
            recordings[recording.path.resolve()] = recording
        except InputError as error:
            faults += error.faults
    names = Counter(recording.path.stem.casefold() for recording in recordings.values())
    if repeated := [name for name, count in names.items() if count > 1]:
        raise InputError(
            f"Several recordings are named '{repeated[0]}', and their files would replace each "
            "other. Give each its own --out."
        )
    return list(recordings.values()), faults


def annotate_records(
    recordings: Sequence[Recording],
    out: Path,
    method: Method,
    *,
    chunk_s: float | None,
    as_wfdb: bool,
) -> list[str]:
    """Return the faults of the records that cannot be read, which do not stop the others."""
    faults = []
    for recording in recordings:
        stem = out / recording.path.stem
        try:
            for caution in cautions_of(recording, excerpts_mv(recording)):
                warn(f"{recording.path}: {caution}.")
            found = annotate_to_files(recording, stem, method, chunk_s=chunk_s)
        except InputError as error:
            place = f"{recording.path}: "
            faults.append(place + str(error).removeprefix(place))
            continue
        beats, episodes = found.beats, found.detected
        for caution in found.cautions:
            warn(f"{recording.path}: {caution}.")
        if as_wfdb:
            from cohort.io.results.wfdb_writer import write_beats, write_waves

            waves = read_table(table_file(stem, "waves"))
            write_beats(beats, episodes, recording.fs_hz, out / f"{stem.name}.beats")
            write_waves(waves, beats, recording.fs_hz, out / f"{stem.name}.waves")
        print(f"{stem}: {counted(len(beats), 'beat')}, {counted(len(episodes), 'episode')}")
    return faults
