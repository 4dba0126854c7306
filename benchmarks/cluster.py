"""Runs on a Slurm cluster of one machine: python -m benchmarks.cluster [runs] [files]

It needs root, Slurm, strace and cohort's `slurm` extra.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from contextlib import chdir
from pathlib import Path

from benchmarks.cohorts import write_resting_cohort
from benchmarks.markdown import show
from cohort.io.results.atomic import write_json
from cohort.pipeline import shipped
from cohort.pipeline.folder import layout
from cohort.pipeline.folder.reading import read_folder
from cohort.pipeline.planning.plan import Plan

N_RUNS = 10
_CLUSTER = Path(__file__).parents[1] / "tests/workflow/slurm_cluster.py"
_SEVERAL_STUDIES = """\
batch: {records: 7}
studies:
  cases: {kind: pwave_indices, select: {group: case}}
  controls: {kind: holter, select: {group: control}}
  men: {kind: vt_vf, select: {sex: M}}
"""
_RECORDS_A_BATCH = 10


def slurm_row(number: int) -> dict[str, str]:
    """The cluster cancels the first submission, whose jobs are therefore the only ones to repeat."""
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryDirectory() as home:
        folder = Path(scratch)
        write_resting_cohort(folder, 14)
        (folder / layout.CONFIG).write_text(_SEVERAL_STUDIES)
        run = [sys.executable, "-m", "cohort", "run", scratch, "--profile", "slurm"]
        cluster = ["unshare", "--net", "--uts", sys.executable, str(_CLUSTER), home]
        done = subprocess.run([*cluster, *run], capture_output=True)
        states = Counter(
            line.split()[0] for line in Path(home, "jobs.txt").read_text().splitlines()
        )
        log = max(folder.glob("logs/run-*.log")).read_text()
    started = Counter(re.findall(r"(?m)^ +log: (logs/\S+)$", log))
    failed = Counter(re.findall(r"(?m)^ +log: (logs/\S+) \(check log", log))
    return {
        "Run": str(number),
        "Exit status": str(done.returncode),
        "Jobs": str(len(started)),
        "Submissions": ", ".join(f"{n} {state.lower()}" for state, n in sorted(states.items())),
        "Jobs repeated after failing": str(len(failed)),
        "Jobs repeated without failing": str(
            sum(started[name] > 1 + failed[name] for name in started)
        ),
    }


def file_operations_row(n_records: int) -> dict[str, str]:
    """One job that annotates a full batch, started as Snakemake starts it on a node."""
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        write_resting_cohort(Path(), n_records)
        plan = Plan(read_folder(Path(), {"batch": {"records": _RECORDS_A_BATCH}}))
        batches = plan.records.automatic
        batch = next(name for name in batches if len(batches[name]) == _RECORDS_A_BATCH - 2)
        for name in batches:
            job = plan.job("annotate", batch=name)
            write_json(layout.description(job.name), job.to_json())
        python = [sys.executable, "-P"]  # as the main process asks, by PYTHONSAFEPATH
        snakemake = [*python, "-m", "snakemake", "-s", str(shipped.SNAKEFILE), "-c1", "--force"]
        remote = ["--mode", "remote", "--target-jobs", f"annotate:batch={batch}"]
        tracing = ["strace", "-f", "-o", "calls", "-e", "trace=%file,getdents64"]
        for command in (snakemake, [*tracing, *snakemake]):  # the first fills the caches
            shutil.rmtree(layout.RESULTS, ignore_errors=True)
            subprocess.run([*command, *remote], check=True, capture_output=True)
        calls = [line for line in Path("calls").read_text().splitlines() if "resumed>" not in line]
    in_study = [
        call for call in calls if re.search(rf'"({scratch}|data/|config/|results/|\.cohort)', call)
    ]
    return {
        "Records in the study": f"{n_records:,}",
        "Records in the job": str(len(batches[batch])),
        "File operations": f"{len(calls):,}",
        "Of them in the study folder": f"{len(in_study):,}",
    }


def main() -> None:
    parts = set(sys.argv) & {"runs", "files"} or {"runs", "files"}
    if "files" in parts:
        show("One cluster job", [file_operations_row(n) for n in (100, 10_000)])
    rows = []
    for number in range(N_RUNS if "runs" in parts else 0):
        rows.append(slurm_row(number + 1))
        print(rows[-1], file=sys.stderr, flush=True)
    if rows:
        show("Runs of three studies on Slurm", rows)


if __name__ == "__main__":
    main()
