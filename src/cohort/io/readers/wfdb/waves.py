"""Wave marks in WFDB annotation files: a peak, with `(` before it and `)` after it."""

from pathlib import Path

import numpy as np
import pandas as pd

from cohort.io.readers.wfdb.annotations import LABEL_BY_SYMBOL, read_marks

_WAVE_BY_SYMBOL = {"p": "p", "t": "t", **dict.fromkeys(LABEL_BY_SYMBOL, "qrs")}


def read_wave_marks(path: Path, fs_hz: float) -> pd.DataFrame:
    """Return a row per wave: `channel`, `wave` (p, qrs or t), `onset_s`, `peak_s`, `offset_s`."""
    marks = read_marks(path, fs_hz).sort_values("channel", kind="stable")
    before, after = marks.groupby("channel").shift(1), marks.groupby("channel").shift(-1)
    waves = pd.DataFrame(
        {
            "channel": marks["channel"],
            "wave": marks["symbol"].map(_WAVE_BY_SYMBOL),
            "onset_s": np.where(before["symbol"] == "(", before["time_s"], np.nan),
            "peak_s": marks["time_s"],
            "offset_s": np.where(after["symbol"] == ")", after["time_s"], np.nan),
        }
    )
    return waves.dropna(subset="wave").reset_index(drop=True)
