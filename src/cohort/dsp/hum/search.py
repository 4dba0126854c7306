"""Whether a lead has a tone, at a small cost where it has none.

A tone keeps its size from one quiet frame to the next, and its phase moves on as its frequency
says. Neither noise nor the heart does that for seconds on end.
"""

import numpy as np

from cohort.arrays import Floats, Phasors
from cohort.dsp.compiled import compiled
from cohort.dsp.hum.frames import TINY_MV2, Tone, fit_frame, squared

_WINDOW_FRAMES, _MIN_FRAMES = 40, 6
_PROBED_FRAMES = (14, 20, 25)
_MIN_COHERENCE = 0.65
_MIN_EVIDENCE = 30.0
"""The coherent power over the rest, times the number of frames. Noise gives about 1."""
_MIN_POWER_SHARE = 0.2
"""Of the tone's squared amplitude to the variance left over. A fast rhythm's overtones have less."""
_MAX_OFFSET_HZ = 1.5


def tone_span(
    lead_mv: Floats, fs_hz: float, tone: Tone, *, min_mv: float, every_s: float
) -> tuple[int, int, float] | None:
    """Return the first and last sample between which there is a tone, and its amplitude at one of them.

    A window is tried about each `every_s`, and the span is widened by that and a window more.
    """
    n_frames = len(lead_mv) // tone.length
    if n_frames < _MIN_FRAMES:
        return None
    hop = max(round(every_s * fs_hz / tone.length), 1)
    turn = complex(np.exp(-1j * tone.step_rad * tone.length))
    max_turn_rad = 2 * np.pi * _MAX_OFFSET_HZ * tone.length / fs_hz
    first, last, amplitude_mv = _outermost_windows(
        lead_mv, tone.basis, tone.to_phasor, turn, max_turn_rad, min_mv, hop
    )
    if not amplitude_mv:
        return None
    reach = hop + _WINDOW_FRAMES
    stop = min((last + _WINDOW_FRAMES + reach) * tone.length, len(lead_mv))
    return max(first - reach, 0) * tone.length, stop, amplitude_mv


@compiled
def _outermost_windows(
    lead_mv: Floats,
    basis: Floats,
    to_phasor: Phasors,
    turn: complex,
    max_turn_rad: float,
    min_mv: float,
    hop: int,
) -> tuple[int, int, float]:
    """Search inwards from both ends, so that a steady hum is settled by two windows."""
    length = basis.shape[1]
    n_frames = min(len(lead_mv) // length, _WINDOW_FRAMES)
    latest = len(lead_mv) // length - n_frames
    phasors_mv, left_mv2 = np.empty(n_frames, np.complex128), np.empty(n_frames)
    found, largest_mv = [0, latest], 0.0
    for side in range(2):
        for moved in range(0, latest + hop, hop):
            window = min(moved, latest) if side == 0 else max(latest - moved, 0)
            if side == 1 and window <= found[0]:
                found[1] = found[0]
                break
            is_absent = False
            for probed in _PROBED_FRAMES:
                first = (window + probed * n_frames // _WINDOW_FRAMES) * length
                if squared(fit_frame(lead_mv, first, basis, to_phasor)[0]) < (0.7 * min_mv) ** 2:
                    is_absent = True
                    break
            if is_absent:
                continue
            for at in range(n_frames):
                first = (window + at) * length
                phasors_mv[at], left_mv2[at] = fit_frame(lead_mv, first, basis, to_phasor)
            amplitude_mv = _steady_amplitude(phasors_mv, left_mv2, turn, max_turn_rad)
            if amplitude_mv >= min_mv:
                found[side], largest_mv = window, max(largest_mv, amplitude_mv)
                break
        if not largest_mv:
            break
    return found[0], found[1], largest_mv


@compiled
def _steady_amplitude(
    phasors_mv: Phasors, left_mv2: Floats, turn: complex, max_turn_rad: float
) -> float:
    """Compare each frame with the next. Return 0 unless they show a tone."""
    n_pairs, precision = 0, 0.0
    for at in range(len(left_mv2) - 1):
        pair_mv2 = left_mv2[at] + left_mv2[at + 1]
        if pair_mv2 > 0:  # neither flat nor invalid
            n_pairs += 1
            precision += 1 / (pair_mv2 + TINY_MV2)
    if n_pairs < _MIN_FRAMES - 1:
        return 0.0
    quiet_mv2 = n_pairs / precision
    product, power, left, total, total_of_squares = 0j, 0.0, 0.0, 0.0, 0.0
    for at in range(len(left_mv2) - 1):
        pair_mv2 = left_mv2[at] + left_mv2[at + 1]
        if pair_mv2 > 0:
            weight = 1 / (pair_mv2 + quiet_mv2)
            product += weight * phasors_mv[at + 1] * phasors_mv[at].conjugate()
            power += weight * (squared(phasors_mv[at]) + squared(phasors_mv[at + 1])) / 2
            left += weight * pair_mv2 / 2
            total += weight
            total_of_squares += weight * weight
    coherent = np.sqrt(squared(product))
    n_effective = total * total / total_of_squares
    is_tone = (
        coherent > _MIN_COHERENCE * power
        and n_effective * coherent**2 > _MIN_EVIDENCE * (power**2 - coherent**2)
        and coherent > _MIN_POWER_SHARE * left
        and abs(np.angle(product * turn)) < max_turn_rad
    )
    return float(np.sqrt(coherent / total)) if is_tone else 0.0
