"""Short, compiled filters for long recordings, on float32 leads of shape (n_leads, n_samples)."""

from functools import lru_cache

import numpy as np
from numpy import uint64 as unsigned

from cohort.arrays import Floats
from cohort.dsp.compiled import compiled, vectorised

_PHASES = 128


def lead_rows(signal: Floats) -> Floats:
    """Return (n_samples, n_leads) as rows of float32, each from zero and with its gaps bridged."""
    columns = np.asarray(signal, dtype=float).reshape(len(signal), -1)
    rows = np.empty(columns.shape[::-1], np.float32)
    for row, column in zip(rows, columns.T, strict=True):
        _bridge(column, row)
    return rows


@compiled
def _bridge(lead: Floats, row: Floats) -> None:
    last, level = -1, 0.0
    for at in range(len(lead)):
        if abs(lead[at]) < 1e30:  # false for NaN
            if last < 0:
                level = lead[at]  # float32 would lose detail beside a large offset
            row[at] = lead[at] - level
            if at > last + 1:
                before = row[last] if last >= 0 else 0.0
                for gap in range(last + 1, at):
                    row[gap] = before + (row[at] - before) * (gap - last) / (at - last)
            last = at
    row[last + 1 :] = row[last] if last >= 0 else 0.0


def resample_rows(
    rows: Floats, fs_hz: float, target_hz: float, *, corner_hz: float, span_s: float
) -> Floats:
    """Low-pass with a windowed sinc of `span_s`, and sample it at exactly `target_hz`."""
    table = _sinc_table(fs_hz, min(corner_hz, 0.45 * fs_hz), span_s)
    n_out = int(rows.shape[1] * target_hz / fs_hz + 0.5)
    resampled = np.empty((len(rows), n_out), np.float32)
    for row, out in zip(rows, resampled, strict=True):
        _resample(row, table, fs_hz / target_hz, out)
    return resampled


@lru_cache(maxsize=32)
def _sinc_table(fs_hz: float, corner_hz: float, span_s: float) -> Floats:
    half = max(span_s * fs_hz / 2, 4)
    n_taps = 8 * int(np.ceil(half / 4))
    offsets = np.arange(n_taps) - (n_taps // 2 - 1) - np.arange(_PHASES)[:, None] / _PHASES
    window = np.cos(np.pi / 2 * np.clip(offsets / half, -1, 1)) ** 2
    table = np.sinc(2 * corner_hz / fs_hz * offsets) * window
    return np.asarray(table / table.sum(axis=1, keepdims=True), np.float32)


@vectorised
def _resample(row: Floats, table: Floats, step: float, out: Floats) -> None:
    n_taps = table.shape[1]
    for at in range(len(out)):
        position = int(at * step * _PHASES + 0.5)
        first, phase = position // _PHASES - (n_taps // 2 - 1), unsigned(position % _PHASES)
        total = np.float32(0)
        if first >= 0 and first + n_taps <= len(row):
            for tap in range(n_taps):
                total += table[phase, unsigned(tap)] * row[unsigned(first + tap)]
        else:
            for tap in range(n_taps):
                total += table[phase, tap] * row[min(max(first + tap, 0), len(row) - 1)]
        out[at] = total


@compiled
def without_moving_mean(rows: Floats, half_width: int) -> Floats:
    """A high-pass: each sample less the mean of those within `half_width`."""
    result = np.empty_like(rows)
    last, share = rows.shape[1] - 1, 1 / (2 * half_width + 1)
    for lead in range(len(rows)):
        row, total = rows[lead], 0.0
        for at in range(-half_width, half_width + 1):
            total += row[min(max(at, 0), last)]
        for at in range(last + 1):
            result[lead, at] = row[at] - total * share
            entering, leaving = min(at + half_width + 1, last), max(at - half_width, 0)
            total += np.float64(row[unsigned(entering)]) - row[unsigned(leaving)]
    return result
