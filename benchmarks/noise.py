"""Accuracy in recorded noise: python -m benchmarks.noise [--default]

As in nstdb, the signal's power is its QRS height squared over 8. The noise is electrode motion
and muscle noise in equal parts, in every lead and throughout, from the half of each noise record
that no model was fitted on.
"""

import sys
import zlib
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.databases import (
    held_out_method,
    recorded_noise,
    records,
    reference_beats,
    reference_waves,
)
from benchmarks.markdown import show
from benchmarks.waves import summary_row
from cohort.dsp.alignment import cut
from cohort.dsp.filters import highpass, resample
from cohort.ecg.annotation import Annotation, annotate_signal
from cohort.ecg.blocks import ArraySignal
from cohort.ecg.parameters import PARAMETERS
from cohort.ecg.scoring.marks import Tally, pooled, tally_waves
from cohort.io.recording import open_recording
from cohort.pipeline.records.reference_marks import read_reference

LEVELS_DB = (24, 12, 6, 0)


def unit_noise(fs_hz: float) -> np.ndarray:
    kinds = [
        resample(recorded_noise(kind, for_training=False), 360, fs_hz)[0] for kind in ("em", "ma")
    ]
    mixed = sum(noise / highpass(noise, fs_hz, 1, order=2).std(axis=0) for noise in kinds)
    return mixed / highpass(mixed, fs_hz, 1, order=2).std(axis=0)


def noisy_annotation(
    record: Path, beats_s: np.ndarray, noise: np.ndarray, snr_db: float, delineator: str
) -> Annotation:
    recording = open_recording(record)
    signal, fs_hz = recording.read(), recording.fs_hz
    reach = round(0.05 * fs_hz)
    heights = np.median(
        np.ptp(cut(signal, np.round(beats_s * fs_hz).astype(int), -reach, reach), axis=1), axis=0
    )
    starts = np.random.default_rng(zlib.crc32(record.name.encode())).integers(
        len(noise), size=len(heights)
    )
    # Mirrored, so that a record longer than the noise meets no step.
    looped = np.concatenate([noise, noise[::-1]])
    for lead, (height, start) in enumerate(zip(heights, starts, strict=True)):
        own = looped[:, lead % 2].take(start + np.arange(len(signal)), mode="wrap")
        signal[:, lead] += height / np.sqrt(8) * 10 ** (-snr_db / 20) * own
    method = held_out_method(record, delineator=delineator)
    return annotate_signal(ArraySignal(signal, fs_hz), method)


def beat_totals(snr_db: float, chosen: list[Path]) -> dict[str, Tally]:
    noise, tallies = unit_noise(360), []
    for record in chosen:
        beats = noisy_annotation(
            record, reference_beats(record)["time_s"].to_numpy(), noise, snr_db, "default"
        ).beats
        tallies.append(read_reference(open_recording(record), "atr").tallies(beats, pd.DataFrame()))
    return pooled(tallies)


def wave_totals(snr_db: float, delineator: str) -> dict[str, Tally]:
    noise, tallies = unit_noise(500), []
    for record in records("ludb"):
        reference = reference_waves(record)
        beats_s = reference.query("wave == 'qrs' and channel == 1")["peak_s"].to_numpy()
        tallies.append(
            tally_waves(
                noisy_annotation(record, beats_s, noise, snr_db, delineator).waves, reference
            )
        )
    return pooled(tallies)


def main() -> None:
    rows = []
    for snr_db in LEVELS_DB:
        totals = beat_totals(snr_db, records("mitdb"))
        scores = {
            f"{title} {measure} %": f"{totals[point].summary()[f'{measure.lower()}_pct']:.2f}"
            for title, point in (("Beat", "beat"), ("V", "beat_V"))
            for measure in ("Se", "PPV")
        }
        rows.append({"dB": snr_db, **scores})
    show("mitdb", rows)
    show(
        "LUDB",
        [
            {"": f"`{d}`", "dB": db, **summary_row(wave_totals(db, d))}
            for d in (["default"] if "--default" in sys.argv else PARAMETERS)
            for db in LEVELS_DB
        ],
    )


if __name__ == "__main__":
    main()
