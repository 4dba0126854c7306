"""What was written against a release, or stored by it, works with today's code."""

import json
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from support import cohort, differing, result, run_jobs, write_config

from cohort import read_table
from cohort.corrections.files import hashes_of
from cohort.simulate.demo import write_demo_record

SURFACE = Path(__file__).with_name("public_surface.py")
CONFIG = """studies:
  rest:
    kind: pwave_indices
    select: {site: rest}
    bootstrap_samples: 100
    prediction: {relapse: {column: group, negative: free, positive: relapse, permutations: 19}}
  pre_af: {kind: pre_af, select: {site: af}}
  holter: {kind: holter, select: {site: vt}}
  vt_vf: {kind: vt_vf, select: {site: vt}}
  egm: {kind: egm_regularity, select: {site: egm}}
"""
RECORDS = [
    *((f"sim_rest_{g}0{n}_1", g, "", "rest") for g in ("free", "relapse") for n in range(1, 5)),
    ("sim_af01", "AF", "atr", "af"),
    ("sim_vtvf01", "", "atr", "vt"),
    ("sim_lasso_persistent1", "", "", "egm"),
]
CORRECTED, FIGURE = "sim_rest_free01_1", "results/rest/figures/six_indices.png"
SAVE_A_CORRECTION = """
import json, sys
from cohort.corrections.edits import EDITS
from cohort.corrections.files import file_of, save_corrections, tag_of
record, hashes, edits = map(json.loads, sys.argv[1:])
save_corrections(record, hashes, EDITS.validate_python(edits), tag_of(file_of(record)))
"""
SIGNED = {"by": "tester", "at": "2026-01-01"}
EDITS = [
    {"action": "status", "status": "flagged", **SIGNED},
    {"action": "exclude_lead", "lead": "V6", "reason": "loose electrode", **SIGNED},
]


@pytest.fixture(scope="module")
def stored(release, tmp_path_factory):
    """A study of every kind that the release ran, corrected in two revisions, and ran again."""
    folder = tmp_path_factory.mktemp("stored")
    rows = ["path,subject,group,annotations,site"]
    for name, *cells in RECORDS:
        write_demo_record(folder / "recordings" / name)
        rows.append(",".join([f"recordings/{name}.hea", name, *cells]))
    write_config(folder, config=CONFIG, records="\n".join(rows))
    release.python("-m", "cohort", "run", folder, "-c", 1, "--study", "rest")
    hashes = hashes_of(folder / f"recordings/{CORRECTED}.hea")
    for edits in (EDITS[:1], EDITS):
        arguments = map(json.dumps, (CORRECTED, hashes, edits))
        release.python("-c", SAVE_A_CORRECTION, *arguments, cwd=folder)
    release.python("-m", "cohort", "run", folder, "-c", 1)
    return folder


@pytest.fixture(scope="module")
def continued(stored, tmp_path_factory):
    folder = shutil.copytree(stored, tmp_path_factory.mktemp("continued") / "study")
    run_jobs(folder)
    return folder


def broken(promised, present, place=""):
    """Yield each promise that is not kept. Anything may be added, unless it is required."""
    if not isinstance(promised, dict):
        if promised != present and promised != "required":
            yield f"{place} was {promised}, and is {present}"
        return
    for key, own in promised.items():
        if key in present:
            yield from broken(own, present[key], f"{place}/{key}")
        else:
            yield f"{place}/{key} is gone"
    for key in present.keys() - promised.keys():
        if isinstance(present[key], dict) and present[key].get("default") == "required":
            yield f"{place}/{key} is new, and required"


def columns_by_file(folder):
    tables = (folder / "results").glob("[!_]*/**/*.parquet")
    return {str(f.relative_to(folder)): dict(read_table(f).dtypes.astype(str)) for f in tables}


def kept_files(folder):
    files = (f for name in ("config", "corrections", "history") for f in (folder / name).rglob("*"))
    return {f.relative_to(folder): f.read_bytes() for f in files if f.is_file()}


def test_the_comparison_notices_each_kind_of_break():
    promised = {"f": {"a": {"default": "1"}, "b": {"default": "required"}, "c": {}}}
    present = {"f": {"a": {"default": "2"}, "b": {"default": "3"}, "d": {"default": "required"}}}
    assert list(broken(promised, present)) == [
        "/f/a/default was 1, and is 2",
        "/f/c is gone",
        "/f/d is new, and required",
    ]


def test_names_arguments_flags_config_keys_and_routes_stay(release, stored):
    promised = json.loads(release.python(SURFACE, cwd=stored))
    present = json.loads(subprocess.check_output([sys.executable, SURFACE], cwd=stored))
    assert "--dry-run" in promised["commands"]["run"] and "post /api/save" in promised["routes"]
    assert list(broken(promised, present)) == []


def test_files_and_columns_stay(stored, continued):
    promised = columns_by_file(stored)
    assert len(promised) > 80
    assert list(broken(promised, columns_by_file(continued))) == []
    shown = (file.relative_to(stored) for file in (stored / "results").glob("[!_]*/**/[!.]*"))
    assert [file for file in shown if not (continued / file).exists()] == []


@pytest.mark.parametrize(
    "file",
    [FIGURE, "results/report.html", f"results/annotations/{CORRECTED}.waves.parquet"],
)
def test_a_stored_result_is_traced_as_the_release_traced_it(release, stored, file):
    before = json.loads(release.python("-m", "cohort", "trace", stored / file, "--json"))
    assert before["corrections"][0]["reason"] == "loose electrode"
    now = json.loads(cohort("trace", stored / file, "--json").stdout)
    assert list(broken(before, now)) == []
    assert "loose electrode" in cohort("trace", stored / file).stdout


def test_a_figure_that_was_copied_out_is_traced(stored, tmp_path):
    copy = shutil.copy(stored / FIGURE, tmp_path / "figure.png")
    assert "bootstrap_samples=100" in cohort("trace", copy).stdout


def test_verify_finds_stored_files_whole_and_notices_damage(stored, tmp_path):
    copy = shutil.copytree(stored, tmp_path / "study")
    (copy / FIGURE).write_text("damaged")
    problems, _, causes = cohort("verify", copy, status=1).stdout.partition("Because:\n")
    faults = [line for line in problems.splitlines() if line.startswith(("changed", "missing"))]
    assert faults == [f"changed  {FIGURE}"]
    for cause in causes.splitlines()[:-1]:
        is_new_setting = " changed from null to " in cause
        assert is_new_setting or cause.startswith(("  code changed", "  package changed")), cause


def test_a_stored_study_is_continued_and_loses_nothing(stored, continued, tmp_path):
    before, now = kept_files(stored), kept_files(continued)
    assert Path(f"corrections/earlier/{CORRECTED}/0001.json") in before
    assert Path("history/0002/rest.tests.parquet") in before
    assert differing(before, {path: now.get(path) for path in before}) == []
    assert {path.parent for path in now.keys() - before.keys()} <= {Path("history/0003")}
    assert "rest, since the last run" in (continued / "results/report.html").read_text()

    old, new = (result(f, "features", "rest")[["record", "lead"]] for f in (stored, continued))
    pd.testing.assert_frame_equal(old, new)
    assert "V6" not in set(new.loc[new["record"] == CORRECTED, "lead"])
    assert "none is stale" in cohort("verify", continued).stdout
    cohort("export", continued, "--out", tmp_path / "study.zip")
    with zipfile.ZipFile(tmp_path / "study.zip") as packed:
        assert {path.as_posix() for path in before if path.name[0] != "."} <= set(packed.namelist())
