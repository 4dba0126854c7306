"""`cohort check`."""

from collections.abc import Sequence
from pathlib import Path

from cohort.config.yaml_file import parse_assignments
from cohort.errors import InputError, warn
from cohort.pipeline.folder.checking import faults_of, inspect_records
from cohort.pipeline.folder.reading import read_folder
from cohort.pipeline.records.warning_lines import as_lines, with_duplicates
from cohort.report.wording import counted


def check_folder(path: Path, assignments: Sequence[str]) -> None:
    folder = read_folder(path, parse_assignments(assignments), run_code=True)
    unreadable, facts = inspect_records(folder, thoroughly=True)
    for line in as_lines(with_duplicates(facts)):
        warn(line)
    damaged = [f"{fault} A run would exclude this record." for fault in unreadable]
    if faults := faults_of(folder) + damaged:
        raise InputError(*faults)
    for study in folder.studies.values():
        subjects = {row.subject for row in study.records}
        windows = "" if study.windows is None else f", {counted(len(study.windows), 'window')}"
        print(
            f"{study.name}: {counted(len(study.records), 'record')} of "
            f"{counted(len(subjects), 'subject')}{windows}."
        )
    print("No faults found.")
