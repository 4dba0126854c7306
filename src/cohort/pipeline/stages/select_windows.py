"""Choosing a study's windows, so that every record and candidate is accounted for."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

from cohort.config.rows import Window
from cohort.corrections.edits import ExcludeWindow, of_kind
from cohort.errors import Unmeasurable
from cohort.pipeline.folder.stores import AnnotatedBatch
from cohort.studies.interface import Annotations
from cohort.studies.selection import IN_REVIEW, Exclusion, Selection

_ROUNDING_S = 0.01


def select_windows(
    study: str,
    batches: Mapping[str, AnnotatedBatch],
    sheet: Iterable[Window] | None,
    select: Callable[[Annotations], Iterable[Window | Exclusion]],
) -> Selection:
    listed = defaultdict(list)
    for window in sheet or ():
        listed[window.record].append(window)
    selection = Selection([], [])
    for record, batch in sorted(batches.items()):
        problem = batch.problem(record)
        annotations = batch.annotations(record)
        candidates = listed[record] if sheet is not None else list(select(annotations))
        if not any(candidate.window for candidate in candidates) and (problem or not candidates):
            unlisted = Unmeasurable("No window", "the windows sheet has none for this record")
            selection.refused.append(Exclusion.of(record, problem or unlisted))
            continue
        for candidate in candidates:
            if isinstance(candidate, Exclusion):
                selection.refused.append(candidate)
            elif why := (
                problem
                or _past_the_end(candidate, batch.facts[record]["duration_s"])
                or _excluded_in_review(study, candidate, annotations)
            ):
                selection.refused.append(Exclusion.of(candidate, why))
            else:
                selection.windows.append(candidate)
    return selection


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
