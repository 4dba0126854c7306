"""`cohort annotate`."""

import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from cohort.cli.parallel import in_order
from cohort.ecg.parameters import Method
from cohort.errors import InputError, warn
from cohort.io.cautions import cautions_of, excerpts_mv
from cohort.io.recording import Recording, open_recording
from cohort.io.results.atomic import exit_at_once_on_ctrl_c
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


class Outcome(NamedTuple):
    line: str | None = None
    """What is printed of a record that was annotated."""
    fault: str | None = None


@dataclass(frozen=True)
class Task:
    """What is done with each record."""

    out: Path
    method: Method
    chunk_s: float | None
    as_wfdb: bool
    reopen: Callable[[Path], Recording]

    def annotate(self, recording: Recording) -> Outcome:
        stem = self.out / recording.path.stem
        try:
            for caution in cautions_of(recording, excerpts_mv(recording)):
                warn(f"{recording.path}: {caution}.")
            found = annotate_to_files(recording, stem, self.method, chunk_s=self.chunk_s)
        except InputError as error:
            return _failed(recording.path, str(error))
        beats, episodes = found.beats, found.detected
        for caution in found.cautions:
            warn(f"{recording.path}: {caution}.")
        if self.as_wfdb:
            from cohort.io.results.wfdb_writer import write_beats, write_waves

            waves = read_table(table_file(stem, "waves"))
            write_beats(beats, episodes, recording.fs_hz, self.out / f"{stem.name}.beats")
            write_waves(waves, beats, recording.fs_hz, self.out / f"{stem.name}.waves")
        return Outcome(
            f"{stem}: {counted(len(beats), 'beat')}, {counted(len(episodes), 'episode')}"
        )

    def annotate_file(self, path: Path) -> Outcome:
        """For a worker, which cannot be sent an open recording."""
        try:
            # Its warnings were shown when it was first opened.
            with warnings.catch_warnings(action="ignore"):
                recording = self.reopen(path)
        except InputError as error:
            return _failed(path, str(error))
        return self.annotate(recording)


def _failed(path: Path, fault: str) -> Outcome:
    place = f"{path}: "
    return Outcome(fault=place + fault.removeprefix(place))


def _killed(path: Path) -> Outcome:
    return _failed(path, "its process was killed, perhaps for lack of memory. Try fewer --cores.")


def annotate_records(recordings: Sequence[Recording], task: Task, n_cores: int = 1) -> list[str]:
    """Return the faults of the records that cannot be read, which do not stop the others."""
    if min(n_cores, len(recordings)) > 1:
        paths = [recording.path for recording in recordings]
        outcomes = in_order(task.annotate_file, paths, n_cores, if_killed=_killed)
    else:
        exit_at_once_on_ctrl_c()
        outcomes = (task.annotate(recording) for recording in recordings)
    faults = []
    with closing(outcomes):
        for line, fault in outcomes:
            if fault:
                faults.append(fault)
            else:
                print(line, flush=True)
    return faults
