"""Made-up mains hum of several kinds, for the benchmark and the tests."""

import numpy as np

from cohort.arrays import Floats

KINDS = ("steady", "drifting", "harmonics", "switching")
_HARMONICS = {2: 0.1, 3: 0.3, 5: 0.1}


def made_up_hum(
    shape: tuple[int, ...], fs_hz: float, mains_hz: float, kind: str, seed: int = 0
) -> Floats:
    """Return hum with an amplitude of 1, at a phase of its own in each lead.

    Each kind adds to the one before. `drifting` is up to 0.3 Hz off, wanders by 0.1 Hz, and swells
    by 30 % with each breath. `harmonics` adds the 2nd, 3rd and 5th, which alias freely. `switching`
    is on only for the middle half, give or take a tenth.
    """
    rng, level = np.random.default_rng(seed), KINDS.index(kind)
    times_s = np.arange(shape[0])[:, None] / fs_hz
    n_leads = int(np.prod(shape[1:]))
    frequencies_hz, sizes = np.full(times_s.shape, float(mains_hz)), np.ones(times_s.shape)
    if level >= 1:
        frequencies_hz += rng.uniform(-0.3, 0.3) + 0.1 * np.sin(times_s / 3 + rng.uniform(0, 7))
        sizes += 0.3 * np.sin(2 * np.pi * 0.25 * times_s + rng.uniform(0, 7))
    phases_rad = 2 * np.pi * np.cumsum(frequencies_hz, axis=0) / fs_hz
    shares = {1: 1.0} | (_HARMONICS if level >= 2 else {})
    hum = sum(
        share * np.cos(order * phases_rad + rng.uniform(0, 2 * np.pi, n_leads))
        for order, share in shares.items()
    )
    if level >= 3:
        on_s, off_s = times_s[-1] * (np.array([0.25, 0.75]) + rng.uniform(-0.1, 0.1, 2))
        sizes *= (times_s >= on_s) & (times_s < off_s)
    return np.asarray(sizes * hum).reshape(shape)
