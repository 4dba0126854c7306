"""Heart rate variability, as the Task Force of 1996 defines it. A beat owns the interval that ends on it."""

from typing import NamedTuple

import numpy as np

from cohort.arrays import Flags, Floats
from cohort.ecg.intervals import relative_rr

_MIN_INTERVALS = 30
_NORMAL_RR_S = (0.3, 2.0)
_NORMAL_RR_RATIO = (0.6, 1.6)
"""An interval further from the local median holds a missed or false beat."""
_NN50_MS = 50 + 1e-6
"""A difference of exactly 50 ms must not count through rounding."""
_LF_HZ, _HF_HZ = (0.04, 0.15), (0.15, 0.4)
_STEP_HZ = 0.002
"""Finer than a segment's resolution, and a divisor of every band's edge."""
_SEGMENT_S, _MIN_SEGMENT_S = 300.0, 110.0
"""LF needs about two minutes."""
_MIN_NORMAL_SHARE = 0.8
"""Of a segment's time. Gaps spread the power of one band into the others."""


class Variability(NamedTuple):
    sdnn_ms: float = np.nan
    rmssd_ms: float = np.nan
    pnn50_pct: float = np.nan
    lf_power_ms2: float = np.nan
    hf_power_ms2: float = np.nan
    lf_hf_ratio: float = np.nan


def variability(times_s: Floats, is_normal: Flags) -> Variability:
    """Return the indices over the intervals between two normal beats; NaN where there are too few.

    LF and HF are means over the segments of about 5 min that are mostly normal intervals.
    """
    rr_s, ratios = np.diff(times_s), relative_rr(times_s)[1:]
    is_nn = is_normal[1:] & is_normal[:-1]
    is_nn &= (rr_s > _NORMAL_RR_S[0]) & (rr_s < _NORMAL_RR_S[1])
    is_nn &= (ratios > _NORMAL_RR_RATIO[0]) & (ratios < _NORMAL_RR_RATIO[1])
    if is_nn.sum() < _MIN_INTERVALS:
        return Variability()
    nn_ms = 1000 * rr_s[is_nn]
    steps_ms = 1000 * np.diff(rr_s)[is_nn[1:] & is_nn[:-1]]
    has_steps = len(steps_ms) >= _MIN_INTERVALS - 1
    lf_ms2, hf_ms2 = _mean_band_powers_ms2(times_s[1:][is_nn], nn_ms)
    return Variability(
        sdnn_ms=float(nn_ms.std(ddof=1)),
        rmssd_ms=float(np.sqrt(np.mean(steps_ms**2))) if has_steps else np.nan,
        pnn50_pct=float(100 * np.mean(np.abs(steps_ms) > _NN50_MS)) if has_steps else np.nan,
        lf_power_ms2=lf_ms2,
        hf_power_ms2=hf_ms2,
        # A paced or made-up rhythm has only rounding errors to divide.
        lf_hf_ratio=lf_ms2 / hf_ms2 if hf_ms2 > 1e-6 else np.nan,
    )


def _mean_band_powers_ms2(times_s: Floats, nn_ms: Floats) -> tuple[float, float]:
    span_s = times_s[-1] - times_s[0]
    n_segments = max(round(span_s / _SEGMENT_S), 1)
    length_s = span_s / n_segments
    cuts = np.searchsorted(times_s, times_s[0] + length_s * np.arange(1, n_segments))
    powers_ms2 = [
        _band_powers_ms2(own_s, own_ms)
        for own_s, own_ms in zip(np.split(times_s, cuts), np.split(nn_ms, cuts), strict=True)
        if own_ms.sum() / 1000 >= max(_MIN_NORMAL_SHARE * length_s, _MIN_SEGMENT_S)
    ]
    lf_ms2, hf_ms2 = np.mean(powers_ms2, axis=0) if powers_ms2 else (np.nan, np.nan)
    return float(lf_ms2), float(hf_ms2)


def _band_powers_ms2(times_s: Floats, nn_ms: Floats) -> tuple[float, float]:
    """The Lomb-Scargle periodogram, scaled so that a sine of amplitude A has a power of A²/2."""
    times_s, mean_nn_s = times_s - times_s[0], nn_ms.mean() / 1000
    level_ms = nn_ms - np.polyval(np.polyfit(times_s, nn_ms, 1), times_s)
    # Above half the heart rate there is only a mirror image of what lies below.
    hz = np.arange(_LF_HZ[0] + _STEP_HZ / 2, min(_HF_HZ[1], 0.5 / mean_nn_s), _STEP_HZ)
    powers_ms2 = 2 * mean_nn_s * _STEP_HZ * _lomb_scargle(times_s, level_ms, hz)
    return powers_ms2[hz < _LF_HZ[1]].sum(), powers_ms2[hz > _HF_HZ[0]].sum()


def _lomb_scargle(times_s: Floats, values: Floats, hz: Floats) -> Floats:
    """Equals SciPy's, and is several times faster: `hz` is evenly spaced, so each wave gives the next."""
    waves = np.empty((len(hz), len(times_s)), complex)
    waves[0], waves[1:] = (np.exp(2j * np.pi * f * times_s) for f in (hz[0], hz[1] - hz[0]))
    np.cumprod(waves, axis=0, out=waves)
    n, doubled = len(times_s), np.einsum("ft,ft->f", waves, waves)
    # Turned so that the cosine and the sine are orthogonal at these times.
    sums = np.einsum("ft,t->f", waves, values) * np.exp(-0.5j * np.angle(doubled))
    return np.asarray(sums.real**2 / (n + np.abs(doubled)) + sums.imag**2 / (n - np.abs(doubled)))
