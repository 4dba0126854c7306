"""Indices of the shape of average P waves. Waves are in mV, from their own baseline."""

from collections.abc import Mapping

import numpy as np

from cohort.arrays import Floats

BLOCK_MS = 120.0
INFERIOR_LEADS = ("II", "III", "aVF")
_AUGMENTED = np.sqrt(3) / 2
LIMB_LEADS = {
    **{"I": (0, 1.0), "II": (60, 1.0), "III": (120, 1.0)},
    **{"aVR": (-150, _AUGMENTED), "aVL": (-30, _AUGMENTED), "aVF": (90, _AUGMENTED)},
}
"""Each lead's direction in degrees, and its gain beside that of the bipolar leads."""
MIN_PHASE_MV = 0.02
"""A smaller deflection is not a phase of its own."""
_FLANK = (0.4, 0.15)


def frontal_axis_deg(net_areas: Mapping[str, float]) -> float:
    """Return the direction, from -180 to 180, that best explains two or more limb leads."""
    bipolar = [name for name in ("I", "II", "III") if name in net_areas]
    names = bipolar if len(bipolar) > 1 else [name for name in LIMB_LEADS if name in net_areas]
    angles_deg, gains = np.array([LIMB_LEADS[name] for name in names]).T
    views = gains * np.array([np.cos(np.radians(angles_deg)), np.sin(np.radians(angles_deg))])
    x, y = np.linalg.lstsq(views.T, [net_areas[name] for name in names])[0]
    return float(np.degrees(np.arctan2(y, x)))


def terminal_phase(wave_mv: Floats, fs_hz: float) -> tuple[float, float]:
    """Return the depth in mV and the length in ms of a negative last phase; zeros without one."""
    trough = int(wave_mv.argmin())
    depth_mv = -float(wave_mv[trough])
    if depth_mv < MIN_PHASE_MV or wave_mv[trough:].max() > max(MIN_PHASE_MV, 0.5 * depth_mv):
        return 0.0, 0.0
    shares = -wave_mv / depth_mv
    n_samples = _reach(shares[trough::-1]) + _reach(shares[trough:])
    return depth_mv, 1000 * n_samples / fs_hz


def _reach(shares: Floats) -> float:
    """Return where a flank that falls from 1 would meet the baseline if it went on straight.

    The crossing itself is lost in noise, or rounded by a filter, wherever the wave ends there.
    """
    falling = np.minimum.accumulate(shares)
    upper, lower = np.interp(np.negative(_FLANK), -falling, np.arange(len(falling)))
    extended = lower + (lower - upper) * _FLANK[1] / (_FLANK[0] - _FLANK[1])
    return float(min(extended, len(shares) - 1))


def is_plus_minus(wave_mv: Floats) -> bool:
    """Whether the wave is biphasic: first up, and last down."""
    trough = int(wave_mv.argmin())
    depth_mv = -wave_mv[trough]
    return bool(
        depth_mv >= MIN_PHASE_MV
        and wave_mv[: trough + 1].max() >= MIN_PHASE_MV
        and wave_mv[trough:].max() < max(MIN_PHASE_MV, 0.5 * depth_mv)
    )


def interatrial_block(duration_ms: float, waves_mv: Mapping[str, Floats]) -> str:
    """Return `none`, `partial` or `advanced`. `waves_mv` holds the three inferior leads."""
    if duration_ms < BLOCK_MS:
        return "none"
    biphasic = all(is_plus_minus(waves_mv[name]) for name in INFERIOR_LEADS)
    return "advanced" if biphasic else "partial"


def corrected_qt_ms(qt_ms: float, rr_s: float) -> tuple[float, float]:
    """Return Bazett's and Fridericia's corrections."""
    return qt_ms / rr_s**0.5, qt_ms / rr_s ** (1 / 3)
