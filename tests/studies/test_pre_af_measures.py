from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.hum_kinds import made_up_hum
from cohort.config.rows import RecordSource, Window
from cohort.ecg.blocks import ArraySignal
from cohort.ecg.leads import INDEPENDENT_LEADS
from cohort.ecg.rhythm.spans import episode_table
from cohort.errors import Unmeasurable
from cohort.pipeline.folder.stores import no_annotations
from cohort.pipeline.records.supplied_labels import supplied_labels
from cohort.simulate.ecg import Heart, simulate_ecg
from cohort.simulate.rhythm import simulate_beats
from cohort.studies.interface import Stretch
from cohort.studies.pre_af.features import WAVE_FEATURES
from cohort.studies.pre_af.measure import measure
from cohort.studies.pre_af.settings import MeasureSettings
from cohort.studies.pre_af.waves import fit_basis, power_features

LENGTH_S = 150
BEATS = simulate_beats(LENGTH_S)
ECG = simulate_ecg(BEATS, LENGTH_S)


def stretch(ecg, label="w"):
    beats = ecg.truth[["time_s"]].assign(label="N")
    signal = ArraySignal(ecg.signal_mv, ecg.fs_hz, ecg.leads)
    return Stretch(
        Window("r", 0, LENGTH_S, label), signal, replace(no_annotations("r"), beats=beats)
    )


def features(ecg, reference=None, **settings):
    given = replace(stretch(ecg), reference=reference and stretch(reference, "earlier"))
    return pd.DataFrame(measure(given, MeasureSettings(**settings)).rows).set_index("method")


def real(path, start_s, end_s, annotations, **settings):
    source = RecordSource("r", str(path), [annotations])
    beats = supplied_labels(source.annotations, source.record, source.open()).beats
    record = replace(no_annotations("r"), beats=beats)
    return measure(
        Stretch(Window("r", start_s, end_s, "w"), source.open(), record),
        MeasureSettings(**settings),
    )


@pytest.mark.parametrize("method", ["pca", "avg_pca"])
def test_mixed_orthogonal_waves_return_their_powers(method):
    waves = np.sqrt(2 * np.array([900, 100, 10])) * np.sin(
        np.outer(np.arange(40) * np.pi / 20, [1, 2, 3])
    )
    mixed = waves @ np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    found = power_features(mixed @ fit_basis(method, np.tile(mixed, (20, 1, 1))).weights)
    names = ("power_c1", "power_c2", "power_c3", "rel_power_c2", "rel_power_c3")
    assert [found[name] for name in names] == pytest.approx([900, 100, 10, 1 / 9, 0.01])


def test_a_gaussian_has_its_analytic_power_and_mean():
    times_ms = np.arange(-79.5, 80)[:, None]
    found = power_features(100 * np.exp(-((times_ms / 20) ** 2) / 2))
    assert (found["power_c1"], found["abs_mean_c1"]) == pytest.approx((2215.6, 31.33), rel=1e-3)


def test_lead_order_polarity_and_offset_change_nothing():
    altered = ECG._replace(signal_mv=ECG.signal_mv[:, [2, 0, 1]] * [1, -1, 1] + [3, 0, -1])
    names = list(WAVE_FEATURES)
    pd.testing.assert_frame_equal(features(altered)[names], features(ECG)[names], rtol=1e-4)


def test_what_follows_a_window_does_not_change_how_its_hum_is_removed():
    twice_mv = np.vstack([ECG.signal_mv, ECG.signal_mv])
    twice_mv += 0.3 * made_up_hum(twice_mv.shape, ECG.fs_hz, 50, "drifting")
    longer, cut = (ECG._replace(signal_mv=twice_mv[:stop]) for stop in (None, len(ECG.signal_mv)))
    pd.testing.assert_frame_equal(features(longer), features(cut), check_exact=True)


def test_gain_scales_powers_and_leaves_ratios_and_durations():
    ratio = (
        features(ECG._replace(signal_mv=3 * ECG.signal_mv))[list(WAVE_FEATURES)]
        / features(ECG)[list(WAVE_FEATURES)]
    )
    for name in WAVE_FEATURES:
        expected = (
            1 if name.startswith(("rel_", "p_duration")) else 3 if name.startswith("abs_") else 9
        )
        assert ratio[name].to_numpy() == pytest.approx(expected, rel=1e-4), name


def test_two_leads_give_no_third_component_and_no_direction():
    found = features(ECG._replace(signal_mv=ECG.signal_mv[:, :2], leads=["A", "B"]))
    assert not [name for name in found if name.endswith("_c3") or name.startswith("direction_")]
    assert found["power_c2"].gt(0).all()


def test_twelve_leads_and_xyz_agree_on_the_direction():
    twelve = simulate_ecg(BEATS, LENGTH_S, leads=[*INDEPENDENT_LEADS, "III", "aVR", "aVL", "aVF"])
    names = ["direction_x", "direction_y", "direction_z"]
    from_twelve, from_xyz = (
        features(ecg).loc["avg_pca", names].to_numpy(float) for ecg in (twelve, ECG)
    )
    planted = np.array([0.5, 0.75, 0]) / np.hypot(0.5, 0.75)
    assert from_xyz @ planted > 0.99
    assert from_twelve @ planted > 0.95


def test_ectopic_beats_are_counted_and_left_out():
    beats = simulate_beats(LENGTH_S, atrial_premature_share=0.04, ventricular_premature_share=0.04)
    found, clean = features(simulate_ecg(beats, LENGTH_S)).loc["pca"], features(ECG).loc["pca"]
    assert found["n_premature_beats"] == (beats["label"] != "N").sum() > 5
    assert found["n_beats_used"] <= (beats["label"] == "N").sum()
    assert found["power_c1"] == pytest.approx(clean["power_c1"], rel=0.1)
    assert clean["heart_rate_bpm"] == pytest.approx(60 / BEATS["time_s"].diff().mean())
    true_rmssd_ms = 1000 * np.sqrt(np.mean(np.diff(BEATS["time_s"], 2) ** 2))
    assert clean["rmssd_ms"] == pytest.approx(true_rmssd_ms, rel=0.05)


def with_episode(ecg, kind, onset_s, end_s, **settings):
    given = stretch(ecg)
    episodes = episode_table({kind: np.array([[onset_s, end_s]], float)}, LENGTH_S)
    given = replace(given, annotations=replace(given.annotations, episodes=episodes))
    return pd.DataFrame(measure(given, MeasureSettings(**settings)).rows).set_index("method")


def test_a_short_atrial_run_is_counted_but_its_p_waves_are_not_measured():
    # On time and labelled N, so that only the episode tells these beats from the others.
    other = simulate_ecg(BEATS, LENGTH_S, heart=Heart(p_duration_ms=135))
    times_s = BEATS["time_s"].to_numpy()
    first, stop = np.round((times_s[[60, 85]] - 0.4) * ECG.fs_hz).astype(int)
    mixed = ECG.signal_mv.copy()
    mixed[first:stop] = other.signal_mv[first:stop]
    found, clean = (
        with_episode(ecg, "svt", times_s[60] - 0.1, times_s[84] + 0.1)
        for ecg in (ECG._replace(signal_mv=mixed), ECG)
    )
    assert found.loc["pca", ["n_svt_beats", "n_premature_beats"]].tolist() == [25, 25]
    assert (found["n_beats_used"] <= found["n_beats"] - 25).all()
    names = ["p_duration_mean_ms", "power_c1"]
    pd.testing.assert_frame_equal(found[names], clean[names], rtol=1e-3)


@pytest.mark.parametrize(
    ("kind", "end_s", "settings", "cause"),
    [
        ("afl", 15, {}, "AF or flutter in the window: detected from 10.0 s"),
        ("svt", 40, {}, "Sustained SVT in the window"),
        ("svt", 12, {"sustained_svt_s": 0}, "Sustained SVT in the window"),
    ],
)
def test_flutter_and_sustained_svt_exclude_a_window(kind, end_s, settings, cause):
    with pytest.raises(Unmeasurable, match=cause):
        with_episode(ECG, kind, 10, end_s, **settings)


def test_the_noise_floor_follows_the_noise():
    quiet, noisy = (
        features(simulate_ecg(BEATS, LENGTH_S, noise_mv=mv)).loc["pca"] for mv in (0.005, 0.02)
    )
    assert 8 < noisy["noise_hf_power_c1"] / quiet["noise_hf_power_c1"] < 32


def test_a_frozen_basis_shows_a_turned_heart_as_lost_power():
    turned = simulate_ecg(BEATS, LENGTH_S, heart=Heart(rotation_deg=(0, 0, 45)))
    refit, frozen = features(turned), features(turned, reference=ECG, basis="frozen")
    assert frozen.loc["pca", "power_c1"] / refit.loc["pca", "power_c1"] == pytest.approx(
        0.5, abs=0.1
    )


def test_a_long_p_wave_is_flagged_until_the_segment_holds_it():
    long = simulate_ecg(BEATS, LENGTH_S, heart=Heart(p_duration_ms=175))
    assert features(long)["segment_truncated"].all()
    assert not features(long, segment_ms=220)["segment_truncated"].any()


def noisy_lead():
    signal = ECG.signal_mv.copy()
    signal[:, 2] += np.random.default_rng(0).normal(0, 0.2, len(signal))
    return ECG._replace(signal_mv=signal)


@pytest.mark.parametrize(
    ("cause", "ecg"),
    [
        ("Dead lead", ECG._replace(signal_mv=ECG.signal_mv * [0, np.nan, 0])),
        ("Very noisy lead", noisy_lead()),
        ("Too few sinus beats", ECG._replace(truth=ECG.truth[:50])),
        ("No repeating P wave", simulate_ecg(BEATS.assign(in_af=True), LENGTH_S)),
        ("No repeating P wave", simulate_ecg(BEATS, LENGTH_S, heart=Heart(p_amplitude_mv=0))),
        ("Sampling rate too low", simulate_ecg(BEATS, LENGTH_S, fs_hz=80)),
    ],
)
def test_an_unusable_window_gives_its_true_cause(cause, ecg):
    with pytest.raises(Unmeasurable, match=cause):
        features(ecg, min_qrs_correlation=0.6)


@pytest.mark.parametrize(
    "name", ["cpsc2021/data_84_1", "cpsc2021/data_84_2", "mitdb/201", "mitdb/203"]
)
def test_unlabelled_real_af_is_not_measured(data, name):
    with pytest.raises(Unmeasurable):
        real(data / name, 0, 300, "atr")


# Model-labelled from plots of each window's average beat, in ms from the supplied mark.
@pytest.mark.parametrize(
    ("record", "start_s", "onset_ms", "offset_ms"),
    [
        ("p03", 750, -150, -50),
        ("p12", 0, -195, -80),
        ("p15", 750, -220, -115),
        ("p23", 750, -295, -165),
        ("p29", 750, -230, -90),
    ],
)
@pytest.mark.parametrize("delineator", ["default", "wavelet"])
def test_p_limits_on_awkward_real_records(data, record, start_s, onset_ms, offset_ms, delineator):
    measured = real(data / "afpdb" / record, start_s, start_s + 300, "qrs", delineator=delineator)
    # The default ends p12's wave at its notch, before a low tail that runs into the Q wave.
    tolerance_ms = 40 if (record, delineator) == ("p12", "default") else 20
    limits_ms = np.nanmean(measured.details["limits_ms_pca"][:, [0, 2]], axis=0)
    assert limits_ms == pytest.approx([onset_ms, offset_ms], abs=tolerance_ms)
