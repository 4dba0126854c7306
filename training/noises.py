"""Noise to add to training signals."""

import numpy as np
from scipy.signal import butter, sosfilt

from benchmarks.databases import recorded_noise
from cohort.dsp.filters import highpass, lowpass, resample


class Noises:
    """Electrode motion and muscle noise from nstdb, and simulated bands, each of unit power."""

    def __init__(
        self, fs_hz: float, rng: np.random.Generator, low_pass_hz: float | None = None
    ) -> None:
        self._rng = rng
        recorded = {
            kind: list(resample(recorded_noise(kind, for_training=True), 360, fs_hz)[0].T)
            for kind in ("em", "ma")
        }
        bands = [(0.5, 3), (0.5, 8), (3, 15), (8, 40), (0.5, 0.45 * fs_hz), (0.5, 0.45 * fs_hz)]
        simulated = [
            sosfilt(butter(2, band, "bandpass", fs=fs_hz, output="sos"), rng.normal(size=200_000))
            for band in bands
        ]
        sources = [*recorded["em"] * 3, *recorded["ma"] * 2, *simulated]
        if low_pass_hz:
            sources = [lowpass(source, fs_hz, low_pass_hz, order=4) for source in sources]
        self._sources = [
            (s / highpass(s, fs_hz, 1, order=2).std()).astype(np.float32) for s in sources
        ]

    def draw(self, length: int) -> np.ndarray:
        source = self._sources[self._rng.integers(len(self._sources))]
        start = self._rng.integers(len(source) - length)
        return source[start : start + length] * np.float32(1 - 2 * self._rng.integers(2))
