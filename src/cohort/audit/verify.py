"""Finding results that are changed, missing or stale. It reads every byte, and trusts no date."""

from collections.abc import Iterator
from contextlib import chdir
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from cohort.errors import InputError
from cohort.pipeline.folder import layout
from cohort.pipeline.folder.checking import missing_files, outdated_corrections
from cohort.pipeline.folder.last_run import last_config, split_config
from cohort.pipeline.folder.reading import read_folder
from cohort.pipeline.planning.causes import causes_of
from cohort.pipeline.planning.freshness import Freshness
from cohort.pipeline.planning.plan import Plan
from cohort.pipeline.running.sweeping import obsolete_jobs
from cohort.provenance.file_hashes import sha256_of
from cohort.provenance.receipts import Receipt, files_in, read_receipt, receipt_names


class Problem(NamedTuple):
    kind: str
    """`changed`, `missing`, `stale`, or `foreign` for a file that no job wrote."""
    path: str


class Verdict(NamedTuple):
    n_files: int
    problems: list[Problem]
    causes: list[str]


def verify(study_folder: Path) -> Verdict:
    overrides, chosen = split_config(last_config(study_folder))
    folder = read_folder(study_folder, overrides)
    if folder.faults:
        raise InputError(*folder.faults)
    if not (names := receipt_names(study_folder)):
        raise InputError(f"{study_folder}: has no results yet. Start with 'cohort run'.")
    lost = missing_files(folder)
    with chdir(study_folder):
        receipts = list(filter(None, map(read_receipt, names)))
        problems = [problem for receipt in receipts for problem in _check_files(receipt)]
        recorded = {
            path: sha
            for receipt in receipts
            if receipt.job["rule"] == "annotate"
            for entry in receipt.job["data"]["records"]
            for path, sha in entry["files"]
        }
        causes = lost
        # The cache of hashes goes by dates, which a check must not do.
        plan = Plan(folder, chosen, trust_dates=False)
        if lost or plan.demo_headers:
            problems += [
                Problem("missing", path)
                for path, sha in recorded.items()
                if sha and not Path(path).exists()
            ]
            causes = lost or ["the demo's recordings are not all there"]
        else:
            problems += _check_recordings(plan, recorded)
            stale, causes = _check_jobs(plan)
            causes = outdated_corrections(replace(folder, path=Path())) + causes
            problems += stale
    return Verdict(
        sum(len(r.outputs) for r in receipts) + len(recorded), list(dict.fromkeys(problems)), causes
    )


def _check_files(receipt: Receipt) -> Iterator[Problem]:
    for path, written in receipt.outputs.items():
        if not Path(path).is_file():
            yield Problem("missing", path)
        elif sha256_of(Path(path)) != written.sha256:
            yield Problem("changed", path)
    for file in files_in(layout.outputs(*layout.job_parts(receipt.name))):
        if file.as_posix() not in receipt.outputs:
            yield Problem("foreign", file.as_posix())


def _check_recordings(plan: Plan, recorded: dict[str, str | None]) -> Iterator[Problem]:
    for entry in plan.records.hashed.values():
        for path, sha in entry.files:
            if recorded.get(path, sha) != sha:
                yield Problem("changed" if sha else "missing", path)


def _check_jobs(plan: Plan) -> tuple[list[Problem], list[str]]:
    """Studies that the last run left out are judged too, if they have results."""
    jobs = {job.name: job for job in plan.all_jobs()}
    for job in plan.jobs_behind(
        plan.job("chapter", s) for s in plan.studies if s not in plan.chosen
    ):
        if read_receipt(job.name):
            jobs.setdefault(job.name, job)
    problems, stale = [], []
    for job in jobs.values():
        receipt = read_receipt(job.name)
        if receipt is None or receipt.key != job.key:
            stale.append(job)
            problems += [
                Problem("stale" if p.exists() else "missing", p.as_posix()) for p in job.outputs
            ]
    causes = causes_of(stale, Freshness(plan))
    for name in obsolete_jobs(plan):
        problems += [
            Problem("stale", p.as_posix()) for p in layout.outputs(*layout.job_parts(name))
        ]
    return problems, causes
