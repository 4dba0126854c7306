"""Single and averaged beats with what is known about them, for the delineator to learn from."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.databases import (
    flutter_spans_s,
    reference_beats,
    reference_rhythms,
    reference_waves,
)
from cohort.dsp.streaming import lead_rows
from cohort.ecg.intervals import relative_rr
from cohort.ecg.rhythm.spans import inside
from cohort.ecg.waves.beat_groups import FS_HZ, PADDING, prepare, sort_into_families
from cohort.ecg.waves.marks import P_ONSET
from cohort.io.readers.wfdb.annotations import read_marks
from cohort.io.recording import open_recording
from training.random_hearts import random_ecg

BEFORE, AFTER = 180, 260
"""Wider than the network's window, which leaves room for stretching."""
_REACH_S = {"p": (-0.45, 0.0), "qrs": (-0.12, 0.12), "t": (0.05, 0.65)}
_COLUMNS = {"p": [0, 1, 2], "qrs": [3, 4], "t": [5, 6, 7]}


@dataclass
class Beat:
    rows: np.ndarray
    marks: np.ndarray
    """Shape (n_leads, 8), in samples from the beat's mark; NaN where unknown or absent."""
    traits: np.ndarray
    """Shape (n_leads, 3); NaN where unknown."""


def _mean(values: np.ndarray) -> np.ndarray:
    known = np.isfinite(values).sum(axis=0)
    return np.where(known > 0, np.nansum(values, axis=0) / np.maximum(known, 1), np.nan)


def _examples(
    rows: np.ndarray,
    fs_hz: float,
    beats_s: np.ndarray,
    marks_s: np.ndarray,
    traits: np.ndarray,
    rng: np.random.Generator,
    count: int,
) -> Iterator[Beat]:
    """Average neighbours of one shape and class as the delineator does, or leave a beat alone."""
    signal = prepare(rows, fs_hz, beats_s)
    premature = relative_rr(beats_s) < 0.8
    families, aligned = sort_into_families(signal.band, signal.marks, premature)
    marks = marks_s * FS_HZ + PADDING - aligned[:, None, None]
    lacks_p = _mean(traits[:, :, 0].T) < 0.5
    kinds = 8 * families + 4 * premature + 2 * lacks_p + (traits[:, 0, 1] == 1)
    odds = 1 / np.sqrt(np.bincount(kinds)[kinds])
    for beat in rng.choice(len(beats_s), count, p=odds / odds.sum()):
        kin = np.flatnonzero((kinds == kinds[beat]) & (np.abs(beats_s - beats_s[beat]) < 30))
        size = rng.choice([1, rng.integers(len(kin)) + 1, len(kin)], p=[0.3, 0.35, 0.35])
        chosen = kin[np.argsort(np.abs(kin - beat))[:size]]
        windows = signal.rows[:, aligned[chosen, None] + np.arange(-BEFORE, AFTER)]
        # Marks placed by eye scatter, so those of like beats are a part of the best guess.
        own, usual = _mean(marks[chosen]), _mean(marks[kin])
        target = np.where(np.abs(own - usual) < 8, (own + usual) / 2, own)
        yield Beat(windows.mean(axis=1), target, _mean(traits[chosen]))


def delineated(record: Path, rng: np.random.Generator, count: int) -> list[Beat]:
    recording, waves = open_recording(record), reference_waves(record)
    peaks_s = np.sort(waves.query("wave == 'qrs'")["peak_s"].to_numpy())
    beats_s = np.array(
        [*map(np.median, np.split(peaks_s, np.flatnonzero(np.diff(peaks_s) > 0.15) + 1))]
    )
    per_lead = [_marks_of_beats(own, beats_s) for _, own in waves.groupby("channel")]
    marks_s = np.broadcast_to(np.stack(per_lead, axis=1), (len(beats_s), len(recording.leads), 8))
    traits = np.full((*marks_s.shape[:2], 3), np.nan)
    traits[..., 0] = np.where(np.isfinite(marks_s[..., 3]), np.isfinite(marks_s[..., 1]), np.nan)
    if traits[0, :, 0].sum() < 1 or np.isnan(traits[0, :, 0]).any():
        traits[0, :, 0] = np.nan  # marking often starts at a QRS
    if record.parent.name == "ludb":
        paced = "pacing" in record.with_suffix(".hea").read_text().lower()
        usual = relative_rr(beats_s) > 0.85
        wide = _mean((marks_s[..., 4] - marks_s[..., 3]).T) > 0.14
        traits[usual, :, 1] = 0
        traits[usual, :, 2] = np.where(wide[usual, None], 1, np.nan) if paced else 0
    return list(
        _examples(
            lead_rows(recording.read()), recording.fs_hz, beats_s, marks_s, traits, rng, count
        )
    )


def _marks_of_beats(waves: pd.DataFrame, beats_s: np.ndarray) -> np.ndarray:
    marks_s = np.full((len(beats_s), 8), np.nan)
    for wave in waves.itertuples():
        low_s, high_s = _REACH_S[wave.wave]
        near = np.flatnonzero((wave.peak_s - beats_s > low_s) & (wave.peak_s - beats_s < high_s))
        if len(near):
            times_s = [wave.onset_s, *[wave.peak_s] * (wave.wave != "qrs"), wave.offset_s]
            marks_s[near[-1 if wave.wave == "t" else 0], _COLUMNS[wave.wave]] = times_s
    return marks_s


def classified(record: Path, rng: np.random.Generator, count: int) -> list[Beat]:
    """Beats with a class and a rhythm, which imply whether there is a P wave, but with no marks."""
    recording, beats, rhythms = (
        open_recording(record),
        reference_beats(record),
        reference_rhythms(record),
    )
    beats = beats[~inside(beats["time_s"].to_numpy(), flutter_spans_s(record))]
    beats_s, labels = beats["time_s"].to_numpy(), beats["label"].to_numpy(str)
    symbols = read_marks(record.with_suffix(".atr"), recording.fs_hz).query("symbol == '/'")

    def during(*names: str) -> np.ndarray:
        return inside(
            beats_s, rhythms.loc[rhythms["rhythm"].isin(names), ["onset_s", "end_s"]].to_numpy()
        )

    sinus = (labels == "N") & (during("N", "B", "T", "SBR") | (not len(rhythms)))
    absent = during("AFIB") | ((labels == "V") & (relative_rr(beats_s) < 0.75))
    traits = np.column_stack(
        [
            np.where(absent, 0, np.where(sinus, 1, np.nan)),
            np.where(labels == "F", np.nan, labels == "V"),
            np.where(np.isin(beats_s, symbols["time_s"]), 1, np.where(labels == "Q", np.nan, 0)),
        ]
    )
    traits = np.repeat(traits[:, None], len(recording.leads), axis=1)
    marks_s = np.full((*traits.shape[:2], 8), np.nan)
    return list(
        _examples(
            lead_rows(recording.read()), recording.fs_hz, beats_s, marks_s, traits, rng, count
        )
    )


def simulated(rng: np.random.Generator, count: int) -> list[Beat]:
    ecg = random_ecg(rng, 10, FS_HZ)
    whole = (ecg.beats_s > 0.5) & (ecg.beats_s < 9.4)
    marks_s = np.repeat(ecg.marks_s[whole, None], len(ecg.rows), axis=1)
    traits = np.full((*marks_s.shape[:2], 3), np.nan)
    traits[..., 0] = np.isfinite(marks_s[..., P_ONSET])
    return list(_examples(ecg.rows, FS_HZ, ecg.beats_s[whole], marks_s, traits, rng, count))
