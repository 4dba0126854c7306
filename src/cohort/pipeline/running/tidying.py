"""Removing what the jobs of removed records, batches, combinations and studies wrote, and nothing else."""

from contextlib import suppress
from pathlib import Path

from cohort.io.results.atomic import remove_partial
from cohort.pipeline.folder import layout
from cohort.pipeline.planning.plan import Plan
from cohort.provenance.receipts import read_receipt, receipt_file, receipt_names
from cohort.provenance.variants import study_of


def obsolete_jobs(plan: Plan) -> list[str]:
    """A run of some studies leaves the others' files alone, and the batches that they may need."""
    planned = {job.name for job in plan.all_jobs()}
    judged = {*plan.chosen, *([""] if plan.is_whole else [])}
    names = [name for name in receipt_names() if name not in planned]
    unplanned = {name: study_of(layout.job_parts(name)[1]) for name in names}
    removed = set(unplanned.values()) - {"", *plan.studies}
    return [name for name, study in unplanned.items() if study in judged or study in removed]


def remove_obsolete_results(plan: Plan) -> None:
    for name in obsolete_jobs(plan):
        outputs, receipt = layout.outputs(*layout.job_parts(name)), read_receipt(name)
        folders = [path for path in outputs if path.is_dir()]
        written = [Path(path) for path in (receipt.outputs if receipt else ())]
        # A receipt may have come with somebody else's folder, so it is believed only about our own places.
        files = [f for f in written if ".." not in f.parts and any(map(f.is_relative_to, outputs))]
        files += [hidden for folder in folders for hidden in folder.rglob(".*") if hidden.is_file()]
        files += [layout.log(name), receipt_file(name)]
        for file in files:
            file.unlink(missing_ok=True)
        for folder in {*folders, *(file.parent for file in files)}:
            _remove_while_empty(folder)


def _remove_while_empty(folder: Path) -> None:
    with suppress(OSError):
        while folder not in (layout.RESULTS, layout.LOGS):
            folder.rmdir()
            folder = folder.parent


def remove_partial_files() -> None:
    """A killed job's scratch files. Those within a job's own folder go when it runs again."""
    for pattern in ("results/", "results/*/", "results/_*/*/", "results/_*/*/*/", ".cohort/"):
        for file in Path().glob(f"{pattern}.partial-*"):
            remove_partial(file)
