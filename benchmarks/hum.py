"""What mains hum does to P-wave indices, and what its removal costs: python -m benchmarks.hum"""

import time
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.databases import held_out_method, records
from benchmarks.hum_kinds import KINDS, made_up_hum
from benchmarks.markdown import show
from benchmarks.resting import calibrated, measure_ecg
from cohort.arrays import Floats
from cohort.dsp.filters import resample
from cohort.dsp.hum.removal import MAINS_HZ, remove_hum
from cohort.errors import Unmeasurable

HUM_MV = 0.3
_INDICES = ["p_duration_ms", "p_terminal_force_v1_mv_ms"]
_MIN_FORCE_MV_MS = 1.0
"""A share of a smaller terminal force means little. The clinical limit is 4."""


def _indices(record: Path, signal_mv: Floats) -> Floats:
    recording = calibrated(record)
    try:
        features = measure_ecg(signal_mv, recording.fs_hz, recording.leads, held_out_method(record))
    except Unmeasurable:
        return np.full(len(_INDICES), np.nan)
    return np.asarray(features.loc["II", _INDICES].to_numpy(float))


@cache
def _clean_indices(record: Path) -> Floats:
    return _indices(record, calibrated(record).read())


def index_shifts(
    chosen: Sequence[Path], mains_hz: int, kind: str, hum_mv: float = HUM_MV
) -> dict[str, float]:
    """Compare each ECG that can be measured with itself plus hum. Shifts are absolute."""
    clean, shifts = [], []
    for seed, record in enumerate(chosen):
        if np.isnan(_clean_indices(record)[0]):
            continue
        recording = calibrated(record)
        signal_mv = recording.read()
        added_mv = hum_mv * made_up_hum(signal_mv.shape, recording.fs_hz, mains_hz, kind, seed)
        clean.append(_clean_indices(record))
        shifts.append(np.abs(_indices(record, signal_mv + added_mv) - clean[-1]))
    (durations_ms, forces), clean_forces = np.transpose(shifts), np.transpose(clean)[1]
    has_force = clean_forces >= _MIN_FORCE_MV_MS
    forces_pct = 100 * forces[has_force] / clean_forces[has_force]
    return {
        "ECGs": len(shifts),
        "Lost": int(np.isnan(durations_ms).sum()),
        "P duration, mean, ms": round(float(np.nanmean(durations_ms)), 2),
        "P duration, 95 %, ms": round(float(np.nanquantile(durations_ms, 0.95)), 2),
        "Terminal force, median, %": round(float(np.nanmedian(forces_pct)), 1),
        "Terminal force within 10 %, %": round(100 * float(np.mean(forces_pct <= 10))),
    }


def left_over_uv(
    chosen: Sequence[Path], fs_hz: float, mains_hz: int, kind: str, length_s: float = 10
) -> float:
    """Return the median over leads of the RMS difference from the ECG without hum."""
    errors_mv = []
    for seed, record in enumerate(chosen):
        recording = calibrated(record)
        clean_mv = resample(recording.read(0, length_s), recording.fs_hz, fs_hz)[0]
        added_mv = HUM_MV * made_up_hum(clean_mv.shape, fs_hz, mains_hz, kind, seed)
        cleaned_mv = remove_hum(clean_mv + added_mv, fs_hz).signal_mv
        errors_mv.append(np.sqrt(np.mean((cleaned_mv - clean_mv) ** 2, axis=0)))
    return round(1000 * float(np.median(errors_mv)), 1)


def real_hum(database: str) -> dict[str, object]:
    """Look at the first ten minutes of each record."""
    n_leads, amplitudes_mv = 0, []
    for record in records(database):
        recording = calibrated(record)
        hums = remove_hum(recording.read(0, 600), recording.fs_hz).hums
        n_leads += len(recording.leads)
        amplitudes_mv += [hum.amplitude_mv for hum in hums]
    largest = f"{max(amplitudes_mv):.2f}" if amplitudes_mv else ""
    return {"": database, "Leads": n_leads, "With hum": len(amplitudes_mv), "Largest, mV": largest}


def cost_ms_per_lead_hour(kind: str | None) -> float:
    """The median over mitdb's records, in blocks of ten minutes."""
    costs_ms = []
    for record in records("mitdb"):
        recording = calibrated(record)
        signal_mv, fs_hz = recording.read(0, 600), recording.fs_hz
        if kind:
            signal_mv += HUM_MV * made_up_hum(signal_mv.shape, fs_hz, 60, kind)
        began_s = time.process_time()
        remove_hum(signal_mv, fs_hz)
        costs_ms.append(1000 * (time.process_time() - began_s) / (signal_mv.size / fs_hz / 3600))
    return round(float(np.median(costs_ms)), 1)


if __name__ == "__main__":
    resting = records("ptbxl") + records("ludb")[::3]
    cases = [(mains_hz, kind, HUM_MV) for kind in KINDS for mains_hz in MAINS_HZ]
    show(
        "Shifts in PTB-XL and a third of LUDB. The last hum is too small to be removed",
        [
            {"Hum": f"{kind}, {mains_hz} Hz, {hum_mv} mV"}
            | index_shifts(resting, mains_hz, kind, hum_mv)
            for mains_hz, kind, hum_mv in (*cases, (50, "steady", 0.015))
        ],
    )
    show(
        "RMS left of 0.3 mV at 50 / 60 Hz, in µV",
        [
            {"Rate, Hz": fs_hz, "Length, s": length_s}
            | {
                kind: " / ".join(
                    str(left_over_uv(resting[::5], fs_hz, mains_hz, kind, length_s))
                    for mains_hz in MAINS_HZ
                )
                for kind in (KINDS if length_s == 10 else KINDS[:3])
            }
            for fs_hz, length_s in [(500, 2.5)]
            + [(hz, 10) for hz in (500, 250, 200, 128, 125, 100)]
        ],
    )
    databases = ("ptbxl", "ludb", "mitdb", "afpdb", "svdb", "cudb", "vfdb", "alarms", "iafdb")
    show("Real hum", [real_hum(database) for database in databases])
    show(
        "CPU ms per lead-hour at 360 Hz",
        [{kind or "as recorded": cost_ms_per_lead_hour(kind) for kind in (None, *KINDS)}],
    )
