"""One small cohort with damaged records and hostile names, run and then changed."""

import shutil

import pandas as pd
import pytest
from support import open_offline, result, run_jobs, write_config, write_record

MARKUP = "<img src=x onerror=alert(1)>"
ODD_RECORD = "../{x} é $(touch y)"
CONFIG = "studies:\n  pre_af:\n    kind: pre_af\n    windows: config/windows.csv\n"
CONFIG += "    min_beats: 40\n    control_group: []\n"
RECORDS = f"""path,record,subject,group,annotations,age
data/good,good,007,AF,,61
data/odd,{ODD_RECORD},=1+1,{MARKUP},,70
data/in_af,in_af,3,AF,atr,
data/short,short,4,AF,,
data/garbled,garbled,5,AF,,
data/flat,flat,6,AF,,
data/good,unlisted,7,AF,,
"""
LISTED = ["good", ODD_RECORD, "in_af", "short", "garbled", "flat"]
WINDOWS = "record,window,start_s,end_s\ngood,10min,100,400\n" + "".join(
    f"{record},30min,0,70\n{record},5min,75,145\n" for record in LISTED
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward") / "my study é"
    data = folder / "data"
    for seed, name in enumerate(("good", "odd", "short", "garbled", "flat")):
        write_record(data / name, seed=seed)
    write_record(data / "in_af", rhythm_changes=[(1, "N"), (100, "AFIB")])
    (data / "short.dat").write_bytes((data / "short.dat").read_bytes()[:999])
    (data / "garbled.hea").write_text("nonsense")
    (data / "flat.dat").write_bytes(bytes((data / "flat.dat").stat().st_size))
    write_config(folder, config=CONFIG, records=RECORDS, windows=WINDOWS)
    run_jobs(folder)
    return folder


@pytest.fixture
def moved(folder, tmp_path):
    return shutil.copytree(folder, tmp_path / "moved")


def test_every_candidate_is_measured_or_has_its_reason(folder):
    measured = set(
        result(folder, "features")[["record", "window"]].itertuples(index=False, name=None)
    )
    assert measured == {(r, w) for r in LISTED[:2] for w in ("30min", "5min")} | {
        ("in_af", "30min")
    }
    exclusions = result(folder, "exclusions").fillna({"window": ""}).set_index(["record", "window"])
    expected = {
        ("good", "10min"): "outside the record",
        ("in_af", "5min"): "AF or flutter in the window",
        ("unlisted", ""): "No window",
        **{
            (r, w): text
            for w in ("30min", "5min")
            for r, text in [
                ("short", "cut short"),
                ("garbled", "WFDB header"),
                ("flat", "Dead lead"),
            ]
        },
    }
    assert set(exclusions.index) == set(expected)
    for key, text in expected.items():
        assert text in exclusions.loc[key, "reason"]


def test_users_text_stays_text(folder, browser):
    assert {"007", "=1+1"} <= set(result(folder, "features")["subject"])
    assert ",'=1+1," in (folder / "results/pre_af/tables/features.csv").read_text()
    assert not list(folder.parent.rglob("y"))
    page = open_offline(browser, folder / "results/report.html")
    assert MARKUP in page.inner_text("body")
    assert "Too few subjects" in page.inner_text(".headline")
    for file in (folder / "results/pre_af/quality").glob("*.html"):
        open_offline(browser, file)
    assert result(folder, "tests")["p"].isna().all()


def test_smaller_batches_and_a_frozen_basis_leave_the_earliest_window_as_it_was(folder, moved):
    write_config(
        moved,
        records="\n".join(RECORDS.split("\n")[:2]),
        windows="\n".join(WINDOWS.split("\n")[:4]),
    )
    jobs = run_jobs(moved, "--set", "batch.windows=1", "--set", "studies.pre_af.basis=frozen")
    assert jobs["measure"] == 2
    before, after = (
        result(f, "features").query("record == 'good'").reset_index(drop=True)
        for f in (folder, moved)
    )
    pd.testing.assert_frame_equal(before[:3], after[:3])
    assert not before["power_c2"][3:].equals(after["power_c2"][3:])
    assert sorted(f.name for f in (moved / "results/pre_af/quality").glob("*.html")) == [
        "_index.html",
        "good.html",
    ]


def test_a_study_with_nothing_to_measure_still_writes_its_tables(folder, moved):
    run_jobs(moved, "--set", "studies.pre_af.windows=")
    assert list(result(moved, "features").columns) == list(result(folder, "features").columns)
    assert result(moved, "features").empty
    assert result(moved, "exclusions")["record"].nunique() == 7
    assert "was not run" in (moved / "results/report.html").read_text()
