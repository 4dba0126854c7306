import pytest
from support import cohort, open_offline, result, run_jobs

from cohort.datasets.preset import build_preset


@pytest.fixture(scope="module")
def folder(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("afpdb")
    cohort("init", folder, "--dataset", "afpdb", "--data", data / "afpdb")
    run_jobs(folder)
    return folder


def test_nearly_all_windows_are_measured(folder):
    features, windows = result(folder, "features"), result(folder, "windows")
    assert (
        len(windows)
        == 3 * windows["subject"].nunique()
        == len(features) / 3 + len(result(folder, "exclusions"))
    )
    assert features.query("method == 'pca'")["p_duration_mean_ms"].count() >= 0.85 * len(windows)
    assert features["p_duration_mean_ms"].dropna().between(40, 180).all()
    assert features["power_c3"].isna().all()


def test_the_primary_test_pairs_windows_across_records(folder):
    (primary,) = result(folder, "tests").query("primary").itertuples()
    assert (primary.contrast, primary.method) == ("AF: distant to 5min", "pca")
    durations = result(folder, "features").query("method == 'pca' and group == 'AF'")
    wide = durations.pivot(index="subject", columns="window", values=primary.feature)
    assert primary.estimate == pytest.approx((wide["5min"] - wide["distant"]).median())
    assert primary.n_subjects >= 13


def test_a_second_run_does_nothing(folder):
    assert not run_jobs(folder)


def test_the_report_opens_offline_and_credits_the_database(folder, browser):
    page = open_offline(browser, folder / "results/report.html")
    assert "Moody" in page.inner_text("body")
    assert "imulated" not in page.inner_text("body")
    assert page.evaluate("document.documentElement.scrollWidth") <= 1280
    assert (
        open_offline(browser, folder / "results/pre_af/quality/p03.html").locator("rect.p").count()
        > 10
    )


def test_pairs_that_share_a_signal_are_one_subject(tmp_path):
    for name, content in {
        "p01": "same",
        "p02": "a",
        "p02c": "b",
        "p03": "c",
        "p37": "same",
        "p38": "d",
    }.items():
        (tmp_path / f"{name}.hea").touch()
        (tmp_path / f"{name}.dat").write_text(content)
    subjects = [row["subject"] for row in build_preset("afpdb", tmp_path).sheets["records.csv"]]
    assert subjects == ["p01-02", "p01-02", "p03-04", "p01-02", "p01-02"]
