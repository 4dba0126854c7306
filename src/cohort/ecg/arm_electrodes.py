"""Signs that the electrodes of the left and right arm were swapped.

The swap turns lead I upside down, exchanges II with III and aVR with aVL, and leaves the chest leads
alone. So lead I comes to oppose V6, which looks at the heart from the same side. In dextrocardia
both are upside down, and the complexes shrink towards V6. A rhythm from the left atrium inverts only
the P wave, and a right axis only the QRS complex.
"""

from collections.abc import Sequence

import numpy as np

from cohort.arrays import Floats
from cohort.ecg.waves.marks import P_OFFSET, P_ONSET, QRS_OFFSET, QRS_ONSET

SWAPPED = "the arm electrodes are swapped"
PERHAPS_SWAPPED = "the arm electrodes may be swapped"
_MOST_BEATS, _POINTS = 30, 40
_INVERTED_P_MV, _UPRIGHT_P_MV = -0.005, 0.012
"""Of the wave's mean height."""
_OPPOSED, _CLEARLY_OPPOSED = -0.2, -0.6
"""The cosine between the QRS complexes of I and V6, which is over 0.7 in nine ECGs of ten."""
_SHRUNK_SHARE = 0.5


def arm_electrode_doubt(
    signal_mv: Floats, fs_hz: float, leads: Sequence[str], marks_s: Floats
) -> str | None:
    """Say what an inverted lead I suggests, or return None.

    Parameters
    ----------
    leads : list of str
        In their usual spellings. Without I, nothing can be told.
    marks_s : array, shape (n_beats, n_leads, 8)
        Those of conducted beats, in seconds from the first sample.
    """

    def usual(name: str, onset: int, offset: int) -> Floats | None:
        if name not in leads:
            return None
        lead = leads.index(name)
        return _usual_wave(signal_mv[:, lead], marks_s[:, lead, [onset, offset]] * fs_hz)

    qrs = {name: usual(name, QRS_ONSET, QRS_OFFSET) for name in ("I", "V1", "V2", "V5", "V6")}
    if (first := qrs["I"]) is None:
        return None
    p_wave = usual("I", P_ONSET, P_OFFSET)
    p_mv = np.nan if p_wave is None else p_wave.mean() - (p_wave[0] + p_wave[-1]) / 2
    is_inverted = p_mv < _INVERTED_P_MV and first.mean() < 0
    left_name = "V5" if qrs["V6"] is None else "V6"
    if (left := qrs[left_name]) is None:
        if is_inverted:
            return (
                f"{PERHAPS_SWAPPED}, since P and QRS are inverted in lead I, "
                "but without V5 or V6 dextrocardia looks the same"
            )
        return None

    right_mv = max((np.ptp(own) for own in (qrs["V1"], qrs["V2"]) if own is not None), default=0)
    if is_inverted and left.mean() < 0 and np.ptp(left) < _SHRUNK_SHARE * right_mv:
        return (
            f"P and QRS are inverted in lead I, and the QRS is small and negative in {left_name}, "
            "which suggests dextrocardia rather than swapped arm electrodes"
        )
    cosine = first @ left / (np.linalg.norm(first) * np.linalg.norm(left) + 1e-12)
    if p_mv < _INVERTED_P_MV and cosine < _OPPOSED:
        return f"{SWAPPED}, since P is inverted in lead I and its QRS mirrors that of {left_name}"
    if cosine < _CLEARLY_OPPOSED and first.mean() < 0 and not p_mv > _UPRIGHT_P_MV:
        return f"{PERHAPS_SWAPPED}, since the QRS in lead I mirrors that of {left_name}"
    return None


def _usual_wave(lead_mv: Floats, limits: Floats) -> Floats | None:
    """Return the median of the waves between these samples, each from its own first value."""
    has_wave = np.isfinite(limits).all(axis=1)
    if not has_wave.any():
        return None
    onsets, offsets = limits[has_wave][:_MOST_BEATS].T
    samples = np.linspace(onsets, offsets, _POINTS, axis=1)
    waves_mv = np.interp(samples, np.arange(len(lead_mv)), lead_mv)
    waves_mv = waves_mv[np.isfinite(waves_mv).all(axis=1)]
    return np.median(waves_mv - waves_mv[:, :1], axis=0) if len(waves_mv) else None
