"""Floors just under what is reached, always with models that never saw the record's subject.

Where a case says `database`, they saw nothing of its database either.
"""

from functools import partial

import numpy as np
import pytest

from benchmarks import beats, noise, response, rhythms, waves
from benchmarks.databases import UNSEEN, records, reference_waves
from cohort.ecg.scoring.marks import pooled

pytestmark = pytest.mark.usefixtures("data")


@pytest.mark.parametrize(
    ("database", "unseen", "s_pct", "v_pct"),
    [
        ("svdb", "people", (77, 75.5), (89.5, 89)),
        ("svdb", "database", (71, 76.5), (92, 84.5)),
        ("mitdb", "people", (69, 92.5), (93, 92)),
        ("mitdb", "database", (66.5, 79), (96.5, 89.5)),
    ],
)
def test_beats_and_labels(database, unseen, s_pct, v_pct):
    totals = pooled(beats.our_tallies(database, unseen).values())
    assert totals["beat"].summary()["f1_pct"] > 99.95
    for point, (se_pct, ppv_pct) in (("beat_S", s_pct), ("beat_V", v_pct)):
        assert totals[point].summary()["se_pct"] > se_pct, point
        assert totals[point].summary()["ppv_pct"] > ppv_pct, point


@pytest.mark.parametrize(
    ("choices", "f1_pct"), [({"channels": ("0",)}, 99.9), ({"detector": "pan_tompkins"}, 99.35)]
)
def test_beats_on_one_lead(choices, f1_pct):
    totals = pooled(beats.our_tallies("mitdb", **choices).values())
    assert totals["beat"].summary()["f1_pct"] > f1_pct


def test_paced_beats_are_q_and_hardly_any_others():
    n_paced, n_called, n_false = beats.paced_labels("mitdb")
    assert n_called > 0.92 * n_paced
    assert n_false + beats.paced_labels("svdb")[2] < 20


@pytest.mark.parametrize(
    ("database", "delineator", "unseen", "sds_ms", "se_pct"),
    [
        ("ludb", "default", "people", [16, 13.6, 9.4, 10.7, 22.7], 99.5),
        ("ludb", "default", "database", [18.4, 17.3, 11.3, 12.4, 25.5], 99.5),
        ("ludb", "wavelet", "people", [24.5, 22.1, 15.8, 17.4, 31.1], 96.5),
        ("ludb", "phasor", "people", [27.5, 27.2, 20.7, 31.8, 38.3], 91.2),
        ("ludb", "acl", "people", [30.8, 25, 13, 14.9, 32.7], 94.1),
        ("qtdb", "default", "people", [14.4, 16.7, 11.2, 13.9, 33.3], 94.5),
        ("qtdb", "default", "database", [14.2, 16.6, 12.3, 14.6, 37], 94.5),
        ("qtdb", "wavelet", "people", [26.8, 27.2, 15.1, 25.5, 41], 93.4),
        ("qtdb", "phasor", "people", [37.1, 33.1, 30.9, 34, 53], 94.1),
        ("qtdb", "acl", "people", [33.5, 30.8, 22.8, 38.1, 48.2], 89.3),
    ],
)
def test_wave_limits(database, delineator, unseen, sds_ms, se_pct):
    marker = partial(waves.our_waves, delineator=delineator, unseen=unseen)
    totals = pooled(waves.wave_tallies(database, marker).values())
    for point, sd_ms in zip(waves.POINTS, sds_ms, strict=True):
        score = totals[point].summary()
        assert score["sd_ms"] < sd_ms, point
        assert score["se_pct"] > se_pct, point
        if (database, delineator, unseen) == ("ludb", "default", "people"):
            assert abs(score["mean_ms"]) < 3.5, point
            assert score["ppv_pct"] > 97.5, point


@pytest.mark.parametrize(
    ("unseen", "se_pct", "ppv_pct"), [("people", 95.5, 95.5), ("database", 93.5, 97)]
)
def test_p_waves_are_found_where_they_are(unseen, se_pct, ppv_pct):
    score = waves.p_presence(unseen).summary()
    assert score["se_pct"] > se_pct
    assert score["ppv_pct"] > ppv_pct


def test_stretched_real_p_waves_read_longer():
    with_p = [r for r in records("qtdb") if (reference_waves(r)["wave"] == "p").sum() >= 25]
    changes_ms = np.nanmedian(
        [response.stretched_changes_ms(record) for record in with_p[::2]], axis=0
    )
    assert changes_ms == pytest.approx(response.PLANTED_MS, rel=0.25)


def test_beats_in_heavy_noise():
    assert noise.beat_totals(6, records("mitdb")[::3])["beat"].summary()["f1_pct"] > 99


@pytest.mark.parametrize("unseen", UNSEEN)
@pytest.mark.parametrize(("database", "f1_pct"), [("mitdb", 97.5), ("svdb", 98.4)])
def test_beats_in_noisy_strips(database, f1_pct, unseen):
    assert noise.strip_total(database, unseen).summary()["f1_pct"] > f1_pct


@pytest.mark.parametrize("unseen", UNSEEN)
def test_noise_does_not_move_the_p_onset(unseen):
    assert abs(noise.p_onset_shift_ms(unseen)) < 2.5


@pytest.mark.parametrize("unseen", UNSEEN)
def test_motion_in_one_lead_is_not_vt(unseen):
    n_false, hours = noise.false_runs_beside_a_clean_lead(unseen)
    assert n_false / hours < 0.3


@pytest.mark.parametrize(
    ("database", "kind", "measures", "people", "whole"),
    [
        ("mitdb", "af", ("time_se_pct", "time_ppv_pct"), (99, 97), (99, 86)),
        ("cpsc2021", "af", ("time_se_pct", "time_ppv_pct"), (99, 99), (99, 99)),
        ("vfdb", "vf", ("time_se_pct", "time_sp_pct"), (91.5, 97.6), (93.5, 97.8)),
        ("cudb", "vf", ("time_se_pct", "time_sp_pct"), (81, 98.6), (75, 98.1)),
        ("mitdb", "vt", ("se_pct", "ppv_pct"), (77, 87), (75, 77)),
        ("svdb", "vt", ("se_pct", "ppv_pct"), (79, 87), (67, 59)),
        ("mitdb", "svt", ("se_pct", "ppv_pct"), (77, 94), (72, 73)),
        ("svdb", "svt", ("se_pct", "ppv_pct"), (57, 67), (36, 57)),
    ],
)
def test_episodes(database, kind, measures, people, whole):
    for unseen, floors in zip(UNSEEN, (people, whole), strict=True):
        score = rhythms.scores(database, kind, unseen)
        for measure, floor in zip(measures, floors, strict=True):
            assert score[measure] > floor, (unseen, measure)


@pytest.mark.parametrize("unseen", UNSEEN)
def test_vf_on_one_lead_and_none_that_is_false_in_mitdb(unseen):
    score = rhythms.scores("vfdb", "vf", unseen, ("0",))
    assert score["time_se_pct"] > 91.5
    assert score["time_sp_pct"] > 97.6
    assert rhythms.scores("mitdb", "vf", unseen)["n_false"] == 0


@pytest.mark.parametrize("unseen", UNSEEN)
def test_vt_alarms_and_vt_that_is_called_vf(unseen):
    confirmed_pct, rejected_pct = rhythms.alarm_scores(unseen)
    assert confirmed_pct > 84
    assert rejected_pct > 87
    assert rhythms.vt_called_vf_pct(unseen) < 70.5


@pytest.mark.parametrize("unseen", UNSEEN)
def test_long_af_is_found_whole_and_on_time(unseen):
    score = rhythms.scores("mitdb+cpsc2021", "af", unseen)
    assert score["n_long_found"] == score["n_long"]
    assert score["pieces_per_long"] < 1.15
    assert score["median_onset_error_s"] < 1.5


def test_af_onsets_of_a_database_that_no_model_has_seen():
    errors_s = np.abs(rhythms.afpdb_onset_errors_s())
    assert np.isnan(errors_s).sum() <= 3
    assert np.nanmedian(errors_s) < 3


def test_flutter_and_af_of_databases_that_no_model_has_seen():
    counts = rhythms.diagnosed_rhythms()
    assert counts.loc[["iafdb, flutter", "ptbxl, flutter"], "afl"].sum() >= 3
    assert counts.loc["iafdb, AF", "af"] >= 5
    assert counts.loc["ptbxl, other", "none"] == counts.loc["ptbxl, other"].sum()
