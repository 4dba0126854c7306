"""Two plain signs that weigh against VF, where the network has too few patients to learn from.

Slow, broad complexes have little power at the rates of VF. The noise of an asystole is far smaller
than the record's waves, which the network cannot see, since its input is scaled.
"""

import numpy as np

from cohort.arrays import Flags, Floats
from cohort.ecg.networks import logistic

_FS_HZ, _WINDOW_S = 32, 2
_VF_BAND_HZ, _WANDER_HZ = (2.4, 8), 0.7
_PRIOR_ODDS, _FULL_WEIGHT = 4.0, 4.0
# Where each sign has half its weight, and how gradually it sets in.
_LOW_SHARE, _SHARE_SLOPE = 0.55, 0.1
_SMALL_LOG10, _SIZE_SLOPE = -0.7, 0.1


def _sampled(rows: Floats, fs_hz: float, seconds: Floats, length_s: int) -> Floats:
    """Windows about the middle of each second, without level or slope: (n_leads, n_seconds, time)."""
    offsets_s = (np.arange(length_s * _FS_HZ) + 0.5) / _FS_HZ - length_s / 2
    places = ((seconds[:, None] + 0.5 + offsets_s) * fs_hz).astype(int)
    windows = rows.take(places, axis=1, mode="clip")
    ramp = (offsets_s / np.linalg.norm(offsets_s)).astype(np.float32)
    slopes = np.einsum("lst,t->ls", windows, ramp)[..., None]
    return np.asarray(windows - windows.mean(axis=2, keepdims=True) - slopes * ramp)


def sizes_by_second(rows: Floats, fs_hz: float, n_seconds: int) -> Floats:
    """The RMS of each lead, shape (n_leads, n_seconds)."""
    windows = _sampled(rows, fs_hz, np.arange(n_seconds, dtype=float), 1)
    return np.asarray(np.sqrt(np.einsum("lst,lst->ls", windows, windows) / _FS_HZ))


def band_shares(rows: Floats, fs_hz: float, wanted: Flags) -> Floats:
    """For each second, the share of power at the rates of VF in the lead that has most; else 1."""
    windows = _sampled(rows, fs_hz, np.flatnonzero(wanted).astype(float), _WINDOW_S)
    taper = np.sin(np.pi * (np.arange(windows.shape[2]) + 0.5) / windows.shape[2])
    power = np.abs(np.fft.rfft(windows * taper, 4 * _FS_HZ)) ** 2
    hz = np.fft.rfftfreq(4 * _FS_HZ, 1 / _FS_HZ)
    in_band = power[..., (hz >= _VF_BAND_HZ[0]) & (hz < _VF_BAND_HZ[1])].sum(axis=2)
    shares = np.ones(len(wanted), np.float32)
    shares[wanted] = (in_band / (power[..., hz > _WANDER_HZ].sum(axis=2) + 1e-30)).max(axis=0)
    return shares


def vf_odds(shares: Floats, sizes: Floats) -> Floats:
    """The factor on the network's probability of VF, for each second of a whole record."""
    usual = np.quantile(sizes, 0.75, axis=1, keepdims=True) if sizes.size else sizes
    # A lead that is mostly flat has no usual size, so any wave in it is large.
    log_sizes = np.log10((sizes / (usual + 1e-20)).max(axis=0, initial=1e-9))
    against = logistic((_LOW_SHARE - shares) / _SHARE_SLOPE)
    against += logistic((_SMALL_LOG10 - log_sizes) / _SIZE_SLOPE)
    return np.asarray(_PRIOR_ODDS * np.exp(-_FULL_WEIGHT * against))
