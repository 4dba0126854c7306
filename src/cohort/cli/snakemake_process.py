"""Running Snakemake with its output in a log, and one progress display on the terminal."""

import os
import re
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from cohort.pipeline.running.lock import HELD_VARIABLE

_ACTIVITIES = {
    "simulate_demo": "Simulating recordings",
    "annotate": "Annotating records",
    "correct": "Applying corrections",
    "select_windows": "Selecting windows",
    "measure": "Measuring windows",
    "aggregate": "Collecting features",
    "test": "Testing",
    "predict": "Predicting",
    "quality": "Drawing quality pages",
    "figures": "Drawing figures",
    "chapter": "Writing the report",
}
_CANCELLING_S = 30


@dataclass
class Run:
    succeeded: bool = False
    n_finished: int = 0
    n_total: int = 0
    n_idle: int = 0
    activity: str = "Planning"
    failed_logs: list[str] = field(default_factory=list)
    disk_is_full: bool = False

    def read(self, line: str) -> None:
        if started := re.match(r"\s*(?:local)?(?:rule|checkpoint) (\w+):$", line):
            self.activity = _ACTIVITIES.get(started[1], self.activity)
        elif steps := re.match(r"\d+ of (\d+) steps \(", line):
            self.n_total = int(steps[1]) - 1 - self.n_idle  # `all` does no work either
        elif finished := re.match(r"Finished jobid: \d+ \(Rule: (\w+)\)", line):
            self.n_idle += finished[1] == "windows_selected"
            self.n_finished += finished[1] not in ("all", "windows_selected")
        elif failed := re.match(r" +log: (.+) \(check log file", line):
            self.failed_logs += failed[1].split(", ")
        self.disk_is_full |= "No space left on device" in line or "Disk quota exceeded" in line


def run_snakemake(
    arguments: Sequence[str], log: Path, *, lock: IO[str] | None, on_cluster: bool
) -> Run:
    console = Console(stderr=True)
    display = Progress(
        TextColumn("{task.description:<22}"),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    run, announced = Run(), {"Planning"}
    log.parent.mkdir(exist_ok=True)
    with (
        log.open("wb", buffering=0) as log_file,
        display,
        _started(arguments, lock, on_cluster) as process,
    ):
        task = display.add_task(run.activity, total=None)
        assert process.stdout is not None
        for line in process.stdout:
            with suppress(OSError):  # a full disk is reported once the run has failed
                log_file.write(line)
            run.read(line.decode(errors="replace").rstrip())
            display.update(
                task, description=run.activity, completed=run.n_finished, total=run.n_total or None
            )
            if not console.is_terminal and run.activity not in announced:
                announced.add(run.activity)
                print(run.activity, file=sys.stderr, flush=True)
    run.succeeded = process.returncode == 0
    return run


@contextmanager
def _started(
    arguments: Sequence[str], lock: IO[str] | None, on_cluster: bool
) -> Iterator["subprocess.Popen[bytes]"]:
    """Snakemake gets a process group of its own, and shares our lock for as long as it lives."""
    tether, our_end = os.pipe()
    grace_s = _CANCELLING_S if on_cluster else 0
    process = subprocess.Popen(
        [
            sys.executable,
            "-P",
            "-m",
            "cohort.cli.tethered_snakemake",
            str(tether),
            str(grace_s),
            *arguments,
        ],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        pass_fds=[tether, *([lock.fileno()] if lock else [])],
        process_group=0,
        env={**os.environ, "PYTHONUTF8": "1", "NO_COLOR": "1", HELD_VARIABLE: "1"},
    )
    os.close(tether)
    try:
        yield process
        process.wait()
    finally:
        os.close(our_end)
        process.communicate()
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
