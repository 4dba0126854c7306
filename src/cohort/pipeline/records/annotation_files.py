"""Annotating a recording into files. Both `cohort annotate` and the workflow run this."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from cohort.ecg.annotation import Annotator
from cohort.ecg.blocks import Block, blocks_of
from cohort.ecg.hum import HumTally
from cohort.ecg.parameters import Method
from cohort.ecg.rhythm.spans import standing_episodes
from cohort.io.cautions import implausible_heart_rate, invalid_samples
from cohort.io.recording import Recording
from cohort.io.results.tables import growing_table, write_table


class Annotated(NamedTuple):
    beats: pd.DataFrame
    detected: pd.DataFrame
    quality: pd.DataFrame
    cautions: list[str]


def table_file(stem: Path, table: str) -> Path:
    return stem.with_name(f"{stem.name}.{table}.parquet")


def annotate_to_files(
    recording: Recording,
    stem: Path,
    method: Method,
    *,
    beats: pd.DataFrame | None = None,
    rhythms: pd.DataFrame | None = None,
    chunk_s: float | None = None,
    on_block: Callable[[Block], object] = lambda block: None,
) -> Annotated:
    """Write the four tables, with any labels given."""
    annotator, simulated = Annotator(recording, method, beats), recording.simulated
    n_invalid, hum = 0, HumTally(recording)
    with growing_table(annotator.waves(), table_file(stem, "waves"), simulated=simulated) as append:
        for block in blocks_of(recording, chunk_s, hum=hum):
            append(annotator.add(block))
            on_block(block)
            first = round((block.start_s - block.origin_s) * block.fs_hz)
            stop = round((block.end_s - block.origin_s) * block.fs_hz)
            n_invalid += int(np.count_nonzero(np.isnan(block.recorded_mv[first:stop])))
    beats, detected = annotator.beats_and_episodes()
    standing = detected
    if rhythms is not None:
        standing = standing_episodes(rhythms, detected, recording.duration_s)
    quality = annotator.quality()
    for name, table in (("beats", beats), ("episodes", standing), ("quality", quality)):
        write_table(table, table_file(stem, name), simulated=simulated)
    cautions = invalid_samples(n_invalid, recording.n_samples * len(recording.leads))
    cautions += hum.cautions()
    cautions += implausible_heart_rate(beats["time_s"].to_numpy(), recording.fs_hz)
    return Annotated(beats, detected, quality, cautions)
