"""`cohort.annotate` on simulated ECGs."""

import numpy as np
import pandas as pd
import pytest

import cohort
from benchmarks.databases import recorded_noise
from benchmarks.response import PLANTED_MS, simulated_changes_ms
from cohort.ecg.parameters import PARAMETERS
from cohort.ecg.rhythm.spans import spans_of, total_s
from cohort.simulate.ecg import Heart, simulate_ecg
from cohort.simulate.rhythm import simulate_beats

BEATS = simulate_beats(120)
LEADS = ["II", "V1"]


def ecg_of(beats=BEATS, **options):
    return simulate_ecg(beats, 120, leads=LEADS, **options)


def assert_finds(signal, fs_hz, beats=BEATS):
    assert cohort.detect_beats(signal, fs_hz) == pytest.approx(
        beats["time_s"].to_numpy(), abs=0.025
    )


def durations_ms(waves):
    return 1000 * (waves["p_offset_s"] - waves["p_onset_s"])[waves["channel"] == 0].to_numpy()


@pytest.mark.parametrize("fs_hz", [125, 128, 257, 500, 976.5625, 2000])
@pytest.mark.parametrize("gain", [1, -1, 1e-3, 1e3])
def test_beats_are_found_at_any_rate_polarity_and_gain(fs_hz, gain):
    assert_finds(gain * (ecg_of(fs_hz=fs_hz).signal_mv + 40), fs_hz)


@pytest.mark.parametrize("bad", [0, 1])
@pytest.mark.parametrize("fault", [0, np.nan, "noise"])
def test_one_bad_lead_costs_no_beat_and_is_reported(fault, bad):
    signal = ecg_of().signal_mv
    signal[:, bad] = (
        np.random.default_rng(0).normal(0, 3, len(signal)) if fault == "noise" else fault
    )
    assert_finds(signal, 250)
    found = cohort.annotate(signal, 250)
    quality = found.quality.groupby("channel")["quality"].mean()
    assert quality[bad] < 0.3 < 0.9 < quality[1 - bad]
    assert found.episodes.empty
    marked = found.waves.groupby("channel")["p_onset_s"].count()
    assert marked[1 - bad] >= len(BEATS) - 1
    assert marked[bad] == 0


@pytest.mark.parametrize("fault", [np.nan, 0.3, "noise"])
def test_a_lost_stretch_becomes_an_episode(fault):
    signal = ecg_of().signal_mv
    signal[10000:17500] = (
        np.random.default_rng(0).normal(0, 1, (7500, 2)) if fault == "noise" else fault
    )
    found = cohort.annotate(signal, 250)
    (episode,) = found.episodes.itertuples()
    assert episode.kind == "unreadable"
    assert (episode.onset_s, episode.end_s) == pytest.approx((40, 70), abs=1.1)
    assert set(found.beats.query("41 < time_s < 69")["label"]) <= {"Q"}
    outside = "not 39.5 < time_s < 70.5"
    assert len(found.beats.query(outside)) == len(BEATS.query(outside))


@pytest.mark.parametrize("kind", ["em", "ma"])
def test_recorded_noise_alone_is_unreadable_and_no_arrhythmia(data, kind):
    noise = recorded_noise(kind, for_training=False)[: 300 * 360, :1]
    episodes = cohort.annotate(noise, 360).episodes
    assert total_s(spans_of(episodes, "unreadable")) > 0.8 * 300
    assert set(episodes["kind"]) == {"unreadable"}


def test_a_pause_gains_no_beat_and_stays_readable():
    beats = BEATS.query("not 50 < time_s < 55")
    assert_finds(ecg_of(beats).signal_mv, 250, beats)
    assert cohort.annotate(ecg_of(beats).signal_mv, 250).episodes.empty


def test_a_change_of_gain_and_pacing_spikes_do_not_mislead():
    signal = ecg_of(fs_hz=1000).signal_mv
    for delay_s in (0.2, 0.05):
        signal[np.round(1000 * (BEATS["time_s"] - delay_s)).astype(int)] += 8
    signal[60_300:] *= 0.15
    assert_finds(signal, 1000)


def test_ectopic_beats_get_their_labels():
    beats = simulate_beats(
        120, atrial_premature_share=0.06, ventricular_premature_share=0.06, seed=99
    )
    found = cohort.annotate(ecg_of(beats).signal_mv, 250)
    assert list(found.beats["label"]) == list(beats["label"])
    assert np.isnan(durations_ms(found.waves)[beats["label"] == "V"]).all()


def test_p_is_null_in_af_and_only_there():
    beats = simulate_beats(120, af_spans_s=[(25, 80)])
    has_p = np.isfinite(durations_ms(cohort.annotate(ecg_of(beats).signal_mv, 250).waves))
    assert has_p[beats["in_af"]].mean() < 0.05
    assert has_p[~beats["in_af"]].mean() > 0.95


@pytest.mark.parametrize("seed", range(3))
def test_a_planted_lengthening_reads_as_planted(seed):
    assert simulated_changes_ms(seed) == pytest.approx(PLANTED_MS, rel=0.25)


@pytest.mark.parametrize(
    "longer", [BEATS.index % 2 == 0, BEATS.index % 15 == 0, BEATS["time_s"] > 37]
)
def test_averaging_hides_no_change_between_beats(longer):
    found = durations_ms(
        cohort.annotate(
            ecg_of(p_lengthening_ms=20 * np.asarray(longer), noise_mv=0.005).signal_mv, 250
        ).waves
    )
    assert found[longer].mean() - found[~longer].mean() == pytest.approx(20, rel=0.25)


@pytest.mark.parametrize("second_mv", [0.06, 0.12])
def test_a_p_wave_that_is_notched_to_the_baseline_ends_after_its_second_hump(second_mv):
    ecg = ecg_of(heart=Heart(p_duration_ms=150, p_amplitude_mv=0))
    onsets_s, times_s = ecg.truth["p_onset_s"].to_numpy(), np.arange(120 * 250) / 250
    since_s = times_s - onsets_s[np.maximum(onsets_s.searchsorted(times_s) - 1, 0)]
    humps = np.sin(np.pi * since_s.clip(0, 0.15) / 0.075) ** 2
    signal = ecg.signal_mv[:, 0] + np.where(since_s < 0.075, 0.12, second_mv) * humps
    assert np.median(durations_ms(cohort.annotate(signal, 250).waves)) == pytest.approx(150, abs=15)


def test_marks_fall_between_samples():
    waves = cohort.annotate(
        ecg_of(fs_hz=125, heart=Heart(), noise_mv=0.003).signal_mv, 125
    ).waves.query("channel == 0")
    truth = ecg_of().truth
    assert np.std(waves["qrs_onset_s"].to_numpy() - truth["qrs_onset_s"]) < 0.001


def test_neither_chunks_nor_seams_change_anything():
    beats = simulate_beats(1500, ventricular_premature_share=0.02)
    beats["time_s"] += 600 - beats["time_s"][beats["time_s"] < 600].max()  # one beat on a seam
    signal = simulate_ecg(beats, 1502, leads=LEADS).signal_mv
    whole = cohort.annotate(signal, 250)
    assert len(whole.beats) == len(beats)
    assert list(whole.waves["beat"]) == list(np.repeat(range(len(beats)), 2))
    for chunk_s in (7.3, 1e6):
        for ours, theirs in zip(whole, cohort.annotate(signal, 250, chunk_s=chunk_s), strict=True):
            pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


@pytest.mark.parametrize("delineator", PARAMETERS)
def test_every_beat_keeps_its_row_and_marks_are_in_order(delineator):
    signal = ecg_of().signal_mv
    signal[5000:10000] = np.nan
    beats_s = np.concatenate([[0], BEATS["time_s"], [119.99]])
    waves = cohort.delineate(signal, 250, beats_s=beats_s, leads=LEADS, delineator=delineator)
    assert list(waves["lead"]) == LEADS * len(beats_s)
    marks = waves.filter(like="_s").to_numpy()
    assert not (np.diff(marks) < 0).any()
    assert not ((marks > 20.1) & (marks < 39.9)).any()
    assert np.isfinite(marks).all(axis=1).mean() > 0.7


@pytest.mark.parametrize("delineator", PARAMETERS)
@pytest.mark.parametrize("n_samples", [0, 1, 30, 240, 500])
def test_very_short_signals_give_whole_tables(n_samples, delineator):
    found = cohort.annotate(ecg_of().signal_mv[:n_samples], 250, delineator=delineator)
    assert len(found.waves) == 2 * len(found.beats) == 2 * (BEATS["time_s"] < n_samples / 250).sum()
    assert "t_offset_s" in found.waves


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fs_hz": None}, "Give fs_hz"),
        ({"fs_hz": 10}, "samples a second"),
        ({"signal": np.zeros((2, 500))}, "n_samples, n_leads"),
        ({"delineator": "wavlet"}, "Did you mean 'wavelet'"),
        ({"parameters": {"averaging_s": -1}}, "must lie between"),
        ({"delineator": "acl", "parameters": {"window": 3}}, "Did you mean 'window_ms'"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(cohort.InputError, match=message):
        cohort.annotate(**{"signal": np.zeros(500), "fs_hz": 250, **options})
