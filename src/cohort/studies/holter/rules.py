"""The source's beat flags, and its two rules. A flag is 1, 0, or NaN where it is unknown."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from cohort.arrays import Flags, Floats, Ints
from cohort.ecg.rhythm.spans import runs
from cohort.studies.holter.settings import MeasureSettings


def flag_beats(beats: pd.DataFrame, settings: MeasureSettings) -> pd.DataFrame:
    """Add flags to `rr_ms`, `qrs_width_ms` and `p_duration_ms`. A beat owns the RR that ends on it."""
    # Rounded, so that a difference of exactly 50 ms is not over 50 by float error.
    rr_ms = beats["rr_ms"].round(6)
    rr_diff_ms, rate_bpm = rr_ms.diff().abs().round(6), 60_000 / rr_ms

    def flag(condition: pd.Series, source: pd.Series) -> pd.Series:
        return condition.astype(float).where(source.notna())

    return beats.assign(
        rr_diff_ms=rr_diff_ms,
        rr_irregular=flag(rr_diff_ms > settings.irregular_ms, rr_diff_ms),
        heart_rate_bpm=rate_bpm,
        rate_fast=flag(rate_bpm > settings.fast_bpm, rr_ms),
        rate_band=flag((rate_bpm >= 50).astype(int) + (rate_bpm > 100), rr_ms),
        rate_normal=flag(rate_bpm.between(60, 100), rr_ms),
        qrs_wide=flag(beats["qrs_width_ms"] > settings.wide_ms, beats["qrs_width_ms"]),
        p_present=flag(beats["p_duration_ms"] > 0, beats["p_duration_ms"]),
    )


def windows_of(flags: Flags, n_beats: int) -> Flags:
    if len(flags) < n_beats:
        return np.empty((0, n_beats), bool)
    return sliding_window_view(flags, n_beats)


def paf_runs(flags: pd.DataFrame, n_beats: int, settings: MeasureSettings) -> Ints:
    """Return the first and last beat of each run of irregular, narrow beats without a P wave."""
    suspect = (flags["rr_irregular"] == 1) & (flags["p_present"] == 0) & (flags["qrs_wide"] == 0)
    found = _merged(windows_of(suspect.to_numpy(), n_beats).all(axis=1), n_beats, len(flags))
    times_ms = flags["r_time_ms"].to_numpy()
    return found[times_ms[found[:, 1]] - times_ms[found[:, 0]] >= 1000 * settings.min_paf_s]


def nsvt_runs(flags: pd.DataFrame, n_beats: int, settings: MeasureSettings) -> Ints:
    """Return the first and last beat of each fast run of wide beats."""
    wide, fast, known = (
        windows_of(own.to_numpy(), n_beats)
        for own in (flags["qrs_wide"] == 1, flags["rate_fast"] == 1, flags["rate_fast"].notna())
    )
    fast_enough = (
        fast[:, 1:].all(axis=1) if settings.fast_intervals == "all" else fast[:, 1:].any(axis=1)
    )
    return _merged(wide.all(axis=1) & fast_enough & known[:, 1:].all(axis=1), n_beats, len(flags))


def _merged(hits: Any, n_beats: int, n_in_all: int) -> Ints:
    """Windows that share a beat are one episode: join the intervals that they cover."""
    covered = np.zeros(max(n_in_all - 1, 0), bool)
    for offset in range(n_beats - 1):
        covered[offset : offset + len(hits)] |= hits
    return runs(covered)


def run_flags(found: Ints, n_in_all: int) -> Floats:
    flags = np.zeros(n_in_all)
    for first, last in found:
        flags[first : last + 1] = 1
    return flags
