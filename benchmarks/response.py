"""Does a planted P-wave lengthening read as planted? python -m benchmarks.response [--default]"""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

import cohort
from benchmarks.databases import held_out_models, records, reference_waves
from benchmarks.markdown import show
from cohort.ecg.annotation import annotate_signal
from cohort.ecg.blocks import ArraySignal
from cohort.ecg.parameters import PARAMETERS, Method, checked_parameters
from cohort.simulate.ecg import Heart, simulate_ecg
from cohort.simulate.rhythm import simulate_beats

PLANTED_MS = (4, 10, 20)
_LENGTH_S = 300


def _mean_duration_ms(signal_mv: np.ndarray, fs_hz: float, method: Method) -> float:
    waves = annotate_signal(ArraySignal(signal_mv, fs_hz), method).waves.query("channel == 0")
    return 1000 * (waves["p_offset_s"] - waves["p_onset_s"]).mean()


def simulated_changes_ms(seed: int, delineator: str = "default") -> list[float]:
    """One simulated person, with fresh noise for each length."""
    heart, beats = Heart().varied(np.random.default_rng(seed)), simulate_beats(_LENGTH_S, seed=seed)
    durations_ms = [
        _mean_duration_ms(
            simulate_ecg(
                beats, _LENGTH_S, heart=heart, leads=["II", "V1"], p_lengthening_ms=ms, seed=ms
            ).signal_mv,
            250,
            Method(parameters=checked_parameters(delineator)),
        )
        for ms in (0, *PLANTED_MS)
    ]
    return [duration_ms - durations_ms[0] for duration_ms in durations_ms[1:]]


def stretched_changes_ms(record: Path, delineator: str = "default") -> list[float]:
    """A real record whose P waves are stretched in time, at the cost of the stretch before them."""
    recording, reference = cohort.open_recording(record), reference_waves(record)
    signal, fs_hz = recording.read(600, 600 + _LENGTH_S), recording.fs_hz
    beats_s = cohort.detect_beats(signal, fs_hz)
    marked_s = reference.query("wave == 'p'")[["onset_s", "offset_s"]].to_numpy() - 600
    following_s = beats_s[np.minimum(np.searchsorted(beats_s, marked_s[:, 1]), len(beats_s) - 1)]
    onset_s, offset_s = np.median(marked_s - following_s[:, None], axis=0)
    times_s = np.arange(len(signal)) / fs_hz
    spline, method = (
        CubicSpline(times_s, signal),
        Method("default", checked_parameters(delineator), held_out_models(record)),
    )
    durations_ms = []
    for planted_ms in (0, *PLANTED_MS):
        old = np.array([onset_s - 0.1, onset_s, offset_s])
        new = old - [0, planted_ms / 1000, 0]
        source_s = np.interp(times_s, *((beats_s[:, None] + knots).ravel() for knots in (new, old)))
        durations_ms.append(_mean_duration_ms(spline(source_s), fs_hz, method))
    return [duration_ms - durations_ms[0] for duration_ms in durations_ms[1:]]


def _row(changes_of: Callable[..., list[float]], cases: list) -> dict[str, str]:
    changes_ms = np.array([changes_of(case) for case in cases])
    within = np.abs(changes_ms / PLANTED_MS - 1) <= 0.25
    return {
        f"{planted} ms": f"{np.nanmedian(own):.1f} ({good.sum()} of {len(cases)})"
        for planted, own, good in zip(PLANTED_MS, changes_ms.T, within.T, strict=True)
    }


def main() -> None:
    with_p = [r for r in records("qtdb") if (reference_waves(r)["wave"] == "p").sum() >= 25]
    for title, changes_of, cases in (
        ("Simulated", simulated_changes_ms, list(range(12))),
        ("QTDB, stretched", stretched_changes_ms, with_p),
    ):
        names = PARAMETERS if "--default" not in sys.argv else ["default"]
        rows = [
            {"": f"`{name}`", **_row(partial(changes_of, delineator=name), cases)} for name in names
        ]
        show(f"{title}: median change read (cases within 25 %)", rows)


if __name__ == "__main__":
    main()
