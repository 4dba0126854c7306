"""One record's annotations: supplied where the sheet names them, and otherwise detected."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cohort.config.rows import RecordSource
from cohort.config.top_level import AnnotationSettings
from cohort.dsp.envelope import extremes_per_bin
from cohort.dsp.filters import bridge_gaps
from cohort.ecg.pan_tompkins import pan_tompkins
from cohort.ecg.rhythms import episodes_of, rhythm_spans
from cohort.errors import InputError, Unmeasurable
from cohort.io.recording import Recording
from cohort.io.wfdb_annotations import read_annotations
from cohort.io.wfdb_files import annotation_file
from cohort.pipeline.stores import no_annotations
from cohort.studies.interface import Annotations, Details

_BLOCK_S, _MARGIN_S = 1800, 10
_ENVELOPE_BINS = 1500
_MIN_FS_HZ = 50


@dataclass
class AnnotatedRecord:
    facts: dict[str, Any]
    annotations: Annotations
    envelope: Details


def annotate_record(source: RecordSource, settings: AnnotationSettings) -> AnnotatedRecord:
    """A record that cannot be read keeps what could be, and says why in its facts."""
    done = AnnotatedRecord({"record": source.record}, no_annotations(source.record), {})
    try:
        _fill(done, source, settings)
    except InputError as error:
        done.facts |= {"cause": "Unreadable record", "detail": str(error).removesuffix(".")}
    except Unmeasurable as why:
        done.facts |= {"cause": why.cause, "detail": why.detail}
    return done


def _fill(done: AnnotatedRecord, source: RecordSource, settings: AnnotationSettings) -> None:
    recording = source.open()
    done.facts |= {
        "fs_hz": recording.fs_hz,
        "duration_s": recording.duration_s or None,
        "leads": ", ".join(recording.leads),
        "simulated": recording.simulated,
    }
    duration_s = recording.duration_s or np.inf
    done.annotations = replace(done.annotations, duration_s=duration_s)
    # Where several files hold beats, or rhythms, the first one named stands.
    for name in reversed(source.annotations):
        file = annotation_file(recording.path, name, Path())
        beats, changes = read_annotations(file, recording.fs_hz)
        if len(beats := beats[beats["time_s"] < duration_s]):
            done.annotations = replace(done.annotations, beats=beats)
            done.facts["beats_from"] = "supplied"
        if len(rhythms := rhythm_spans(changes, duration_s)):
            done.annotations = replace(
                done.annotations, rhythms=rhythms, episodes=episodes_of(rhythms)
            )
            done.facts["rhythms_from"] = "supplied"
    if damage := recording.damage():
        raise Unmeasurable("Unreadable record", damage)
    if recording.fs_hz < _MIN_FS_HZ:
        raise Unmeasurable("Sampling rate too low", f"{recording.fs_hz:g} Hz cannot hold an ECG")

    done.envelope = _envelope(recording)
    if "beats_from" not in done.facts:
        beats = pd.DataFrame({"time_s": _detect_beats(recording), "label": "N"})
        done.annotations = replace(done.annotations, beats=beats)
        done.facts["beats_from"] = "detected"
    done.facts["n_beats"] = len(done.annotations.beats)


def _envelope(recording: Recording) -> Details:
    per_bin = -(-recording.n_samples // _ENVELOPE_BINS)
    block = per_bin * max(round(_BLOCK_S * recording.fs_hz) // per_bin, 1)
    extremes = [
        extremes_per_bin(recording.read_samples(start, start + block), per_bin)
        for start in range(0, recording.n_samples, block)
    ]
    return {
        "extremes_mv": np.concatenate(extremes).astype(np.float32),
        "bin_s": per_bin / recording.fs_hz,
        "leads": recording.leads,
    }


def _detect_beats(recording: Recording) -> np.ndarray:
    """In each block, use the lead whose slope is most concentrated in short bursts."""
    found = []
    for start_s in np.arange(0, recording.duration_s, _BLOCK_S):
        from_s = max(start_s - _MARGIN_S, 0)
        signal = bridge_gaps(recording.read(from_s, start_s + _BLOCK_S + _MARGIN_S))
        slopes = np.abs(np.diff(signal, axis=0, prepend=signal[:1]))
        typical, steep = np.quantile(slopes, [0.7, 0.98], axis=0)
        lead = signal[:, np.argmax(steep / (typical + 1e-3 * steep + 1e-12))]
        times_s = from_s + pan_tompkins(lead, recording.fs_hz)
        found.append(times_s[(times_s >= start_s) & (times_s < start_s + _BLOCK_S)])
    return np.concatenate(found)
