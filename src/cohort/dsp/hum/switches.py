"""The samples at which hum jumps, as when a machine is switched on or an electrode comes off."""

import numpy as np

from cohort.arrays import Floats, Ints, Phasors
from cohort.dsp.compiled import compiled
from cohort.dsp.hum.frames import TINY_MV2, Frames, Tone, squared
from cohort.dsp.hum.tracking import MIN_FRAMES

_SIDE_FRAMES, _MIN_SIDE_FRAMES = 8, 2.5
_MIN_JUMP_MV = 0.03
_MIN_CONTRAST = 13.0
"""The squared jump over the variances on its two sides. An even rise gives 8."""
_LARGE_SHARE, _LESSER_CREDIT = 0.6, 0.2
"""A jump by less than this share of the hum may be a swell, so its contrast counts for less."""
_DOUBT_FRAMES = 4


def find_switches(lead_mv: Floats, frames: Frames, carrier: Phasors, tone: Tone) -> list[int]:
    """Return the first sample after each jump. The stretches between them are long enough to fit."""
    steady_mv = frames.phasors_mv * carrier.conj()
    switches = []
    # Without a phase, drift alone takes the hum through zero.
    min_contrast = _MIN_CONTRAST if tone.has_phase else _MIN_CONTRAST / _LESSER_CREDIT
    for frame in _jumps(steady_mv, frames.weights, min_contrast):
        near = slice(max(frame - _DOUBT_FRAMES, 0), frame + _DOUBT_FRAMES + 1)
        wave = np.outer(carrier[near], np.exp(1j * tone.step_rad * np.arange(tone.length))).ravel()
        first = near.start * tone.length
        without_early, without_late = (
            lead_mv[first : first + len(wave)]
            - (_side(steady_mv, frames.weights, start)[0] * wave).real
            for start in (frame - _SIDE_FRAMES, frame + 1)
        )
        switches.append(first + _smoothest_join(without_early, without_late))
    shortest = MIN_FRAMES * tone.length
    kept = [0]
    for switch in sorted(switches):
        if kept[-1] + shortest <= switch <= len(lead_mv) - shortest:
            kept.append(switch)
    return kept[1:]


def _smoothest_join(early_mv: Floats, late_mv: Floats) -> int:
    """Return where to pass from one version of a stretch to the other, for the least squared steps."""
    early, late, across = (
        np.nan_to_num(steps_mv, posinf=0, neginf=0) ** 2
        for steps_mv in (np.diff(early_mv), np.diff(late_mv), late_mv[1:] - early_mv[:-1])
    )
    return 1 + int(np.argmin(np.cumsum(early - late) - early + across))


@compiled
def _side(steady_mv: Phasors, weights: Floats, start: int) -> tuple[complex, float]:
    """Return the mean and variance of a side's frames. With too few, the variance is infinite."""
    mean, power, total, total_of_squares = 0j, 0.0, 0.0, 0.0
    for at in range(max(start, 0), min(start + _SIDE_FRAMES, len(weights))):
        mean += weights[at] * steady_mv[at]
        power += weights[at] * squared(steady_mv[at])
        total += weights[at]
        total_of_squares += weights[at] * weights[at]
    if not total * total > _MIN_SIDE_FRAMES * total_of_squares:
        return 0j, np.inf
    mean *= 1 / total
    return mean, abs(power / total - squared(mean))


@compiled
def _jumps(steady_mv: Phasors, weights: Floats, min_contrast: float) -> Ints:
    contrasts = np.zeros(len(weights))
    # Every frame is tried only about those places where a coarse look shows a change.
    for middle in range(0, len(weights), _SIDE_FRAMES):
        early, early_mv2 = _side(steady_mv, weights, middle - _SIDE_FRAMES)
        late, late_mv2 = _side(steady_mv, weights, middle + _SIDE_FRAMES)
        if squared(late - early) < _MIN_JUMP_MV**2 and early_mv2 + late_mv2 < np.inf:
            continue
        for at in range(middle, min(middle + _SIDE_FRAMES, len(weights))):
            early, early_mv2 = _side(steady_mv, weights, at - _SIDE_FRAMES)
            late, late_mv2 = _side(steady_mv, weights, at + 1)
            jump_mv2 = squared(late - early)
            if jump_mv2 > _MIN_JUMP_MV**2:
                contrasts[at] = jump_mv2 / (early_mv2 + late_mv2 + TINY_MV2)
                if jump_mv2 < _LARGE_SHARE**2 * max(squared(early), squared(late)):
                    contrasts[at] *= _LESSER_CREDIT
    is_jump = contrasts > min_contrast
    for frame in np.flatnonzero(is_jump):
        start = max(int(frame) - _SIDE_FRAMES, 0)
        is_jump[frame] = start + np.argmax(contrasts[start : frame + _SIDE_FRAMES + 1]) == frame
    return np.flatnonzero(is_jump)
