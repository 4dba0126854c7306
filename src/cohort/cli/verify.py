"""`cohort verify`."""

from collections import defaultdict
from pathlib import Path

from cohort.audit.recompute import compare, scratch_folder
from cohort.audit.verify import verify
from cohort.cli.run import explain_failure, start
from cohort.errors import InputError
from cohort.pipeline.folder import layout
from cohort.pipeline.folder.last_run import last_config
from cohort.provenance.receipts import read_receipt, receipt_file, receipt_names
from cohort.report.wording import counted

_MOST_LISTED = 25


def verify_folder(folder: Path, recompute: Path | None) -> bool:
    target = _find_result(folder, recompute) if recompute else None
    verdict = verify(folder)
    by_kind = defaultdict(list)
    for problem in verdict.problems:
        by_kind[problem.kind].append(problem.path)
    for kind, paths in by_kind.items():
        # The files that people look at come first.
        paths.sort(key=lambda path: path.startswith(layout.WORK.as_posix()))
        print(*(f"{kind:<8} {path}" for path in paths[:_MOST_LISTED]), sep="\n")
        if len(paths) > _MOST_LISTED:
            print(f"{kind:<8} and {len(paths) - _MOST_LISTED} more")
    if verdict.causes:
        print("Because:", *verdict.causes[:_MOST_LISTED], sep="\n  ")
    if sound := not (verdict.problems or verdict.causes):
        print(f"All {verdict.n_files} files are as the last run left them, and none is stale.")
    else:
        print(f"{counted(len(verdict.problems), 'problem')}. 'cohort run' makes results anew.")
    if "foreign" in by_kind:
        print("Move foreign files elsewhere: a run that makes their folder anew deletes them.")
    return (_recompute(folder, *target) if target else True) and sound


def _find_result(folder: Path, file: Path) -> tuple[str, str]:
    """Return the job's name, and the path from the study folder."""
    places = [(start / file).resolve() for start in (Path(), folder, folder / layout.RESULTS)]
    paths = [
        p.relative_to(folder.resolve()).as_posix()
        for p in places
        if p.is_file() and p.is_relative_to(folder.resolve())
    ]
    for name in receipt_names(folder):
        receipt = read_receipt(name, folder)
        for path in paths:
            if receipt and path in receipt.outputs:
                return name, path
    raise InputError(f"--recompute: {file} is no result of {folder}.")


def _recompute(folder: Path, job_name: str, path: str) -> bool:
    with scratch_folder(folder) as scratch:
        log = scratch / layout.LOGS / "run.log"
        run = start(
            scratch, log, last_config(folder), [str(receipt_file(job_name)), "--cores", "all"]
        )
        if not run.succeeded:
            explain_failure(run, scratch, log)
            return False
        agrees, how = compare(folder / path, scratch / path)
    print(f"Made anew from the recordings, {path} {how}.")
    return agrees
