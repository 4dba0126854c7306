"""Measuring one resting ECG in memory, as the P-wave indices study does."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from cohort.arrays import Floats
from cohort.config.rows import Window
from cohort.ecg.annotation import annotate_signal
from cohort.ecg.blocks import ArraySignal
from cohort.ecg.parameters import Method
from cohort.io.recording import Recording, open_recording
from cohort.pipeline.folder.stores import no_annotations
from cohort.studies.interface import Stretch
from cohort.studies.pwave_indices.measure import measure
from cohort.studies.pwave_indices.settings import MeasureSettings


class _InMemory(ArraySignal):
    def read(self, start_s: float, end_s: float) -> Floats:
        return self.read_samples(round(start_s * self.fs_hz), round(end_s * self.fs_hz))


def calibrated(record: Path) -> Recording:
    """LUDB's headers scale each lead to 1 mV, so its raw counts are read instead, as 1 µV each."""
    return open_recording(record, counts_per_mv=1000 if record.parent.name == "ludb" else None)


def measure_ecg(
    signal_mv: Floats,
    fs_hz: float,
    leads: list[str],
    method: Method | None = None,
    **settings: object,
) -> pd.DataFrame:
    """Return the features by lead, or raise `Unmeasurable`."""
    signal, duration_s = _InMemory(signal_mv, fs_hz, list(leads)), len(signal_mv) / fs_hz
    beats, waves, episodes, _ = annotate_signal(signal, method or Method())
    record = replace(
        no_annotations("r"), beats=beats, waves=waves, episodes=episodes, delineator="default"
    )
    stretch = Stretch(Window("r", 0, duration_s, "ECG"), signal, record)
    return pd.DataFrame(measure(stretch, MeasureSettings(**settings)).rows).set_index("lead")
