import numpy as np
import pandas as pd
import pytest
from support import cohort, write_config, write_record

from cohort.config.base import PredictionSettings
from cohort.io.results.tables import typed_table
from cohort.pipeline.prediction.fitting import prediction_tables
from cohort.stats.contrasts import run_contrasts
from cohort.studies.interface import Collected
from cohort.studies.pwave_indices.aggregate import complete
from cohort.studies.pwave_indices.contrasts import design
from cohort.studies.pwave_indices.covariates import body_mass_index
from cohort.studies.pwave_indices.features import FEATURES
from cohort.studies.pwave_indices.settings import Settings
from cohort.studies.pwave_indices.tables import subject_values

SETTINGS = Settings(
    kind="pwave_indices", events="events.csv", adjust_for=["age"], bootstrap_samples=100
)
DATES = ["2020-01-01", "2020-07-02", "2021-01-01", "2021-06-01"]
EVENTS = [{"subject": f"s{n}", "date": "2021-01-01", "event": "af"} for n in range(4)]


def made_up(copies=1, after_ms=0.0, longer_ms_by_lead=None):
    """Four people with AF on the day of their third ECG, and seven without."""
    rng, rows = np.random.default_rng(0), []
    for person in range(11):
        for visit, date in enumerate(DATES):
            values = dict(zip(FEATURES, rng.normal(100, 5, len(FEATURES)), strict=True))
            values["p_duration_ms"] = 100 + person + 30 * (person < 4) + 2 * visit
            if person < 4 and visit > 1:
                values = {name: value + after_ms for name, value in values.items()}
            rows += [
                {
                    "record": f"s{person}_{visit}_{copy}",
                    "subject": f"s{person}",
                    "date": date,
                    **values,
                }
                for copy in range(copies)
            ]
    ecgs = pd.DataFrame(rows).assign(
        group=None, method="default", lead="II", window="ECG", episode=""
    )
    ecgs = ecgs.assign(
        start_s=0.0, end_s=10.0, age=ecgs["subject"].map(lambda s: 50.0 + int(s[1:]) * 7 % 11)
    )
    others = [
        ecgs.assign(lead=lead, p_duration_ms=ecgs["p_duration_ms"] + longer_ms)
        for lead, longer_ms in (longer_ms_by_lead or {}).items()
    ]
    covariates = {row.record: {"date": row.date, "bmi": 30.0} for row in ecgs.itertuples()}
    people = ecgs[["record", "subject", "group"]].astype("str").assign(duration_s=10.0)
    ecgs = pd.concat([ecgs, *others], ignore_index=True)
    return complete(
        Collected(ecgs, people, typed_table([], {}), covariates, {"events": EVENTS}), SETTINGS
    )


def run(study):
    return run_contrasts(
        study.features, design(study.features, study.records, SETTINGS), n_resamples=100
    )


def predicted(study):
    task = {"column": "group", "negative": "no AF", "positive": "AF", "permutations": 19}
    settings = PredictionSettings(prediction={"af": task})
    return prediction_tables(study.features, settings, list(FEATURES), Settings.main_rows)["scores"]


def test_groups_and_phases_follow_from_the_events():
    records = made_up().records.set_index("record")
    assert records.groupby("group")["subject"].nunique().to_dict() == {"AF": 4, "no AF": 7}
    assert list(records.loc["s0_0_0":"s0_3_0", "phase"]) == ["before", "before", "after", "after"]
    assert list(records.loc["s0_0_0":"s0_3_0", "days_from_outcome"]) == [-366, -183, 0, 151]
    assert (records.loc[records["group"] == "no AF", "phase"] == "before").all()


def test_separated_groups_of_4_and_7_and_holm_over_six():
    tests = (
        run(made_up())
        .query("level == 'subject' and feature == 'p_duration_ms'")
        .set_index("compares")
    )
    assert tests.loc["median", "p"] == pytest.approx(2 / 330)
    assert tests.loc["median", "p_adjusted"] == pytest.approx(12 / 330)
    assert list(tests["test"]) == [
        "Wilcoxon rank-sum",
        "Welch t",
        "Brown-Forsythe",
        "Linear model, HC3",
    ]


def test_duplicating_every_ecg_changes_only_the_replica():
    once, twice = run(made_up()), run(made_up(copies=2))
    by_subject = once["level"] == "subject"
    pd.testing.assert_frame_equal(once[by_subject], twice[by_subject])
    assert (twice.loc[~by_subject, "n_first"] == 16).all()


def test_ecgs_after_the_outcome_change_no_test_and_no_prediction():
    plain, edited = made_up(), made_up(after_ms=500)
    pd.testing.assert_frame_equal(run(plain), run(edited))
    pd.testing.assert_frame_equal(predicted(plain), predicted(edited))
    assert len(predicted(plain)) == 4 * 2 + 7 * 4


def test_trends():
    trends = made_up(after_ms=-10).details["trends"].set_index(["feature", "subject"])
    first = trends.loc["p_duration_ms", "s0"]
    assert first["slope_per_year"] == pytest.approx(2 * 365.25 / 183)
    assert (first["n_before"], first["n_after"], first["change"]) == (2, 2, 4 - 10)


def test_trends_and_prediction_read_the_leads_that_the_tests_do():
    study = made_up(longer_ms_by_lead={"I": 10, "V5": 20, "aVR": 90})
    trend = study.details["trends"].set_index(["feature", "subject"]).loc["p_duration_ms", "s0"]
    assert trend["before"] == subject_values(study.features, SETTINGS)["p_duration_ms"][0] == 141

    task = {"negative": "a", "positive": "b", "features": "p_duration_ms"}
    settings = Settings(kind="pwave_indices", prediction={"named": task}).resolved([], None)
    (column,) = settings.prediction["named"].features
    assert column in Settings.predictors
    assert study.features.query("main_row and record == 's0_0_0'")[column].item() == 140


def test_bmi():
    features = made_up().features
    assert features["p_voltage_bmi_mv"].to_numpy() == pytest.approx(1.2 * features["p_voltage_mv"])
    assert body_mass_index({"Weight": 81.0, "Height": 180.0}) == pytest.approx(25)
    assert body_mass_index({"weight_kg": 81.0, "height_m": 1.8}) == pytest.approx(25)
    assert body_mass_index({"weight": 81.0, "height": None}) is None


def test_an_event_like_the_outcome_and_groups_taken_for_windows_are_noticed(tmp_path):
    write_record(tmp_path / "a", duration_s=5)
    study = "studies: {p: {kind: pwave_indices, events: config/events.csv%s}}"
    write_config(
        tmp_path,
        config=study % "",
        records="path,subject,date\na,1,2020-01-01\n",
        events="subject,date,event\n1,2020-02-01,AF recurrence\n1,2020-03-01,AF\n1,2020-04-01,staff\n",
    )
    assert ": 'AF recurrence' is not counted" in cohort("check", tmp_path).stderr
    write_config(tmp_path, config=study % ", prediction: {r: {negative: no AF, positive: AF}}")
    assert "column: group" in cohort("check", tmp_path, status=2).stderr
