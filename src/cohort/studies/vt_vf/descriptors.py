"""The features of one filtered segment."""

import numpy as np

from cohort.arrays import Floats
from cohort.dsp.complexity import lempel_ziv, poincare, sample_entropy
from cohort.dsp.spectra import Spectrum, spectral_purity, welch_spectrum
from cohort.ecg.beats.pan_tompkins import pan_tompkins
from cohort.studies.vt_vf.settings import MeasureSettings

FS_HZ = 250.0
ORGANISED_HZ = 1.0
"""On each side of the dominant frequency."""


def describe(
    signal_mv: Floats, settings: MeasureSettings
) -> tuple[dict[str, float], Spectrum, Floats]:
    """Return the features, and the spectrum and beat times that they rest on."""
    spectrum = welch_spectrum(signal_mv, FS_HZ, settings.spectrum_window_s)
    beats_s = pan_tompkins(signal_mv, FS_HZ, butterworth=True)
    standard = (signal_mv - signal_mv.mean()) / signal_mv.std()
    features = {
        "rms": np.sqrt(np.mean(signal_mv**2)),
        "heart_rate_bpm": 60 * len(beats_s) * FS_HZ / len(signal_mv),
        "kurtosis": np.mean((standard * standard) ** 2),
        "skewness": np.mean(standard * standard * standard),
        **_spectral(signal_mv, spectrum, settings),
        **_complexity(signal_mv, settings),
    }
    features["sd1_rr_s"], features["sd2_rr_s"], features["sd_ratio_rr"] = poincare(np.diff(beats_s))
    features["sd1_signal"], features["sd2_signal"], features["sd_ratio_signal"] = poincare(
        signal_mv
    )
    return features, spectrum, beats_s


def _spectral(signal_mv: Floats, spectrum: Spectrum, settings: MeasureSettings) -> dict[str, float]:
    dominant_hz = spectrum.dominant_hz(settings.min_dominant_hz)
    quartiles_hz = {f"psd_p{n}_hz": spectrum.quantile_hz(n / 100) for n in (25, 50, 75)}
    organised = spectrum.band_power(dominant_hz - ORGANISED_HZ, dominant_hz + ORGANISED_HZ)
    return {
        **quartiles_hz,
        "psd_iqr_hz": quartiles_hz["psd_p75_hz"] - quartiles_hz["psd_p25_hz"],
        "dominant_frequency_hz": dominant_hz,
        "df_rate_bpm": 60 * dominant_hz,
        "organization_index": organised / spectrum.band_power(),
        "spectral_purity_index": spectral_purity(signal_mv),
        "spectral_purity_index_band": spectrum.purity(settings.purity_band_hz),
        "spectral_entropy": spectrum.entropy(),
    }


def _complexity(signal_mv: Floats, settings: MeasureSettings) -> dict[str, float]:
    length = round(settings.complexity_window_s * FS_HZ)
    windows = signal_mv[: len(signal_mv) // length * length].reshape(-1, length)
    windows = windows[windows.std(axis=1) > 1e-6 * signal_mv.std()]
    entropies = np.array([sample_entropy(w, settings.entropy_tolerance * w.std()) for w in windows])
    return {
        "n_complexity_windows": len(windows),
        "sample_entropy": np.nanmean(entropies) if np.isfinite(entropies).any() else np.nan,
        "lempel_ziv": float(np.mean([*map(lempel_ziv, windows)])) if len(windows) else np.nan,
    }
