import numpy as np
import pandas as pd
import pytest

from benchmarks import model_cohorts as cohorts
from cohort.report import model_parts, survival_parts
from cohort.report.forest_plots import forest_plots
from cohort.report.survival_plots import survival_plots
from cohort.report.wording import Feature
from cohort.stats import follow_up

FEATURES = {"x": Feature("Size", "mV")}


def person(ecgs, events, duration_s=10.0, unanalysed=()):
    records = pd.DataFrame({"record": range(len(ecgs)), "date": ecgs, "duration_s": duration_s})
    sheet = pd.DataFrame(events, columns=["date", "event"], dtype="str").assign(subject="a")
    ends = follow_up.ending_events(sheet, "AF", None)
    at_risk = follow_up.times_at_risk(records.assign(subject="a", group=""), sheet, "AF", ends)
    (row,) = follow_up.people_at_risk(
        at_risk, records["record"].drop(list(unanalysed))
    ).itertuples()
    return row


@pytest.mark.parametrize(
    ("events", "days", "had_outcome"),
    [
        ([("2020-03-01", "af"), ("2020-02-11", "AF")], 41, True),
        ([("2020-01-08", "End of follow-up")], 7, False),
        ([("2020-03-01", "last contact"), ("2020-04-01", "last contact")], 91, False),
        ([("2020-03-01", "Cardiac death"), ("2021-01-01", "study end")], 60, False),
        ([("2020-03-01", "censored"), ("2020-06-01", "AF")], 60, False),
        ([("2020-03-01", "end"), ("2020-03-01T12:00:00", "AF")], 60.5, True),
        ([("2019-01-01", "cardioversion")], 31, False),
        ([("2020-03-01", "ablation")], 60, False),
    ],
)
def test_time_runs_from_the_first_ecg_to_the_outcome_or_the_end(events, days, had_outcome):
    row = person(["2020-02-01", "2020-01-01"], events)
    assert (row.record, row.time_days, row.had_outcome) == (1, days, had_outcome)


def test_time_starts_at_the_ecg_that_is_used():
    row = person(["2020-01-01", "2020-02-01"], [("2020-03-01", "AF")], unanalysed=[0])
    assert (row.record, row.time_days) == (1, 29)


@pytest.mark.parametrize(
    ("ecg", "duration_s", "events", "why"),
    [
        ("2020-01-01", 10, [("2019-01-01", "AF"), ("2021-01-01", "AF")], follow_up.TOO_LATE),
        ("2020-01-01", 10, [("2020-01-01T23:00:00", "AF")], follow_up.TOO_LATE),
        ("2020-01-01T09:00:00", 86400, [("2020-01-02T03:00:00", "AF")], follow_up.TOO_LATE),
        ("2020-01-01", 23 * 3600, [("2020-01-02", "AF")], follow_up.TOO_LATE),
        (None, 10, [("2020-01-01", "AF")], follow_up.UNDATED),
        ("2020-01-01", 10, [], follow_up.NOT_FOLLOWED),
        ("2020-01-01", 10, [("2019-12-01", "end")], follow_up.NOT_FOLLOWED),
    ],
)
def test_who_is_left_out(ecg, duration_s, events, why):
    row = person([ecg], events, duration_s)
    assert row.left_out == why
    assert np.isnan(row.time_days)


def test_which_events_end_a_follow_up():
    ends = ["End_of_FollowUp", "follow-up end", "Last visit", "LTFU", "lost to follow-up", "Died"]
    others = ["visit", "follow-up", "end of amiodarone", "endocarditis", "cardioversion", "AF"]
    ends += ["death from stroke", "Death (cardiac)", "consent withdrawn", "withdrew consent"]
    ends += ["lost", "withdrawn", "withdrawal from the study", "end of follow-up (alive)"]
    others += ["lost consciousness", "withdrawal of amiodarone", "aborted sudden cardiac death"]
    events = pd.DataFrame({"event": ends + others})
    assert follow_up.ending_events(events, "AF", None) == sorted(ends)
    assert "Died" not in follow_up.ending_events(events, "died", None)
    assert follow_up.ending_events(events, "AF", ["Visit"]) == ["visit"]


@pytest.fixture(scope="module")
def cohort():
    return cohorts.followed(np.random.default_rng(2), 500, 0)


@pytest.mark.parametrize("visits", ["a", ("a", "b")])
def test_without_the_follow_up_of_the_well_there_is_no_curve_and_no_ratio(cohort, visits):
    ecgs = cohort.features[cohort.features["record"].str.endswith(visits)]
    only_cases = cohort._replace(features=ecgs, events=cohort.events.query("event == 'AF'"))
    models, survival = only_cases.fitted()
    assert models["estimate"].isna().all()
    assert models["note"].str.contains("Give each a row 'end of follow-up'").all()
    (said,) = model_parts.model_sections(models, FEATURES, 0.05)["Time to event"].paragraphs
    assert said.startswith("The hazard ratio could not be estimated for size.")
    assert survival["curves"].empty
    assert not list(survival_plots(survival, models, FEATURES))


def test_the_report_tells_of_a_confounder_and_of_follow_up_that_was_guessed(cohort):
    models, survival = cohort._replace(events=cohort.events.iloc[20:]).fitted()
    (finding,) = model_parts.model_findings(models, "cox", FEATURES, 0.05)
    crude, adjusted = models["estimate"]
    assert "adjusted for age: of 1 feature, none is significant" in finding
    assert f"Size went from {crude:.2f} to {adjusted:.2f} per SD" in finding
    (caution,) = survival_parts.survival_cautions(survival["people"], models, FEATURES, 0.05)
    assert "no end of follow-up for 20 subjects" in caution
    assert "hazard ratios can be far off" in caution


def test_groups_get_curves_unless_the_outcome_made_them(cohort):
    had_af = cohort.features["subject"].isin(cohort.events.query("event == 'AF'")["subject"])
    for is_first, is_compared in ((cohort.features["age"] > 0, True), (had_af, False)):
        grouped = cohort.features.assign(group=np.where(is_first, "one", "other"))
        tests = cohort._replace(features=grouped).fitted()[1]["log_rank"].set_index("by")
        assert (tests["p"].get("group", 1) < 0.01) == is_compared


def test_the_figures_show_the_numbers_at_risk_and_each_ratio(cohort):
    models, survival = cohort.fitted()
    (curves,), (forest,) = (
        survival_plots(survival, models, FEATURES),
        forest_plots(models, FEATURES),
    )
    everyone, _, below, _ = curves.figure.axes
    years = survival["people"]["time_days"] / 365.25
    shown = [text.get_text() for text in below.texts if text.get_text().isdigit()]
    assert shown == [str((years >= tick).sum()) for tick in everyone.get_xticks()]
    drawn = [line.get_xdata()[0] for line in forest.figure.axes[0].lines[:2]]
    assert drawn == list(models["estimate"])


def test_a_short_ecg_of_the_day_before_the_outcome_counts():
    assert person(["2020-01-01"], [("2020-01-02", "AF")]).time_days == 1


def test_outcomes_after_the_end_of_follow_up_do_not_hide_how_groups_were_made(cohort):
    onsets = cohort.events.query("event == 'AF'")
    had_af = cohort.features["subject"].isin(onsets["subject"])
    late = onsets.iloc[::3]
    events = [
        cohort.events.drop(late.index),
        late.assign(event="end"),
        late.assign(date="2040-01-01"),
    ]
    grouped = cohort.features.assign(group=np.where(had_af, "AF", "no AF"))
    _, survival = cohort._replace(features=grouped, events=pd.concat(events)).fitted()
    assert "group" not in survival["log_rank"]["by"].array
