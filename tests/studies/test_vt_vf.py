from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import wfdb

from cohort.config.rows import Window
from cohort.dsp.filters import highpass
from cohort.ecg.rhythm.spans import rhythm_spans
from cohort.io.readers.wfdb.annotations import read_annotations
from cohort.pipeline.folder.stores import no_annotations
from cohort.stats.contrasts import run_contrasts
from cohort.studies.vt_vf.contrasts import design
from cohort.studies.vt_vf.descriptors import describe
from cohort.studies.vt_vf.features import GAIN_DEPENDENT, TESTED
from cohort.studies.vt_vf.settings import MeasureSettings, SegmentSettings
from cohort.studies.vt_vf.tables import CLASSES, feature_classes
from cohort.studies.vt_vf.windows import select

TIMES_S = np.arange(60 * 250) / 250


def features(signal):
    return describe(signal, MeasureSettings())[0]


def sine(frequency_hz):
    return np.sin(2 * np.pi * frequency_hz * TIMES_S)


def test_a_sine():
    found = features(3 * sine(4))
    assert [found[n] for n in ("rms", "kurtosis", "skewness")] == pytest.approx(
        [3 / 2**0.5, 1.5, 0], abs=1e-6
    )
    assert [
        found[f"{n}_hz"] for n in ("dominant_frequency", "psd_p25", "psd_p50", "psd_p75")
    ] == pytest.approx([4] * 4, abs=0.05)
    assert min(found["organization_index"], found["spectral_purity_index"]) > 0.999
    assert found["sd_ratio_signal"] == pytest.approx(0.0503, abs=1e-4)
    assert found["sd1_signal"] ** 2 + found["sd2_signal"] ** 2 == pytest.approx(
        2 * found["rms"] ** 2, rel=1e-3
    )


def test_two_sines():
    found = features(sine(3) + sine(6))
    assert [found["spectral_purity_index"], found["spectral_purity_index_band"]] == pytest.approx(
        [25 / 34] * 2, abs=0.002
    )


def test_white_noise():
    found = features(np.random.default_rng(0).normal(size=len(TIMES_S)))
    assert found["spectral_purity_index"] == pytest.approx(2 / 3, abs=0.02)
    assert [found[f"psd_p{n}_hz"] for n in (25, 50, 75)] == pytest.approx(
        [31.25, 62.5, 93.75], abs=3
    )
    assert found["spectral_entropy"] > 0.97
    assert found["sample_entropy"] == pytest.approx(2.47, abs=0.1)
    assert 1.0 < found["lempel_ziv"] < 1.1


def test_alternating_pulses_and_a_tenfold_gain():
    beats_s = np.cumsum(np.resize([0.7, 0.9], 75)) - 0.3
    pulses = np.exp(-(((TIMES_S[:, None] - beats_s) / 0.012) ** 2) / 2).sum(axis=1)
    pulses += np.random.default_rng(0).normal(0, 0.005, len(pulses))
    found, larger = features(pulses), features(10 * pulses)
    assert found["heart_rate_bpm"] == pytest.approx(75, abs=1)
    assert [found["sd1_rr_s"], found["sd2_rr_s"]] == pytest.approx([0.141, 0], abs=0.005)
    for name in TESTED:
        assert larger[name] == pytest.approx(
            found[name] * (10 if name in GAIN_DEPENDENT else 1), nan_ok=True
        ), name


def test_the_filter_halves_its_corner():
    assert highpass(sine(0.5), 250, 0.5, order=5)[5000:10000].max() == pytest.approx(0.5, abs=0.005)


def kept(changes, duration_s):
    record = replace(
        no_annotations("r"), duration_s=duration_s, rhythms=rhythm_spans(changes, duration_s)
    )
    return [
        (c.window, c.end_s - c.start_s)
        for c in select(record, SegmentSettings())
        if isinstance(c, Window)
    ]


def test_only_long_enough_segments_of_the_three_rhythms_are_kept():
    planted = [
        ("VT", 24),
        ("NOISE", 1),
        ("VT", 27),
        ("N", 27),
        ("ASYS", 1),
        ("N", 20),
        ("NSR", 20),
        ("VFL", 60),
    ]
    onsets_s = np.cumsum([0.0, *(length for _, length in planted)])
    changes = pd.DataFrame({"onset_s": onsets_s[:-1], "rhythm": [name for name, _ in planted]})
    assert kept(changes, onsets_s[-1]) == [("VT", 27), ("NSR", 40)]
    assert features(sine(4)[: 27 * 250])["n_complexity_windows"] == 2


def test_vf_that_is_marked_only_by_brackets_is_a_segment(tmp_path):
    wfdb.wrann(
        "r", "atr", np.array([10, 2500, 12500]), symbol=["N", "[", "]"], write_dir=str(tmp_path)
    )
    assert kept(read_annotations(tmp_path / "r.atr", 250).rhythm_changes, 100) == [("VF", 40)]


def test_separated_groups_give_the_exact_p_however_often_segments_repeat():
    table = pd.DataFrame({"subject": range(18), "window": ["VF"] * 4 + ["NSR"] * 14, "episode": ""})
    table = table.assign(**dict.fromkeys(TESTED, np.arange(18.0)))
    for segments in (table, pd.concat([table, table])):
        tests = run_contrasts(segments, design(segments, segments, None), n_resamples=100)
        own = tests.query("level == 'subject' and contrast == 'VF vs NSR'")
        assert own["p"].to_numpy() == pytest.approx([2 / 3060] * 20)
        assert (own[["auc", "auc_ci_low"]] == 0).all(axis=None)
        assert own["auc_ci_high"].between(0.3, 0.45).all()
        assert feature_classes(tests, "subject")[CLASSES[1]] == list(TESTED)
