"""Beats and their labels on mitdb and svdb: python -m benchmarks.beats [--rivals]"""

import sys
from collections.abc import Callable
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import rivals
from benchmarks.databases import (
    UNSEEN,
    Unseen,
    held_out_method,
    records,
    reference_beats,
    reference_labels,
)
from benchmarks.markdown import show
from cohort.ecg.annotation import Annotation, annotate_signal
from cohort.ecg.rhythm.spans import inside, spans_of
from cohort.ecg.scoring.marks import Tally, match, pooled
from cohort.io.recording import open_recording


def held_out_annotation(
    record: Path,
    unseen: Unseen = "people",
    channels: tuple[str, ...] = (),
    detector: str = "default",
) -> Annotation:
    """Without its waves, which would take much memory to keep."""
    return _annotation(record, unseen, channels, detector)


@cache
def _annotation(
    record: Path, unseen: Unseen, channels: tuple[str, ...], detector: str
) -> Annotation:
    recording = open_recording(record, channels=channels)
    return annotate_signal(recording, held_out_method(record, detector, unseen=unseen))._replace(
        waves=pd.DataFrame()
    )


def beat_tallies(
    database: str, beats_of: Callable[[Path], pd.DataFrame]
) -> dict[str, dict[str, Tally]]:
    return {
        record.name: reference_labels(record).tallies(beats_of(record), pd.DataFrame())
        for record in records(database)
    }


def our_tallies(
    database: str, unseen: Unseen = "people", **choices: Any
) -> dict[str, dict[str, Tally]]:
    return beat_tallies(
        database, lambda record: held_out_annotation(record, unseen, **choices).beats
    )


def paced_labels(database: str, unseen: Unseen = "people") -> tuple[int, int, int]:
    """Return the reference's Q beats, those of them that we call Q, and other beats that we do."""
    counts = []
    for record in records(database):
        found, _, episodes, _ = held_out_annotation(record, unseen)
        found_s, reference = found["time_s"].to_numpy(), reference_beats(record)
        ours, theirs = match(found_s, reference["time_s"].to_numpy())
        is_paced = (found["label"] == "Q").to_numpy() & ~inside(
            found_s, spans_of(episodes, "vf", "unreadable")
        )
        is_q = (reference["label"] == "Q").to_numpy()
        counts.append(
            [
                is_q.sum(),
                np.sum(is_paced[ours] & is_q[theirs]),
                np.sum(is_paced[ours] & ~is_q[theirs]),
            ]
        )
    return tuple(np.sum(counts, axis=0).tolist())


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
    tallies = {
        "`default`": our_tallies("mitdb"),
        "`default`, fitted without mitdb": our_tallies("mitdb", "database"),
        "`default`, first lead": our_tallies("mitdb", channels=("0",)),
        "`pan_tompkins`": our_tallies("mitdb", detector="pan_tompkins"),
    }
    if "--rivals" in sys.argv:
        tallies |= {
            name: beat_tallies("mitdb", _rival_beats(rival))
            for name, rival in rivals.DETECTORS.items()
        }
    show("Beats", [_row(name, pooled(own.values())["beat"]) for name, own in tallies.items()])
    for database, unseen in product(("svdb", "mitdb"), UNSEEN):
        ours = our_tallies(database, unseen)
        totals = pooled(ours.values())
        show(
            f"{database}, without the {unseen}",
            [_row(point, totals[point]) for point in ("beat", "beat_S", "beat_V")],
        )
        print(
            "Paced or unclassified beats: {}; called Q: {}; other beats called Q: {}".format(
                *paced_labels(database, unseen)
            )
        )
        for point in ("beat", "beat_S", "beat_V"):
            wrong = {
                name: (own[point].n_reference - len(own[point].errors_ms), int(own[point].n_false))
                for name, own in ours.items()
            }
            print(
                f"Worst for {point} (missed, false):",
                sorted(wrong.items(), key=lambda item: -sum(item[1]))[:5],
            )


if __name__ == "__main__":
    main()
