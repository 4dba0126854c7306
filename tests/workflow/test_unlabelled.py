"""All three studies on recordings that have no labels, or that only the Holter study scores."""

import pytest
from support import open_offline, result, run_jobs, write_config

from cohort.simulate.demo import write_demo_record

CONFIG = """studies:
  pre_af: {kind: pre_af, select: {subject: 1}}
  vt_vf: {kind: vt_vf, select: {subject: 2}}
  holter: {kind: holter}
"""


@pytest.fixture(scope="module")
def folder(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unlabelled")
    for name in ("sim_af99", "sim_vtvf99"):
        write_demo_record(folder / name)
    real = f"{data}/mitdb/205,3,,atr\n{data}/cpsc2021/data_101_6,4,atr,\n{data}/afdb/00735,5,atr,\n"
    write_config(
        folder,
        config=CONFIG,
        records=f"path,subject,annotations,reference\nsim_af99,1,,\nsim_vtvf99,2,,\n{real}",
    )
    run_jobs(folder)
    return folder


def test_pre_af_windows_come_from_a_detected_onset(folder):
    windows = result(folder, "features").groupby("window")["end_s"].first()
    assert windows[["60min", "30min", "5min"]].to_numpy() == pytest.approx([420, 2220, 3720], abs=5)


def test_vt_vf_segments_come_from_the_signal(folder):
    segments = result(folder, "features", "vt_vf")
    assert list(segments["window"]) == ["NSR", "VT", "VF"]
    assert set(segments["origin"]) == {"detected"}
    assert segments["start_s"].to_numpy() == pytest.approx([0, 60, 105], abs=3)


def test_holter_tells_detected_from_supplied_and_scores_where_it_can(folder, browser):
    features = result(folder, "features", "holter").set_index("record")
    assert features["episodes_from"].to_dict() == {
        "205": "detected",
        "data_101_6": "supplied",
        "sim_af99": "detected",
        "sim_vtvf99": "detected",
    }
    assert list(result(folder, "exclusions", "holter")["record"]) == ["00735"]
    scores = result(folder, "details/scores", "holter")
    assert set(scores["record"]) == {"205", "data_101_6"}
    assert (
        scores.query("record == '205' and kind == 'vt' and source == 'detected'")["n_found"].item()
        >= 5
    )
    text = open_offline(browser, folder / "results/report.html").inner_text("body")
    for expected in (
        "1 from detection",
        "3 were detected in the signal",
        "supplied with the recording in 1 record",
    ):
        assert expected in text
    assert "VT of" in open_offline(browser, folder / "results/holter/quality/205.html").inner_text(
        "body"
    )
