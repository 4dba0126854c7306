"""What a job asks a cluster for. Records' lengths are taken from the size of their files."""

from math import ceil

from cohort.pipeline.planning.job import Job, ReadsRecordings
from cohort.pipeline.planning.plan import Plan

_GROWTH = 1.5
_BASE_MB, _BASE_MIN = 1000, 5
# Several times what docs/accuracy.md measures: memory per MB of the longest record and per record of
# a study, and minutes per MB and per record.
_MB_PER_MB, _MB_PER_RECORD = 2.0, 0.15
_MIN_PER_MB, _MIN_PER_RECORD = 0.05, 0.01
_MIN_PER_FIT = 0.002


def estimate(plan: Plan, job: Job, attempt: int = 1) -> dict[str, int]:
    """Return `mem_mb`, and `runtime` in minutes."""
    memory_mb, minutes = float(_BASE_MB), float(_BASE_MIN)
    if isinstance(job, ReadsRecordings):
        sizes_mb = [plan.records.megabytes[entry.record] for entry in job.records]
        memory_mb += _MB_PER_MB * max(sizes_mb)
        minutes += _MIN_PER_MB * sum(sizes_mb) + _MIN_PER_RECORD * len(sizes_mb)
    else:
        sizes_mb = [plan.records.megabytes[row.record] for row in plan.studies[job.study].records]
        memory_mb += _MB_PER_RECORD * len(sizes_mb) + 0.01 * sum(sizes_mb)
        minutes += _MIN_PER_RECORD * len(sizes_mb) / 5 + _MIN_PER_MB * sum(sizes_mb) / 100
        if job.rule == "model":
            minutes += _MIN_PER_RECORD * len(sizes_mb)
        if job.rule == "predict":
            tasks = plan.studies[job.study].settings.prediction.values()
            n_fits = sum(task.folds * task.permutations for task in tasks)
            minutes += _MIN_PER_FIT * n_fits * (1 + len(sizes_mb) / 5000)
    growth = _GROWTH ** (attempt - 1)
    return {"mem_mb": ceil(memory_mb * growth), "runtime": ceil(minutes * growth)}
