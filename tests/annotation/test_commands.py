import pandas as pd
import pytest
import wfdb
import yaml
from support import cohort, write_record

from cohort import annotate, open_recording
from cohort.config.top_level import AnnotationSettings


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("annotate")
    for seed in range(4):
        write_record(folder / f"r{seed}", duration_s=30, seed=seed)
    headers = sorted(folder.glob("*.hea"))
    failure = cohort("annotate", folder / "absent", *headers, "--out", folder, "--wfdb", status=2)
    assert "absent: no such recording" in failure.stderr
    return folder


def test_the_command_writes_what_the_function_returns(folder):
    for name, table in annotate(open_recording(folder / "r0"))._asdict().items():
        pd.testing.assert_frame_equal(pd.read_parquet(folder / f"r0.{name}.parquet"), table)


def test_wfdb_files_hold_the_same_marks(folder):
    beats = pd.read_parquet(folder / "r0.beats.parquet")
    assert wfdb.rdann(str(folder / "r0"), "beats").sample / 250 == pytest.approx(
        beats["time_s"], abs=0.0021
    )
    cohort(
        "score",
        folder / "r0",
        "--reference",
        "waves",
        "--annotations",
        folder,
        "--out",
        folder / "scores",
    )
    scores = pd.read_csv(folder / "scores/scores.csv").set_index("point")
    assert (scores[["se_pct", "ppv_pct"]] == 100).all(axis=None)
    assert scores["rmse_ms"].between(0.5, 2).all()
    assert scores.loc["p_onset", "cse_limit_ms"] == 10.2
    assert (folder / "scores/figures/error_distributions.png").is_file()


def test_tuning_reports_on_other_subjects_and_gives_usable_settings(folder):
    (folder / "people.csv").write_text("record,subject\nr0,a\nr1,a\nr2,b\nr3,b\n")
    out = folder / "tuned"
    cohort(
        *("score", *folder.glob("*.hea"), "--reference", "waves", "--delineator", "acl", "--tune"),
        *("--try", "p_onset_fraction=0.01,0.5", "--subjects", folder / "people.csv", "--out", out),
    )
    split = pd.read_csv(out / "split.csv")
    assert (split.groupby("subject")["used_for"].nunique() == 1).all()
    scored = set(pd.read_csv(out / "scores_by_record.csv")["record"])
    assert scored == set(split.query("used_for == 'report'")["record"])
    settings = AnnotationSettings(
        **yaml.safe_load((out / "parameters.yaml").read_text())["annotation"]
    )
    assert settings.method.parameters.p_onset_fraction == 0.5


def test_real_references_of_each_kind_are_scored(data):
    assert "beat_V" in cohort("score", data / "mitdb/119").stdout
    assert "PPV" in cohort("score", data / "ludb/1", "--reference", "{lead}").stdout
    assert (
        "PPV" not in cohort("score", data / "qtdb/sel30", "--reference", "q1c", "--partial").stdout
    )
