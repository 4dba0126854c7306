"""What is read from each beat of a block: its marks, its label and the signs of its rhythm."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cohort.arrays import Floats
from cohort.dsp.streaming import lead_rows
from cohort.ecg.beats.detector import Detection, detect
from cohort.ecg.beats.labels import label_beats
from cohort.ecg.beats.panels import Panel
from cohort.ecg.beats.quality import Quality, assess
from cohort.ecg.parameters import DefaultParameters, Method
from cohort.ecg.waves.default_delineator import read_waves
from cohort.ecg.waves.delineation import mark_waves, tidied

_FULL_WEIGHT_QUALITY = 0.7
_WHOLE_BEAT_S, _WHOLE_QRS_S = (0.32, 0.45), (0.25, 0.08)
"""Signal that is needed before and after a beat."""


class Reading(NamedTuple):
    marks_s: Floats
    """Shape (n_beats, n_leads, 8)."""
    labels: np.ndarray
    v_probability: Floats
    rhythms: Floats


def nothing_read(n_beats: int, n_leads: int) -> Reading:
    return Reading(
        np.full((n_beats, n_leads, 8), np.nan),
        np.full(n_beats, "Q"),
        np.zeros(n_beats),
        np.full((n_beats, 4), 0.25),
    )


def lead_weights(readable: Floats) -> Floats:
    """How much each lead counts in a beat's shape. `readable` has a row for each, from 0 to 1."""
    return np.asarray(np.clip(readable.mean(axis=1) / _FULL_WEIGHT_QUALITY, 0.05, 1) ** 2)


def read_block(
    signal_mv: Floats,
    rows: Floats,
    fs_hz: float,
    beats_s: Floats,
    detection: Detection,
    quality: Quality,
    method: Method,
) -> Reading:
    """`rows` are the signal's `lead_rows`."""
    if not len(beats_s):
        return nothing_read(0, len(rows))
    by_default = isinstance(method.parameters, DefaultParameters)
    weights = lead_weights(quality.by_lead)
    parameters = method.parameters if by_default else None
    readings = read_waves(rows, fs_hz, beats_s, parameters, weights, method.models)
    if by_default:
        marks_s = tidied(readings.marks_s, signal_mv, fs_hz)
    else:
        marks_s = mark_waves(signal_mv, fs_hz, beats_s, method.parameters)
    marks_s[quality.only_noise(beats_s)] = np.nan
    return Reading(
        marks_s, *label_beats(beats_s, readings, detection.readable_at(beats_s), method.models)
    )


def read_panels(
    signal_mv: Floats, fs_hz: float, beats_s: Floats, panels: Sequence[Panel], method: Method
) -> Reading:
    """Read each panel alone. The marks of one that is out of step go to the nearest beats."""
    whole = nothing_read(len(beats_s), signal_mv.shape[1])
    # The longest panel comes last, and so has the last word on each beat's label.
    for panel in reversed(panels) if len(beats_s) else ():
        part = signal_mv[panel.start : panel.stop][:, [*panel.leads, *panel.guides]]
        rows, start_s = lead_rows(part), panel.start / fs_hz
        detection = detect(rows, fs_hz, method.models)
        own_s = beats_s - start_s if panel.in_step else detection.beats_s
        own_s = _clear_of_the_edges(own_s, len(part) / fs_hz, panel is panels[0])
        read = read_block(
            part, rows, fs_hz, own_s, detection, assess(part, fs_hz, detection), method
        )
        nearest = np.abs(beats_s - start_s - own_s[:, None]).argmin(axis=1)
        marks_s = start_s + read.marks_s[:, : len(panel.leads)]
        if panel.in_step:
            for joined, values in zip(whole[1:], read[1:], strict=True):
                joined[nearest] = values
        else:
            marks_s[read.labels != "N"] = np.nan  # the record's labels say nothing of these beats
        whole.marks_s[nearest[:, None], panel.leads] = marks_s
    return whole


def _clear_of_the_edges(beats_s: Floats, duration_s: float, keep_all: bool) -> Floats:
    """A cut beat would spoil an average of two or three."""

    def within(before_s: float, after_s: float) -> Floats:
        return beats_s[(beats_s >= before_s) & (beats_s < duration_s - after_s)]

    if keep_all and len(within(0, 0)) > 5:
        return within(0, 0)
    return whole if len(whole := within(*_WHOLE_BEAT_S)) > 1 else within(*_WHOLE_QRS_S)
