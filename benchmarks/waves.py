"""Wave limits on LUDB and QTDB: python -m benchmarks.waves [--rivals]"""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import rivals
from benchmarks.databases import (
    UNSEEN,
    Unseen,
    data_folder,
    held_out_method,
    records,
    reference_waves,
)
from benchmarks.markdown import show
from cohort.ecg.annotation import annotate_signal
from cohort.ecg.parameters import PARAMETERS
from cohort.ecg.scoring.marks import CSE_LIMITS_MS, Tally, pooled, tally, tally_waves
from cohort.ecg.waves.delineation import waves_table
from cohort.io.readers.wfdb.annotations import read_marks
from cohort.io.recording import open_recording
from cohort.report.error_plots import point_label

POINTS = list(CSE_LIMITS_MS)


def our_waves(record: Path, delineator: str = "default", unseen: Unseen = "people") -> pd.DataFrame:
    method = held_out_method(record, delineator=delineator, unseen=unseen)
    return annotate_signal(open_recording(record), method).waves


def rival_waves(record: Path, rival: rivals.Rival) -> pd.DataFrame:
    recording = open_recording(record)
    signal = recording.read()
    return pd.concat(
        waves_table(
            rivals.marks_or_none(rival, signal[:, c].copy(), recording.fs_hz)[:, None], [""], [c]
        )
        for c in reference_waves(record)["channel"].unique()
    )


def wave_tallies(
    database: str, waves_of: Callable[[Path], pd.DataFrame]
) -> dict[str, dict[str, Tally]]:
    return {
        record.name: tally_waves(
            waves_of(record), reference_waves(record), every_beat=database == "ludb"
        )
        for record in records(database)
    }


def p_presence(unseen: Unseen = "people") -> Tally:
    """P peaks in the first lead of the six records of mitdb that have them all, blocked ones too."""
    total = Tally()
    for peaks in sorted((data_folder() / "pwave").glob("*.pwave")):
        record = data_folder() / "mitdb" / peaks.stem
        reference_s = read_marks(peaks, open_recording(record).fs_hz)["time_s"].to_numpy()
        found_s = our_waves(record, unseen=unseen).query("channel == 0")["p_peak_s"].dropna()
        total += tally(found_s.to_numpy(), reference_s)
    return total


def summary_row(totals: dict[str, Tally]) -> dict[str, str]:
    scores = {point: totals[point].summary() for point in POINTS}
    row = {point_label(p): f"{s['mean_ms']:+.1f} ± {s['sd_ms']:.1f}" for p, s in scores.items()}
    row["Lowest Se %"] = f"{min(s['se_pct'] for s in scores.values()):.1f}"
    if np.isfinite(scores["p_onset"]["ppv_pct"]):
        row["P PPV %"] = f"{min(scores[p]['ppv_pct'] for p in POINTS[:2]):.1f}"
    return row


def main() -> None:
    for unseen in UNSEEN:
        score = p_presence(unseen).summary()
        print(
            f"P peaks, without the {unseen}: Se {score['se_pct']:.1f} %, PPV {score['ppv_pct']:.1f} %"
        )
    markers = {f"`{name}`": partial(our_waves, delineator=name) for name in PARAMETERS}
    markers["`default`, fitted without the database"] = partial(our_waves, unseen="database")
    if "--rivals" in sys.argv:
        markers |= {name: partial(rival_waves, rival=r) for name, r in rivals.DELINEATORS.items()}
    for database in ("ludb", "qtdb"):
        tallies = {name: wave_tallies(database, marker) for name, marker in markers.items()}
        show(
            database,
            [{"": name, **summary_row(pooled(own.values()))} for name, own in tallies.items()]
            + [{"": "CSE limit of the SD"} | {point_label(p): CSE_LIMITS_MS[p] for p in POINTS}],
        )
        for point in POINTS:
            own = {name: counted[point] for name, counted in tallies["`default`"].items()}
            rms_ms = {n: round(t.summary()["rmse_ms"]) for n, t in own.items() if len(t.errors_ms)}
            wrong = {
                n: int(t.n_reference - len(t.errors_ms) + np.nan_to_num(t.n_false))
                for n, t in own.items()
            }
            for title, values in (("RMS error, ms", rms_ms), ("missed or false", wrong)):
                print(
                    f"Worst {point}, {title}:",
                    sorted(values.items(), key=lambda item: -item[1])[:3],
                )


if __name__ == "__main__":
    main()
