"""The paper's grid: how it is turned, how fine it is, and the picture without it.

Pictures are arrays of darkness, from 0 for paper to 1, with rows from the top.
"""

import numpy as np
from scipy import ndimage, signal

from cohort.arrays import Floats

MM_AN_INCH = 25.4
_MOST_SKEW_DEG = 6.0
_N_BANDS = 96
_MIN_PERIOD_PX, _MIN_CORRELATION = 4, 0.3
# A sheet has at most about 80 large squares across, and even a cutting has more small ones.
_MOST_LARGE_SQUARES = 90


def samples_per_second(dpi: float, mm_per_s: float = 25) -> float:
    return dpi * mm_per_s / MM_AN_INCH


def millivolts_per_pixel(dpi: float, mm_per_mv: float = 10) -> float:
    return MM_AN_INCH / (mm_per_mv * dpi)


def skew_deg(darkness: Floats) -> float:
    """Return the turn, anticlockwise, after which the upright lines add up most sharply."""
    height, width = darkness.shape
    rows = max(height // _N_BANDS, 1)
    bands = darkness[: height // rows * rows].reshape(-1, rows, width).mean(axis=1)
    lines = bands - ndimage.uniform_filter1d(bands, max(width // 40, 2))
    spectra = np.fft.rfft(lines)[:, : min(width // 2, 900)]
    heights = rows * (np.arange(len(bands)) - len(bands) / 2)
    shifts = np.outer(heights, np.arange(spectra.shape[1]) / width)

    def sharpness(angle_deg: float) -> float:
        turned = spectra * np.exp(-2j * np.pi * np.tan(np.radians(angle_deg)) * shifts)
        return float(np.sum(np.abs(turned.sum(axis=0)) ** 2))

    best = 0.0
    for reach_deg, n_steps in ((_MOST_SKEW_DEG, 121), (0.1, 21), (0.01, 11)):
        best = max(best + np.linspace(-reach_deg, reach_deg, n_steps), key=sharpness)
    return float(best)


def pixels_per_mm(profile: Floats, expected: float | None = None) -> float | None:
    """Measure the grid across its lines; None if there is none. `expected` settles 1 mm against 5."""
    lines = profile - ndimage.median_filter(profile, max(len(profile) // 25, 3))
    lines = ndimage.gaussian_filter1d(np.minimum(lines, np.quantile(lines, 0.99)), 0.7)
    lines -= lines.mean()
    if np.ptp(lines) < 0.01:
        return None
    likeness = signal.correlate(lines, lines)[len(lines) - 1 :]
    likeness = likeness[: len(lines) // 5] / likeness[0] / np.linspace(1, 0.8, len(lines) // 5)
    lags = signal.find_peaks(likeness, prominence=0.1)[0]
    lags = lags[lags >= _MIN_PERIOD_PX]
    if not len(lags) or likeness[lags].max() < _MIN_CORRELATION:
        return None
    # The first lag that repeats about as well as any is the large square, if the paper has one.
    period = _refined(lines, float(lags[likeness[lags] > 0.88 * likeness[lags].max()][0]))
    if np.sum(lags < 0.9 * period) >= 3:
        return period / 5
    if expected and (matching := [mm for mm in (1, 5) if abs(period / mm / expected - 1) < 0.1]):
        return period / matching[0]
    return period if len(profile) / period > _MOST_LARGE_SQUARES else period / 5


def _refined(lines: Floats, period: float) -> float:
    """The harmonics of a whole sheet give the period to a thousandth."""
    size = 32 * len(lines)
    power = np.abs(np.fft.rfft(lines * np.hanning(len(lines)), size)) ** 2
    candidates = period + np.linspace(-0.8, 0.8, 3201)
    harmonics = np.arange(1, 11)[:, None] / candidates * size
    scores = np.interp(harmonics, np.arange(len(power)), power, right=0).sum(axis=0)
    return float(candidates[scores.argmax()])


def without_grid(darkness: Floats, px_per_mm: float) -> Floats:
    """Take away what runs along whole rows and columns. A red grid has already gone with its channel."""
    rows = _lines(np.median(darkness[:, ::7], axis=1), px_per_mm)
    columns = _lines(np.median(darkness[::7], axis=0), px_per_mm)
    grid = np.minimum(np.maximum(rows[:, None], columns), 0.8)
    return np.asarray(np.clip((darkness - grid) / (1 - grid), 0, 1), np.float32)


def _lines(profile: Floats, px_per_mm: float) -> Floats:
    """A flat trace also runs along a row, but unlike the grid it does not come again 5 mm away."""
    places, widened = np.arange(len(profile)), ndimage.maximum_filter1d(profile, 3)
    beside = [np.interp(places + sign * 5 * px_per_mm, places, widened) for sign in (-1, 1)]
    return np.asarray(np.minimum(profile, np.maximum(*beside)), np.float32)
