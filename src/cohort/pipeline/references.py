"""Reference marks for `cohort score`, and an annotation's tallies against them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from cohort.ecg.rhythms import inside
from cohort.ecg.scoring import TOLERANCE_S, Tally, tally, tally_label, tally_waves
from cohort.errors import InputError
from cohort.io.recording import Recording
from cohort.io.wfdb_annotations import flutter_spans_s, read_annotations
from cohort.io.wfdb_files import annotation_file
from cohort.io.wfdb_waves import read_wave_marks


@dataclass(frozen=True)
class Reference:
    """Wave marks if the files have any limits, and otherwise beats."""

    waves: pd.DataFrame | None = None
    beats: pd.DataFrame | None = None
    unscored_s: np.ndarray | None = None

    def tallies(
        self,
        beats: pd.DataFrame,
        waves: pd.DataFrame,
        *,
        every_beat: bool = True,
        tolerance_s: float = TOLERANCE_S,
    ) -> dict[str, Tally]:
        if self.waves is not None:
            return tally_waves(waves, self.waves, every_beat=every_beat, tolerance_s=tolerance_s)
        assert self.beats is not None and self.unscored_s is not None
        found, reference = (
            t[~inside(t["time_s"].to_numpy(), self.unscored_s)] for t in (beats, self.beats)
        )
        tallies = {
            "beat": tally(
                found["time_s"].to_numpy(), reference["time_s"].to_numpy(), tolerance_s=tolerance_s
            ),
            **{
                f"beat_{label}": tally_label(found, reference, label, tolerance_s) for label in "SV"
            },
        }
        if not every_beat:
            for counted in tallies.values():
                counted.n_false = np.nan
        return tallies


def read_reference(recording: Recording, pattern: str) -> Reference:
    """`pattern` is an ending or a path, in which `{record}` and `{lead}` are filled in."""
    pattern = pattern.replace("{record}", recording.path.stem)
    files = {
        channel: annotation_file(
            recording.path, pattern.replace("{lead}", recording.channels[channel]), Path()
        )
        for channel in recording.lead_channels
    }
    first = files[recording.lead_channels[0]]
    if "{lead}" in pattern:
        present = {channel: file for channel, file in files.items() if file.is_file()}
        if not present:
            raise InputError(f"{first}: no such annotation file, nor one for any other lead.")
        leads = [read_wave_marks(f, recording.fs_hz).assign(channel=c) for c, f in present.items()]
        return Reference(waves=pd.concat(leads, ignore_index=True))
    waves = read_wave_marks(first, recording.fs_hz)
    if waves[["onset_s", "offset_s"]].notna().any(axis=None):
        waves = waves[waves["channel"].isin(recording.lead_channels)]
        if waves.empty:
            raise InputError(f"{first}: has no marks on the chosen channels. Change --channel.")
        return Reference(waves=waves)
    beats = read_annotations(first, recording.fs_hz).beats
    if beats.empty:
        raise InputError(f"{first}: holds neither beats nor wave marks.")
    return Reference(beats=beats, unscored_s=flutter_spans_s(first, recording.fs_hz))
