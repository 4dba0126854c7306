"""What several test files need."""

import os
import re
import subprocess
import sys
from collections import Counter
from importlib import import_module
from pathlib import Path
from urllib.parse import unquote, urlparse

import pandas as pd
import pytest
from numba.core.caching import UserProvidedCacheLocator

from cohort.simulate.ecg import simulate_ecg
from cohort.simulate.files import write_simulated
from cohort.simulate.resting import PWave, simulate_resting_ecg
from cohort.simulate.rhythm import simulate_beats

CHECKOUT = Path(__file__).parents[1]


def unavailable(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def command_line(*arguments):
    return [sys.executable, "-m", "cohort", *map(str, arguments)]


def cohort(*arguments, status=0):
    done = subprocess.run(command_line(*arguments), capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    assert status == 1 or "Traceback" not in done.stderr
    return done


def run_jobs(folder, *arguments):
    """Run a study, and count the jobs of each rule.

    It gets one core unless the arguments say otherwise, since each worker's imports take seconds.
    """
    cohort("run", folder, "--cores", 1, *arguments)
    log = max((folder / "logs").glob("run-*[0-9].log"), key=lambda file: file.stat().st_mtime_ns)
    return Counter(
        re.findall(r"Finished jobid: \d+ \(Rule: (?!all\)|windows_selected)(\w+)", log.read_text())
    )


def share_machine_code(package):
    """Save a copy of the package a minute of compiling. Its own fingerprints decide what it uses."""
    ours = CHECKOUT / "src/cohort"
    # Importing a kernel makes its folder, so that what is compiled later is shared too.
    for file in ours.rglob("*.py"):
        if b"from cohort.dsp.compiled import" in file.read_bytes():
            import_module(".".join(file.relative_to(ours.parent).with_suffix("").parts))
    name_for = UserProvidedCacheLocator.get_suitable_cache_subpath  # a hash of the source's folder
    for marker in ours.rglob("__init__.py"):
        theirs = package / marker.relative_to(ours)
        for folder in marker.parent.glob(f"__pycache__/*/*/{name_for(marker)}"):
            target = package / folder.relative_to(ours).with_name(name_for(theirs))
            target.parent.mkdir(parents=True, exist_ok=True)
            target.symlink_to(folder)


def result(folder, name, study="pre_af"):
    return pd.read_parquet(folder / "results" / study / f"{name}.parquet")


def write_record(path, duration_s=150, rhythm_changes=(), seed=0, **options):
    ecg = simulate_ecg(simulate_beats(duration_s, seed=seed), duration_s, seed=seed, **options)
    write_simulated(ecg, path, rhythm_changes)
    return ecg


def write_resting_study(folder, n_subjects=8):
    """Two studies of simulated resting ECGs: `all`, in which cases' P waves are long, and `two`."""
    rows = ["path,subject,group,age"]
    for number in range(n_subjects):
        p_wave = PWave(duration_ms=95 + 30 * (number % 2) + number)
        write_simulated(simulate_resting_ecg(p_wave, seed=number), folder / "data" / f"ecg{number}")
        rows.append(
            f"data/ecg{number}.hea,person{number},{('control', 'case')[number % 2]},{50 + number}"
        )
    config = """\
batch: {records: 4}
studies:
  all: {kind: pwave_indices, adjust_for: [], bootstrap_samples: 100, alpha: 0.2}
  two: {kind: holter, select: {subject: [person0, person1]}}
"""
    write_config(folder, config=config, records="\n".join(rows) + "\n")


def result_files(folder, pattern="*"):
    """The bytes of all that users see, less the report's account of the last run."""
    files = (f for f in (folder / "results").glob(f"[!_]*/**/{pattern}") if f.is_file())
    # Snakemake marks a folder just after its job has ended, so a kill may come between the two.
    shown = (file for file in files if file.name != ".snakemake_timestamp")
    return {str(file.relative_to(folder)): file.read_bytes() for file in shown}


def differing(one, other):
    assert one
    return sorted(name for name in {*one, *other} if one.get(name) != other.get(name))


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
        target, anchor = Path(unquote(link.path)), unquote(link.fragment)
        assert target.is_file(), link
        assert not anchor or (
            anchor in ids if target == file else f'id="{anchor}"' in target.read_text()
        ), link
    return page
