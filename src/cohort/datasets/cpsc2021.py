"""The training sets of the China Physiological Signal Challenge 2021: `data_SUBJECT_N`."""

from pathlib import Path

from cohort.datasets.preset import HOLTER_STUDY, Preset, record_rows


def build(data: Path) -> Preset:
    # PhysioNet keeps the two sets in folders of their own.
    rows = [
        row
        for folder in (data, *sorted(data.glob("Training_set_*")))
        for row in record_rows(
            folder,
            "cpsc2021",
            r"data_\d+_\d+",
            subject_of=lambda name: name.split("_")[1],
            labels_as="reference",
        )
    ]
    return Preset(HOLTER_STUDY, {"records.csv": rows})
