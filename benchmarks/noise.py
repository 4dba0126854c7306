"""Accuracy in recorded noise: python -m benchmarks.noise [--default]

As in nstdb, the signal's power is its QRS height squared over 8. The noise is electrode motion
and muscle noise in equal parts, in every lead and throughout, from the half of each noise record
that no model was fitted on.
"""

import sys
import zlib
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.databases import (
    UNSEEN,
    Unseen,
    flutter_spans_s,
    held_out_method,
    recorded_noise,
    records,
    reference_beats,
    reference_labels,
    reference_waves,
)
from benchmarks.markdown import show
from benchmarks.waves import summary_row
from cohort.dsp.alignment import cut
from cohort.dsp.filters import highpass, resample
from cohort.ecg.annotation import annotate_signal, beat_times
from cohort.ecg.blocks import ArraySignal
from cohort.ecg.parameters import PARAMETERS
from cohort.ecg.rhythm.spans import inside, spans_of
from cohort.ecg.scoring.episodes import overlaps
from cohort.ecg.scoring.marks import Tally, pooled, tally, tally_waves
from cohort.io.recording import open_recording

LEVELS_DB = (24, 12, 6, 0)
_STRIP_S = 10


@cache
def unit_noise(fs_hz: float) -> np.ndarray:
    kinds = [
        resample(recorded_noise(kind, for_training=False), 360, fs_hz)[0] for kind in ("em", "ma")
    ]
    mixed = sum(noise / highpass(noise, fs_hz, 1, order=2).std(axis=0) for noise in kinds)
    return mixed / highpass(mixed, fs_hz, 1, order=2).std(axis=0)


def noisy_signal(record: Path, beats_s: np.ndarray, snr_db: float) -> ArraySignal:
    recording = open_recording(record)
    signal, fs_hz = recording.read(), recording.fs_hz
    reach, noise = round(0.05 * fs_hz), unit_noise(fs_hz)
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
    return ArraySignal(signal, fs_hz)


def beat_totals(snr_db: float, chosen: list[Path]) -> dict[str, Tally]:
    tallies = []
    for record in chosen:
        signal = noisy_signal(record, reference_beats(record)["time_s"].to_numpy(), snr_db)
        beats = annotate_signal(signal, held_out_method(record)).beats
        tallies.append(reference_labels(record).tallies(beats, pd.DataFrame()))
    return pooled(tallies)


def strip_total(database: str, unseen: Unseen = "people", snr_db: float = 6) -> Tally:
    """Beats in 10 s of the first lead, from each minute of each record. Every beat counts, to the ends."""
    total = Tally()
    for record in records(database):
        beats_s = reference_beats(record)["time_s"].to_numpy()
        signal, method = (
            noisy_signal(record, beats_s, snr_db),
            held_out_method(record, unseen=unseen),
        )
        for start_s in np.arange(20, signal.n_samples / signal.fs_hz - _STRIP_S, 60):
            span_s = np.array([[start_s, start_s + _STRIP_S]])
            if not overlaps(span_s, flutter_spans_s(record)).any():
                strip = signal.read_samples(*np.round(span_s[0] * signal.fs_hz).astype(int))[:, 0]
                found_s = np.concatenate([*beat_times(ArraySignal(strip, signal.fs_hz), method)])
                total += tally(start_s + found_s, beats_s[inside(beats_s, span_s)])
    return total


def false_runs_beside_a_clean_lead(unseen: Unseen = "people") -> tuple[int, float]:
    """Add electrode motion, with an RMS of half the QRS, to each lead of mitdb in turn.

    Return the number of VT and VF episodes, and the hours. Only records in which at most 1 % of
    the beats are ventricular or paced are used.
    """
    n_false, hours, motion = 0, 0.0, recorded_noise("em", for_training=False)
    motion = np.concatenate([motion, motion[::-1]]) / highpass(motion, 360, 1, order=2).std(axis=0)
    for record in records("mitdb"):
        beats = reference_beats(record)
        if beats["label"].isin(["V", "F", "Q"]).mean() > 0.01:
            continue
        signal = open_recording(record).read()
        marks = np.round(beats["time_s"].to_numpy() * 360).astype(int)
        heights = np.median(np.ptp(cut(signal, marks, -18, 18), axis=1), axis=0)
        is_burst = np.arange(len(signal)) / 360 % 30 < 10
        for lead, height in enumerate(heights):
            spoiled = signal.copy()
            spoiled[:, lead] += 0.5 * height * is_burst * np.resize(motion[:, lead], len(signal))
            method = held_out_method(record, unseen=unseen)
            episodes = annotate_signal(ArraySignal(spoiled, 360), method).episodes
            n_false += len(spans_of(episodes, "vt", "vf"))
            hours += len(signal) / 360 / 3600
    return n_false, hours


def wave_totals(
    snr_db: float, delineator: str = "default", unseen: Unseen = "people"
) -> dict[str, Tally]:
    tallies = []
    for record in records("ludb"):
        reference = reference_waves(record)
        beats_s = reference.query("wave == 'qrs' and channel == 1")["peak_s"].to_numpy()
        method = held_out_method(record, delineator=delineator, unseen=unseen)
        tallies.append(
            tally_waves(
                annotate_signal(noisy_signal(record, beats_s, snr_db), method).waves, reference
            )
        )
    return pooled(tallies)


def p_onset_shift_ms(unseen: Unseen = "people") -> float:
    """How far 6 dB of noise moves the mean P onset of LUDB."""
    noisy, clean = (
        wave_totals(snr_db, unseen=unseen)["p_onset"].summary()["mean_ms"] for snr_db in (6, np.inf)
    )
    return noisy - clean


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
    strips = [
        {"": name}
        | {
            f"Without the {unseen}": f"{strip_total(name, unseen).summary()['f1_pct']:.2f}"
            for unseen in UNSEEN
        }
        for name in ("mitdb", "svdb")
    ]
    show("Beat F1 % in strips of 10 s of one lead, at 6 dB", strips)
    print(
        "Shift of P onset at 6 dB, ms:",
        {unseen: round(p_onset_shift_ms(unseen), 1) for unseen in UNSEEN},
    )
    for unseen in UNSEEN:
        n_false, hours = false_runs_beside_a_clean_lead(unseen)
        print(f"Motion in one lead, without the {unseen}: {n_false} false runs in {hours:.0f} h")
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
