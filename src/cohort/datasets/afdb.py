"""The MIT-BIH Atrial Fibrillation Database. Each record is one person."""

from pathlib import Path

from cohort.datasets.preset import HOLTER_STUDY, Preset, record_rows

STUDIES = f"""{HOLTER_STUDY}\
  pre_af:
    kind: pre_af
    alpha: 0.05
    own_controls: true  # everyone here has AF, so their own AF-free hours are the controls
"""


def build(data: Path) -> Preset:
    rows = [{**row, "group": "AF"} for row in record_rows(data, "afdb", r"0\d{4}")]
    return Preset(STUDIES, {"records.csv": rows})
