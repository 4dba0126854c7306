"""The quality pages of a batch: each record's overview, and each window with its marks."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from cohort.config.rows import RecordSource, Window
from cohort.corrections.edits import in_words
from cohort.errors import InputError
from cohort.io.results.atomic import file_stem, read_json, write_text
from cohort.pipeline.folder import layout
from cohort.pipeline.folder.stores import AnnotatedBatch, read_arrays
from cohort.pipeline.planning.job import Reads, ReadsRecordings, annotations_of, outputs_of
from cohort.report.content import Picture, Table, as_json
from cohort.report.pages import render
from cohort.report.strips import Strip, Tag, Trace, strip_geometry
from cohort.report.wording import clock
from cohort.studies.interface import STEP, Annotations, Details, Exclusion
from cohort.studies.kinds import load_stage

if TYPE_CHECKING:
    from cohort.pipeline.planning.plan import Plan

_STRIP_S, _MIN_OVERVIEW_S = 10, 60
_MAX_LEADS, _MOST_PLAIN_STRIPS = 12, 50


class Outcome(NamedTuple):
    window: Window
    reason: str | None
    details_file: Path | None
    """A window has none if it was excluded, or if its kind is a user's own."""


@dataclass(frozen=True, kw_only=True)
class Quality(ReadsRecordings):
    rule = "quality"
    measured: dict[str, list[Window]]
    """The windows of these records, by batch."""
    refused: list[Exclusion]

    @classmethod
    def planned(cls, plan: "Plan", study: str, batch: str) -> Self:
        batches = plan.window_batches(study)
        return cls(
            records=[plan.records.hashed[name] for name in plan.record_batches(study)[batch]],
            measured={
                name: [window for window in windows if window.origin != STEP]
                for name, windows in batches.within[batch].items()
            },
            refused=[row for row in batches.refused[batch] if row.origin != STEP],
        )

    def reads(self) -> Reads:
        return annotations_of([self.batch]) | outputs_of("measure", self.study, self.measured)

    def run(self) -> None:
        kind, settings = load_stage(self.kind, self.rule, self.settings)
        batch, folder = AnnotatedBatch(self.batch), layout.drawn(self.study, self.batch)
        folder.mkdir(parents=True, exist_ok=True)

        def is_worth_a_page(outcome: Outcome) -> bool:
            if outcome.details_file is None or not hasattr(kind, "needs_page"):
                return True
            return bool(kind.needs_page(read_arrays(outcome.details_file), settings))

        outcomes = self._outcomes()
        for entry in self.records:
            tried = sorted(outcomes[entry.record], key=lambda outcome: outcome.window)
            refused = [row for row in self.refused if row.record == entry.record]
            if refused or any(map(is_worth_a_page, tried)):
                page = _page(entry.source, batch, tried, refused, lambda d: kind.show(d, settings))
                write_text(folder / f"{file_stem(entry.record)}.html", page)

    def _outcomes(self) -> dict[str, list[Outcome]]:
        outcomes = defaultdict(list)
        for batch, windows in self.measured.items():
            folder = layout.measured(self.study, batch)
            excluded = read_json(folder / "excluded.json")
            for window in windows:
                reason = excluded.get(window.key, {}).get("reason")
                file = folder / f"{window.key}.npz"
                outcome = Outcome(window, reason, file if file.exists() else None)
                outcomes[window.record].append(outcome)
        return outcomes


def _page(
    source: RecordSource,
    batch: AnnotatedBatch,
    tried: Sequence[Outcome],
    refused: Sequence[Exclusion],
    show: Callable[[Details], Iterable[Strip | Table | Picture]],
) -> str:
    from cohort.report.overview import overview_png
    from cohort.report.plots import plot_style

    facts, problem = batch.facts[source.record], batch.problem(source.record)
    record, windows = batch.annotations(source.record), []
    plain = [outcome.window for outcome in tried if not outcome.details_file]
    with_strip = plain[:: len(plain) // _MOST_PLAIN_STRIPS + 1] if record.has_signal else []
    for window, reason, details_file in tried:
        parts = []
        if details_file:
            with plot_style():
                parts = [*map(_for_the_page, show(read_arrays(details_file)))]
        elif window in with_strip:
            parts = _plain_strip(source, record, window.start_s, window.end_s)
        span = f"{clock(window.start_s)} to {clock(window.end_s)}"
        is_whole = window.end_s - window.start_s >= record.duration_s
        title = "The whole record" if is_whole else f"{window.window}, {span} ({window.origin})"
        windows.append({"title": title, "reason": reason, "parts": parts})
    if not tried and not problem and record.has_signal:
        parts = _plain_strip(source, record, 0, record.duration_s)
        windows.append({"title": "A sample of the signal", "parts": parts})
    overview = None
    if "beats_from" in facts and record.duration_s >= _MIN_OVERVIEW_S:
        shorter = [w for w, _, _ in tried if w.end_s - w.start_s < record.duration_s]
        spans = [(window.window, window.start_s, window.end_s) for window in shorter]
        overview = overview_png(batch.envelope(source.record), record.beats, record.episodes, spans)
    refusals = [vars(r) | {"start": "" if r.start_s is None else clock(r.start_s)} for r in refused]
    return render(
        "quality.html",
        facts=facts,
        length=clock(facts["duration_s"]) if facts.get("duration_s") else None,
        problem=problem,
        overview=overview,
        windows=windows,
        refused=refusals,
        corrections=[(in_words(edit), edit.by, edit.at) for edit in record.corrections],
    )


def _plain_strip(
    source: RecordSource, record: Annotations, start_s: float, end_s: float
) -> list[dict[str, Any]]:
    with suppress(InputError):  # the page already gives this as the reason
        recording = source.open()
        from_s = max((start_s + end_s - _STRIP_S) / 2, start_s)
        signal = recording.read(from_s, min(from_s + _STRIP_S, end_s))
        traces = [*map(Trace, recording.leads[:_MAX_LEADS], signal.T)]
        beats = record.beats[record.beats["time_s"].between(from_s, from_s + _STRIP_S)]
        tags = [Tag(beat.time_s, beat.label) for beat in beats.itertuples()]
        caption = f"The unfiltered signal from {clock(from_s)}, with its beat marks."
        if len(signal):
            return [strip_geometry(Strip(caption, from_s, recording.fs_hz, traces, tags=tags))]
    return []


def _for_the_page(part: Strip | Table | Picture) -> dict[str, Any]:
    from cohort.report.overview import inline_png

    if isinstance(part, Picture):
        return {"png": inline_png(part.figure), "caption": part.caption}
    return as_json(part) if isinstance(part, Table) else strip_geometry(part)
