"""CPU time and memory, side by side: python -m benchmarks.speed [--hours N]"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import cohort
from benchmarks import rivals
from benchmarks.databases import data_folder, records
from benchmarks.markdown import show
from cohort.dsp.filters import resample

_FS_HZ = 250
_PIECE_S = 1800
"""The length of each of mitdb's records within the long one."""


def write_long_record(path: Path, hours: int, n_leads: int) -> None:
    """Join mitdb's records end to end, at 250 Hz. A third lead is the difference of the two."""
    n_samples, parts = hours * 3600 * _FS_HZ, []
    for record in records("mitdb"):
        signal = resample(cohort.open_recording(record).read(0, _PIECE_S), 360, _FS_HZ)[0]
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


def rival_costs_s(record: Path) -> tuple[float, float]:
    """Return prominence-delineator's CPU s per lead-hour, with its own detector and SleepECG's.

    Only its calls are timed: no imports, first calls or reading, and no result is stored.
    """
    from prominence_delineator import ProminenceDelineator
    from sleepecg import detect_heartbeats

    delineator = ProminenceDelineator(_FS_HZ)
    detectors = (delineator.find_rpeaks, partial(detect_heartbeats, fs=_FS_HZ))

    def mark(lead: np.ndarray) -> list[float]:
        def mark_with(find_beats: Callable[[np.ndarray], np.ndarray]) -> None:
            clean = delineator.clean_ecg(lead)
            delineator.find_waves(clean, find_beats(clean))

        return [best_cpu_s(partial(mark_with, detector), 1) for detector in detectors]

    recording, times_s = cohort.open_recording(record), []
    # Beyond this the record repeats itself, which would cost the rival the same again.
    distinct_s = min(recording.duration_s, _PIECE_S * len(records("mitdb")))
    with warnings.catch_warnings(action="ignore"):
        mark(recording.read(0, 60)[:, 0].copy())
        for start_s in np.arange(0, distinct_s, _PIECE_S):
            leads = np.ascontiguousarray(recording.read(start_s, start_s + _PIECE_S).T)
            times_s += [mark(lead) for lead in leads]
    own_s, with_sleepecg_s = np.mean(times_s, axis=0) * 3600 / _PIECE_S
    return own_s, with_sleepecg_s


def annotation_cost(record: Path, *options: str) -> tuple[float, float]:
    return process_cost("-m", "cohort", "annotate", record, "--out", record.parent, *options)


def delineation_rows(record: Path, hours: int) -> list[dict[str, str]]:
    write_long_record(record, 1, 2)
    annotation_cost(record)  # compiles, if this is the first use
    write_long_record(record, hours, 2)
    costs_s = {
        f"`{name}`": annotation_cost(record, "--delineator", name)[0] / (2 * hours)
        for name in ("default", "wavelet", "phasor", "acl")
    }
    own_s, with_sleepecg_s = rival_costs_s(record)
    costs_s["prominence-delineator"] = own_s
    costs_s["prominence-delineator on SleepECG's beats"] = with_sleepecg_s
    return [
        {
            "": name,
            "CPU s per lead-hour": f"{cpu_s:.3f}",
            "Times faster": f"{own_s / cpu_s:.1f}",
            "Times faster than on SleepECG's beats": f"{with_sleepecg_s / cpu_s:.1f}",
        }
        for name, cpu_s in costs_s.items()
    ]


def memory_rows(record: Path) -> list[dict[str, object]]:
    rows = []
    for days in (1, 3, 7):
        write_long_record(record, 24 * days, 3)
        cpu_s, megabytes = annotation_cost(record)
        rows.append(
            {
                "Days": days,
                "CPU s": f"{cpu_s:.1f}",
                "CPU s per day": f"{cpu_s / days:.1f}",
                "Peak MB": f"{megabytes:.0f}",
            }
        )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument(
        "--hours", type=int, help="Only compare the delineators, on this many hours."
    )
    hours = parser.parse_known_args()[0].hours  # `make benchmarks` passes --rivals to every one
    if not hours:
        show("Beat detection: CPU ms per lead-hour, after imports", detection_rows())
    with tempfile.TemporaryDirectory() as scratch:
        record, title = Path(scratch, "long"), "our whole process against the rival's calls"
        show(f"{hours or 24} h, 2 leads: {title}", delineation_rows(record, hours or 24))
        if not hours:
            show("3 leads at 250 Hz", memory_rows(record))


if __name__ == "__main__":
    main()
