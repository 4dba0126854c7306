"""The functions from arrays to tables. test_demo.py compares their values with the workflow's."""

import inspect
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import CHECKOUT

import cohort
from cohort.errors import InputWarning

FUNCTIONS = [name for name in cohort.__all__ if inspect.isfunction(getattr(cohort, name))]
OF_SIGNALS = ["p_wave_components", "p_wave_indices", "egm_regularity", "vt_vf_features"]
SINE_MV = np.sin(2 * np.pi * 4 * np.arange(30 * 250) / 250)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_parameter_is_documented(name):
    function = getattr(cohort, name)
    section = inspect.getdoc(function).split("Parameters\n---")[1].split("\n\n")[0]
    named = re.findall(r"\w+", " ".join(re.findall(r"(?m)^[\w*].*", section)))
    assert set(named) == set(inspect.signature(function).parameters)


def test_the_manual_lists_every_public_name():
    page = (CHECKOUT / "docs/python.md").read_text()
    assert [name for name in cohort.__all__ if f"`{name}" not in page] == []


@pytest.mark.parametrize("name", OF_SIGNALS)
def test_bad_arguments_are_named_and_a_flat_signal_gives_no_number(name):
    function = getattr(cohort, name)
    for arguments, options, message in [
        ((SINE_MV,), {}, "needs its sampling rate"),
        ((SINE_MV, "250"), {}, "a number above 0"),
        ((np.tile(SINE_MV, (2, 1)), 250), {}, "must have shape"),
        ((SINE_MV, 250), {"start_s": 10, "end_s": 99}, "which lasts 30 s"),
        ((np.empty(0), 250), {}, "which lasts 0 s"),
        ((SINE_MV, 250), {"alpha": 0.1}, "alpha: unknown key"),
    ]:
        with pytest.raises(cohort.InputError, match=message):
            function(*arguments, **options)
    for nothing in (0 * SINE_MV, np.nan * SINE_MV):
        with pytest.raises(cohort.Unmeasurable), warnings.catch_warnings(action="ignore"):
            function(nothing, 250)


def test_a_setting_is_used_and_checked():
    two_tones = SINE_MV + 0.5 * np.sin(2 * np.pi * 9 * np.arange(len(SINE_MV)) / 250)
    for floor_hz, expected_hz in ((0, 4), (6, 9)):
        row = cohort.vt_vf_features(two_tones, 250, min_dominant_hz=floor_hz)
        assert row["dominant_frequency_hz"].item() == pytest.approx(expected_hz, abs=0.05)
    with pytest.raises(cohort.InputError, match="Did you mean 'highpass_hz'"):
        cohort.vt_vf_features(SINE_MV, 250, high_pass_hz=1)


def test_pandas_and_numpy_objects_mean_what_they_seem_to(data):
    ecg = cohort.open_recording(data / "ptbxl/00002_hr")
    table = pd.DataFrame(ecg.read(), columns=ecg.leads).astype("Float64")
    pd.testing.assert_frame_equal(
        cohort.p_wave_indices(table, np.int64(500), tested_leads=table.columns[:3]),
        cohort.p_wave_indices(ecg, tested_leads=ecg.leads[:3]),
    )
    assert "II" in set(cohort.p_wave_indices(table["II"], 500, leads="II")["lead"])
    with pytest.raises(cohort.InputError, match="highpass_hz: should be a valid number"):
        cohort.vt_vf_features(SINE_MV, 250, highpass_hz=np.array([1, 2]))
    with pytest.raises(cohort.Unmeasurable), warnings.catch_warnings(action="ignore"):
        cohort.vt_vf_features(np.ma.masked_array(SINE_MV, mask=True), 250)


def test_microvolts_get_a_warning():
    with pytest.warns(InputWarning, match="implausible"):
        cohort.vt_vf_features(1000 * SINE_MV, 250)


def test_real_recordings(data):
    ecg = cohort.open_recording(data / "ptbxl/00002_hr")
    indices = cohort.p_wave_indices(ecg, tested_leads=["I", "II", "V1"]).set_index("lead")
    assert indices.loc["II", "p_duration_ms"] == pytest.approx(120, abs=5)
    assert set(indices["n_leads_used"]) == {3}

    holter_mv = cohort.open_recording(data / "afpdb/p03").read(0, 300)
    assert cohort.p_wave_components(holter_mv, 128)["p_duration_mean_ms"].between(70, 150).all()

    flutter = cohort.egm_regularity(cohort.open_recording(data / "iafdb/iaf5_ivc"), end_s=30)
    assert flutter["dominant_frequency_hz"].between(3.6, 4.1).all()
    with pytest.raises(cohort.Unmeasurable, match="exclude_bipoles"):
        cohort.egm_regularity(np.ones((20_000, 2)), 1000, exclude_bipoles=["CS 12"])


def test_compare_groups_counts_a_person_once():
    by_person = np.array([1.0, 2, 3, 5, 8, 4, 6, 7, 9, 10])
    table = pd.DataFrame({"id": range(10), "arm": [0] * 5 + [1] * 5, "value": by_person})
    table = pd.concat([table, *[table[:1]] * 20, table[:1].assign(arm=None, value=99)])
    tests = cohort.compare_groups(table, "value", group="arm", subject="id").set_index("level")
    assert tests.loc["subject", ["n_first", "n_second", "estimate"]].tolist() == [5, 5, -4]
    assert tests.loc["subject", "p"] == stats.mannwhitneyu(by_person[:5], by_person[5:]).pvalue
    assert tests.loc["replica", "n_first"] == 25


def test_compare_groups_ignores_spaces_and_empty_groups():
    table = pd.DataFrame({"subject": range(5), "group": ["a", " a", "b", "b ", ""], 7: range(5)})
    tests = cohort.compare_groups(table, 7).query("level == 'subject'")
    assert tests[["contrast", "n_first", "n_second"]].to_numpy().tolist() == [["a vs b", 2, 2]]
    with pytest.raises(cohort.InputError, match="no column 'None'"):
        cohort.compare_groups(table, 7, subject=None)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"value": "text"}, "finite numbers"),
        ({"value": np.inf}, "finite numbers"),
        ({"group": "a"}, "two groups"),
        ({"subject": None}, "no 'subject'"),
    ],
)
def test_compare_groups_refuses_what_it_cannot_compare(change, message):
    table = pd.DataFrame({"subject": [1, 2], "group": ["a", "b"], "value": [1, 2]})
    with pytest.raises(cohort.InputError, match=message):
        cohort.compare_groups(table.assign(**change), "value")
