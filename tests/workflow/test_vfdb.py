import pytest
from support import cohort, open_offline, result, run_jobs

# An independent run of the same method on vfdb: medians of subjects' medians in NSR, VT and VF.
EXPECTED = {
    "rms": (40.3 / 200, 84.2 / 200, 31.6 / 200),
    "kurtosis": (11.72, 3.13, 3.14),
    "skewness": (0.76, -0.02, -0.03),
    "dominant_frequency_hz": (1.38, 3.34, 3.96),
    "organization_index": (0.309, 0.742, 0.612),
    "spectral_purity_index": (0.056, 0.025, 0.028),
    "sample_entropy": (0.543, 0.469, 0.650),
    "lempel_ziv": (0.312, 0.187, 0.242),
    "sd_ratio_signal": (0.111, 0.057, 0.076),
}
RHYTHMS = ["NSR", "VT", "VF"]


@pytest.fixture(scope="module")
def folder(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("vfdb")
    cohort("init", folder, "--dataset", "vfdb", "--data", data / "vfdb")
    run_jobs(folder)
    return folder


def test_segment_counts(folder):
    counts = (
        result(folder, "features", "vt_vf").groupby("window")["subject"].agg(["size", "nunique"])
    )
    assert counts.loc[RHYTHMS].to_numpy().tolist() == [[79, 12], [16, 12], [11, 4]]


@pytest.mark.parametrize("feature", EXPECTED)
def test_medians(folder, feature):
    by_subject = (
        result(folder, "features", "vt_vf").groupby(["window", "subject"])[feature].median()
    )
    tolerance = {"abs": 0.01} if feature == "skewness" else {"rel": 0.1}
    assert tuple(by_subject.groupby("window").median()[RHYTHMS]) == pytest.approx(
        EXPECTED[feature], **tolerance
    )


def test_prediction_beats_chance_only_with_true_labels(folder):
    tasks = result(folder, "prediction/tasks", "vt_vf").set_index("task")
    assert tasks.loc["sinus_vs_vt_vf", "auc"] > 0.9
    assert tasks["permuted_auc"].between(0.4, 0.6).all()
    scores = result(folder, "prediction/scores", "vt_vf")
    assert (scores.groupby(["task", "subject"])["fold"].nunique() == 1).all()


def test_the_report_sets_our_medians_beside_the_published(folder, browser):
    text = open_offline(browser, folder / "results/report.html").inner_text("body")
    assert "inside the published quartiles" in text
    assert "spectral purity index is lower" in text
