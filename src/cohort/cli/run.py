"""`cohort run`."""

import os
import sys
from collections import Counter
from collections.abc import Sequence
from contextlib import chdir, nullcontext
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

from cohort.cli.profiles import executor_arguments
from cohort.cli.snakemake_process import Run, run_snakemake
from cohort.config.records_sheet import local_path
from cohort.config.yaml_file import parse_assignments
from cohort.errors import InputError, suggest
from cohort.io.results.atomic import read_json, write_text
from cohort.pipeline import shipped
from cohort.pipeline.folder import layout
from cohort.pipeline.folder.checking import faults_of, inspect_records
from cohort.pipeline.folder.last_run import as_config, record_last_run
from cohort.pipeline.folder.reading import StudyFolder, read_folder
from cohort.pipeline.planning.causes import causes_of
from cohort.pipeline.planning.freshness import Freshness
from cohort.pipeline.planning.job import Job
from cohort.pipeline.planning.plan import Plan
from cohort.pipeline.records.warning_lines import as_lines, with_duplicates
from cohort.pipeline.running.lock import take_lock
from cohort.pipeline.running.tidying import remove_obsolete_results, remove_partial_files
from cohort.pipeline.stages.annotate import Annotate
from cohort.provenance.variants import study_of
from cohort.report.wording import counted

_MAX_WARNINGS, _MAX_CAUSES = 10, 8
_UP_TO_DATE = "Nothing to do: all is up to date."


def run_folder(
    path: Path,
    *,
    cores: int | None,
    studies: Sequence[str],
    assignments: Sequence[str],
    dry_run: bool,
    profile: str | None,
    extra: Sequence[str] = (),
) -> bool:
    """Return whether the run succeeded. `extra` are further arguments for Snakemake."""
    overrides = parse_assignments(assignments)
    folder = read_folder(path, overrides, run_code=True)
    known = folder.settings.studies
    strangers = [name for name in studies if name not in known]
    unknown = [f"--study: there is no '{name}'. {suggest(name, known)}" for name in strangers]
    if faults := faults_of(folder) + unknown:
        raise InputError(*faults)
    plan = Plan(folder, studies)
    own_rules = [str((path / local_path(file)).absolute()) for file in folder.settings.rules]
    if own_rules and not plan.is_whole:
        print("Your own rules are left out, since they may read the other studies' tables.")
        own_rules = []
    if dry_run:
        with chdir(path):
            _describe(plan)
        if own_rules:
            print(
                "Your own rules would run after that, as far as Snakemake finds them out of date."
            )
        return True

    arguments = [*executor_arguments(profile, cores), *extra]
    config = as_config(overrides, plan.chosen if studies else [])
    log = path / layout.LOGS / f"run-{datetime.now():%Y%m%d-%H%M%S}-{os.getpid()}.log"
    with take_lock(path) or nullcontext() as lock:
        start = partial(run_snakemake, path, lock=lock, on_cluster=profile is not None)
        with chdir(path):
            remove_partial_files()
            record_last_run(config, folder.own_code)
            stale = [] if plan.demo_headers else Freshness(plan).stale_jobs()
            if idle := not (stale or plan.demo_headers or extra):
                remove_obsolete_results(plan)
        if idle:
            write_text(log, f"{_UP_TO_DATE}\n")
            run = Run(path, log, succeeded=True)
        else:
            _warn_of_damage(folder, stale)
            run = start(log, config, arguments)
        if run.succeeded and own_rules:
            n_finished, log = run.n_finished, log.with_stem(f"{log.stem}-own")
            run = start(log, {"_own_rules": own_rules}, arguments, snakefile=shipped.OWN_RULES)
            run.n_finished += n_finished
    if not run.succeeded:
        print(run.explain_failure(), file=sys.stderr)
        return False
    if any(job.rule == "annotate" for job in stale):
        _warn_of_cautions(plan, path)
    print(f"Ran {counted(run.n_finished, 'job')}." if run.n_finished else _UP_TO_DATE)
    print(f"Report: {path / layout.REPORT}")
    return True


def _warn_of_damage(folder: StudyFolder, stale: Sequence[Job]) -> None:
    """Only the records that are about to be read anyway are opened."""
    due = {entry.record for job in stale if isinstance(job, Annotate) for entry in job.records}
    unread = replace(folder, records=[row for row in folder.records if row.record in due])
    faults, _ = inspect_records(unread, thoroughly=False)
    _warn([f"{fault} This record is excluded." for fault in faults])


def _warn_of_cautions(plan: Plan, path: Path) -> None:
    files = (path / layout.annotated(batch) / "facts.json" for batch in plan.records.automatic)
    facts = [row for file in files if file.is_file() for row in read_json(file)]
    _warn(as_lines(with_duplicates(facts)))


def _warn(lines: Sequence[str]) -> None:
    for line in lines[:_MAX_WARNINGS]:
        print(f"Warning: {line}", file=sys.stderr)
    if len(lines) > _MAX_WARNINGS:
        print(f"Warning: the report lists {len(lines) - _MAX_WARNINGS} more.", file=sys.stderr)


def _describe(plan: Plan) -> None:
    if plan.demo_headers:
        recordings = counted(len(plan.demo_headers), "recording")
        print(f"Would simulate {recordings}, and then run the studies.")
        return
    freshness = Freshness(plan)
    if not (stale := freshness.stale_jobs()):
        print(_UP_TO_DATE)
        return
    counts = Counter(job.rule for job in stale)
    rules = ", ".join(f"{rule} ({count})" if count > 1 else rule for rule, count in counts.items())
    studies = sorted({study_of(job.study) for job in stale} - {""})
    of_studies = f", for {', '.join(studies)}" if studies and len(plan.folder.studies) > 1 else ""
    print(f"Would run {counted(len(stale), 'job')}{of_studies}: {rules}.")
    if "select_windows" in counts:
        print("How many jobs measure windows is known only once those are selected.")
    causes = causes_of(stale, freshness)
    if len(causes) > _MAX_CAUSES:
        causes[_MAX_CAUSES:] = [f"and {len(causes) - _MAX_CAUSES} more changes"]
    print("Because:", *causes, sep="\n  ")
