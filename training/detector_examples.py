"""Labelled stretches for the beat detector, stretched, mixed and spoiled at random."""

from typing import NamedTuple

import numpy as np

from benchmarks.databases import N_FOLDS
from cohort.dsp.streaming import without_moving_mean
from cohort.ecg.beats.detector_network import FRAME, STEPS_HZ, STEPS_PER_FRAME, scaled_band
from cohort.ecg.rhythm.spans import inside
from training.labelled_records import FS_HZ, Source, excerpt, other_leads, sources, with_beats
from training.noises import Noises, qrs_height
from training.random_hearts import random_ecg
from training.rebuilt_hearts import RebuiltHearts
from training.recorders import as_recorded
from training.rhythm_scripts import steady_svt

N_FRAMES = 140
_DURATION_S = N_FRAMES * STEPS_PER_FRAME / STEPS_HZ
_LENGTH = round(_DURATION_S * FS_HZ)
_STEP_TIMES_S = (np.arange(N_FRAMES * STEPS_PER_FRAME) + 0.5) / STEPS_HZ
_SHARES = {"mitdb": 0.27, "svdb": 0.22, "ludb": 0.14, "cpsc2021": 0.03, "cudb": 0.05, "vfdb": 0.05}
_SHARES |= {"simulated": 0.05, "rebuilt": 0.12, "fast": 0.05, "too fast": 0.02}


class Examples(NamedTuple):
    """Targets are NaN where unknown."""

    scaled: np.ndarray
    """Shape (n_examples, n_leads, n_samples)."""
    beats: np.ndarray
    readable: np.ndarray
    ventricular: np.ndarray
    left_out_of: np.ndarray


def _hard_times_s(source: Source) -> np.ndarray:
    """Times of unusual beats, of VT and VF and of noise, which are drawn more often."""
    band = without_moving_mean(source.rows, 30)
    seconds = band[:, : band.shape[1] // FS_HZ * FS_HZ].reshape(len(band), -1, FS_HZ)
    level = np.median(np.abs(seconds), axis=2) + 1e-4
    is_odd = np.abs(np.log(level / np.median(level, axis=1, keepdims=True))).max(axis=0) > 0.8
    is_odd |= inside(np.arange(len(is_odd)), np.concatenate([source.vt_s, source.vf_s]))
    return np.concatenate(
        [source.beats_s[np.isin(source.labels, [*"SVF"])], np.flatnonzero(is_odd)]
    )


class DetectorExamples:
    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self._noises, self._hearts = rng, Noises(FS_HZ, rng), RebuiltHearts(rng)
        found = {name: [*sources(name).values()] for name in [*_SHARES][:6]}
        simulated = (random_ecg(rng, 14, FS_HZ) for _ in range(600))
        found["simulated"] = [
            Source(e.rows, set(), e.beats_s, np.where(e.is_ectopic, "V", "N")) for e in simulated
        ]
        found["rebuilt"] = [self._rebuilt() for _ in range(2500)]
        found["fast"] = [self._rebuilt(rng.uniform(170, 325)) for _ in range(1200)]
        found["too fast"] = [self._rebuilt(rng.uniform(350, 520)) for _ in range(400)]
        self._sources = {name: [(s, _hard_times_s(s)) for s in own] for name, own in found.items()}

    def _rebuilt(self, rate_bpm: float | None = None) -> Source:
        fold, duration_s = self._rng.integers(N_FOLDS), 12
        script = (
            steady_svt(rate_bpm, duration_s, self._rng)
            if rate_bpm
            else self._hearts.scripts.draw(fold, duration_s, 0.6)
        )
        ecg = self._hearts.ecg(fold, script, duration_s, 3)
        return with_beats(ecg.rows, ecg.left_out_of, script.beats_s, script.labels)

    def make(self, count: int, n_leads: int) -> Examples:
        names = self._rng.choice([*_SHARES], count, p=[*_SHARES.values()])
        *arrays, left_out_of = zip(*(self._example(name, n_leads) for name in names), strict=True)
        return Examples(*(np.array(own, np.float16) for own in arrays), np.array(left_out_of))

    def _example(self, name: str, n_leads: int) -> tuple[np.ndarray | set[str], ...]:
        rng = self._rng
        source, hard_s = self._sources[name][rng.integers(len(self._sources[name]))]
        start_s = rng.uniform(0, source.duration_s - _DURATION_S)
        if len(hard_s) > 10 and rng.random() < (0.85 if name == "vfdb" else 0.45):
            start_s = rng.choice(hard_s) - rng.uniform(0, _DURATION_S)
        speed = 1.0 if "fast" in name else np.exp(rng.normal(0, 0.15))
        source = excerpt(source, start_s, _DURATION_S, speed)
        rows = other_leads(source.rows, n_leads, rng)

        distance_s = np.abs(_STEP_TIMES_S[:, None] - np.append(source.beats_s, -9)).min(axis=1)
        beats = np.where(distance_s < 0.03, 1, np.where(distance_s < 0.07, np.nan, 0))
        beats[inside(_STEP_TIMES_S, source.no_beats_known_s)] = np.nan
        frames_s = _STEP_TIMES_S[::STEPS_PER_FRAME]
        ventricular = np.where(inside(frames_s, source.unknown_s), np.nan, 0)
        ventricular[inside(frames_s, np.concatenate([source.vt_s, source.vf_s]))] = 1

        throughout_db = rng.normal(6, 3) if rng.random() < 0.3 else None
        readable = np.array([self._spoil(row, source.beats_s, throughout_db) for row in rows])
        erased = (readable == -1).all(axis=0)
        beats[np.repeat(erased, STEPS_PER_FRAME)] = 0
        ventricular[~(readable == 1).any(axis=0)] = np.nan
        # Without beat labels, nothing says that the recording itself is clean.
        readable[
            (readable == 1)
            & np.isnan(beats[::STEPS_PER_FRAME])
            & (ventricular != 1)
            & (name in ("vfdb", "cudb"))
        ] = np.nan
        if name == "too fast":
            beats[:], readable[:] = np.nan, 0
        scaled = scaled_band(*as_recorded(rows, FS_HZ, rng))
        scaled = np.pad(scaled, ((0, 0), (0, FRAME)))[:, : N_FRAMES * FRAME].clip(-99, 99)
        return scaled, beats, np.maximum(readable, 0), ventricular, source.left_out_of

    def _spoil(
        self, row: np.ndarray, beats_s: np.ndarray, throughout_db: float | None
    ) -> np.ndarray:
        """Spoil a lead in place. Per frame, return 1 (readable), 0, -1 (no ECG left) or NaN."""
        rng, readable = self._rng, np.ones(N_FRAMES)
        row -= row.mean()
        height = qrs_height(row, FS_HZ)
        first, last = np.sort(np.clip(rng.integers(-N_FRAMES, 2 * N_FRAMES, 2), 0, N_FRAMES))
        if rng.random() < 0.4:
            first = rng.integers(N_FRAMES)
            last = first + rng.integers(4, 50)
        part = slice(first * _LENGTH // N_FRAMES, last * _LENGTH // N_FRAMES)
        if rng.random() < 0.12 and throughout_db is None:
            row[part] = row[part] * np.exp(rng.uniform(-1.8, 0.9))
        if rng.random() < 0.07:  # pacing, or electrode pops
            is_paced = rng.random() < 0.7
            spikes_s = beats_s - rng.choice([0.05, 0.07, 0.2]) if is_paced else rng.uniform(0, 9, 3)
            spikes = np.clip(spikes_s * FS_HZ, 0, _LENGTH - 1).astype(int)
            row[spikes] += height * rng.normal(0, 1.5)
        if rng.random() < 0.06:
            at = rng.integers(_LENGTH)
            decay = np.exp(-np.arange(_LENGTH - at) / rng.uniform(20, 400))
            row[at:] += height * rng.normal(0, 1.5) * decay
        row += height * rng.uniform(0, 0.02) * self._noises.draw(_LENGTH)
        draw, noise, snr_db = rng.random(), self._noises.draw(_LENGTH), rng.uniform(-8, 18)
        if throughout_db is not None:
            draw, snr_db, part, first, last = 0, throughout_db, slice(None), 0, N_FRAMES
        if draw < 0.35:
            row[part] += height / np.sqrt(8) * 10 ** (-snr_db / 20) * noise[part]
            readable[first:last] = 1 if snr_db > 4 else 0 if snr_db < -2 else np.nan
        elif draw < 0.47:
            level = height * rng.choice([0, 0.01, 0.1, 0.5])
            row[part] = row[max(part.start - 1, 0) % _LENGTH] + level * noise[part]
            readable[first:last] = -1
        return readable
