"""Bipoles that record nothing of use."""

import numpy as np

from cohort.arrays import Flags, Floats

_MAX_LOST_SHARE = 0.5
_MAX_CLIPPED_SHARE, _MIN_RAIL_RUN = 0.005, 3
MIN_PEAKINESS = 2.7
"""The envelope of Gaussian noise reaches about 1.6 times its median, and that of hum 1.

Up to 2.5, as seen in iafdb, activations do not stand clear of the noise between them.
"""


def lost_seconds(signal: Floats, fs_hz: float) -> Flags:
    """Flag each second that is constant or has an invalid sample."""
    starts = np.round(np.arange(0, len(signal) - 1, fs_hz)).astype(int)
    return ~(np.maximum.reduceat(signal, starts) > np.minimum.reduceat(signal, starts))


def contact_fault(signal: Floats, fs_hz: float, envelope: Floats, lost: Flags) -> str | None:
    """Return `flat`, `clipped`, `noise only`, or None for a usable bipole.

    `signal` is as it was recorded. `envelope` and `lost` are from the signal without its hum.
    """
    if lost_seconds(signal, fs_hz).mean() > _MAX_LOST_SHARE:
        return "flat"
    extremes = np.array([np.nanmin(signal), np.nanmax(signal)])
    # An extreme near zero is the resting level of one-sided pulses.
    on_rail = np.isin(signal, extremes[np.abs(extremes) > 0.05 * np.ptp(extremes)])
    held = np.convolve(on_rail, np.ones(_MIN_RAIL_RUN), "same") == _MIN_RAIL_RUN
    if held.mean() > _MAX_CLIPPED_SHARE:
        return "clipped"
    if lost.mean() > _MAX_LOST_SHARE:
        return "noise only"
    recorded = envelope[~lost[np.arange(len(envelope)) * len(lost) // len(envelope)]]
    usual, high = np.quantile(recorded, [0.5, 0.98])
    return "noise only" if high <= MIN_PEAKINESS * usual else None
