"""The public databases under COHORT_DATA, their reference labels, and the folds of subjects."""

import os
import zlib
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from cohort.datasets.preset import VFDB_SUBJECTS
from cohort.ecg.parameters import Method, checked_parameters
from cohort.ecg.rhythm.spans import rhythm_spans
from cohort.io.readers.wfdb import annotations
from cohort.io.readers.wfdb.annotations import read_annotations
from cohort.io.recording import open_recording
from cohort.pipeline.records.reference_marks import read_reference

N_FOLDS = 3
HELD_OUT = Path(__file__).with_name("held_out")


def data_folder() -> Path:
    if "COHORT_DATA" not in os.environ:
        raise SystemExit("Set COHORT_DATA to the folder of public recordings.")
    return Path(os.environ["COHORT_DATA"])


def records(database: str) -> list[Path]:
    return [header.with_suffix("") for header in sorted((data_folder() / database).glob("*.hea"))]


def fold_of(record: Path) -> int:
    """A subject keeps one fold in every database: QTDB's sel102 is an excerpt of mitdb's 102.

    vfdb is split by record. It has no beat labels, and only shows the detector what is not noise.
    """
    name = record.name.removeprefix("sel")
    if record.parent.name == "cpsc2021":
        return {"21": 0, "84": 1, "101": 2}.get(name.split("_")[1], 0)
    if name == "217":
        return 2  # apart from 102, so that every fold is fitted with a paced record
    if record.parent.name == "ludb":
        return int(name) % N_FOLDS
    return zlib.crc32(name.replace("202", "201").encode()) % N_FOLDS


def held_out_models(record: Path) -> Path:
    """The folder of the models that were fitted without this record's subject."""
    return HELD_OUT / f"fold{fold_of(record)}"


def held_out_method(record: Path, detector: str = "default", delineator: str = "default") -> Method:
    subject = VFDB_SUBJECTS[record.name] if record.parent.name == "vfdb" else fold_of(record)
    return Method(
        detector, checked_parameters(delineator), held_out_models(record), vf_models(subject)
    )


def vf_models(subject: int) -> Path:
    """The VT/VF model fitted without this vfdb subject, and without the fold `subject % N_FOLDS`."""
    return HELD_OUT / f"vfdb_subject{subject}"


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
