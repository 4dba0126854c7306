import fcntl
import gc
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings
from support import run_jobs, unavailable, write_resting_study

gc.set_threshold(50_000)  # as in cohort's own processes
settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")

SLOW_FIRST = ("test_demo", "test_accuracy", "test_slurm", "releases", "workflow", "review")


def pytest_collection_modifyitems(items):
    """The slow files start first, so that the test processes end together."""
    items.sort(key=lambda item: [part not in item.location[0] for part in SLOW_FIRST])


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("COHORT_DATA")
    if not folder or not Path(folder).is_dir():
        unavailable("set COHORT_DATA to the folder of public recordings (docs/development.md)")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def finished_study(tmp_path_factory):
    """Run once, by whichever test process asks first. Tests change only copies of it."""
    shared = tmp_path_factory.getbasetemp()
    folder = (shared.parent if "PYTEST_XDIST_WORKER" in os.environ else shared) / "finished_study"
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "results/report.html").exists():
            write_resting_study(folder)
            run_jobs(folder, "--cores", 2)
    return folder


@pytest.fixture
def study(finished_study, tmp_path):
    """A copy whose files all have new dates, and of which Snakemake knows nothing."""
    unknown = shutil.ignore_patterns(".snakemake")
    return shutil.copytree(
        finished_study, tmp_path / "study", copy_function=shutil.copy, ignore=unknown
    )


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        unavailable("chromium is not on PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=quiet)
