"""The envelope of Botteron and Smith: band-pass, rectify, low-pass."""

from typing import NamedTuple

import numpy as np

from cohort.arrays import Floats
from cohort.dsp.filters import bandpass, lowpass

LOW_HZ, HIGH_HZ, SMOOTHING_HZ = 40.0, 250.0, 20.0


class Stages(NamedTuple):
    band: Floats
    envelope: Floats


def upper_edge_hz(fs_hz: float) -> float:
    return min(HIGH_HZ, 0.45 * fs_hz)


def envelope_stages(signal: Floats, fs_hz: float) -> Stages:
    band = bandpass(signal, fs_hz, LOW_HZ, upper_edge_hz(fs_hz), order=4)
    return Stages(band, lowpass(np.abs(band), fs_hz, SMOOTHING_HZ, order=4))
