import pandas as pd
import pytest
import wfdb
import yaml
from support import cohort, write_record

from cohort import annotate, open_recording
from cohort.config.top_level import AnnotationSettings
from cohort.io.readers.wfdb.annotations import read_annotations
from cohort.io.results.wfdb_writer import write_beats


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


def test_episodes_are_scored_from_finished_tables(tmp_path):
    changes = [(0.1, "N"), (40, "AFIB"), (100, "N"), (120, "SVTA"), (125, "N")]
    write_record(tmp_path / "r", rhythm_changes=changes)
    cohort("annotate", tmp_path / "r", "--out", tmp_path, "--wfdb")
    found = {"kind": ["af", "af", "svt"], "onset_s": [43.0, 70, 120], "end_s": [60.0, 100, 125]}
    pd.DataFrame(found).to_parquet(tmp_path / "r.episodes.parquet")
    arguments = ("score", tmp_path / "r", "--annotations", tmp_path, "--out", tmp_path)
    assert "median onset error" in cohort(*arguments).stdout
    scores = pd.read_csv(tmp_path / "episode_scores.csv").set_index("kind")
    names = ["true_s", "missed_s", "pieces_per_long", "median_onset_error_s"]
    assert scores.loc["af", names].tolist() == [47, 13, 2, 3]
    assert scores.loc["svt", "se_pct"] == 100
    (tmp_path / "r.episodes.parquet").unlink()
    assert "r.episodes.parquet: No such file" in cohort(*arguments, status=2).stderr
    assert "episodes are not scored" in cohort(*arguments, "--reference", "beats").stderr


def test_a_reference_of_rhythms_alone_is_scored(data, tmp_path):
    cohort("score", data / "vfdb/426", "--out", tmp_path)
    scores = pd.read_csv(tmp_path / "episode_scores_by_record.csv").set_index("kind")
    assert scores.loc["vf", "time_se_pct"] > 50


def test_real_references_of_each_kind_are_scored(data):
    assert "beat_V" in cohort("score", data / "mitdb/119").stdout
    assert "PPV" in cohort("score", data / "ludb/1", "--reference", "{lead}").stdout
    assert (
        "PPV" not in cohort("score", data / "qtdb/sel30", "--reference", "q1c", "--partial").stdout
    )


def test_a_wfdb_file_resumes_a_rhythm_after_an_overlapping_episode(tmp_path):
    rows = [("unreadable", 8.0, 12.0), ("afl", 10, 50), ("vt", 20, 22), ("svt", 60, 62)]
    episodes = pd.DataFrame(rows, columns=["kind", "onset_s", "end_s"])
    write_beats(pd.DataFrame({"time_s": [1.0], "label": "N"}), episodes, 250, tmp_path / "r.beats")
    changes = read_annotations(tmp_path / "r.beats", 250).rhythm_changes
    assert list(changes["onset_s"]) == [0, 8, 12, 20, 22, 50, 60, 62]
    assert " ".join(changes["rhythm"]) == "N NOISE AFL VT AFL N SVTA N"
