"""Labelled stretches for the beat detector, stretched, mixed and spoiled at random."""

from dataclasses import dataclass

import numpy as np

from benchmarks.databases import (
    flutter_spans_s,
    reference_beats,
    reference_rhythms,
    reference_waves,
)
from cohort.dsp.streaming import lead_rows, resample_rows, without_moving_mean
from cohort.ecg.beats.detector_network import (
    FRAME,
    FS_HZ,
    STEPS_PER_FRAME,
    network_input,
    scaled_band,
)
from cohort.io.recording import open_recording
from training.fitting import training_records
from training.noises import Noises
from training.random_hearts import random_ecg

SOURCE_HZ = 250
N_FRAMES = 140
_LENGTH = N_FRAMES * FRAME * SOURCE_HZ // FS_HZ
_STEP_TIMES_S = (np.arange(N_FRAMES * STEPS_PER_FRAME) + 0.5) * FRAME / STEPS_PER_FRAME / FS_HZ
_SHARES = {"mitdb": 0.5, "ludb": 0.25, "cpsc2021": 0.06, "simulated": 0.14, "vfdb": 0.05}


@dataclass
class Source:
    rows: np.ndarray
    beats_s: np.ndarray
    unlabelled_s: np.ndarray
    """Spans in which beats are unknown."""
    hard_s: np.ndarray
    """Times of unusual beats and of noise, which are drawn more often."""


def _rows(record) -> np.ndarray:
    recording = open_recording(record)
    return resample_rows(
        lead_rows(recording.read()), recording.fs_hz, SOURCE_HZ, corner_hz=100, span_s=0.04
    )


def _annotated(record) -> Source:
    rows, beats = _rows(record), reference_beats(record)
    beats_s = beats["time_s"].to_numpy()
    band = without_moving_mean(rows, 30)
    seconds = band[:, : band.shape[1] // SOURCE_HZ * SOURCE_HZ].reshape(len(band), -1, SOURCE_HZ)
    level = np.median(np.abs(seconds), axis=2)
    odd = (
        np.abs(np.log((level + 1e-4) / (np.median(level, axis=1, keepdims=True) + 1e-4))).max(
            axis=0
        )
        > 0.8
    )
    hard_s = np.concatenate(
        [beats_s[beats["label"] != beats["label"].mode()[0]], np.flatnonzero(odd)]
    )
    return Source(rows, beats_s, flutter_spans_s(record), hard_s)


def _resting(record) -> Source:
    peaks_s = np.sort(reference_waves(record).query("wave == 'qrs'")["peak_s"].to_numpy())
    groups = np.split(peaks_s, np.flatnonzero(np.diff(peaks_s) > 0.15) + 1)
    beats_s = np.array([np.median(group) for group in groups])
    unlabelled_s = np.array([[-np.inf, beats_s[0] - 0.2], [beats_s[-1] + 0.25, np.inf]])
    return Source(_rows(record), beats_s, unlabelled_s, np.empty(0))


def _ventricular(record) -> list[Source]:
    """VT and VF have no beat labels here. They only show that such a signal is not noise."""
    rows, spans = _rows(record), reference_rhythms(record)
    spans = spans[
        spans["rhythm"].isin(["VT", "VF", "VFIB", "VFL"]) & (spans["end_s"] - spans["onset_s"] > 14)
    ]
    everywhere = np.array([[-np.inf, np.inf]])
    return [
        Source(
            rows[:, int(a * SOURCE_HZ) : int(b * SOURCE_HZ)], np.empty(0), everywhere, np.empty(0)
        )
        for a, b in zip(spans["onset_s"], spans["end_s"], strict=True)
    ]


class DetectorExamples:
    def __init__(self, fold: int | None, rng: np.random.Generator) -> None:
        self._rng, self._noises = rng, Noises(SOURCE_HZ, rng)
        simulated = (random_ecg(rng, 14, SOURCE_HZ) for _ in range(1200))
        self._sources = {
            "mitdb": [_annotated(r) for r in training_records("mitdb", fold)],
            "cpsc2021": [_annotated(r) for r in training_records("cpsc2021", fold)],
            "ludb": [_resting(r) for r in training_records("ludb", fold)],
            "vfdb": [s for r in training_records("vfdb", fold) for s in _ventricular(r)],
            "simulated": [
                Source(e.rows, e.beats_s, np.empty((0, 2)), np.empty(0)) for e in simulated
            ],
        }

    def batch(self, size: int, n_leads: int) -> list[np.ndarray]:
        """Return inputs, beat targets and readability targets; a target is NaN where unknown."""
        names = self._rng.choice(list(_SHARES), size, p=list(_SHARES.values()))
        sources = [
            self._sources[name][self._rng.integers(len(self._sources[name]))] for name in names
        ]
        scaled, beats, readable = zip(*(self._example(s, n_leads) for s in sources), strict=True)
        return [
            network_input(np.concatenate(scaled)).transpose(2, 1, 0),
            np.array(beats),
            np.concatenate(readable),
        ]

    def _example(self, source: Source, n_leads: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rng = self._rng
        speed = min(np.exp(rng.normal(0, 0.17)), (source.rows.shape[1] - 2) / _LENGTH)
        latest = source.rows.shape[1] - 1 - speed * _LENGTH
        start = rng.uniform(0, latest)
        if len(source.hard_s) > 10 and rng.random() < 0.5:
            start = np.clip(
                rng.choice(source.hard_s) * SOURCE_HZ - rng.uniform(0, _LENGTH), 0, latest
            )
        positions = start + speed * np.arange(_LENGTH)
        whole, fraction = positions.astype(int), (positions % 1).astype(np.float32)
        leads = source.rows[:, whole[0] : whole[-1] + 2][
            np.resize(rng.permutation(len(source.rows)), n_leads + 1)
        ]
        whole -= whole[0]
        leads = leads[:, whole] * (1 - fraction) + leads[:, whole + 1] * fraction
        mixing = rng.normal(0, 0.6, (n_leads, 1)) * (rng.random((n_leads, 1)) < 0.3)
        rows = ((leads[:-1] + mixing * leads[1:]) * rng.choice([-1, 1], (n_leads, 1))).astype(
            np.float32
        )

        beats_s = (source.beats_s - start / SOURCE_HZ) / speed
        beats_s = beats_s[(beats_s > -0.2) & (beats_s < _STEP_TIMES_S[-1] + 0.2)]
        distance_s = np.abs(_STEP_TIMES_S[:, None] - np.append(beats_s, -9)).min(axis=1)
        beats = np.where(distance_s < 0.03, 1, np.where(distance_s < 0.075, np.nan, 0))
        for from_s, to_s in (source.unlabelled_s - start / SOURCE_HZ) / speed:
            beats[(from_s < _STEP_TIMES_S) & (to_s > _STEP_TIMES_S)] = np.nan

        readable = np.array([self._spoil(row, beats_s) for row in rows])
        erased = np.repeat((readable == -1).all(axis=0), STEPS_PER_FRAME)
        beats[erased] = 0
        return scaled_band(rows, SOURCE_HZ), beats, np.maximum(readable, 0)

    def _spoil(self, row: np.ndarray, beats_s: np.ndarray) -> np.ndarray:
        """Spoil a lead in place. Per frame, return 1 (readable), 0, -1 (no ECG left) or NaN."""
        rng, readable = self._rng, np.ones(N_FRAMES)
        row -= row.mean()
        height = np.median(np.ptp(without_moving_mean(row[None], 40).reshape(7, -1), axis=1)) + 1e-6
        first, last = np.sort(np.clip(rng.integers(-N_FRAMES, 2 * N_FRAMES, 2), 0, N_FRAMES))
        if rng.random() < 0.4:
            first = rng.integers(N_FRAMES)
            last = first + rng.integers(4, 50)
        part = slice(first * _LENGTH // N_FRAMES, last * _LENGTH // N_FRAMES)
        if rng.random() < 0.15:
            row[part] = row[part] * np.exp(rng.uniform(-1.8, 0.9))
        if rng.random() < 0.08:  # pacing, or electrode pops
            spikes_s = (
                beats_s - rng.choice([0.05, 0.07, 0.2])
                if rng.random() < 0.7
                else rng.uniform(0, 9, 3)
            )
            row[np.clip(spikes_s * SOURCE_HZ, 0, _LENGTH - 1).astype(int)] += height * rng.normal(
                0, 1.5
            )
        if rng.random() < 0.06:
            at = rng.integers(_LENGTH)
            row[at:] += (
                height
                * rng.normal(0, 1.5)
                * np.exp(-np.arange(_LENGTH - at) / rng.uniform(20, 400))
            )
        if rng.random() < 0.05:
            row += (
                height
                * rng.uniform(0, 0.5)
                * np.sin(np.arange(_LENGTH) * rng.choice([50, 60]) * 2 * np.pi / SOURCE_HZ)
            )
        row += height * rng.uniform(0, 0.02) * self._noises.draw(_LENGTH)
        draw, noise = rng.random(), self._noises.draw(_LENGTH)[part]
        if draw < 0.35:
            snr_db = rng.uniform(-8, 18)
            row[part] += height / np.sqrt(8) * 10 ** (-snr_db / 20) * noise
            readable[first:last] = 1 if snr_db > 5 else 0 if snr_db < -2 else np.nan
        elif draw < 0.45:
            row[part] = row[max(part.start - 1, 0) % _LENGTH] + noise * height * rng.choice(
                [0, 0.01, 0.1, 0.5]
            )
            readable[first:last] = -1
        elif draw < 0.48:
            np.clip(row, *np.quantile(row, [rng.uniform(0, 0.03), rng.uniform(0.96, 1)]), out=row)
        return readable
