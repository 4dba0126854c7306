"""Following a tone's frequency, size and phase through a lead, and subtracting it.

The frames' phasors are turned back by the tone's own running phase, which leaves them nearly
constant. A smoothing spline through the quiet ones then bridges each QRS complex. A notch filter
would instead take in the complex, and ring before and after it.
"""

from functools import lru_cache

import numpy as np
from numpy import uint64 as unsigned

from cohort.arrays import Floats, Phasors
from cohort.dsp.compiled import compiled, vectorised
from cohort.dsp.hum.frames import Frames, Tone, squared

MIN_FRAMES = 3
_LAG_FRAMES, _GROUP_FRAMES = 4, 16
_GROUP_WEIGHTS = np.array([1.0, 2, 3, 2, 1])
_BANDWIDTH_HZ, _CLEAR_OF_THE_ECG_HZ = 1.2, 40
_MAX_WIDENING = 3
_PULL_TO_ZERO = 1e-7
"""Keeps the spline defined where no frame has any weight."""


def carrier_of(frames: Frames, tone: Tone) -> Phasors:
    """Return a unit phasor for each frame that turns as the tone does, over about five seconds."""
    nominal_rad = tone.step_rad * tone.length
    products = _lagged_products(*frames) * np.exp(-1j * nominal_rad * _LAG_FRAMES)
    smooth = np.convolve(products, _GROUP_WEIGHTS)[2:-2]
    further_rad = np.angle(smooth) / _LAG_FRAMES * tone.has_phase
    return _turning(np.exp(1j * (nominal_rad + further_rad)), len(frames.weights))


@compiled
def _lagged_products(phasors_mv: Phasors, weights: Floats) -> Phasors:
    products = np.zeros(len(weights) // _GROUP_FRAMES + 1, np.complex128)
    for early in range(len(weights) - _LAG_FRAMES):
        late = early + _LAG_FRAMES
        product = phasors_mv[late] * phasors_mv[early].conjugate()
        products[(early + late) // 2 // _GROUP_FRAMES] += weights[early] * weights[late] * product
    return products


@compiled
def _turning(turns: Phasors, n_frames: int) -> Phasors:
    carrier = np.ones(n_frames, np.complex128)
    for frame in range(1, n_frames):
        carrier[frame] = carrier[frame - 1] * turns[(frame - 1) // _GROUP_FRAMES]
    return carrier


def bandwidth_hz(tone: Tone) -> float:
    """How fast a change is followed. A harmonic that aliases into the ECG's band needs a longer look."""
    if not tone.has_phase:  # its drift shows as a beat, which no carrier takes out
        return _BANDWIDTH_HZ * min(tone.order + 1, _MAX_WIDENING)
    return _BANDWIDTH_HZ * min(tone.apparent_hz / _CLEAR_OF_THE_ECG_HZ, 1) ** 2


def followed(frames: Frames, carrier: Phasors, tone: Tone, fs_hz: float) -> Phasors:
    """Return the tone's phasor in each frame, as the carrier times a factor that changes slowly."""
    stiffness = (2 * np.pi * bandwidth_hz(tone) * tone.length / fs_hz) ** -4
    return _spline(frames.phasors_mv, carrier, frames.weights, stiffness)


@compiled
def _spline(phasors: Phasors, carrier: Phasors, weights: Floats, stiffness: float) -> Phasors:
    """Whittaker's smoother: weighted least squares, with a penalty on second differences.

    Its equations have five diagonals, and are solved by an LDL' factorisation.
    """
    n = len(weights)
    near, far = np.zeros(n), np.zeros(n)
    result = np.empty(n, np.complex128)
    pivot_1 = pivot_2 = near_1 = far_1 = far_2 = 0.0
    solved_1 = solved_2 = 0j
    for at in range(n):
        # Whether a second difference begins here, has its middle here, and ends here.
        begins, middle, ends = int(at < n - 2), int(0 < at < n - 1), int(at > 1)
        pivot = weights[at] * squared(carrier[at]) + _PULL_TO_ZERO
        pivot += stiffness * (begins + 4 * middle + ends)
        pivot -= near_1 * near_1 * pivot_1 + far_2 * far_2 * pivot_2
        inverse = 1 / pivot
        near[at] = (-2 * stiffness * (begins + middle) - near_1 * far_1 * pivot_1) * inverse
        far[at] = stiffness * begins * inverse
        solved = weights[at] * phasors[at] * carrier[at].conjugate()
        solved -= near_1 * solved_1 + far_2 * solved_2
        result[at] = solved * inverse
        pivot_1, pivot_2, solved_1, solved_2 = pivot, pivot_1, solved, solved_1
        near_1, far_1, far_2 = near[at], far[at], far_1
    next_1 = next_2 = 0j
    for at in range(n - 1, -1, -1):
        next_1, next_2 = result[at] - far[at] * next_2 - near[at] * next_1, next_1
        result[at] = next_1 * carrier[at]
    return result


def subtract(lead_mv: Floats, phasors_mv: Phasors, tone: Tone) -> None:
    """Subtract in place. Within a frame, the phasor follows a parabola through its neighbours."""
    turn = complex(np.exp(1j * tone.step_rad * tone.length))
    _subtract(lead_mv, phasors_mv, _waveforms(tone.step_rad, tone.length), turn)


@lru_cache(maxsize=128)
def _waveforms(step_rad: float, length: int) -> Floats:
    """Long enough for the first frame, a middle one, and the last with the samples left after it."""
    samples = np.arange(-length, 3 * length)
    from_middle = (samples - (length - 1) / 2) / length
    waves = [from_middle**power * np.exp(1j * step_rad * samples) for power in range(3)]
    return np.array([part for wave in waves for part in (wave.real, -wave.imag)])


@vectorised
def _subtract(lead_mv: Floats, phasors_mv: Phasors, waveforms: Floats, turn: complex) -> None:
    length, last = waveforms.shape[1] // 4, len(phasors_mv) - 2
    for frame in range(1, last + 1):
        here = phasors_mv[frame]
        before, after = phasors_mv[frame - 1] * turn, phasors_mv[frame + 1] * turn.conjugate()
        slope, bend = 0.5 * (after - before), 0.5 * (after + before) - here
        origin = (frame - 1) * length
        stop = len(lead_mv) - origin if frame == last else 2 * length
        for at in range(unsigned(0 if frame == 1 else length), unsigned(stop)):
            lead_mv[unsigned(origin) + at] -= (
                here.real * waveforms[0, at]
                + here.imag * waveforms[1, at]
                + slope.real * waveforms[2, at]
                + slope.imag * waveforms[3, at]
                + bend.real * waveforms[4, at]
                + bend.imag * waveforms[5, at]
            )
