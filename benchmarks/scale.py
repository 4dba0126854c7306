"""Whole runs of large studies on two cores: python -m benchmarks.scale [RECORDS...] [--holter]"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.cohorts import (
    children_cpu_s,
    timed,
    write_config,
    write_record,
    write_resting_cohort,
)
from benchmarks.databases import records
from benchmarks.markdown import show
from cohort.io.recording import open_recording
from cohort.provenance.receipts import read_receipt, receipt_names

CORES = 2
_START_UP = (
    "import runpy, cohort.pipeline.records.annotating, cohort.report.overview;"
    "import cohort.studies.holter.measure;"
    "runpy.run_module('cohort.pipeline.running.warm_up', run_name='__main__')"
)


def opening_s(page: Path) -> float:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(
            offline=True
        )
        started_s = time.perf_counter()
        tab.goto(page.as_uri())
        return time.perf_counter() - started_s


def resting_row(n_records: int) -> dict[str, str]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_resting_cohort(folder, n_records)
        run = ("run", folder, "--cores", CORES)
        first, idle = timed(*run), timed(*run)
        alpha = timed(*run, "--set", "studies.pwave_indices.alpha=0.01")
        return {
            "ECGs": f"{n_records:,}",
            "First run, s": f"{first.wall_s:.0f}",
            "CPU ms per ECG": f"{1000 * first.cpu_s / n_records:.0f}",
            "Idle rerun, s": f"{idle.wall_s:.1f}",
            "Change of alpha, s": f"{alpha.wall_s:.0f}",
            "Report opens in, s": f"{opening_s(folder / 'results/report.html'):.1f}",
        }


def holter_row() -> dict[str, str]:
    """Analysis is what the records' own jobs spend, less a cold start on each core. All else is overhead."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, rows = Path(scratch), ["path,subject"]
        for recording in map(open_recording, records("mitdb")[:10]):
            counts = np.round(1000 * recording.read(0, 1800)).astype(np.int16)
            write_record(
                folder / recording.path.stem,
                np.tile(counts, (48, 1)),
                recording.fs_hz,
                recording.leads,
            )
            rows.append(f"{recording.path.name},{recording.path.stem}")
        write_config(folder, "holter", rows)
        whole = timed("run", folder, "--cores", CORES)
        receipts = [read_receipt(name, folder) for name in receipt_names(folder)]
    before_s = children_cpu_s()
    subprocess.run([sys.executable, "-c", _START_UP], check=True)
    start_up_s = CORES * (children_cpu_s() - before_s)
    analysis_s = (
        sum(r.cpu_s for r in receipts if r.job["rule"] in ("annotate", "measure")) - start_up_s
    )
    return {
        "Run, s": f"{whole.wall_s:.0f}",
        "CPU s": f"{whole.cpu_s:.0f}",
        "In analysis": f"{100 * analysis_s / whole.cpu_s:.0f} %",
    }


def main() -> None:
    sizes = [int(argument) for argument in sys.argv[1:] if argument.isdecimal()]
    if "--holter" in sys.argv or not sizes:
        show("Ten records of 24 h", [holter_row()])
    rows = []
    for n_records in sizes or [100, 1000, 2000, 10_000, 20_000] * ("--holter" not in sys.argv):
        rows.append(resting_row(n_records))
        print(rows[-1], file=sys.stderr, flush=True)
    show("Resting ECGs", rows)


if __name__ == "__main__":
    main()
