"""The values from R are those of survival 3.5, nlme 3.1, sandwich 3.0 and clubSandwich 0.5."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks import model_cohorts as cohorts
from benchmarks.models import simulated
from cohort.stats.design import Modelled
from cohort.stats.models.curves import kaplan_meier, log_rank
from cohort.stats.models.ratios import hazard_ratio, odds_ratio
from cohort.stats.models.rows import Adjustment

NUMBERS = ["estimate", "ci_low", "ci_high", "p"]
# Weeks in remission in the trial of Freireich et al. (Blood 21:699, 1963); censored ones negative.
TREATED = [6, 6, 6, -6, 7, -9, 10, -10, -11, 13, 16, -17, -19, -20, 22, 23, -25, -32, -32, -34, -35]
PLACEBO = [1, 1, 2, 2, 3, 4, 4, 5, 5, 8, 8, 8, 8, 11, 11, 12, 12, 15, 17, 22, 23]


def drawn(simulator, n, effect=0.5):
    return simulator(np.random.default_rng(1), n, effect)


def row_of(cohort, model, *names, adjusted=True):
    models, _ = cohort.fitted(Adjustment(names, names) if names else cohorts.AGE)
    return models[(models["model"] == model) & (models["adjusted"] == adjusted)].iloc[-1]


def with_columns(cohort, **columns):
    return cohort._replace(features=cohort.features.assign(**columns))


def test_the_textbooks_leukaemia_trial():
    weeks, on_placebo = np.array(TREATED + PLACEBO, float), np.repeat([0.0, 1.0], 21)
    effect, p_proportional = hazard_ratio(abs(weeks), weeks > 0, on_placebo[:, None])
    assert effect[:4] == pytest.approx([4.816874, 2.146508, 10.80931, 1.377538e-4], rel=1e-5)
    assert p_proportional == pytest.approx(0.8798129, rel=1e-5)
    assert log_rank(abs(weeks), weeks > 0, on_placebo)[0] == pytest.approx(16.79294)

    curve = kaplan_meier(abs(weeks[:21]), weeks[:21] > 0).query("n_events > 0").round(3)
    assert list(curve["n_at_risk"]) == [21, 17, 15, 12, 11, 7, 6]
    assert list(curve["share_free"]) == [0.857, 0.807, 0.753, 0.690, 0.627, 0.538, 0.448]
    assert list(curve["ci_low"]) == [0.620, 0.563, 0.503, 0.432, 0.368, 0.268, 0.188]
    assert list(curve["ci_high"]) == [0.952, 0.923, 0.889, 0.849, 0.805, 0.747, 0.680]


def test_an_odds_ratio_is_that_of_a_two_by_two_table():
    counts = np.array([20, 10, 15, 30])
    is_case, exposed = (
        np.repeat([True, True, False, False], counts),
        np.repeat([1.0, 0, 1, 0], counts),
    )
    woolf = 4 * np.exp(np.array([0, -1.959964, 1.959964]) * np.sqrt(np.sum(1 / counts)))
    assert odds_ratio(is_case, exposed[:, None])[:3] == pytest.approx(woolf)


@pytest.mark.parametrize(
    ("simulator", "n", "model", "adjusted", "by_r"),
    [
        # coxph(Surv(t, e) ~ scale(x) + age), on each person's first ECG
        (cohorts.followed, 150, "cox", False, [2.562980, 1.901642, 3.454314, 6.38027e-10]),
        (cohorts.followed, 150, "cox", True, [1.793713, 1.282439, 2.508818, 6.422396e-4]),
        # glm(group == "AF" ~ scale(x) + age, binomial), on each person's median
        (cohorts.cases, 120, "logistic", False, [2.337050, 1.487465, 3.671888, 2.309996e-4]),
        (cohorts.cases, 120, "logistic", True, [1.934499, 1.210022, 3.092743, 0.005846103]),
        # vcovHC(lm(x ~ group + age), "HC3")
        (cohorts.groups, 120, "linear", True, [0.5566899, 0.1777696, 0.9356101, 0.004333039]),
        # conf_int(lme(x ~ window * (group + age), random = ~ 1 | subject), "CR2")
        (cohorts.episodes, 30, "mixed", False, [0.4165512, -0.6676986, 1.500801, 0.4302517]),
        (cohorts.episodes, 30, "mixed", True, [0.2158032, -0.8935187, 1.325125, 0.6864928]),
        # The same for x ~ site + age, and for x ~ years * (group + first_age)
        (cohorts.sites, 20, "mixed", True, [0.00702002, -0.7677256, 0.7817657, 0.9847714]),
        (cohorts.visits, 30, "mixed", False, [0.5634000, -0.01996614, 1.146766, 0.0564822]),
        (cohorts.visits, 30, "mixed", True, [0.5079756, -0.03714856, 1.053100, 0.0638672]),
    ],
)
def test_each_model_equals_that_of_r(simulator, n, model, adjusted, by_r):
    row = row_of(drawn(simulator, n), model, adjusted=adjusted)
    assert list(row[NUMBERS]) == pytest.approx(by_r, rel=1e-3)
    assert row["n_subjects"] == n


def test_proportional_hazards_are_checked_as_in_r_and_crossing_ones_are_found():
    cohort = drawn(cohorts.followed, 150)
    models, survival = cohort.fitted()
    assert list(models["p_proportional"]) == pytest.approx([0.5951064, 0.8569616])
    assert survival["log_rank"]["statistic"].item() == pytest.approx(16.55372)

    people = survival["people"].merge(cohort.features, on="record")
    tied = np.ceil(people["time_days"].to_numpy() / 100)
    effect, p = hazard_ratio(
        tied, people["had_outcome"].to_numpy(), people[["x", "age"]].to_numpy()
    )
    assert (effect.estimate, p) == pytest.approx((1.620112, 0.6714311))

    x = np.repeat([0.0, 1.0], 100)
    times = np.random.default_rng(0).weibull(np.where(x, 0.6, 2))
    assert hazard_ratio(times, np.ones(200, bool), x[:, None])[1] < 1e-6


def test_one_person_far_out_does_not_make_a_hazard_ratio_sure():
    """Wald's p is 0.017. R's likelihood ratio gives these."""
    times = np.arange(1.0, 41)
    x = np.where(times == 3, 9, times * 7 % 11 / 10)
    effect, _ = hazard_ratio(times, times % 2 == 1, x[:, None])
    assert effect[:4] == pytest.approx([1.483056, 1.000472, 2.103469, 0.0497897], rel=1e-4)
    assert effect.inference == "profile likelihood"


@pytest.mark.parametrize(
    ("simulator", "model"), [(cohorts.followed, "cox"), (cohorts.episodes, "mixed")]
)
def test_a_confounder_is_found_crude_and_vanishes_on_adjustment(simulator, model):
    """`benchmarks.models` has a thousand cohorts of each kind."""
    rows = simulated(simulator, model, 500, 0, "normal", n_cohorts=5)
    found = (rows["p"] < 0.05).groupby(rows["adjusted"]).sum()
    assert found[False] >= 4
    assert found[True] <= 1


@pytest.mark.parametrize(
    ("simulator", "n", "model", "columns", "words"),
    [
        (cohorts.followed, 20, "cox", {}, "Too few events"),
        (cohorts.cases, 15, "logistic", {}, "Too few subjects"),
        (
            cohorts.cases,
            80,
            "logistic",
            {"x": lambda t: t["x"] + 50 * (t["group"] == "AF")},
            "separates",
        ),
        (
            cohorts.cases,
            80,
            "logistic",
            {"x": lambda t: 1.0 * (t["group"] == "AF") * (t["x"] > 1)},
            "separates",
        ),
        (cohorts.cases, 80, "logistic", {"age": lambda t: t["group"]}, "covariates alone separate"),
        (cohorts.cases, 80, "logistic", {"x": lambda t: 2 * t["age"]}, "leave nothing"),
        (cohorts.cases, 80, "logistic", {"x": 0.1}, "do not vary"),
        (cohorts.cases, 80, "linear", {"age": lambda t: t["subject"]}, "age is text"),
        (cohorts.cases, 80, "linear", {"age": np.nan}, "without every covariate"),
        (cohorts.episodes, 12, "mixed", {}, "Too few subjects: 4 in AF"),
        (cohorts.episodes, 30, "mixed", {"x": 0.0}, "do not vary"),
        (cohorts.episodes, 30, "mixed", {"x": lambda t: t["age"] ** 2}, "do not vary within"),
        (cohorts.episodes, 30, "mixed", {"age": lambda t: t["group"]}, "leave nothing"),
    ],
)
def test_what_cannot_be_fitted_gives_a_sentence_and_no_number(simulator, n, model, columns, words):
    row = row_of(with_columns(drawn(simulator, n), **columns), model)
    assert words in row["note"]
    assert row[[*NUMBERS, "p_adjusted"]].isna().all()


def test_a_feature_that_orders_all_events_has_no_hazard_ratio():
    cohort = drawn(cohorts.followed, 80)
    days = cohort.fitted()[1]["people"].set_index("subject")["time_days"]
    row = row_of(with_columns(cohort, x=lambda t: -t["subject"].map(days)), "cox", adjusted=False)
    assert "does not converge" in row["note"]
    assert pd.isna(row["estimate"])


def test_an_sd_that_one_person_makes_up_is_noted():
    cohort = drawn(cohorts.cases, 70)
    far_out = with_columns(cohort, x=lambda t: t["x"].mask(t["subject"] == "s0005", 100))
    assert "over half of the variance" in row_of(far_out, "logistic")["note"]
    assert pd.isna(row_of(cohort, "logistic")["note"])


def test_a_small_site_without_cases_does_not_cost_the_odds_ratio():
    cohort = drawn(cohorts.cases, 120)
    few = cohort.features.query("group == 'control'")["subject"].unique()[:3]
    is_small = cohort.features["subject"].isin(few)
    cohort = with_columns(cohort, site=np.where(is_small, "a small one", "Main"))
    without = row_of(cohort._replace(features=cohort.features[~is_small]), "logistic")
    row = row_of(cohort, "logistic", "age", "site")
    assert row["p"] == pytest.approx(without["p"])
    assert "add nothing: 3" in row["note"]


@pytest.mark.parametrize(
    ("simulator", "model"), [(cohorts.cases, "logistic"), (cohorts.visits, "mixed")]
)
def test_units_and_copies_of_a_persons_rows_change_no_p(simulator, model):
    cohort = drawn(simulator, 60)
    scaled = with_columns(cohort, x=lambda t: 1e-7 * (t["x"] + 100), age=lambda t: 1e4 * t["age"])
    copied = scaled._replace(features=pd.concat([scaled.features] * 2, ignore_index=True))
    assert row_of(copied, model)["p"] == pytest.approx(row_of(cohort, model)["p"], rel=1e-3)


def test_a_change_that_only_follows_heart_rate_vanishes_on_adjustment():
    cohort, rng = drawn(cohorts.episodes, 45), np.random.default_rng(0)
    rows = cohort.features
    rate = 8 * rows["way"] * (rows["group"] == "AF") + rng.normal(70, 5, len(rows))
    x = rows["level"] + 0.5 * rate + rng.normal(0, 0.5, len(rows))
    models, _ = with_columns(cohort, rate=rate, x=x).fitted(Adjustment(["rate"]))
    crude, adjusted = models[models["term"] == "time × group"].itertuples()
    assert crude.ci_low > 1.5
    assert -1 < adjusted.ci_low < 0 < adjusted.ci_high < 1


def test_an_episode_with_one_window_does_not_pass_for_a_change():
    cohort = drawn(cohorts.episodes, 30)
    last = cohort.features.query("window == '5min' and group == 'AF'").drop_duplicates("subject")
    lone = last.assign(episode=-1, x=last["x"] + 100)
    more = cohort._replace(features=pd.concat([cohort.features, lone], ignore_index=True))
    assert row_of(more, "mixed")["estimate"] == pytest.approx(row_of(cohort, "mixed")["estimate"])


def test_groups_on_other_leads_keep_their_own_changes_but_are_not_compared():
    cohort = with_columns(drawn(cohorts.episodes, 30), leads=lambda t: t["group"])
    design = replace(cohort.design, modelled=[Modelled(["x"], alike=["leads"])])
    models, _ = cohort._replace(design=design).fitted(Adjustment([]))
    assert list(models["p"].notna()) == [True, True, False]
    assert "Recordings differ" in models["note"].iloc[-1]


def test_p_is_corrected_over_the_features_and_none_is_adjusted_for_itself():
    cohort = drawn(cohorts.cases, 120)
    design = replace(cohort.design, modelled=[Modelled(["x", "age"])], correction="holm")
    models = cohort._replace(design=design).fitted()[0].query("model == 'logistic'")
    assert list(models["feature"]) == ["x", "x", "age"]
    crude = models[~models["adjusted"]]
    assert crude["p_adjusted"].min() == pytest.approx(2 * crude["p"].min())


def test_the_rounding_of_a_constant_is_no_change():
    row = row_of(with_columns(drawn(cohorts.episodes, 70), x=0.1), "mixed")
    assert np.isnan(row["p"])
    assert row["note"] == "The values do not vary."


def test_ecgs_of_one_day_give_no_change_a_year():
    row = row_of(with_columns(drawn(cohorts.visits, 40), days=lambda t: t["days"] / 2000), "mixed")
    assert np.isnan(row["estimate"])
    assert "0 in AF with ECGs 30 days apart" in row["note"]
