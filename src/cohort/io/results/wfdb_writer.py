"""A record's tables as WFDB annotation files."""

from pathlib import Path

import numpy as np
import pandas as pd
import wfdb

from cohort.ecg.rhythm.spans import RHYTHM_BY_KIND
from cohort.io.results.atomic import replacing, scratch_in

# A file holds one rhythm at a time. Where episodes overlap, the first of these is written.
_PRECEDENCE = ("vf", "vt", "unreadable", "svt", "afl", "af")


def write_beats(beats: pd.DataFrame, episodes: pd.DataFrame, fs_hz: float, path: Path) -> None:
    """Beats with their labels, and a rhythm change wherever the episode in force changes."""
    start_s = [0.0] if len(episodes) else []
    edges_s = np.union1d(episodes[["onset_s", "end_s"]].to_numpy(), start_s)
    notes = []
    for time_s in edges_s:
        during = episodes[(episodes["onset_s"] <= time_s) & (episodes["end_s"] > time_s)]
        kind = min(during["kind"], key=_PRECEDENCE.index, default=None)
        notes.append(f"({RHYTHM_BY_KIND[kind]}" if kind else "(N")
    changes = pd.DataFrame({"time_s": edges_s, "symbol": "+", "note": notes})
    changes = changes[changes["note"].ne(changes["note"].shift())]
    marks = beats.rename(columns={"label": "symbol"}).assign(note="")
    _write(pd.concat([changes, marks]).assign(channel=0), fs_hz, path)


def write_waves(waves: pd.DataFrame, beats: pd.DataFrame, fs_hz: float, path: Path) -> None:
    """Each wave as `(`, its peak and `)`, with its lead in the `chan` field."""
    own = beats.iloc[waves["beat"]].reset_index(drop=True)
    qrs_peak_s = own["time_s"].clip(waves["qrs_onset_s"], waves["qrs_offset_s"])
    peaks = {
        "p": (waves["p_peak_s"], "p"),
        "qrs": (qrs_peak_s, own["label"]),
        "t": (waves["t_peak_s"], "t"),
    }
    parts = []
    for wave, peak in peaks.items():
        onsets_s, offsets_s = waves[f"{wave}_onset_s"], waves[f"{wave}_offset_s"]
        for times_s, symbol in ((onsets_s, "("), peak, (offsets_s, ")")):
            marks = pd.DataFrame({"time_s": times_s, "symbol": symbol, "channel": waves["channel"]})
            parts.append(marks[onsets_s.notna()])
    _write(pd.concat(parts).sort_index(kind="stable").assign(note=""), fs_hz, path)


def _write(marks: pd.DataFrame, fs_hz: float, path: Path) -> None:
    marks = marks.assign(sample=np.round(marks["time_s"] * fs_hz).astype(np.int64))
    marks = marks.sort_values("sample", kind="stable")
    with replacing(path) as target, scratch_in(path.parent) as scratch:
        if marks.empty:
            target.write_bytes(b"\0\0")  # only the end mark, which the library will not write
            return
        scratch.mkdir()
        wfdb.wrann(
            "marks",
            "ann",
            marks["sample"].to_numpy(),
            symbol=marks["symbol"].tolist(),
            chan=marks["channel"].to_numpy(),
            aux_note=marks["note"].tolist(),
            fs=fs_hz,
            write_dir=str(scratch),
        )
        (scratch / "marks.ann").replace(target)
