"""A simulated resting 12-lead ECG whose P-wave indices are known exactly."""

from dataclasses import dataclass, replace

import numpy as np

from cohort.arrays import Floats
from cohort.ecg.waves.p_indices import LIMB_LEADS
from cohort.simulate.ecg import Heart, SimulatedEcg, simulate_ecg
from cohort.simulate.rhythm import simulate_beats

TWELVE_LEADS = (*LIMB_LEADS, "V1", "V2", "V3", "V4", "V5", "V6")
_RETROGRADE_SHARE, _RETROGRADE_DEG = 0.42, -100.0


@dataclass(frozen=True)
class PWave:
    duration_ms: float = 100.0
    amplitude_mv: float = 0.14
    axis_deg: float = 55.0
    terminal_depth_mv: float = 0.04
    terminal_ms: float = 40.0
    """Depth and length of the negative last phase in V1."""
    retrograde: bool = False
    """The left atrium is activated upwards, as in advanced interatrial block."""

    def in_leads(self, phase: Floats) -> Floats:
        """Return mV in `TWELVE_LEADS` at each phase, which runs from 0 to 1 over the wave."""

        def lobe(start: float, end: float) -> Floats:
            own = (phase - start) / (end - start)
            return np.where((own > 0) & (own < 1), np.sin(np.pi * own), 0)

        def frontal(direction_deg: float) -> Floats:
            angles_deg, gains = np.array(list(LIMB_LEADS.values())).T
            return gains * np.cos(np.radians(angles_deg - direction_deg))

        turn = 1 - _RETROGRADE_SHARE * self.retrograde
        limb = np.outer(lobe(0, turn), frontal(self.axis_deg))
        if self.retrograde:
            limb += 0.6 * np.outer(lobe(turn, 1), frontal(_RETROGRADE_DEG))
        split = 1 - self.terminal_ms / self.duration_ms
        v1 = 0.06 * lobe(0, split) - self.terminal_depth_mv * lobe(split, 1)
        lateral = self.amplitude_mv * np.outer(lobe(0, 1), [0.3, 0.55, 0.6, 0.55, 0.5])
        lateral[:, 0] += 0.5 * v1
        return np.column_stack([self.amplitude_mv * limb, v1, lateral])


def simulate_resting_ecg(
    p_wave: PWave | None = None,
    *,
    heart: Heart | None = None,
    rate_bpm: float = 68.0,
    fs_hz: float = 500.0,
    noise_mv: float = 0.008,
    in_af: bool = False,
    seed: int = 0,
) -> SimulatedEcg:
    p_wave = p_wave or PWave()
    beats = simulate_beats(10, rate_bpm=rate_bpm, af_spans_s=[(0, 10)] if in_af else [], seed=seed)
    ventricles = replace(heart or Heart(), p_amplitude_mv=0, p_duration_ms=p_wave.duration_ms)
    ecg = simulate_ecg(
        beats, 10, heart=ventricles, fs_hz=fs_hz, leads=TWELVE_LEADS, noise_mv=noise_mv, seed=seed
    )
    times_s = np.arange(len(ecg.signal_mv)) / fs_hz
    for onset_s in ecg.truth["p_onset_s"].dropna():
        phase = 1000 * (times_s - onset_s) / p_wave.duration_ms
        during = (phase > 0) & (phase < 1)
        ecg.signal_mv[during] += p_wave.in_leads(phase[during])
    return ecg
