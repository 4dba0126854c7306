"""Whether a change of the P wave is read as it is, and told from everything else that changes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks import pre_af as benchmark
from benchmarks.pre_af import DURATION, STRETCH, changes_ms, simulated
from cohort.config.rows import Window
from cohort.corrections.edits import EDITS
from cohort.ecg.blocks import ArraySignal
from cohort.errors import Unmeasurable
from cohort.pipeline.folder.stores import no_annotations
from cohort.simulate.ecg import Heart, simulate_ecg
from cohort.simulate.rhythm import simulate_beats
from cohort.studies.interface import Stretch
from cohort.studies.pre_af.durations import resampled_means
from cohort.studies.pre_af.episodes import compared
from cohort.studies.pre_af.measure import measure
from cohort.studies.pre_af.settings import EpisodeSettings, MeasureSettings

LENGTH_S = 120
BEATS = simulate_beats(LENGTH_S)
ECG = simulate_ecg(BEATS, LENGTH_S)


def stretch_of(ecg, label="a", edits=()):
    beats = ecg.truth[["time_s"]].assign(label="N")
    edits = EDITS.validate_python([{"by": "x", "at": "now", **edit} for edit in edits])
    record = replace(no_annotations("r"), beats=beats, corrections=edits)
    signal = ArraySignal(ecg.signal_mv, ecg.fs_hz, ecg.leads)
    return Stretch(Window("r", 0, LENGTH_S, label), signal, record, study="s")


def pca(stretch, **settings):
    return measure(stretch, MeasureSettings(**settings)).rows[0]


def episode(*ecgs, **settings):
    """Return the `pca` rows of an episode's windows, and the causes of exclusion by label."""
    stretches = [stretch_of(ecg, label) for label, ecg in zip("abc", ecgs, strict=False)]
    rows = pd.DataFrame([vars(s.window) | pca(replace(s, episode=stretches)) for s in stretches])
    settings = EpisodeSettings(window_order=list("abc"), **settings)
    rows, excluded = compared(rows.assign(subject="", arm=""), settings)
    return rows, {rows["window"][row]: why.cause for row, why in excluded.items()}


def test_neighbouring_windows_of_real_people_agree(data):
    records = [data / "afpdb" / f"n{number:02d}" for number in range(1, 13)]
    pairs = pd.DataFrame([c for record in records for c in benchmark.neighbour_changes_ms(record)])
    for name in (DURATION, STRETCH):
        measured_pct, robust_sd_ms, far_pct = benchmark.scatter(pairs[name]).values()
        assert measured_pct >= 85
        assert robust_sd_ms <= 1.8
        assert far_pct <= 8


def test_a_wave_5_percent_longer_reads_as_that():
    read_pct = pd.DataFrame(map(benchmark.simulated_response_pct, range(3))).median()
    assert read_pct.between(90, 110).all()


@pytest.mark.parametrize("change", [{"noise_mv": 0.03}, {"rate_bpm": 85}])
def test_more_noise_or_a_faster_rate_is_no_longer_wave(change):
    found = [
        changes_ms(simulated(person, 0), simulated(person, 1, **change)) for person in range(3)
    ]
    assert (pd.DataFrame(found).median().abs() < 0.7).all()


def test_resampled_means_scatter_as_the_mean_does_even_if_neighbours_share_their_noise():
    noise = np.repeat(np.random.default_rng(0).normal(size=(160, 2000)), 2, axis=0)
    means = resampled_means(noise)
    assert means[0] == pytest.approx(noise.mean(axis=0))
    assert (means[1:] - means[0]).std() == pytest.approx(160**-0.5, rel=0.03)


@pytest.mark.parametrize("delineator", ["default", "wavelet"])
def test_the_standard_error_is_the_scatter_of_repeated_windows(delineator):
    ecgs = [simulate_ecg(BEATS, LENGTH_S, noise_mv=0.02, seed=seed) for seed in range(10)]
    rows = pd.DataFrame([pca(stretch_of(ecg), delineator=delineator) for ecg in ecgs])
    assert 0.55 < rows[DURATION].std() / rows["p_duration_se_ms"].mean() < 1.6


def test_an_uncertain_duration_is_null_with_its_reason():
    row = pca(stretch_of(ECG), max_duration_se_ms=0.01)
    assert np.isnan(row[DURATION])
    assert "standard error" in row["doubt"]


def test_a_stretch_is_no_change_of_shape_and_a_turn_is_no_stretch():
    longer = simulate_ecg(BEATS, LENGTH_S, p_lengthening_ms=10, seed=1)
    turned = simulate_ecg(BEATS, LENGTH_S, heart=Heart(rotation_deg=(0, 0, 15)), seed=2)
    rows, excluded = episode(ECG, longer, turned)
    assert not excluded
    assert list(rows[STRETCH]) == pytest.approx([0, 10, 0], abs=1)
    assert rows["p_shape_change_pct"][1] < 1 < 4 < rows["p_shape_change_pct"][2]
    assert list(rows["elevation_change_c1_deg"]) == pytest.approx([0, 0, 15], abs=1.5)
    assert list(rows["basis_angle_deg"]) == pytest.approx([0, 0, 15], abs=1.5)


def test_a_limit_that_jumps_does_not_pass_for_a_change():
    rows = pd.DataFrame(
        [vars(stretch_of(ECG, label).window) | pca(stretch_of(ECG)) for label in "abc"]
    )
    rows = rows.assign(subject="", arm="")
    rows.loc[2, [DURATION, "p_offset_ms"]] += 20

    def changes(rows, **settings):
        held, _ = compared(rows, EpisodeSettings(window_order=list("abc"), **settings))
        return list(held[DURATION] - rows[DURATION][0]), held["doubt"][2]

    assert changes(rows)[0] == pytest.approx([0, 0, 1.5], abs=0.1)
    assert "other waves" in changes(rows)[1]
    assert changes(rows, max_stray_ms=None)[0] == pytest.approx([0, 0, 20])
    assert changes(rows.assign(may_follow_episode=False))[0] == pytest.approx([0, 0, 20])


def test_a_late_lobe_makes_the_wave_longer_though_no_stretch_shows_it():
    plain = simulate_ecg(BEATS, LENGTH_S, heart=Heart(pr_segment_ms=80), leads=["II", "V1"])
    signal_mv, lobe_mv = plain.signal_mv.copy(), np.outer(np.hanning(14), [0.04, -0.04])
    for offset in np.round(plain.truth["p_offset_s"] * plain.fs_hz).astype(int):
        signal_mv[offset - 5 : offset + 9] += lobe_mv
    rows, _ = episode(plain, plain._replace(signal_mv=signal_mv))
    assert rows[DURATION][1] - rows[DURATION][0] > 10
    assert "another shape" in rows["doubt"][1]


def test_later_windows_of_one_shape_steady_each_other_though_the_first_is_unlike():
    rows = pd.DataFrame(
        [vars(stretch_of(ECG, label).window) | pca(stretch_of(ECG)) for label in "abc"]
    )
    with_notch = np.reshape(rows["average_uv"][0], (-1, 3)).copy()
    with_notch[52:58] -= 15
    rows.at[0, "average_uv"] = with_notch.ravel()
    rows.loc[2, DURATION] += 20
    held, _ = compared(rows.assign(subject="", arm=""), EpisodeSettings(window_order=list("abc")))
    assert held[DURATION][0] == rows[DURATION][0]
    assert held[DURATION][2] - held[DURATION][1] == pytest.approx(3, abs=0.1)


def test_records_may_store_their_leads_in_any_order():
    one = simulate_ecg(BEATS, LENGTH_S, leads=["II", "V1"])
    rows, excluded = episode(
        one, one._replace(signal_mv=one.signal_mv[:, ::-1], leads=["V1", "II"])
    )
    assert not excluded
    assert rows["p_shape_change_pct"][1] == pytest.approx(0, abs=0.01)


def test_the_ectopic_window_is_the_one_excluded_even_if_it_comes_first():
    heart = Heart(pr_segment_ms=20, p_duration_ms=80)
    ectopic = simulate_ecg(BEATS.assign(label="S"), LENGTH_S, heart=heart)
    assert episode(ECG, ectopic, ectopic)[1] == dict.fromkeys("bc", "Shift of pacemaker")
    assert episode(ectopic, ECG)[1] == {"a": "Shift of pacemaker"}
    assert not episode(ECG, ectopic, min_shape_correlation=None)[1]


def test_rate_noise_and_the_tail_of_the_t_wave_are_doubts():
    fast = simulate_ecg(simulate_beats(LENGTH_S, rate_bpm=125), LENGTH_S)
    rows, _ = episode(ECG, fast, simulate_ecg(BEATS, LENGTH_S, noise_mv=0.03))
    assert pd.isna(rows["doubt"][0])
    assert "the rate is 12" in rows["doubt"][1] and "tail of the T wave" in rows["doubt"][1]
    assert rows["doubt"][2].startswith("the noise is")


@pytest.mark.parametrize(
    "fault_mv", [0, np.nan, np.random.default_rng(0).normal(0, 1, 250 * LENGTH_S)]
)
def test_an_episode_with_a_dead_lead_is_measured_on_the_others(fault_mv):
    damaged = ECG._replace(signal_mv=ECG.signal_mv.copy())
    damaged.signal_mv[:, 1] = fault_mv
    rows, excluded = episode(ECG, damaged)
    assert not excluded
    assert list(rows["lead_set"]) == ["X+Z"] * 2
    assert rows["power_c1"][0] == rows["power_c1"][1]
    assert rows["doubt"].str.contains("without Y").all()


def test_a_frozen_basis_does_without_the_dead_lead_too():
    first, second = (
        stretch_of(ECG),
        stretch_of(ECG._replace(signal_mv=ECG.signal_mv * [1, 0, 1]), "b"),
    )
    row = pca(replace(second, reference=first, episode=[first, second]), basis="frozen")
    assert row["lead_set"] == "X+Z"


def test_where_no_lead_serves_every_window_the_whole_ones_are_kept():
    gains = ([1, 1, 1], [0, 0, 1], [1, 1, 0])
    stretches = [
        stretch_of(ECG._replace(signal_mv=ECG.signal_mv * own), label)
        for label, own in zip("abc", gains, strict=True)
    ]
    assert pca(replace(stretches[0], episode=stretches))["lead_set"] == "XYZ"
    with pytest.raises(Unmeasurable, match="Dead lead"):
        pca(replace(stretches[1], episode=stretches))


def test_a_reviewers_limits_stand_in_their_own_study():
    span = {"action": "average_limits", "start_s": 0, "end_s": LENGTH_S}
    edit = {**span, "p_onset_ms": -220, "p_offset_ms": -90}
    rows = measure(stretch_of(ECG, edits=[edit]), MeasureSettings()).rows
    assert [row[DURATION] for row in rows] == [130] * 3
    assert rows[0]["p_duration_median_ms"] == pytest.approx(130, abs=2)
    assert np.isnan(rows[0]["p_duration_se_ms"])
    elsewhere = stretch_of(ECG, edits=[{**edit, "study": "other"}])
    assert pca(elsewhere)[DURATION] == pca(stretch_of(ECG))[DURATION]


def test_a_mark_counts_once_it_is_moved_in_most_beats():
    edits = [
        {
            "action": "mark",
            "lead": "Y",
            "beat_s": time_s,
            "mark": "p_onset",
            "time_s": time_s - 0.23,
        }
        for time_s in BEATS["time_s"]
    ]
    usual, few, most = (pca(stretch_of(ECG, edits=edits[:count])) for count in (0, 10, None))
    assert few[DURATION] == usual[DURATION]
    assert most["p_onset_ms"] == pytest.approx(-230, abs=2)
    assert most["p_offset_ms"] == usual["p_offset_ms"]
