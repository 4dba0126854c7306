import numpy as np
import pandas as pd
import pytest

from cohort.config.rows import Window
from cohort.stats.contrasts import run_contrasts
from cohort.studies.pre_af import trust
from cohort.studies.pre_af.contrasts import design
from cohort.studies.pre_af.features import FEATURES
from cohort.studies.pre_af.settings import Settings, WindowSettings
from cohort.studies.pre_af.trajectories import slopes, trajectories
from cohort.studies.pre_af.windows import steps
from cohort.studies.results import Results

DURATION = "p_duration_mean_ms"


def step_starts_min(starts_min, length_s=300, **settings):
    windows = [Window("r", 60 * at, 60 * at + length_s, label) for label, at in starts_min.items()]
    return {step.window: step.start_s / 60 for step in steps(windows, WindowSettings(**settings))}


def test_steps_fill_the_time_from_the_earliest_window_to_the_onset():
    found = step_starts_min({"1h": 40, "30min": 70, "5min": 95})
    assert found == {f"{m}min": 100 - m for m in (10, 15, 20, 25, 35, 40, 45, 50, 55)}
    assert step_starts_min({"20min": 0, "10min": 10}) == {"5min": 15, "15min": 5}


def test_no_step_runs_into_af():
    assert step_starts_min({"20min": 0, "10min": 10}, length_s=600) == {"15min": 5}


def test_there_are_no_steps_unless_labels_agree_on_the_onset():
    assert not step_starts_min({"early": 0, "late": 25})
    assert not step_starts_min({"30min": 0, "5min": 10})
    assert not step_starts_min({"30min": 0, "5min": 25}, step_min=0)


def test_a_slope_is_per_hour_and_passes_over_what_is_missing():
    minutes = np.arange(60, 0, -5.0)
    rows = pd.DataFrame({"minutes_before_onset": minutes, **dict.fromkeys(FEATURES, 0.1)})
    rows = rows.assign(
        subject="s", arm="AF", episode="e", method="pca", lead_set="XYZ", native_fs_hz=250
    )
    rows[DURATION] = np.where(minutes == 10, np.nan, 100 - minutes / 15)
    rows["sdnn_ms"] = np.where(minutes > 45, minutes, np.nan)
    rows["p_stretch_ms"], rows["p_shape_change_pct"] = 60 - minutes, 3.0 * (minutes < 60)
    rows["n_s_beats"] = np.isin(minutes, [50, 15]) * 7
    (found,) = slopes(rows).to_dict("records")
    assert found[DURATION] == pytest.approx(4)
    assert np.isnan(found["sdnn_ms"])
    assert found["power_c1"] == found["n_s_beats"] == found["p_shape_change_pct"] == 0
    assert slopes(rows.assign(minutes_before_onset=5.0)).empty


def test_labels_that_count_forwards_are_no_lead_times():
    labels = ["10min", "20min", "30min", "40min"]
    rows = pd.DataFrame([vars(Window("r", 0, 9, label)) for label in labels]).assign(subject="s")
    none = rows[:0].assign(reason="")
    assert len(trajectories(rows, none, labels[::-1])) == 4
    assert trajectories(rows, none, labels).empty


def test_neighbouring_steps_share_no_beats():
    minutes = np.arange(20, 4, -1.0)
    rows = pd.DataFrame({"minutes_before_onset": minutes, "start_s": -60 * minutes})
    rows = rows.assign(
        end_s=300 - 60 * minutes, subject="s", arm="AF", episode="", lead_set="XYZ", method="pca"
    )
    results = Results(rows, rows, rows, rows, rows, {"trajectories": rows}, {})
    pairs, _ = trust._neighbours(results, Settings(kind="pre_af"))
    assert list(pairs["start_s_next"] - pairs["start_s"]) == [300] * 11


def causes_named(duration_change_ms, rate_change_bpm):
    later = pd.DataFrame({DURATION: duration_change_ms, "heart_rate_bpm": rate_change_bpm})
    rows = pd.concat([(0 * later).assign(window="a"), later.assign(window="b")]).reset_index(
        names="subject"
    )
    rows = rows.reindex(columns=list(dict.fromkeys([*rows, *FEATURES])))
    rows = rows.assign(arm="AF", episode="", method="pca", lead_set="XYZ", native_fs_hz=250)
    settings = Settings(kind="pre_af", window_order=["a", "b"], primary_windows=("a", "b"))
    tests = run_contrasts(rows, design(rows, rows, settings), n_resamples=10)
    return " ".join(trust.other_causes(Results(rows, rows, rows, rows, tests, {}, {}), settings))


def test_a_rise_of_rate_is_named_as_the_cause_only_where_it_can_be():
    rng = np.random.default_rng(0)
    rises_bpm, scatter_ms = rng.uniform(2, 30, 12), rng.normal(0, 0.3, 12)
    assert "likely cause" in causes_named(scatter_ms - 0.1 * rises_bpm, rises_bpm)
    assert "remains" in causes_named(scatter_ms + 4, rises_bpm)
    assert not causes_named(scatter_ms + 4, rises_bpm - rises_bpm.mean())
