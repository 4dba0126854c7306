"""The beat detector's network, and what it is fed.

Each lead is read on its own. The leads' features are then averaged, with weights that the
network sets for itself, and read again with about 1.7 s of context on each side.
"""

import numpy as np
from numpy import uint64 as unsigned
from scipy.ndimage import median_filter, uniform_filter1d

from cohort.arrays import Floats
from cohort.dsp.compiled import vectorised
from cohort.dsp.streaming import resample_rows, without_moving_mean
from cohort.ecg.networks import Layers

FS_HZ = 125
FRAME = 8
"""Samples that the network takes in one step."""
STEPS_PER_FRAME = 2
STEPS_HZ = FS_HZ / FRAME * STEPS_PER_FRAME
GATE_FRAMES = 41
_SCALE_BIN, _SCALE_BINS = 24 * FRAME, 11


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


def weigh_evidence(scaled: Floats, layers: Layers) -> tuple[Floats, Floats]:
    """Return the logits of a beat in each step, and of each lead being readable in each frame."""
    leads, verdicts = [], []
    for lead in scaled:
        features = layers["lead1"](layers["stem"](network_input(lead[None])[..., 0]))
        features += layers["lead2"](features)
        leads.append(features)
        verdicts.append(layers["verdicts"](features, rectify=False))
    readable, gate, slow_gate = np.stack(verdicts, axis=1)
    fused = leads[0]
    if len(leads) > 1:
        gate = gate + uniform_filter1d(slow_gate, GATE_FRAMES, axis=1, mode="constant")
        weights = np.exp(gate - gate.max(axis=0))
        weights /= weights.sum(axis=0)
        fused *= weights[0]
        for features, weight in zip(leads[1:], weights[1:], strict=True):
            features *= weight
            fused += features
    for name in ("context1", "context2", "context3"):
        fused += layers[name](fused)
    return layers["beats"](fused, rectify=False).T.ravel(), readable
