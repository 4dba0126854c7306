"""Hum as users meet it: in the annotator, the studies and the public functions."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support import result, run_jobs, write_config

import cohort
from benchmarks.databases import records
from benchmarks.hum import index_shifts
from benchmarks.hum_kinds import made_up_hum
from benchmarks.resting import measure_ecg
from cohort.errors import InputWarning, Unmeasurable
from cohort.simulate.ecg import simulate_ecg
from cohort.simulate.egm import simulate_egm
from cohort.simulate.files import write_simulated
from cohort.simulate.resting import simulate_resting_ecg
from cohort.simulate.rhythm import simulate_beats

pytestmark = pytest.mark.filterwarnings("ignore::cohort.errors.InputWarning")


def with_hum(signal_mv, fs_hz, mains_hz=50):
    return signal_mv + 0.3 * made_up_hum(signal_mv.shape, fs_hz, mains_hz, "drifting")


def steady_ecg(fs_hz, left_out_s=(0, 0)):
    """A minute at 69 beats a minute."""
    times_s = np.arange(0.5, 59.5, 60 / 69)
    times_s = times_s[(times_s < left_out_s[0]) | (times_s > left_out_s[1])]
    beats = pd.DataFrame({"time_s": times_s, "label": "N", "in_af": False})
    return simulate_ecg(beats, 60, fs_hz=fs_hz, leads=("II", "V1")).signal_mv, times_s


def picked_up(fs_hz, mains_hz, hum_mv, kind="drifting", length_s=20):
    noise_mv = np.random.default_rng(0).normal(0, 0.01, length_s * fs_hz)
    return noise_mv + hum_mv * made_up_hum(noise_mv.shape, fs_hz, mains_hz, kind)


@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.parametrize(
    ("fs_hz", "hum_mv", "kind"),
    [
        (100, 0.5, "steady"),
        (128, 0.5, "drifting"),
        (250, 0.1, "steady"),
        (250, 1, "harmonics"),
        (500, 2, "harmonics"),
        (360, 20, "drifting"),
    ],
)
def test_a_lead_that_holds_only_hum_is_unreadable(fs_hz, hum_mv, kind, mains_hz):
    signal_mv = steady_ecg(fs_hz)[0][:, 0]
    signal_mv[20 * fs_hz : 40 * fs_hz] = picked_up(fs_hz, mains_hz, hum_mv, kind).clip(-5, 5)
    with pytest.warns(InputWarning, match="only hum in channel 0"):
        beats, _, episodes, _ = cohort.annotate(signal_mv, fs_hz)
    assert list(episodes["kind"]) == ["unreadable"]
    assert episodes.loc[0, ["onset_s", "end_s"]].tolist() == pytest.approx([20, 40], abs=2)
    assert 60 / beats["time_s"].diff().median() == pytest.approx(69, abs=0.5)
    assert not beats["time_s"].between(20.2, 39.8).any()


def test_the_other_lead_is_read_while_one_holds_only_hum():
    signal_mv, times_s = steady_ecg(250)
    signal_mv[:, 0] = picked_up(250, 60, 1, length_s=60)
    beats, waves, episodes, _ = cohort.annotate(signal_mv, 250)
    assert beats["time_s"].to_numpy() == pytest.approx(times_s, abs=0.05)
    assert episodes.empty
    assert list(waves.groupby("channel")["qrs_onset_s"].count()) == [0, len(times_s)]


def test_a_pause_under_a_steady_hum_is_still_a_pause():
    signal_mv, times_s = steady_ecg(250, left_out_s=(30, 34))
    beats, _, episodes, _ = cohort.annotate(with_hum(signal_mv, 250), 250)
    assert beats["time_s"].to_numpy() == pytest.approx(times_s, abs=0.05)
    assert episodes.empty


@pytest.mark.parametrize(("delineator", "limit_ms"), [("default", 0.05), ("wavelet", 0.6)])
def test_hum_moves_no_mark_even_between_blocks(delineator, limit_ms):
    clean_mv = simulate_ecg(simulate_beats(640), 640).signal_mv
    clean = cohort.annotate(clean_mv, 250, delineator=delineator)
    with pytest.warns(InputWarning, match="at 60 Hz, of up to 0.39 mV, was subtracted from every"):
        found = cohort.annotate(with_hum(clean_mv, 250, 60), 250, delineator=delineator, chunk_s=7)
    assert list(found.beats["label"]) == list(clean.beats["label"])
    limits = ["p_onset_s", "p_offset_s"]
    assert 1000 * (found.waves[limits] - clean.waves[limits]).abs().mean().max() < limit_ms


@pytest.mark.parametrize(
    ("measure", "feature"),
    [
        (cohort.p_wave_components, "power_c2"),
        (cohort.p_wave_indices, "p_voltage_mv"),
        (cohort.vt_vf_features, "rms"),
    ],
)
def test_each_study_measures_without_the_hum_and_says_so(measure, feature):
    clean_mv = simulate_ecg(simulate_beats(150), 150).signal_mv
    with pytest.warns(InputWarning, match="mains hum at 50 Hz"):
        found = measure(with_hum(clean_mv, 250), 250)
    clean = measure(clean_mv, 250)
    assert found[feature].tolist() == pytest.approx(clean[feature].tolist(), rel=0.005)


def test_electrograms_are_measured_without_the_hum():
    recording = simulate_egm(15).recording
    clean_mv, fs_hz, leads, _ = recording
    with pytest.warns(InputWarning, match="mains hum at 50 Hz"):
        found = cohort.egm_regularity(with_hum(clean_mv, fs_hz), fs_hz, leads=leads)
    clean = cohort.egm_regularity(clean_mv, fs_hz, leads=leads)
    for name in ("morph_regularity_index", "organization_index", "n_activations"):
        assert found[name].tolist() == pytest.approx(clean[name].tolist(), rel=0.025)


def test_a_segment_of_only_hum_is_not_measured():
    with pytest.raises(Unmeasurable, match="Lost signal"):
        cohort.vt_vf_features(picked_up(250, 60, 1), 250)


def test_leads_that_were_rescaled_with_their_hum_give_no_amplitudes():
    ecg = simulate_resting_ecg()
    signal_mv = ecg.signal_mv + 0.1 * made_up_hum(ecg.signal_mv.shape, 500, 50, "steady")
    found = measure_ecg(signal_mv / np.ptp(signal_mv, axis=0), 500, ecg.leads)
    assert found["p_voltage_mv"].isna().all()


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_real_p_waves_keep_their_duration_and_terminal_force(data, mains_hz):
    shifts = index_shifts(records("ptbxl")[:25], mains_hz, "harmonics")
    assert (shifts["ECGs"], shifts["Lost"]) == (21, 0)
    assert shifts["P duration, mean, ms"] < 0.2
    assert shifts["Terminal force, median, %"] < 6


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_a_small_terminal_force_survives_the_hum(data, mains_hz):
    """Left in, hum at 50 Hz takes 19 ms from this P wave, and all of its terminal force."""
    shifts = index_shifts([data / "ptbxl/00004_hr"], mains_hz, "steady")
    assert shifts["P duration, mean, ms"] < 0.5
    assert shifts["Terminal force, median, %"] < 5


def test_annotating_hum_does_not_import_scipy_signal(tmp_path):
    ecg = simulate_resting_ecg()
    write_simulated(ecg._replace(signal_mv=with_hum(ecg.signal_mv, 500)), tmp_path / "ecg")
    command = ["-X", "importtime", "-m", "cohort", "annotate", "ecg.hea", "--out", "marks"]
    done = subprocess.run([sys.executable, *command], cwd=tmp_path, capture_output=True, text=True)
    assert "mains hum at 50 Hz" in done.stdout + done.stderr
    assert "cohort.dsp.hum" in done.stderr
    assert "scipy.signal" not in done.stderr


def test_a_run_tells_of_hum_in_its_table_and_its_report(tmp_path):
    ecg = simulate_resting_ecg()
    write_simulated(ecg, tmp_path / "clean")
    write_simulated(ecg._replace(signal_mv=with_hum(ecg.signal_mv, 500)), tmp_path / "humming")
    write_config(
        tmp_path,
        config="studies:\n  rest: {kind: pwave_indices}\n",
        records="path,subject\nclean.hea,one\nhumming.hea,two\n",
    )
    run_jobs(tmp_path)
    warnings = result(tmp_path, "records", "rest").set_index("record")["warnings"]
    assert list(warnings.dropna().index) == ["humming"]
    report = (tmp_path / "results/report.html").read_text()
    assert "In 1 recording, mains hum was found." in report
    assert "Records with mains hum, which was subtracted: 1." in report
