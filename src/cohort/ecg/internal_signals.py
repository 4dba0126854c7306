"""What each delineator looks at, for a person who wants to know why a mark is where it is."""

from typing import Any

import numpy as np

from cohort.arrays import Floats
from cohort.dsp.filters import bridge_gaps, highpass, resample
from cohort.dsp.streaming import lead_rows
from cohort.dsp.wavelets import spline_transform
from cohort.ecg.beats import detector_network
from cohort.ecg.networks import SHIPPED_MODELS, load_layers, logistic
from cohort.ecg.parameters import AclParameters, PhasorParameters, WaveletParameters
from cohort.ecg.waves import beat_groups
from cohort.ecg.waves.acl_delineator import area_curve_length
from cohort.ecg.waves.phasor_delineator import phasor

_WAVELET_FS_HZ = 250


def internal_signals(
    lead_mv: Floats, fs_hz: float, parameters: Any
) -> dict[str, tuple[Floats, float]]:
    """Return each signal with its rate, by name. The type of `parameters` chooses the delineator."""
    lead_mv = bridge_gaps(lead_mv)
    if isinstance(parameters, PhasorParameters):
        level_mv = (
            highpass(lead_mv, fs_hz, parameters.highpass_hz, order=2)
            if parameters.highpass_hz
            else lead_mv
        )
        magnitude, phase = phasor(level_mv, parameters.rv_mv)
        signals = {
            "Magnitude M": magnitude,
            "Phase φ": phase,
            "Slope dφ/dt": np.gradient(phase) * fs_hz,
        }
        return {name: (values, fs_hz) for name, values in signals.items()}
    if isinstance(parameters, AclParameters | WaveletParameters):
        signal, rate_hz = resample(lead_mv, fs_hz, _WAVELET_FS_HZ)
        if isinstance(parameters, WaveletParameters):
            scales = spline_transform(signal, 4)
            signals = {"Wavelet scale 2² (QRS)": scales[1], "Wavelet scale 2⁴ (P and T)": scales[3]}
        else:
            scale = spline_transform(signal, round(parameters.level))[-1]
            length = int(parameters.window_ms * _WAVELET_FS_HZ / 1000) // 2 * 2 + 1
            # Its root, since beside the QRS the P wave's would not show.
            signals = {"Wavelet scale": scale, "√ACL": np.sqrt(area_curve_length(scale, length))}
        return {name: (values, rate_hz) for name, values in signals.items()}
    rows = lead_rows(lead_mv)
    padded = beat_groups.prepare(rows, fs_hz, np.zeros(1)).rows[0]
    given = padded[beat_groups.PADDING : -beat_groups.PADDING]
    evidence = detector_network.weigh_evidence(
        detector_network.scaled_band(rows, fs_hz), load_layers("detector", SHIPPED_MODELS)
    )
    frames_hz = detector_network.FS_HZ / detector_network.FRAME
    return {
        "As the network is given it": (given, beat_groups.FS_HZ),
        "Probability of a beat": (
            logistic(evidence.beat_logits),
            frames_hz * detector_network.STEPS_PER_FRAME,
        ),
    }
