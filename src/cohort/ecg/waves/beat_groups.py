"""Averaging like beats.

Beats are sorted into families of one QRS shape, and aligned with their family. A family is then
split into groups of neighbours that may be averaged together.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64 as unsigned

from cohort.arrays import Flags, Floats, Ints
from cohort.dsp.compiled import compiled, vectorised
from cohort.dsp.streaming import resample_rows, without_moving_mean

FS_HZ = 250
PADDING = 300
"""Samples added at each end, so that every beat has a whole window."""
HALF_WIDTH = 28
"""Of a shape, in samples at 250 Hz."""
MAX_LAG = 14
_ALIKE, _SURELY_ALIKE, _ALIKE_IN_NOISE = 0.87, 0.94, 0.65
_OPEN_FAMILIES, _MEMORY, _SMALL_FAMILY = 24, 30, 3
# Where a P wave lies, in samples from the mark, and how many samples are pooled.
_ATRIAL_START, _ATRIAL_POINTS, _POOLED = -80, 16, 4
_MIN_RUN = 4
_CHANGE_OVER_SCATTER, _CHANGE_OVER_WAVE = 9.0, 0.1


class BeatSignal(NamedTuple):
    """The signal as the default delineator and the beat labels see it."""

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
    gains = np.divide(weights, heights, out=np.zeros(len(rows)), where=heights > 0)
    band *= gains.astype(np.float32)[:, None]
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


def sort_into_families(band: Floats, marks: Ints, is_premature: Flags) -> tuple[Ints, Ints]:
    """Return each beat's family, and its mark aligned within that family.

    `band` has leads of like scale as rows, and room for a shape and a lag about each mark.
    """
    families, lags, shapes = _gather(band, marks)
    sizes = np.bincount(families, minlength=len(shapes))
    # A stray beat that comes on time is more likely a noisy one than a new shape.
    strays = np.flatnonzero((sizes[families] < _SMALL_FAMILY) & ~is_premature)
    large = np.flatnonzero(sizes >= max(_SMALL_FAMILY, 0.05 * len(marks)))
    if len(strays) >= _SMALL_FAMILY and not len(large):
        # In heavy noise no two beats are alike, but each is like the average of all.
        large, together = np.array([len(shapes)]), np.zeros(len(strays), np.int64)
        shapes = np.concatenate(
            [shapes, group_means(band, marks[strays], together, HALF_WIDTH, HALF_WIDTH)]
        )
    if len(strays) and len(large):
        nearest, stray_lags, likeness = compare_with(band, marks[strays], shapes[large])
        joins = likeness > _ALIKE_IN_NOISE
        families[strays[joins]], lags[strays[joins]] = large[nearest[joins]], stray_lags[joins]
    return np.unique(families, return_inverse=True)[1], marks + lags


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


def group_beats(signal: BeatSignal, families: Ints, is_premature: Flags, max_span: float) -> Ints:
    """Number the groups: one shape, one kind of timing, `max_span` samples, and a steady P wave."""
    marks = signal.marks
    span = marks.max() - marks.min() + 1
    n_cells = max(round(span / max(max_span, 1)), 1)
    cells = (marks - marks.min()) * n_cells // span
    groups = np.unique((families * n_cells + cells) * 2 + is_premature, return_inverse=True)[1]
    order = np.argsort(groups, kind="stable")
    starts = np.diff(groups[order], prepend=-1) > 0
    _split_at_changes(_atrial_shapes(signal.rows, marks[order]), starts)
    groups[order] = np.cumsum(starts) - 1
    return groups


@vectorised
def _atrial_shapes(rows: Floats, marks: Ints) -> Floats:
    """Return the stretch before each QRS, coarsely, without level or slope, in like units."""
    shapes = np.zeros((len(marks), len(rows) * _ATRIAL_POINTS), np.float32)
    ramp = np.linspace(-1, 1, _ATRIAL_POINTS).astype(np.float32)
    ramp /= np.sqrt(np.sum(ramp**2))
    energies = np.zeros(len(marks))
    for lead in range(len(rows)):
        first = lead * _ATRIAL_POINTS
        for beat, mark in enumerate(marks):
            level, slope, energy = 0.0, 0.0, 0.0
            for point in range(_ATRIAL_POINTS):
                value = np.float32(0)
                for at in range(_POOLED):
                    value += rows[lead, mark + _ATRIAL_START + point * _POOLED + at]
                shapes[beat, first + point] = value
                level, slope = level + float(value) / _ATRIAL_POINTS, slope + value * ramp[point]
            for point in range(_ATRIAL_POINTS):
                shapes[beat, first + point] -= level + slope * ramp[point]
                energy += shapes[beat, first + point] ** 2
            energies[beat] = energy
        shapes[:, first : first + _ATRIAL_POINTS] *= np.float32(
            1 / np.sqrt(energies.mean() + 1e-30)
        )
    return shapes


@vectorised
def _strongest_change(shapes: Floats) -> int:
    """Return where the mean shape steps by more than scatter explains, or 0."""
    count, width = shapes.shape
    mean, scatter = np.zeros(width, np.float32), 0.0
    for beat in range(count):
        for at in range(width):
            mean[at] += shapes[beat, at] / count
            scatter += (shapes[beat, at] - shapes[max(beat - 1, 0), at]) ** 2 / (2 * count)
    running, best, split = np.zeros(width, np.float32), _CHANGE_OVER_SCATTER * scatter, 0
    smallest_step = _CHANGE_OVER_WAVE * np.sum(mean**2)
    for beat in range(count - _MIN_RUN):
        energy, weight = np.float32(0), count / ((beat + 1) * (count - beat - 1))
        for at in range(width):
            running[at] += shapes[beat, at] - mean[at]
            energy += running[at] ** 2
        if beat + 1 >= _MIN_RUN and weight * energy > best and weight**2 * energy > smallest_step:
            best, split = weight * energy, beat + 1
    return split


@compiled
def _split_at_changes(shapes: Floats, starts: Flags) -> None:
    """Start a new group wherever the P wave changes, as when AF begins."""
    start = 0
    while start < len(shapes):
        stop = start + 1
        while stop < len(shapes) and not starts[stop]:
            stop += 1
        split = _strongest_change(shapes[start:stop]) if stop - start >= 2 * _MIN_RUN else 0
        if split:
            starts[start + split] = True
        else:
            start = stop
