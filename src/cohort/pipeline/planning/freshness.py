"""Which jobs are up to date: their receipt has their key, and their outputs are as they wrote them."""

import os
import uuid
from contextlib import suppress
from pathlib import Path

from cohort.io.results.atomic import write_text
from cohort.pipeline.folder import layout
from cohort.pipeline.planning.job import Job
from cohort.pipeline.planning.plan import Plan
from cohort.provenance.digests import FileHashes
from cohort.provenance.receipts import Receipt, Written, read_receipt


def rewrite_marker() -> None:
    """New content too, since Snakemake forgives a newer input whose checksum it knows."""
    write_text(layout.MARKER, uuid.uuid4().hex)


def backdate(output: Path) -> None:
    """Make sure that the marker is newer than this, whatever the clocks have done."""
    with suppress(OSError):
        os.utime(output, (1, 1))


class Freshness:
    """Each job is judged once. So all that follows from a stale job stays stale while that runs."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._hashes = FileHashes(layout.STATE / "result_hashes.json")
        self._current: dict[str, bool] = {}

    def is_current(self, job: Job) -> bool:
        if job.name not in self._current:
            earlier = [self.is_current(self._plan.named(name)) for name in job.upstream]
            receipt = read_receipt(job.name) if all(earlier) else None
            self._current[job.name] = (
                receipt is not None
                and receipt.key == job.key
                and all(path.exists() for path in job.outputs)
                and not self.altered_outputs(receipt)
            )
        return self._current[job.name]

    def stale_jobs(self) -> list[Job]:
        stale = [job for job in self._plan.all_jobs() if not self.is_current(job)]
        self._hashes.save()
        return stale

    def altered_outputs(self, receipt: Receipt) -> list[str]:
        return [path for path, own in receipt.outputs.items() if not self._is_intact(path, own)]

    def _is_intact(self, path: str, written: Written) -> bool:
        """Size and date settle most. `cohort verify` trusts neither."""
        try:
            status = os.stat(path)  # noqa: PTH116 - a Path for each of 100,000 files takes seconds
        except OSError:
            return False
        if status.st_size != written.n_bytes:
            return False
        is_untouched = status.st_mtime_ns == written.modified_ns
        return is_untouched or self._hashes.sha256(Path(path)) == written.sha256
