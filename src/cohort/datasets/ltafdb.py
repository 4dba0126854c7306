"""The Long Term AF Database. Each record is taken as one person."""

from pathlib import Path

from cohort.datasets.afdb import STUDIES
from cohort.datasets.preset import Preset, record_rows


def build(data: Path) -> Preset:
    rows = [{**row, "group": "AF"} for row in record_rows(data, "ltafdb", r"\d{2,3}")]
    return Preset(STUDIES, {"records.csv": rows})
