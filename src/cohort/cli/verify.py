"""`cohort verify`."""

import sys
from collections import defaultdict
from pathlib import Path

from cohort.audit.recompute import compare, scratch_folder
from cohort.audit.verify import verify
from cohort.cli.snakemake_process import run_snakemake
from cohort.errors import InputError
from cohort.pipeline.folder import layout
from cohort.pipeline.folder.last_run import as_config, last_choices
from cohort.processor import cpu_name
from cohort.provenance.lineage import lineage_of
from cohort.provenance.receipts import Receipt, receipt_file, receipts_in
from cohort.provenance.variants import study_of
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


def _find_result(folder: Path, file: Path) -> tuple[Receipt, str]:
    """Return the job's receipt, and the path from the study folder."""
    root = folder.resolve()
    places = [(start / file).resolve() for start in (Path(), folder, folder / layout.RESULTS)]
    inside = [place for place in places if place.is_file() and place.is_relative_to(root)]
    paths = [place.relative_to(root).as_posix() for place in inside]
    for receipt in receipts_in(folder):
        for path in paths:
            if path in receipt.outputs:
                return receipt, path
    raise InputError(f"--recompute: {file} is no result of {folder}.")


def _recompute(folder: Path, receipt: Receipt, path: str) -> bool:
    overrides, chosen = last_choices(folder)
    study = study_of(receipt.job["study"])
    config = as_config(overrides, [study] if study else chosen)
    with scratch_folder(folder) as scratch:
        arguments = [str(receipt_file(receipt.name)), "--cores", "all"]
        run = run_snakemake(scratch, scratch / layout.LOGS / "run.log", config, arguments)
        if not run.succeeded:
            print(run.explain_failure(), file=sys.stderr)
            return False
        agrees, how = compare(folder / path, scratch / path)
    print(f"Made anew from the recordings, {path} {how}.")
    receipts = [receipt, *lineage_of(receipt.job, folder).receipts.values()]
    cpus = {own.software.get("cpu", "a CPU that was not recorded") for own in receipts}
    if cpus != {cpu_name()}:
        print(f"It was first made on {' and '.join(sorted(cpus))}, and now on {cpu_name()}.")
    return agrees
