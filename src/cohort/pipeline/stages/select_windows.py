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
from cohort.pipeline.folder.stores import AnnotatedBatch, batch_by_record
from cohort.pipeline.planning.job import Change, HashedRecord, Job, Reads, annotations_of
from cohort.studies.interface import IN_REVIEW, Annotations, Exclusion, Selection, Stretch
from cohort.studies.kinds import load_stage, settings_model
from cohort.studies.own.measuring import own_windows

if TYPE_CHECKING:
    from cohort.pipeline.planning.plan import Plan

_ROUNDING_S = 0.01


@dataclass(frozen=True, kw_only=True)
class SelectWindows(Job):
    rule = "select_windows"
    runs_own_code = True
    records: dict[str, list[str]]
    """By batch."""
    sheet: list[Window] | None
    recordings: dict[str, HashedRecord]
    """Only a user's own `windows` function is given the signal."""

    @classmethod
    def planned(cls, plan: "Plan", study: str, batch: str) -> Self:
        own = plan.studies[study]
        opened = own.records if own.own.code_for(cls.rule) else []
        return cls(
            records=plan.record_batches(study),
            sheet=own.windows,
            recordings={row.record: plan.records.hashed[row.record] for row in opened},
        )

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
        listed: dict[str, list[Window | Exclusion]] = defaultdict(list)
        for window in self.sheet or ():
            listed[window.record].append(window)
        selection, needs_signal = Selection([], []), settings_model(self.kind).needs_signal
        for record, batch in sorted(batch_by_record(self.records).items()):
            annotations = batch.annotations(record)
            problem = batch.problem(record, needs_signal=needs_signal)
            if self.sheet is not None:
                candidates = listed[record]
            elif needs_signal and not annotations.has_signal:
                candidates = []
            elif self.own_code and not problem:
                candidates = self._own_windows(record, batch)
            else:
                candidates = list(kind.select(annotations, settings))
            if hasattr(kind, "steps") and not problem:
                windows = [own for own in candidates if isinstance(own, Window)]
                candidates = [*candidates, *kind.steps(windows, settings)]
            self._sort_into(selection, candidates, annotations, problem)
        write_json(layout.selected(self.study), asdict(selection))

    def _own_windows(self, record: str, batch: AnnotatedBatch) -> list[Window | Exclusion]:
        try:
            recording, annotations = batch.open(self.recordings[record].source, surface=True)
            window = Window(record, 0.0, recording.duration_s, "record")
            whole = Stretch(window, recording, annotations)
            if windows := set(own_windows(self.own_code[0], whole)):
                return [*sorted(windows)]
            raise Unmeasurable("No window", "the function windows gave none for this record")
        except Unmeasurable as why:
            return [Exclusion.of(record, why)]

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
    detail = f"it ends at {window.end_s:g} s, and the record at {duration_s:g} s"
    return Unmeasurable("Window outside the record", detail)
