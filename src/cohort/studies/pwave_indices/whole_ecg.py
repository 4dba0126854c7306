"""The indices that take several leads, or one named lead. Each is a value or has its reason."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cohort.arrays import Floats
from cohort.ecg.waves import p_indices
from cohort.report.wording import listed
from cohort.studies.pwave_indices.average_waves import FS_HZ, AverageWaves
from cohort.studies.pwave_indices.by_lead import BeatValues, spread
from cohort.studies.pwave_indices.ecg import MarkedEcg, median_over
from cohort.studies.pwave_indices.features import (
    AXIS,
    BLOCK,
    BLOCKS,
    GLOBAL_DURATION,
    SPATIAL,
    TERMINAL_FORCE,
)
from cohort.studies.pwave_indices.settings import MeasureSettings

_PHASE_MARGIN_S = 0.012


def whole_ecg_features(
    ecg: MarkedEcg, values: BeatValues, average: AverageWaves, settings: MeasureSettings
) -> tuple[dict[str, Any], dict[str, str]]:
    """Return the features, and the reason for each that is missing."""
    row: dict[str, Any] = {"heart_rate_bpm": 60 / ecg.rr_s, "leads_simultaneous": ecg.simultaneous}
    reasons = {}

    chosen = [ecg.leads.index(name) for name in settings.leads if name in ecg.leads]
    row["n_leads_used"] = int(np.isfinite(values.durations_ms[:, chosen]).any(axis=0).sum())
    sds = ("p_duration_spatial_sd_ms", "p_voltage_spatial_sd_mv")
    for name, sd_name, by_beat in zip(SPATIAL, sds, values, strict=True):
        row[name], row[sd_name] = spatial_spread(
            by_beat[:, chosen], ecg.simultaneous, settings.min_leads
        )
        if np.isnan(row[name]):
            reasons[name] = f"needs P waves in {settings.min_leads} of {listed(settings.leads)}"

    if average.visible.sum() < settings.min_leads:
        reasons[GLOBAL_DURATION] = f"needs clear P waves in {settings.min_leads} leads"
    elif ecg.simultaneous:
        row[GLOBAL_DURATION] = 1000 * (average.offset_s - average.onset_s)
    else:
        row[GLOBAL_DURATION] = 1000 * np.diff(average.limits_s[average.visible]).max()

    waves_mv = {
        name: wave_mv
        for lead, name in enumerate(ecg.leads)
        if np.isfinite(wave_mv := average.wave_mv(lead, _PHASE_MARGIN_S)).all()
    }
    limb = {name: float(waves_mv[name].sum()) for name in p_indices.LIMB_LEADS if name in waves_mv}
    if len(limb) > 1:
        row[AXIS] = p_indices.frontal_axis_deg(limb)
    else:
        reasons[AXIS] = "needs two limb leads"
    if "V1" in waves_mv:
        row[TERMINAL_FORCE] = float(np.prod(p_indices.terminal_phase(waves_mv["V1"], FS_HZ)))
    else:
        reasons[TERMINAL_FORCE] = _lacking(["V1"], ecg.leads)
    if absent := [name for name in p_indices.INFERIOR_LEADS if name not in waves_mv]:
        reasons[BLOCK] = _lacking(absent, ecg.leads)
    elif GLOBAL_DURATION in reasons:
        reasons[BLOCK] = reasons[GLOBAL_DURATION]
    else:
        grade = row[BLOCK] = p_indices.interatrial_block(row[GLOBAL_DURATION], waves_mv)
        row |= dict(zip(BLOCKS, (float(grade != "none"), float(grade == "advanced")), strict=True))
    return row, reasons


def spatial_spread(by_beat: Floats, simultaneous: bool, min_leads: int) -> tuple[float, float]:
    """The range and SD over leads: the mean of each beat's, or those of the leads' medians."""
    n_leads = np.isfinite(by_beat).sum(axis=1)
    if n_leads.max(initial=0) < min_leads or not simultaneous:
        return spread(median_over(by_beat, axis=0), min_leads)
    # A range grows with its count, so only the beats that most leads show are averaged.
    fullest = by_beat[n_leads == n_leads.max()]
    fullest = fullest[np.isfinite(fullest)].reshape(len(fullest), -1)
    return float(np.ptp(fullest, axis=1).mean()), float(fullest.std(axis=1, ddof=1).mean())


def _lacking(needed: Sequence[str], leads: Sequence[str]) -> str:
    if missing := [name for name in needed if name not in leads]:
        return f"there is no lead {' or '.join(missing)}"
    return f"no sinus beat could be marked in {' or '.join(needed)}"
