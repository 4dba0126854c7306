"""Can the pre-AF study tell a change of the P wave from noise? python -m benchmarks.pre_af"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

import cohort
from benchmarks.databases import recorded_noise, records
from benchmarks.markdown import show
from cohort.config.rows import Window
from cohort.dsp.filters import resample
from cohort.ecg.blocks import ArraySignal
from cohort.errors import Unmeasurable
from cohort.io.readers.wfdb.annotations import read_annotations
from cohort.pipeline.folder.stores import no_annotations
from cohort.simulate.ecg import Heart, simulate_ecg
from cohort.simulate.rhythm import simulate_beats
from cohort.studies.interface import Stretch
from cohort.studies.pre_af.episodes import compared
from cohort.studies.pre_af.measure import measure
from cohort.studies.pre_af.settings import EpisodeSettings, MeasureSettings

DURATION, STRETCH, ALONE = "p_duration_mean_ms", "p_stretch_ms", "max_stray_ms: null"
_WINDOW_S, _LONGER, _NSTDB_HZ = 300, 1.05, 360
_N_HEARTS, _N_REPEATS = 12, 5


def measured(signal_mv: np.ndarray, fs_hz: float, beats_s: np.ndarray) -> dict:
    """The `pca` row of one window, which is empty if the window is excluded."""
    beats = pd.DataFrame({"time_s": beats_s, "label": "N"})
    window = Window("r", 0, len(signal_mv) / fs_hz, "w")
    stretch = Stretch(
        window, ArraySignal(signal_mv, fs_hz), replace(no_annotations("r"), beats=beats)
    )
    try:
        return measure(stretch, MeasureSettings()).rows[0]
    except Unmeasurable:
        return {}


def changes_ms(earlier: dict, later: dict) -> dict[str, float]:
    """The changes that the study gives for an episode of two, and that of each window on its own."""
    if not earlier or not later:
        return dict.fromkeys((DURATION, STRETCH, ALONE), np.nan)
    place = dict.fromkeys(("record", "subject", "arm", "episode", "origin"), "")
    rows = pd.DataFrame([earlier, later]).assign(**place, window=["a", "b"], start_s=0, end_s=0)
    rows, excluded = compared(rows, EpisodeSettings(window_order=["a", "b"]))
    changes = rows[[DURATION, STRETCH]].drop(list(excluded)).reindex([0, 1]).diff().iloc[1]
    return {**changes, ALONE: later[DURATION] - earlier[DURATION]}


def windows_of(record: Path) -> Iterator[tuple[np.ndarray, float, np.ndarray]]:
    recording = cohort.open_recording(record)
    beats_s = (
        read_annotations(record.with_suffix(".qrs"), recording.fs_hz).beats["time_s"].to_numpy()
    )
    for start_s in np.arange(0, recording.duration_s - _WINDOW_S + 1, _WINDOW_S):
        own_s = beats_s[(beats_s >= start_s) & (beats_s < start_s + _WINDOW_S)] - start_s
        yield recording.read(start_s, start_s + _WINDOW_S), recording.fs_hz, own_s


def neighbour_changes_ms(record: Path) -> list[dict[str, float]]:
    rows = [measured(*window) for window in windows_of(record)]
    return list(map(changes_ms, rows, rows[1:]))


def scatter(differences_ms: pd.Series) -> dict[str, float]:
    known = differences_ms.dropna()
    return {
        "Pairs measured, %": 100 * len(known) / len(differences_ms),
        "Robust SD, ms": 1.48 * (known - known.median()).abs().median(),
        "Over 5 ms, %": 100 * (known.abs() > 5).mean(),
    }


def _response_pct(usual: dict, longer: dict) -> dict[str, float]:
    planted_ms = (_LONGER - 1) * usual.get(DURATION, np.nan)
    return {name: 100 * ms / planted_ms for name, ms in changes_ms(usual, longer).items()}


def real_responses_pct(record: Path) -> dict[str, dict[str, float]]:
    signal_mv, fs_hz, beats_s = next(windows_of(record))
    if not (usual := measured(signal_mv, fs_hz, beats_s)):
        return {}
    times_s = np.arange(len(signal_mv)) / fs_hz
    spline = CubicSpline(times_s, signal_mv)
    onset_s, offset_s = usual["p_onset_ms"] / 1000, usual["p_offset_ms"] / 1000
    old_s = np.array([onset_s - 0.1, onset_s, offset_s])
    new_s = old_s - [0, (_LONGER - 1) * (offset_s - onset_s), 0]
    source_s = np.interp(times_s, *((beats_s[:, None] + knots).ravel() for knots in (new_s, old_s)))
    slowed = measured(signal_mv, fs_hz / _LONGER, beats_s * _LONGER)
    return {
        "afpdb, the whole recording slowed": _response_pct(usual, slowed),
        "afpdb, stretched only between the P limits": _response_pct(
            usual, measured(spline(source_s), fs_hz, beats_s)
        ),
    }


def simulated(
    person: int, seed: int, *, rate_bpm: float = 70, real_noise_mv: float = 0, **options: float
) -> dict:
    """One window of a simulated person. `real_noise_mv` is the RMS of added muscle noise from nstdb."""
    heart, rng = (
        Heart().varied(np.random.default_rng(person)),
        np.random.default_rng([person, seed]),
    )
    beats = simulate_beats(_WINDOW_S, rate_bpm=rate_bpm, seed=seed)
    ecg = simulate_ecg(
        beats, _WINDOW_S, heart=heart, leads=["II", "V1"], seed=int(rng.integers(2**31)), **options
    )
    signal_mv = ecg.signal_mv
    if real_noise_mv:
        noise = resample(recorded_noise("ma", for_training=False), _NSTDB_HZ, ecg.fs_hz)[0]
        noise = np.roll(noise, rng.integers(len(noise)), axis=0)[: len(signal_mv)]
        signal_mv = signal_mv + real_noise_mv * noise / noise.std()
    return measured(signal_mv, ecg.fs_hz, beats["time_s"].to_numpy())


def simulated_response_pct(person: int) -> dict[str, float]:
    planted_ms = (_LONGER - 1) * Heart().varied(np.random.default_rng(person)).p_duration_ms
    changes = changes_ms(simulated(person, 0), simulated(person, 1, p_lengthening_ms=planted_ms))
    return {name: 100 * ms / planted_ms for name, ms in changes.items()}


def _coverage(**noise: float) -> dict[str, str]:
    """The truth is what the same beats give without noise."""
    rows = [
        (
            own[DURATION] - simulated(person, seed, noise_mv=0, wander_mv=0)[DURATION],
            own["p_duration_se_ms"],
        )
        for person in range(_N_HEARTS)
        for seed in range(_N_REPEATS)
        if (own := simulated(person, seed, **noise))
    ]
    errors_ms, standard_errors_ms = np.transpose(rows)
    return {
        "Windows": str(len(rows)),
        "Median standard error, ms": f"{np.median(standard_errors_ms):.2f}",
        "Covered, %": f"{100 * np.mean(np.abs(errors_ms) <= 1.96 * standard_errors_ms):.0f}",
    }


def _quartiles(values: list[dict[str, float]], form: str) -> dict[str, str]:
    quartiles = pd.DataFrame(values).quantile([0.5, 0.25, 0.75])
    return {
        f"`{name}`": f"{m:{form}} ({a:{form}} to {b:{form}})"
        for name, (m, a, b) in quartiles.items()
    }


def main() -> None:
    whole = [record for record in records("afpdb") if not record.name.endswith("c")]
    rows = []
    for group in "np":
        pairs = [
            c for record in whole if record.name[0] == group for c in neighbour_changes_ms(record)
        ]
        for name, differences_ms in pd.DataFrame(pairs).items():
            figures = {key: f"{value:.1f}" for key, value in scatter(differences_ms).items()}
            rows.append(
                {"": f"`{group}` records, {len(pairs)} pairs", "Measure": f"`{name}`", **figures}
            )
    show("Neighbouring 5 min windows of afpdb", rows)

    responses = pd.DataFrame(map(real_responses_pct, whole))
    rows = [{"": name, **_quartiles(list(own.dropna()), ".0f")} for name, own in responses.items()]
    made = [simulated_response_pct(person) for person in range(_N_HEARTS)]
    show(
        "Share of a 5 % lengthening that is read, %",
        [*rows, {"": "Simulated", **_quartiles(made, ".0f")}],
    )

    usual, rows = [simulated(person, 0) for person in range(_N_HEARTS)], []
    for title, options in {
        "Noise from 10 to 40 µV": {"noise_mv": 0.04},
        "Muscle noise of 0.1 mV added": {"real_noise_mv": 0.1},
        "Rate from 70 to 85": {"rate_bpm": 85},
        "Rate from 70 to 105": {"rate_bpm": 105},
    }.items():
        found = [
            changes_ms(own, simulated(person, 1, **options)) for person, own in enumerate(usual)
        ]
        rows.append({"": title, **_quartiles(found, "+.2f")})
    show("Simulated: the change that is read where there is none, ms", rows)

    noises = {
        "10 µV": {"noise_mv": 0.01},
        "30 µV": {"noise_mv": 0.03},
        "Muscle noise of 0.1 mV": {"real_noise_mv": 0.1},
    }
    show("Simulated: 1.96 standard errors", [{"": n, **_coverage(**o)} for n, o in noises.items()])


if __name__ == "__main__":
    main()
