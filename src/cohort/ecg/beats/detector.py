"""The default beat detector: the network's evidence, read in the light of the rhythm."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from cohort.arrays import Floats, Ints
from cohort.dsp.compiled import compiled
from cohort.ecg.beats.detector_network import (
    FRAME,
    FS_HZ,
    STEPS_PER_FRAME,
    scaled_band,
    weigh_evidence,
)
from cohort.ecg.networks import SHIPPED_MODELS, load_layers, logistic

_STEP = FRAME // STEPS_PER_FRAME
_REFRACTORY_STEPS = 6
# Logits: a candidate is a beat from _LIKELY up, or from _POSSIBLE up where one is missing.
_POSSIBLE, _LIKELY, _CERTAIN = -2.5, 0.0, 2.5
_PEAK_REACH = 8
_MIN_SAMPLES = FS_HZ // 2


class Detection(NamedTuple):
    beats_s: Floats
    scaled: Floats
    """The leads as the network saw them."""
    readable: Floats
    """Each lead's probability of being readable, per frame of the network."""


def detect(rows: Floats, fs_hz: float, models: Path = SHIPPED_MODELS) -> Detection:
    """`rows` are from `lead_rows`."""
    scaled = scaled_band(rows, fs_hz)
    if scaled.shape[1] < _MIN_SAMPLES:
        return Detection(np.empty(0), scaled, np.empty((len(rows), 0)))
    beat_logits, readable_logits = weigh_evidence(scaled, load_layers("detector", models))
    readable = logistic(readable_logits)
    steps = _candidates(beat_logits)
    steps = steps[_choose(steps, beat_logits[steps])]
    peaks = _peaks(scaled, readable, _STEP * steps + _STEP // 2)
    seen = np.isfinite(peaks)
    beats_s = np.clip(peaks[seen] / FS_HZ, 0, (rows.shape[1] - 1) / fs_hz)
    return Detection(beats_s, scaled, readable)


@compiled
def _candidates(logits: Floats) -> Ints:
    """Return the steps that are the best within a refractory period."""
    found, count = np.empty(len(logits) // _REFRACTORY_STEPS + 1, np.int64), 0
    for step in range(len(logits)):
        if logits[step] < _POSSIBLE:
            continue
        if count and step - found[count - 1] <= _REFRACTORY_STEPS:
            if logits[step] > logits[found[count - 1]]:
                found[count - 1] = step
        else:
            found[count] = step
            count += 1
    return found[:count]


@compiled
def _choose(steps: Ints, logits: Floats) -> Ints:
    """Drop doubtful beats that break into an interval, and take possible ones that fill a gap."""
    likely = np.flatnonzero(logits >= _LIKELY)
    keep = logits >= _LIKELY
    intervals = np.diff(steps[likely])
    for at in range(len(intervals)):
        this, following = likely[at], likely[at + 1]
        doubtful = at > 0 and logits[this] < _CERTAIN
        if not doubtful and following == this + 1:
            continue
        nearby = intervals[max(at - 8, 0) : at + 8]
        usual = np.median(nearby)
        # In an irregular rhythm a beat may come at any time, so none breaks into anything.
        doubtful = doubtful and np.mean(np.abs(nearby - usual) < 0.15 * usual) > 0.5
        if doubtful and keep[likely[at - 1]] and intervals[at - 1] + intervals[at] < 1.2 * usual:
            keep[this] = logits[this] > min(logits[likely[at - 1]], logits[following])
        if intervals[at] > 1.5 * usual:
            best = -1
            for other in range(this + 1, following):
                room = min(steps[other] - steps[this], steps[following] - steps[other])
                if room > 0.5 * usual and (best < 0 or logits[other] > logits[best]):
                    best = other
            if best >= 0:
                keep[best] = True
    return np.flatnonzero(keep)


@compiled
def _peaks(scaled: Floats, readable: Floats, centres: Ints) -> Floats:
    """Return each complex's largest deflection, between samples; NaN where all leads are flat."""
    n_leads, length = scaled.shape
    # Where R and S are as large, favouring the lead's usual one keeps the mark from hopping.
    upright = np.zeros(n_leads)
    for lead in range(n_leads):
        for centre in centres[:: len(centres) // 200 + 1]:
            near = scaled[lead, max(centre - _PEAK_REACH, 0) : centre + _PEAK_REACH]
            upright[lead] += np.sign(near.max() + 0.8 * near.min())
    peaks, heights = np.full(len(centres), np.nan), np.empty(2 * _PEAK_REACH + 1)
    for beat, centre in enumerate(centres):
        heights[:] = 0
        for lead in range(n_leads):
            weight = (0.05 + readable[lead, centre // FRAME]) * (1.0 if lead else 1.5)
            for offset in range(len(heights)):
                value = scaled[lead, min(max(centre + offset - _PEAK_REACH, 0), length - 1)]
                usual = (value > 0) == (upright[lead] >= 0)
                heights[offset] += weight * value * value * (1.0 if usual else 0.3)
        top = int(heights[1:-1].argmax()) + 1
        if heights[top] > 1e-6:
            before, here, after = np.sqrt(heights[top - 1 : top + 2])
            between = (after - before) / (2 * max(2 * here - before - after, 1e-9))
            peaks[beat] = centre + top - _PEAK_REACH + min(max(between, -0.5), 0.5)
    return peaks
