"""Simulated rhythms: when beats fall and what kind they are, and the waves of VF."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from cohort.arrays import Floats


def simulate_beats(
    duration_s: float,
    *,
    rate_bpm: float = 70.0,
    variability: float = 0.03,
    atrial_premature_share: float = 0.0,
    ventricular_premature_share: float = 0.0,
    af_spans_s: Sequence[tuple[float, float]] = (),
    seed: int = 0,
) -> pd.DataFrame:
    """Return `time_s`, `label` (N, S or V) and `in_af` of each beat.

    `variability` is the depth of the breathing and slower swings of the sinus interval.
    """
    rng = np.random.default_rng(seed)
    phases = rng.uniform(0, 2 * np.pi, 3)
    swings_rad_s = 2 * np.pi * np.array([0.25, 0.09, 0.002])
    beats = [(0.6, "N", any(start <= 0.6 < end for start, end in af_spans_s))]
    while True:
        time_s, previous, _ = beats[-1]
        swing = np.sin(swings_rad_s * time_s + phases).sum() + 0.3 * rng.normal()
        rr_s, label, draw = 60 / rate_bpm * (1 + variability * swing), "N", rng.random()
        in_af = any(start <= time_s + rr_s / 2 < end for start, end in af_spans_s)
        if in_af:
            rr_s = 0.33 + rng.gamma(3, 0.09)
        elif previous != "N":
            rr_s *= 1.35 if previous == "V" else 1.1
        elif draw < atrial_premature_share:
            rr_s, label = 0.68 * rr_s, "S"
        elif draw < atrial_premature_share + ventricular_premature_share:
            rr_s, label = 0.65 * rr_s, "V"
        if time_s + rr_s > duration_s - 0.5:
            return pd.DataFrame(beats, columns=["time_s", "label", "in_af"])
        beats.append((time_s + rr_s, label, in_af))


def fibrillation(
    n_samples: int, n_leads: int, fs_hz: float, rate_hz: float, rng: np.random.Generator
) -> Floats:
    """Waves near `rate_hz` whose size, length and shape wander. The RMS is 1."""

    def wander(time_s: float) -> Floats:
        smooth = gaussian_filter1d(rng.normal(size=(n_samples, n_leads)), time_s * fs_hz, axis=0)
        return smooth / smooth.std()

    phase = 2 * np.pi * np.cumsum(rate_hz * (1 + 0.2 * wander(0.12)), axis=0) / fs_hz
    waves = np.exp(0.4 * wander(0.3)) * (
        np.sin(phase) + 0.25 * wander(0.2) * np.sin(2 * phase)
    ) + 0.15 * wander(0.02)
    return waves / waves.std()


def with_tachycardia(
    beats: pd.DataFrame, start_s: float, end_s: float, rate_bpm: float, rng: np.random.Generator
) -> pd.DataFrame:
    """Replace the beats of a span by regular ventricular ones."""
    times_s = np.arange(start_s, end_s, 60 / rate_bpm)
    times_s += rng.normal(0, 0.004, len(times_s))
    run = pd.DataFrame({"time_s": times_s, "label": "V", "in_af": False})
    kept = beats[~beats["time_s"].between(start_s - 0.4, times_s[-1] + 0.7)]
    return pd.concat([kept, run]).sort_values("time_s", ignore_index=True)
