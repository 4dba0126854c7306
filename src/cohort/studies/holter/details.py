"""What a record's figures and quality page are drawn from."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cohort.ecg.hum import read_without_hum
from cohort.studies.holter.features import DETECTED, REFERENCE, RULES, SUPPLIED
from cohort.studies.holter.summary import Tape
from cohort.studies.interface import Details, Stretch
from cohort.studies.measuring import account_details

FLAGS = ("rr_ms", "rr_irregular", "qrs_wide", "p_present", "rate_fast", "rate_band", "rate_normal")
STRIP_S = 10
_LEAD_IN_S, _MAX_LEADS = 3, 3
_LONGEST_SHOWN = {"vf": 3, "vt": 3, "af": 2, "afl": 2, "svt": 2, "pause": 2}


def gather_details(
    stretch: Stretch,
    lead: int,
    tape: Tape,
    flags: pd.DataFrame,
    summary: Mapping[str, Any],
    episodes: Sequence[Mapping[str, Any]],
    hours: Sequence[Mapping[str, Any]],
) -> Details:
    recording = stretch.recording
    leads = list(dict.fromkeys([lead, *range(len(recording.leads))]))[:_MAX_LEADS]
    strips, signals = [], {}
    for index, episode in enumerate(_main_episodes(episodes, summary["episodes_from"], tape)):
        start_s = max(min(episode["onset_s"] - _LEAD_IN_S, recording.duration_s - STRIP_S), 0)
        start_s = round(start_s * recording.fs_hz) / recording.fs_hz
        end_s = start_s + STRIP_S
        strip_mv = read_without_hum(recording, start_s, end_s)
        signals[f"strip_{index}_mv"] = strip_mv[:, leads].astype(np.float32)
        ours, theirs = (
            beats[beats["time_s"].between(start_s, end_s)].to_numpy().tolist()
            for beats in (tape.beats, stretch.annotations.reference_beats)
        )
        strips.append({**episode, "start_s": start_s, "beats": ours, "reference": theirs})
    return {
        **account_details(summary=summary, episodes=episodes, hours=hours, strips=strips),
        "span_s": [tape.start_s, tape.end_s],
        "fs_hz": recording.fs_hz,
        "leads": [recording.leads[index] for index in leads],
        "beats_s": flags["r_time_ms"].to_numpy() / 1000,
        **{name: flags[name].to_numpy(np.float32) for name in FLAGS},
        **signals,
    }


def _main_episodes(
    episodes: Sequence[Mapping[str, Any]], source: str, tape: Tape
) -> Iterator[Mapping[str, Any]]:
    """The longest of each kind, each rule's longest, and last an ordinary stretch."""
    longest_first = sorted(episodes, key=lambda episode: -episode["duration_s"])
    for kind, count in _LONGEST_SHOWN.items():
        of_kind = [episode for episode in longest_first if episode["kind"] == kind]
        own = [e for e in of_kind if e["source"] == SUPPLIED]
        if source != SUPPLIED or kind == "pause":
            own = own or [e for e in of_kind if e["source"] == DETECTED]
        yield from own[:count]
    for kind in ("vt", "af"):
        for other in (next(iter(RULES)), REFERENCE):
            yield from [e for e in longest_first if (e["source"], e["kind"]) == (other, kind)][:1]
    normal_s = tape.times_s[tape.is_normal] if tape.is_normal.any() else tape.times_s
    middle_s = normal_s[len(normal_s) // 2]
    yield {"source": source, "kind": "sample", "onset_s": middle_s, "duration_s": 0.0}
