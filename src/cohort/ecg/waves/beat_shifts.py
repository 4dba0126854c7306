"""How each beat departs from its group's average, so that averaging hides no change.

A flank's shift is its most probable one, given the beat's noise: a clean beat is followed
exactly, and a noisy one stays near the average.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64 as unsigned

from cohort.arrays import Floats, Ints
from cohort.dsp.compiled import compiled, vectorised
from cohort.ecg.waves.delineator_network import BEFORE
from cohort.ecg.waves.marks import (
    P_OFFSET,
    P_ONSET,
    P_PEAK,
    QRS_OFFSET,
    QRS_ONSET,
    T_OFFSET,
    T_ONSET,
    T_PEAK,
)

# Neighbouring samples share their noise, so this many count as one observation.
_SAMPLES_PER_OBSERVATION = 10.0
# A flank is steepest this far into its wave, so a stretch moves the limit more than the flank.
_FLANK_DEPTH = 0.24


class Shifts(NamedTuple):
    samples: Floats
    """To add to the group's marks, shape (n_beats, 8)."""
    p_gain: Floats
    """The size of the group's P wave in each beat: 1 as in the average, 0 if absent."""
    p_gain_sd: Floats


def follow_beats(rows: Floats, marks: Ints, groups: Ints, means: Floats, limits: Floats) -> Shifts:
    """`limits` has each group's marks over all leads, in samples from the beat's mark."""
    shifts = Shifts(np.zeros((len(marks), 8)), np.ones(len(marks)), np.zeros(len(marks)))
    followed = np.flatnonzero(np.bincount(groups)[groups] > 1)
    _follow(rows, marks, groups, followed, means, limits + BEFORE, *shifts)
    return shifts


@vectorised
def _fit(
    rows: Floats,
    origin: int,
    means: Floats,
    group: int,
    span: tuple[float, float],
    centre: int,
    reach: int,
    usual: float,
    scratch: Floats,
) -> tuple[float, float, float]:
    """Return the shift of a span of the average, its gain there, and that gain's SD."""
    start, stop = max(int(span[0]), 0), min(int(span[1]) + 1, means.shape[2])
    length, n_lags = stop - start, 2 * reach + 1
    if length < 4:
        return float(centre), 1.0, 1.0
    products, misfits, costs, gains = scratch[0], scratch[1], scratch[2], scratch[3]
    costs[:n_lags], gains[:n_lags], precision = 0, 0, 1e-9
    for lead in range(len(rows)):
        first = origin + start + centre - reach
        level = rows[lead, first]
        mean, energy, total, squares = np.float32(0), np.float32(0), np.float32(0), np.float32(0)
        for at in range(length):
            mean += means[group, lead, unsigned(start + at)] / np.float32(length)
        for at in range(length):
            shape = scratch[4, unsigned(at)] = means[group, lead, unsigned(start + at)] - mean
            value = rows[lead, unsigned(first + at)] - level
            energy, total, squares = energy + shape * shape, total + value, squares + value * value
        if energy < 1e-24:
            continue
        least = np.float32(np.inf)
        for lag in range(n_lags):
            product = np.float32(0)
            for at in range(length):
                product += scratch[4, unsigned(at)] * (
                    rows[lead, unsigned(first + lag + at)] - level
                )
            gain = min(max(product / energy, np.float32(0.75)), np.float32(1.35))
            products[lag] = product
            misfits[lag] = (
                squares - total * total / np.float32(length) - gain * (2 * product - gain * energy)
            )
            least = min(least, misfits[lag])
            leaving = rows[lead, first + lag] - level
            entering = rows[lead, first + lag + length] - level
            total = total + entering - leaving
            squares = squares + entering * entering - leaving * leaving
        weight = length / (
            _SAMPLES_PER_OBSERVATION * (max(float(least), 0.0) + 0.001 * float(energy))
        )
        precision += weight * float(energy)
        for lag in range(n_lags):
            costs[lag] += weight * misfits[lag]
            gains[lag] += weight * products[lag]
    best = 0
    for lag in range(n_lags):
        costs[lag] += ((lag - reach) / usual) ** 2
        if costs[lag] < costs[best]:
            best = lag
    between = 0.0
    if 0 < best < n_lags - 1:
        curvature = costs[best - 1] - 2 * costs[best] + costs[best + 1]
        between = (costs[best - 1] - costs[best + 1]) / max(2 * curvature, 1e-9)
    return centre + best - reach + between, gains[best] / precision, precision**-0.5


@compiled
def _follow(
    rows: Floats,
    marks: Ints,
    groups: Ints,
    beats: Ints,
    means: Floats,
    limits: Floats,
    shifts: Floats,
    p_gain: Floats,
    p_gain_sd: Floats,
) -> None:
    scratch = np.zeros((5, means.shape[2]), np.float32)
    for beat in beats:
        group, origin = groups[beat], marks[beat] - BEFORE
        onset, offset = limits[group, QRS_ONSET], limits[group, QRS_OFFSET]
        if np.isnan(onset):
            continue
        middle = (onset + offset) / 2
        for mark, span in ((QRS_ONSET, (onset - 3, middle)), (QRS_OFFSET, (middle, offset + 3))):
            shifts[beat, mark] = _fit(rows, origin, means, group, span, 0, 3, 1.5, scratch)[0]

        first, last = limits[group, T_ONSET], limits[group, T_OFFSET]
        if not np.isnan(last):
            span = (max(first, last - 48), last + 6)
            shift = _fit(rows, origin, means, group, span, 0, 10, 2.5, scratch)[0]
            shifts[beat, T_ONSET] = shifts[beat, T_PEAK] = shifts[beat, T_OFFSET] = shift

        first, last = limits[group, P_ONSET], limits[group, P_OFFSET]
        if not np.isnan(last):
            end, middle = min(last + 5, onset - 3), (first + last) / 2
            shift, p_gain[beat], p_gain_sd[beat] = _fit(
                rows, origin, means, group, (first - 5, end), 0, 8, 3.0, scratch
            )
            shifts[beat, P_PEAK] = shift
            early = _fit(
                rows, origin, means, group, (first - 7, middle), round(shift), 4, 2.0, scratch
            )[0]
            late = _fit(rows, origin, means, group, (middle, end), round(shift), 4, 2.0, scratch)[0]
            beyond_flank = (early - late) * _FLANK_DEPTH / (1 - 2 * _FLANK_DEPTH)
            shifts[beat, P_ONSET] = early + beyond_flank
            shifts[beat, P_OFFSET] = late - beyond_flank
