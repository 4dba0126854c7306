"""Episodes against a reference, by overlap or second by second."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from operator import add
from typing import NamedTuple

import numpy as np
import pandas as pd

from cohort.arrays import Flags, Floats
from cohort.ecg.rhythm.spans import (
    ARRHYTHMIAS,
    SUSTAINED_S,
    clipped_spans,
    inside,
    merged_spans,
    spans_of,
)
from cohort.ecg.scoring.marks import percent
from cohort.ecg.scoring.truth import Truth

OVERLAP_TOLERANCE_S = 1.0
_SEEN_BEFORE_ONSET_S = 2.0
_NO_SPANS = np.empty((0, 2))


class EpisodeCounts(NamedTuple):
    n_found: int
    """Reference episodes that a detection overlaps."""
    n_missed: int
    n_confirmed: int
    """Detections that overlap a reference episode."""
    n_false: int


class SecondCounts(NamedTuple):
    true_s: int
    missed_s: int
    false_s: int
    clear_s: int


_NO_EPISODES, _NO_SECONDS = EpisodeCounts(0, 0, 0, 0), SecondCounts(0, 0, 0, 0)


def overlaps(spans_s: Floats, others_s: Floats, tolerance_s: float = OVERLAP_TOLERANCE_S) -> Flags:
    n_started = np.searchsorted(np.sort(others_s[:, 0]), spans_s[:, 1] + tolerance_s, "right")
    return n_started > np.searchsorted(np.sort(others_s[:, 1]), spans_s[:, 0] - tolerance_s)


def count_episodes(
    found_s: Floats, reference_s: Floats, ignored_s: Floats = _NO_SPANS
) -> EpisodeCounts:
    """A detection that overlaps only `ignored_s` is neither true nor false."""
    hit, confirmed = overlaps(reference_s, found_s), overlaps(found_s, reference_s)
    false = ~confirmed & ~overlaps(found_s, ignored_s)
    return EpisodeCounts(int(hit.sum()), int(np.sum(~hit)), int(confirmed.sum()), int(false.sum()))


def count_seconds(
    found_s: Floats, reference_s: Floats, span_s: tuple[float, float], ignored_s: Floats = _NO_SPANS
) -> SecondCounts:
    times_s = np.arange(span_s[0] + 0.5, span_s[1])
    times_s = times_s[~inside(times_s, ignored_s)]
    ours, theirs = inside(times_s, found_s), inside(times_s, reference_s)
    return SecondCounts(*(int(np.sum(a & b)) for b in (theirs, ~theirs) for a in (ours, ~ours)))


@dataclass(frozen=True)
class EpisodeTally:
    """The counts of one kind of episode. Add tallies to pool them."""

    n_records: int = 0
    episodes: EpisodeCounts = _NO_EPISODES
    seconds: SecondCounts = _NO_SECONDS
    n_pieces: tuple[int, ...] = ()
    """For each long reference episode, the detections that overlap it."""
    onset_errors_s: tuple[float, ...] = ()
    """For each long reference episode that was found, and whose onset the labels show."""

    def __add__(self, other: "EpisodeTally") -> "EpisodeTally":
        return EpisodeTally(
            self.n_records + other.n_records,
            EpisodeCounts(*map(add, self.episodes, other.episodes)),
            SecondCounts(*map(add, self.seconds, other.seconds)),
            self.n_pieces + other.n_pieces,
            self.onset_errors_s + other.onset_errors_s,
        )

    def summary(self) -> dict[str, float]:
        n_found, n_missed, n_confirmed, n_false = self.episodes
        true_s, missed_s, false_s, clear_s = self.seconds
        # A missed episode has no pieces, and must not make up for one that was split.
        n_pieces, errors_s = [n for n in self.n_pieces if n], np.abs(self.onset_errors_s)
        return {
            "n_records": self.n_records,
            "n_reference": n_found + n_missed,
            **self.episodes._asdict(),
            "se_pct": percent(n_found, n_found + n_missed),
            "ppv_pct": percent(n_confirmed, n_confirmed + n_false),
            **self.seconds._asdict(),
            "time_se_pct": percent(true_s, true_s + missed_s),
            "time_ppv_pct": percent(true_s, true_s + false_s),
            "time_sp_pct": percent(clear_s, clear_s + false_s),
            "n_long": len(self.n_pieces),
            "n_long_found": len(n_pieces),
            "pieces_per_long": float(np.mean(n_pieces)) if n_pieces else np.nan,
            "n_onsets": len(errors_s),
            "median_onset_error_s": float(np.median(errors_s)) if len(errors_s) else np.nan,
        }


def tally_kind(found_s: Floats, truth: Truth, kind: str) -> EpisodeTally:
    """Score the detections of one kind in one record."""
    found_s = clipped_spans(found_s, *truth.span_s)
    reference_s, ignored_s = truth.episodes_s[kind], truth.ignored_s[kind]
    n_pieces, onset_errors_s = [], []
    for onset_s, end_s in _long_episodes_s(truth, kind):
        pieces_s = found_s[(found_s[:, 0] < end_s) & (found_s[:, 1] > onset_s)]
        n_pieces.append(len(pieces_s))
        # An episode that is under way when the scored time begins shows no onset.
        before_s = np.array([onset_s - _SEEN_BEFORE_ONSET_S])
        if len(pieces_s) and before_s[0] > truth.span_s[0] and not inside(before_s, ignored_s)[0]:
            onset_errors_s.append(float(pieces_s[:, 0].min() - onset_s))
    return EpisodeTally(
        1,
        count_episodes(found_s, reference_s, ignored_s),
        count_seconds(found_s, reference_s, truth.span_s, ignored_s),
        tuple(n_pieces),
        tuple(onset_errors_s),
    )


def _long_episodes_s(truth: Truth, kind: str) -> Floats:
    episodes_s = truth.episodes_s[kind]
    if kind in ("af", "afl"):
        # A file has one rhythm at a time, so a run of VT splits the label but not the episode.
        breaks_s = truth.interruptions_s
        is_within = inside(breaks_s[:, 0], episodes_s) & inside(breaks_s[:, 1], episodes_s)
        episodes_s = merged_spans(np.concatenate([episodes_s, breaks_s[is_within]]))
    return episodes_s[episodes_s[:, 1] - episodes_s[:, 0] >= SUSTAINED_S]


def tally_episodes(
    episodes: pd.DataFrame, truth: Truth, also: Collection[str] = ()
) -> dict[str, EpisodeTally]:
    """Score an episodes table in the kinds that the labels state, and `also` in these."""
    kinds = [kind for kind in truth.episodes_s if kind in truth.stated or kind in also]
    return {kind: tally_kind(spans_of(episodes, kind), truth, kind) for kind in kinds}


def pooled_episodes(tallies: Iterable[dict[str, EpisodeTally]]) -> dict[str, EpisodeTally]:
    totals: dict[str, EpisodeTally] = {}
    for own in tallies:
        for kind, counted in own.items():
            totals[kind] = totals.get(kind, EpisodeTally()) + counted
    return {kind: totals[kind] for kind in ARRHYTHMIAS if kind in totals}


def episode_score_table(tallies: dict[str, EpisodeTally]) -> pd.DataFrame:
    rows = [{"kind": kind, **counted.summary()} for kind, counted in tallies.items()]
    return pd.DataFrame(rows, columns=["kind", *EpisodeTally().summary()])
