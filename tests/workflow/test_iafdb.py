import shutil

import pytest
from support import cohort, open_offline, result, run_jobs

STUDY = "egm_regularity"


@pytest.fixture(scope="module")
def folder(data, tmp_path_factory):
    """The preset, and one CardioLab export that names its patient."""
    folder = tmp_path_factory.mktemp("iafdb")
    cohort("init", folder, "--dataset", "iafdb", "--data", data / "iafdb")
    shutil.copy(data / "formats/prucka.txt", folder)
    (folder / "prucka.inf").write_text(
        (data / "formats/prucka.inf").read_text().replace("PATIENT, TEST", "SURNAME, X")
    )
    with (folder / "config/records.csv").open("a") as sheet:
        sheet.write("prucka.txt,export,9,,,\n")
    run_jobs(folder)
    return folder


def test_flutter_is_slow_regular_and_organised(folder):
    names = ["dominant_frequency_hz", "acl_median_ms", "organization_index"]
    for _, rows in result(folder, "features", STUDY).groupby("selector"):
        subjects = rows.groupby(["group", "subject"])[names].median()
        flutter = subjects.loc["flutter"]
        assert list(flutter.index) == ["iaf5", "iaf8"]
        assert flutter["dominant_frequency_hz"].between(3.6, 4.1).all()
        assert (
            (flutter["dominant_frequency_hz"] * flutter["acl_median_ms"]).between(950, 1050).all()
        )
        assert flutter["organization_index"].min() > subjects.loc["AF", "organization_index"].max()


def test_the_report_says_how_little_six_people_show(folder, browser):
    assert "could not go below p = 0.13" in open_offline(
        browser, folder / "results/report.html"
    ).inner_text("body")
    assert result(folder, "tests", STUDY)["p"].isna().all()


def test_a_quality_page_marks_each_activation(folder, browser):
    page = open_offline(browser, folder / f"results/{STUDY}/quality/iaf5_ivc.html")
    # Three usable bipoles, over 5 s of flutter at 3.9 Hz.
    assert page.locator("rect.p, rect.episode").count() == pytest.approx(3 * 5 * 3.9, abs=3)


def test_the_patients_name_reaches_no_output(folder):
    assert (
        "Too short"
        in result(folder, "exclusions", STUDY).query("record == 'export'")["reason"].item()
    )
    files = [
        f
        for name in ("results", "logs", ".cohort", ".snakemake")
        for f in (folder / name).rglob("*")
        if f.is_file()
    ]
    assert [file for file in files if b"SURNAME" in file.read_bytes()] == []
