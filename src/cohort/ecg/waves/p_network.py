"""A network that places the limits of an average P wave so that they repeat.

The default delineator finds a wave anywhere, but where a wave fades slowly, a few microvolts move
its limits by many milliseconds. This network starts from those limits. It was fitted to give the
same duration for two recordings of one wave, and to follow a stretch of it in full.
"""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from cohort.arrays import Floats
from cohort.ecg.networks import load_layers, softmax, through_stack

N_SLOPES = 80
"""The network sees this many steps between samples, at 250 Hz, about the wave's centre."""
TIMES = np.arange(N_SLOPES) - (N_SLOPES - 1) / 2
PLACES = TIMES.reshape(-1, 2).mean(axis=1)
"""Where each of its outputs lies, in samples from the centre."""
_FADE_SAMPLES, _WAVE_SD_SAMPLES = 3, 9
USUAL_SAMPLES = 27
"""Each wave is scaled to this length before it is read."""
_SCALES = (0.4, 2.0)
_FIRST_ROUNDS, _ROUNDS = 6, 2


def _band(sd_samples: float, order: int) -> Floats:
    smoothed = gaussian_filter1d(np.eye(N_SLOPES), sd_samples, axis=0, order=order, mode="nearest")
    return np.asarray(smoothed.reshape(-1, 2, N_SLOPES).mean(axis=1) * sd_samples**order)


def _probes() -> Floats:
    """Three smooth shapes of about a P wave's width, which a sloping baseline does not move."""
    place = TIMES / _WAVE_SD_SAMPLES
    shapes = np.array([place, place**2 - 1, place**3 - 3 * place]) * np.exp(-(place**2) / 2)
    return np.asarray(shapes / np.linalg.norm(shapes, axis=1, keepdims=True))


_BANDS = np.array([_band(1.0, 0), _band(3.0, 0), 2 * _band(2.5, 1)], np.float32)
_PROBES = _probes().astype(np.float32)
N_INPUTS = len(_BANDS) * (len(_PROBES) + 1) + 2


def network_input(slopes: Floats, qrs_onsets: Floats) -> Floats:
    """Turn (n_waves, N_SLOPES, n_leads) into (N_INPUTS, time, n_waves).

    The leads enter only through products summed over them, so their number, order, sign and common
    gain change nothing. `qrs_onsets` count samples from the centre; the QRS is faded out.
    """
    shown = np.clip((qrs_onsets[:, None] - TIMES) / _FADE_SAMPLES, 0, 1)
    faded = (slopes * shown[..., None]).astype(np.float32)
    directions = _PROBES @ faded
    sizes = np.sum(directions**2, axis=(1, 2), keepdims=True) + np.float32(1e-30)
    bands = _BANDS[:, None] @ faded
    along = bands @ (directions / sizes).swapaxes(1, 2)
    lengths = np.sqrt(np.sum(bands**2, axis=3, keepdims=True) / sizes)
    features = 8 * np.concatenate([along, lengths], axis=3).transpose(0, 3, 2, 1)
    features = features.reshape(-1, len(PLACES), len(slopes))
    # Compressed, since the T wave before it can be ten times the P wave.
    features /= np.sqrt(1 + np.abs(features))
    context = np.broadcast_arrays(shown.T[::2], PLACES[:, None] / PLACES[-1])
    return np.concatenate([features, np.array(context, np.float32)])


def steady_p_limits(averages: Floats, rough: Floats, qrs_onset: float) -> Floats:
    """Return the onset and offset in each of several averages of one wave, in samples.

    `averages` has shape (n_averages, n_samples, n_leads), at 250 Hz, and all lie near the first.
    The wave is centred and scaled by its `rough` limits, and again by each reading until that
    settles. So the network always sees a wave of one length, and has no usual length to lean to.
    """
    layers, places = load_layers("p_limits"), np.arange(averages.shape[1])
    terms = CubicSpline(places, averages, axis=1).derivative().c

    def read(limits: Floats) -> Floats:
        centres = limits.mean(axis=1, keepdims=True)
        scales = np.clip(np.diff(limits) / USUAL_SAMPLES, *_SCALES)
        times = np.clip(centres + scales * TIMES, 0, places[-1] - 1e-6)
        square, linear, constant = terms[:, times.astype(int), np.arange(len(limits))[:, None]]
        part = (times % 1)[..., None]
        slopes = (square * part + linear) * part + constant
        features = layers["first"](network_input(slopes, ((qrs_onset - centres) / scales)[:, 0]))
        logits = layers["limits"](through_stack(features, layers, "middle"), rectify=False)
        return centres + scales * np.einsum("tmw,t->wm", softmax(logits.swapaxes(0, 1)), PLACES)

    limits = rough[None]
    for _ in range(_FIRST_ROUNDS):
        limits = read(limits)
    limits = np.repeat(limits, len(averages), axis=0)
    for _ in range(_ROUNDS):
        limits = read(limits)
    return limits
