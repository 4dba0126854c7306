"""Finding the beats, waves and episodes of a batch of records, once for all studies."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from cohort.config.top_level import AnnotationSettings
from cohort.io.results.stamps import stamping
from cohort.pipeline.folder.stores import AnnotatedBatch
from cohort.pipeline.planning.job import ReadsRecordings

if TYPE_CHECKING:
    from cohort.pipeline.planning.plan import Plan


@dataclass(frozen=True, kw_only=True)
class Annotate(ReadsRecordings):
    rule = "annotate"
    surface: list[str]
    """The records that some study reads as surface ECGs. The others are only opened."""

    @classmethod
    def planned(cls, plan: "Plan", study: str, batch: str) -> Self:
        names = plan.records.automatic[batch]
        return cls(
            records=[plan.records.hashed[name] for name in names],
            surface=[name for name in names if name in plan.surface_records],
            settings=plan.annotation,
        )

    def run(self) -> None:
        from cohort.pipeline.records.annotating import annotate_record

        batch, facts = AnnotatedBatch(self.batch), []
        for entry in self.records:
            print(entry.record, flush=True)
            settings = AnnotationSettings(**self.settings) if entry.record in self.surface else None
            with stamping({"recordings": entry.hashes}):
                facts.append(annotate_record(entry.source, settings, batch))
        batch.write_facts(facts)
