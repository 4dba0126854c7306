"""AF, VT and VF episodes: python -m benchmarks.rhythms"""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.beats import held_out_annotation
from benchmarks.databases import (
    flutter_spans_s,
    records,
    reference_beats,
    reference_rhythms,
)
from benchmarks.markdown import show
from cohort.ecg.rhythm.episode_detection import ventricular_runs_s
from cohort.ecg.rhythm.spans import spans_of
from cohort.ecg.scoring.episodes import EpisodeCounts, SecondCounts, count_episodes, count_seconds
from cohort.ecg.scoring.marks import percent
from cohort.io.recording import open_recording

_PACED = ("102", "104", "107", "217")


def held_out_episodes(record: Path, channels: tuple[str, ...] = ()) -> pd.DataFrame:
    return held_out_annotation(record, channels=channels).episodes


def _seconds(
    record: Path,
    kind: str,
    wanted: tuple[str, ...],
    ignored: tuple[str, ...],
    channels: tuple[str, ...] = (),
) -> SecondCounts:
    rhythms, duration_s = reference_rhythms(record), open_recording(record).duration_s
    found_s = spans_of(held_out_episodes(record, channels), kind)
    return count_seconds(
        found_s, spans_of(rhythms, *wanted), (0, duration_s), spans_of(rhythms, *ignored)
    )


def af_seconds(database: str) -> dict[str, SecondCounts]:
    return {
        r.name: _seconds(r, "af", ("AFIB",), ("AFL",))
        for r in records(database)
        if r.name not in _PACED
    }


def vf_seconds(channels: tuple[str, ...] = ()) -> dict[str, SecondCounts]:
    return {
        r.name: _seconds(r, "vf", ("VF", "VFIB", "VFL"), ("VT", "NOISE"), channels)
        for r in records("vfdb")
    }


def vt_runs() -> dict[str, EpisodeCounts]:
    counts = {}
    for record in records("mitdb"):
        beats = reference_beats(record)
        spans_s, is_fast = ventricular_runs_s(
            beats["time_s"].to_numpy(), beats["label"].isin(["V", "F"]).to_numpy()
        )
        ignored_s = np.concatenate([spans_s[~is_fast], flutter_spans_s(record)])
        counts[record.name] = count_episodes(
            spans_of(held_out_episodes(record), "vt"), spans_s[is_fast], ignored_s
        )
    return counts


def false_vf_per_10_h(channels: tuple[str, ...] = ()) -> float:
    n_false = sum(
        count_episodes(spans_of(held_out_episodes(r, channels), "vf"), flutter_spans_s(r)).n_false
        for r in records("mitdb")
    )
    return n_false / sum(open_recording(record).duration_s / 36_000 for record in records("mitdb"))


def scores(counts: dict[str, SecondCounts] | dict[str, EpisodeCounts]) -> dict[str, float]:
    first, missed, third, fourth = np.sum(list(counts.values()), axis=0)
    if isinstance(next(iter(counts.values())), EpisodeCounts):
        return {"Se %": percent(first, first + missed), "PPV %": percent(third, third + fourth)}
    return {
        "Se %": percent(first, first + missed),
        "PPV %": percent(first, first + third),
        "Sp %": percent(fourth, third + fourth),
    }


def main() -> None:
    tasks = {
        "AF, mitdb": af_seconds("mitdb"),
        "AF, cpsc2021": af_seconds("cpsc2021"),
        "VT runs, mitdb": vt_runs(),
        "VF, vfdb": vf_seconds(),
        "VF, vfdb, first lead": vf_seconds(("0",)),
    }
    show(
        "Episodes",
        [
            {"": name, **{k: f"{v:.1f}" for k, v in scores(own).items()}}
            for name, own in tasks.items()
        ],
    )
    print(
        f"\nFalse VF episodes in 10 h of mitdb: {false_vf_per_10_h():.2f}; "
        f"on its first lead: {false_vf_per_10_h(('0',)):.2f}"
    )
    in_vt = np.sum([_seconds(record, "vf", ("VT",), ()) for record in records("vfdb")], axis=0)
    print(f"Labelled VT of vfdb that is called VF: {percent(in_vt[0], in_vt[0] + in_vt[1]):.0f} %")
    for name, own in tasks.items():
        wrong = {
            r: (c[0], c[1], c.n_false if isinstance(c, EpisodeCounts) else c.false_s)
            for r, c in own.items()
        }
        print(
            f"{name} (true, missed, false):",
            sorted(wrong.items(), key=lambda item: -sum(item[1][1:]))[:8],
        )


if __name__ == "__main__":
    main()
