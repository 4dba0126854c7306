"""The detectors and the rules against a record's reference labels."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from cohort.arrays import Floats
from cohort.ecg.rhythm import spans
from cohort.ecg.rhythm.episode_detection import ventricular_runs_s
from cohort.ecg.scoring.episodes import count_episodes, count_seconds
from cohort.studies.interface import Annotations

Spans = Mapping[tuple[str, str], Floats]
"""By source and kind."""


class Truth(NamedTuple):
    span_s: tuple[float, float]
    """What the labels cover; they may stop hours before the record does."""
    episodes_s: dict[str, Floats]
    ignored_s: dict[str, Floats]


def truth_of(record: Annotations, start_s: float, end_s: float) -> Truth | None:
    beats, rhythms = record.reference_beats, record.reference_rhythms
    if beats.empty and rhythms.empty:
        return None
    labelled = spans.episodes_of(rhythms)
    episodes_s = {kind: spans.spans_of(labelled, kind) for kind in ("af", "vt", "vf")}
    ignored_s = {
        "af": spans.spans_of(rhythms, "AFL"),
        "vt": episodes_s["vf"],
        "vf": spans.spans_of(labelled, "vt", "unreadable"),
    }
    if len(beats):
        times_s = beats["time_s"].to_numpy()
        last_s = max(times_s[-1] + 2, episodes_s["vf"].max(initial=0))
        start_s, end_s = max(start_s, times_s[0] - 2), min(end_s, last_s)
    if beats["label"].isin(["V", "F"]).any():
        runs_s, is_fast = ventricular_runs_s(times_s, beats["label"].isin(["V", "F"]).to_numpy())
        episodes_s["vt"] = runs_s[is_fast]
        ignored_s["vt"] = np.concatenate([runs_s[~is_fast], ignored_s["vt"]])
    elif not len(episodes_s["vt"]) and (beats.empty or len(episodes_s["af"])):
        del episodes_s["vt"]  # labels made for AF alone say nothing about VT
    if beats.empty:
        unlabelled_s = spans.without_spans(
            np.array([[start_s, end_s]]), spans.labelled_spans_s(rhythms), min_length_s=2
        )
        ignored_s = {kind: np.concatenate([own, unlabelled_s]) for kind, own in ignored_s.items()}
    if end_s <= start_s:
        return None
    clipped_s = {kind: spans.clipped_spans(own, start_s, end_s) for kind, own in episodes_s.items()}
    return Truth((start_s, end_s), clipped_s, ignored_s)


def score_rows(found: Spans, truth: Truth, beats_s: Floats) -> Iterator[dict[str, object]]:
    for (source, kind), spans_s in found.items():
        if kind not in truth.episodes_s:
            continue
        ours = spans.clipped_spans(spans_s, *truth.span_s)
        theirs, ignored = truth.episodes_s[kind], truth.ignored_s[kind]
        scored_s = beats_s[spans.inside(beats_s, np.array([truth.span_s]))]
        is_clear = ~spans.inside(scored_s, np.concatenate([ours, theirs, ignored]))
        yield {
            "source": source,
            "kind": kind,
            **count_episodes(ours, theirs, ignored)._asdict(),
            "n_clear_beats": int(is_clear.sum()),
            **count_seconds(ours, theirs, truth.span_s, ignored)._asdict(),
            "scored_s": truth.span_s[1] - truth.span_s[0],
        }


def pooled_scores(counts: Mapping[str, float]) -> dict[str, float]:
    """The measures of summed `scores` rows; NaN where a denominator is zero."""

    def share(part: float, rest: float) -> float:
        return 100 * part / (part + rest) if part + rest else np.nan

    found, missed, false, clear = (
        counts[name] for name in ("n_found", "n_missed", "n_false", "n_clear_beats")
    )
    return {
        "se_pct": share(found, missed),
        "ppv_pct": share(counts["n_confirmed"], false),
        "false_per_h": 3600 * false / counts["scored_s"],
        "sp_pct": share(clear, false),
        "accuracy_pct": share(found + clear, missed + false),
        "time_se_pct": share(counts["true_s"], counts["missed_s"]),
        "time_ppv_pct": share(counts["true_s"], counts["false_s"]),
    }
