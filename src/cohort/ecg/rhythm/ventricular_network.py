"""The network that tells VT and VF from each other, from other rhythms and from noise.

It weighs the leads itself, so a clean lead with narrow beats outweighs one with an artefact. Its
input is scaled by its own local size, so fine VF looks like coarse VF.
"""

from pathlib import Path

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from cohort.arrays import Flags, Floats
from cohort.dsp.streaming import resample_rows, without_moving_mean
from cohort.ecg.networks import (
    SHIPPED_MODELS,
    Layers,
    fused,
    halved,
    load_layers,
    softmax,
    through_stack,
)
from cohort.ecg.rhythm.spans import runs

FS_HZ, FRAME, STEPS_PER_S = 96, 6, 4
OTHER, VT, VF = range(3)
GATE_STEPS = 17
_SCALE_FRAMES = 49
_BESIDE_SUSPECT_S, _CONTEXT_S = 2, 4


def network_input(rows: Floats, fs_hz: float) -> Floats:
    """Return shape (n_leads, FRAME, n_frames), for whole seconds. `rows` are from `lead_rows`."""
    band = without_moving_mean(resample_rows(rows, fs_hz, FS_HZ, corner_hz=30, span_s=0.07), 42)
    n_seconds = int(np.ceil(rows.shape[1] / fs_hz - 1e-6))
    band = np.pad(band, ((0, 0), (0, max(n_seconds * FS_HZ - band.shape[1], 0))))
    frames = band[:, : n_seconds * FS_HZ].reshape(len(rows), -1, FRAME).swapaxes(1, 2).copy()
    sizes = uniform_filter1d(np.abs(frames).mean(axis=1), _SCALE_FRAMES)
    frames /= (sizes + 1e-4 * sizes.mean(axis=1, keepdims=True) + np.float32(1e-30))[:, None]
    return frames / np.sqrt(1 + np.abs(frames))


def ventricular_evidence(
    rows: Floats, fs_hz: float, is_suspect: Flags, models: Path = SHIPPED_MODELS
) -> Floats:
    """Return the probability of other rhythm, VT and VF, shape (3, n_seconds, STEPS_PER_S).

    Only the seconds about those that are suspect are read.
    """
    evidence = np.zeros((3, len(is_suspect), STEPS_PER_S), np.float32)
    evidence[OTHER] = 1
    for start_s, end_s in runs(
        maximum_filter1d(is_suspect, 2 * (_BESIDE_SUSPECT_S + _CONTEXT_S) + 1)
    ):
        part = np.ascontiguousarray(rows[:, round(start_s * fs_hz) : round(end_s * fs_hz)])
        read = softmax(_logits(network_input(part, fs_hz), load_layers("ventricular", models)))
        read = read.reshape(3, -1, STEPS_PER_S)[:, : end_s - start_s]
        first = _CONTEXT_S * (start_s > 0)
        stop = read.shape[1] - _CONTEXT_S * (end_s < len(is_suspect))
        evidence[:, start_s + first : start_s + stop] = read[:, first:stop]
    return evidence


def _logits(inputs: Floats, layers: Layers) -> Floats:
    leads = []
    for frames in inputs:
        features = layers["waves"](halved(layers["shape"](layers["stem"](frames))))
        leads.append(through_stack(features, layers, "lead"))
    gates = np.concatenate([layers["gate"](features, rectify=False) for features in leads])
    features = fused(leads, uniform_filter1d(gates, GATE_STEPS, mode="constant"))
    features = through_stack(layers["rhythm"](halved(features)), layers, "context")
    return layers["classes"](features, rectify=False)
