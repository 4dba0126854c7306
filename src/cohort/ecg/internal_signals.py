"""What each delineator looks at, for a person who wants to know why a mark is where it is."""

from typing import Any

import numpy as np

from cohort.arrays import Floats
from cohort.dsp.filters import bridge_gaps, highpass, resample
from cohort.dsp.streaming import lead_rows
from cohort.dsp.wavelets import spline_transform
from cohort.ecg.beats.detector import best_evidence
from cohort.ecg.beats.detector_network import STEPS_HZ, scaled_band
from cohort.ecg.networks import logistic
from cohort.ecg.parameters import AclParameters, PhasorParameters, WaveletParameters
from cohort.ecg.waves.acl_delineator import acl_signals
from cohort.ecg.waves.beat_groups import FS_HZ, PADDING, prepare
from cohort.ecg.waves.phasor_delineator import phasor

_WAVELET_FS_HZ = 250


def internal_signals(
    lead_mv: Floats, fs_hz: float, parameters: Any
) -> dict[str, tuple[Floats, float]]:
    """Return each signal with its rate, by name. The type of `parameters` chooses the delineator."""
    lead_mv = bridge_gaps(lead_mv)
    if isinstance(parameters, PhasorParameters):
        if parameters.highpass_hz:
            lead_mv = highpass(lead_mv, fs_hz, parameters.highpass_hz, order=2)
        magnitude, phase = phasor(lead_mv, parameters.rv_mv)
        return {
            "Magnitude M": (magnitude, fs_hz),
            "Phase φ": (phase, fs_hz),
            "Slope dφ/dt": (np.gradient(phase) * fs_hz, fs_hz),
        }
    if isinstance(parameters, AclParameters):
        scale, acl, rate_hz = acl_signals(lead_mv, fs_hz, parameters)
        # Its root, since beside the QRS the P wave's would not show.
        return {"Wavelet scale": (scale, rate_hz), "√ACL": (np.sqrt(acl), rate_hz)}
    if isinstance(parameters, WaveletParameters):
        signal, rate_hz = resample(lead_mv, fs_hz, _WAVELET_FS_HZ)
        scales = spline_transform(signal, 4)
        return {
            "Wavelet scale 2² (QRS)": (scales[1], rate_hz),
            "Wavelet scale 2⁴ (P and T)": (scales[3], rate_hz),
        }
    rows = lead_rows(lead_mv)
    given = prepare(rows, fs_hz, np.zeros(1)).rows[0, PADDING:-PADDING]
    beat_logits = best_evidence(scaled_band(rows, fs_hz)).beats
    return {
        "As the network is given it": (given, FS_HZ),
        "Probability of a beat": (logistic(beat_logits), STEPS_HZ),
    }
