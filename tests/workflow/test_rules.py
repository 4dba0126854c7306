"""The workflow, as somebody who uses Snakemake itself meets it."""

import re
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import pytest
import yaml
from support import CHECKOUT, cohort

from cohort.pipeline.folder import layout
from cohort.pipeline.folder.reading import read_folder
from cohort.pipeline.planning.plan import Plan
from cohort.provenance.receipts import receipt_file


def snakemake(study, *arguments):
    command = [sys.executable, "-m", "snakemake", "-s", CHECKOUT / "Snakefile", "-d", study]
    done = subprocess.run(
        [*command, *arguments], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    assert done.returncode == 0 and not re.search("Error|Traceback", done.stdout), done.stdout
    return done.stdout


def rules_shown(said):
    return set(re.findall(r"(?m)^(?:local)?(?:rule|checkpoint) (\w+):", said))


@pytest.mark.parametrize("is_demo", [False, True])
def test_a_dry_run_of_a_fresh_study(study, is_demo):
    shutil.rmtree(study / "results")
    if is_demo:
        shutil.copytree(CHECKOUT / "config", study / "config", dirs_exist_ok=True)
    first = "simulate_demo" if is_demo else "annotate"
    assert {first, "write_report"} <= rules_shown(snakemake(study, "-n"))
    assert not (study / "results").exists()


def test_a_dry_run_of_a_finished_study_and_of_a_changed_one(study):
    assert "Nothing to be done" in snakemake(study, "-n")
    changed = snakemake(study, "-n", "--config", "studies={all: {alpha: 0.01}}")
    assert rules_shown(changed) == {"test", "figures", "chapter", "write_report", "all"}
    assert "Nothing to do" in cohort("run", study).stdout


def test_planning_imports_no_slow_library(study):
    """Each would add a second or more to every run, once in cohort and once in Snakemake."""
    command = [sys.executable, "-X", "importtime", "-m", "cohort", "run", study, "--dry-run"]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = set(re.findall(r"(?m)\| +(\w+)$", said))
    assert "pandas" in imported
    assert not imported & {"scipy", "numba", "matplotlib", "sklearn", "statsmodels", "pingouin"}


def test_the_rules_name_the_files_that_the_jobs_read_and_write(study):
    task = "{p: {column: group, negative: control, positive: case}}"
    config = study / "config/config.yaml"
    settings = f"prediction: {task}, sweep: {{lowpass_hz: [30, 40], seed: [1]}}"
    config.write_text(config.read_text().replace("alpha: 0.2", settings))
    shown = {}
    # Snakemake refuses a cluster's groups if a job outside one lies between two of its jobs.
    profile = yaml.safe_load((CHECKOUT / "workflow/profiles/slurm/config.yaml").read_text())
    said = snakemake(study, "-n", "--forceall", "--groups", *profile["groups"])
    for block in said.split("rule "):
        lines = dict(re.findall(r"(?m)^ +(input|output|log): (.*)", block))
        if "log" in lines:
            inputs = set(re.findall(r"results/(?!_provenance)[^,]+", lines.get("input", "")))
            shown[Path(lines["log"])] = inputs, set(map(Path, lines["output"].split(", ")))
    with chdir(study):
        jobs = Plan(read_folder(Path(), {})).all_jobs()
    assert {job.rule for job in jobs} == set(layout.RULES) - {"correct"}
    assert shown == {
        layout.log(job.name): (set(job.needs), {*job.outputs, receipt_file(job.name)})
        for job in jobs
    }


MANY_JOBS = """
import threading

rule all:
    input: expand("{number}", number=range(8))

rule one:
    output: touch("{number,[0-9]}")

onsuccess:
    timers = [own for own in threading.enumerate() if isinstance(own, threading.Timer)]
    print("Waiting timers:", sum(not timer.finished.is_set() for timer in timers))
"""


def test_the_scheduler_keeps_one_timer_and_still_outlasts_a_rate_limit(tmp_path):
    repairs = CHECKOUT / "workflow/rules/cluster_repairs.smk"
    (tmp_path / "Snakefile").write_text(f"include: {str(repairs)!r}\n{MANY_JOBS}")
    options = ["-c1", "--scheduler", "greedy", "--max-jobs-per-timespan", "5/1s"]
    said = snakemake(tmp_path, "-s", tmp_path / "Snakefile", *options)
    assert re.search("Waiting timers: [01]\n", said)
