"""The public recordings at one rate, with all that their labels say, and random excerpts of them."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.databases import (
    flutter_spans_s,
    records,
    reference_beats,
    reference_rhythms,
    reference_waves,
    splits_without,
)
from cohort.dsp.streaming import lead_rows, resample_rows
from cohort.ecg.rhythm.spans import merged_spans, spans_of, without_spans
from cohort.ecg.scoring.truth import fast_and_slow_runs_s
from cohort.io.readers.wfdb.annotations import unreadable_spans_s
from cohort.io.recording import open_recording
from training.fitting import kept

FS_HZ = 250
NO_SPANS = np.empty((0, 2))
_EVERYWHERE = np.array([[-np.inf, np.inf]])
_REACH_S = {"p": (-0.45, 0.0), "qrs": (-0.12, 0.12), "t": (0.05, 0.65)}
_COLUMNS = {"p": [0, 1, 2], "qrs": [3, 4], "t": [5, 6, 7]}
_RUN_REACH_S = np.array([-0.15, 0.25])


class Source(NamedTuple):
    rows: np.ndarray
    left_out_of: set[str]
    beats_s: np.ndarray = np.empty(0)
    labels: np.ndarray = np.empty(0, "U1")
    no_beats_known_s: np.ndarray = NO_SPANS
    vt_s: np.ndarray = NO_SPANS
    vf_s: np.ndarray = NO_SPANS
    unknown_s: np.ndarray = NO_SPANS
    """Where the labels do not say whether there is VT or VF."""

    @property
    def duration_s(self) -> float:
        return self.rows.shape[1] / FS_HZ


def rows_of(record: Path) -> np.ndarray:
    recording = open_recording(record)
    rows = lead_rows(recording.read())
    return resample_rows(rows, recording.fs_hz, FS_HZ, corner_hz=100, span_s=0.04)


def marked_beats(record: Path) -> tuple[np.ndarray, np.ndarray]:
    """Return the times of the beats that have reference marks, and those marks in each channel."""
    waves = reference_waves(record)
    peaks_s = np.sort(waves.query("wave == 'qrs'")["peak_s"].to_numpy())
    complexes = np.split(peaks_s, np.flatnonzero(np.diff(peaks_s) > 0.15) + 1)
    beats_s, channels = np.array([*map(np.median, complexes)]), sorted(set(waves["channel"]))
    marks_s = np.full((len(beats_s), len(channels), 8), np.nan)
    for wave in waves.itertuples():
        low_s, high_s = _REACH_S[wave.wave]
        near = np.flatnonzero((wave.peak_s - beats_s > low_s) & (wave.peak_s - beats_s < high_s))
        if len(near):
            times_s = [wave.onset_s, *[wave.peak_s] * (wave.wave != "qrs"), wave.offset_s]
            beat = near[-1 if wave.wave == "t" else 0]
            marks_s[beat, channels.index(wave.channel), _COLUMNS[wave.wave]] = times_s
    return beats_s, marks_s


def header_says(record: Path, words: str) -> bool:
    return words in record.with_suffix(".hea").read_text().lower()


def with_beats(
    rows: np.ndarray, left_out_of: set[str], beats_s: np.ndarray, labels: np.ndarray
) -> Source:
    """VT is then what the labels of the beats make it."""
    fast_s, slow_s = fast_and_slow_runs_s(pd.DataFrame({"time_s": beats_s, "label": labels}), "VF")
    return Source(
        rows,
        left_out_of,
        beats_s,
        labels,
        vt_s=fast_s + _RUN_REACH_S,
        unknown_s=slow_s + _RUN_REACH_S,
    )


def _source(record: Path) -> Source:
    database, bare = record.parent.name, Source(rows_of(record), splits_without(record))
    if database == "alarms":
        return bare._replace(
            no_beats_known_s=_EVERYWHERE,
            unknown_s=_EVERYWHERE if header_says(record, "true alarm") else NO_SPANS,
        )
    if database == "ludb":
        beats_s = marked_beats(record)[0]
        ends_s = np.array([[-np.inf, beats_s[0] - 0.2], [beats_s[-1] + 0.25, np.inf]])
        return bare._replace(
            beats_s=beats_s, labels=np.full(len(beats_s), "Q"), no_beats_known_s=ends_s
        )
    rhythms, beats = reference_rhythms(record), reference_beats(record)
    vf_s = merged_spans(
        np.concatenate([spans_of(rhythms, "VF", "VFIB", "VFL"), flutter_spans_s(record)])
    )
    vt_s, noise_s = without_spans(spans_of(rhythms, "VT"), vf_s), spans_of(rhythms, "NOISE")
    if database == "vfdb":
        return bare._replace(no_beats_known_s=_EVERYWHERE, vt_s=vt_s, vf_s=vf_s, unknown_s=noise_s)
    source = with_beats(*bare[:2], beats["time_s"].to_numpy(), beats["label"].to_numpy("U1"))
    if database != "cudb":
        return source._replace(no_beats_known_s=vf_s, vf_s=vf_s)
    lost_s = unreadable_spans_s(record.with_suffix(".atr"), open_recording(record).fs_hz)
    return source._replace(
        no_beats_known_s=np.concatenate([vf_s, lost_s]), vt_s=vt_s, vf_s=vf_s, unknown_s=lost_s
    )


def sources(database: str) -> dict[str, Source]:
    """By the name of the record."""
    plain = kept(database, lambda: {r.name: tuple(_source(r)) for r in records(database)})
    return {name: Source(*parts) for name, parts in plain.items()}


def excerpt(source: Source, start_s: float, duration_s: float, speed: float = 1.0) -> Source:
    """Played at `speed`, from `start_s` or as near to it as the source allows."""
    length = round(duration_s * FS_HZ)
    speed = min(speed, (source.rows.shape[1] - 2) / length)
    start = np.clip(start_s * FS_HZ, 0, max(source.rows.shape[1] - 2 - speed * length, 0))
    positions = start + speed * np.arange(length)
    whole, fraction = positions.astype(int), (positions % 1).astype(np.float32)
    rows = source.rows[:, whole] * (1 - fraction) + source.rows[:, whole + 1] * fraction
    beats_s, *spans_s = ((own_s - start / FS_HZ) / speed for own_s in (source.beats_s, *source[4:]))
    near = (beats_s > -0.2) & (beats_s < duration_s + 0.2)
    return Source(rows, source.left_out_of, beats_s[near], source.labels[near], *spans_s)


def other_leads(rows: np.ndarray, n_leads: int, rng: np.random.Generator) -> np.ndarray:
    """Leads chosen at random, some of them mixed with another, of either sign."""
    leads = rows[np.resize(rng.permutation(len(rows)), n_leads + 1)]
    mixing = rng.normal(0, 0.6, (n_leads, 1)) * (rng.random((n_leads, 1)) < 0.3) * (len(rows) > 1)
    return ((leads[:-1] + mixing * leads[1:]) * rng.choice([-1, 1], (n_leads, 1))).astype(
        np.float32
    )
