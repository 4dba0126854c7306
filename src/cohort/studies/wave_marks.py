"""The wave marks of a window's beats: shape (n_beats, n_leads, 8), in seconds from its start."""

import numpy as np

from cohort.arrays import Floats
from cohort.corrections.applying import Beats, corrected_marks
from cohort.corrections.edits import Delineator, Mark, of_kind
from cohort.ecg.blocks import Excerpt
from cohort.ecg.parameters import checked_method
from cohort.ecg.waves.marks import MARK_NAMES
from cohort.studies.interface import Stretch

_REACH_S = {"p": (0.0, 0.5), "qrs": (-0.15, 0.15), "t": (-0.8, 0.0)}
"""Where a beat may lie, from the peak of its wave."""


def marks_by(stretch: Stretch, delineator: str, *, corrected: bool) -> Floats:
    """Return the record's own marks if this delineator made them, and otherwise make new ones.

    Only `corrected` marks follow an expert's edits, and the delineator chosen for the record.
    """
    record, beats, start_s = stretch.annotations, stretch.beats, stretch.window.start_s
    n_leads = len(stretch.recording.leads)
    has_its_own = bool(of_kind(record.corrections, Delineator))
    is_edited = has_its_own or bool(of_kind(record.corrections, Mark))
    is_the_one_asked_for = delineator == record.delineator and (corrected or not is_edited)
    if is_the_one_asked_for or (corrected and has_its_own):
        rows = (n_leads * beats.index.to_numpy()[:, None] + np.arange(n_leads)).ravel()
        marks_s = np.column_stack([record.waves[name].to_numpy()[rows] for name in MARK_NAMES])
        return np.asarray(marks_s.reshape(-1, n_leads, 8) - start_s)
    from cohort.ecg.annotation import annotate_signal

    excerpt = Excerpt(stretch.recording, start_s, stretch.window.end_s)
    last_s = (excerpt.n_samples - 1) / excerpt.fs_hz
    own = beats.assign(time_s=(beats["time_s"] - excerpt.start_s).clip(0, last_s))
    waves = annotate_signal(excerpt, checked_method("default", delineator), own).waves
    found = Beats.from_tables(beats, waves, n_leads)
    found = found._replace(marks_s=found.marks_s + excerpt.start_s)
    edits = record.corrections if corrected else ()
    return corrected_marks(found, stretch.recording.leads, edits) - start_s


def reference_marks(stretch: Stretch) -> Floats | None:
    """Return the marks that came with the record, each given to its beat."""
    waves, channels = stretch.annotations.reference_waves, stretch.recording.lead_channels
    if not len(waves):
        return None
    beats_s = stretch.beats["time_s"].to_numpy()
    marks_s = np.full((len(beats_s), len(channels), 8), np.nan)
    for wave in waves[waves["channel"].isin(channels)].itertuples():
        after_s, (earliest_s, latest_s) = beats_s - wave.peak_s, _REACH_S[wave.wave]
        fitting = np.flatnonzero((after_s > earliest_s) & (after_s < latest_s))
        if not len(fitting):
            continue
        beat, lead = fitting[np.abs(after_s[fitting]).argmin()], channels.index(wave.channel)
        for part in ("onset_s", "peak_s", "offset_s"):
            if (name := f"{wave.wave}_{part}") in MARK_NAMES:
                marks_s[beat, lead, MARK_NAMES.index(name)] = getattr(wave, part)
    return marks_s - stretch.window.start_s
