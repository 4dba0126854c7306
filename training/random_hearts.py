"""Simulated ECGs with far more varied waves than the demo's, and exact marks.

They teach a network what a wave's limit is whatever its shape and length, so that it does not
fall back on the typical durations of the labelled databases.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Shape = Callable[[np.ndarray], np.ndarray]
N_LEADS = 4


class RandomEcg(NamedTuple):
    rows: np.ndarray
    """Shape (N_LEADS, n_samples), in mV."""
    beats_s: np.ndarray
    marks_s: np.ndarray
    """The columns of `cohort.ecg.waves.marks`."""
    is_ectopic: np.ndarray


def _lobe(rng: np.random.Generator, start: float, end: float, triangles: bool = False) -> Shape:
    kind = rng.choice(
        ["sine", "gauss", "triangle"], p=[0.4, 0.2, 0.4] if triangles else [0.75, 0.25, 0]
    )
    exponent, skew = (
        rng.choice([1.0, 2.0, rng.uniform(1, 2)]),
        rng.choice([1, rng.uniform(0.75, 1.5)]),
    )

    def shape(phase: np.ndarray) -> np.ndarray:
        own = (phase - start) / (end - start)
        if kind == "gauss":
            return np.exp(-(((own - 0.5) * 5) ** 2) / 2)
        own = np.clip(own, 0, 1) ** skew
        return (
            1 - np.abs(2 * own - 1)
            if kind == "triangle"
            else np.abs(np.sin(np.pi * own)) ** exponent
        )

    return shape


def _wave(rng: np.random.Generator, name: str) -> Shape:
    """Return a function from phase, 0 to 1 over the wave, to its height in each lead."""
    spans = [(0.0, 1.0)]
    if name == "qrs" and rng.random() < 0.85:
        spans = [
            (rng.uniform(0.1, 0.25), rng.uniform(0.65, 0.85)),
            (0.0, rng.uniform(0.25, 0.45)),
            (rng.uniform(0.45, 0.7), 1.0),
        ]
    elif name == "p" and rng.random() < 0.5:
        spans = [(0.0, rng.uniform(0.55, 0.8)), (rng.uniform(0.2, 0.45), 1.0)]
    lobes = [_lobe(rng, *span, triangles=name == "qrs") for span in spans]
    gains = rng.uniform(0.4, 1, (N_LEADS, len(lobes))) * rng.choice([-1, 1], (N_LEADS, 1))
    if name == "qrs":
        gains[:, 1:] *= -rng.uniform(0.1, 0.7, gains[:, 1:].shape)
    else:
        gains[:, 1:] *= rng.choice([1, -1], gains[:, 1:].shape, p=[0.7, 0.3])
    return lambda phase: gains @ np.array([lobe(phase) for lobe in lobes])


def random_ecg(rng: np.random.Generator, duration_s: float, fs_hz: float) -> RandomEcg:
    rr_s = np.exp(rng.uniform(np.log(0.4), np.log(1.6)))
    in_af, has_p = rng.random() < 0.15, rng.random() < 0.88
    p_s, segment_s = rng.uniform(0.06, 0.17), rng.uniform(0.02, 0.13)
    qrs_s = rng.uniform(0.06, 0.12) if rng.random() < 0.8 else rng.uniform(0.12, 0.18)
    rr_s = max(rr_s, p_s + segment_s + qrs_s + 0.22)
    qt_s = np.clip(
        rng.uniform(0.33, 0.5) * np.sqrt(rr_s), qrs_s + 0.15, rr_s - p_s - segment_s + 0.01
    )
    t_s = min(rng.uniform(0.13, 0.28), qt_s - qrs_s - 0.01)
    heights = {"p": rng.uniform(0.05, 0.3), "qrs": rng.uniform(0.7, 2), "t": rng.uniform(0.12, 0.7)}
    shapes = [{name: _wave(rng, name) for name in heights} for _ in range(2)]
    ectopic_share, wide_s = rng.choice([0, 0, 0.1, 0.3]), rng.uniform(0.12, 0.19)
    u_delay_s = rng.uniform(0.07, 0.13)
    u_mv = (
        heights["t"]
        * rng.uniform(-0.15, 0.35, (N_LEADS, 1))
        * (rr_s > 0.75 and rng.random() < 0.35)
    )
    swing = rng.choice([0, 0.02, 0.05])

    times_s = np.arange(round(duration_s * fs_hz)) / fs_hz
    rows = np.zeros((N_LEADS, len(times_s)))
    marks, ectopic, onset_s = [], [False], rng.uniform(0, rr_s)
    while onset_s < duration_s:
        width_s = wide_s if ectopic[-1] else qrs_s
        end_s = onset_s + qt_s + width_s - qrs_s
        limits = {
            "p": (onset_s - segment_s - p_s, onset_s - segment_s),
            "qrs": (onset_s, onset_s + width_s),
            "t": (end_s - t_s, end_s),
        }
        if in_af or not has_p or ectopic[-1]:
            del limits["p"]
        found = {}
        for name, (start_s, stop_s) in limits.items():
            near = slice(*np.searchsorted(times_s, [start_s - 0.04, stop_s + 0.04]))
            shape = shapes[ectopic[-1]][name]
            rows[:, near] += heights[name] * shape((times_s[near] - start_s) / (stop_s - start_s))
            peak = np.abs(shape(np.linspace(0, 1, 51))).sum(axis=0).argmax() / 50
            found[name] = [start_s, start_s + peak * (stop_s - start_s), stop_s]
        after_t = (times_s - end_s - u_delay_s) / 0.035
        rows += u_mv * np.exp(-np.minimum(after_t**2, 80) / 2)
        marks.append([*found.get("p", [np.nan] * 3), *found["qrs"], *found["t"]])
        ectopic.append(bool(rng.random() < ectopic_share))
        interval_s = rr_s * (0.6 + rng.gamma(3, 0.13) if in_af else 1 + swing * rng.normal())
        interval_s *= rng.uniform(0.5, 0.8) if ectopic[-1] else 1.3 if ectopic[-2] else 1
        onset_s += max(interval_s, 0.8 * qt_s, 0.28) + (
            rng.uniform(1, 5) if rng.random() < 0.01 else 0
        )
    if in_af:
        phase = (
            2 * np.pi * (rng.uniform(4, 8) * times_s + np.cumsum(rng.normal(0, 0.03, len(times_s))))
        )
        rows += rng.uniform(0, 0.07, (N_LEADS, 1)) * np.sin(phase + rng.uniform(0, 6, (N_LEADS, 1)))
    table = np.array(marks)
    return RandomEcg(
        rows.astype(np.float32), table[:, 4], np.delete(table, 4, axis=1), np.array(ectopic[:-1])
    )
