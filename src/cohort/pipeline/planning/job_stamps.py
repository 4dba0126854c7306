"""A job's stamp. It names no person and no path, and is the same however the work was batched."""

from collections.abc import Sequence
from typing import Any

from cohort.pipeline.folder.reading import Study, StudyFolder
from cohort.pipeline.planning.batches import RecordBatches
from cohort.pipeline.planning.job import Job
from cohort.provenance.digests import digest, hash_list, without_identifiers


class Stamper:
    def __init__(self, folder: StudyFolder, records: RecordBatches) -> None:
        self._identifiers = {name for row in folder.records for name in (row.record, row.subject)}
        self._records, self._edits = records, folder.edits
        self._inputs: dict[str, dict[str, Any]] = {}

    def stamp(self, job: Job, study: Study | None, earlier: Sequence[Job]) -> dict[str, Any]:
        stages: dict[str, Any] = {}
        # A sweep's table names the settings that vary, and its stamp the study's own.
        for other in earlier:
            if job.serves_a_combination or not other.serves_a_combination:
                stages |= {**other.stamp["earlier_stages"], other.rule: _stage_of(other.stamp)}
        settings = without_identifiers(job.settings, self._identifiers)
        own = {"settings": settings, "code_sha256": job.code.sha256, "packages": job.code.packages}
        by_rule = {rule: stage["settings"] for rule, stage in {**stages, job.rule: own}.items()}
        seeds = {rule: given["seed"] for rule, given in by_rule.items() if "seed" in given}
        stamp = {"rule": job.rule, **own, "earlier_stages": stages, "seeds": seeds}
        if study:
            stamp |= without_identifiers({"study": study.name, "kind": job.kind}, self._identifiers)
        # A batch's job stamps each file with the hashes of its own record.
        return stamp | (self._inputs_of(job.study, study) if study and not job.batch else {})

    def _inputs_of(self, name: str, study: Study) -> dict[str, Any]:
        if name not in self._inputs:
            entries = (self._records.hashed[row.record] for row in study.records)
            edits = [self._edits[row.record] for row in study.records if row.record in self._edits]
            sheets = {**study.sheets, "windows": study.windows}
            self._inputs[name] = {
                "recordings": hash_list(sha for entry in entries for _, sha in entry.files),
                "corrections": hash_list(map(digest, edits)),
                "sheet_rows": {"n_rows": len(study.records), "sha256": digest(study.sheet_rows)},
                "sheets": {key: digest(rows) for key, rows in sheets.items() if rows},
            }
        return self._inputs[name]


def _stage_of(stamp: dict[str, Any]) -> dict[str, Any]:
    return {key: stamp[key] for key in ("settings", "code_sha256", "packages")}
