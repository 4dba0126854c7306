"""The labels that a sheet names for a record."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from cohort.ecg.intervals import early_beats
from cohort.ecg.rhythm.spans import episodes_of, rhythm_spans
from cohort.io.readers.beats_and_rhythms import is_wfdb, read_labels, unknown_rhythms
from cohort.io.readers.wfdb.files import annotation_file
from cohort.io.readers.wfdb.waves import read_wave_marks
from cohort.io.recording import Recording, beats_within


class SuppliedLabels(NamedTuple):
    beats: pd.DataFrame | None = None
    rhythms: pd.DataFrame | None = None
    cautions: Sequence[str] = ()
    are_unclassified: bool = False
    """Whether the beats come from a file that has no place for their labels."""

    def as_reference(self) -> "SuppliedLabels":
        """Beat marks alone, which may be all N and automatic, are no reference for episodes."""
        return SuppliedLabels() if self.rhythms is None else self._replace(cautions=())

    @property
    def has_beat_labels(self) -> bool:
        """Beats that are all N, though some come early, were only found and never classified."""
        if self.are_unclassified:
            return False
        if self.beats is None or (self.beats["label"] != "N").any():
            return True
        return not early_beats(self.beats["time_s"].to_numpy()).any()

    @property
    def episodes(self) -> pd.DataFrame | None:
        return None if self.rhythms is None else episodes_of(self.rhythms)


def supplied_labels(
    names: Sequence[str], record: str, recording: Recording, folder: Path = Path()
) -> SuppliedLabels:
    """Where several files hold beats, or rhythms, the first one named stands, and the record's own last."""
    supplied, duration_s, cautions = SuppliedLabels(), recording.duration_s or np.inf, []
    if own := beats_within(recording):
        rhythms = rhythm_spans(own.rhythm_changes, duration_s) if len(own.rhythm_changes) else None
        supplied = SuppliedLabels(own.beats, rhythms, are_unclassified=not own.is_classified)
    for name in reversed(names):
        file = annotation_file(recording.path, name, folder)
        beats, changes = read_labels(file, record, recording.fs_hz)
        times_s = np.concatenate([beats["time_s"], changes["onset_s"]])
        if n_late := int(np.sum(times_s > duration_s + 0.5)):
            cautions.append(
                f"{file.name} runs past the record's end, to {times_s.max():.0f} s of {duration_s:.0f}, with "
                f"{n_late} marks that are dropped; it may be of a longer recording, or in other units"
            )
        if not is_wfdb(file) and (unknown := unknown_rhythms(changes)):
            cautions.append(
                f"{file.name} has the labels {', '.join(unknown[:5])}, which are taken as other "
                "rhythms than N, AF, AFL, SVT, VT and VF"
            )
        if not len(times_s) and not is_wfdb(file):
            cautions.append(
                f"{file.name} has no beat or rhythm of this record, so they are detected"
            )
        if len(beats := beats[beats["time_s"].between(0, duration_s, "left")]):
            supplied = supplied._replace(beats=beats, are_unclassified=False)
        if len(rhythms := rhythm_spans(changes, duration_s)):
            supplied = supplied._replace(rhythms=rhythms)
    return supplied._replace(cautions=cautions)


def supplied_waves(names: Sequence[str], recording: Recording) -> pd.DataFrame | None:
    """A file whose ending is a lead's name holds that lead's marks, whatever channel they state."""
    channels = {name.casefold(): channel for channel, name in enumerate(recording.channels)}
    tables = []
    for file in filter(is_wfdb, (annotation_file(recording.path, name, Path()) for name in names)):
        waves = read_wave_marks(file, recording.fs_hz)
        if waves["onset_s"].notna().any():
            own = channels.get(file.suffix[1:].casefold())
            tables.append(waves if own is None else waves.assign(channel=own))
    return pd.concat(tables, ignore_index=True) if tables else None
