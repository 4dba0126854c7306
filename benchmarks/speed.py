"""CPU time and memory, side by side: python -m benchmarks.speed"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import cohort
from benchmarks import rivals
from benchmarks.databases import data_folder, records
from benchmarks.markdown import show
from cohort.dsp.filters import resample

_FS_HZ = 250
_PROMINENCE = """
import sys, wfdb
from benchmarks.rivals import prominence
for start in range(0, wfdb.rdheader(sys.argv[1]).sig_len, 900_000):
    for lead in wfdb.rdrecord(sys.argv[1], start, start + 900_000).p_signal.T:
        prominence(lead.copy(), 250)
"""


def write_long_record(path: Path, hours: int, n_leads: int) -> None:
    """Join mitdb's records end to end, at 250 Hz. A third lead is the difference of the two."""
    n_samples, parts = hours * 3600 * _FS_HZ, []
    for record in records("mitdb"):
        signal = resample(cohort.open_recording(record).read(0, 1800), 360, _FS_HZ)[0]
        leads = np.column_stack([signal, signal[:, 1] - signal[:, 0]])[:, :n_leads]
        parts.append(np.round(200 * leads).astype("<i2"))
    with path.with_suffix(".dat").open("wb") as file:
        for half_hour in range(2 * hours):
            parts[half_hour % len(parts)].tofile(file)
    lines = [f"{path.name}.dat 16 200/mV 16 0 0 0 0 ECG{lead}" for lead in range(n_leads)]
    path.with_suffix(".hea").write_text(
        "\n".join([f"{path.name} {n_leads} {_FS_HZ} {n_samples}", *lines, ""])
    )


def process_cost(*arguments: object) -> tuple[float, float]:
    """Return the CPU seconds and peak megabytes of a Python process, imports included."""
    # Through a small parent, since a child's peak starts at its parent's size.
    probe = (
        "import resource, subprocess, sys\n"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)\n"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN)\n"
        "print(used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)"
    )
    command = [sys.executable, "-c", probe, sys.executable, "-W", "ignore", *map(str, arguments)]
    cpu_s, megabytes = subprocess.check_output(
        command, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    ).split()
    return float(cpu_s), float(megabytes)


def best_cpu_s(work: Callable[[], object], repeats: int) -> float:
    times_s = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        times_s.append(time.process_time() - started)
    return min(times_s)


def detection_rows() -> list[dict[str, str]]:
    detectors = {"`default`": cohort.detect_beats, **rivals.DETECTORS}
    rows = [{"": name} for name in detectors]
    leads = [
        cohort.open_recording(data_folder() / "mitdb" / name).read(0, 1800)[:, 0]
        for name in ("101", "203")
    ]
    for fs_hz in (128, 250, 360, 1000):
        lead = np.ascontiguousarray(resample(np.concatenate(leads), 360, fs_hz)[0])
        for row, (name, detect) in zip(rows, detectors.items(), strict=True):
            cpu_s = best_cpu_s(
                lambda d=detect, x=lead, fs=fs_hz: d(x, fs), 1 if name == "XQRS" else 7
            )
            row[f"{fs_hz} Hz"] = f"{1000 * cpu_s:.0f}"
    return rows


def main() -> None:
    show("Beat detection: CPU ms per lead-hour, after imports", detection_rows())
    with tempfile.TemporaryDirectory() as scratch:
        record, rows = Path(scratch, "long"), []
        annotate = ("-m", "cohort", "annotate", record, "--out", scratch)
        write_long_record(record, 24, 2)
        process_cost(*annotate)  # compiles, if this is the first use
        costs_s = {
            f"`{d}`": process_cost(*annotate, "--delineator", d)[0]
            for d in ("default", "wavelet", "phasor", "acl")
        }
        costs_s["prominence-delineator"] = theirs_s = process_cost("-c", _PROMINENCE, record)[0]
        show(
            "24 h, 2 leads: the whole process",
            [
                {
                    "": n,
                    "CPU s per lead-hour": f"{s / 48:.3f}",
                    "Times faster": f"{theirs_s / s:.1f}",
                }
                for n, s in costs_s.items()
            ],
        )
        for days in (1, 3, 7):
            write_long_record(record, 24 * days, 3)
            cpu_s, megabytes = process_cost(*annotate)
            rows.append(
                {
                    "Days": days,
                    "CPU s": f"{cpu_s:.1f}",
                    "CPU s per day": f"{cpu_s / days:.1f}",
                    "Peak MB": f"{megabytes:.0f}",
                }
            )
        show("3 leads at 250 Hz", rows)


if __name__ == "__main__":
    main()
