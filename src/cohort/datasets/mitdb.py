"""The MIT-BIH Arrhythmia Database. Records 201 and 202 are of one person."""

from pathlib import Path

from cohort.datasets.preset import HOLTER_STUDY, Preset, record_rows


def build(data: Path) -> Preset:
    rows = record_rows(
        data,
        "mitdb",
        r"[12]\d\d",
        subject_of=lambda name: name.replace("202", "201"),
        labels_as="reference",
    )
    return Preset(HOLTER_STUDY, {"records.csv": rows})
