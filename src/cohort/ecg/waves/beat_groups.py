"""Choosing the neighbouring beats that may be averaged together."""

import numpy as np

from cohort.arrays import Flags, Floats, Ints
from cohort.dsp.compiled import compiled, vectorised
from cohort.ecg.waves.beat_signal import BeatSignal

# Where a P wave lies, in samples from the mark, and how many samples are pooled.
_ATRIAL_START, _ATRIAL_POINTS, _POOLED = -80, 16, 4
_MIN_RUN = 4
_CHANGE_OVER_SCATTER, _CHANGE_OVER_WAVE = 9.0, 0.1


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
