"""What several test files need."""

import os
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path
from urllib.parse import unquote, urlparse

import pandas as pd
import pytest

from cohort.simulate.ecg import simulate_ecg
from cohort.simulate.files import write_simulated
from cohort.simulate.rhythm import simulate_beats

CHECKOUT = Path(__file__).parents[1]


def unavailable(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def cohort(*arguments, status=0):
    command = [sys.executable, "-m", "cohort", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    assert status == 1 or "Traceback" not in done.stderr
    return done


def run_jobs(folder, *arguments):
    """Run a study, and count the jobs of each rule."""
    cohort("run", folder, "--cores", 2, *arguments)
    log = max((folder / "logs").glob("run-*.log"), key=lambda file: file.stat().st_mtime_ns)
    return Counter(re.findall(r"Finished jobid: \d+ \(Rule: (?!all\))(\w+)", log.read_text()))


def result(folder, name, study="pre_af"):
    return pd.read_parquet(folder / "results" / study / f"{name}.parquet")


def write_record(path, duration_s=150, rhythm_changes=(), seed=0, **options):
    ecg = simulate_ecg(simulate_beats(duration_s, seed=seed), duration_s, seed=seed, **options)
    write_simulated(ecg, path, rhythm_changes)
    return ecg


def write_config(folder, **texts):
    """Keyword `records` becomes config/records.csv, and `config` config/config.yaml."""
    (folder / "config").mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        ending = "yaml" if name == "config" else "csv"
        (folder / "config" / f"{name}.{ending}").write_text(text, encoding="utf-8")


def open_offline(browser, file):
    """Open a page; check that it asks the network for nothing and that no link is dead."""
    page = browser.new_page(offline=True, viewport={"width": 1280, "height": 900})
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    page.goto(file.as_uri())
    assert all(url.startswith(("file:", "data:")) for url in requested)
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    ids = page.evaluate("[...document.querySelectorAll('[id]')].map(element => element.id)")
    for link in map(urlparse, page.evaluate("[...document.links].map(link => link.href)")):
        assert Path(unquote(link.path)).is_file(), link
        assert not link.fragment or unquote(link.fragment) in ids, link
    return page
