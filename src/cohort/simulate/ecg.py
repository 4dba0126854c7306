"""A simulated ECG: a heart vector in X, Y and Z, seen from any standard lead."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from cohort.arrays import Floats
from cohort.dsp.filters import lowpass
from cohort.ecg.leads import INDEPENDENT_LEADS, INVERSE_DOWER, ORTHOGONAL_LEADS


@dataclass(frozen=True)
class Heart:
    """One simulated person's waves."""

    p_duration_ms: float = 105.0
    p_amplitude_mv: float = 0.13
    pr_segment_ms: float = 55.0
    qrs_duration_ms: float = 90.0
    qrs_amplitude_mv: float = 1.3
    qtc_ms: float = 400.0
    t_amplitude_mv: float = 0.35
    rotation_deg: tuple[float, float, float] = (0.0, 0.0, 0.0)

    def varied(self, rng: np.random.Generator) -> "Heart":
        """Return another person, near this one."""
        about_x, about_y, about_z = rng.normal(0, 12, 3)
        return replace(
            self,
            p_duration_ms=self.p_duration_ms + rng.normal(0, 7),
            p_amplitude_mv=self.p_amplitude_mv * rng.lognormal(0, 0.2),
            pr_segment_ms=self.pr_segment_ms + rng.uniform(-10, 20),
            qrs_duration_ms=self.qrs_duration_ms + rng.normal(0, 6),
            qrs_amplitude_mv=self.qrs_amplitude_mv * rng.lognormal(0, 0.2),
            qtc_ms=self.qtc_ms + rng.normal(0, 12),
            t_amplitude_mv=self.t_amplitude_mv * rng.lognormal(0, 0.2),
            rotation_deg=(about_x, about_y, about_z),
        )


class SimulatedEcg(NamedTuple):
    signal_mv: Floats
    fs_hz: float
    leads: list[str]
    truth: pd.DataFrame
    """The beats, with each wave's onset and offset in seconds; NaN where there is no P wave."""


def simulate_ecg(
    beats: pd.DataFrame,
    duration_s: float,
    *,
    heart: Heart | None = None,
    fs_hz: float = 250.0,
    leads: Sequence[str] = ORTHOGONAL_LEADS,
    p_lengthening_ms: Floats | float = 0.0,
    noise_mv: float = 0.01,
    wander_mv: float = 0.05,
    seed: int = 0,
) -> SimulatedEcg:
    """Draw the `beats` of `simulate_beats`. `p_lengthening_ms` may differ from beat to beat."""
    heart = heart or Heart()
    rng = np.random.default_rng(seed)
    truth = _wave_limits(beats, heart, p_lengthening_ms)
    vector = np.zeros((round(duration_s * fs_hz), 3))

    def add(wave: str, labels: str, amplitude_mv: float, lobes: list[_Lobe]) -> None:
        own = truth["label"].isin([*labels])
        limits_s = truth.loc[own, [f"{wave}_onset_s", f"{wave}_offset_s"]]
        _add_waves(vector, limits_s.dropna().to_numpy() * fs_hz, amplitude_mv, lobes)

    add("p", "N", heart.p_amplitude_mv, _SINUS_P)
    add("p", "S", heart.p_amplitude_mv, _ECTOPIC_P)
    add("qrs", "NS", heart.qrs_amplitude_mv, _NORMAL_QRS)
    add("qrs", "V", heart.qrs_amplitude_mv, _VENTRICULAR_QRS)
    add("t", "NS", heart.t_amplitude_mv, _NORMAL_T)
    add("t", "V", heart.t_amplitude_mv, _VENTRICULAR_T)
    times_s = np.arange(len(vector)) / fs_hz
    if truth["in_af"].any():
        in_af = np.interp(times_s, truth["time_s"], truth["in_af"].astype(float))
        phase = 2 * np.pi * (6.2 * times_s + 0.9 * np.sin(0.7 * times_s))
        vector += 0.04 * in_af[:, None] * np.sin(phase[:, None] + np.array([0.0, 1.0, 2.2]))

    turned = Rotation.from_euler("xyz", heart.rotation_deg, degrees=True).apply(vector)
    signal = turned @ np.array([_LEAD_VECTORS[lead] for lead in leads]).T
    noise = lowpass(rng.normal(size=signal.shape), fs_hz, min(70, 0.4 * fs_hz), order=2)
    signal += noise_mv * noise / noise.std()
    for wander_hz in (0.05, 0.25):
        phases = rng.uniform(0, 2 * np.pi, len(leads))
        signal += wander_mv * np.sin(2 * np.pi * wander_hz * times_s[:, None] + phases)
    return SimulatedEcg(signal, fs_hz, list(leads), truth)


class _Lobe(NamedTuple):
    """A power of a half sine, over a part of its wave, along one direction."""

    start: float
    end: float
    direction: tuple[float, float, float]
    exponent: float = 1.0


_SINUS_P = [
    _Lobe(0.0, 1.0, (0.4, 0.7, 0.0)),
    _Lobe(0.0, 0.6, (0.0, 0.15, -0.35), 2),
    _Lobe(0.4, 1.0, (0.25, 0.0, 0.3), 2),
]
_ECTOPIC_P = [_Lobe(0.0, 1.0, (0.3, -0.7, 0.2))]
_NORMAL_QRS = [
    _Lobe(0.0, 0.3, (-0.08, -0.05, -0.2)),
    _Lobe(0.15, 0.8, (0.8, 0.55, 0.25), 2),
    _Lobe(0.55, 1.0, (-0.2, -0.15, 0.3), 1.3),
]
_VENTRICULAR_QRS = [_Lobe(0.0, 0.75, (-0.7, 0.8, -0.6), 1.5), _Lobe(0.45, 1.0, (-0.3, -0.3, -0.4))]
_NORMAL_T = [_Lobe(0.0, 1.0, (0.4, 0.3, -0.2), 2), _Lobe(0.3, 1.0, (0.4, 0.25, -0.2), 1.5)]
_VENTRICULAR_T = [_Lobe(0.0, 1.0, (1.0, -0.8, 0.9), 1.5)]


def _lead_vectors() -> dict[str, Floats]:
    vectors = dict(zip(INDEPENDENT_LEADS, np.linalg.pinv(INVERSE_DOWER), strict=True))
    one, two = vectors["I"], vectors["II"]
    limb = {"III": two - one, "aVR": -(one + two) / 2, "aVL": one - two / 2, "aVF": two - one / 2}
    return {**vectors, **limb, **dict(zip(ORTHOGONAL_LEADS, np.eye(3), strict=True))}


_LEAD_VECTORS = _lead_vectors()


def _wave_limits(beats: pd.DataFrame, heart: Heart, lengthening_ms: Floats | float) -> pd.DataFrame:
    times_s = beats["time_s"].to_numpy()
    ventricular = (beats["label"] == "V").to_numpy()
    qrs_s = np.where(ventricular, 1.7, 1.0) * heart.qrs_duration_ms / 1000
    qrs_onset_s = times_s - np.where(ventricular, 0.375, 0.475) * qrs_s
    has_p = ~ventricular & ~beats["in_af"].to_numpy()
    p_offset_s = np.where(has_p, qrs_onset_s - heart.pr_segment_ms / 1000, np.nan)
    recent_rr_s = beats["time_s"].diff().rolling(30, min_periods=1).mean().bfill().fillna(1.0)
    t_offset_s = qrs_onset_s + heart.qtc_ms / 1000 * np.cbrt(recent_rr_s.to_numpy())
    return beats.assign(
        p_onset_s=p_offset_s - (heart.p_duration_ms + lengthening_ms) / 1000,
        p_offset_s=p_offset_s,
        qrs_onset_s=qrs_onset_s,
        qrs_offset_s=qrs_onset_s + qrs_s,
        t_onset_s=np.maximum(t_offset_s - 0.22, qrs_onset_s + qrs_s),
        t_offset_s=t_offset_s,
    )


def _add_waves(vector: Floats, limits: Floats, amplitude_mv: float, lobes: list[_Lobe]) -> None:
    if not len(limits):
        return
    onsets, lengths = limits[:, :1], np.diff(limits, axis=1)
    samples = np.ceil(onsets).astype(int) + np.arange(int(lengths.max()) + 1)
    for lobe in lobes:
        phase = ((samples - onsets) / lengths - lobe.start) / (lobe.end - lobe.start)
        inside = (phase > 0) & (phase < 1) & (samples >= 0) & (samples < len(vector))
        heights_mv = amplitude_mv * np.sin(np.pi * phase[inside]) ** lobe.exponent
        np.add.at(vector, samples[inside], np.outer(heights_mv, lobe.direction))
