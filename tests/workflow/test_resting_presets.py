import pandas as pd
import pytest
from support import cohort, open_offline, result, run_jobs

from cohort.pipeline.folder.reading import read_folder
from cohort.studies.pwave_indices.follow_up import place_in_time


def test_ludb(data, tmp_path, browser):
    cohort("init", tmp_path, "--dataset", "ludb", "--data", data / "ludb")
    run_jobs(tmp_path, "--set", "studies.pwave_indices.delineators=[default, phasor]")
    records, tests = (result(tmp_path, name, "pwave_indices") for name in ("records", "tests"))
    assert records["group"].value_counts().to_dict() == {"LAH": 76, "none": 74}
    duration = tests.query("level == 'subject' and feature == 'p_duration_ms'").set_index(
        "compares"
    )
    assert duration.loc["median", "significant"]
    assert 0 < duration.loc["adjusted mean", "estimate"] < duration.loc["mean", "estimate"]
    agreement = result(tmp_path, "details/agreement", "pwave_indices").set_index(
        ["lead", "feature", "first", "second"]
    )
    assert (
        agreement.loc[("II", "p_duration_ms", "reference", "default"), "mean_absolute_error"] < 10
    )
    assert 30 < result(tmp_path, "features", "pwave_indices")["p_axis_deg"].median() < 70
    assert "Bland-Altman" in open_offline(browser, tmp_path / "results/report.html").inner_text(
        "body"
    )
    open_offline(browser, tmp_path / "results/pwave_indices/quality/1.html")


def test_our_ptbxl_sample_says_that_it_has_no_case(data, tmp_path, browser):
    cohort("init", tmp_path, "--dataset", "ptbxl", "--data", data / "ptbxl")
    run_jobs(tmp_path, "--set", "studies.pwave_indices.quality_pages=doubtful")
    assert "there is no case" in open_offline(browser, tmp_path / "results/report.html").inner_text(
        ".headline"
    )
    doubtful = set(result(tmp_path, "features", "pwave_indices").dropna(subset="doubts")["record"])
    pages = (tmp_path / "results/pwave_indices/quality").glob("[!_]*.html")
    assert {page.stem for page in pages} == doubtful and 0 < len(doubtful) < 15
    open_offline(browser, tmp_path / "results/pwave_indices/quality/_index.html")


@pytest.mark.filterwarnings("error")
def test_ptbxl_grouping_on_a_made_up_sheet(tmp_path):
    ecgs = [
        ("1.0", "1990-01-01 09:00:00", "'SR'"),
        ("1.0", "1991-01-01 09:00:00", "'AFIB'"),
        ("1.0", "1992-01-01 09:00:00", "'SR'"),
        ("2.0", "1990-01-01 09:00:00", "'AFIB'"),
        ("2.0", "1990-01-01 15:00:00", "'SBRAD'"),
        ("3.0", "1990-01-01 09:00:00", "'NORM': 100.0, 'SR'"),
        ("4.0", "1990-01-01 09:00:00", "'SR': 0.0, 'PACE'"),
    ]
    (tmp_path / "records500/00000").mkdir(parents=True)
    lines = ["ecg_id,patient_id,age,sex,recording_date,scp_codes,filename_hr"]
    for number, (person, date, codes) in enumerate(ecgs):
        (tmp_path / f"records500/00000/e{number}.hea").touch()
        lines.append(
            f'{number},{person},300.0,1,{date},"{{{codes}: 0.0}}",records500/00000/e{number}'
        )
    (tmp_path / "ptbxl_database.csv").write_text("\n".join(lines))
    assert (
        "first AF: 1 of 3"
        in cohort("init", tmp_path / "study", "--dataset", "ptbxl", "--data", tmp_path).stdout
    )
    study = read_folder(tmp_path / "study", {}).studies["pwave_indices"]
    people = pd.DataFrame(
        [{"record": r.record, "subject": r.subject, "group": r.group} for r in study.records]
    )
    dates = [row.covariates["date"] for row in study.records]
    events = pd.DataFrame(study.sheets["events"])
    assert list(events.query("event == 'last contact'")["date"].str[:4]) == ["1992", "1990", "1990"]
    placed = place_in_time(people.assign(duration_s=10.0), dates, events, "AF")
    assert placed[["record", "subject", "group", "phase"]].to_numpy().tolist() == [
        ["e0", "1", "AF", "before"],
        ["e2", "1", "AF", "after"],
        ["e4", "2", "AF", "after"],
        ["e5", "3", "no AF", "before"],
    ]
    assert (study.records[0].covariates["age"], study.records[0].covariates["sex"]) == (90, "F")
