"""The beat detector's two networks, and what they are fed.

Each lead is read on its own. The leads' features are then averaged, with weights that the
network sets for itself, and read again with their context. A quick network reads everything.
Where it is unsure, a careful one reads again, and is also shown how like the nearby beats each
sample is.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64 as unsigned
from scipy.ndimage import median_filter, uniform_filter1d

from cohort.arrays import Floats, Ints
from cohort.dsp.compiled import vectorised
from cohort.dsp.streaming import resample_rows, without_moving_mean
from cohort.ecg.networks import Layers, fused, through_stack

FS_HZ = 125
FRAME = 8
"""Samples that the network takes in one step."""
STEPS_PER_FRAME = 2
STEPS_HZ = FS_HZ / FRAME * STEPS_PER_FRAME
GATE_FRAMES = 41
STEP = FRAME // STEPS_PER_FRAME
_SCALE_BIN, _SCALE_BINS = 24 * FRAME, 11
_TEMPLATE_SPAN, _TEMPLATE_REACH, _MAX_LAG = 150 * FRAME, 10, 6


class Evidence(NamedTuple):
    """Logits."""

    beats: Floats
    """Of a beat in each step."""
    readable: Floats
    """Of each lead being readable in each frame."""
    ventricular: Floats
    """Of VT or VF in each frame."""


def scaled_band(rows: Floats, fs_hz: float) -> Floats:
    """Return 3-32 Hz at `FS_HZ`, in units of each lead's nearby QRS height, in whole frames."""
    band = without_moving_mean(resample_rows(rows, fs_hz, FS_HZ, corner_hz=32, span_s=0.064), 16)
    heights = _bin_heights(band, np.abs(rows[:, :: max(round(fs_hz), 1)]).max(axis=1))
    # A flat stretch says nothing about the height of the beats beside it.
    live = heights > 0
    for own, alive in zip(heights, live, strict=True):
        if alive.any():
            typical = median_filter(own[alive], min(_SCALE_BINS, alive.sum()), mode="reflect")
            own[:] = np.interp(np.arange(len(own)), np.flatnonzero(alive), typical)
    return _scale(band, np.where(live, heights, np.inf).astype(np.float32))


@vectorised
def _bin_heights(band: Floats, levels: Floats) -> Floats:
    n_bins = max(band.shape[1] // _SCALE_BIN, 1)
    heights = np.zeros((len(band), n_bins), np.float32)
    # Without its sign bit a float orders as an integer, and integer maxima are vectorised.
    bits, height_bits = band.view(np.int32), heights.view(np.int32)
    for lead in range(len(band)):
        for index in range(n_bins):
            top = np.int32(0)
            stop = band.shape[1] if index == n_bins - 1 else (index + 1) * _SCALE_BIN
            for at in range(index * _SCALE_BIN, stop):
                top = max(top, np.int32(bits[lead, unsigned(at)] & 0x7FFFFFFF))
            height_bits[lead, index] = top
            if heights[lead, index] <= 4e-6 * levels[lead]:  # rounding error
                heights[lead, index] = 0
    return heights


@vectorised
def _scale(band: Floats, heights: Floats) -> Floats:
    length = band.shape[1]
    scaled = np.zeros((len(band), length + -length % FRAME), np.float32)
    for lead in range(len(band)):
        for index in range(heights.shape[1]):
            gain = np.float32(1) / heights[lead, index]
            stop = length if index == heights.shape[1] - 1 else (index + 1) * _SCALE_BIN
            for at in range(index * _SCALE_BIN, stop):
                scaled[lead, unsigned(at)] = gain * band[lead, unsigned(at)]
    return scaled


@vectorised
def network_input(scaled: Floats) -> Floats:
    """Fold to (FRAME, n_frames, n_leads), compressing what is far larger than a QRS."""
    folded = np.empty((FRAME, scaled.shape[1] // FRAME, len(scaled)), np.float32)
    for lead in range(len(scaled)):
        for frame in range(folded.shape[1]):
            for phase in range(FRAME):
                value = scaled[lead, unsigned(frame * FRAME + phase)]
                folded[phase, frame, lead] = np.float32(3) * value / (np.float32(1) + abs(value))
    return folded


def careful_input(scaled: Floats, beat_logits: Floats) -> Floats:
    """As `network_input`, with twice the channels. `beat_logits` are the quick network's."""
    middle = beat_logits[1:-1]
    steps = 1 + np.flatnonzero(
        (middle > beat_logits[:-2]) & (middle >= beat_logits[2:]) & (middle > 0)
    )
    likeness = _likeness_to_beats(scaled, STEP * steps + STEP // 2, beat_logits[steps])
    return np.concatenate([network_input(scaled), likeness.reshape(len(scaled), -1, FRAME).T])


@vectorised
def _likeness_to_beats(scaled: Floats, centres: Ints, logits: Floats) -> Floats:
    """2ab / (a² + b²) of the slopes about each sample, and those of the nearby beats' average."""
    length, width, pad = scaled.shape[1], 2 * _TEMPLATE_REACH + 1, _TEMPLATE_REACH + _MAX_LAG
    likeness, slopes = np.zeros_like(scaled), np.zeros(length + 2 * pad, np.float32)
    n_cells = max(round(length / _TEMPLATE_SPAN), 1)
    for lead in range(len(scaled)):
        slopes[pad + 1 : pad + length - 1] = scaled[lead, 2:] - scaled[lead, :-2]
        for cell in range(n_cells):
            start, stop = cell * length // n_cells, (cell + 1) * length // n_cells
            own = (centres >= start) & (centres < stop)
            if not own.any():
                continue
            template = _aligned_mean(slopes, centres[own] + _MAX_LAG, logits[own], width)
            own_energy = np.float32(np.sum(template**2) + 1e-12)
            for at in range(start, stop):
                product, energy = np.float32(0), own_energy
                for tap in range(width):
                    slope = slopes[unsigned(at + _MAX_LAG + tap)]
                    product, energy = product + slope * template[tap], energy + slope * slope
                likeness[lead, at] = 4 * product / energy
    return likeness


@vectorised
def _aligned_mean(slopes: Floats, firsts: Ints, weights: Floats, width: int) -> Floats:
    """Start from the surest beat, and twice align all beats with the average so far."""
    surest = firsts[weights.argmax()]
    template = slopes[surest : surest + width].copy()
    for _ in range(2):
        total = np.zeros(width, np.float32)
        for beat, first in enumerate(firsts):
            best, highest = first, -np.inf
            for start in range(first - _MAX_LAG, first + _MAX_LAG + 1):
                product = np.float32(0)
                for tap in range(width):
                    product += slopes[unsigned(start + tap)] * template[tap]
                if product > highest:
                    best, highest = start, float(product)
            total += weights[beat] * slopes[best : best + width]
        template = total / weights.sum()
    return template


def weigh_evidence(inputs: Floats, layers: Layers) -> Evidence:
    """`inputs` are from `network_input` or `careful_input`, as the layers need."""
    leads = [
        through_stack(layers["shape"](layers["stem"](inputs[..., lead])), layers, "lead")
        for lead in range(inputs.shape[2])
    ]
    verdicts = [layers["verdicts"](features, rectify=False) for features in leads]
    readable, gate, slow_gate = np.stack(verdicts, axis=1)
    if len(leads) > 1:
        gate = gate + uniform_filter1d(slow_gate, GATE_FRAMES, axis=1, mode="constant")
    logits = layers["beats"](through_stack(fused(leads, gate), layers, "context"), rectify=False)
    return Evidence(logits[:STEPS_PER_FRAME].T.ravel(), readable, logits[STEPS_PER_FRAME])
