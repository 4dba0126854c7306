"""The detectors and the rules against a record's reference labels."""

from collections.abc import Iterator, Mapping

import numpy as np

from cohort.arrays import Floats
from cohort.ecg.rhythm import spans
from cohort.ecg.scoring.episodes import tally_kind
from cohort.ecg.scoring.truth import Truth, truth_from_labels
from cohort.studies.interface import Annotations

Spans = Mapping[tuple[str, str], Floats]
"""By source and kind."""


def truth_of(record: Annotations, start_s: float, end_s: float) -> Truth | None:
    """A file that was named as the reference is taken to speak of AF, even without rhythm labels."""
    truth = truth_from_labels(record.reference_beats, record.reference_rhythms, (start_s, end_s))
    if truth is None:
        return None
    scored = truth.stated | {"af"}
    return truth._replace(episodes_s={k: own for k, own in truth.episodes_s.items() if k in scored})


def score_rows(found: Spans, truth: Truth, beats_s: Floats) -> Iterator[dict[str, object]]:
    scored_s = beats_s[spans.inside(beats_s, np.array([truth.span_s]))]
    for (source, kind), spans_s in found.items():
        if kind not in truth.episodes_s:
            continue
        counted = tally_kind(spans_s, truth, kind)
        taken_s = np.concatenate([spans_s, truth.episodes_s[kind], truth.ignored_s[kind]])
        yield {
            "source": source,
            "kind": kind,
            **counted.episodes._asdict(),
            "n_clear_beats": int(np.sum(~spans.inside(scored_s, taken_s))),
            **counted.seconds._asdict(),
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
