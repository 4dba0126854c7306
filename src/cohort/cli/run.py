"""`cohort run`."""

import errno
import fcntl
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from cohort.cli.snakemake_process import Run, run_snakemake
from cohort.config.yaml_file import parse_assignments
from cohort.errors import InputError, suggest
from cohort.io.atomic import write_json
from cohort.pipeline import layout, shipped
from cohort.pipeline.check import damaged_records, missing_files
from cohort.pipeline.folder import StudyFolder, read_folder
from cohort.pipeline.plan import ONLY_STUDIES_KEY
from cohort.report.labels import counted

_LOG_LINES_SHOWN = 15
_MAX_WARNINGS = 10


def run_folder(
    path: Path,
    *,
    cores: int | None,
    studies: Sequence[str],
    assignments: Sequence[str],
    dry_run: bool,
    profile: str | None,
) -> bool:
    """Return whether the run succeeded."""
    overrides = parse_assignments(assignments)
    folder = read_folder(path, overrides)
    _check(folder, studies)
    if studies:
        overrides[ONLY_STUDIES_KEY] = [name for name in folder.studies if name in studies]
    log = path / layout.LOGS / f"run-{datetime.now():%Y%m%d-%H%M%S}-{os.getpid()}.log"
    with _locked(path) as have_lock:
        arguments = _arguments(path, log, overrides, cores, profile)
        # Our lock dies with the process; Snakemake's would have to be removed by hand after a kill.
        arguments += ["--nolock"] * have_lock + ["--dry-run"] * dry_run
        run = run_snakemake(arguments, log, show_progress=not dry_run)
    if not run.succeeded:
        _explain_failure(run, path, log)
    elif dry_run:
        _describe_plan(run)
    else:
        print(
            f"Ran {counted(run.n_finished, 'job')}."
            if run.n_finished
            else "Nothing to do: all is up to date."
        )
        print(f"Report: {path / layout.REPORT}")
    return run.succeeded


def _check(folder: StudyFolder, studies: Sequence[str]) -> None:
    names = folder.settings.studies
    unknown = [
        f"--study: there is no '{s}'. {suggest(s, names)}" for s in studies if s not in names
    ]
    if faults := [*folder.faults, *missing_files(folder), *unknown]:
        raise InputError(*faults)
    damaged = damaged_records(folder)
    for fault in damaged[:_MAX_WARNINGS]:
        print(f"Warning: {fault} This record is excluded.", file=sys.stderr)
    if len(damaged) > _MAX_WARNINGS:
        print(
            f"Warning: 'cohort check' lists {len(damaged) - _MAX_WARNINGS} more.", file=sys.stderr
        )


@contextmanager
def _locked(path: Path) -> Iterator[bool]:
    """Yield whether the folder is locked; some cluster file systems have no locks."""
    (path / layout.STATE).mkdir(exist_ok=True)
    with (path / layout.STATE / "lock").open("w") as file:
        have_lock = True
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise InputError(
                    f"{path}: another run is using this folder. Wait for it."
                ) from None
            have_lock = False
        yield have_lock


def _arguments(
    path: Path, log: Path, overrides: dict[str, Any], cores: int | None, profile: str | None
) -> list[str]:
    arguments = [
        *("--snakefile", str(shipped.SNAKEFILE), "--directory", str(path.absolute())),
        *("--workflow-profile", str(shipped.PROFILES / "local")),
    ]
    if cores or not profile:
        arguments += ["--cores", str(cores or "all")]
    if profile:
        arguments += ["--profile", profile]
    if overrides:
        write_json(log.with_suffix(".json"), overrides)
        arguments += ["--configfile", str(log.with_suffix(".json").absolute())]
    return arguments


def _describe_plan(run: Run) -> None:
    if not run.planned:
        print("Nothing to do: all is up to date.")
        return
    print("Would run:")
    for rule, count in run.planned.items():
        print(f"  {rule:<20} {counted(count, 'job')}")
    if {"select_windows", "simulate_demo"} & run.planned.keys():
        print("The jobs that measure windows are known once the windows are selected.")


def _explain_failure(run: Run, path: Path, log: Path) -> None:
    culprit = next((path / name for name in run.failed_logs if (path / name).is_file()), log)
    tail = culprit.read_text("utf-8", errors="replace").splitlines()[-_LOG_LINES_SHOWN:]
    print(f"The run failed. The end of {culprit}:", *tail, sep="\n  ", file=sys.stderr)
    print(f"Finished jobs are kept. Snakemake's log: {log}", file=sys.stderr)
