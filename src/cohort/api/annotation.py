"""Annotating and scoring from Python."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cohort.arrays import Floats
from cohort.ecg.annotation import Annotation, annotate_signal, beat_times
from cohort.ecg.blocks import ArraySignal, Signal
from cohort.ecg.hum import HumTally
from cohort.ecg.parameters import checked_method
from cohort.ecg.scoring.marks import TOLERANCE_S, tally
from cohort.errors import InputError, warn
from cohort.io.recording import Recording


def annotate(
    signal: Recording | ArrayLike,
    fs_hz: float | None = None,
    *,
    leads: Sequence[str] | None = None,
    detector: str = "default",
    delineator: str = "default",
    parameters: Mapping[str, float] | None = None,
    chunk_s: float | None = None,
) -> Annotation:
    """Return the tables `beats`, `waves`, `episodes` and `quality`, from the signal alone.

    Mains hum is subtracted first, with a warning.

    Parameters
    ----------
    signal
        From `open_recording`, or mV of shape (n_samples,) or (n_samples, n_leads), in which
        NaN marks invalid samples.
    fs_hz, leads
        The sampling rate of an array in Hz, and optionally the names of its leads.
    detector
        `default` or `pan_tompkins`.
    delineator, parameters
        `default`, `wavelet`, `phasor` or `acl`, and any of its parameters by name.
    chunk_s
        The most seconds that are read at once. It changes no result.

    Examples
    --------
    >>> beats, waves, episodes, quality = cohort.annotate(cohort.open_recording("recordings/sim_af01"))
    >>> list(episodes["kind"])
    ['af']
    """
    method = checked_method(detector, delineator, parameters)
    source = as_signal(signal, fs_hz, leads)
    with _warning_of_hum(source) as hum:
        return annotate_signal(source, method, chunk_s=chunk_s, hum=hum)


def detect_beats(
    signal: Recording | ArrayLike, fs_hz: float | None = None, *, detector: str = "default"
) -> Floats:
    """Return the beat times of `annotate`, in seconds, and do nothing else.

    Parameters
    ----------
    signal, fs_hz, detector
        As for `annotate`: a recording, or mV and their rate in Hz.

    Examples
    --------
    >>> beats_s = cohort.detect_beats(cohort.open_recording("recordings/sim_af01"))
    """
    source = as_signal(signal, fs_hz)
    with _warning_of_hum(source) as hum:
        return np.concatenate([np.empty(0), *beat_times(source, checked_method(detector), hum)])


def delineate(
    signal: Recording | ArrayLike,
    fs_hz: float | None = None,
    *,
    beats_s: ArrayLike,
    leads: Sequence[str] | None = None,
    delineator: str = "default",
    parameters: Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """Return the waves table of `annotate` for beats of your own.

    Parameters
    ----------
    signal, fs_hz, leads, delineator, parameters
        As for `annotate`: a recording, or mV and their rate in Hz.
    beats_s
        Rising times in seconds, each anywhere in its QRS complex.

    Examples
    --------
    >>> recording = cohort.open_recording("recordings/sim_rest_free01_1")
    >>> waves = cohort.delineate(recording, beats_s=cohort.detect_beats(recording))
    """
    source, times_s = as_signal(signal, fs_hz, leads), np.asarray(beats_s, dtype=float).ravel()
    duration_s = source.n_samples / source.fs_hz
    if not (np.all((times_s >= 0) & (times_s < duration_s)) and np.all(np.diff(times_s) > 0)):
        raise InputError(f"beats_s must be rising times in seconds, from 0 to {duration_s:g}.")
    beats = pd.DataFrame({"time_s": times_s, "label": "N"})
    method = checked_method("default", delineator, parameters)
    with _warning_of_hum(source) as hum:
        return annotate_signal(source, method, beats, hum=hum).waves


def score_marks(
    found_s: ArrayLike, reference_s: ArrayLike, *, tolerance_s: float = TOLERANCE_S
) -> dict[str, float]:
    """Match times one to one, nearest first. Return counts, Se, PPV, F1 and the error in ms.

    Parameters
    ----------
    found_s, reference_s
        The times to score, and the true ones, in seconds.
    tolerance_s
        How many seconds apart a match may be.

    Examples
    --------
    >>> cohort.score_marks([1.01, 2.0], [1.0, 3.0])["se_pct"]
    50.0
    """
    return tally(np.asarray(found_s), np.asarray(reference_s), tolerance_s=tolerance_s).summary()


@contextmanager
def _warning_of_hum(signal: Signal) -> Iterator[HumTally]:
    yield (hum := HumTally(signal))
    for caution in hum.cautions():
        warn(f"{signal.path if isinstance(signal, Recording) else 'signal'}: {caution}.")


def as_signal(
    signal: Recording | ArrayLike, fs_hz: float | None, leads: Sequence[str] | None = None
) -> Signal:
    if isinstance(signal, Recording):
        if leads is not None or fs_hz not in (None, signal.fs_hz):
            raise InputError("A recording has its own rate and leads. Leave out fs_hz and leads.")
        if damage := signal.damage():
            raise InputError(f"{signal.path}: {damage}.")
        return signal
    if fs_hz is None or isinstance(fs_hz, str) or not 0 < fs_hz < np.inf:
        raise InputError("An array needs its sampling rate. Give fs_hz, a number above 0.")
    if isinstance(signal, np.ma.MaskedArray):
        signal = np.ma.filled(signal.astype(float), np.nan)
    elif isinstance(signal, pd.DataFrame | pd.Series):
        with suppress(TypeError, ValueError):  # what is no number is refused below
            signal = signal.to_numpy(float, na_value=np.nan)
    return ArraySignal(signal, float(fs_hz), [leads] if isinstance(leads, str) else leads)
