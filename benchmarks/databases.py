"""The public databases under COHORT_DATA, their reference labels, and the folds of subjects."""

import os
import zlib
from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from cohort.datasets.preset import VFDB_SUBJECTS
from cohort.ecg.parameters import Method, checked_parameters
from cohort.ecg.rhythm.spans import rhythm_spans
from cohort.io.readers.wfdb import annotations
from cohort.io.readers.wfdb.annotations import read_annotations
from cohort.io.recording import open_recording
from cohort.pipeline.records.reference_marks import Reference, read_reference

N_FOLDS = 3
HELD_OUT = Path(__file__).with_name("held_out")
LEFT_OUT_DATABASES = {
    "databases0": ("svdb", "cudb", "alarms", "ludb", "cpsc2021"),
    "databases1": ("mitdb", "vfdb", "qtdb"),
}
"""Each half still has beat labels, wave marks and VF to learn from."""
SPLITS = (*(f"fold{fold}" for fold in range(N_FOLDS)), *LEFT_OUT_DATABASES)
# Every fold is to be fitted with a paced record (102 or 217), and with two of cpsc2021's people.
_FOLD_BY_SUBJECT = {"217": 2, "cpsc202121": 0, "cpsc202184": 1, "cpsc2021101": 2}

Unseen = Literal["people", "database"]
UNSEEN: tuple[Unseen, ...] = ("people", "database")


def data_folder() -> Path:
    if "COHORT_DATA" not in os.environ:
        raise SystemExit("Set COHORT_DATA to the folder of public recordings.")
    return Path(os.environ["COHORT_DATA"])


def records(database: str) -> list[Path]:
    return [header.with_suffix("") for header in sorted((data_folder() / database).glob("*.hea"))]


def subject_of(record: Path) -> str:
    """One name in every database: QTDB's sel102 is an excerpt of mitdb's 102, and sel808 of svdb's 808."""
    database, name = record.parent.name, record.name
    if database in ("mitdb", "svdb", "qtdb"):
        return name.removeprefix("sel").replace("202", "201")
    if database == "vfdb":
        return f"vfdb{VFDB_SUBJECTS[name]}"
    return database + (name.split("_")[1] if database == "cpsc2021" else name)


def fold_of(record: Path) -> int:
    database, subject = record.parent.name, subject_of(record)
    if subject in _FOLD_BY_SUBJECT:
        return _FOLD_BY_SUBJECT[subject]
    if database in ("ludb", "vfdb"):
        return int(subject.removeprefix(database)) % N_FOLDS
    return zlib.crc32(subject.encode()) % N_FOLDS


@cache
def _subjects_in(databases: tuple[str, ...]) -> frozenset[str]:
    return frozenset(subject_of(record) for name in databases for record in records(name))


def splits_without(record: Path) -> set[str]:
    """The sets of models that must not be fitted on this record's subject."""
    subject = subject_of(record)
    whole = {name for name, own in LEFT_OUT_DATABASES.items() if subject in _subjects_in(own)}
    return {f"fold{fold_of(record)}", *whole}


def held_out_models(record: Path, unseen: Unseen = "people") -> Path:
    """The folder of the models that were fitted without this record's subject, or its database."""
    if unseen == "people":
        return HELD_OUT / f"fold{fold_of(record)}"
    return HELD_OUT / next(n for n, own in LEFT_OUT_DATABASES.items() if record.parent.name in own)


def held_out_method(
    record: Path, detector: str = "default", delineator: str = "default", unseen: Unseen = "people"
) -> Method:
    return Method(detector, checked_parameters(delineator), held_out_models(record, unseen))


@cache
def reference_labels(record: Path) -> Reference:
    return read_reference(open_recording(record), "atr")


@cache
def reference_beats(record: Path) -> pd.DataFrame:
    return read_annotations(record.with_suffix(".atr"), open_recording(record).fs_hz).beats


@cache
def reference_rhythms(record: Path) -> pd.DataFrame:
    recording = open_recording(record)
    changes = read_annotations(record.with_suffix(".atr"), recording.fs_hz).rhythm_changes
    return rhythm_spans(changes, recording.duration_s)


@cache
def flutter_spans_s(record: Path) -> np.ndarray:
    """Where ventricular flutter or fibrillation leaves no beats to score."""
    return annotations.flutter_spans_s(record.with_suffix(".atr"), open_recording(record).fs_hz)


@cache
def reference_waves(record: Path) -> pd.DataFrame:
    """LUDB has a file per lead; QTDB's first cardiologist marked both leads as one."""
    pattern = "q1c" if record.parent.name == "qtdb" else "{lead}"
    return read_reference(open_recording(record), pattern).waves


@cache
def recorded_noise(kind: str, *, for_training: bool) -> np.ndarray:
    """`em` or `ma` of nstdb, at 360 Hz. Training gets the first half, and scoring the second."""
    first, second = np.array_split(open_recording(data_folder() / "nstdb" / kind).read(), 2)
    return first if for_training else second
