import numpy as np
import pandas as pd
import pytest

from benchmarks.p_indices import as_sheet, ludb_table
from benchmarks.resting import measure_ecg
from cohort.ecg.lead_names import usual_names
from cohort.ecg.parameters import PhasorParameters
from cohort.ecg.waves.marks import P_OFFSET, P_ONSET, QRS_ONSET
from cohort.ecg.waves.p_indices import corrected_qt_ms, terminal_phase
from cohort.ecg.waves.phasor_delineator import delineate_phasor
from cohort.errors import Unmeasurable
from cohort.io.recording import open_recording
from cohort.simulate.ecg import Heart, simulate_ecg
from cohort.simulate.resting import TWELVE_LEADS, PWave, simulate_resting_ecg
from cohort.stats.agreement import intraclass_correlation
from cohort.studies.pwave_indices.by_lead import beat_values, lead_features
from cohort.studies.pwave_indices.ecg import MarkedEcg
from cohort.studies.pwave_indices.whole_ecg import spatial_spread


def measured(p_wave=None, leads=TWELVE_LEADS, **options):
    ecg = simulate_resting_ecg(p_wave, **options)
    return measure_ecg(ecg.signal_mv[:, [*map(ecg.leads.index, leads)]], ecg.fs_hz, leads)


def drawn(waves, fs_hz=1000):
    """One lead with a beat each second. A wave is a duration in ms and a function of its phase."""
    times_s = np.arange((len(waves) + 1) * fs_hz) / fs_hz
    beats_s = np.arange(len(waves)) + 1.0
    lead_mv = np.exp(-(((times_s[:, None] - beats_s) / 0.012) ** 2)).sum(axis=1)
    marks_s = np.full((len(waves), 1, 8), np.nan)
    for beat, (duration_ms, shape) in enumerate(waves):
        onset_s = beats_s[beat] - 0.1 - duration_ms / 1000
        phase = (times_s - onset_s) * 1000 / duration_ms
        lead_mv += np.where((phase > 0) & (phase < 1), shape(phase), 0)
        marks_s[beat, 0, [P_ONSET, P_OFFSET, QRS_ONSET]] = (
            onset_s,
            beats_s[beat] - 0.1,
            beats_s[beat] - 0.03,
        )
    return lead_mv, beats_s, marks_s


def features_of(lead_mv, fs_hz, beats_s, marks_s, labels=None):
    labels = np.array([*(labels or "N" * len(beats_s))])
    ecg = MarkedEcg(lead_mv[:, None], 40, fs_hz, ["II"], beats_s, labels, marks_s)
    return lead_features(ecg, beat_values(ecg), min_beats=3)[0]


@pytest.mark.parametrize("duration_ms", [80, 100, 120, 140])
@pytest.mark.parametrize("fs_hz", [250, 1000])
@pytest.mark.parametrize("sign", [1, -1])
def test_half_sines_by_phasor(duration_ms, fs_hz, sign):
    lead_mv, beats_s, _ = drawn(
        [(duration_ms, lambda x: sign * 0.15 * np.sin(np.pi * x))] * 6, fs_hz
    )
    marks_s = delineate_phasor(lead_mv, fs_hz, beats_s, PhasorParameters(highpass_hz=0))
    found = features_of(lead_mv, fs_hz, beats_s, marks_s[:, None])
    assert found["p_duration_ms"] == pytest.approx(duration_ms, abs=8)
    assert found["p_voltage_mv"] == pytest.approx(0.15, rel=0.05)


def test_dispersion_is_a_range_without_ectopic_beats():
    lead_mv, beats_s, marks_s = drawn([(ms, np.sin) for ms in (100, 110, 200, 130)])
    found = features_of(lead_mv, 1000, beats_s, marks_s, "NNSN")
    assert found["p_duration_temporal_dispersion_ms"] == pytest.approx(30)
    assert found["p_duration_ms"] == pytest.approx(340 / 3)
    assert found["pr_interval_ms"] == pytest.approx(340 / 3 + 70)
    assert np.isnan(
        features_of(lead_mv, 1000, beats_s, marks_s, "NVSN")["p_duration_temporal_dispersion_ms"]
    )


@pytest.mark.parametrize(("offset_mv", "slope_mv_s"), [(0, 0), (-3, 0), (2, 0.4)])
def test_a_biphasic_voltage_ignores_the_baseline(offset_mv, slope_mv_s):
    wave = (120, lambda x: np.where(x < 0.5, 0.1, 0.05) * np.sin(2 * np.pi * x))
    lead_mv, beats_s, marks_s = drawn([wave] * 5)
    lead_mv += offset_mv + slope_mv_s * np.arange(len(lead_mv)) / 1000
    assert features_of(lead_mv, 1000, beats_s, marks_s)["p_voltage_mv"] == pytest.approx(
        0.15, rel=0.02
    )


def test_spatial_dispersion_by_beat_or_by_lead_medians():
    durations_ms = np.array([[100, 110, 130], [130, 110, 100], [100, 110, 130.0]])
    assert spatial_spread(durations_ms[:2], True, 3)[0] == 30
    assert spatial_spread(durations_ms[:2], False, 3)[0] == 5
    assert np.isnan(spatial_spread(durations_ms[:, :2], True, 3)[0])


def test_qt_corrections():
    assert corrected_qt_ms(400, 1.0) == (400, 400)
    assert corrected_qt_ms(320, 0.512) == pytest.approx((447.2, 400), abs=0.1)


@pytest.mark.parametrize("axis_deg", [-30, 0, 45, 90, 110])
@pytest.mark.parametrize("leads", [TWELVE_LEADS, ("II", "aVL", "aVF")])
def test_planted_axis(axis_deg, leads):
    assert measured(PWave(axis_deg=axis_deg), leads)["p_axis_deg"].iloc[0] == pytest.approx(
        axis_deg, abs=5
    )


@pytest.mark.parametrize(("depth_mv", "length_ms"), [(0.06, 40), (0.1, 60), (0.15, 70), (0, 40)])
def test_planted_terminal_force(depth_mv, length_ms):
    found = measured(PWave(115, terminal_depth_mv=depth_mv, terminal_ms=length_ms), noise_mv=0.005)
    assert found.loc["V1", "p_terminal_force_v1_mv_ms"] == pytest.approx(
        depth_mv * length_ms, rel=0.1
    )


def test_a_negative_first_phase_is_no_terminal_force():
    assert terminal_phase(-0.1 * np.sin(np.linspace(0, 2 * np.pi, 60)), 500) == (0, 0)


@pytest.mark.parametrize(
    ("p_wave", "grade"),
    [
        (PWave(108), "none"),
        (PWave(105, retrograde=True), "none"),
        (PWave(130), "partial"),
        (PWave(135, retrograde=True), "advanced"),
        (PWave(165, retrograde=True), "advanced"),
    ],
)
def test_planted_interatrial_block(p_wave, grade):
    found = measured(p_wave).loc["II"]
    assert found["interatrial_block"] == grade
    assert found["p_duration_global_ms"] == pytest.approx(p_wave.duration_ms, abs=10)


def test_a_p_wave_cut_by_the_start_is_not_used():
    lead_mv, *marks = drawn(
        [(ms, lambda phase: 0.1 * np.sin(np.pi * phase)) for ms in (60, 100, 100)]
    )
    lead_mv[:830] = np.nan
    found = features_of(lead_mv, 1000, *marks)
    assert (found["n_beats_used"], found["p_duration_ms"]) == (2, pytest.approx(100))


def test_flat_leads_are_no_flutter():
    ecg = simulate_resting_ecg()
    signal_mv = np.column_stack(
        [ecg.signal_mv[:, :2], np.full((len(ecg.signal_mv), 2), [17.0, 63.0])]
    )
    found = measure_ecg(signal_mv, ecg.fs_hz, ["I", "II", "V1", "V2"])
    assert found["p_duration_ms"].notna().tolist() == [True, True, False, False]


def test_area_of_a_half_sine():
    area_mv_ms = measured(PWave(100, 0.15, axis_deg=60)).loc["II", "p_area_mv_ms"]
    assert area_mv_ms == pytest.approx(2 / np.pi * 100 * 0.15, rel=0.05)


def test_an_index_without_its_leads_is_null_with_the_reason():
    found = measured(leads=("II", "V5")).loc["II"]
    assert found["p_duration_ms"] > 90
    for name, reason in [
        ("p_axis_deg", "two limb leads"),
        ("p_terminal_force_v1_mv_ms", "no lead V1"),
        ("interatrial_block", "no lead III or aVF"),
        ("p_duration_spatial_dispersion_ms", "in 3 of"),
    ]:
        assert pd.isna(found.get(name))
        assert any(
            part.startswith(name) and reason in part for part in found["null_reasons"].split("; ")
        )


def test_lead_names_as_people_write_them():
    assert usual_names(["DI", "MLII", "iii", "AVR", "avl", "Lead aVF", "ECG V1", "ES"]) == [
        *TWELVE_LEADS[:7],
        "ES",
    ]
    assert usual_names(["II 1", "V1", "II 12"]) == ["II 1", "V1", "II"]
    assert usual_names(["II", "ii"]) == ["II 0", "II"]


@pytest.mark.parametrize("from_zero", [False, True])
@pytest.mark.parametrize("padding", [np.nan, 0.0])
def test_a_paper_layout(from_zero, padding):
    ecg = simulate_resting_ecg(
        PWave(140, terminal_depth_mv=0.1, terminal_ms=60), rate_bpm=63, noise_mv=0.004
    )
    sheet_mv = np.nan_to_num(as_sheet(ecg.signal_mv, from_zero=from_zero), nan=padding)
    found = measure_ecg(sheet_mv, ecg.fs_hz, ecg.leads)
    assert found.loc[["I", "II", "aVF", "V4", "V6"], "p_duration_ms"].between(130, 152).all()
    assert list(found.loc[["II", "V5"], "p_duration_temporal_dispersion_ms"].notna()) == [
        True,
        False,
    ]
    whole = found.loc["II"]
    assert (whole["leads_simultaneous"], whole["interatrial_block"]) == (False, "partial")
    assert whole["heart_rate_bpm"] == pytest.approx(63, rel=0.06)
    assert whole["p_terminal_force_v1_mv_ms"] == pytest.approx(6, rel=0.15)


def cause_of(signal_mv, fs_hz=500, leads=TWELVE_LEADS):
    with pytest.raises(Unmeasurable) as raised:
        measure_ecg(signal_mv, fs_hz, leads)
    return raised.value.cause


def test_af_is_excluded():
    assert cause_of(simulate_resting_ecg(in_af=True).signal_mv) == "Atrial fibrillation"


@pytest.mark.parametrize("conduction", [2, 3, 4])
def test_flutter_with_a_regular_response_is_excluded(conduction):
    beats = pd.DataFrame(
        {"time_s": np.arange(0.6, 9.6, 0.21 * conduction), "label": "N", "in_af": False}
    )
    ecg = simulate_ecg(beats, 10, fs_hz=500, leads=TWELVE_LEADS, heart=Heart(p_amplitude_mv=0))
    phase = 2 * np.pi * np.arange(5000) / 500 / 0.21
    views = [0.1, -1, -1.1, 0.45, 0.6, -1, 0.7, 0.3, 0.1, -0.2, -0.3, -0.4]
    waves_mv = 0.08 * np.outer(np.sin(phase) + 0.3 * np.sin(2 * phase), views)
    assert cause_of(ecg.signal_mv + waves_mv) == "Atrial flutter"


def test_atrial_pacing_is_excluded():
    ecg = simulate_resting_ecg(rate_bpm=60)
    ecg.signal_mv[np.round(500 * ecg.truth["p_onset_s"]).astype(int) - 4] += np.linspace(
        0.1, 0.6, 12
    )
    assert cause_of(ecg.signal_mv) == "Atrial pacing"


def test_ludb_with_held_out_networks(data):
    table = ludb_table()
    assert table.loc[~table["sinus"], "cause"].notna().tolist() == [True] * 12
    assert table.loc[table["sinus"], "cause"].isna().mean() >= 0.9
    assert (table["ours_ms"] - table["reference_ms"]).abs().mean() < 10
    assert intraclass_correlation(table["reference_ms"], table["ours_ms"])[0] > 0.75


def test_leads_rescaled_one_by_one_give_no_amplitudes(data):
    scaled, raw = (open_recording(data / "ludb/1", counts_per_mv=gain) for gain in (None, 1000))
    found = measure_ecg(scaled.read(), 500, scaled.leads).loc["II"]
    assert found[["p_axis_deg", "p_voltage_mv"]].isna().all()
    assert "counts_per_mv" in found["null_reasons"]
    one, two, three = raw.read()[:, :3].T
    assert np.std(two - one - three) < 0.1 * np.std(three)


def test_ptbxl_flutter_is_excluded_and_sinus_kept(data):
    sheet = pd.read_csv(data / "ptbxl/ptbxl_database.csv")
    for row in sheet.itertuples():
        recording = open_recording(data / "ptbxl" / f"{row.ecg_id:05d}_hr")
        if "AFLT" in row.scp_codes:
            assert cause_of(recording.read()) == "Atrial flutter"
        else:
            assert measure_ecg(recording.read(), 500, recording.leads)["leads_simultaneous"].all()
