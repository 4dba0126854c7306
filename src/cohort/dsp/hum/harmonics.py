"""The harmonics of a hum that has been followed. They drift and swell with it."""

from typing import NamedTuple

import numpy as np

from cohort.arrays import Floats, Phasors
from cohort.dsp.hum.frames import Tone, apparent_hz, fit_frames, tone_of
from cohort.dsp.hum.tracking import MIN_FRAMES, bandwidth_hz, followed, subtract

ABOVE_VF_HZ = 25
"""A tone below this may be flutter or VT."""
_HIGHEST_ORDER, _MAX_ROUNDS = 7, 3
_BASELINE_HZ = 3
_MIN_HARMONIC_MV, _MAX_LOW_HARMONIC_SHARE = 0.004, 0.5
_COURSE_FRAMES = 3
_TRIAL_FRAMES, _MIN_F_RATIO = 160, 5.0
_HEART_RATE_OVERTONES_HZ, _MIN_LOW_F_RATIO = 15, 25.0
"""Up to here, an overtone of a steady heart rate can pass for a harmonic, so more is asked."""


class Course(NamedTuple):
    """The hum's amplitude, and how far the mains has run ahead of its nominal phase, at some samples."""

    samples: Floats
    amplitudes_mv: Floats
    phases_rad: Floats


def course_of(phasors_mv: Phasors, tone: Tone) -> Course:
    """`phasors_mv` are those of the harmonic that was followed."""
    step = max(_COURSE_FRAMES // tone.order, 1)
    firsts = np.arange(0, len(phasors_mv), step) * tone.length
    gained_rad = np.diff(np.angle(phasors_mv[::step]) - tone.step_rad * firsts, prepend=0)
    gained_rad -= 2 * np.pi * np.round(gained_rad / (2 * np.pi))
    phases_rad = np.cumsum(gained_rad) / tone.order * tone.has_phase
    return Course(firsts + tone.length / 2, np.abs(phasors_mv[::step]), phases_rad)


def subtract_harmonics(
    lead_mv: Floats, fs_hz: float, mains_hz: int, followed_order: int, course: Course
) -> bool:
    """Subtract in place each harmonic that stands out where the hum is largest. Say if any did."""
    tones = [
        tone_of(mains_hz, order, fs_hz)
        for order in range(1, _HIGHEST_ORDER + 1)
        if order != followed_order and apparent_hz(order * mains_hz, fs_hz) >= _BASELINE_HZ
    ]
    # A large harmonic hides a small one, and two may alias to one frequency. So all are tried anew.
    for n_rounds in range(_MAX_ROUNDS):
        n_subtracted = 0
        for tone in tones:
            if _stands_out(lead_mv, fs_hz, tone, course):
                frames = fit_frames(lead_mv, tone)
                carrier = _carrier(0, len(frames.weights), tone, course)
                subtract(lead_mv, followed(frames, carrier, tone, fs_hz), tone)
                n_subtracted += 1
        if not n_subtracted:
            return n_rounds > 0
    return True


def _carrier(first: int, n_frames: int, tone: Tone, course: Course) -> Phasors:
    firsts = first + np.arange(n_frames) * tone.length
    middles = firsts + tone.length / 2
    ahead_rad = tone.order * tone.has_phase * np.interp(middles, course.samples, course.phases_rad)
    sizes = np.interp(middles, course.samples, course.amplitudes_mv / course.amplitudes_mv.max())
    return np.asarray(sizes * np.exp(1j * (tone.step_rad * firsts + ahead_rad)))


def _stands_out(lead_mv: Floats, fs_hz: float, tone: Tone, course: Course) -> bool:
    """An F test of the power that the fit explains, against that which it leaves."""
    length = _TRIAL_FRAMES * tone.length
    loudest = int(course.samples[course.amplitudes_mv.argmax()])
    first = max(min(loudest - length // 2, len(lead_mv) - length), 0)
    trial_mv = lead_mv[first : first + length]
    if len(trial_mv) < 2 * MIN_FRAMES * tone.length:
        return False
    frames = fit_frames(trial_mv, tone)
    weights, n_frames = frames.weights, len(frames.weights)
    if not weights @ np.abs(frames.phasors_mv) > _MIN_HARMONIC_MV * weights.sum():
        return False
    fitted_mv = followed(frames, _carrier(first, n_frames, tone, course), tone, fs_hz)
    explained_mv2, left_mv2 = (
        weights @ np.abs(part_mv) ** 2 / weights.sum()
        for part_mv in (fitted_mv, frames.phasors_mv - fitted_mv)
    )
    largest_mv = np.inf
    if tone.apparent_hz < ABOVE_VF_HZ:
        largest_mv = _MAX_LOW_HARMONIC_SHARE * course.amplitudes_mv.max()
    min_ratio = _MIN_LOW_F_RATIO if tone.apparent_hz < _HEART_RATE_OVERTONES_HZ else _MIN_F_RATIO
    n_fitted = 1 + 2 * bandwidth_hz(tone) * len(trial_mv) / fs_hz
    return bool(
        _MIN_HARMONIC_MV**2 < explained_mv2 < largest_mv**2
        and explained_mv2 * (weights.sum() - n_fitted) > min_ratio * left_mv2 * n_fitted
    )
