"""The default beat detector: the network's evidence, read in the light of the rhythm."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from cohort.arrays import Floats, Ints
from cohort.dsp.compiled import compiled
from cohort.ecg.beats.detector_network import (
    FRAME,
    FS_HZ,
    STEP,
    STEPS_PER_FRAME,
    Evidence,
    careful_input,
    network_input,
    scaled_band,
    weigh_evidence,
)
from cohort.ecg.networks import SHIPPED_MODELS, load_layers, logistic

# Two beats as close as the second, or closer, must both be likely, and have a clear gap between them.
_REFRACTORY_STEPS, _CLOSE_STEPS = 4, 6
_UNSURE = (-2.0, 2.0)
_DOUBTED_FRAMES, _CONTEXT_FRAMES = 12, 36
# Logits: a candidate is a beat from _LIKELY up, or from _POSSIBLE up where one is missing.
_POSSIBLE, _LIKELY, _SURE = -2.5, 0.0, 1.5
_PEAK_REACH = 8
_MIN_SAMPLES = FS_HZ // 2


class Detection(NamedTuple):
    beats_s: Floats
    sure_s: Floats
    """The beats of which the network has little doubt."""
    scaled: Floats
    """The leads as the network saw them."""
    readable: Floats
    """Each lead's probability of being readable, per frame of the network."""
    ventricular: Floats
    """The logit of VT or VF, per frame. It only says where a closer look is needed."""

    def readable_at(self, beats_s: Floats) -> Floats:
        """Shape (n_leads, n_beats)."""
        if not (n_frames := self.readable.shape[1]):
            return np.zeros((len(self.readable), len(beats_s)))
        return self.readable[:, np.minimum((beats_s * FS_HZ / FRAME).astype(int), n_frames - 1)]


def detect(rows: Floats, fs_hz: float, models: Path = SHIPPED_MODELS) -> Detection:
    """`rows` are from `lead_rows`."""
    scaled = scaled_band(rows, fs_hz)
    if scaled.shape[1] < _MIN_SAMPLES:
        return Detection(np.empty(0), np.empty(0), scaled, np.empty((len(rows), 0)), np.empty(0))
    beat_logits, readable_logits, ventricular = best_evidence(scaled, models)
    readable = logistic(readable_logits)
    steps = _candidates(beat_logits)
    steps = steps[_choose(steps, beat_logits[steps])]
    peaks = _peaks(scaled, readable, STEP * steps + STEP // 2)
    seen = np.isfinite(peaks)
    beats_s = np.clip(peaks[seen] / FS_HZ, 0, (rows.shape[1] - 1) / fs_hz)
    sure_s = beats_s[beat_logits[steps[seen]] > _SURE]
    return Detection(beats_s, sure_s, scaled, readable, ventricular)


def best_evidence(scaled: Floats, models: Path = SHIPPED_MODELS) -> Evidence:
    """The quick network's evidence, with the careful one's beats about every doubtful beat."""
    evidence = weigh_evidence(network_input(scaled), load_layers("detector", models))
    by_frame = evidence.beats.reshape(-1, STEPS_PER_FRAME)
    steps = _candidates(evidence.beats)
    frames = (
        steps[(evidence.beats[steps] > _UNSURE[0]) & (evidence.beats[steps] < _UNSURE[1])]
        // STEPS_PER_FRAME
    )
    reach = _DOUBTED_FRAMES + _CONTEXT_FRAMES
    for doubted in (
        np.split(frames, np.flatnonzero(np.diff(frames) > 2 * reach) + 1) if len(frames) else ()
    ):
        start, stop = max(doubted[0] - reach, 0), min(doubted[-1] + reach, len(by_frame))
        inputs = careful_input(
            np.ascontiguousarray(scaled[:, start * FRAME : stop * FRAME]),
            by_frame[start:stop].ravel(),
        )
        logits = weigh_evidence(inputs, load_layers("careful_detector", models)).beats
        first, last = (
            start + _CONTEXT_FRAMES * (start > 0),
            stop - _CONTEXT_FRAMES * (stop < len(by_frame)),
        )
        by_frame[first:last] = logits.reshape(-1, STEPS_PER_FRAME)[first - start : last - start]
    return evidence


@compiled
def _candidates(logits: Floats) -> Ints:
    """Return the steps that are the best within a refractory period."""
    found, count = np.empty(len(logits) // _REFRACTORY_STEPS + 1, np.int64), 0
    for step in range(len(logits)):
        if logits[step] < _POSSIBLE:
            continue
        last = found[count - 1] if count else -2 * _CLOSE_STEPS
        is_apart = step - last > _CLOSE_STEPS or (
            step - last > _REFRACTORY_STEPS
            and logits[last:step].min() < _LIKELY - 1
            and min(logits[last], logits[step]) > _LIKELY + 1
        )
        if not is_apart:
            if logits[step] > logits[last]:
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
        doubtful = at > 0 and logits[this] < _SURE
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
