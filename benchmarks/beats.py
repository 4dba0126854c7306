"""Beats and their labels on mitdb: python -m benchmarks.beats [--rivals]"""

import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import rivals
from benchmarks.databases import held_out_method, records
from benchmarks.markdown import show
from cohort.ecg.annotation import Annotation, annotate_signal
from cohort.ecg.scoring.marks import Tally, match, percent, pooled
from cohort.io.recording import open_recording
from cohort.pipeline.records.reference_marks import read_reference


@cache
def held_out_annotation(
    record: Path, detector: str = "default", channels: tuple[str, ...] = ()
) -> Annotation:
    recording = open_recording(record, channels=channels)
    return annotate_signal(recording, held_out_method(record, detector))


def beat_tallies(beats_of: Callable[[Path], pd.DataFrame]) -> dict[str, dict[str, Tally]]:
    return {
        record.name: read_reference(open_recording(record), "atr").tallies(
            beats_of(record), pd.DataFrame()
        )
        for record in records("mitdb")
    }


def fusion_or_paced_called_v() -> int:
    """ANSI/AAMI EC57 does not count these as false."""
    count = 0
    for record in records("mitdb"):
        found, reference = (
            held_out_annotation(record, channels=()).beats,
            read_reference(open_recording(record), "atr").beats,
        )
        ours, theirs = match(found["time_s"].to_numpy(), reference["time_s"].to_numpy())
        is_v = (found["label"] == "V").to_numpy()[ours]
        count += np.sum(is_v & reference["label"].isin(["F", "Q"]).to_numpy()[theirs])
    return int(count)


def _row(name: str, counted: Tally) -> dict[str, str]:
    summary = counted.summary()
    return {
        "": name,
        **{f"{k} %": f"{summary[f'{k.lower()}_pct']:.2f}" for k in ("Se", "PPV", "F1")},
    }


def _rival_beats(rival: rivals.Rival) -> Callable[[Path], pd.DataFrame]:
    def beats_of(record: Path) -> pd.DataFrame:
        recording = open_recording(record)
        return pd.DataFrame(
            {"time_s": rival(recording.read()[:, 0].copy(), recording.fs_hz)[0], "label": "N"}
        )

    return beats_of


def main() -> None:
    finders = {
        "`default`": lambda record: held_out_annotation(record, channels=()).beats,
        "`default`, first lead": lambda record: held_out_annotation(record, channels=("0",)).beats,
        "`pan_tompkins`": lambda record: held_out_annotation(record, "pan_tompkins").beats,
    }
    if "--rivals" in sys.argv:
        finders |= {name: _rival_beats(rival) for name, rival in rivals.DETECTORS.items()}
    tallies = {name: beat_tallies(finder) for name, finder in finders.items()}
    show("Beats", [_row(name, pooled(own.values())["beat"]) for name, own in tallies.items()])
    ours = tallies["`default`"]
    totals = pooled(ours.values())
    show("Labels", [_row(label, totals[f"beat_{label}"]) for label in "VS"])
    n_true, n_false = len(totals["beat_V"].errors_ms), totals["beat_V"].n_false
    print(
        f"\nV PPV by EC57: {percent(n_true, n_true + n_false - fusion_or_paced_called_v()):.2f} %"
    )
    for point in ("beat", "beat_V"):
        wrong = {
            n: (t[point].n_reference - len(t[point].errors_ms), int(t[point].n_false))
            for n, t in ours.items()
        }
        print(
            f"Worst for {point} (missed, false):",
            sorted(wrong.items(), key=lambda item: -sum(item[1]))[:6],
        )


if __name__ == "__main__":
    main()
