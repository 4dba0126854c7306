"""Each kind of change reruns its own jobs and no others, and gives what a run from scratch gives."""

import os
import shutil
import subprocess
import sys
from itertools import count

import pytest
from support import CHECKOUT, cohort, differing, result, result_files, run_jobs, share_machine_code

from cohort.corrections.files import hashes_of
from cohort.io.results.atomic import write_json
from cohort.pipeline.planning.batches import stable_batches
from cohort.simulate.files import write_simulated
from cohort.simulate.resting import PWave, simulate_resting_ecg

ONWARD_FROM_TESTS = {"test": 1, "figures": 1, "chapter": 1, "write_report": 1}
ONWARD_FROM_FEATURES = {"aggregate": 1, "model": 1, **ONWARD_FROM_TESTS}
N_BATCHES = 2


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def why(study, *arguments):
    said = cohort("run", study, "--dry-run", *arguments).stdout
    assert said.count("\n") < 8
    return said


def from_scratch(study, *arguments):
    """With the sheet upside down, too."""
    scratch = study.with_name("scratch")
    shutil.rmtree(scratch, ignore_errors=True)
    for name in ("config", "data"):
        shutil.copytree(study / name, scratch / name)
    header, *rows = (study / "config/records.csv").read_text().splitlines()
    (scratch / "config/records.csv").write_text("\n".join([header, *reversed(rows)]))
    run_jobs(scratch, *arguments)
    return result_files(scratch)


def test_nothing_after_a_copy_a_touch_or_a_move_of_the_recordings(study):
    for file in study.rglob("*"):
        os.utime(file, (2e9, 2e9) if "features" in file.name else None)
    (study / "data").rename(study.parent / "elsewhere")
    edit(study / "config/records.csv", "data/", "../elsewhere/")
    assert "Nothing to do" in why(study)
    assert not run_jobs(study)
    bare = [sys.executable, "-m", "snakemake", "-c1", "-s", CHECKOUT / "Snakefile", "-d", study]
    assert "Nothing to be done" in subprocess.run(bare, capture_output=True, text=True).stderr


def test_changed_settings_and_sheet(study, finished_study):
    feature = ("--set", "studies.all.lowpass_hz=30")
    assert "studies.all.lowpass_hz changed from 40.0 to 30.0" in why(study, *feature)
    remeasured = {"measure": N_BATCHES, "quality": N_BATCHES, **ONWARD_FROM_FEATURES}
    assert run_jobs(study, *feature) == remeasured
    assert not result(study, "features", "all").equals(result(finished_study, "features", "all"))
    assert run_jobs(study) == remeasured
    assert differing(result_files(study), result_files(finished_study)) == []

    edit(study / "config/records.csv", "person3,case,53", "person3,control,99")
    assert "the sheet's group changed for: ecg3" in why(study)
    assert run_jobs(study) == ONWARD_FROM_FEATURES

    edit(study / "config/config.yaml", "alpha: 0.2", "alpha: 0.01")
    assert "Would run 4 jobs, for all" in why(study)
    assert run_jobs(study) == ONWARD_FROM_TESTS
    other_ways = ("--set", "batch.records=100")
    assert differing(result_files(study), from_scratch(study, *other_ways)) == []


def test_records_changed_added_and_removed_and_a_study_removed(study):
    one_batch = {
        "annotate": 1,
        "measure": 1,
        "quality": 1,
        "select_windows": 1,
        "gather_annotations": 1,
    }
    edit(
        study / "config/config.yaml",
        "  two: {kind: holter, select: {subject: [person0, person1]}}\n",
        "",
    )
    (study / "results/two/my notes.txt").write_text("mine")
    assert run_jobs(study) == {"write_report": 1}
    assert [file.name for file in (study / "results/two").iterdir()] == ["my notes.txt"]
    assert "two/" not in (study / "results/report.html").read_text()
    shutil.rmtree(study / "results/two")

    write_simulated(simulate_resting_ecg(PWave(150), seed=20), study / "data/ecg5")
    for file in (study / "data").glob("ecg5.*"):
        os.utime(file, (1e9, 1e9))
    assert "records changed: ecg5" in why(study)
    assert run_jobs(study) == one_batch | ONWARD_FROM_FEATURES

    # A name that falls into the batch of the one that it replaces.
    added = next(
        f"new{n}"
        for n in count()
        if len(stable_batches({"ecg7": 1, f"new{n}": 1}, max_items=1).popitem()[0]) > 2
    )
    write_simulated(simulate_resting_ecg(seed=21), study / "data" / added)
    edit(study / "config/records.csv", "data/ecg7.hea,person7", f"data/{added}.hea,person8")
    assert f"records removed: ecg7\n  records added: {added}" in why(study)
    assert run_jobs(study) == one_batch | ONWARD_FROM_FEATURES
    assert [file for file in (study / "results").rglob("*") if "ecg7" in file.name] == []
    assert differing(result_files(study), from_scratch(study)) == []


def test_only_a_records_first_correction_reruns_its_old_batch(study):
    def correct(*leads):
        signed = {"action": "exclude_lead", "reason": "loose", "by": "tester", "at": "2026-01-01"}
        content = {
            "record": "ecg5",
            "recording_sha256": hashes_of(study / "data/ecg5.hea"),
            "edits": [{**signed, "lead": lead} for lead in leads],
        }
        write_json(study / "corrections/ecg5.json", content)
        assert "corrections changed: ecg5" in why(study)
        return run_jobs(study)

    always = {"correct": 1, "select_windows": 1, "gather_annotations": 1, **ONWARD_FROM_FEATURES}
    assert correct("V1") == always | {"measure": 2, "quality": 2}
    assert correct("V1", "V2") == always | {"measure": 1, "quality": 1}
    assert len(result(study, "features", "all").query("record == 'ecg5'")) == 10


def test_a_damaged_result_is_made_again(study, finished_study):
    (study / "results/all/tests.parquet").write_text("damaged")
    assert "results missing or altered: results/all/tests.parquet" in why(study)
    assert run_jobs(study) == ONWARD_FROM_TESTS
    assert differing(result_files(study), result_files(finished_study)) == []


@pytest.fixture
def source(tmp_path, monkeypatch):
    """A second installation of the same version, which the test may edit."""
    for name in ("src", "workflow", "profiles"):
        compiled = shutil.ignore_patterns("__pycache__")
        shutil.copytree(CHECKOUT / name, tmp_path / "installed" / name, ignore=compiled)
    share_machine_code(tmp_path / "installed/src/cohort")
    shutil.copy(CHECKOUT / "Snakefile", tmp_path / "installed")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "installed/src"))
    return tmp_path / "installed/src"


def test_code_and_package_versions(study, source, finished_study):
    assert not run_jobs(study)
    with (source / "cohort/stats/moment_tests.py").open("a") as file:
        file.write("EDITED = True\n")
    assert "code changed: cohort/stats/moment_tests.py" in why(study)
    assert run_jobs(study) == dict.fromkeys(("test", "model", "figures", "chapter"), 2) | {
        "write_report": 1
    }
    assert differing(result_files(study, "*.csv"), result_files(finished_study, "*.csv")) == []

    for name, first_rule in (("matplotlib", "quality"), ("numba", "annotate")):
        (source / f"{name}-99.dist-info").mkdir()
        (source / f"{name}-99.dist-info/METADATA").write_text(f"Name: {name}\nVersion: 99\n")
        said = why(study)
        assert f"two: {first_rule} (" in said and " to 99" in said


def test_a_bug_fails_the_run_and_shows_its_log(study, source):
    with (source / "cohort/report/plots.py").open("a") as file:
        file.write("raise ZeroDivisionError\n")
    failure = cohort("run", study, "-c", 1, status=1)
    assert "logs/" in failure.stderr
    assert "ZeroDivisionError" in failure.stderr
    assert "Report:" not in failure.stdout


def test_a_bug_in_measuring_is_not_taken_for_an_exclusion(study, source):
    with (source / "cohort/studies/holter/measure.py").open("a") as file:
        file.write("def measure(stretch, settings):\n    return 1 / 0\n")
    failure = cohort("run", study, "-c", 1, "--study", "two", status=1).stderr
    assert "ZeroDivisionError" in failure and "While measuring Window(record='ecg" in failure
