import hashlib
import json
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from rocrate.rocrate import ROCrate
from support import CHECKOUT, cohort, open_offline, run_jobs

from cohort.audit.recompute import compare
from cohort.audit.verify import verify
from cohort.io.results.stamps import embedded_stamp
from cohort.provenance.digests import without_identifiers

FIGURE = "results/all/figures/six_indices"


def sha256(file):
    return hashlib.sha256(file.read_bytes()).hexdigest()


def traced(*arguments):
    return json.loads(cohort("trace", *arguments, "--json").stdout)


def test_every_table_and_figure_has_its_stamp_and_names_nobody(finished_study):
    results = finished_study / "results"
    files = [
        f for ending in ("parquet", "png", "svg") for f in results.glob(f"[!_]*/**/*.{ending}")
    ]
    assert len(files) > 60
    for file in files:
        stamp = embedded_stamp(file)
        assert stamp["packages"]["numpy"] and len(stamp["code_sha256"]) == 64
        assert stamp["recordings"]["files"], file
        assert not any(
            word in json.dumps(stamp) for word in ("person", "ecg0", "data/", str(finished_study))
        )


def test_settings_that_name_people_are_withheld():
    settings = {
        "control_group": "007",
        "events": "/home/x.csv",
        "lead": "II",
        "p": {"where": {"site": ["a"]}},
    }
    assert without_identifiers(settings, {"007"}) == {
        **{"control_group": "(withheld)", "events": "(withheld)"},
        **{"lead": "II", "p": {"where": "(withheld)"}},
    }


def test_a_figure_is_traced_to_recordings_and_sheet_rows(study):
    found = traced(study / f"{FIGURE}.png")
    assert (found["rule"], found["seeds"], found["warnings"]) == (
        "figures",
        {"test": 0, "model": 0},
        [],
    )
    assert found["subjects"] == [f"person{n}" for n in range(8)]
    assert len(found["windows"]) == len(found["sheet_rows"]) == 8
    assert {"path": "data/ecg3.dat", "sha256": sha256(study / "data/ecg3.dat")} in found[
        "recordings"
    ][3]["files"]
    assert found["inputs"]["results/all/tests.parquet"] == sha256(
        study / "results/all/tests.parquet"
    )
    assert {stage["rule"]: stage["settings"] for stage in found["stages"]}["test"]["alpha"] == 0.2
    assert [r["record"] for r in traced(study / "results/two/tests.parquet")["recordings"]] == [
        "ecg0",
        "ecg1",
    ]
    assert [
        r["record"] for r in traced(study / "results/annotations/ecg2.waves.parquet")["recordings"]
    ] == ["ecg2"]
    assert "person3" in cohort("trace", study / "results/report.html").stdout


@pytest.mark.parametrize("ending", ["png", "svg"])
def test_a_figure_copied_out_and_renamed(study, tmp_path, ending):
    copy = shutil.copy(study / f"{FIGURE}.{ending}", tmp_path / "Figure 2")
    alone = cohort("trace", copy).stdout
    assert (
        "rule figures" in alone
        and "alpha=0.2" in alone
        and sha256(study / "data/ecg3.dat") in alone
    )
    assert "person" not in alone
    assert len(traced(copy, "--study", study)["subjects"]) == 8


def test_a_file_of_no_study_is_refused(tmp_path):
    (tmp_path / "notes.csv").write_text("a,b")
    assert "holds no provenance" in cohort("trace", tmp_path / "notes.csv", status=2).stderr


def test_verify(study):
    assert "none is stale" in cohort("verify", study).stdout
    (study / f"{FIGURE}.svg").unlink()
    with (study / f"{FIGURE}.csv").open("r+b") as file:
        file.write(b"x")
    with (study / "data/ecg4.dat").open("r+b") as file:
        file.write(b"xx")
    said = cohort("verify", study, status=1).stdout
    for line in (f"missing  {FIGURE}.svg", f"changed  {FIGURE}.csv", "changed  data/ecg4.dat"):
        assert line in said
    assert "stale    results/all/features.parquet" in said
    assert "cohort verify" in cohort("export", study, "--out", study / "crate.zip", status=2).stderr


def test_the_last_runs_settings_history_and_recomputing(study, tmp_path, browser):
    copy = shutil.copy(study / f"{FIGURE}.png", tmp_path / "earlier.png")
    run_jobs(study, "--set", "studies.all.alpha=0.001")
    assert "none is stale" in cohort("verify", study).stdout
    assert "earlier run" in traced(copy, "--study", study)["warnings"][0]

    runs = [json.loads(file.read_text()) for file in sorted(study.glob("history/*/run.json"))]
    assert [run["studies"]["all"]["alpha"] for run in runs] == [0.2, 0.001]
    assert pd.read_parquet(study / "history/0001/all.tests.parquet")["significant"].any()
    page = open_offline(browser, study / "results/report.html")
    changes = page.inner_text(".changes")
    assert "alpha changed from 0.2 to 0.001" in changes
    assert "No longer significant\tP duration (ms)" in changes
    page.click("figure:has(img[src*=six_indices]) a:text('lineage')")
    assert sha256(study / f"{FIGURE}.png") in page.inner_text(":target")

    recomputed = cohort("verify", study, "--recompute", "results/all/tests.parquet").stdout
    assert "identical, byte for byte" in recomputed
    with (study / "config/config.yaml").open("a") as file:
        file.write("annotation: {detector: pan_tompkins}\n")
    assert "annotation.detector changed" in cohort("verify", study, status=1).stdout


@pytest.mark.parametrize("ending", ["parquet", "csv"])
@pytest.mark.parametrize(
    ("values", "n", "agrees"),
    [
        ([1 + 6e-5, 2, 1e-9], 3, True),
        ([1, 2, -1e-9], 3, True),
        ([1.002, 2, 0], 3, False),
        ([1, 2, 1e-3], 3, False),
        ([1, 2, None], 3, False),
        ([1, 2, 0], 4, False),
    ],
)
def test_a_recomputed_table_is_compared_within_the_tolerance(tmp_path, ending, values, n, agrees):
    files = tmp_path / f"stored.{ending}", tmp_path / f"fresh.{ending}"
    for file, own, count in zip(files, ([1, 2, 0], values), (3, n), strict=True):
        table = pd.DataFrame({"change": pd.Series(own, dtype=float), "n": count})
        getattr(table, f"to_{ending}")(file)
    assert compare(*files)[0] == agrees


@pytest.mark.parametrize(("shift", "agrees"), [([1e-3, 0, 0, 0], True), ([0, 0, 0, 1e-5], False)])
def test_an_effect_near_zero_is_judged_by_its_own_feature(tmp_path, shift, agrees):
    features = ["duration_ms"] * 3 + ["energy_mv2"]
    table = pd.DataFrame({"feature": features, "estimate": [-0.12, 2, 3, 1e-4]})
    table.to_parquet(stored := tmp_path / "stored.parquet")
    table.assign(estimate=table["estimate"] + shift).to_parquet(fresh := tmp_path / "new.parquet")
    assert compare(stored, fresh)[0] == agrees


@pytest.mark.parametrize("with_signals", [False, True])
def test_export(study, tmp_path, with_signals):
    out = tmp_path / "study.zip"
    cohort("export", study, "--out", out, *["--with-signals"] * with_signals)
    assert (
        "no earlier export"
        in cohort("export", study, "--out", study / "config/records.csv", status=2).stderr
    )
    crate = ROCrate(out)
    assert "https://w3id.org/ro/wfrun/workflow/0.5" in [
        p.id for p in crate.root_dataset["conformsTo"]
    ]
    (action,) = crate.root_dataset["mentions"]
    assert action["instrument"] == crate.mainEntity
    assert "ComputationalWorkflow" in crate.mainEntity.type
    assert crate.get(f"{FIGURE}.png") in action["result"]
    inputs = {entity["name"]: entity for entity in action["object"]}
    assert inputs["ecg3.dat"]["sha256"] == sha256(study / "data/ecg3.dat")
    assert inputs["studies.all.alpha"]["value"] == "0.2"
    software = {own["name"]: own for own in crate.get_by_type("SoftwareApplication")}
    assert {"cohort", "python", "numpy", "numba"} <= set(software) and "cpu" not in software
    assert all(own["url"] and own["version"] for own in software.values())
    assert software["numpy"]["url"] == "https://numpy.org"
    with zipfile.ZipFile(out) as packed:
        assert any(name.endswith(".dat") for name in packed.namelist()) == with_signals
        for entity in action["result"]:
            assert hashlib.sha256(packed.read(entity.id)).hexdigest() == entity["sha256"]


def test_snakemakes_own_report_has_captions(study):
    arguments = ["-s", CHECKOUT / "Snakefile", "--report", "report.html"]
    subprocess.run(
        [sys.executable, "-m", "snakemake", *arguments], cwd=study, check=True, capture_output=True
    )
    assert (
        "Median and quartiles over subjects. Simulated data." in (study / "report.html").read_text()
    )


def test_a_demo_is_verified_by_a_relative_path_too(study, monkeypatch):
    (study / "data").rename(study / "recordings")
    shutil.copy(study / "recordings/ecg0.hea", study / "recordings/sim_0.hea")
    sheet, config = study / "config/records.csv", study / "config/config.yaml"
    sheet.write_text(sheet.read_text().replace("data/", "recordings/").replace("ecg0", "sim_0"))
    config.write_text(f"demo: true\n{config.read_text()}")
    monkeypatch.chdir(study.parent)
    assert "records added: sim_0" in verify(Path(study.name)).causes
