"""Beats and rhythms from WFDB annotation files."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from cohort.ecg.rhythm.spans import UNLABELLED
from cohort.errors import InputError, blaming
from cohort.io.readers.wfdb.files import require_end_mark

# The five classes of ANSI/AAMI EC57; paced beats are Q.
_SYMBOLS_BY_LABEL = {"N": "NLRBejn", "S": "AaJS", "V": "VEr", "F": "F", "Q": "/fQ?"}
LABEL_BY_SYMBOL = {s: label for label, symbols in _SYMBOLS_BY_LABEL.items() for s in symbols}
_ALL_UNREADABLE = -1


class Supplied(NamedTuple):
    beats: pd.DataFrame
    """`time_s`, `label`."""
    rhythm_changes: pd.DataFrame
    """`onset_s`, `rhythm`: the label without its bracket, such as AFIB."""


def read_marks(path: Path, fs_hz: float) -> pd.DataFrame:
    """Return every annotation of a file as `time_s`, `channel`, `symbol`, `subtype`, `note`, in order."""
    if not path.is_file():
        raise InputError(f"{path}: no such annotation file.")
    import wfdb

    require_end_mark(path)
    with blaming(path, "is not a valid WFDB annotation file"):
        marks = wfdb.rdann(str(path.absolute().with_suffix("")), path.suffix[1:])
    table = pd.DataFrame(
        {
            "time_s": np.asarray(marks.sample, dtype=float) / (marks.fs or fs_hz),
            "channel": np.asarray(marks.chan, dtype=int),
            "symbol": pd.array(marks.symbol, dtype="str"),
            "subtype": np.asarray(marks.subtype, dtype=int),
            "note": pd.array([note.split("\0")[0].strip() for note in marks.aux_note], dtype="str"),
        }
    )
    return table.sort_values("time_s", kind="stable", ignore_index=True)


def read_annotations(path: Path, fs_hz: float) -> Supplied:
    marks = read_marks(path, fs_hz)
    beats = marks[marks["symbol"].isin(LABEL_BY_SYMBOL)].drop_duplicates("time_s")
    changes = _with_bracketed_vf(marks)
    labels = beats["symbol"].map(LABEL_BY_SYMBOL).astype("str")
    rhythms = changes["note"].str[1:].str.upper()
    return Supplied(
        pd.DataFrame({"time_s": beats["time_s"], "label": labels}).reset_index(drop=True),
        pd.DataFrame({"onset_s": changes["time_s"], "rhythm": rhythms}).reset_index(drop=True),
    )


def _with_bracketed_vf(marks: pd.DataFrame) -> pd.DataFrame:
    """Return the rhythm changes. Some databases mark VF only by `[` and `]`."""
    is_change = marks["note"].str.startswith("(")
    noted_s = marks.loc[is_change, "time_s"].to_numpy()
    brackets = marks[marks["symbol"].isin(["[", "]"])]
    is_silent = [not np.any(np.abs(noted_s - time_s) <= 1) for time_s in brackets["time_s"]]
    silent = brackets.loc[is_silent]
    implied = silent.assign(note=np.where(silent["symbol"] == "[", "(VF", f"({UNLABELLED}"))
    return pd.concat([marks[is_change], implied]).sort_index().astype({"note": "str"})


def flutter_spans_s(path: Path, fs_hz: float) -> np.ndarray:
    """Return the spans from `[` to `]`, in which ventricular flutter leaves no beats to mark."""
    marks = read_marks(path, fs_hz)
    starts_s, ends_s = (marks.loc[marks["symbol"] == s, "time_s"].to_numpy() for s in "[]")
    return np.column_stack([starts_s, np.append(ends_s, np.inf)[np.searchsorted(ends_s, starts_s)]])


def unreadable_spans_s(path: Path, fs_hz: float) -> np.ndarray:
    """Return the spans from a `~` that calls every signal unreadable to the next `~`."""
    marks = read_marks(path, fs_hz)
    changes = marks[marks["symbol"] == "~"]
    times_s = changes["time_s"].to_numpy()
    spans_s = np.column_stack([times_s, np.append(times_s, np.inf)[1:]])
    return spans_s[(changes["subtype"] == _ALL_UNREADABLE).to_numpy()]
