"""Records that have beats and no signal."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import wfdb
from support import result, run_jobs, write_config, write_record

from cohort.config.rows import RecordSource, Window
from cohort.config.top_level import AnnotationSettings
from cohort.errors import InputError, Unmeasurable
from cohort.pipeline.folder.stores import AnnotatedBatch, no_annotations
from cohort.pipeline.records.annotating import annotate_record
from cohort.review.record import OpenRecord
from cohort.studies.interface import Stretch
from cohort.studies.pre_af.rhythm import require_beats_throughout, rhythm_features
from cohort.studies.pre_af.settings import MeasureSettings, WindowSettings
from cohort.studies.pre_af.windows import ANCHOR, ONSET, select


def test_a_real_day_gives_its_onsets_and_ends_with_its_labels(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source, batch = RecordSource("06", str(data / "ltafdb/06"), ["atr"]), AnnotatedBatch("all")
    batch.write_facts([annotate_record(source, AnnotationSettings(), batch)])
    record = batch.annotations("06")
    # Its labels end after 22.2 of 25.3 h, and its last AF after 5 h.
    settings = WindowSettings(own_controls=True, control_anchors_h=[4, 21, 22, 24])
    windows = [window for window in select(record, settings) if isinstance(window, Window)]
    assert [w.end_s for w in windows if (w.origin, w.window) == (ANCHOR, "5min")] == [21 * 3600]
    before_af = [Stretch(w, None, record) for w in windows if w.origin == ONSET]
    # Counted from the file's bytes by another program.
    counts = [rhythm_features(own, MeasureSettings())["n_s_beats"] for own in before_af]
    assert counts == [48, 50, 61, 95, 62, 68]
    with pytest.raises(InputError, match=r"06\.dat, which 06\.hea names, is missing"):
        OpenRecord(source, AnnotationSettings(), None, batch)


def stretch_of(times_s, labels="N"):
    beats = pd.DataFrame({"time_s": times_s, "label": labels})
    return Stretch(Window("r", 0, 300, "w"), None, replace(no_annotations("r"), beats=beats))


def test_s_beats_v_beats_and_runs_are_counted_apart():
    labels = [*"NNSNNVNNSSNNSSSNNVVVNNSSSSSN".ljust(300, "N")]
    found = rhythm_features(stretch_of(np.arange(300.0), labels), MeasureSettings())
    names = ("n_s_beats", "n_v_beats", "n_atrial_runs", "n_premature_beats")
    assert [found[name] for name in names] == [11, 4, 2, 15]


def test_a_gap_is_no_slow_rate_and_a_long_one_leaves_no_count():
    short, long = (stretch_of(np.delete(np.arange(300.0), slice(50, stop))) for stop in (80, 200))
    found = [rhythm_features(own, MeasureSettings()) for own in (short, long)]
    assert [(own["heart_rate_bpm"], own["sdnn_ms"]) for own in found] == [(60, 0)] * 2
    np.testing.assert_equal([own["n_s_beats"] for own in found], [0, np.nan])
    require_beats_throughout(short)
    with pytest.raises(Unmeasurable, match="cover 49 %"):
        require_beats_throughout(long)


def test_time_without_a_rhythm_label_is_not_free_of_af():
    rhythms = pd.DataFrame({"rhythm": ["N"], "onset_s": [0.0], "end_s": [8000.0]})
    beats = stretch_of(np.arange(15_000.0)).annotations
    record = replace(beats, duration_s=15_000, rhythms=rhythms, has_signal=False)
    causes = [getattr(own, "cause", None) for own in select(record, WindowSettings())]
    assert causes == [None] * 3 + ["Gap in the beats or labels"] * 3


CONFIG = """\
studies:
  holter: {kind: holter}
  pre_af: {kind: pre_af, select: {subject: [c, d]}, lead_times_min: [2, 1], window_length_s: 60,
           af_free_min: 2, primary_feature: heart_rate_bpm}
  rest: {kind: pwave_indices, select: {subject: [b]}}
"""
RECORDS = """\
path,subject,annotations
whole.hea,a,
forgotten.hea,b,qrs;atr
strap.txt,c,
diary.txt,d,rhythms.csv
"""


def test_a_mixed_cohort_says_what_each_record_lacks(tmp_path):
    for name in ("whole", "forgotten"):
        write_record(tmp_path / name, duration_s=60, rhythm_changes=[(0, "N")])
    (tmp_path / "forgotten.dat").unlink()
    wfdb.wrann("forgotten", "qrs", np.arange(1, 60), ["N"] * 59, fs=1, write_dir=tmp_path)
    for name in ("strap", "diary"):
        (tmp_path / f"{name}.txt").write_text("rr_ms\n" + "790\n810\n" * 200)
    (tmp_path / "rhythms.csv").write_text("rhythm,onset_s,end_s\nAF,200,264\n")
    write_config(tmp_path, config=CONFIG, records=RECORDS)
    run_jobs(tmp_path)

    holter = result(tmp_path, "features", "holter").set_index("record")
    holter = holter.loc[["whole", "forgotten", "strap", "diary"]]
    np.testing.assert_allclose(holter["af_burden_pct"], [0, 0, np.nan, 20], atol=0.1)
    np.testing.assert_equal(holter["n_v_beats"].to_numpy(), [0, 0, np.nan, np.nan])
    assert holter["any_wide_run"].isna().tolist() == [False, True, True, True]
    assert holter.loc["strap", "rmssd_ms"] == pytest.approx(20)
    assert "not classified" in holter.loc["strap", "not_measured"]

    before_af = result(tmp_path, "features")
    assert set(before_af["record"]) == {"diary"}
    assert before_af["heart_rate_bpm"].to_numpy() == pytest.approx(75, abs=0.1)
    assert before_af[["n_s_beats", "p_duration_mean_ms"]].isna().all(axis=None)
    assert result(tmp_path, "exclusions")["cause"].tolist() == ["No rhythm labels"]
    assert result(tmp_path, "exclusions", "rest")["cause"].tolist() == ["No signal"]
    assert "beats but no signal: 3 of 4" in (tmp_path / "results/report.html").read_text()
    page = (tmp_path / "results/holter/quality/forgotten.html").read_text()
    assert "its signal file is missing" in page
