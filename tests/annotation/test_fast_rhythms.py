"""Simulated narrow rhythms, up to and beyond the fastest that the annotator can count."""

import numpy as np
import pytest

import cohort
from cohort.ecg.parameters import PARAMETERS
from cohort.ecg.rhythm.spans import spans_of, total_s

DURATION_S = 30


def narrow_rhythm(rate_bpm, fs_hz=250, p_mv=0.0):
    """A QRS of 60 ms, a T wave, and a P wave of 70 ms that ends 20 ms before the next QRS."""
    rr_s = 60 / rate_bpm
    since_s = (np.arange(DURATION_S * fs_hz) / fs_hz + rr_s / 2) % rr_s

    def wave(start_s, length_s):
        share = (since_s - start_s) / length_s
        return np.where((share > 0) & (share < 1), np.sin(np.pi * share), 0)

    lead = wave(0, 0.045) ** 2 - 0.25 * wave(0.035, 0.025) + 0.2 * wave(0.07, 0.35 * rr_s) ** 2
    lead += p_mv * wave(rr_s - 0.09, 0.07)
    return lead + np.random.default_rng(0).normal(0, 0.01, len(lead))


@pytest.mark.parametrize("fs_hz", [128, 250, 1000])
@pytest.mark.parametrize("rate_bpm", [180, 220, 260, 300])
def test_beats_are_counted_up_to_300_a_minute_and_called_svt(rate_bpm, fs_hz):
    found = cohort.annotate(narrow_rhythm(rate_bpm, fs_hz), fs_hz)
    assert len(found.beats) == pytest.approx(rate_bpm * DURATION_S / 60, abs=2)
    assert set(found.episodes["kind"]) == {"svt"}
    assert total_s(spans_of(found.episodes, "svt")) > 0.9 * DURATION_S


@pytest.mark.parametrize("rate_bpm", [360, 420, 500])
def test_a_rhythm_too_fast_to_count_is_unreadable_and_nothing_else(rate_bpm):
    episodes = cohort.annotate(narrow_rhythm(rate_bpm), 250).episodes
    assert set(episodes["kind"]) == {"unreadable"}
    assert total_s(spans_of(episodes, "unreadable")) > 0.9 * DURATION_S


@pytest.mark.parametrize("delineator", PARAMETERS)
@pytest.mark.parametrize("rate_bpm", [170, 207, 240])
def test_no_wave_reaches_into_another_beat(rate_bpm, delineator):
    waves = cohort.annotate(narrow_rhythm(rate_bpm, p_mv=0.12), 250, delineator=delineator).waves
    assert waves["qrs_offset_s"].count() > 0.9 * rate_bpm * DURATION_S / 60
    assert not (waves["p_onset_s"] < waves["qrs_offset_s"].shift(1)).any()
    assert not (waves["t_offset_s"] > waves["qrs_onset_s"].shift(-1)).any()
    if delineator == "default":
        durations_ms = 1000 * (waves["p_offset_s"] - waves["p_onset_s"]).dropna()
        assert durations_ms.between(55, 85).all()
