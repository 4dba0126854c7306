"""The demo's simulated cohorts. Each record is drawn from its own name, so it never varies."""

import zlib
from pathlib import Path

import numpy as np

from cohort.simulate.ecg import Heart, simulate_ecg
from cohort.simulate.egm import simulate_egm
from cohort.simulate.files import write_simulated
from cohort.simulate.incidence import simulate_person
from cohort.simulate.resting import PWave, simulate_resting_ecg
from cohort.simulate.rhythm import fibrillation, simulate_beats, with_tachycardia

PLANTED_P_LENGTHENING_MS = 8.0
"""Mean change of P duration from the 60 min window to the 5 min one, in those who go into AF."""
PLANTED_P_EXCESS_MS = 22.0
"""How much longer the P wave is, on average, in those whose AF comes back."""
PLANTED_VT_HZ, PLANTED_VF_HZ = 2.8, 5.0


def write_demo_record(path: Path) -> None:
    """Write the record at `path`. The start of its name says what happens in it."""
    seed = zlib.crc32(path.name.encode())
    kinds = {
        "sim_vtvf": _ventricular,
        "sim_holter": _holter,
        "sim_lasso": _lasso,
        "sim_rest": _resting,
        "sim_incident": _before_follow_up,
    }
    write = next((own for start, own in kinds.items() if path.name.startswith(start)), _pre_af)
    write(path, np.random.default_rng(seed), seed)


def _pre_af(path: Path, rng: np.random.Generator, seed: int) -> None:
    onset_s, duration_s = 3720.0, 3900.0
    af_spans_s = [(onset_s, onset_s + 150)] if path.name.startswith("sim_af") else []
    beats = simulate_beats(
        duration_s,
        rate_bpm=rng.uniform(58, 80),
        atrial_premature_share=rng.uniform(0, 0.02),
        ventricular_premature_share=rng.uniform(0, 0.01),
        af_spans_s=af_spans_s,
        seed=seed,
    )
    # Everybody's P wave drifts a little, so a test has something to be wrong about.
    drift_ms = np.interp(beats["time_s"], np.linspace(0, duration_s, 7), rng.normal(0, 1.2, 7))
    planted_ms = rng.normal(PLANTED_P_LENGTHENING_MS, 2) if af_spans_s else 0.0
    ramp = np.interp(beats["time_s"], [onset_s - 3300, onset_s - 300], [0, 1])
    ecg = simulate_ecg(
        beats,
        duration_s,
        heart=Heart().varied(rng),
        p_lengthening_ms=drift_ms + planted_ms * ramp,
        noise_mv=rng.uniform(0.008, 0.016),
        seed=seed,
    )
    write_simulated(ecg, path, _rhythm_changes(af_spans_s))


def _ventricular(path: Path, rng: np.random.Generator, seed: int) -> None:
    """Sinus rhythm, then VT, then VF."""
    vt_s, vf_s, duration_s = 60.0, 105.0, 150.0
    beats = simulate_beats(vt_s, rate_bpm=rng.uniform(60, 90), seed=seed)
    beats = with_tachycardia(beats, vt_s, vf_s, 60 * rng.normal(PLANTED_VT_HZ, 0.2), rng)
    ecg = simulate_ecg(beats, duration_s, heart=Heart().varied(rng), leads=["II", "V1"], seed=seed)
    in_vf = ecg.signal_mv[round(vf_s * ecg.fs_hz) :]
    size_mv, rate_hz = rng.uniform(0.15, 0.35), rng.normal(PLANTED_VF_HZ, 0.4)
    in_vf += size_mv * fibrillation(len(in_vf), 2, ecg.fs_hz, rate_hz, rng)
    write_simulated(ecg, path, [(0.1, "N"), (vt_s, "VT"), (vf_s, "VF")])


def _holter(path: Path, rng: np.random.Generator, seed: int) -> None:
    """Ectopic beats and, as the name goes on, a run of AF, two runs of VT and a pause, or neither."""
    duration_s, onset_s = 600.0, rng.uniform(120, 300)
    af_spans_s = [(onset_s, onset_s + rng.uniform(90, 240))] if "_paf" in path.name else []
    beats = simulate_beats(
        duration_s,
        rate_bpm=rng.uniform(58, 80),
        atrial_premature_share=rng.uniform(0, 0.03),
        ventricular_premature_share=rng.uniform(0, 0.02),
        af_spans_s=af_spans_s,
        seed=seed,
    )
    if "_nsvt" in path.name:
        for start_s in (onset_s, onset_s + 150):
            end_s = start_s + rng.uniform(1.6, 4)
            beats = with_tachycardia(beats, start_s, end_s, rng.uniform(140, 170), rng)
        beats = beats[~beats["time_s"].between(60, 62.2)]
    ecg = simulate_ecg(beats, duration_s, heart=Heart().varied(rng), leads=["II", "V1"], seed=seed)
    write_simulated(ecg, path, _rhythm_changes(af_spans_s), with_beats=True)


def _rhythm_changes(af_spans_s: list[tuple[float, float]]) -> list[tuple[float, str]]:
    episodes = [own for start_s, end_s in af_spans_s for own in ((start_s, "AFIB"), (end_s, "N"))]
    return [(0.1, "N"), *episodes]


def _lasso(path: Path, rng: np.random.Generator, seed: int) -> None:
    """Persistent AF is faster, less regular and more often fractionated than paroxysmal."""
    cycle_ms, cycle_sd_ms, share = (155, 22, 0.6) if "_persistent" in path.name else (185, 12, 0.3)
    egm = simulate_egm(
        30,
        cycle_ms=rng.normal(cycle_ms, 8),
        cycle_sd_ms=cycle_sd_ms * rng.lognormal(0, 0.2),
        fractionated_share=rng.normal(share, 0.07),
        seed=seed,
    )
    write_simulated(egm.recording, path)


def _resting(path: Path, rng: np.random.Generator, seed: int) -> None:
    """`sim_rest_relapse03_2` is a person's second visit. The last of a relapse follows the AF."""
    subject, _, visit = path.name.rpartition("_")
    person, relapses = np.random.default_rng(zlib.crc32(subject.encode())), "_relapse" in subject
    growth = (int(visit) - 2) * relapses
    usual_ms = person.normal(102, 6) + relapses * PLANTED_P_EXCESS_MS
    p_wave = PWave(
        duration_ms=usual_ms + 3 * growth + rng.normal(0, 2),
        amplitude_mv=0.14 * person.lognormal(0, 0.18) * rng.lognormal(0, 0.05),
        axis_deg=person.normal(52, 9) + rng.normal(0, 3),
        terminal_depth_mv=(0.075 if relapses else 0.045) * person.lognormal(0, 0.2),
        terminal_ms=person.normal(58 if relapses else 42, 4),
        retrograde=relapses and subject.endswith(("3", "7")),
    )
    ecg = simulate_resting_ecg(
        p_wave,
        heart=Heart().varied(person),
        rate_bpm=person.uniform(58, 76) + rng.normal(0, 3),
        noise_mv=rng.uniform(0.006, 0.014),
        in_af=relapses and subject.endswith(("2", "5")) and visit == "4",
        seed=seed,
    )
    write_simulated(ecg, path)


def _before_follow_up(path: Path, rng: np.random.Generator, seed: int) -> None:
    ecg = simulate_resting_ecg(
        simulate_person(path.name).p_wave,
        heart=Heart().varied(rng),
        rate_bpm=rng.uniform(58, 76),
        noise_mv=rng.uniform(0.006, 0.014),
        seed=seed,
    )
    write_simulated(ecg, path)
