"""One average P wave against another: how far it is stretched, and what else differs."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import least_squares

from cohort.arrays import Floats

# The fit takes in the wave's feet, but keeps clear of the QRS.
_BEFORE_MS, _AFTER_MS, _BEFORE_QRS_MS = 24, 12, 4
_T_TAIL_MS = 15
"""The time constant of the tail of a T wave, which a faster rate brings into view."""
_N_POINTS = 64
_MAX_LOG_STRETCH, _MAX_SHIFT_MS = np.log(1.6), 40


class AverageP(NamedTuple):
    times_ms: Floats
    leads: Floats
    """Shape (n_samples, n_leads)."""
    onset_ms: float
    offset_ms: float
    qrs_onset_ms: float

    @property
    def centre_ms(self) -> float:
        return (self.onset_ms + self.offset_ms) / 2

    @property
    def duration_ms(self) -> float:
        return self.offset_ms - self.onset_ms


class Stretch(NamedTuple):
    ratio: float
    """The later wave's length over the earlier one's."""
    correlation: float
    """Of the two waves over all leads, once the stretch is undone."""
    misfit_share: float = 0.0
    """Of their variance, what differs even with a free gain in each lead."""
    misfit_rms: float = 0.0
    """The same in the leads' unit."""


def stretch_between(earlier: AverageP, later: AverageP) -> Stretch:
    """Stretch and shift the waves onto each other, each by half, so that the order does not matter.

    The limits only say where to look. Each lead's level, slope, gain and tail of the T wave are
    free, since baseline, posture and rate change those.
    """
    half_ms = (earlier.duration_ms + later.duration_ms) / 4
    room_ms = min(wave.qrs_onset_ms - wave.centre_ms for wave in (earlier, later)) - _BEFORE_QRS_MS
    times_ms = np.linspace(-half_ms - _BEFORE_MS, min(half_ms + _AFTER_MS, room_ms), _N_POINTS)
    t_tail = np.exp((times_ms[0] - times_ms) / _T_TAIL_MS)
    baselines = np.linalg.qr(np.column_stack([np.vander(times_ms, 2), t_tail]))[0]
    splines = [CubicSpline(wave.times_ms, wave.leads) for wave in (earlier, later)]

    def shapes(log_stretch: float, shift_ms: float) -> list[Floats]:
        cut = [
            spline(wave.centre_ms + times_ms * np.exp(half * log_stretch) + half * shift_ms)
            for spline, wave, half in zip(splines, (earlier, later), (-0.5, 0.5), strict=True)
        ]
        return [shape - baselines @ (baselines.T @ shape) for shape in cut]

    def misfits(values: Floats) -> Floats:
        first, second = shapes(*values)
        sizes = np.linalg.norm([first, second], axis=1) + 1e-12
        shares = sizes.prod(axis=0) / sizes.prod(axis=0).sum()
        return np.asarray(((first / sizes[0] - second / sizes[1]) * np.sqrt(shares)).ravel())

    limits = np.array([_MAX_LOG_STRETCH, _MAX_SHIFT_MS])
    fitted = least_squares(misfits, [0, 0], method="lm", x_scale=limits, xtol=1e-5).x
    fitted = np.clip(fitted, -limits, limits)
    first, second = shapes(*fitted)
    correlation = np.sum(first * second) / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-12)
    misfit_share = float(np.sum(misfits(fitted) ** 2))
    misfit_rms = float(np.sqrt(misfit_share * np.mean(first**2 + second**2) / 2))
    return Stretch(float(np.exp(fitted[0])), float(correlation), misfit_share, misfit_rms)
