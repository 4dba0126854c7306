"""Swapped arm electrodes and atrial pacing spikes in resting ECGs."""

import numpy as np
import pytest
from support import run_jobs, write_config

from benchmarks.databases import records
from benchmarks.electrodes import excluded_as_paced, verdicts, with_arms_swapped
from benchmarks.resting import calibrated, measure_ecg
from cohort.dsp.filters import resample
from cohort.errors import Unmeasurable
from cohort.simulate.files import write_simulated
from cohort.simulate.resting import TWELVE_LEADS, PWave, simulate_resting_ecg


def doubts(signal_mv, leads=TWELVE_LEADS):
    chosen = [TWELVE_LEADS.index(name) for name in leads]
    return measure_ecg(signal_mv[:, chosen], 500, leads)["doubts"].iloc[0] or ""


def test_swapped_arm_electrodes_are_named():
    signal_mv = simulate_resting_ecg().signal_mv
    assert not doubts(signal_mv)
    swapped_mv = with_arms_swapped(signal_mv)
    assert doubts(swapped_mv).startswith("the arm electrodes are swapped")
    assert doubts(swapped_mv, TWELVE_LEADS[:6]).startswith("the arm electrodes may be swapped")
    assert "electrodes" not in doubts(swapped_mv, TWELVE_LEADS[1:])


def test_an_inverted_p_wave_alone_is_no_swap():
    found = doubts(simulate_resting_ecg(PWave(axis_deg=135)).signal_mv)
    assert "P axis" in found
    assert "electrodes" not in found


def test_dextrocardia_is_told_from_a_swap():
    signal_mv = with_arms_swapped(simulate_resting_ecg().signal_mv)
    # The chest electrodes lie ever further from the heart, and see it as V1 does.
    signal_mv[:, 6:] = np.outer(signal_mv[:, 6], [1, 0.8, 0.6, 0.5, 0.4, 0.3])
    assert "suggests dextrocardia" in doubts(signal_mv)


def test_the_report_names_a_swap(tmp_path):
    ecg = simulate_resting_ecg()
    write_simulated(ecg._replace(signal_mv=with_arms_swapped(ecg.signal_mv)), tmp_path / "ecg")
    config = "studies:\n  rest: {kind: pwave_indices}\n"
    write_config(tmp_path, config=config, records="path,subject\necg.hea,one\n")
    run_jobs(tmp_path)
    report = (tmp_path / "results/report.html").read_text()
    assert "The arm electrodes seem to be swapped in 1 ECG." in report


def test_swaps_in_real_ecgs(data):
    assert verdicts(records("ptbxl"), swapped=True)["Swapped"] >= 41
    assert set(verdicts(records("ptbxl"), swapped=False)) == {"Nothing", "Excluded"}


@pytest.mark.parametrize("fs_hz", [100, 128])
def test_at_a_low_rate_a_pointed_p_wave_is_no_pacing_spike(fs_hz):
    ecg = simulate_resting_ecg(PWave(100, 0.05), noise_mv=0.002)
    times_s = np.arange(len(ecg.signal_mv)) / 500
    tips_s = np.round((ecg.truth["p_onset_s"].to_numpy() + 0.05) * fs_hz) / fs_hz
    ecg.signal_mv[:, 1] += 0.3 * (1 - np.abs(times_s[:, None] - tips_s) / 0.05).clip(0).sum(axis=1)
    signal_mv = np.column_stack(
        [np.interp(np.arange(10 * fs_hz) / fs_hz, times_s, lead) for lead in ecg.signal_mv.T]
    )
    found = measure_ecg(signal_mv, fs_hz, ecg.leads)
    assert found.loc["II", "p_duration_ms"] == pytest.approx(100, abs=15)


@pytest.mark.parametrize(("fs_hz", "spike_mv"), [(100, 1.6), (128, 0.8), (250, 0.4)])
def test_a_pacing_spike_is_found_at_a_low_rate(fs_hz, spike_mv):
    ecg = simulate_resting_ecg()
    onsets = np.round(500 * ecg.truth["p_onset_s"]).astype(int)
    ecg.signal_mv[onsets - 4] += spike_mv * np.linspace(1 / 6, 1, 12)
    with pytest.raises(Unmeasurable, match="Atrial pacing"):
        measure_ecg(resample(ecg.signal_mv, 500, fs_hz)[0], fs_hz, ecg.leads)


def test_real_ecgs_at_100_hz_are_excluded_only_if_paced(data):
    chosen = [*records("ptbxl"), data / "ludb/45", data / "ludb/115"]
    assert excluded_as_paced(chosen, 100) == ["45"]
    recording = calibrated(data / "ptbxl/00002_hr")
    found = measure_ecg(resample(recording.read(), 500, 100)[0], 100, recording.leads)
    whole = measure_ecg(recording.read(), 500, recording.leads).loc["II", "p_duration_ms"]
    assert found.loc["II", "p_duration_ms"] == pytest.approx(whole, abs=2)
