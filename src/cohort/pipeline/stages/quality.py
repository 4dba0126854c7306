"""A record's quality page: its overview, and each window with the marks on its signal."""

import base64
import io
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from cohort.config.rows import RecordSource, Window
from cohort.corrections.edits import in_words
from cohort.errors import InputError
from cohort.io.results.atomic import read_json
from cohort.pipeline.folder.stores import AnnotatedBatch, read_arrays
from cohort.report.content import Picture, Table, as_json
from cohort.report.overview import draw_overview, overview_heights, window_colour
from cohort.report.pages import render
from cohort.report.plots import panels, plot_style, shared_legend
from cohort.report.strips import Strip, Tag, Trace, strip_geometry
from cohort.report.wording import clock
from cohort.studies.interface import Annotations, Details
from cohort.studies.selection import Exclusion

_STRIP_S, _MIN_OVERVIEW_S = 10, 60
_MAX_LEADS = 12


class Outcome(NamedTuple):
    window: Window
    reason: str | None
    details_file: Path | None


def outcomes_by_record(
    measured: Mapping[Path, Sequence[Window]], refused: Iterable[Exclusion]
) -> dict[str, list[Outcome | Exclusion]]:
    outcomes: dict[str, list[Outcome | Exclusion]] = defaultdict(list)
    for folder, windows in measured.items():
        excluded = read_json(folder / "excluded.json")
        for window in windows:
            reason = excluded.get(window.key, {}).get("reason")
            details_file = None if reason else folder / f"{window.key}.npz"
            outcomes[window.record].append(Outcome(window, reason, details_file))
    for exclusion in refused:
        outcomes[exclusion.record].append(exclusion)
    return outcomes


def quality_page(
    source: RecordSource,
    batch: AnnotatedBatch,
    outcomes: Sequence[Outcome | Exclusion],
    parts_of: Callable[[Details], Iterable[Strip | Table | Picture]],
) -> str:
    facts, problem = batch.facts[source.record], batch.problem(source.record)
    annotations = batch.annotations(source.record)
    tried = sorted((o for o in outcomes if isinstance(o, Outcome)), key=lambda o: o.window)
    windows = []
    for window, reason, details_file in tried:
        if details_file:
            with plot_style():
                parts = [*map(_for_the_page, parts_of(read_arrays(details_file)))]
        else:
            parts = [
                *map(
                    strip_geometry, _plain_strip(source, annotations, window.start_s, window.end_s)
                )
            ]
        title = (
            f"{window.window}, {clock(window.start_s)} to {clock(window.end_s)} ({window.origin})"
        )
        if window.end_s - window.start_s >= annotations.duration_s:
            title = "The whole record"
        windows.append({"title": title, "reason": reason, "parts": parts})
    if not tried and not problem:
        strips = _plain_strip(source, annotations, 0, annotations.duration_s)
        windows.append({"title": "A sample of the signal", "parts": [*map(strip_geometry, strips)]})
    refused = [
        {**vars(o), "start": "" if o.start_s is None else clock(o.start_s)}
        for o in outcomes
        if isinstance(o, Exclusion)
    ]
    overview = None
    if "beats_from" in facts and annotations.duration_s >= _MIN_OVERVIEW_S:
        overview = _overview_png(batch.envelope(source.record), annotations, tried)
    length = clock(facts["duration_s"]) if facts.get("duration_s") else None
    return render(
        "quality.html",
        facts=facts,
        length=length,
        problem=problem,
        overview=overview,
        windows=windows,
        refused=refused,
        corrections=[(in_words(edit), edit.by, edit.at) for edit in annotations.corrections],
    )


def _plain_strip(
    source: RecordSource, record: Annotations, start_s: float, end_s: float
) -> list[Strip]:
    with suppress(InputError):  # the page already gives this as the reason
        recording = source.open()
        from_s = max((start_s + end_s - _STRIP_S) / 2, start_s)
        signal = recording.read(from_s, min(from_s + _STRIP_S, end_s))
        traces = [*map(Trace, recording.leads[:_MAX_LEADS], signal.T)]
        beats = record.beats[record.beats["time_s"].between(from_s, from_s + _STRIP_S)]
        tags = [Tag(beat.time_s, beat.label) for beat in beats.itertuples()]
        caption = f"The unfiltered signal from {clock(from_s)}, with its beat marks."
        if len(signal):
            return [Strip(caption, from_s, recording.fs_hz, traces, tags=tags)]
    return []


def _overview_png(envelope: Details, record: Annotations, tried: Sequence[Outcome]) -> str:
    labels = list(dict.fromkeys(outcome.window.window for outcome in tried))
    windows = [
        (w.window, w.start_s, w.end_s, window_colour(labels.index(w.window)))
        for w, _, _ in tried
        if w.end_s - w.start_s < record.duration_s
    ]
    af = record.episodes[record.episodes["kind"] == "af"]
    heights = overview_heights(envelope)
    with plot_style():
        figure, axes = panels(
            len(heights), row_height_in=0.65, height_ratios=heights, sharex=True, layout=None
        )
        figure.subplots_adjust(left=0.09, right=0.98, top=0.89, bottom=0.17, hspace=0.25)
        draw_overview(list(axes[:, 0]), envelope, record.beats["time_s"].to_numpy(), af, windows)
        shared_legend(figure)
        return _png(figure)


def _for_the_page(part: Strip | Table | Picture) -> dict[str, Any]:
    if isinstance(part, Picture):
        return {"png": _png(part.figure), "caption": part.caption}
    return as_json(part) if isinstance(part, Table) else strip_geometry(part)


def _png(figure: Figure) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=115)
    return base64.b64encode(picture.getvalue()).decode()
