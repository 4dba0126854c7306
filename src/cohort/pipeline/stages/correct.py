"""Annotating one record again, with a reviewer's corrections."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from cohort.config.rows import RecordSource
from cohort.config.top_level import AnnotationSettings
from cohort.corrections import applying
from cohort.corrections.edits import EDITS, Delineator, Edit, ExcludeLead, of_kind
from cohort.io.results.stamps import stamping
from cohort.pipeline.folder.stores import AnnotatedBatch
from cohort.pipeline.planning.job import Change, ReadsRecordings
from cohort.provenance.digests import digest, hash_list

if TYPE_CHECKING:
    from cohort.pipeline.planning.plan import Plan


@dataclass(frozen=True, kw_only=True)
class Correct(ReadsRecordings):
    rule = "correct"
    surface: bool
    edits: list[dict[str, Any]]

    @classmethod
    def planned(cls, plan: "Plan", study: str, batch: str) -> Self:
        record = plan.records.corrected[batch]
        return cls(
            records=[plan.records.hashed[record]],
            surface=record in plan.surface_records,
            edits=plan.folder.edits[record],
            settings=plan.annotation,
        )

    def changes_since(self, before: Mapping[str, Any]) -> Iterator[Change]:
        if before["edits"] != self.edits:
            yield "corrections changed", self.records[0].record

    def run(self) -> None:
        (entry,), batch = self.records, AnnotatedBatch(self.batch)
        settings = AnnotationSettings(**self.settings) if self.surface else None
        with stamping({"recordings": entry.hashes, "corrections": hash_list([digest(self.edits)])}):
            facts = _correct(entry.source, settings, EDITS.validate_python(self.edits), batch)
        batch.write_facts([facts])


def _correct(
    source: RecordSource,
    settings: AnnotationSettings | None,
    edits: Sequence[Edit],
    batch: AnnotatedBatch,
) -> dict[str, Any]:
    """Write the record's files into a batch of its own, and return its facts."""
    from cohort.ecg.waves.delineation import waves_table
    from cohort.pipeline.records.annotating import annotate_record

    own = settings
    if settings and (chosen := of_kind(edits, Delineator)):
        changes = {"delineator": chosen[-1].name, "parameters": chosen[-1].parameters}
        own = settings.model_copy(update=changes)
    facts = annotate_record(source, own, batch)
    facts["corrections"] = [edit.model_dump(mode="json") for edit in edits]
    if settings is None or "cause" in facts:
        return facts

    record, recording, simulated = source.record, source.open(), facts["simulated"]
    leads, duration_s = recording.leads, recording.duration_s
    stored = partial(batch.table, record)
    automatic = applying.Beats.from_tables(stored("beats"), stored("waves"), len(leads))
    beats = applying.corrected_beats(automatic, leads, edits)
    waves = waves_table(beats.marks_s, leads, recording.lead_channels)
    tables = {
        "waves": waves[~waves["lead"].isin([edit.lead for edit in of_kind(edits, ExcludeLead)])],
        "beats": pd.DataFrame({"time_s": beats.times_s, "label": beats.labels}),
        "episodes": applying.corrected_episodes(stored("episodes"), edits, duration_s),
    }
    if facts["rhythms_from"] == "supplied":
        tables["detected"] = applying.corrected_episodes(stored("detected"), edits, duration_s)
        tables["rhythms"] = applying.corrected_rhythms(stored("rhythms"), edits, duration_s)
    for name, table in tables.items():
        batch.write_table(record, name, table, simulated)
    # The marks stand in for those of the folder's delineator, whatever made them.
    return facts | {"n_beats": len(beats.times_s), "delineator": settings.delineator}
