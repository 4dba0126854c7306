"""The workers of one Snakemake process: as many as it runs jobs at once."""

import atexit
import json
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from queue import Empty, LifoQueue
from threading import Semaphore
from typing import Any

DONE = "The job is done."
"""A worker's answer, and the last line of the job's log."""
# Jobs are the unit of parallel work, and idle threads of these libraries only burn CPU time.
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class JobFailed(Exception):
    pass


class Workers:
    def __init__(self, most: int | None = None) -> None:
        self._free = Semaphore(most or sys.maxsize)
        # The last to finish is the likeliest to have imported what the next job needs.
        self._idle: LifoQueue[subprocess.Popen[str]] = LifoQueue()
        atexit.register(self._close)

    def _close(self) -> None:
        while not self._idle.empty():
            self._idle.get().communicate()

    def run(self, job: dict[str, Any], log: Path) -> None:
        """A worker whose job fails is not used again."""
        with self._free:
            worker, answer = self._take(), ""
            assert worker.stdin and worker.stdout
            with suppress(BrokenPipeError):
                print(json.dumps({"job": job, "log": str(log)}), file=worker.stdin, flush=True)
                answer = worker.stdout.readline().strip()
            if answer == DONE:
                self._idle.put(worker)
                return
        if worker.wait() < 0:
            answer = "it was killed, perhaps for want of memory"
            with suppress(OSError), log.open("a") as file:
                print(f"The job failed: {answer}.", file=file)
        raise JobFailed(f"The rule {job['rule']} failed: {answer or f'see {log}'}.")

    def _take(self) -> "subprocess.Popen[str]":
        with suppress(Empty):
            while (worker := self._idle.get_nowait()).poll() is not None:
                pass
            return worker
        return subprocess.Popen(
            [sys.executable, "-P", "-u", "-m", "cohort.pipeline.running.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env={**os.environ, **_ONE_THREAD, "PYTHONUTF8": "1"},
        )
