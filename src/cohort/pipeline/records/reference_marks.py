"""Reference marks for `cohort score`, and an annotation's tallies against them."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from cohort.corrections.applying import Beats, corrected_beats
from cohort.corrections.files import FOLDER as CORRECTIONS
from cohort.corrections.files import hashes_of, read_corrections
from cohort.ecg.rhythm.spans import inside, rhythm_spans
from cohort.ecg.scoring.episodes import EpisodeTally, tally_episodes
from cohort.ecg.scoring.marks import TOLERANCE_S, Tally, tally, tally_label, tally_waves
from cohort.ecg.scoring.truth import Truth, truth_from_labels
from cohort.ecg.waves.delineation import waves_table
from cohort.errors import InputError
from cohort.io.readers.wfdb.annotations import flutter_spans_s, read_annotations, unreadable_spans_s
from cohort.io.readers.wfdb.files import annotation_file
from cohort.io.readers.wfdb.waves import read_wave_marks
from cohort.io.recording import Recording


@dataclass(frozen=True)
class Reference:
    """Wave marks if the files have any limits, and otherwise beats and episodes."""

    waves: pd.DataFrame | None = None
    beats: pd.DataFrame | None = None
    unscored_s: np.ndarray | None = None
    is_partial: bool = False
    truth: Truth | None = None

    def tallies(
        self,
        beats: pd.DataFrame,
        waves: pd.DataFrame,
        *,
        every_beat: bool = True,
        tolerance_s: float = TOLERANCE_S,
    ) -> dict[str, Tally]:
        every_beat = every_beat and not self.is_partial
        if self.waves is not None:
            return tally_waves(waves, self.waves, every_beat=every_beat, tolerance_s=tolerance_s)
        if self.beats is None:
            return {}
        assert self.unscored_s is not None
        found, reference = (
            t[~inside(t["time_s"].to_numpy(), self.unscored_s)] for t in (beats, self.beats)
        )
        found_s, reference_s = found["time_s"].to_numpy(), reference["time_s"].to_numpy()
        tallies = {"beat": tally(found_s, reference_s, tolerance_s=tolerance_s)}
        for label in "SV":
            tallies[f"beat_{label}"] = tally_label(found, reference, label, tolerance_s)
        if not every_beat:
            for counted in tallies.values():
                counted.n_false = counted.n_invented = np.nan
        return tallies

    def episode_tallies(
        self, episodes: pd.DataFrame, also: Collection[str] = ()
    ) -> dict[str, EpisodeTally]:
        """By kind: those that this record's labels state, and `also` those that are given."""
        return {} if self.truth is None else tally_episodes(episodes, self.truth, also)


def _from_corrections(recording: Recording, place: Path) -> Reference:
    """Only what the expert placed counts: the other marks are our own, and would flatter us."""
    hashes, inner = hashes_of(recording.path), place / CORRECTIONS
    folder = inner if inner.is_dir() else place
    files = sorted(folder.glob("*.json")) if folder.is_dir() else [place]
    own = next((found for found in map(read_corrections, files) if found.belong_to(hashes)), None)
    if own is None:
        raise InputError(
            f"{place}: has no corrections that were made on {recording.path}, as it is now."
        )
    nothing = Beats(np.empty(0), np.empty(0, "U1"), np.empty((0, len(recording.leads), 8)))
    placed = corrected_beats(nothing, recording.leads, own.edits)
    if np.isfinite(placed.marks_s).any():
        table = waves_table(placed.marks_s, recording.leads, recording.lead_channels)
        parts = ("onset_s", "peak_s", "offset_s")
        by_wave = []
        for wave in ("p", "qrs", "t"):
            marks_s = {part: table.get(f"{wave}_{part}", np.nan) for part in parts}
            by_wave.append(pd.DataFrame({"channel": table["channel"], "wave": wave, **marks_s}))
        return Reference(waves=pd.concat(by_wave).dropna(subset=parts, how="all"), is_partial=True)
    if not len(placed.times_s):
        raise InputError(
            f"{place}: the corrections of {own.record} place no mark and label no beat."
        )
    beats = pd.DataFrame({"time_s": placed.times_s, "label": placed.labels})
    return Reference(beats=beats, unscored_s=np.empty((0, 2)), is_partial=True)


def read_reference(recording: Recording, pattern: str) -> Reference:
    """`pattern` is an ending, corrections, or a path in which `{record}` and `{lead}` are filled in."""
    pattern = pattern.replace("{record}", recording.path.stem)
    if pattern.endswith(".json") or Path(pattern).is_dir():
        return _from_corrections(recording, Path(pattern))
    names = {c: pattern.replace("{lead}", recording.channels[c]) for c in recording.lead_channels}
    files = {c: annotation_file(recording.path, name, Path()) for c, name in names.items()}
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
    return _from_labels(recording, first)


def _from_labels(recording: Recording, file: Path) -> Reference:
    beats, changes = read_annotations(file, recording.fs_hz)
    rhythms = rhythm_spans(changes, recording.duration_s)
    if beats.empty and rhythms.empty:
        raise InputError(f"{file}: holds neither beats, rhythms nor wave marks.")
    bracketed_s = flutter_spans_s(file, recording.fs_hz)
    truth = truth_from_labels(
        beats,
        rhythms,
        (0.0, recording.duration_s),
        bracketed_s=bracketed_s,
        unreadable_s=unreadable_spans_s(file, recording.fs_hz),
    )
    return Reference(beats=beats if len(beats) else None, unscored_s=bracketed_s, truth=truth)
