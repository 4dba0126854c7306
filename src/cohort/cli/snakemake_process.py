"""Running Snakemake with its output in a log, and one progress display on the terminal."""

import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

from platformdirs import user_cache_path
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from cohort.io.results.atomic import write_json
from cohort.pipeline import shipped
from cohort.pipeline.folder import layout
from cohort.pipeline.running.lock import HELD_VARIABLE
from cohort.pipeline.running.workers import DONE

_ACTIVITIES = {
    "simulate_demo": "Simulating recordings",
    "annotate": "Annotating records",
    "correct": "Applying corrections",
    "select_windows": "Selecting windows",
    "measure": "Measuring windows",
    "aggregate": "Collecting features",
    "test": "Testing",
    "model": "Fitting models",
    "predict": "Predicting",
    "sweep_test": "Testing other settings",
    "quality": "Drawing quality pages",
    "figures": "Drawing figures",
    "chapter": "Writing the report",
}
_RULES_WITHOUT_WORK = ("all", "all_own_rules", "windows_selected")
_CANCELLING_S = 30
_LOG_LINES_SHOWN = 15
_FULL_BYTES = 2**20


@dataclass
class Run:
    """What Snakemake's output tells of one run."""

    folder: Path
    log: Path
    succeeded: bool = False
    n_finished: int = 0
    n_left: int = 0
    activity: str = "Planning"
    failed_logs: list[Path] = field(default_factory=list)
    a_job_ended_it: bool = False
    disk_is_full: bool = False

    def read(self, line: str) -> None:
        if started := re.match(r"\s*(?:local)?(?:rule|checkpoint) (\w+):$", line):
            self.activity = _ACTIVITIES.get(started[1], self.activity)
        elif steps := re.match(r"(\d+) of (\d+) steps \(", line):
            self.n_left = max(int(steps[2]) - int(steps[1]) - 1, 0)
        elif finished := re.match(r"Finished jobid: \d+ \(Rule: (\w*)", line):
            self.n_finished += finished[1] not in _RULES_WITHOUT_WORK
        elif failed := re.match(r" +log: (.+) \(check log file", line):
            self.failed_logs += [self.folder / name for name in failed[1].split(", ")]
        self.a_job_ended_it |= line.startswith("Exiting because a job execution failed")
        self.disk_is_full |= "No space left on device" in line or "Disk quota exceeded" in line

    def explain_failure(self) -> str:
        if self.disk_is_full or shutil.disk_usage(self.folder).free < _FULL_BYTES:
            return (
                f"Error: {self.folder}: No space left on the disk, or its quota is used up. Finished "
                "jobs are kept: free some space, and give the same command again."
            )
        # A job that failed may have succeeded when it was tried again, and a group lists all its logs.
        unfinished = [log for log in self.failed_logs if _tail(log)[-1:] not in ([], [DONE])]
        of_jobs = [log for log in unfinished if not log.is_relative_to(self.folder / "logs/slurm")]
        culprit = [self.log, *unfinished, *of_jobs][-1] if self.a_job_ended_it else self.log
        ending = "\n  ".join([f"The run failed. The end of {culprit}:", *_tail(culprit)])
        return f"{ending}\nFinished jobs are kept. Snakemake's log: {self.log}"


def _tail(log: Path) -> list[str]:
    lines = log.read_text("utf-8", errors="replace").splitlines() if log.is_file() else []
    # What a rule without a log printed stands before this, and what follows only repeats itself.
    ends = [n + 1 for n, line in enumerate(lines) if line.startswith("Error in rule")]
    return lines[: ends[0] if ends and log.stem.endswith("-own") else None][-_LOG_LINES_SHOWN:]


def run_snakemake(
    folder: Path,
    log: Path,
    config: Mapping[str, Any],
    arguments: Sequence[str],
    *,
    lock: IO[str] | None = None,
    on_cluster: bool = False,
    snakefile: Path = shipped.SNAKEFILE,
) -> Run:
    own = ["--snakefile", str(snakefile), "--directory", str(folder.absolute())]
    own += ["--workflow-profile", str(snakefile.parent / "profiles" / "default")]
    if lock:
        # Ours dies with the process; Snakemake's would have to be removed by hand after a kill.
        own.append("--nolock")
    if config:
        write_json(log.with_suffix(".json"), config)
        own += ["--configfile", str(log.with_suffix(".json").absolute())]
    console = Console(stderr=True)
    columns = ("{task.description:<22}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    display = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    run, announced = Run(folder, log), {"Planning"}
    log.parent.mkdir(exist_ok=True)
    with (
        log.open("wb", buffering=0) as log_file,
        display,
        _started([*arguments, *own], folder, lock, on_cluster) as process,
    ):
        task = display.add_task(run.activity, total=None)
        assert process.stdout is not None
        for line in process.stdout:
            with suppress(OSError):  # a full disk is reported once the run has failed
                log_file.write(line)
            run.read(line.decode(errors="replace").rstrip())
            total = run.n_finished + run.n_left or None
            display.update(task, description=run.activity, completed=run.n_finished, total=total)
            if not console.is_terminal and run.activity not in announced:
                announced.add(run.activity)
                print(run.activity, file=sys.stderr, flush=True)
    run.succeeded = process.returncode == 0
    return run


def _cache_variables(folder: Path, on_cluster: bool) -> dict[str, str]:
    """Snakemake and Matplotlib write to the home folder, which a compute node may not be able to."""
    if not on_cluster:
        with suppress(OSError):
            (usual := user_cache_path("snakemake")).mkdir(parents=True, exist_ok=True)
            TemporaryFile(dir=usual).close()
            return {}
    caches = folder.absolute() / layout.STATE / "caches"
    return {"XDG_CACHE_HOME": str(caches), "MPLCONFIGDIR": str(caches / "matplotlib")}


@contextmanager
def _started(
    arguments: Sequence[str], folder: Path, lock: IO[str] | None, on_cluster: bool
) -> Iterator["subprocess.Popen[bytes]"]:
    """Snakemake gets a process group of its own, and shares our lock for as long as it lives."""
    tether, our_end = os.pipe()
    grace_s = _CANCELLING_S if on_cluster else 0
    command = [sys.executable, "-P", "-m", "cohort.cli.tethered_snakemake"]
    variables = {"PYTHONUTF8": "1", "NO_COLOR": "1", HELD_VARIABLE: "1"}
    process = subprocess.Popen(
        [*command, str(tether), str(grace_s), *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        pass_fds=[tether, *([lock.fileno()] if lock else [])],
        process_group=0,
        env=os.environ | variables | _cache_variables(folder, on_cluster),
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
