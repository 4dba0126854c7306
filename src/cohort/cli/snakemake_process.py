"""Running Snakemake with its output in a log, and one progress display on the terminal."""

import os
import re
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

_ACTIVITIES = {
    "simulate_demo": "Simulating recordings",
    "annotate": "Annotating records",
    "select_windows": "Selecting windows",
    "measure": "Measuring windows",
    "aggregate": "Collecting features",
    "test": "Testing",
    "predict": "Predicting",
    "quality": "Drawing quality pages",
    "figures": "Drawing figures",
    "chapter": "Writing the report",
}


@dataclass
class Run:
    succeeded: bool = False
    n_finished: int = 0
    n_total: int = 0
    activity: str = "Planning"
    planned: dict[str, int] = field(default_factory=dict)
    failed_logs: list[str] = field(default_factory=list)

    def read(self, line: str) -> None:
        if started := re.match(r"(?:local)?(?:rule|checkpoint) (\w+):$", line):
            self.activity = _ACTIVITIES.get(started[1], self.activity)
        elif steps := re.match(r"\d+ of (\d+) steps \(", line):
            self.n_total = int(steps[1]) - 1  # `all` does no work
        elif re.match(r"Finished jobid: \d+ \(Rule: (?!all\))", line):
            self.n_finished += 1
        elif (row := re.fullmatch(r"(\w+) +(\d+)", line)) and row[1] not in ("all", "total"):
            self.planned[row[1]] = int(row[2])
        elif failed := re.match(r" +log: (.+) \(check log file", line):
            self.failed_logs.append(failed[1])


def run_snakemake(arguments: list[str], log: Path, *, show_progress: bool) -> Run:
    console = Console(stderr=True)
    display = Progress(
        TextColumn("{task.description:<22}"),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=console,
        transient=True,
        disable=not (show_progress and console.is_terminal),
    )
    run, announced = Run(), {"Planning"}
    log.parent.mkdir(exist_ok=True)
    with (
        log.open("w", encoding="utf-8", buffering=1) as log_file,
        display,
        subprocess.Popen(
            [sys.executable, "-P", "-m", "snakemake", *arguments],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            env={**os.environ, "PYTHONUTF8": "1", "NO_COLOR": "1"},
        ) as process,
    ):
        task = display.add_task(run.activity, total=None)
        assert process.stdout is not None
        for line in process.stdout:
            log_file.write(line)
            run.read(line.rstrip())
            display.update(
                task, description=run.activity, completed=run.n_finished, total=run.n_total or None
            )
            if show_progress and not console.is_terminal and run.activity not in announced:
                announced.add(run.activity)
                print(run.activity, file=sys.stderr, flush=True)
    run.succeeded = process.returncode == 0
    return run
