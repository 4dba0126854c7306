"""Wave marks in WFDB annotation files: a peak, with `(` before it and `)` after it."""

from pathlib import Path

import numpy as np
import pandas as pd

from cohort.io.readers.wfdb.annotations import LABEL_BY_SYMBOL, read_marks

_WAVE_BY_SYMBOL = {"p": "p", "t": "t", **dict.fromkeys(LABEL_BY_SYMBOL, "qrs")}


def read_wave_marks(path: Path, fs_hz: float) -> pd.DataFrame:
    """Return a row per wave: `channel`, `wave` (p, qrs or t), `onset_s`, `peak_s`, `offset_s`."""
    marks = read_marks(path, fs_hz).sort_values("channel", kind="stable")
    channels, symbols, times_s = (marks[n].to_numpy() for n in ("channel", "symbol", "time_s"))
    in_one_channel = channels[:-1] == channels[1:]
    onsets_s, offsets_s = np.full((2, len(marks)), np.nan)
    onsets_s[1:] = np.where(in_one_channel & (symbols[:-1] == "("), times_s[:-1], np.nan)
    offsets_s[:-1] = np.where(in_one_channel & (symbols[1:] == ")"), times_s[1:], np.nan)
    peaks = [row for row, symbol in enumerate(symbols) if symbol in _WAVE_BY_SYMBOL]
    return pd.DataFrame(
        {
            "channel": channels[peaks],
            "wave": pd.array([_WAVE_BY_SYMBOL[symbol] for symbol in symbols[peaks]], dtype="str"),
            "onset_s": onsets_s[peaks],
            "peak_s": times_s[peaks],
            "offset_s": offsets_s[peaks],
        }
    )
