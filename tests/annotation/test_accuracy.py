"""Floors just under what is reached, always with models that never saw the record's subject."""

import numpy as np
import pytest

from benchmarks import beats, noise, response, rhythms, waves
from benchmarks.databases import records, reference_waves
from cohort.ecg.scoring.marks import pooled

pytestmark = pytest.mark.usefixtures("data")


def test_mitdb_beats_and_labels():
    totals = pooled(
        beats.beat_tallies(
            lambda record: beats.held_out_annotation(record, channels=()).beats
        ).values()
    )
    assert totals["beat"].summary()["f1_pct"] > 99.9
    assert totals["beat_V"].summary()["se_pct"] > 92.5
    assert totals["beat_V"].summary()["ppv_pct"] > 87


@pytest.mark.parametrize(
    ("database", "sds_ms", "se_pct"),
    [("ludb", [16, 13.7, 10.1, 10.7, 22.7], 99), ("qtdb", [14.4, 15.9, 12.8, 13.9, 35], 96.5)],
)
def test_wave_limits(database, sds_ms, se_pct):
    totals = pooled(waves.wave_tallies(database, waves.our_waves).values())
    for point, sd_ms in zip(waves.POINTS, sds_ms, strict=True):
        score = totals[point].summary()
        assert score["sd_ms"] < sd_ms, point
        assert score["se_pct"] > se_pct, point
        if database == "ludb":
            assert abs(score["mean_ms"]) < 3, point
            assert score["ppv_pct"] > 97.5, point


def test_stretched_real_p_waves_read_longer():
    with_p = [r for r in records("qtdb") if (reference_waves(r)["wave"] == "p").sum() >= 25]
    changes_ms = np.nanmedian(
        [response.stretched_changes_ms(record) for record in with_p[::2]], axis=0
    )
    assert changes_ms == pytest.approx(response.PLANTED_MS, rel=0.25)


def test_beats_in_heavy_noise():
    assert noise.beat_totals(6, records("mitdb")[::3])["beat"].summary()["f1_pct"] > 98.5


@pytest.mark.parametrize(
    ("database", "se_pct", "ppv_pct"), [("mitdb", 94, 88), ("cpsc2021", 93, 97)]
)
def test_af(database, se_pct, ppv_pct):
    score = rhythms.scores(rhythms.af_seconds(database))
    assert score["Se %"] > se_pct
    assert score["PPV %"] > ppv_pct


def test_vt_runs():
    assert min(rhythms.scores(rhythms.vt_runs()).values()) > 79


@pytest.mark.parametrize("channels", [(), ("0",)])
def test_vf(channels):
    score = rhythms.scores(rhythms.vf_seconds(channels))
    assert score["Se %"] > 90.3
    assert score["Sp %"] > 97.2
    assert rhythms.false_vf_per_10_h(channels) < 1
