"""Other open tools, each with its own defaults, on one lead at a time."""

import warnings
from collections.abc import Callable

import numpy as np

# Each returns beat times, and for delineators the marks of `cohort.ecg.waves.marks`, in seconds.
Rival = Callable[[np.ndarray, float], tuple[np.ndarray, np.ndarray | None]]
_NEUROKIT_KEYS = (
    "P_Onsets",
    "P_Peaks",
    "P_Offsets",
    "R_Onsets",
    "R_Offsets",
    "T_Onsets",
    "T_Peaks",
    "T_Offsets",
)
_PROMINENCE_KEYS = ("P_on", "P", "P_off", "R_on", "R_off", "T_on", "T", "T_off")


def sleepecg(lead: np.ndarray, fs_hz: float) -> tuple[np.ndarray, None]:
    from sleepecg import detect_heartbeats

    return detect_heartbeats(lead, fs_hz) / fs_hz, None


def xqrs(lead: np.ndarray, fs_hz: float) -> tuple[np.ndarray, None]:
    from wfdb.processing import xqrs_detect

    return xqrs_detect(lead, fs_hz, verbose=False) / fs_hz, None


def neurokit_beats(lead: np.ndarray, fs_hz: float) -> tuple[np.ndarray, None]:
    import neurokit2

    peaks = neurokit2.ecg_findpeaks(neurokit2.ecg_clean(lead, fs_hz), fs_hz)["ECG_R_Peaks"]
    return np.asarray(peaks) / fs_hz, None


def neurokit_waves(lead: np.ndarray, fs_hz: float) -> tuple[np.ndarray, np.ndarray]:
    import neurokit2

    clean = neurokit2.ecg_clean(lead, fs_hz)
    peaks = neurokit2.ecg_findpeaks(clean, fs_hz)["ECG_R_Peaks"]
    waves = neurokit2.ecg_delineate(clean, peaks, int(fs_hz), method="dwt")[1]
    return peaks / fs_hz, _columns([waves[f"ECG_{key}"] for key in _NEUROKIT_KEYS]) / fs_hz


def prominence(lead: np.ndarray, fs_hz: float) -> tuple[np.ndarray, np.ndarray]:
    from prominence_delineator import ProminenceDelineator

    delineator = ProminenceDelineator(int(fs_hz))
    clean = delineator.clean_ecg(lead)
    peaks = delineator.find_rpeaks(clean)
    waves = delineator.find_waves(clean, peaks)
    return peaks / fs_hz, _columns([waves[key] for key in _PROMINENCE_KEYS]) / fs_hz


def _columns(lists: list) -> np.ndarray:
    marks = np.full((max(map(len, lists)), len(lists)), np.nan)
    for column, values in enumerate(lists):
        marks[: len(values), column] = np.array(values, dtype=float)
    return marks


def marks_or_none(rival: Rival, lead: np.ndarray, fs_hz: float) -> np.ndarray:
    """A lead on which a tool fails counts as one in which it found nothing."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return np.asarray(rival(lead, fs_hz)[1])
        except (ValueError, IndexError, KeyError, TypeError, ZeroDivisionError):
            return np.empty((0, 8))


DETECTORS: dict[str, Rival] = {"SleepECG": sleepecg, "NeuroKit2": neurokit_beats, "XQRS": xqrs}
DELINEATORS: dict[str, Rival] = {"NeuroKit2": neurokit_waves, "prominence-delineator": prominence}
