"""Stretches in which a lead holds nothing but hum, as when its electrode is off, or nothing at all."""

from collections.abc import Iterator

import numpy as np

from cohort.arrays import Flags, Floats
from cohort.dsp.compiled import compiled

MIN_HUM_MV = 0.05
_LONGEST_PAUSE_S, _MIN_STRETCH_S = 10, 2
_MAX_WAVE_MV, _MAX_WAVE_SHARE = 0.06, 0.02
"""The range that waves must exceed: this many mV, and this share of the hum's amplitude more."""
_BASELINE_CYCLES = 3
_MAX_CREST = 6.0
"""The largest step between samples over their RMS. Noise stays under this, and activations do not."""
_ON_EACH_RAIL, _ON_ONE_RAIL = 0.08, 0.4


def only_hum(
    raw_mv: Floats, cleaned_mv: Floats, hum_mv: Floats, fs_hz: float, mains_hz: float
) -> Iterator[slice]:
    """Yield the samples that are lost, of a stretch between two switches of the hum.

    `hum_mv` is the hum's amplitude at evenly spaced times. A pause of the heart under a steady hum
    also shows only hum, so silence counts only if it is long, or begins and ends with the hum.
    """
    n_seconds = max(int(len(raw_mv) / fs_hz), 1)
    edges = np.linspace(0, len(raw_mv), n_seconds + 1).astype(np.int64)
    hum_mv = hum_mv[((np.arange(n_seconds) + 0.5) * len(hum_mv) / n_seconds).astype(int)]
    is_strong = hum_mv >= MIN_HUM_MV
    limits_mv = _MAX_WAVE_MV + _MAX_WAVE_SHARE * hum_mv
    is_clipped = is_strong & _clipped(raw_mv, edges)
    is_silent = is_strong & _silent(cleaned_mv, edges, limits_mv, max(round(fs_hz / mains_hz), 2))
    changes = np.flatnonzero(np.diff(is_silent | is_clipped, prepend=False, append=False))
    for first, stop in changes.reshape(-1, 2):
        is_whole = stop - first == n_seconds >= _MIN_STRETCH_S
        if is_whole or stop - first >= _LONGEST_PAUSE_S or is_clipped[first:stop].any():
            yield slice(int(edges[first]), int(edges[stop]))


@compiled
def keep_flat(raw_mv: Floats, cleaned_mv: Floats, min_length: int) -> None:
    """Put back each constant run. It held no hum, and later steps know a lost lead by it."""
    stop, half = 0, max(min_length // 2, 1)
    for probe in range(0, len(raw_mv) - half, half):
        if probe < stop or raw_mv[probe] != raw_mv[probe + half]:
            continue
        start = stop = probe
        while start > 0 and raw_mv[start - 1] == raw_mv[probe]:
            start -= 1
        while stop < len(raw_mv) and raw_mv[stop] == raw_mv[probe]:
            stop += 1
        if stop - start >= min_length:
            cleaned_mv[start:stop] = raw_mv[probe]


@compiled
def _clipped(raw_mv: Floats, edges: np.ndarray) -> Flags:
    flags = np.zeros(len(edges) - 1, np.bool_)
    for second in range(len(flags)):
        values = raw_mv[edges[second] : edges[second + 1]]
        low, high, n_low, n_high = np.inf, -np.inf, 0, 0
        for value in values:
            low, high = value if value < low else low, value if value > high else high
        for at in range(len(values)):
            n_low += values[at] == low
            n_high += values[at] == high
        on_both = min(n_low, n_high) > _ON_EACH_RAIL * len(values)
        on_one = max(n_low, n_high) > _ON_ONE_RAIL * len(values)
        flags[second] = low < high and (on_both or on_one)
    return flags


@compiled
def _silent(cleaned_mv: Floats, edges: np.ndarray, limits_mv: Floats, cycle: int) -> Flags:
    """Flag the seconds with neither slow waves nor sharp activations.

    Slow waves are sought in the means of whole mains cycles, in which no harmonic is left.
    """
    flags = np.zeros(len(edges) - 1, np.bool_)
    for second in range(len(flags)):
        values = cleaned_mv[edges[second] : edges[second + 1]]
        means_mv = np.zeros(len(values) // cycle)
        for at in range(len(means_mv)):
            means_mv[at] = values[at * cycle : (at + 1) * cycle].mean()
        low, high = 0.0, 0.0
        for at in range(_BASELINE_CYCLES, len(means_mv) - _BASELINE_CYCLES):
            baseline_mv = (means_mv[at - _BASELINE_CYCLES] + means_mv[at + _BASELINE_CYCLES]) / 2
            low, high = min(low, means_mv[at] - baseline_mv), max(high, means_mv[at] - baseline_mv)
        if high - low < limits_mv[second]:
            # The outermost samples may belong to the other side of a switch.
            steps_mv2 = np.diff(values[cycle:-cycle]) ** 2
            usual_mv2 = max(_MAX_CREST**2 * steps_mv2.mean(), (limits_mv[second] / 2) ** 2)
            flags[second] = (steps_mv2 < usual_mv2).all()
    return flags
