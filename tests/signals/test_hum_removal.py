"""Made-up hum on simulated ECGs, and real recordings that have none."""

import numpy as np
import pytest
from scipy.ndimage import binary_erosion

from benchmarks.databases import records
from benchmarks.hum_kinds import made_up_hum
from cohort.dsp.filters import notch
from cohort.dsp.hum.removal import remove_hum
from cohort.io.recording import open_recording
from cohort.simulate.ecg import simulate_ecg
from cohort.simulate.resting import simulate_resting_ecg
from cohort.simulate.rhythm import simulate_beats


def ecg_mv(fs_hz, duration_s=30):
    return simulate_ecg(simulate_beats(duration_s), duration_s, fs_hz=fs_hz).signal_mv


def rms_uv(values_mv):
    return 1000 * np.sqrt(np.mean(values_mv**2))


@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.parametrize(
    ("fs_hz", "kind", "limit_uv"),
    [
        (100, "steady", 2),
        (100, "drifting", 2),
        (128, "drifting", 3),
        (130.16, "drifting", 2.5),
        (250, "drifting", 2.5),
        (360, "harmonics", 3.6),
        (500, "harmonics", 3.5),
        (500, "switching", 3),
        (4000, "harmonics", 3.5),
    ],
)
def test_little_is_left_of_the_hum(fs_hz, kind, limit_uv, mains_hz):
    clean_mv = ecg_mv(fs_hz)
    recorded_mv = clean_mv + 0.3 * made_up_hum(clean_mv.shape, fs_hz, mains_hz, kind)
    recorded_mv.flags.writeable = False
    cleaned_mv, hums = remove_hum(recorded_mv, fs_hz)
    assert [hum.mains_hz for hum in hums] == [mains_hz] * clean_mv.shape[1]
    assert rms_uv(cleaned_mv - clean_mv) < limit_uv


def test_nothing_rings_before_the_qrs_as_a_notch_does():
    ecg = simulate_resting_ecg(noise_mv=0)
    clean_mv, onsets = ecg.signal_mv, np.round(500 * ecg.truth["qrs_onset_s"].to_numpy()[1:-1])
    before = (onsets[:, None] - np.arange(100)).astype(int)
    recorded_mv = clean_mv + 0.3 * made_up_hum(clean_mv.shape, 500, 50, "steady")
    ours_uv, notch_uv = (
        1000 * np.abs(cleaned_mv - clean_mv)[before].max()
        for cleaned_mv in (remove_hum(recorded_mv, 500).signal_mv, notch(recorded_mv, 500, 50))
    )
    assert ours_uv < 0.5
    assert notch_uv > 4


def test_harmonics_are_found_behind_a_recorders_own_notch():
    clean_mv = ecg_mv(500)
    cleaned_mv, hums = remove_hum(
        clean_mv + 0.1 * made_up_hum(clean_mv.shape, 500, 150, "steady"), 500
    )
    assert {hum.mains_hz for hum in hums} == {50}
    assert rms_uv(cleaned_mv - clean_mv) < 0.3


def test_only_the_lead_and_the_time_with_hum_are_changed():
    clean_mv = ecg_mv(250, 600)
    recorded_mv = clean_mv.copy()
    recorded_mv[300 * 250 : 304 * 250, 1] += 0.2 * made_up_hum((1000,), 250, 60, "steady")
    cleaned_mv, (hum,) = remove_hum(recorded_mv, 250)
    assert (hum.lead, hum.amplitude_mv) == (1, pytest.approx(0.2, abs=0.01))
    changed, leads = np.nonzero(cleaned_mv != recorded_mv)
    assert set(leads) == {1}
    assert changed[[0, -1]] / 250 == pytest.approx([300, 304], abs=0.05)


@pytest.mark.parametrize("fs_hz", [100, 128, 250, 1000])
def test_a_signal_without_hum_is_returned_itself(fs_hz):
    times_s = np.arange(60 * fs_hz) / fs_hz
    others_mv = [
        np.random.default_rng(0).normal(0, 0.3, len(times_s)),
        # At 300 a minute, the tenth and twelfth overtones lie exactly on the mains.
        np.exp(-(((times_s % 0.2 - 0.1) / 0.012) ** 2)),
        np.sin(2 * np.pi * 5 * times_s),
        np.zeros(len(times_s)),
        np.full(len(times_s), np.nan),
    ]
    signal_mv = np.column_stack([ecg_mv(fs_hz, 60), *others_mv])
    cleaned_mv, hums = remove_hum(signal_mv, fs_hz)
    assert not hums
    assert cleaned_mv is signal_mv


@pytest.mark.parametrize("database", ["ptbxl", "ludb", "cudb", "vfdb"])
def test_no_hum_is_found_in_filtered_ecgs_or_in_vf(data, database):
    recordings = [open_recording(record) for record in records(database)]
    assert recordings
    assert not [own.path for own in recordings if remove_hum(own.read(0, 600), own.fs_hz).hums]


@pytest.mark.parametrize("lost_mv", [np.nan, np.inf, 0.0])
def test_invalid_and_flat_stretches_stay_as_they_are(lost_mv):
    clean_mv = ecg_mv(250)[:, 0]
    recorded_mv = clean_mv + 0.3 * made_up_hum(clean_mv.shape, 250, 50, "drifting")
    is_lost = np.isin(np.arange(len(clean_mv)) // 250, [0, 11, 12, 13])
    recorded_mv[is_lost] = lost_mv
    cleaned_mv = remove_hum(recorded_mv, 250).signal_mv
    # The switch of the hum at a flat stretch's edge may be placed one sample off.
    np.testing.assert_array_equal(cleaned_mv[binary_erosion(is_lost)], lost_mv)
    assert rms_uv((cleaned_mv - clean_mv)[~is_lost]) < 4.5


def test_any_length_will_do():
    recorded_mv = ecg_mv(250)[:, :1] + 0.3 * made_up_hum((7500, 1), 250, 50, "harmonics")
    for n_samples in range(400):
        cleaned_mv = remove_hum(recorded_mv[:n_samples], 250).signal_mv
        assert cleaned_mv.shape == (n_samples, 1)
        assert not np.isinf(cleaned_mv).any()
