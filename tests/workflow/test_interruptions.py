"""Killed runs, full disks and busy folders."""

import fcntl
import os
import shlex
import shutil
import signal
import subprocess
import time

import pandas as pd
import psutil
import pytest
from PIL import Image
from support import cohort, command_line, differing, result_files, run_jobs, unavailable

from cohort.cli.snakemake_process import Run
from cohort.io.results.atomic import write_text
from cohort.pipeline.running.workers import DONE


def wait_for(condition, timeout_s=120):
    deadline_s = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.01)


def assert_whole(study):
    for file in (study / "results").rglob("*.parquet"):
        pd.read_parquet(file)
    for file in (study / "results").rglob("*.png"):
        Image.open(file).load()
    for file in (study / "results").rglob("*.html"):
        assert file.read_text().endswith("</html>")


def test_a_run_killed_again_and_again_resumes(study, finished_study):
    shutil.rmtree(study / "results")
    moments = ["_work/_records/*/*.waves.parquet", "all/features.parquet", "all/figures/*.png"]
    for number, moment in enumerate(moments):
        run = subprocess.Popen(
            command_line("run", study, "-c", 2), start_new_session=True, stderr=subprocess.DEVNULL
        )
        wait_for(lambda moment=moment: any((study / "results").glob(moment)))
        if number == 0:
            # Snakemake has a process group of its own. It is paused, or it might finish meanwhile.
            (snakemake,) = psutil.Process(run.pid).children()
            os.killpg(snakemake.pid, signal.SIGSTOP)
            try:
                said = cohort("run", study, status=2).stderr
            finally:
                os.killpg(snakemake.pid, signal.SIGCONT)
            assert "another run is using this folder (process" in said
        run.kill()
        run.wait()
        with (study / ".cohort/lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)  # Snakemake holds it for as long as it lives
        assert not (study / "results/report.html").exists()
        assert_whole(study)
    cohort("run", study, "-c", 2)
    assert differing(result_files(study), result_files(finished_study)) == []
    assert not list((study / "results").rglob(".partial-*"))


def test_a_job_that_was_killed_just_after_its_receipt_is_kept(study, finished_study):
    (study / "results/all/figures/.snakemake_timestamp").unlink()
    (study / "results/report.html").unlink()
    assert run_jobs(study) == {"write_report": 1}
    assert differing(result_files(study), result_files(finished_study)) == []


def test_a_home_that_cannot_be_written_to(study, tmp_path, monkeypatch):
    (tmp_path / "file").touch()  # which stops root too
    monkeypatch.setenv("HOME", str(tmp_path / "file/home"))
    for name in ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR"):
        monkeypatch.delenv(name, raising=False)
    shutil.rmtree(study / "results/two/figures")
    assert "Ran 3 jobs" in cohort("run", study).stdout
    assert (study / "logs/figures/two.log").read_text() == f"{DONE}\n"


@pytest.mark.parametrize(
    ("ending", "blamed"),
    [("KeyError: JobGroup", "run.log"), ("Exiting because a job execution failed.", "broken.log")],
)
def test_a_failure_is_blamed_on_the_log_that_shows_it(tmp_path, ending, blamed):
    logs = {"broken": "Traceback", "retried": DONE, "empty": "", "slurm/1": "CANCELLED"}
    run = Run(tmp_path, tmp_path / "run.log")
    for name, text in logs.items():
        write_text(tmp_path / f"logs/{name}.log", text)
        run.read(f"    log: logs/{name}.log (check log file(s) for error details)")
    run.read(ending)
    assert run.explain_failure().splitlines()[0].endswith(f"/{blamed}:")


def test_a_full_disk(study, finished_study, tmp_path):
    in_a_namespace = ["unshare", "--map-root-user", "--mount", "sh", "-ec"]
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = f"mount -t tmpfs -o size=64m tmpfs {shlex.quote(str(disk))}"
    if not shutil.which("unshare") or subprocess.run([*in_a_namespace, mount]).returncode:
        unavailable("a small disk needs unshare and mount namespaces")
    shutil.rmtree(study / "results/all")
    run = shlex.join(command_line("run", "disk/study", "-c", 2))
    script = f"""
        {mount}; cp -r study disk
        head -c $(( ($(df -k --output=avail disk | tail -1) - 500) * 1024 )) /dev/zero > disk/ballast
        {run} 2> first.txt || echo "status $?" >> first.txt
        cp -r disk/study interrupted; rm disk/ballast
        {run}; cp -r disk/study resumed
    """
    subprocess.run([*in_a_namespace, script], cwd=tmp_path, check=True)
    said = (tmp_path / "first.txt").read_text()
    assert "No space left" in said and "status" in said and "Traceback" not in said
    assert_whole(tmp_path / "interrupted")
    assert differing(result_files(tmp_path / "resumed"), result_files(finished_study)) == []
