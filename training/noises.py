"""Noise to add to training signals."""

import numpy as np
from scipy.signal import butter, sosfilt

from benchmarks.databases import recorded_noise
from cohort.dsp.filters import highpass, lowpass, resample
from cohort.dsp.streaming import without_moving_mean

# There is half an hour of each recorded kind, which a network would learn by heart at one speed.
_SPEEDS = (0.6, 0.72, 0.85, 1.0, 1.0, 1.15, 1.35, 1.6)


def qrs_height(row: np.ndarray, fs_hz: float) -> float:
    """Roughly: the median range of stretches that hold about one beat."""
    span = round(1.25 * fs_hz)
    band = without_moving_mean(row[None, : len(row) // span * span], round(0.16 * fs_hz))
    return float(np.median(np.ptp(band.reshape(-1, span), axis=1))) + 1e-6


class Noises:
    """Electrode motion and muscle noise from nstdb, and simulated bands, each of unit power."""

    def __init__(
        self, fs_hz: float, rng: np.random.Generator, low_pass_hz: float | None = None
    ) -> None:
        self._rng = rng
        motion, muscle = (
            [
                lead
                for speed in _SPEEDS
                for lead in resample(recorded_noise(kind, for_training=True), 360 * speed, fs_hz)[
                    0
                ].T
            ]
            for kind in ("em", "ma")
        )
        bands = [(0.5, 3), (0.5, 8), (3, 15), (8, 40), (0.5, 0.45 * fs_hz), (0.5, 0.45 * fs_hz)]
        simulated = [
            sosfilt(butter(2, band, "bandpass", fs=fs_hz, output="sos"), rng.normal(size=300_000))
            for band in bands
        ]

        def of_unit_power(source: np.ndarray) -> np.ndarray:
            if low_pass_hz:
                source = lowpass(source, fs_hz, low_pass_hz, order=4)
            return (source / highpass(source, fs_hz, 1, order=2).std()).astype(np.float32)

        motion, muscle, simulated = (
            [*map(of_unit_power, sources)] for sources in (motion, muscle, simulated)
        )
        self._kinds = [motion] * 5 + [muscle] * 3 + [simulated] * 2

    def draw(self, length: int) -> np.ndarray:
        """One source, or a blend of two."""
        if self._rng.random() < 0.4:
            return self._one(length)
        share = self._rng.random()
        return share**0.5 * self._one(length) + (1 - share) ** 0.5 * self._one(length)

    def _one(self, length: int) -> np.ndarray:
        kind, number, place, sign, direction = self._rng.random(5)
        sources = self._kinds[int(kind * len(self._kinds))]
        source = sources[int(number * len(sources))]
        start = int(place * (len(source) - length))
        noise = source[start : start + length][:: 1 if direction < 0.75 else -1]
        return noise if sign < 0.5 else -noise
