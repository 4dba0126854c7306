"""What recorders do to a signal: band limits, low rates, hum, clipping, coarse steps and gaps."""

from functools import cache

import numpy as np
from scipy.signal import butter, lfilter

from cohort.dsp.streaming import lead_rows, resample_rows

_LOW_PASSES_HZ = (15, 20, 25, 30, 35, 40)
_HIGH_PASSES_HZ = (0.3, 0.5, 0.67, 1.0, 1.5)
_LOW_RATES_HZ = (100, 100, 125, 128, 130)


@cache
def _filter(order: int, corner_hz: float, kind: str, fs_hz: float) -> tuple[np.ndarray, np.ndarray]:
    return butter(order, corner_hz, kind, fs=fs_hz)


def band_limited(rows: np.ndarray, fs_hz: float, rng: np.random.Generator) -> np.ndarray:
    """The high-pass is causal, as in a monitor. Nothing is delayed, so marks stay in place."""
    rows = rows - np.median(rows[:, ::8], axis=1, keepdims=True)
    if rng.random() < 0.25:
        corner_hz = _HIGH_PASSES_HZ[rng.integers(len(_HIGH_PASSES_HZ))]
        rows = lfilter(*_filter(1, corner_hz, "highpass", fs_hz), rows)
    if rng.random() < 0.25:
        corner_hz = _LOW_PASSES_HZ[rng.integers(len(_LOW_PASSES_HZ))]
        for _ in range(2):
            rows = lfilter(*_filter(2, 1.25 * corner_hz, "lowpass", fs_hz), rows)[:, ::-1]
    return np.ascontiguousarray(rows, np.float32)


def as_recorded(
    rows: np.ndarray, fs_hz: float, rng: np.random.Generator
) -> tuple[np.ndarray, float]:
    """Return the leads, as `lead_rows` would give them, and their new rate."""
    rows = band_limited(rows, fs_hz, rng)
    length = rows.shape[1]
    for row in rows:
        hums, clips, steps, gaps = rng.random(4)
        if hums < 0.05:
            turns = np.arange(length) * rng.choice([50, 60]) * rng.normal(1, 0.003) / fs_hz
            row += rng.uniform(0, 1) * row.std() * np.sin(2 * np.pi * turns)
        if clips < 0.08:
            shares = rng.uniform(0, rng.choice([0.03, 0.15]), 2)
            np.clip(row, *np.quantile(row, [shares[0], 1 - shares[1]]), out=row)
        if steps < 0.08 and (step := np.ptp(row) / rng.uniform(20, 120)):
            row[:] = step * np.round(row / step)
        if gaps < 0.03:  # some converters call a sample invalid where others clip it
            row[np.abs(row) > np.quantile(np.abs(row), rng.uniform(0.9, 0.998))] = np.nan
        elif gaps < 0.06:
            for start in rng.integers(length, size=1 + int(length / fs_hz / 5)):
                row[start : start + rng.integers(1, int(0.08 * fs_hz))] = np.nan
    rows = lead_rows(rows.T)
    if rng.random() < 0.75:
        return rows, fs_hz
    rate_hz = _LOW_RATES_HZ[rng.integers(len(_LOW_RATES_HZ))]
    corner_hz = rate_hz * (0.4 if rng.random() < 0.7 else 1.0)  # the second lets aliases through
    return resample_rows(rows, fs_hz, rate_hz, corner_hz=corner_hz, span_s=0.08), rate_hz
