"""Single and averaged beats with what is known about them, for the delineator to learn from."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter

from benchmarks.databases import (
    N_FOLDS,
    data_folder,
    flutter_spans_s,
    reference_beats,
    reference_rhythms,
    splits_without,
)
from cohort.ecg.beats import labels as beat_labels
from cohort.ecg.intervals import relative_rr
from cohort.ecg.rhythm.spans import inside, spans_of
from cohort.ecg.waves.beat_groups import FS_HZ, PADDING, BeatSignal, prepare, sort_into_families
from cohort.ecg.waves.delineator_network import FLUTTER, P_PRESENT, PACED, TRAITS, VENTRICULAR
from cohort.ecg.waves.marks import P_OFFSET, P_ONSET, P_PEAK, QRS_OFFSET, QRS_ONSET
from cohort.io.readers.wfdb.annotations import read_marks
from cohort.io.recording import open_recording
from training.labelled_records import Source, header_says, marked_beats, rows_of
from training.random_hearts import random_ecg
from training.rebuilt_hearts import RebuiltHearts
from training.recorders import as_recorded

_P_PEAK_TO_BEAT_S = np.array([0.07, 0.35])
BEFORE, AFTER = 180, 260
"""Wider than the network's window, which leaves room for stretching."""


@dataclass
class Beat:
    rows: np.ndarray
    marks: np.ndarray
    """Shape (n_leads, 8), in samples from the beat's mark; NaN where unknown or absent."""
    traits: np.ndarray
    """Shape (n_leads, 4); NaN where unknown."""
    left_out_of: set[str]


def _mean(values: np.ndarray) -> np.ndarray:
    known = np.isfinite(values).sum(axis=0)
    return np.where(known > 0, np.nansum(values, axis=0) / np.maximum(known, 1), np.nan)


def _examples(
    source: Source, marks_s: np.ndarray, traits: np.ndarray, rng: np.random.Generator, count: int
) -> list[Beat]:
    """A third of them come from another recorder."""
    beats, n_other = [], rng.binomial(count, 1 / 3)
    for recorded, number in (
        ((source.rows, FS_HZ), count - n_other),
        (as_recorded(source.rows, FS_HZ, rng), n_other),
    ):
        signal = prepare(*recorded, source.beats_s)
        found = _averages(signal, source.beats_s, marks_s, traits, rng, number)
        beats += [Beat(*own, source.left_out_of) for own in found]
    return beats


def _averages(
    signal: BeatSignal,
    beats_s: np.ndarray,
    marks_s: np.ndarray,
    traits: np.ndarray,
    rng: np.random.Generator,
    count: int,
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Average neighbours of one shape and class as the delineator does, or leave a beat alone."""
    premature = relative_rr(beats_s) < 0.8
    families, aligned = sort_into_families(signal.band, signal.marks, premature)
    marks = marks_s * FS_HZ + PADDING - aligned[:, None, None]
    lacks_p = _mean(traits[:, :, P_PRESENT].T) < 0.5
    signs = [premature, lacks_p, traits[:, 0, VENTRICULAR] == 1, traits[:, 0, FLUTTER] == 1]
    kinds = 16 * families + np.dot([8, 4, 2, 1], signs)
    odds = 1 / np.sqrt(np.bincount(kinds)[kinds])
    for beat in rng.choice(len(beats_s), count, p=odds / odds.sum()):
        kin = np.flatnonzero((kinds == kinds[beat]) & (np.abs(beats_s - beats_s[beat]) < 30))
        size = rng.choice([1, rng.integers(len(kin)) + 1, len(kin)], p=[0.25, 0.3, 0.45])
        chosen = kin[np.argsort(np.abs(kin - beat))[:size]]
        windows = signal.rows[:, aligned[chosen, None] + np.arange(-BEFORE, AFTER)]
        # Marks placed by eye scatter, so those of like beats are a part of the best guess.
        own, usual = _mean(marks[chosen]), _mean(marks[kin])
        target = np.where(np.abs(own - usual) < 8, (own + usual) / 2, own)
        yield windows.mean(axis=1), target, _mean(traits[chosen])


def delineated(record: Path, rng: np.random.Generator, count: int) -> list[Beat]:
    rows, (beats_s, marks_s) = rows_of(record), marked_beats(record)
    marks_s = np.broadcast_to(marks_s, (len(beats_s), len(rows), 8))
    traits = np.full((*marks_s.shape[:2], len(TRAITS)), np.nan)
    has_p = traits[..., P_PRESENT]
    has_p[:] = np.where(
        np.isfinite(marks_s[..., QRS_ONSET]), np.isfinite(marks_s[..., P_PEAK]), np.nan
    )
    if not has_p[0].sum() >= 1:
        has_p[0] = np.nan  # marking often starts at a QRS
    traits[has_p == 1, FLUTTER] = 0
    if record.parent.name == "ludb":
        usual = relative_rr(beats_s) > 0.85
        wide = _mean((marks_s[..., QRS_OFFSET] - marks_s[..., QRS_ONSET]).T) > 0.14
        traits[usual, :, VENTRICULAR] = 0
        traits[usual, :, PACED] = (
            np.where(wide[usual, None], 1, np.nan) if header_says(record, "pacing") else 0
        )
        traits[..., FLUTTER] = header_says(record, "flutter")
    return _examples(Source(rows, splits_without(record), beats_s), marks_s, traits, rng, count)


def classified(record: Path, rng: np.random.Generator, count: int) -> list[Beat]:
    """Beats with a class and a rhythm, which imply whether there is a P wave, but with no marks."""
    fs_hz, beats, rhythms = (
        open_recording(record).fs_hz,
        reference_beats(record),
        reference_rhythms(record),
    )
    beats = beats[~inside(beats["time_s"].to_numpy(), flutter_spans_s(record))]
    beats_s, labels = beats["time_s"].to_numpy(), beats["label"].to_numpy(str)
    paced_s = read_marks(record.with_suffix(".atr"), fs_hz).query("symbol == '/'")["time_s"]

    def during(*names: str) -> np.ndarray:
        return inside(beats_s, spans_of(rhythms, *names))

    ratios = relative_rr(beats_s)
    is_sinus = during("N", "B", "T", "SBR") | (not len(rhythms))
    if record.parent.name == "svdb":  # whose rhythm labels cannot be relied on
        is_sinus = median_filter(np.abs(np.nan_to_num(ratios - 1)), 15) < 0.03
    absent = during("AFIB", "AFL") | ((labels == "V") & (ratios < 0.75))
    has_p = np.where(absent, 0, np.where(is_sinus & (labels == "N"), 1, np.nan))
    if (peaks := data_folder() / "pwave" / f"{record.name}.pwave").exists():
        peaks_s = read_marks(peaks, fs_hz)["time_s"].to_numpy()
        has_p = inside(beats_s, peaks_s[:, None] + _P_PEAK_TO_BEAT_S)
    traits = np.column_stack(
        [
            has_p,
            np.where(labels == "F", np.nan, labels == "V"),
            np.where(np.isin(beats_s, paced_s), 1, np.where(labels == "Q", np.nan, 0)),
            np.where(during("AFL"), 1, np.where(is_sinus | during("AFIB", "SVTA"), 0, np.nan)),
        ]
    )
    source = Source(rows_of(record), splits_without(record), beats_s)
    traits = np.repeat(traits[:, None], len(source.rows), axis=1)
    return _examples(source, np.full((*traits.shape[:2], 8), np.nan), traits, rng, count)


def simulated(rng: np.random.Generator, count: int) -> list[Beat]:
    ecg = random_ecg(rng, 10, FS_HZ)
    traits = np.full((len(ecg.beats_s), len(TRAITS)), np.nan)
    traits[:, P_PRESENT], traits[:, FLUTTER] = np.isfinite(ecg.marks_s[:, P_ONSET]), 0
    return _of_all_leads(Source(ecg.rows, set(), ecg.beats_s), ecg.marks_s, traits, rng, count)


def rebuilt(hearts: RebuiltHearts, rng: np.random.Generator, count: int) -> list[Beat]:
    """They bring what the marked records lack: fast rates, atrial beats and flutter."""
    fold, duration_s = rng.integers(N_FOLDS), 14
    script = hearts.scripts.draw(fold, duration_s, spliced_share=0.8)
    ecg = hearts.ecg(fold, script, duration_s, 12)
    marks_s = ecg.marks_s.copy()
    previous_end_s = np.fmax(np.roll(marks_s[:, QRS_OFFSET], 1), np.roll(script.beats_s, 1) + 0.03)
    marks_s[marks_s[:, P_ONSET] < previous_end_s + 0.02, : P_OFFSET + 1] = np.nan
    is_v = script.labels == "V"
    traits = np.column_stack(
        [
            np.where(
                is_v & (script.rhythms == beat_labels.SINUS),
                np.nan,
                np.isfinite(marks_s[:, P_ONSET]),
            ),
            np.where(script.labels == "F", np.nan, is_v),
            np.full(len(is_v), np.nan),
            script.rhythms == beat_labels.FLUTTER,
        ]
    )
    return _of_all_leads(
        Source(ecg.rows, ecg.left_out_of, script.beats_s), marks_s, traits, rng, count
    )


def _of_all_leads(
    source: Source, marks_s: np.ndarray, traits: np.ndarray, rng: np.random.Generator, count: int
) -> list[Beat]:
    """For simulated beats, whose marks and traits are the same in every lead."""
    whole = (source.beats_s > 0.5) & (source.beats_s < source.duration_s - 0.6)
    marks_s, traits = (
        np.repeat(own[whole, None], len(source.rows), axis=1) for own in (marks_s, traits)
    )
    return _examples(source._replace(beats_s=source.beats_s[whole]), marks_s, traits, rng, count)
