"""Wave limits of single beats, and of an average beat."""

import numpy as np

from cohort.arrays import Floats, Ints
from cohort.dsp.alignment import cut
from cohort.ecg.parameters import checked_parameters
from cohort.ecg.waves.delineation import mark_waves
from cohort.studies.pre_af.settings import MeasureSettings

_COPIES = 5
# The part of a cycle that lies before its mark has to hold the P wave, but not the last T wave.
_BEFORE_SHARE, _MAX_BEFORE_SHARE = 0.45, 0.6
_MIN_BEFORE_S, _MAX_BEFORE_S = 0.32, 0.5


def beat_limits_ms(
    signal_uv: Floats, fs_hz: float, marks: Ints, settings: MeasureSettings
) -> Floats:
    """Return shape (n_beats, n_leads, 8), in ms from each beat's own mark."""
    beats_s = marks / fs_hz
    parameters = checked_parameters(settings.delineator, settings.delineator_values)
    return 1000 * (
        mark_waves(signal_uv / 1000, fs_hz, beats_s, parameters) - beats_s[:, None, None]
    )


def component_and_leads(signal_uv: Floats, weights: Floats, settings: MeasureSettings) -> Floats:
    """Return the component first, and then the leads if the delineator can use them."""
    component = signal_uv @ weights[:, None]
    return (
        component
        if settings.delineator != "default"
        else np.concatenate([component, signal_uv], axis=-1)
    )


def average_cycle(signal_uv: Floats, fs_hz: float, marks: Ints, rr: int) -> tuple[Floats, int]:
    """Return the mean of one cycle about the marks, and where in it the mark is."""
    least = min(_MIN_BEFORE_S * fs_hz, _MAX_BEFORE_SHARE * rr)
    before = round(np.clip(_BEFORE_SHARE * rr, least, _MAX_BEFORE_S * fs_hz))
    return cut(signal_uv, marks, -before, rr - before).mean(axis=0), before


def cycle_limits_ms(cycle_uv: Floats, fs_hz: float, mark: int, settings: MeasureSettings) -> Floats:
    """Delineate each lead of an average cycle, as the middle one of several copies."""
    length = len(cycle_uv)
    # Each copy starts at the level where the last one ended, since a step would read as a wave.
    copies = cycle_uv + (cycle_uv[-1] - cycle_uv[0]) * np.arange(_COPIES)[:, None, None]
    marks = mark + length * np.arange(_COPIES)
    return beat_limits_ms(np.concatenate(copies), fs_hz, marks, settings)[_COPIES // 2]
