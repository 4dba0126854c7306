"""The Creighton University Ventricular Tachyarrhythmia Database. Each record is one person."""

from pathlib import Path

from cohort.datasets.preset import Preset, record_rows
from cohort.datasets.vfdb import STUDY


def build(data: Path) -> Preset:
    note = "Its labels mark VF, but little else; the rest of each record is judged from the signal."
    return Preset(STUDY, {"records.csv": record_rows(data, "cudb", r"cu\d\d")}, [note])
