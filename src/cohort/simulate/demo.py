"""The demo's simulated cohort. Each record is drawn from its own name, so it never varies."""

import zlib
from pathlib import Path

import numpy as np

from cohort.simulate.ecg import Heart, simulate_ecg
from cohort.simulate.files import write_simulated
from cohort.simulate.rhythm import simulate_beats

PLANTED_P_LENGTHENING_MS = 8.0
"""Mean change of P duration from the 60 min window to the 5 min one, in those who go into AF."""
_ONSET_S, _DURATION_S = 3720.0, 3900.0


def write_demo_record(path: Path) -> None:
    """Write the record at `path`; `sim_af...` goes into AF, and any other name is a control."""
    seed = zlib.crc32(path.name.encode())
    rng = np.random.default_rng(seed)
    has_af = path.name.startswith("sim_af")
    af_span_s = (_ONSET_S, _ONSET_S + 150)
    beats = simulate_beats(
        _DURATION_S,
        rate_bpm=rng.uniform(58, 80),
        atrial_premature_share=rng.uniform(0, 0.02),
        ventricular_premature_share=rng.uniform(0, 0.01),
        af_spans_s=[af_span_s] if has_af else [],
        seed=seed,
    )
    # Everybody's P wave drifts a little, so a test has something to be wrong about.
    drift_ms = np.interp(beats["time_s"], np.linspace(0, _DURATION_S, 7), rng.normal(0, 1.2, 7))
    planted_ms = rng.normal(PLANTED_P_LENGTHENING_MS, 2) if has_af else 0.0
    ramp = np.interp(beats["time_s"], [_ONSET_S - 3300, _ONSET_S - 300], [0, 1])
    ecg = simulate_ecg(
        beats,
        _DURATION_S,
        heart=Heart().varied(rng),
        p_lengthening_ms=drift_ms + planted_ms * ramp,
        noise_mv=rng.uniform(0.008, 0.016),
        seed=seed,
    )
    episode = [(af_span_s[0], "AFIB"), (af_span_s[1], "N")] if has_af else []
    write_simulated(ecg, path, [(0.1, "N"), *episode])
