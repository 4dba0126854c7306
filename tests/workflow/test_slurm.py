import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from contextlib import chdir
from importlib.util import find_spec
from pathlib import Path

import pytest
from support import CHECKOUT, cohort, command_line, differing, result, result_files, unavailable

from cohort.io.results.atomic import write_json
from cohort.pipeline.folder import layout
from cohort.pipeline.folder.reading import read_folder
from cohort.pipeline.planning.plan import Plan

PROGRAMS = ("slurmctld", "slurmd", "sbatch", "munged", "ip", "unshare")
OWN_RULE = """
rule copy:
    input: "results/all/tests.parquet"
    output: "mine.parquet"
    resources: mem_mb=100, runtime=1
    shell: "cp {input} {output}"
"""


@pytest.fixture(scope="module")
def plugin(tmp_path_factory):
    """The variables that add Slurm's plugin. It is kept apart, since it slows every start."""
    if os.geteuid() or not all(map(shutil.which, PROGRAMS)):
        unavailable(f"a cluster on this machine needs root, and {', '.join(PROGRAMS)}")
    if find_spec("snakemake_executor_plugin_slurm"):
        return {}
    prefix = tmp_path_factory.mktemp("plugin")
    install = [sys.executable, "-m", "pip", "install", "-q", "--prefix", prefix]
    subprocess.run([*install, "snakemake-executor-plugin-slurm>=2.8,<3"], check=True)
    places = [*prefix.glob("lib/*/site-packages"), *os.environ.get("PYTHONPATH", "").split(":")]
    return {"PYTHONPATH": os.pathsep.join(filter(None, map(str, places)))}


def on_slurm(study, variables, *options):
    """Return the state, memory and CPUs of each submission. The first is cancelled."""
    cluster = [sys.executable, Path(__file__).with_name("slurm_cluster.py")]
    with tempfile.TemporaryDirectory() as home:  # a socket's path must be short
        done = subprocess.run(
            ["unshare", "--net", "--uts", *cluster, home, *command_line("run", study, *options)],
            env=os.environ | variables,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr + Path(home, "daemons.log").read_text()[-2000:]
        jobs = [line.split() for line in Path(home, "jobs.txt").read_text().splitlines()]
    assert [state for state, _, _ in jobs] == ["CANCELLED"] + ["COMPLETED"] * (len(jobs) - 1)
    return [(int(memory.removesuffix("M")), int(cpus)) for _, memory, cpus in jobs]


def test_several_studies_survive_a_cancelled_job(study, finished_study, plugin):
    shutil.rmtree(study / "results")
    (study / "snakemake.py").write_text("raise SystemExit('A job imported from the study folder.')")
    jobs = on_slurm(study, plugin, "--profile", "slurm")
    assert jobs[1][0] > 1.4 * jobs[0][0]
    assert len(jobs) < len(list(study.glob("results/_provenance/*/**/*.json"))) / 2
    log = max(study.glob("logs/run-*.log")).read_text()
    submitted = Counter(re.findall(r"(?m)^ +log: (logs/\S+)$", log))
    assert {name for name, count in submitted.items() if count > 1} == {
        f"logs/annotate/{batch}.log" for batch in ("b0", "b1")
    }
    assert differing(result_files(study), result_files(finished_study)) == []
    assert "Nothing to do" in cohort("run", study).stdout


def test_no_job_is_in_two_groups(tmp_path):
    cohort("init", tmp_path / "study", "--example")
    snakemake = [sys.executable, "-m", "snakemake", "-s", CHECKOUT / "Snakefile", "-n", "-c1"]
    groups = ["--groups", "annotate=records", "--group-components", "records=3"]
    plan = subprocess.run(
        [*snakemake, *groups, "--config", "batch={records: 1}"],
        cwd=tmp_path / "study",
        capture_output=True,
        text=True,
        check=True,
    )
    planned = Counter(re.findall(r"log: logs/annotate/\S+", plan.stdout + plan.stderr))
    assert list(planned.values()) == [1] * 10


def test_a_copy_of_the_profile_with_accounting_no_home_a_sweep_and_own_rules(
    study, plugin, tmp_path
):
    profile = shutil.copytree(CHECKOUT / "workflow/profiles/slurm", tmp_path / "site")
    shutil.rmtree(study / "results/_work/all/quality")
    (study / "own.smk").write_text(OWN_RULE)
    no_home = {"HOME": str(study / "own.smk/home"), "XDG_CACHE_HOME": "", "XDG_CONFIG_HOME": ""}
    options = ["--cores", 5, "--set", "rules=own.smk", "--snakemake=--slurm-status-command=sacct"]
    options += ["--set", "studies.all.sweep={lowpass_hz: [30, 40], seed: [1]}"]
    jobs = on_slurm(study, plugin | no_home, "--profile", profile, *options)
    assert {cpus for _, cpus in jobs} == {1} and jobs[0][0] < 1100
    assert (study / "mine.parquet").is_file()
    assert result(study, "sweep", "all")["combination"].nunique() == 3


@pytest.mark.skipif(find_spec("snakemake_executor_plugin_slurm"), reason="the plugin is installed")
def test_the_missing_plugin_is_named(study):
    assert "[slurm]" in cohort("run", study, "--profile", "slurm", status=2).stderr


def test_a_cluster_job_needs_only_its_description_and_remakes_no_other_job(study, finished_study):
    with chdir(study):
        job = Plan(read_folder(Path(), {})).job("quality", "all", "b0")
        write_json(layout.description(job.name), job.to_json())
    shutil.rmtree(study / "config")
    shutil.rmtree(study / job.outputs[0])
    others = {f: f.stat().st_mtime_ns for f in study.glob("results/_work/*/measured/**/*")}
    snakemake = [sys.executable, "-m", "snakemake", "-s", CHECKOUT / "Snakefile", "-c1", "--force"]
    remote = ["--mode", "remote", "--target-jobs", "quality:study=all,batch=b0"]
    subprocess.run(
        [*snakemake, *remote, "--allowed-rules", "quality", "measure"], cwd=study, check=True
    )
    assert {file: file.stat().st_mtime_ns for file in others} == others
    pages = [
        sorted(f.name for f in (s / job.outputs[0]).glob("*.html")) for s in (study, finished_study)
    ]
    assert pages[0] == pages[1] != []
