"""Windows before each AF onset, or before stand-in onsets, and the steps between them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from cohort.arrays import Floats
from cohort.config.rows import Window
from cohort.ecg.intervals import unmarked_spans_s
from cohort.ecg.rhythm.spans import (
    clipped_spans,
    labelled_spans_s,
    overlapping,
    spans_of,
    total_s,
    without_spans,
)
from cohort.errors import Unmeasurable
from cohort.studies.interface import STEP, Annotations, Exclusion
from cohort.studies.pre_af.settings import WindowSettings, window_label
from cohort.studies.pre_af.window_order import lead_time_min

_SAME_TIME_S = 1.0
ONSET, ANCHOR = "onset", "control anchor"
_GAP_S, _MOST_UNSEEN_S = 10.0, 300.0
"""Time counts as free of AF only if its gaps in the beats add up to no more than this."""


def af_or_flutter(record: Annotations) -> pd.DataFrame:
    return record.episodes[record.episodes["kind"].isin(["af", "afl"])]


def select(record: Annotations, settings: WindowSettings) -> Iterator[Window | Exclusion]:
    if not record.has_signal and record.rhythms.empty:
        detail = "without a signal AF is not detected; name a sheet of rhythms under annotations"
        yield Exclusion.of(record.record, Unmeasurable("No rhythm labels", detail))
        return
    shortest_s = 0 if len(record.rhythms) else settings.min_detected_af_s
    af_s = spans_of(record.episodes, "af").tolist()
    onsets_s = [start for start, end in af_s if end - start >= shortest_s]
    arrhythmias, gaps_s = af_or_flutter(record), _gaps_s(record)
    needed_min = max(settings.af_free_min, *settings.lead_times_min)
    anchors_s = sorted(
        {3600.0 * h for h in settings.control_anchors_h if 3600 * h <= record.duration_s}
    )
    if onsets_s:
        reach_s = 60 * needed_min
        far_from_af = [
            t
            for t in anchors_s
            if overlapping(arrhythmias, t - reach_s, t + reach_s).empty
            and total_s(clipped_spans(gaps_s, t, t + reach_s)) <= _MOST_UNSEEN_S
        ]
        anchors_s = far_from_af if settings.own_controls else []
    elif not anchors_s:
        detail = "the record has no AF onset, and ends before any of control_anchors_h"
        yield Exclusion.of(record.record, Unmeasurable("No onset or anchor", detail))

    for time_s, origin in [*((t, ONSET) for t in onsets_s), *((t, ANCHOR) for t in anchors_s)]:
        why = _objection(time_s, needed_min, arrhythmias, gaps_s)
        for minutes in sorted(settings.lead_times_min, reverse=True):
            start_s = time_s - 60 * minutes
            window = Window(
                record.record,
                start_s,
                start_s + settings.window_length_s,
                window_label(minutes),
                episode=f"{record.record} at {time_s:.1f} s",
                origin=origin,
            )
            yield Exclusion.of(window, why) if why else window


def steps(windows: Sequence[Window], settings: WindowSettings) -> Iterator[Window]:
    """Yield the steps of each episode of one record, but none where the study has a window.

    The onset is known where at least two labels, such as `30min` and `5min`, agree on it.
    """
    timed: dict[str, dict[float, Window]] = defaultdict(dict)
    for window in windows if settings.step_min else ():
        if (minutes := lead_time_min(window.window)) is not None:
            timed[window.episode][minutes] = window
    for own in timed.values():
        onsets_s = [window.start_s + 60 * minutes for minutes, window in own.items()]
        if len(own) < 2 or np.ptp(onsets_s) > _SAME_TIME_S:
            continue
        latest = own[min(own)]
        length_s = latest.end_s - latest.start_s
        for minutes in settings.step_min * np.arange(1, max(own) // settings.step_min + 1):
            is_taken = any(60 * abs(minutes - taken) < _SAME_TIME_S for taken in own)
            if not is_taken and 60 * minutes > length_s - _SAME_TIME_S:
                start_s = float(latest.start_s - 60 * (minutes - min(own)))
                label = window_label(minutes)
                yield Window(
                    latest.record, start_s, start_s + length_s, label, latest.episode, STEP
                )


def _gaps_s(record: Annotations) -> Floats:
    """A record without any beat could not be read, and is excluded for that."""
    if record.beats.empty:
        return np.empty((0, 2))
    gaps_s = unmarked_spans_s(record.beats["time_s"].to_numpy(), record.duration_s, _GAP_S)
    if record.has_signal:
        return gaps_s
    # Nothing is detected where the rhythm labels leave off.
    seen_s = without_spans(labelled_spans_s(record.rhythms), gaps_s)
    return without_spans(np.array([[0, record.duration_s]]), seen_s)


def _objection(
    time_s: float, needed_min: float, arrhythmias: pd.DataFrame, gaps_s: Floats
) -> Unmeasurable | None:
    earlier = overlapping(arrhythmias, time_s - 60 * needed_min, time_s)
    if len(earlier):
        gap_min = max(time_s - earlier["end_s"].max(), 0) / 60
        return Unmeasurable(
            "Too soon after AF or flutter",
            f"the last run ended {gap_min:.1f} min earlier, and {needed_min:g} min are needed",
        )
    if time_s < 60 * needed_min:
        return Unmeasurable(
            "Too early in the record",
            f"{time_s / 60:.1f} min were recorded before it, and {needed_min:g} min are needed",
        )
    if (
        unseen_s := total_s(clipped_spans(gaps_s, time_s - 60 * needed_min, time_s))
    ) > _MOST_UNSEEN_S:
        return Unmeasurable(
            "Gap in the beats or labels",
            f"{unseen_s / 60:.1f} of the {needed_min:g} min before it have no beats or no known rhythm",
        )
    return None
