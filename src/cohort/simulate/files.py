"""Simulated ECGs as WFDB records that say they are simulated."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import wfdb

from cohort.io.recording import SIMULATED_COMMENT
from cohort.simulate.ecg import SimulatedEcg

_COUNTS_PER_MV = 1000


def write_simulated(
    ecg: SimulatedEcg,
    path: Path,
    rhythm_changes: Sequence[tuple[float, str]] = (),
    *,
    with_beats: bool = False,
) -> None:
    """Write `path`.hea and .dat, and `rhythm_changes` (seconds, label) and any beats as .atr."""
    path.parent.mkdir(parents=True, exist_ok=True)
    n_leads = len(ecg.leads)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".partial-") as scratch:
        counts = np.nan_to_num(np.round(ecg.signal_mv * _COUNTS_PER_MV), nan=-32768)
        counts.astype("<i2").tofile(Path(scratch, f"{path.name}.dat"))
        record = wfdb.Record(
            record_name=path.name,
            fs=ecg.fs_hz,
            d_signal=counts.astype(np.int32),
            fmt=["16"] * n_leads,
            adc_gain=[_COUNTS_PER_MV] * n_leads,
            baseline=[0] * n_leads,
            units=["mV"] * n_leads,
            sig_name=ecg.leads,
            comments=[SIMULATED_COMMENT],
        )
        record.set_d_features()
        record.set_defaults()
        record.wrheader(write_dir=scratch, expanded=False)
        marks = [(time_s, "+", f"({rhythm}") for time_s, rhythm in rhythm_changes]
        if with_beats:
            marks += [(beat.time_s, beat.label, "") for beat in ecg.truth.itertuples()]
        if marks:
            times_s, symbols, notes = zip(*sorted(marks), strict=True)
            samples = np.round(np.array(times_s) * ecg.fs_hz).astype(int)
            wfdb.wrann(
                path.name, "atr", samples, symbol=[*symbols], aux_note=[*notes], write_dir=scratch
            )
        # The header goes last: where it is, the record is whole.
        for file in sorted(Path(scratch).iterdir(), key=lambda file: file.suffix == ".hea"):
            file.replace(path.parent / file.name)
