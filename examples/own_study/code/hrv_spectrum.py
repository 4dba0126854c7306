"""The spectrum of heart-rate variability.

The powers came from the Lomb-Scargle periodogram of the intervals between normal beats.
"""

import numpy as np
from scipy.signal import lombscargle

import cohort

FEATURES = {
    "lf_power_ms2": cohort.Feature("LF power", "ms²"),
    "hf_power_ms2": cohort.Feature("HF power", "ms²"),
    "lf_hf_ratio": cohort.Feature("LF/HF ratio"),
}


class Settings(cohort.Settings):
    window_s: float = 300
    lf_hz: tuple[float, float] = (0.04, 0.15)
    hf_hz: tuple[float, float] = (0.15, 0.4)
    min_intervals: int = 150


def windows(record: cohort.WindowData, settings: Settings) -> list[tuple[str, float, float]]:
    starts_s = settings.window_s * np.arange(record.end_s // settings.window_s)
    return [("segment", start_s, start_s + settings.window_s) for start_s in starts_s]


def measure(window: cohort.WindowData, settings: Settings) -> dict[str, float]:
    if len(window.episodes):
        raise cohort.Unmeasurable("Not sinus rhythm", "the window holds an episode")
    beats_s, is_normal = window.beats["time_s"].to_numpy(), window.beats["label"].to_numpy() == "N"
    usable = is_normal[1:] & is_normal[:-1] & (np.diff(beats_s) < 2)
    times_s, nn_ms = beats_s[1:][usable], 1000 * np.diff(beats_s)[usable]
    if len(nn_ms) < settings.min_intervals:
        raise cohort.Unmeasurable("Too few normal beats", f"there are {len(nn_ms)} intervals")

    def power_ms2(low_hz: float, high_hz: float) -> float:
        frequencies_hz = np.linspace(low_hz, high_hz, 500)
        periodogram = lombscargle(times_s, nn_ms - nn_ms.mean(), 2 * np.pi * frequencies_hz)
        density_ms2_hz = 2 * periodogram * np.ptp(times_s) / len(nn_ms)
        return float(np.trapezoid(density_ms2_hz, frequencies_hz))

    lf_ms2, hf_ms2 = power_ms2(*settings.lf_hz), power_ms2(*settings.hf_hz)
    return {"lf_power_ms2": lf_ms2, "hf_power_ms2": hf_ms2, "lf_hf_ratio": lf_ms2 / hf_ms2}
