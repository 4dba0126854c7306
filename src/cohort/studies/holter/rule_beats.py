"""The beats as the source's own chain finds and measures them, on one lead."""

import numpy as np
import pandas as pd

from cohort.arrays import Flags, Floats
from cohort.dsp.filters import bridge_gaps, resample
from cohort.ecg.beats.pan_tompkins import FS_HZ, pan_tompkins
from cohort.ecg.blocks import Block, Signal, blocks_of
from cohort.ecg.rhythm.spans import inside, merged_spans, runs
from cohort.ecg.scoring.episodes import overlaps
from cohort.egm.contact import lost_seconds
from cohort.studies.holter.qrs_and_p import amended_tests, listing_tests
from cohort.studies.holter.settings import MeasureSettings

_CLIPPED_S = 0.2
"""A second with this much time on one extreme value is clipped."""
_BEAT_REACH_S = 0.3


def rule_beats(
    signal: Signal, lead: int, start_s: float, settings: MeasureSettings
) -> tuple[pd.DataFrame, Floats]:
    """Return the beats, and the spans that are flat, clipped or missing. `signal` begins at `start_s`."""
    parts, last_beat_s = [], -np.inf
    masked_s: list[Floats] = [np.empty((0, 2))]
    for block in blocks_of(signal):
        values = block.signal_mv[:, lead]
        # Rails show only in the recorded samples, and a lead with only hum only in the others.
        recorded = np.where(np.isnan(values), np.nan, block.recorded_mv[:, lead])
        masked_s.append(block.origin_s + runs(_masked_seconds(recorded, block.fs_hz)))
        beats_s = pan_tompkins(values, block.fs_hz)
        own = block.owns_detected(block.origin_s + beats_s, last_beat_s)
        last_beat_s = (block.origin_s + beats_s[own]).max(initial=last_beat_s)
        parts.append(_measured(block, values, beats_s, start_s, settings)[own])
    spans_s = start_s + merged_spans(np.concatenate(masked_s))
    beats = pd.concat(parts, ignore_index=True)
    widened_s = spans_s + np.array([-1, 1]) * _BEAT_REACH_S
    beats = beats[~inside(beats["r_time_ms"].to_numpy() / 1000, widened_s)].reset_index(drop=True)
    times_s = beats["r_time_ms"].to_numpy() / 1000
    across = overlaps(np.column_stack([np.roll(times_s, 1), times_s]), spans_s, 0)
    return beats.assign(rr_ms=beats["r_time_ms"].diff().mask(across)), spans_s


def _measured(
    block: Block, values: Floats, beats_s: Floats, start_s: float, settings: MeasureSettings
) -> pd.DataFrame:
    lead, rate_hz = resample(bridge_gaps(values), block.fs_hz, FS_HZ)
    marks = np.round(beats_s * rate_hz).astype(np.int64)
    if settings.wave_tests == "amended":
        waves = amended_tests(lead, marks, settings.qrs_slope_fraction, settings.min_p_fraction)
    else:
        waves = listing_tests(lead, marks)
    origin_s = start_s + block.origin_s
    columns = {"r_time_ms": 1000 * (origin_s + beats_s)}
    for name, places in {"q": waves.q, "s": waves.s, "p": waves.p}.items():
        columns[f"{name}_time_ms"] = 1000 * (origin_s + places / rate_hz)
    columns |= {"qrs_width_ms": waves.qrs_width_ms, "p_duration_ms": waves.p_duration_ms}
    return pd.DataFrame(columns)


def _masked_seconds(lead: Floats, fs_hz: float) -> Flags:
    lost = lost_seconds(np.where(np.isfinite(lead), lead, np.nan), fs_hz)
    known = lead[np.isfinite(lead)]
    if not len(known):
        return lost
    # The baseline of a noiseless signal may be its extreme, and is no rail.
    rails = [rail for rail in (known.min(), known.max()) if np.mean(known == rail) < 0.3]
    starts = np.round(np.arange(0, len(lead) - 1, fs_hz)).astype(int)
    clipped = np.add.reduceat(np.isin(lead, rails).astype(int), starts) > _CLIPPED_S * fs_hz
    return lost | clipped
