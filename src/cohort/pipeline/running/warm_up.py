"""Compile the default annotator now, so that a first run's jobs do not each do it."""

import numpy as np

import cohort
from cohort.dsp.hum.removal import remove_hum
from cohort.simulate.ecg import simulate_ecg
from cohort.simulate.rhythm import simulate_beats

if __name__ == "__main__":
    signal_mv = simulate_ecg(simulate_beats(30, ventricular_premature_share=0.1), 30).signal_mv
    for layout in (np.ascontiguousarray, np.asfortranarray):
        cohort.annotate(layout(signal_mv), 250)
    # Noise brings in the careful detector.
    cohort.annotate(signal_mv + np.random.default_rng(0).normal(0, 0.8, signal_mv.shape), 250)
    times_s = np.arange(len(signal_mv))[:, None] / 250
    remove_hum(signal_mv + 0.3 * np.sin(2 * np.pi * 50 * times_s) * (times_s > 10), 250)
