"""One record's summary, its episodes from every source, and their scores."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cohort.arrays import Floats
from cohort.ecg.blocks import Excerpt
from cohort.ecg.intervals import unmarked_spans_s
from cohort.ecg.rhythm.spans import (
    ARRHYTHMIAS,
    SUSTAINED_S,
    clipped_spans,
    covers_the_beats,
    episode_table,
    episodes_of,
    spans_of,
    stated_kinds,
    total_s,
    without_spans,
)
from cohort.errors import Unmeasurable
from cohort.report.wording import listed
from cohort.studies.holter import rules
from cohort.studies.holter.details import gather_details
from cohort.studies.holter.features import BOTH, DETECTED, KIND_NAMES, REFERENCE, RULES, SUPPLIED
from cohort.studies.holter.rule_beats import rule_beats
from cohort.studies.holter.scoring import Spans, score_rows, truth_of
from cohort.studies.holter.settings import MeasureSettings
from cohort.studies.holter.summary import Tape, by_hour, mean_rate_bpm, summarise
from cohort.studies.interface import Annotations, Measurement, Stretch, chosen_lead
from cohort.studies.measuring import account_details

_MIN_ANALYSABLE_S, _MIN_BEATS = 5, 3
_REFERENCE_REACH_S = 0.1
"""The reference marks its beats a little apart from ours."""
_LONGEST_UNMARKED_END_S = 60.0


def measure(stretch: Stretch, settings: MeasureSettings) -> Measurement:
    window, record, recording = stretch.window, stretch.annotations, stretch.recording
    start_s, end_s = window.start_s, min(window.end_s, record.duration_s)
    tape = _whole_tape(record).between(start_s, end_s)
    analysable_s = tape.basics()["analysable_s"]
    if analysable_s < _MIN_ANALYSABLE_S or len(tape.beats) < _MIN_BEATS:
        raise Unmeasurable(
            "Nothing to analyse", f"{analysable_s:.0f} s are readable, with {len(tape.beats)} beats"
        )
    if not record.has_signal:
        return _from_beats_alone(tape, settings)
    lead = chosen_lead(recording, settings.channel)
    excerpt = Excerpt(recording, start_s, end_s)
    beats, masked_s = rule_beats(excerpt, lead, excerpt.start_s, settings)
    flags, by_rules = _apply_rules(rules.flag_beats(beats, settings), settings)

    def spans_from(source: str, episodes: pd.DataFrame) -> dict[tuple[str, str], Floats]:
        return {
            (source, k): clipped_spans(spans_of(episodes, k), start_s, end_s) for k in ARRHYTHMIAS
        }

    found = spans_from(DETECTED, record.detected) | by_rules
    supplied = spans_from(SUPPLIED, episodes_of(record.rhythms))
    shown = found | supplied
    source = SUPPLIED if len(record.rhythms) else DETECTED
    if source == SUPPLIED and any(
        total_s(tape.spans_s(k)) > total_s(supplied[SUPPLIED, k]) + 1e-6 for k in ARRHYTHMIAS
    ):
        source = BOTH
    shown[DETECTED, "pause"] = tape.pauses_s(settings.pause_s)
    shown[DETECTED, "unreadable"] = tape.spans_s("unreadable")
    scores = []
    if truth := truth_of(record, start_s, end_s):
        scores = list(score_rows(found, truth, tape.times_s))
        if not record.reference_rhythms.equals(record.rhythms) or source == DETECTED:
            shown |= {(REFERENCE, kind): spans_s for kind, spans_s in truth.episodes_s.items()}

    unmasked_s = end_s - start_s - total_s(clipped_spans(masked_s, start_s, end_s))
    row = {
        **summarise(tape, settings.pause_s),
        "episodes_from": source,
        "lead": recording.leads[lead],
        "not_measured": "; ".join(_unknown_parts(tape)) or None,
        **_rule_summary(flags, by_rules, unmasked_s),
    }
    episodes = list(_episode_rows(shown, tape, flags["r_time_ms"].to_numpy() / 1000))
    hours = by_hour(tape)
    return Measurement(
        [row],
        gather_details(stretch, lead, tape, flags, row, episodes, hours),
        tables={"episodes": episodes, "hours": hours, "scores": scores},
        files={"beat_flags": flags},
    )


def _whole_tape(record: Annotations) -> Tape:
    unknown: set[str] = set()
    episodes = record.episodes
    if record.has_signal:
        # Supplied beats may begin late or end early, and the rest is then not free of beats.
        beats_s = record.beats["time_s"].to_numpy()
        gaps_s = unmarked_spans_s(beats_s, record.duration_s, _LONGEST_UNMARKED_END_S)
        ends_s = gaps_s[(gaps_s[:, 0] == 0) | (gaps_s[:, 1] == record.duration_s)]
        if len(ends_s := without_spans(ends_s, spans_of(episodes, "vt", "vf"))):
            unmarked = episode_table({"unreadable": ends_s}, record.duration_s)
            episodes = pd.concat([episodes, unmarked])
    else:
        unknown = {"af", "afl", "vf"} if record.has_beat_labels else set(ARRHYTHMIAS)
        if covers_the_beats(record.rhythms, record.beats["time_s"].to_numpy()):
            unknown -= stated_kinds(record.rhythms)
    return Tape(
        0, record.duration_s, record.beats, episodes, record.has_beat_labels, frozenset(unknown)
    )


def _unknown_parts(tape: Tape) -> Iterator[str]:
    if names := [KIND_NAMES[kind] for kind in ARRHYTHMIAS if kind in tape.unknown_kinds]:
        yield f"{listed(names)} (neither a signal nor such labels throughout)"
    if not tape.has_beat_labels:
        yield "S and V beats (the beats are not classified)"
    if tape.is_mostly_ectopic_or_paced:
        yield "Heart rate variability (most beats are ectopic or paced)"


def _from_beats_alone(tape: Tape, settings: MeasureSettings) -> Measurement:
    row = {
        **summarise(tape, settings.pause_s),
        "episodes_from": None if tape.unknown_kinds == set(ARRHYTHMIAS) else SUPPLIED,
        "not_measured": "; ".join(["The two rules (no signal)", *_unknown_parts(tape)]),
    }
    spans_s = {(SUPPLIED, kind): tape.spans_s(kind) for kind in (*ARRHYTHMIAS, "unreadable")}
    spans_s[SUPPLIED, "pause"] = tape.pauses_s(settings.pause_s)
    episodes, hours = list(_episode_rows(spans_s, tape, np.empty(0))), by_hour(tape)
    return Measurement(
        [row | dict.fromkeys(("any_irregular_run", "any_wide_run"), pd.NA)],
        account_details(summary=row, episodes=episodes, hours=hours),
        tables={"episodes": episodes, "hours": hours},
    )


def _apply_rules(
    flags: pd.DataFrame, settings: MeasureSettings
) -> tuple[pd.DataFrame, dict[tuple[str, str], Floats]]:
    times_s, spans_s = flags["r_time_ms"].to_numpy() / 1000, {}
    for rule, n_beats in RULES.items():
        for kind, pattern, find in (("af", "paf", rules.paf_runs), ("vt", "nsvt", rules.nsvt_runs)):
            found = find(flags, n_beats, settings)
            spans_s[rule, kind] = times_s[found]
            column = f"{pattern}_flag_n4" if n_beats == 4 else f"{pattern}_flag"
            flags[column] = rules.run_flags(found, len(flags))
    return flags, spans_s


def _rule_summary(flags: pd.DataFrame, spans_s: Spans, analysable_s: float) -> dict[str, float]:
    summary = {"rules_analysable_s": analysable_s, "p_fraction": flags["p_present"].mean()}
    for name, column in (("any_irregular_run", "rr_irregular"), ("any_wide_run", "qrs_wide")):
        summary[name] = rules.windows_of((flags[column] == 1).to_numpy(), 3).all(axis=1).any()
    for rule, n in RULES.items():
        summary[f"n_paf_n{n}"] = len(spans_s[rule, "af"])
        summary[f"n_nsvt_n{n}"] = len(spans_s[rule, "vt"])
        summary[f"paf_burden_n{n}_pct"] = (
            100 * total_s(spans_s[rule, "af"]) / analysable_s if analysable_s else np.nan
        )
    return summary


def _episode_rows(spans: Spans, tape: Tape, rule_beats_s: Floats) -> Iterator[dict[str, object]]:
    lost_s = tape.spans_s("unreadable")
    for (source, kind), spans_s in spans.items():
        times_s = rule_beats_s if source in RULES else tape.times_s
        reach_s = _REFERENCE_REACH_S if source == REFERENCE else 0.0
        for onset_s, end_s in spans_s.tolist():
            first = np.searchsorted(times_s, onset_s - reach_s)
            own_s = times_s[first : np.searchsorted(times_s, end_s + reach_s, "right")]
            has_rate = kind in ("af", "afl", "svt", "vt")
            yield {
                "source": source,
                "kind": kind,
                "onset_s": onset_s,
                "duration_s": end_s - onset_s,
                "n_beats": len(own_s),
                "mean_rate_bpm": mean_rate_bpm(own_s, lost_s) if has_rate else np.nan,
                "sustained": end_s - onset_s >= SUSTAINED_S,
            }
