"""Choosing a study's windows, so that every record and candidate is accounted for."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, Self

from cohort.config.rows import Window
from cohort.corrections.edits import ExcludeWindow, of_kind
from cohort.errors import Unmeasurable
from cohort.io.results.atomic import write_json
from cohort.pipeline.folder import layout
from cohort.pipeline.folder.stores import batch_by_record
from cohort.pipeline.planning.job import Change, Job, Reads, annotations_of
from cohort.studies.interface import Annotations
from cohort.studies.kinds import load_stage
from cohort.studies.selection import IN_REVIEW, Exclusion, Selection

if TYPE_CHECKING:
    from cohort.pipeline.planning.plan import Plan

_ROUNDING_S = 0.01


@dataclass(frozen=True, kw_only=True)
class SelectWindows(Job):
    rule = "select_windows"
    records: dict[str, list[str]]
    """By batch."""
    sheet: list[Window] | None

    @classmethod
    def planned(cls, plan: "Plan", study: str, batch: str) -> Self:
        return cls(records=plan.record_batches(study), sheet=plan.studies[study].windows)

    def reads(self) -> Reads:
        return annotations_of(self.records)

    def changes_since(self, before: Mapping[str, Any]) -> Iterator[Change]:
        if (before["sheet"] or []) != [vars(window) for window in self.sheet or ()]:
            yield "windows sheet changed", self.study
        for batch, (record, *_) in before["records"].items():
            if batch == layout.corrected_batch(record) and batch not in self.records:
                yield "corrections removed", record

    def run(self) -> None:
        kind, settings = load_stage(self.kind, self.rule, self.settings)
        listed = defaultdict(list)
        for window in self.sheet or ():
            listed[window.record].append(window)
        selection = Selection([], [])
        for record, batch in sorted(batch_by_record(self.records).items()):
            annotations, problem = batch.annotations(record), batch.problem(record)
            candidates = (
                kind.select(annotations, settings) if self.sheet is None else listed[record]
            )
            self._sort_into(selection, list(candidates), annotations, problem)
        write_json(layout.selected(self.study), asdict(selection))

    def _sort_into(
        self,
        selection: Selection,
        candidates: Sequence[Window | Exclusion],
        record: Annotations,
        problem: Unmeasurable | None,
    ) -> None:
        if not any(candidate.window for candidate in candidates) and (problem or not candidates):
            unlisted = Unmeasurable("No window", "the windows sheet has none for this record")
            selection.refused.append(Exclusion.of(record.record, problem or unlisted))
            return
        for candidate in candidates:
            if isinstance(candidate, Exclusion):
                selection.refused.append(candidate)
            elif why := (
                problem
                or _past_the_end(candidate, record.duration_s)
                or _excluded_in_review(self.study, candidate, record)
            ):
                selection.refused.append(Exclusion.of(candidate, why))
            else:
                selection.windows.append(candidate)


def _excluded_in_review(study: str, window: Window, record: Annotations) -> Unmeasurable | None:
    for edit in of_kind(record.corrections, ExcludeWindow):
        if edit.covers(study, window.start_s, window.end_s):
            return Unmeasurable(IN_REVIEW, edit.reason)
    return None


def _past_the_end(window: Window, duration_s: float) -> Unmeasurable | None:
    if window.end_s <= duration_s + _ROUNDING_S:
        return None
    return Unmeasurable(
        "Window outside the record",
        f"it ends at {window.end_s:g} s, and the record at {duration_s:g} s",
    )
