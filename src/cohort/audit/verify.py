"""Finding results that are changed, missing or stale. It reads every byte, and trusts no date."""

from collections.abc import Iterator
from contextlib import chdir
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from cohort.errors import InputError
from cohort.pipeline.folder import layout
from cohort.pipeline.folder.checking import missing_files, outdated_corrections
from cohort.pipeline.folder.last_run import last_choices
from cohort.pipeline.folder.reading import read_folder
from cohort.pipeline.planning.causes import causes_of
from cohort.pipeline.planning.freshness import Freshness
from cohort.pipeline.planning.plan import Plan
from cohort.pipeline.running.tidying import obsolete_jobs
from cohort.provenance.digests import sha256_of
from cohort.provenance.receipts import Receipt, files_in, read_receipt, receipt_names, receipts_in


class Problem(NamedTuple):
    kind: str
    """`changed`, `missing`, `stale`, or `foreign` for a file that no job wrote."""
    path: str


class Verdict(NamedTuple):
    n_files: int
    problems: list[Problem]
    causes: list[str]


def verify(study_folder: Path) -> Verdict:
    overrides, chosen = last_choices(study_folder)
    folder = read_folder(study_folder, overrides)
    if folder.faults:
        raise InputError(*folder.faults)
    if not receipt_names(study_folder):
        raise InputError(f"{study_folder}: has no results yet. Start with 'cohort run'.")
    lost = missing_files(folder)
    with chdir(study_folder):
        folder = replace(folder, path=Path())
        receipts = list(receipts_in())
        problems = [problem for receipt in receipts for problem in _check_files(receipt)]
        entries = [e for r in receipts if r.rule == "annotate" for e in r.job["data"]["records"]]
        recorded = {path: sha for entry in entries for path, sha in entry["files"]}
        # The cache of hashes goes by dates, which a check must not do.
        plan = Plan(folder, chosen, trust_dates=False)
        if lost or plan.demo_headers:
            gone = [path for path, sha in recorded.items() if sha and not Path(path).exists()]
            problems += [Problem("missing", path) for path in gone]
            causes = lost or ["the demo's recordings are not all there"]
        else:
            problems += _check_recordings(plan, recorded)
            stale, causes = _check_jobs(plan)
            causes = outdated_corrections(folder) + causes
            problems += stale
    n_files = sum(len(receipt.outputs) for receipt in receipts) + len(recorded)
    return Verdict(n_files, list(dict.fromkeys(problems)), causes)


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
    left_out = [plan.job("chapter", s) for s in plan.folder.studies if s not in plan.chosen]
    for job in plan.jobs_behind(left_out):
        if read_receipt(job.name):
            jobs.setdefault(job.name, job)
    receipts = {name: read_receipt(name) for name in jobs}
    # A stage that the results were made without has lost nothing. What now needs it is stale.
    added = {
        name
        for job in jobs.values()
        if job.rule == "chapter" and (written := receipts[job.name])
        for name in job.upstream.keys() - written.job["upstream"].keys()
    }
    problems, stale = [], []
    for job in jobs.values():
        receipt = receipts[job.name]
        if receipt is None or receipt.key != job.key:
            stale.append(job)
            if receipt is None and job.name in added:
                continue
            for path in job.outputs:
                problems.append(Problem("stale" if path.exists() else "missing", path.as_posix()))
    causes = causes_of(stale, Freshness(plan))
    for name in obsolete_jobs(plan):
        outputs = layout.outputs(*layout.job_parts(name))
        problems += [Problem("stale", path.as_posix()) for path in outputs]
    return problems, causes
