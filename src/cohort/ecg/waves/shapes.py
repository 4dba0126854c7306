"""Sorting beats into families of one QRS shape, and aligning each with its family."""

from typing import NamedTuple

import numpy as np
from numpy import uint64 as unsigned

from cohort.arrays import Flags, Floats, Ints
from cohort.dsp.compiled import compiled, vectorised

HALF_WIDTH = 28
"""Of a shape, in samples at 250 Hz."""
MAX_LAG = 14
_ALIKE, _SURELY_ALIKE, _ALIKE_IN_NOISE = 0.87, 0.94, 0.65
_OPEN_FAMILIES, _MEMORY, _SMALL_FAMILY = 24, 30, 3


class Families(NamedTuple):
    of_beat: Ints
    marks: Ints
    """The beats' marks, aligned within each family."""


def sort_into_families(band: Floats, marks: Ints, is_premature: Flags) -> Families:
    """`band` has leads of like scale as rows, and room for a shape and a lag about each mark."""
    families, lags, shapes = _gather(band, marks)
    sizes = np.bincount(families, minlength=len(shapes))
    # A stray beat that comes on time is more likely a noisy one than a new shape.
    strays = np.flatnonzero((sizes[families] < _SMALL_FAMILY) & ~is_premature)
    large = np.flatnonzero(sizes >= max(_SMALL_FAMILY, 0.05 * len(marks)))
    if len(strays) and len(large):
        nearest, stray_lags, likeness = compare_with(band, marks[strays], shapes[large])
        joins = likeness > _ALIKE_IN_NOISE
        families[strays[joins]], lags[strays[joins]] = large[nearest[joins]], stray_lags[joins]
    return Families(np.unique(families, return_inverse=True)[1], marks + lags)


@vectorised
def _likeness(band: Floats, mark: int, shape: Floats, reach: int) -> tuple[float, int]:
    """Return the best of 2ab / (a² + b²), which is 1 only for equal shapes, and its lag."""
    best, best_lag = -1.0, 0
    for lag in range(-reach, reach + 1):
        product, energy = np.float32(0), np.float32(1e-12)
        for lead in range(len(band)):
            for at in range(shape.shape[1]):
                a, b = band[lead, unsigned(mark + lag - HALF_WIDTH + at)], shape[lead, unsigned(at)]
                product += a * b
                energy += a * a + b * b
        if 2 * product / energy > best:
            best, best_lag = float(2 * product / energy), lag
    return best, best_lag


@compiled
def compare_with(band: Floats, marks: Ints, shapes: Floats) -> tuple[Ints, Ints, Floats]:
    """Return, for each beat, the most alike of `shapes`, the lag to it and the likeness."""
    nearest, lags = np.zeros(len(marks), np.int64), np.zeros(len(marks), np.int64)
    likenesses = np.full(len(marks), -1.0)
    for beat, mark in enumerate(marks):
        for index in range(len(shapes)):
            likeness, lag = _likeness(band, mark, shapes[index], MAX_LAG)
            if likeness > likenesses[beat]:
                nearest[beat], lags[beat], likenesses[beat] = index, lag, likeness
    return nearest, lags, likenesses


@compiled
def _gather(band: Floats, marks: Ints) -> tuple[Ints, Ints, Floats]:
    """Each beat joins the most alike family, whose shape follows its recent members."""
    families, lags = np.zeros(len(marks), np.int64), np.zeros(len(marks), np.int64)
    shapes = np.empty((len(marks), len(band), 2 * HALF_WIDTH), np.float32)
    sizes, open_families = np.zeros(len(marks), np.int64), np.zeros(_OPEN_FAMILIES, np.int64)
    n_families = 0
    for beat, mark in enumerate(marks):
        n_open = min(n_families, _OPEN_FAMILIES)
        best, slot = -1.0, 0
        if n_open:
            best, lags[beat] = _likeness(band, mark, shapes[open_families[0]], 2)
        if best < _SURELY_ALIKE or abs(lags[beat]) == 2:
            best = -1.0
            for other in range(n_open):
                likeness, lag = _likeness(band, mark, shapes[open_families[other]], MAX_LAG)
                # Larger families come first, and keep a beat that another suits hardly better.
                if likeness > (best + 0.03 if best >= _ALIKE else best):
                    best, slot, lags[beat] = likeness, other, lag
                if best >= _SURELY_ALIKE:
                    break
        if best < _ALIKE:
            slot, lags[beat] = min(n_open, _OPEN_FAMILIES - 1), 0
            open_families[slot] = n_families
            shapes[n_families] = 0
            n_families += 1
        family = families[beat] = open_families[slot]
        sizes[family] += 1
        share, first = 1 / min(sizes[family], _MEMORY), mark + lags[beat] - HALF_WIDTH
        for lead in range(len(band)):
            for at in range(2 * HALF_WIDTH):
                shapes[family, lead, at] += share * (
                    band[lead, first + at] - shapes[family, lead, at]
                )
        while slot and sizes[open_families[slot - 1]] <= sizes[family]:
            open_families[slot], open_families[slot - 1] = open_families[slot - 1], family
            slot -= 1
    return families, lags, shapes[:n_families]
