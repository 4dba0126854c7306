"""The delineators by name, and what holds for the marks of them all."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cohort.arrays import Floats
from cohort.dsp.compiled import compiled
from cohort.dsp.streaming import lead_rows
from cohort.ecg.networks import SHIPPED_MODELS
from cohort.ecg.parameters import AclParameters, DefaultParameters, PhasorParameters
from cohort.ecg.waves.default_delineator import read_waves
from cohort.ecg.waves.marks import (
    MARK_NAMES,
    P_OFFSET,
    P_ONSET,
    QRS_OFFSET,
    QRS_ONSET,
    T_OFFSET,
    T_ONSET,
    WAVE_LIMITS,
)


def mark_waves(
    signal_mv: Floats, fs_hz: float, beats_s: Floats, parameters: Any, models: Path = SHIPPED_MODELS
) -> Floats:
    """Return shape (n_beats, n_leads, 8). The type of `parameters` chooses the delineator."""
    if not len(beats_s):
        return np.empty((0, signal_mv.shape[1], 8))
    if isinstance(parameters, DefaultParameters):
        readings = read_waves(lead_rows(signal_mv), fs_hz, beats_s, parameters, models=models)
        return tidied(readings.marks_s, signal_mv, fs_hz)
    delineate = _single_lead_delineator(parameters)
    by_lead = [delineate(lead, fs_hz, beats_s, parameters) for lead in signal_mv.T]
    return tidied(np.stack(by_lead, axis=1), signal_mv, fs_hz)


def _single_lead_delineator(parameters: Any) -> Any:
    """Imported here, since these need SciPy's filters, which take long to load."""
    from cohort.ecg.waves.acl_delineator import delineate_acl
    from cohort.ecg.waves.phasor_delineator import delineate_phasor
    from cohort.ecg.waves.wavelet_delineator import delineate_wavelet

    by_type = {AclParameters: delineate_acl, PhasorParameters: delineate_phasor}
    return by_type.get(type(parameters), delineate_wavelet)


def tidied(marks_s: Floats, signal_mv: Floats, fs_hz: float) -> Floats:
    """Put each beat's marks in order, and drop waves that lie in another QRS or on no signal."""
    for lead, values in enumerate(signal_mv.T):
        _tidy(marks_s[:, lead], values, fs_hz)
    return marks_s


@compiled
def _tidy(marks_s: Floats, lead: Floats, fs_hz: float) -> None:
    for beat in range(len(marks_s)):
        own = marks_s[beat]
        for mark in range(P_OFFSET, -1, -1):
            if own[mark] > own[mark + 1]:
                own[mark] = own[mark + 1]
        for mark in range(QRS_OFFSET, 8):
            if own[mark] < own[mark - 1]:
                own[mark] = own[mark - 1]
        if beat and own[P_ONSET] < marks_s[beat - 1, QRS_OFFSET]:
            own[: P_OFFSET + 1] = np.nan
        if beat + 1 < len(marks_s) and own[T_OFFSET] > marks_s[beat + 1, QRS_ONSET]:
            own[T_ONSET:] = np.nan
        for first, last in WAVE_LIMITS:
            start, stop = own[first] * fs_hz, own[last] * fs_hz
            if not (0 <= start < stop < len(lead) and _is_recorded(lead, int(start), int(stop))):
                own[first : last + 1] = np.nan


@compiled
def _is_recorded(lead: Floats, start: int, stop: int) -> bool:
    n_invalid, moves = 0, False
    for at in range(start, stop + 1):
        n_invalid += np.isnan(lead[at])
        moves |= lead[at] != lead[start]
    return moves and 10 * n_invalid < stop - start + 1


def waves_table(
    marks_s: Floats, leads: Sequence[str], channels: Sequence[int], first_beat: int = 0
) -> pd.DataFrame:
    n_beats, n_leads, _ = marks_s.shape
    columns = np.ascontiguousarray(marks_s.reshape(-1, 8).T)
    return pd.DataFrame(
        {
            "beat": np.repeat(first_beat + np.arange(n_beats), n_leads),
            "channel": np.tile(np.array(channels, dtype=np.int64), n_beats),
            "lead": pd.array(leads, dtype="str").take(np.tile(np.arange(n_leads), n_beats)),
            **dict(zip(MARK_NAMES, columns, strict=True)),
        },
        copy=False,
    )
