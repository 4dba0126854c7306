"""A tone of known frequency, fitted to a lead in short frames that do not overlap.

Each frame is fitted with a parabola and the tone. The parabola takes up P and T waves. It cannot
take up a QRS complex or an activation, so what is left over tells how far to trust the frame.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy import uint64 as unsigned

from cohort.arrays import Floats, Phasors
from cohort.dsp.compiled import compiled, vectorised

_MAINS_CYCLES, _MIN_SAMPLES = 3, 8
_MAX_NOISE_GAIN = 2.0
"""A frame is made longer until its tone can be told this well from the parabola and its own alias."""
_AT_NYQUIST_HZ = 1.5
_GROUP_FRAMES, _QUIET_RANK, _FULL_WEIGHT_UP_TO = 12, 4, 2.5
"""A frame counts in full up to this many times the fourth smallest variance among twelve."""
TINY_MV2 = 1e-8
"""A variance far below that of any recorder, which keeps divisions finite."""


class Tone(NamedTuple):
    order: int
    """1 for the mains frequency itself."""
    apparent_hz: float
    """Where the tone lies after aliasing."""
    step_rad: float
    """How far its phase moves from one sample to the next."""
    basis: Floats
    """Shape (5, frame length), orthonormal: three rows for the parabola and two for the tone."""
    to_phasor: Phasors
    """What each of the last two rows adds to the tone's phasor at the frame's first sample."""
    has_phase: bool
    """At half the sampling rate a tone only changes its sign, and so shows no phase."""

    @property
    def length(self) -> int:
        return int(self.basis.shape[1])


class Frames(NamedTuple):
    phasors_mv: Phasors
    """Zero in a frame with an invalid sample."""
    weights: Floats
    """1 in a quiet frame, near 0 in a QRS complex, and 0 in a frame with an invalid sample."""


def apparent_hz(frequency_hz: float, fs_hz: float) -> float:
    return abs(frequency_hz - fs_hz * round(frequency_hz / fs_hz))


@lru_cache(maxsize=128)
def tone_of(mains_hz: float, order: int, fs_hz: float) -> Tone:
    """Prepare the fit of one harmonic, which must not alias to less than a few Hz."""
    seen_hz = apparent_hz(order * mains_hz, fs_hz)
    has_phase = fs_hz / 2 - seen_hz > _AT_NYQUIST_HZ
    step_rad = 2 * np.pi * order * mains_hz / fs_hz if has_phase else np.pi
    length = max(round(_MAINS_CYCLES * fs_hz / mains_hz), _MIN_SAMPLES)
    while True:
        ramp, angles_rad = np.linspace(-1, 1, length), step_rad * np.arange(length)
        columns = [ramp**0, ramp, ramp**2, np.cos(angles_rad), -np.sin(angles_rad)]
        basis, triangle = np.linalg.qr(np.column_stack(columns if has_phase else columns[:4]))
        inverse = np.linalg.inv(triangle[3:, 3:])
        if not has_phase:
            rows = np.vstack([basis.T, np.zeros(length)]).copy(order="C")
            return Tone(order, seen_hz, step_rad, rows, np.array([inverse[0, 0], 0j]), False)
        if np.sum(inverse**2) * length / 4 < _MAX_NOISE_GAIN:
            to_phasor = inverse[0] + 1j * inverse[1]
            return Tone(order, seen_hz, step_rad, basis.T.copy(), to_phasor, True)
        length += 1


@vectorised
def fit_frame(
    lead_mv: Floats, first: int, basis: Floats, to_phasor: Phasors
) -> tuple[complex, float]:
    """Return the tone's phasor and the variance left over. Both are NaN if a sample is."""
    level = slope = bend = one = other = energy = 0.0
    for at in range(basis.shape[1]):
        value = lead_mv[unsigned(first + at)] - lead_mv[unsigned(first)]
        level += basis[0, unsigned(at)] * value
        slope += basis[1, unsigned(at)] * value
        bend += basis[2, unsigned(at)] * value
        one += basis[3, unsigned(at)] * value
        other += basis[4, unsigned(at)] * value
        energy += value * value
    left = energy - (level * level + slope * slope + bend * bend + one * one + other * other)
    return one * to_phasor[0] + other * to_phasor[1], abs(left) / (basis.shape[1] - 5)


def fit_frames(lead_mv: Floats, tone: Tone) -> Frames:
    return Frames(*_fit_frames(lead_mv, tone.basis, tone.to_phasor))


@compiled
def _fit_frames(lead_mv: Floats, basis: Floats, to_phasor: Phasors) -> tuple[Phasors, Floats]:
    n_frames = len(lead_mv) // basis.shape[1]
    phasors_mv, left_mv2 = np.zeros(n_frames, np.complex128), np.full(n_frames, np.inf)
    for frame in range(n_frames):
        phasor_mv, variance_mv2 = fit_frame(lead_mv, frame * basis.shape[1], basis, to_phasor)
        if variance_mv2 < np.inf:
            phasors_mv[frame], left_mv2[frame] = phasor_mv, variance_mv2
    return phasors_mv, _weights(left_mv2)


@compiled
def _weights(left_mv2: Floats) -> Floats:
    """Compare each frame with the quiet ones near it, since harmonics and noise come and go."""
    n_groups = -(-len(left_mv2) // _GROUP_FRAMES)
    quiet_mv2, smallest_mv2 = np.zeros(n_groups + 2), np.empty(_QUIET_RANK)
    for group in range(n_groups):
        smallest_mv2[:] = np.inf
        for variance_mv2 in left_mv2[group * _GROUP_FRAMES : (group + 1) * _GROUP_FRAMES]:
            for rank in range(_QUIET_RANK):
                smaller_mv2 = min(smallest_mv2[rank], variance_mv2)
                variance_mv2 = max(smallest_mv2[rank], variance_mv2)
                smallest_mv2[rank] = smaller_mv2
        for variance_mv2 in smallest_mv2:
            if variance_mv2 < np.inf:
                quiet_mv2[group + 1] = variance_mv2
    weights = np.empty(len(left_mv2))
    for frame in range(len(weights)):
        group = frame // _GROUP_FRAMES
        near_mv2 = max(quiet_mv2[group], quiet_mv2[group + 1], quiet_mv2[group + 2])
        allowed_mv2 = _FULL_WEIGHT_UP_TO * near_mv2 + TINY_MV2
        share = allowed_mv2 / max(left_mv2[frame], allowed_mv2)
        # Less than in proportion, since the error that a complex causes is the same in every beat.
        weights[frame] = share * np.sqrt(share)
    return weights


@compiled
def squared(phasor: complex) -> float:
    return phasor.real * phasor.real + phasor.imag * phasor.imag
