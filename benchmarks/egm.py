"""The electrogram study's detector and speed: python -m benchmarks.egm"""

from dataclasses import replace
from itertools import combinations
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.databases import records
from benchmarks.markdown import show
from benchmarks.speed import best_cpu_s
from cohort.config.rows import Window
from cohort.ecg.scoring.marks import Tally, tally
from cohort.egm.activations import detect_activations
from cohort.egm.envelope import envelope_stages
from cohort.io.recording import open_recording
from cohort.pipeline.folder.stores import no_annotations
from cohort.simulate.egm import simulate_egm
from cohort.simulate.files import write_simulated
from cohort.studies.egm_regularity.features import SWEEP
from cohort.studies.egm_regularity.measure import measure
from cohort.studies.egm_regularity.settings import MeasureSettings
from cohort.studies.interface import Measurement, Stretch

CLEAR_PEAK = 0.25
"""The share of the envelope's power near its dominant frequency that makes a peak clear."""


def measure_record(
    path: Path, activations_s: dict | None = None, **settings: object
) -> Measurement:
    recording = open_recording(path)
    stretch = Stretch(
        Window(path.stem, 0, recording.duration_s, "record"), recording, no_annotations(path.stem)
    )
    return measure(
        replace(stretch, activations_s=activations_s or {}),
        MeasureSettings.model_validate(settings),
    )


def iafdb_bipoles() -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame(
            measure_record(r, bipoles="CS*", min_bipole_share=0.2).tables["bipoles"]
        ).assign(record=r.name)
        for r in records("iafdb")
    )


def simulated_detection(**options: float) -> dict[str, float]:
    """Half the activations fractionated, a far field half their size, and matches within 10 ms."""
    total = Tally()
    for seed, (cycle_ms, cycle_sd_ms) in enumerate(((150, 20), (175, 25), (200, 15))):
        chosen = {
            "cycle_ms": cycle_ms,
            "cycle_sd_ms": cycle_sd_ms,
            "fractionated_share": 0.5,
            "far_field_mv": 0.5,
        }
        recording, activations_s = simulate_egm(60, seed=seed, **(chosen | options))
        for bipole, true_s in zip(recording.signal_mv.T, activations_s, strict=False):
            marks = detect_activations(
                envelope_stages(bipole, recording.fs_hz).envelope, recording.fs_hz
            )
            total += tally(marks / recording.fs_hz, true_s, tolerance_s=0.01)
    return total.summary()


def plain_cosine(signal: np.ndarray, fs_hz: float, earlier: int, later: int, th_cv: float) -> float:
    """One pair, step by step as the method is written."""
    half, reach = round(0.045 * fs_hz), round(0.02 * fs_hz)
    y, x = (signal[mark - half : mark + half + 1] for mark in (earlier, later))
    centred_x, centred_y = x - x.mean(), y - y.mean()
    covariance = np.correlate(np.pad(centred_x, reach), centred_y) / (
        np.linalg.norm(centred_x) * np.linalg.norm(centred_y)
    )
    lag = int(covariance.argmax()) - reach
    if abs(lag) / fs_hz <= 0.01 and covariance.max() > th_cv:
        x = signal.take(np.arange(later + lag - half, later + lag + half + 1), mode="clip")
    return float(x @ y / (np.linalg.norm(x) * np.linalg.norm(y)))


def plain_regularity(
    signal: np.ndarray, fs_hz: float, marks: np.ndarray, settings: list[tuple[float, float]]
) -> np.ndarray:
    """The reference: a loop over pairs. Each pair is computed once for each `th_cv`."""
    shares = np.full((len(marks), len(settings)), np.nan)
    for th_cv in {th_cv for _, th_cv in settings}:
        cosines: dict[tuple[int, int], float] = {}
        for last in range(9, len(marks)):
            pairs = list(combinations(marks[last - 9 : last + 1].tolist(), 2))
            for pair in pairs:
                if pair not in cosines:
                    cosines[pair] = plain_cosine(signal, fs_hz, *pair, th_cv)
            for column, (th, own) in enumerate(settings):
                if own == th_cv:
                    shares[last, column] = sum(cosines[pair] > th for pair in pairs) / len(pairs)
    return shares


def main() -> None:
    bipoles = iafdb_bipoles()
    used = bipoles[bipoles["status"] == "used"]
    rows = [
        {
            "Bipoles": name,
            "n": len(own),
            "Cycle agrees with the frequency": f"{100 * (~own['df_disagrees']).mean():.0f} %",
        }
        for name, own in (
            ("With a clear peak", used[used["regularity_index"] >= CLEAR_PEAK]),
            ("All that are used", used),
        )
    ]
    show(f"iafdb: {bipoles['status'].value_counts().to_dict()}", rows)
    show(
        "Simulated AF",
        [
            {
                name: f"{simulated_detection()[key]:.1f}"
                for name, key in (("Se %", "se_pct"), ("PPV %", "ppv_pct"))
            }
        ],
    )
    with TemporaryDirectory() as scratch:
        path, recording = Path(scratch, "lasso"), simulate_egm(90).recording
        write_simulated(recording, path)
        activations = measure_record(path).files["activations"]
        ours_s, plain_s = best_cpu_s(lambda: measure_record(path), 3), 0.0
        for name, own in activations.groupby("bipole"):
            signal, marks = (
                recording.signal_mv[:, recording.leads.index(name)].copy(),
                np.round(own["time_s"] * 977).to_numpy(int),
            )
            plain_s += best_cpu_s(
                lambda s=signal, m=marks[1:-1]: plain_regularity(s, 977, m, SWEEP), 1
            )
    show(
        "90 s, 10 bipoles, 18 settings: CPU s",
        [
            {
                "The whole measurement": f"{ours_s:.2f}",
                "A plain loop, for the MRI alone": f"{plain_s:.1f}",
                "Ratio": f"{plain_s / ours_s:.0f}",
            }
        ],
    )


if __name__ == "__main__":
    main()
