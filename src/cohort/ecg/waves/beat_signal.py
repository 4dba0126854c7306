"""The signal as the default delineator and the beat labels see it."""

from typing import NamedTuple

import numpy as np
from numpy import uint64 as unsigned

from cohort.arrays import Floats, Ints
from cohort.dsp.compiled import vectorised
from cohort.dsp.streaming import resample_rows, without_moving_mean
from cohort.ecg.waves.shapes import HALF_WIDTH

FS_HZ = 250
PADDING = 300
"""Samples added at each end, so that every beat has a whole window."""


class BeatSignal(NamedTuple):
    rows: Floats
    """Leads free of wander, at `FS_HZ`."""
    band: Floats
    """The same without slow waves, in units of each lead's typical QRS."""
    marks: Ints


def prepare(
    rows: Floats, fs_hz: float, beats_s: Floats, lead_weights: Floats | None = None
) -> BeatSignal:
    """`rows` are from `lead_rows`. A lead of little weight counts for little in `band`."""
    resampled = resample_rows(rows, fs_hz, FS_HZ, corner_hz=42, span_s=0.096)
    padded = np.pad(resampled, ((0, 0), (PADDING, PADDING)), mode="edge")
    marks = PADDING + np.clip(np.round(beats_s * FS_HZ).astype(np.int64), 0, resampled.shape[1])
    band = without_moving_mean(padded, 32)
    sample = marks[:: len(marks) // 100 + 1, None] + np.arange(-HALF_WIDTH, HALF_WIDTH)
    heights = np.median(np.ptp(band[:, sample], axis=2), axis=1)
    weights = np.ones(len(rows)) if lead_weights is None else lead_weights
    band *= np.divide(weights, heights, out=np.zeros(len(rows)), where=heights > 0).astype(
        np.float32
    )[:, None]
    return BeatSignal(without_moving_mean(padded, 200), band, marks)


@vectorised
def group_means(rows: Floats, marks: Ints, groups: Ints, before: int, after: int) -> Floats:
    """Average the samples about the marks of each group: shape (n_groups, n_leads, n_samples)."""
    sizes = np.bincount(groups)
    means = np.zeros((len(sizes), len(rows), before + after), np.float32)
    for beat in range(len(marks)):
        group, first = groups[beat], marks[beat] - before
        share = np.float32(1 / sizes[group])
        for lead in range(len(rows)):
            for at in range(before + after):
                means[group, lead, unsigned(at)] += share * rows[lead, unsigned(first + at)]
    return means
