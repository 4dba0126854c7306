"""What makes a measured ECG worth an expert's look."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cohort.arrays import Floats
from cohort.ecg.arm_electrodes import arm_electrode_doubt
from cohort.studies.pwave_indices.ecg import MarkedEcg
from cohort.studies.pwave_indices.features import AXIS, DURATION, TEMPORAL

_PLAUSIBLE = {
    DURATION: ("a P duration", 60, 170, " ms"),
    TEMPORAL[0]: ("a temporal dispersion", 0, 40, " ms"),
    "pr_interval_ms": ("a PR interval", 100, 320, " ms"),
    AXIS: ("a P axis", -40, 110, "°"),
    "heart_rate_bpm": ("a rate", 35, 120, " a minute"),
}
_MIN_SINUS_SHARE = 0.7


def doubts_about(ecg: MarkedEcg, rows: Sequence[Mapping[str, Any]], lead: str) -> list[str]:
    row = next((row for row in rows if row["lead"] == lead), rows[0])
    # First, since it explains an odd axis.
    swap = arm_electrode_doubt(ecg.signal_mv, ecg.fs_hz, ecg.leads, ecg.sinus_marks_s)
    doubts = [swap] if swap else []
    doubts += [
        f"{what} of {row[name]:.0f}{unit}"
        for name, (what, low, high, unit) in _PLAUSIBLE.items()
        if row.get(name, np.nan) < low or row.get(name, np.nan) > high
    ]
    if not row["n_beats_used"]:
        doubts.append(f"no P wave in {row['lead']}")
    if ecg.is_sinus.mean() < _MIN_SINUS_SHARE:
        doubts.append(f"{np.sum(~ecg.is_sinus)} of {len(ecg.is_sinus)} beats are ectopic")
    return doubts


def leads_are_rescaled(signal_mv: Floats) -> bool:
    """Whether every lead spans exactly 1 or 2 mV, as after a normalisation and never in life."""
    spans_mv = np.fmax.reduce(signal_mv, axis=0) - np.fmin.reduce(signal_mv, axis=0)
    return len(spans_mv) > 2 and any(np.allclose(spans_mv, full, rtol=2e-3) for full in (1, 2))
