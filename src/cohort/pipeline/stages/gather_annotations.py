"""Giving each record's tables a place where users find them without knowing their batch."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from cohort.io.results.atomic import link_into
from cohort.pipeline.folder import layout
from cohort.pipeline.planning.job import Job, Reads, annotations_of

if TYPE_CHECKING:
    from cohort.pipeline.planning.plan import Plan


@dataclass(frozen=True, kw_only=True)
class GatherAnnotations(Job):
    rule = "gather_annotations"
    batches: list[str]
    """A corrected record's comes last, so that its files replace the automatic ones."""

    @classmethod
    def planned(cls, plan: "Plan", study: str, batch: str) -> Self:
        return cls(batches=[*plan.records.automatic, *plan.records.corrected])

    def reads(self) -> Reads:
        return annotations_of(self.batches)

    def run(self) -> None:
        files = (file for b in self.batches for file in layout.annotated(b).glob("*.parquet"))
        link_into(layout.ANNOTATIONS, {file.name: file for file in files}.values())
