"""Average P waves of real and simulated people, and pairs of views that differ as windows do."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

import cohort
from benchmarks.databases import records
from cohort.dsp.alignment import cut
from cohort.ecg.leads import spatial_leads
from cohort.ecg.waves.marks import P_OFFSET, P_ONSET, QRS_ONSET
from cohort.ecg.waves.p_network import N_SLOPES, TIMES, USUAL_SAMPLES
from cohort.ecg.waves.p_stretch import AverageP, stretch_between
from cohort.errors import Unmeasurable
from cohort.studies.pre_af.p_limits import cycle_limits_ms
from cohort.studies.pre_af.p_segments import cut_p_segments
from cohort.studies.pre_af.settings import MeasureSettings
from cohort.studies.pre_af.sinus_beats import FS_HZ, find_sinus_beats
from training.random_hearts import random_ecg

LONG_DATABASES, SHORT_DATABASES = ("mitdb", "svdb", "qtdb", "vfdb"), ("ludb", "ptbxl", "alarms")
"""`afpdb` is left out, since the study is scored on it."""
_WINDOW_S, _MS_PER_SAMPLE = 300, 1000 / FS_HZ
_REACH, _FINENESS, _N_LEADS = 80, 4, 3
_GRID = np.arange(-_REACH * _FINENESS, _REACH * _FINENESS + 1) / _FINENESS
_SAME_WAVE_CORRELATION, _N_SIMULATED, _LEAD_CHOICES = 0.97, 800, 4


class Waves(NamedTuple):
    """Each row is one wave as two windows hold it, or twice the same."""

    levels: np.ndarray
    """Shape (n, 2, len(_GRID), _N_LEADS), about the wave's centre, with a height of about 1."""
    durations: np.ndarray
    """Shape (n, 2), in samples, like `qrs_onsets`."""
    qrs_onsets: np.ndarray
    chances: np.ndarray


class Views(NamedTuple):
    """The first halves of the pairs, and then the second."""

    slopes: np.ndarray
    qrs_onsets: np.ndarray
    limits: np.ndarray


def _averages(record: object, window_s: float, min_beats: int) -> Iterator[AverageP]:
    """The average wave of each window that the study would measure, with the delineator's limits."""
    recording = cohort.open_recording(str(record))
    settings, fs_hz = MeasureSettings(min_beats=min_beats), recording.fs_hz
    chosen = spatial_leads(recording.leads)[0]
    leads = [recording.leads[index] for index in chosen]
    for start_s in np.arange(0, max(recording.duration_s - window_s, 0) + 1, window_s):
        signal_mv = recording.read(start_s, min(start_s + window_s, recording.duration_s))[
            :, chosen
        ]
        beats_s = cohort.detect_beats(signal_mv, fs_hz)
        labels, no_svt_s = ["N"] * len(beats_s), np.empty((0, 2))
        with suppress(Unmeasurable):
            sinus = find_sinus_beats(signal_mv, fs_hz, leads, beats_s, labels, settings, no_svt_s)
            p = cut_p_segments(sinus, leads, settings)
            limits_ms = cycle_limits_ms(p.cycle_uv, FS_HZ, p.cycle_mark, settings).mean(axis=0)
            mean_uv = cut(sinus.filtered_uv, p.marks, -2 * _REACH, _REACH).mean(axis=0)
            if np.isfinite(limits_ms[P_ONSET]):
                times_ms = _MS_PER_SAMPLE * np.arange(-2 * _REACH, _REACH)
                yield AverageP(times_ms, mean_uv, *limits_ms[[P_ONSET, P_OFFSET, QRS_ONSET]])


def _simulated(rng: np.random.Generator) -> Iterator[AverageP]:
    while True:
        ecg = random_ecg(rng, 5, FS_HZ)
        marks_ms = 1000 * ecg.marks_s[len(ecg.marks_s) // 2, [P_ONSET, P_OFFSET, QRS_ONSET]]
        if np.isfinite(marks_ms).all():
            levels = gaussian_filter1d(ecg.rows.T, 0.7, axis=0)
            yield AverageP(_MS_PER_SAMPLE * np.arange(len(levels)), levels, *marks_ms)


def _row(first: AverageP, second: AverageP, ratio: float, leads: np.ndarray) -> tuple:
    """`leads` are the weights that make each of the leads that are kept."""
    duration = np.sqrt(first.duration_ms * second.duration_ms) / _MS_PER_SAMPLE
    levels = []
    for wave in (first, second):
        times_ms = np.clip(wave.centre_ms + _MS_PER_SAMPLE * _GRID, *wave.times_ms[[0, -1]])
        levels.append(CubicSpline(wave.times_ms, wave.leads @ leads)(times_ms))
    height = np.linalg.norm(np.ptp(levels[0][np.abs(_GRID) < duration / 2], axis=0))
    qrs_onsets = [(wave.qrs_onset_ms - wave.centre_ms) / _MS_PER_SAMPLE for wave in (first, second)]
    return (
        np.array(levels, np.float32) / height,
        duration * ratio ** np.array([-0.5, 0.5]),
        qrs_onsets,
    )


def _some_leads(wave: AverageP, rng: np.random.Generator) -> np.ndarray:
    n_leads = wave.leads.shape[1]
    weights = np.zeros((n_leads, _N_LEADS))
    chosen = rng.permutation(n_leads)[: rng.choice([1, 2, 3], p=[0.1, 0.6, 0.3])]
    weights[chosen, np.arange(len(chosen))] = 1
    return weights


def all_waves() -> Waves:
    """Each person has the same chance. Real neighbours are taken to differ by their fitted stretch."""
    rng, rows = np.random.default_rng(0), []
    for record in (record for name in LONG_DATABASES for record in records(name)):
        pairs = [
            (a, b, stretch_between(a, b)) for a, b in pairwise(_averages(record, _WINDOW_S, 100))
        ]
        pairs = [pair for pair in pairs if pair[2].correlation > _SAME_WAVE_CORRELATION]
        for first, second, stretch in pairs:
            leads = np.eye(first.leads.shape[1], _N_LEADS)
            rows.append((*_row(first, second, stretch.ratio, leads), 3 / len(pairs)))
    for record in (record for name in SHORT_DATABASES for record in records(name)):
        for wave in _averages(record, 60, 5):
            for _ in range(_LEAD_CHOICES):
                rows.append((*_row(wave, wave, 1, _some_leads(wave, rng)), 1 / _LEAD_CHOICES))
    for _, wave in zip(range(_N_SIMULATED), _simulated(rng), strict=False):
        rows.append((*_row(wave, wave, 1, _some_leads(wave, rng)), 0.15))
    levels, durations, qrs_onsets, chances = map(np.array, zip(*rows, strict=True))
    return Waves(levels.astype(np.float32), durations, qrs_onsets, chances / chances.sum())


def paired_views(waves: Waves, n_pairs: int, rng: np.random.Generator) -> Views:
    """Two views of each wave, whose durations differ by a known stretch and by nothing else."""

    def shared(values: np.ndarray) -> np.ndarray:
        return np.concatenate([values, values])

    def draw(low: float, high: float, *shape: int) -> np.ndarray:
        return shared(rng.uniform(low, high, (n_pairs, 1, *shape)))

    def sometimes(share: float) -> np.ndarray:
        return draw(0, 1) < share

    n_views, halves = 2 * n_pairs, np.repeat([0, 1], n_pairs)
    chosen, others = (
        shared(rng.choice(len(waves.chances), n_pairs, p=waves.chances)) for _ in "ab"
    )
    old = waves.durations[chosen, halves][:, None]
    # Small stretches teach precision, but alone they would be learned as less than they are.
    reach = np.where(sometimes(0.7), 0.2, 0.04)
    scale = USUAL_SAMPLES / waves.durations[chosen].mean(axis=1, keepdims=True)
    scale = scale * np.exp(draw(-0.1, 0.1) + reach * rng.uniform(-1, 1, (n_views, 1)))
    centres = rng.normal(0, 1, (n_views, 1))
    times = np.arange(N_SLOPES + 1) - N_SLOPES / 2 - centres
    half = old * scale / 2

    # What lies before and after the wave is stretched on its own, so it tells nothing of the wave.
    edge = half + draw(-1, 2.5)
    before, after = (
        scale * np.exp(rng.uniform(-0.25, 0.25, (2, n_views, 1))) * USUAL_SAMPLES / (2 * half)
    )
    within = np.clip(times, -edge, edge)
    bend = draw(-0.2, 0.2) * half * np.maximum(1 - (times / half) ** 2, 0) ** 2
    sources = (within + bend) / scale + (times - within) / np.where(times < 0, before, after)
    slopes = np.diff(_read(waves.levels, chosen, halves, sources), axis=1)
    old_qrs = waves.qrs_onsets[chosen, halves][:, None]
    qrs_onsets = np.minimum(old_qrs * scale, edge) + np.maximum(old_qrs - edge / scale, 0) * after

    # Another person's wave is mixed in, for more shapes than the databases hold.
    other_sources = sources * waves.durations[others, :1] / old
    other_slopes = np.diff(_read(waves.levels, others, halves, other_sources), axis=1)
    before_qrs = waves.qrs_onsets[others].min(axis=1, keepdims=True) - other_sources[:, 1:]
    other_slopes *= np.clip(before_qrs / draw(3, 10) - 0.2, 0, 1)[..., None]
    slopes += sometimes(0.5)[..., None] * other_slopes @ draw(-0.6, 0.6, _N_LEADS, _N_LEADS)[:, 0]
    has_lead = slopes.any(axis=1, keepdims=True)
    slopes += np.diff(_nuisances(times, half, rng), axis=1) * has_lead
    mixing = np.eye(_N_LEADS) + draw(-0.4, 0.4, _N_LEADS, _N_LEADS)[:, 0]
    slopes = slopes @ (mixing + draw(0, 0.15, 1) * rng.normal(size=mixing.shape))
    slopes = gaussian_filter1d(slopes, rng.uniform(0.2, 1.0), axis=1)

    qrs_onsets += centres + rng.normal(0, 0.7, (n_views, 1))
    limits = np.clip(centres + half * [-1, 1], TIMES[1], TIMES[-2])
    return Views(slopes, qrs_onsets[:, 0], limits)


def _read(
    levels: np.ndarray, rows: np.ndarray, halves: np.ndarray, times: np.ndarray
) -> np.ndarray:
    places = np.clip((times + _REACH) * _FINENESS, 0, len(_GRID) - 1.001)
    whole, part = places.astype(int), (places % 1)[..., None]
    before, after = (levels[rows[:, None], halves[:, None], whole + step] for step in (0, 1))
    return before + part * (after - before)


def _nuisances(times: np.ndarray, half: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """What differs between two windows of one person, besides the length of the P wave."""
    n_views = len(times)

    def shared(values: np.ndarray) -> np.ndarray:
        return np.concatenate([values[: n_views // 2]] * 2)

    def in_leads(shape: np.ndarray, shared_sd: float, own_sd: float) -> np.ndarray:
        gains = rng.normal(size=(2, n_views, 1, _N_LEADS))
        strengths = shared(rng.random((n_views, 1, 1)) ** 2)
        return shape[..., None] * strengths * (shared_sd * shared(gains[0]) + own_sd * gains[1])

    t_width = shared(rng.uniform(6, 13, (n_views, 1)))
    t_peak = -half - t_width * rng.uniform(2.3, 5.5, (n_views, 1))
    phases = times / half
    lobe_centre = rng.uniform(-0.7, 0.7, (n_views, 1))
    total = in_leads(np.exp(-(((times - t_peak) / t_width) ** 2) / 2), 3.0, 0.5)
    total += in_leads(times / 25, 0.4, 0.25) + in_leads((times / 25) ** 2, 0.1, 0.08)
    total += in_leads(np.tanh(phases - 0.5) / 2, 0.3, 0.12)  # atrial repolarisation
    total += in_leads(np.exp(-(((phases - lobe_centre) / 0.25) ** 2)), 0, 0.1)
    for sd_samples, size in ((1.0, 0.08), (3.0, 0.08), (7.0, 0.12)):
        noise = gaussian_filter1d(rng.normal(size=total.shape), sd_samples, axis=1)
        total += size * rng.random((n_views, 1, 1)) ** 2.5 * noise / noise.std()
    return total
