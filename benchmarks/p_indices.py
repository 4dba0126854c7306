"""The P-wave indices study on LUDB, PTB-XL and planted waves: python -m benchmarks.p_indices"""

import numpy as np
import pandas as pd

from benchmarks.databases import held_out_method, records
from benchmarks.markdown import show
from benchmarks.resting import measure_ecg
from cohort.arrays import Floats
from cohort.errors import Unmeasurable
from cohort.io.readers.wfdb.waves import read_wave_marks
from cohort.io.recording import open_recording
from cohort.simulate.ecg import Heart
from cohort.simulate.resting import PWave, simulate_resting_ecg
from cohort.stats.agreement import agreement, intraclass_correlation


def ludb_table() -> pd.DataFrame:
    """For each record: its rhythm, any exclusion, and P duration in II by us and by the cardiologists."""
    rows = []
    for record in records("ludb"):
        recording, header = (
            open_recording(record, counts_per_mv=1000),
            record.with_suffix(".hea").read_text(),
        )
        marks = read_wave_marks(record.with_suffix(".ii"), recording.fs_hz).query("wave == 'p'")
        row = {
            "sinus": "#Rhythm: Sinus" in header,
            "reference_ms": 1000 * (marks["offset_s"] - marks["onset_s"]).mean(),
        }
        try:
            features = measure_ecg(
                recording.read(), recording.fs_hz, recording.leads, held_out_method(record)
            )
            row["ours_ms"] = features.loc["II", "p_duration_ms"]
        except Unmeasurable as why:
            row["cause"] = why.cause
        rows.append(row)
    return pd.DataFrame(rows)


def planted_table(n_ecgs: int = 90) -> pd.DataFrame:
    rng, rows = np.random.default_rng(1), []
    for seed in range(n_ecgs):
        block = ("none", "partial", "advanced")[seed % 3]
        p_wave = PWave(
            duration_ms=rng.uniform(80, 114) if block == "none" else rng.uniform(126, 170),
            amplitude_mv=rng.uniform(0.09, 0.22),
            axis_deg=rng.uniform(50, 70) if block == "advanced" else rng.uniform(-30, 100),
            terminal_depth_mv=rng.uniform(0.05, 0.15),
            terminal_ms=rng.uniform(35, 65),
            retrograde=block == "advanced",
        )
        options = {"rate_bpm": rng.uniform(52, 90), "fs_hz": (250, 500, 500, 1000)[seed % 4]}
        ecg = simulate_resting_ecg(p_wave, heart=Heart().varied(rng), seed=seed, **options)
        found = measure_ecg(ecg.signal_mv, ecg.fs_hz, ecg.leads).loc["II"]
        force = found["p_terminal_force_v1_mv_ms"] / (p_wave.terminal_depth_mv * p_wave.terminal_ms)
        rows.append(
            {
                "Axis, °": np.nan if p_wave.retrograde else found["p_axis_deg"] - p_wave.axis_deg,
                "Terminal force, %": 100 * (force - 1),
                "Global duration, ms": found["p_duration_global_ms"] - p_wave.duration_ms,
                "Duration in II, ms": found["p_duration_ms"] - p_wave.duration_ms,
                "block_is_right": found["interatrial_block"] == block,
            }
        )
    return pd.DataFrame(rows)


def as_sheet(signal_mv: Floats, *, from_zero: bool = False) -> Floats:
    """Keep what a 3x4 sheet with a strip of II shows, in place or with every column from time zero."""
    sheet_mv, length = np.full_like(signal_mv, np.nan), len(signal_mv) // 4
    for column in range(4):
        start, leads = 0 if from_zero else column * length, slice(3 * column, 3 * column + 3)
        sheet_mv[start : start + length, leads] = signal_mv[
            column * length : (column + 1) * length, leads
        ]
    sheet_mv[:, 1] = signal_mv[:, 1]
    return sheet_mv


def sheet_differences() -> pd.DataFrame:
    rows = []
    for recording in map(open_recording, records("ptbxl")):
        try:
            whole, sheet = (
                measure_ecg(signal_mv, recording.fs_hz, recording.leads).select_dtypes("number")
                for signal_mv in (recording.read(), as_sheet(recording.read()))
            )
        except Unmeasurable:
            continue
        apart = (sheet - whole).abs()
        rows.append(
            {
                "Duration in II, ms": apart.loc["II", "p_duration_ms"],
                "Duration in V5, ms": apart.loc["V5", "p_duration_ms"],
                "Global duration, ms": apart.loc["II", "p_duration_global_ms"],
                "Spatial dispersion, ms": apart.loc["II", "p_duration_spatial_dispersion_ms"],
                "Block changes, %": 100 * apart.loc["II", "any_interatrial_block"],
                "Axis, °": apart.loc["II", "p_axis_deg"],
                "Terminal force, mV·ms": apart.loc["II", "p_terminal_force_v1_mv_ms"],
            }
        )
    return pd.DataFrame(rows)


def main() -> None:
    ludb = ludb_table()
    both = ludb.dropna(subset=["reference_ms", "ours_ms"])
    x, y = both["reference_ms"].to_numpy(), both["ours_ms"].to_numpy()
    found, icc = agreement(x, y), intraclass_correlation(x, y)
    print(ludb.fillna({"cause": "kept"}).groupby(["sinus", "cause"]).size())
    print(
        f"P duration in II, n = {len(x)}: MAE {np.abs(y - x).mean():.1f} "
        f"ms; ICC {icc[0]:.2f} ({icc[1]:.2f} to "
        f"{icc[2]:.2f}); bias {found.bias:+.1f} ms, limits {found.limit_low:+.1f} to {found.limit_high:+.1f}"
    )
    planted = planted_table()
    print(
        f"Interatrial block graded rightly: {planted.pop('block_is_right').sum()} of {len(planted)}"
    )
    print(f"Terminal force within 10 %: {(planted['Terminal force, %'].abs() <= 10).sum()}")
    show(
        "Errors on simulated ECGs",
        [
            {
                "": n,
                "Mean": f"{e.mean():+.1f}",
                "SD": f"{e.std():.1f}",
                "Largest": f"{e.abs().max():.1f}",
            }
            for n, e in planted.items()
        ],
    )
    apart = sheet_differences()
    show(
        f"Mean absolute difference, sheet against whole, n = {len(apart)}",
        [apart.mean().round(1).to_dict()],
    )


if __name__ == "__main__":
    main()
