"""The network that tells sustained VT and VF from other rhythms and from noise, lead by lead.

Its input is scaled by its own local size, so it cannot lean on amplitude.
"""

from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d

from cohort.arrays import Floats, Ints
from cohort.dsp.streaming import resample_rows, without_moving_mean
from cohort.ecg.networks import SHIPPED_MODELS, load_layers

FS_HZ, FRAME = 64, 8
CLASSES = ("other", "vt", "vf", "noise")
OTHER, VT, VF, NOISE = range(4)
_FRAMES_PER_S = FS_HZ // FRAME
_SCALE_FRAMES = 25
_SUSPECT = 0.1
_MONOMORPHIC, _FLUTTER_HZ, _VF_ODDS_IF_MONOMORPHIC = 0.93, 3.1, 0.1
_SLOW_HZ, _DOUBT_IF_SLOW, _VF_ODDS_IF_SLOW, _VF_ODDS_IF_FAST = 2.4, 3.0, 0.7, 4.0


def network_input(rows: Floats, fs_hz: float) -> Floats:
    """Return shape (n_leads, FRAME, n_frames), for whole seconds. `rows` are from `lead_rows`."""
    band = without_moving_mean(resample_rows(rows, fs_hz, FS_HZ, corner_hz=22, span_s=0.09), 28)
    n_seconds = int(np.ceil(rows.shape[1] / fs_hz))
    band = np.pad(band, ((0, 0), (0, max(n_seconds * FS_HZ - band.shape[1], 0))))
    frames = band[:, : n_seconds * FS_HZ].reshape(len(rows), -1, FRAME).swapaxes(1, 2).copy()
    sizes = uniform_filter1d(np.abs(frames).mean(axis=1), _SCALE_FRAMES)
    frames /= (sizes + 1e-4 * sizes.mean(axis=1, keepdims=True) + np.float32(1e-30))[:, None]
    return frames / np.sqrt(1 + np.abs(frames))


def ventricular_evidence(rows: Floats, fs_hz: float, models: Path = SHIPPED_MODELS) -> Floats:
    """Return the probability of other rhythm, VT and VF in each second, shape (3, n_seconds)."""
    layers = load_layers("ventricular", models)
    total = np.zeros((len(CLASSES), int(np.ceil(rows.shape[1] / fs_hz))))
    leads = network_input(rows, fs_hz)
    for frames in leads:
        features = layers["shape"](layers["stem"](frames))
        features = layers["halved"](np.concatenate([features[:, ::2], features[:, 1::2]]))
        for name in ("context1", "context2"):
            features += layers[name](features)
        logits = layers["classes"](features, rectify=False)
        logits = logits.reshape(len(CLASSES), -1, _FRAMES_PER_S // 2).mean(axis=2)
        odds = np.exp(logits - logits.max(axis=0))
        total += odds / odds.sum(axis=0)
    # A lead of noise has no say; where all are noise, nothing is claimed.
    total[OTHER] += 0.25 * total[NOISE] / len(rows)
    evidence = total[:NOISE]
    suspect = np.flatnonzero(evidence[VT] + evidence[VF] > _SUSPECT * evidence[OTHER])
    if len(suspect):
        evidence[:, suspect] = _weighed_by_rate(evidence[:, suspect], *_rhythm_of(leads, suspect))
    return evidence / evidence.sum(axis=0)


def _weighed_by_rate(evidence: Floats, dominant_hz: Floats, regularity: Floats) -> Floats:
    """The network knows few people's VT and VF, and takes slow, wide rhythms for them too readily."""
    is_slow = dominant_hz < _SLOW_HZ
    odds_by_rate = np.where(is_slow, _VF_ODDS_IF_SLOW, _VF_ODDS_IF_FAST)
    vf_odds = evidence[VF] / (evidence[VT] + 1e-9) * odds_by_rate
    vf_odds[(regularity > _MONOMORPHIC) & (dominant_hz < _FLUTTER_HZ)] *= _VF_ODDS_IF_MONOMORPHIC
    either = (evidence[VT] + evidence[VF]) / np.where(is_slow, _DOUBT_IF_SLOW, 1)
    return np.array([evidence[OTHER], either / (1 + vf_odds), either * vf_odds / (1 + vf_odds)])


def _rhythm_of(leads: Floats, seconds: Ints) -> tuple[Floats, Floats]:
    """In the 2 s about each second: the strongest frequency, and the best correlation a cycle on."""
    samples = FS_HZ * seconds[:, None] + np.arange(-FS_HZ // 2, 3 * FS_HZ // 2)
    samples = np.clip(samples, 0, leads[0].size - 1)
    spectra = np.fft.rfft(leads[:, samples % FRAME, samples // FRAME], 8 * FS_HZ)
    power = (np.abs(spectra) ** 2).sum(axis=0)
    frequencies_hz = np.fft.rfftfreq(8 * FS_HZ, 1 / FS_HZ)
    lags = np.arange(FS_HZ // 4, FS_HZ // 2)
    products = np.fft.irfft(power)
    best = (products[:, lags] / (1 - lags / samples.shape[1])).max(axis=1)
    regularity = best / (products[:, 0] + 1e-20)
    return frequencies_hz[(power * (frequencies_hz > 1.2)).argmax(axis=1)], regularity
