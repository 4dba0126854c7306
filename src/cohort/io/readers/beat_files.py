"""Files that hold beats and no signal: what they have in common, and the two forms that are no table."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from cohort.arrays import Floats
from cohort.errors import InputError
from cohort.io.readers.source import SignalSource
from cohort.io.readers.wfdb.annotations import read_annotations
from cohort.io.sheets.text import decode, read_bytes

MEDIAN_RR_S = (0.25, 2.5)
"""The median interval of any heart. The same number cannot lie within these both as s and as ms."""
_SHORTEST_RR_S = 0.01
_TIME_STEPS_HZ, _AFTER_LAST_BEAT_S = 1000.0, 0.1
_POLAR_RR_MODE = r"(?m)^Interval=238\s*$"


@dataclass
class BeatSource(SignalSource):
    beats: pd.DataFrame
    """`time_s`, `label`."""
    fs_hz: float
    """Only the step in which times are counted."""
    is_classified: bool = True
    rhythm_changes: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame({"onset_s": np.empty(0), "rhythm": np.empty(0, str)})
    )
    lost_s: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """Where the file itself shows that beats are missing."""
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.channels, self.units = [], []
        self.n_samples = math.ceil((self.beats["time_s"].max() + _AFTER_LAST_BEAT_S) * self.fs_hz)


def is_heartbeat(rr_s: Floats) -> bool:
    return len(rr_s) > 0 and bool(MEDIAN_RR_S[0] <= np.median(rr_s) <= MEDIAN_RR_S[1])


def source_of_beats(
    path: Path, times_s: Floats, labels: np.ndarray | None, fs_hz: float | None
) -> BeatSource:
    rr_s = np.diff(times_s)
    if not is_heartbeat(rr_s):
        found = f"{np.median(rr_s):.3g} s" if len(rr_s) else "unknown"
        raise InputError(
            f"{path}: its median RR interval would be {found}, which is no heart's. "
            "Check the unit in its heading, or fs_hz."
        )
    if rr_s.min() < _SHORTEST_RR_S:
        raise InputError(
            f"{path}: beat {rr_s.argmin() + 2} comes {rr_s.min():.3g} s after the one before. Put "
            "the beats in order, each once, and write a thousand without a mark."
        )
    beats = pd.DataFrame({"time_s": times_s, "label": "N" if labels is None else labels})
    return BeatSource(beats.astype({"label": "str"}), fs_hz or _TIME_STEPS_HZ, labels is not None)


def open_annotations(path: Path, fs_hz: float | None) -> BeatSource:
    """A WFDB annotation file. Its rate is its own, that of a header beside it, or `fs_hz`."""
    beats, changes = read_annotations(path, fs_hz or np.nan)
    if beats["time_s"].hasnans:
        raise InputError(
            f"{path}: states no sampling rate, and has no header. Give fs_hz, or --fs."
        )
    source = source_of_beats(path, beats["time_s"].to_numpy(), beats["label"].to_numpy(), fs_hz)
    source.rhythm_changes = changes
    return source


def open_polar(path: Path, fs_hz: float | None) -> BeatSource:
    """A `.hrm` file, whose last section has an interval in ms on each line."""
    text = decode(read_bytes(path, max_megabytes=64), path)
    if not re.search(_POLAR_RR_MODE, text):
        raise InputError(f"{path}: holds heart rates, not RR intervals. Record in R-R mode.")
    lines = text.partition("[HRData]")[2].partition("[")[0].split("\n")
    cells = [line.split()[0] for line in lines if line.strip()]
    if not all(cell.isdecimal() for cell in cells):
        raise InputError(f"{path}: an interval under [HRData] is not a whole number.")
    rr_ms = [int(cell) for cell in cells if int(cell)]
    return source_of_beats(path, np.cumsum([0, *rr_ms]) / 1000, None, fs_hz)
