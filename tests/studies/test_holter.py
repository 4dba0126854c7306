import numpy as np
import pandas as pd
import pytest

from cohort.ecg.blocks import ArraySignal
from cohort.simulate.ecg import simulate_ecg
from cohort.simulate.rhythm import simulate_beats
from cohort.stats.discrimination import exact_interval_pct
from cohort.studies.holter.qrs_and_p import amended_tests, listing_tests
from cohort.studies.holter.rule_beats import rule_beats
from cohort.studies.holter.rules import flag_beats, nsvt_runs, paf_runs
from cohort.studies.holter.scoring import pooled_scores
from cohort.studies.holter.settings import MeasureSettings
from cohort.studies.holter.summary import Tape, by_hour, mean_rate_bpm, summarise

DEFAULTS = MeasureSettings()
MARKS = np.arange(400, 3800, 200)


def flags(rr_ms, wide=(), without_p=()):
    beats = pd.DataFrame({"rr_ms": np.array(rr_ms, float), "r_time_ms": np.nancumsum(rr_ms)})
    beats["qrs_width_ms"] = np.where(beats.index.isin(wide), 150, 90)
    beats["p_duration_ms"] = np.where(beats.index.isin(without_p), 0, 80)
    return flag_beats(beats, DEFAULTS)


def test_flags_use_strict_limits():
    found = flags([800, 850, 800, 851, 600, 599])
    np.testing.assert_array_equal(found["rr_irregular"], [np.nan, 0, 0, 1, 1, 0])
    assert list(found["rate_fast"]) == [0, 0, 0, 0, 0, 1]


@pytest.mark.parametrize(
    ("inner_ms", "intervals", "at_3", "at_4"),
    [
        ([400] * 2, "all", 1, 0),
        ([400] * 9, "all", 1, 1),
        ([400], "all", 0, 0),
        ([700] * 2, "all", 0, 0),
        ([500, 700], "all", 0, 0),
        ([500, 700], "either", 1, 0),
    ],
)
def test_the_nsvt_rule(inner_ms, intervals, at_3, at_4):
    beats = flags([800, 800, 800, *inner_ms, 800], wide=range(2, 3 + len(inner_ms)))
    settings = MeasureSettings(fast_intervals=intervals)
    assert [len(nsvt_runs(beats, n, settings)) for n in (3, 4)] == [at_3, at_4]


def test_the_paf_rule():
    rr_ms = [800, 800, 600, 900, 500, 800]
    assert paf_runs(flags(rr_ms, without_p=[2, 3, 4]), 3, DEFAULTS).tolist() == [[2, 4]]
    for beats, n_beats, settings in (
        (flags(rr_ms, without_p=[2, 3, 4]), 4, DEFAULTS),
        (flags(rr_ms, without_p=[2, 3, 4]), 3, MeasureSettings(min_paf_s=30)),
        (flags(rr_ms, without_p=[2, 4]), 3, DEFAULTS),
        (flags(rr_ms, without_p=[2, 3, 4], wide=[3]), 3, DEFAULTS),
        (flags([800] * 6, without_p=range(6)), 3, DEFAULTS),
        (flags([800, 800, 600, np.nan, 500, 800], without_p=range(6)), 3, DEFAULTS),
    ):
        assert not len(paf_runs(beats, n_beats, settings))


def triangles(width_ms, p_mv):
    since_ms = 5 * (np.arange(4000)[:, None] - MARKS)
    p = p_mv * np.cos(np.pi * np.clip((since_ms + 160) / 100, -0.5, 0.5))
    return (np.maximum(1 - 2 * np.abs(since_ms) / width_ms, 0) + p).sum(axis=1)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("width_ms", [80, 160])
def test_triangular_complexes_and_their_p_waves(width_ms, sign):
    with_p, without = (
        amended_tests(
            sign * triangles(width_ms, mv),
            MARKS,
            DEFAULTS.qrs_slope_fraction,
            DEFAULTS.min_p_fraction,
        )
        for mv in (0.15, 0)
    )
    assert with_p.qrs_width_ms == pytest.approx(width_ms, abs=25)
    assert (with_p.p_duration_ms > 0).all()
    assert (without.p_duration_ms == 0).all()


def test_the_listings_tests_tell_wide_from_narrow_and_find_an_upright_p():
    narrow, wide = (listing_tests(triangles(width_ms, 0.15), MARKS) for width_ms in (60, 160))
    assert narrow.qrs_width_ms.max() < 120 < wide.qrs_width_ms.min()
    assert (narrow.p_duration_ms > 0).all()


@pytest.mark.parametrize("fs_hz", [128, 200, 500, 1000])
def test_sinus_rhythm_with_a_gap_has_no_pattern(fs_hz):
    signal = simulate_ecg(simulate_beats(60, rate_bpm=75), 60, fs_hz=fs_hz, leads=["II"]).signal_mv
    signal[20 * fs_hz : 25 * fs_hz] = np.nan
    beats, masked_s = rule_beats(ArraySignal(signal, fs_hz), 0, 0, DEFAULTS)
    found = flag_beats(beats, DEFAULTS)
    assert masked_s.tolist() == [[20, 25]]
    assert (found["rr_ms"].max() < 1000, found["p_present"].mean(), found["qrs_wide"].mean()) == (
        True,
        1,
        0,
    )
    assert not len(paf_runs(found, 3, DEFAULTS)) + len(nsvt_runs(found, 3, DEFAULTS))


@pytest.mark.parametrize(
    ("counts", "printed"),
    [
        ((12, 0, 6, 58070), (100, 99.99, 99.99, 66.7, 0.50)),
        ((9, 3, 58, 54924), (75.00, 99.89, 99.89, 13.4, 4.83)),
        ((7, 5, 8, 54924), (58.33, 99.99, 99.98, 46.7, 0.67)),
    ],
)
def test_the_sources_counts_give_its_percentages(counts, printed):
    named = dict(zip(("n_found", "n_missed", "n_false", "n_clear_beats"), counts, strict=True))
    found = pooled_scores(
        {
            **named,
            "n_confirmed": counts[0],
            "scored_s": 12 * 3600,
            "true_s": 0,
            "missed_s": 0,
            "false_s": 0,
        }
    )
    digits = {"se_pct": 2, "sp_pct": 2, "accuracy_pct": 2, "ppv_pct": 1, "false_per_h": 2}
    assert tuple(round(found[name], n) for name, n in digits.items()) == printed
    assert np.isnan(found["time_se_pct"])


def test_exact_intervals():
    assert [*exact_interval_pct(12, 12), *exact_interval_pct(9, 12)] == pytest.approx(
        [73.5, 100, 42.8, 94.5], abs=0.05
    )


def test_the_summary_of_a_known_tape():
    times_s = np.cumsum(np.resize([0.95, 1.05], 7200))
    beats = pd.DataFrame({"time_s": times_s, "label": "N"}).query(
        "not (1000 < time_s < 1600 or 5000.5 < time_s < 5003.5)"
    )
    beats.loc[[10, 20], "label"] = ["V", "S"]
    episodes = pd.DataFrame(
        {"kind": ["unreadable", "af"], "onset_s": [1000, 3000], "end_s": [1600, 3660]}
    )
    tape = Tape(0, 7200, beats, episodes)
    found = summarise(tape, 2)
    names = (
        "analysable_s",
        "af_burden_pct",
        "n_pauses",
        "longest_rr_s",
        "n_v_beats",
        "sdnn_ms",
        "rmssd_ms",
        "mean_heart_rate_bpm",
    )
    assert [found[name] for name in names] == pytest.approx(
        [6600, 10, 1, 4, 1, 50, 100, 60], rel=1e-3
    )
    assert [(hour["analysable_s"], hour["af_s"]) for hour in by_hour(tape)] == [
        (3000, 600),
        (3600, 60),
    ]


def test_flutter_and_svt_are_counted_and_give_no_normal_intervals():
    rr_s = np.concatenate([np.ones(400), np.resize([0.8, 1.2], 600)])
    beats = pd.DataFrame({"time_s": np.cumsum(rr_s) - 0.5, "label": "N"})
    episodes = pd.DataFrame(
        [("afl", 400, 900), ("vt", 450, 452), ("unreadable", 500, 520), ("svt", 900, 1000)],
        columns=["kind", "onset_s", "end_s"],
    )
    found = summarise(Tape(0, 1000, beats, episodes), 2)
    assert [found[f"n_{kind}_episodes"] for kind in ("af", "afl", "svt", "vt")] == [0, 1, 1, 1]
    assert [found["afl_burden_pct"], found["svt_burden_pct"]] == pytest.approx(
        [480 / 9.8, 100 / 9.8]
    )
    assert found["sdnn_ms"] == found["rmssd_ms"] == 0


@pytest.mark.parametrize(
    ("label", "n_abnormal", "is_given"), [("Q", 600, False), ("S", 600, False), ("V", 400, True)]
)
def test_mostly_ectopic_or_paced_beats_give_no_variability(label, n_abnormal, is_given):
    labels = np.where(np.arange(1000) < n_abnormal, label, "N")
    beats = pd.DataFrame({"time_s": np.cumsum(np.resize([0.95, 1.05], 1000)), "label": labels})
    found = summarise(Tape(0, 1001, beats, pd.DataFrame(columns=["kind", "onset_s", "end_s"])), 2)
    assert list(np.isfinite([found["sdnn_ms"], found["rmssd_ms"]])) == [is_given] * 2


def test_lost_signal_within_an_episode_does_not_lower_its_rate():
    beats_s, lost_s = np.array([0, 0.5, 1, 9, 9.5]), np.array([[2.0, 8]])
    assert mean_rate_bpm(beats_s, lost_s) == 120
    assert np.isnan(mean_rate_bpm(beats_s[2:4], lost_s))
    assert np.isnan(mean_rate_bpm(beats_s[:0], lost_s))
