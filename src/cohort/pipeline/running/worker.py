"""A process that runs one job after another, since importing takes longer than most jobs do.

It reads a job from each line of its input, and answers whether that succeeded.
"""

import gc
import json
import os
import platform
import sys
import time
import traceback
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path

from cohort.io.results.atomic import exit_at_once_on_ctrl_c
from cohort.io.results.stamps import stamping
from cohort.pipeline.planning.job import Job
from cohort.pipeline.running.workers import DONE
from cohort.processor import cpu_name
from cohort.provenance.digests import digest
from cohort.provenance.receipts import FORMAT_VERSION, Receipt, describe, files_in, read_receipt


def run(job: Job) -> None:
    started, cpu_s = _now(), time.process_time()
    if job.present_code() != job.code:
        raise RuntimeError(
            "The code or a library is not as it was when this job was planned: it was edited "
            "since, or this machine has another installation. Run the study again."
        )
    software = {"cohort": metadata.version("cardiac-cohort"), "python": platform.python_version()}
    inputs = _input_hashes(job)
    tables = {Path(need).name: sha for need, sha in inputs.items() if need.endswith(".parquet")}
    with stamping({"format_version": FORMAT_VERSION, **job.stamp, **software, "tables": tables}):
        job.run()
    outputs = describe(files_in(job.outputs))
    software["cpu"] = cpu_name()
    cpu_s = round(time.process_time() - cpu_s, 3)
    Receipt(
        job.name, job.key, job.to_json(), inputs, outputs, software, started, _now(), cpu_s
    ).write()


def _input_hashes(job: Job) -> dict[str, str]:
    """A folder's hash is that of its files' names and hashes."""
    by_need: dict[str, dict[str, str]] = {need: {} for need in job.needs}
    for name, key in job.upstream.items():
        receipt = read_receipt(name)
        if receipt is None or receipt.key != key:
            raise RuntimeError(
                f"{name} is out of date: the study changed while it ran. Run it again."
            )
        for path, written in receipt.outputs.items():
            need = path
            while need and need not in by_need:
                need = need.rpartition("/")[0]
            if need:
                by_need[need][path] = written.sha256
    return {need: files.get(need) or digest(files) for need, files in by_need.items()}


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def main() -> None:
    exit_at_once_on_ctrl_c()  # under plain Snakemake, the terminal sends it here too
    gc.set_threshold(50_000)  # by default, a tenth of the time goes into searching for garbage
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    for line in sys.stdin:
        request = json.loads(line)
        with Path(request["log"]).open("w") as log:
            os.dup2(log.fileno(), 1)
            os.dup2(log.fileno(), 2)
        try:
            run(Job.from_json(request["job"]))
        except OSError as error:  # on a full disk, the log cannot say so
            answers.write(f"{error}".replace("\n", " ") + "\n")
            traceback.print_exc()
            sys.exit(1)
        print(DONE, flush=True)
        answers.write(f"{DONE}\n")
    os._exit(0)  # all is written, and unloading the libraries takes half a second


if __name__ == "__main__":
    main()
