from math import comb

import numpy as np
import pandas as pd
import pytest

from benchmarks.egm import (
    CLEAR_PEAK,
    iafdb_bipoles,
    measure_record,
    plain_regularity,
    simulated_detection,
)
from cohort.ecg.scoring.marks import tally
from cohort.egm.activations import detect_activations
from cohort.egm.envelope import envelope_stages
from cohort.egm.similarity import compare_waves, regularity, whole_waves
from cohort.egm.spectral import Band, sliding_spectra
from cohort.errors import Unmeasurable
from cohort.simulate.egm import simulate_egm
from cohort.simulate.files import write_simulated
from cohort.studies.egm_regularity import channels
from cohort.studies.egm_regularity.contrasts import design
from cohort.studies.egm_regularity.features import MRI, SWEEP

TH = np.array([0.5])
MARKS = np.arange(200, 4200, 200)


def pulses(times_s, duration_s, fs_hz=1000, heights=1, even=False):
    signal = np.zeros(round(duration_s * fs_hz))
    for time_s, height, is_even in np.broadcast(times_s, heights, even):
        near = np.arange(round((time_s - 0.03) * fs_hz), round((time_s + 0.03) * fs_hz) + 1)
        u = (near / fs_hz - time_s) / 0.003
        signal[near] += height * (1 - u**2 if is_even else -u) * np.exp(-(u**2) / 2)
    return signal


def measured(tmp_path, recording, *arguments, **settings):
    write_simulated(recording, tmp_path / "r")
    return measure_record(tmp_path / "r", *arguments, **settings)


def test_identical_opposite_and_orthogonal_waves():
    gains = np.random.default_rng(0).uniform(0.1, 9, 20)
    assert (
        regularity(compare_waves(pulses(MARKS / 1000, 5, heights=gains), 1000, MARKS).cosine, TH)[
            9:
        ]
        == 1
    ).all()
    signal = pulses(MARKS[:4] / 1000, 1, heights=[1, 1, -1, 1], even=[False, False, False, True])
    assert np.arccos(compare_waves(signal, 1000, MARKS[:4]).cosine[1:, 0]) == pytest.approx(
        [0, np.pi, np.pi / 2], abs=1e-6
    )


def test_a_change_of_shape():
    signal = pulses(MARKS / 1000, 5, even=np.arange(20) >= 10)
    index = regularity(compare_waves(signal, 1000, MARKS).cosine, TH)[:, 0]
    assert np.isnan(index[:9]).all()
    assert index[9:] == pytest.approx([(comb(k, 2) + comb(10 - k, 2)) / 45 for k in range(11)])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_mark_6_ms_off_is_realigned_and_one_15_ms_off_is_not(sign):
    near, far = (
        compare_waves(pulses([0.2, 0.4], 1), 1000, np.array([200, 400 + sign * ms]))
        for ms in (6, 15)
    )
    assert (near.cosine[1, 0], near.cosines(0.85)[1, 0]) == pytest.approx((-1 / np.e, 1))
    assert far.cosines(0.85)[1, 0] == far.cosine[1, 0]


def test_every_setting_agrees_with_the_plain_loop_and_ignores_gain():
    recording, activations_s = simulate_egm(12, fractionated_share=0.5)
    signal = recording.signal_mv[:, 0].copy()
    marks = whole_waves(
        signal,
        977,
        np.round(977 * activations_s[0]).astype(int)
        + np.random.default_rng(0).integers(-6, 7, len(activations_s[0])),
    )
    pairs = compare_waves(1000 * signal, 977, marks)
    ours = np.hstack([regularity(pairs.cosines(th_cv), np.array([th])) for th, th_cv in SWEEP])
    np.testing.assert_allclose(ours, plain_regularity(signal, 977, marks, SWEEP))
    assert (np.diff(ours[9:, :6]) <= 0).all()
    assert 0.1 < ours[9:, 0].mean() < 0.9


@pytest.mark.parametrize(("rate_hz", "share"), [(4, 0.38), (5, 0.47), (8, 0.72)])
def test_a_periodic_train(rate_hz, share):
    envelope = envelope_stages(pulses(np.arange(0.1, 11.9, 1 / rate_hz), 12), 1000).envelope
    spectra = sliding_spectra(envelope, 1000, np.array([1.0]), 10, 2, Band())
    assert spectra.dominant_hz == pytest.approx(rate_hz, abs=0.125)
    assert spectra.regularity == pytest.approx(share, abs=0.03)
    assert spectra.organisation > 0.98
    assert np.ptp(np.diff(detect_activations(envelope, 1000))) <= 1


@pytest.mark.parametrize("fs_hz", [977, 2000])
def test_pulses_in_noise(fs_hz):
    rng = np.random.default_rng(0)
    times_s = np.cumsum(rng.uniform(0.13, 0.22, 1500))
    signal = pulses(times_s, times_s[-1] + 0.2, fs_hz, rng.uniform(0.5, 1.5, 1500) * np.sqrt(np.e))
    found_s = (
        detect_activations(
            envelope_stages(signal + rng.normal(0, 0.03, len(signal)), fs_hz).envelope, fs_hz
        )
        / fs_hz
    )
    score = tally(found_s, times_s, tolerance_s=0.005).summary()
    assert min(score["se_pct"], score["ppv_pct"]) >= 99
    assert 1000 * np.diff(np.quantile(np.diff(found_s), [0.25, 0.75])) == pytest.approx(45, abs=3)


def test_fractionated_af_with_far_field():
    score = simulated_detection()
    assert min(score["se_pct"], score["ppv_pct"]) >= 97


def test_the_best_interval_is_where_waves_repeat(tmp_path):
    recording = simulate_egm(60, fractionated_share=1).recording
    recording.signal_mv[20 * 977 : 32 * 977] = simulate_egm(
        60, fractionated_share=0
    ).recording.signal_mv[20 * 977 : 32 * 977]
    by_mri, _, whole = measured(tmp_path, recording).rows
    assert 15 <= by_mri["best_interval_start_s"] <= 27
    assert by_mri[MRI] > 0.9 > 0.5 > whole[MRI]


def test_bad_bipoles_are_named_and_left_out(tmp_path):
    recording = simulate_egm(15, fractionated_share=0).recording
    signal = recording.signal_mv
    signal[:, 0], signal[:, 1], signal[:, 2] = (
        0,
        signal[:, 1].clip(-0.2, 0.2),
        np.random.default_rng(0).normal(0, 0.3, len(signal)),
    )
    signal[:, 3] = np.sin(2 * np.pi * 50 * np.arange(len(signal)) / 977) + signal[:, 2] / 10
    found = measured(tmp_path, recording, exclude_bipoles={"r": "Lasso 9*"})
    statuses = [row["status"] for row in found.tables["bipoles"]]
    assert (
        statuses
        == ["flat", "clipped", "noise only", "noise only", "excluded in the settings"]
        + ["used"] * 5
    )
    assert found.rows[0]["n_valid_channels"] == 5
    assert [row["delay_ms"] for row in found.tables["neighbours"]] == pytest.approx(
        [4] * 4, abs=1.1
    )
    assert found.rows[0]["neighbour_similarity"] > 0.85
    with pytest.raises(Unmeasurable, match=r"0 of 1 .1 flat.; min_bipole_share is 0.5"):
        measured(tmp_path, recording, bipoles="Lasso 1-2")
    with pytest.raises(Unmeasurable, match="exclude_bipoles"):
        measured(tmp_path, recording, exclude_bipoles={"r": "Laso 9-10"})
    with pytest.raises(Unmeasurable, match="Too short"):
        measured(tmp_path, recording, interval_s=20)


def test_activations_with_a_qrs_are_flagged_or_dropped_and_supplied_ones_are_used(tmp_path):
    recording, activations_s = simulate_egm(15, n_bipoles=1)
    supplied = {"Lasso 1-2": activations_s[0][::2]}
    kept, dropped = (
        measured(tmp_path, recording, supplied, drop_ventricular=drop) for drop in (False, True)
    )
    marks = kept.files["activations"]
    assert marks["time_s"].to_numpy() == pytest.approx(activations_s[0][::2], abs=0.001)
    distances_s = np.abs(
        marks["time_s"].to_numpy()[:, None] - recording.truth["time_s"].to_numpy()
    ).min(axis=1)
    assert marks["ventricular"][distances_s < 0.04].all()
    assert not marks["ventricular"][distances_s > 0.06].any()
    assert (
        kept.rows[2]["n_activations"] - dropped.rows[2]["n_activations"]
        == marks["ventricular"].sum()
        > 0
    )


def test_cycle_lengths_of_iafdb_agree_with_clear_spectral_peaks(data):
    bipoles = iafdb_bipoles()
    clear = bipoles[pd.to_numeric(bipoles["regularity_index"]) >= CLEAR_PEAK]
    assert len(clear) >= 20
    assert (~clear["df_disagrees"]).mean() >= 0.85


def test_a_bipole_that_is_mostly_saturated_is_clipped(tmp_path):
    recording = simulate_egm(15, n_bipoles=1).recording
    recording.signal_mv[:, 0] = np.minimum(recording.signal_mv[:, 0] + 5, 4.99)
    with pytest.raises(Unmeasurable, match="1 clipped"):
        measured(tmp_path, recording)


def test_too_few_activations_for_an_interval_is_said_so(tmp_path):
    recording = simulate_egm(2.6, n_bipoles=1, cycle_ms=210, cycle_sd_ms=1).recording
    with pytest.raises(Unmeasurable, match="14 activations"):
        measured(tmp_path, recording, interval_s=2.5)


def test_without_a_lasso_only_atrial_bipoles_are_chosen():
    others = ["D1", "M1", "M10", "WCT_GND", "LA", "V7", "EKG1", "HIS d", "RV 1-2", "RVa d", "II"]
    leads = ["M1-M2", "D1-D2", "CS 1-2", "CS34", "RA 1-2", "LAA", *others]
    chosen = channels.bipoles(leads, [])
    assert chosen == list(range(6))
    assert [leads[index] for index in channels.surface_leads(leads, chosen)] == ["II"]


@pytest.mark.parametrize(
    ("groups", "contrast"), [("aab", "a vs b"), ("aaaaabccc", "a vs c"), ("aaabbbccc", "")]
)
def test_a_stray_group_does_not_cost_the_primary_test(groups, contrast):
    records = pd.DataFrame({"group": list(groups), "subject": range(len(groups))})
    assert design(records, records, None).primary.contrast == contrast
