"""Simulated bipolar electrograms from a circular catheter in AF."""

from typing import NamedTuple

import numpy as np

from cohort.arrays import Floats
from cohort.simulate.ecg import SimulatedEcg, simulate_ecg
from cohort.simulate.rhythm import simulate_beats

_REACH_S = 0.05


class SimulatedEgm(NamedTuple):
    recording: SimulatedEcg
    """The bipoles, and then lead II; its truth is that of the ventricular beats."""
    activations_s: list[Floats]
    """For each bipole, each activation's centre: its deflections' times, weighted by size."""


def simulate_egm(
    duration_s: float,
    *,
    fs_hz: float = 977.0,
    n_bipoles: int = 10,
    cycle_ms: float = 175.0,
    cycle_sd_ms: float = 15.0,
    fractionated_share: float = 0.3,
    far_field_mv: float = 0.3,
    noise_mv: float = 0.02,
    delay_ms: float = 4.0,
    seed: int = 0,
) -> SimulatedEgm:
    """A wavefront reaches each bipole `delay_ms` after the one before.

    A plain activation is the bipole's own biphasic pulse of about 1 mV. A fractionated one is two
    to four random deflections over 40 ms. The far field is a slow pulse under each QRS.
    """
    rng = np.random.default_rng(seed)
    beats = simulate_beats(duration_s, af_spans_s=[(0, duration_s)], seed=seed)
    surface = simulate_ecg(beats, duration_s, fs_hz=fs_hz, leads=["II"], seed=seed)
    cycles_ms = rng.normal(cycle_ms, cycle_sd_ms, int(1000 * duration_s / cycle_ms) + 30)
    fronts_s = np.cumsum(np.maximum(cycles_ms, 115) / 1000)
    fronts_s = fronts_s[fronts_s < duration_s - 0.2 - n_bipoles * delay_ms / 1000]
    signal = rng.normal(0, noise_mv, (len(surface.signal_mv), n_bipoles))
    activations_s: list[Floats] = []
    for index, bipole in enumerate(signal.T):
        shape = (len(fronts_s), 4)
        is_split = rng.random(len(fronts_s)) < fractionated_share
        in_use = np.arange(4) < np.where(is_split, rng.integers(2, 5, len(fronts_s)), 1)[:, None]
        plain_mv = rng.choice([-1, 1]) * rng.uniform(0.6, 1.4, shape)
        split_mv = rng.uniform(0.3, 0.8, shape) * rng.choice([-1, 1], shape)
        heights_mv = in_use * np.where(is_split[:, None], split_mv, plain_mv)
        arrivals_s = fronts_s + index * delay_ms / 1000 + rng.normal(0, 0.001, len(fronts_s))
        times_s = arrivals_s[:, None] + is_split[:, None] * rng.uniform(-0.02, 0.02, shape)
        _add_pulses(bipole, fs_hz, times_s[in_use], heights_mv[in_use], rng.uniform(0.002, 0.003))
        far_mv = np.full(len(beats), far_field_mv * rng.uniform(0.5, 1.5))
        _add_pulses(bipole, fs_hz, beats["time_s"].to_numpy(), far_mv, 0.012)
        activations_s.append(np.average(times_s, axis=1, weights=np.abs(heights_mv)))
    names = [f"Lasso {n}-{n + 1}" for n in range(1, 2 * n_bipoles, 2)]
    signal_mv = np.hstack([signal, surface.signal_mv])
    return SimulatedEgm(surface._replace(signal_mv=signal_mv, leads=[*names, "II"]), activations_s)


def _add_pulses(
    signal: Floats, fs_hz: float, times_s: Floats, heights_mv: Floats, width_s: float
) -> None:
    reach = round(_REACH_S * fs_hz)
    centres = np.round(times_s * fs_hz).astype(int)
    samples = np.clip(centres[:, None] + np.arange(-reach, reach + 1), 0, len(signal) - 1)
    u = (samples / fs_hz - times_s[:, None]) / width_s
    np.add.at(signal, samples, -heights_mv[:, None] * u * np.exp((1 - u**2) / 2))
