"""Simulated ventricular tachycardia and fibrillation, laid into an ECG."""

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from cohort.arrays import Floats


def fibrillation(
    n_samples: int, n_leads: int, fs_hz: float, rate_hz: float, rng: np.random.Generator
) -> Floats:
    """Waves near `rate_hz` whose size, length and shape wander. The RMS is 1."""

    def wander(time_s: float) -> Floats:
        smooth = gaussian_filter1d(rng.normal(size=(n_samples, n_leads)), time_s * fs_hz, axis=0)
        return np.asarray(smooth / smooth.std())

    phase = 2 * np.pi * np.cumsum(rate_hz * (1 + 0.2 * wander(0.12)), axis=0) / fs_hz
    waves = np.exp(0.4 * wander(0.3)) * (
        np.sin(phase) + 0.25 * wander(0.2) * np.sin(2 * phase)
    ) + 0.15 * wander(0.02)
    return np.asarray(waves / waves.std())


def with_tachycardia(
    beats: pd.DataFrame, start_s: float, end_s: float, rate_bpm: float, rng: np.random.Generator
) -> pd.DataFrame:
    """Replace the beats of a span by regular ventricular ones."""
    times_s = np.arange(start_s, end_s, 60 / rate_bpm)
    times_s += rng.normal(0, 0.004, len(times_s))
    run = pd.DataFrame({"time_s": times_s, "label": "V", "in_af": False})
    kept = beats[~beats["time_s"].between(start_s - 0.4, times_s[-1] + 0.7)]
    return pd.concat([kept, run]).sort_values("time_s", ignore_index=True)
