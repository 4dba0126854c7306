import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

from cohort.config.base import PredictionSettings
from cohort.pipeline.prediction.fitting import prediction_tables
from cohort.report.prediction_parts import prediction_findings, prediction_section
from cohort.stats.discrimination import auc
from cohort.stats.prediction import (
    Learner,
    cross_validate,
    even_threshold,
    permuted_labels,
    splits_without,
)

FEW_FOLDS = Learner(n_folds=5)


def cohort_of(design, rng, effect=0.0):
    """24 people with 6 windows each, whose 60 features are mostly a personal fingerprint."""
    subjects = np.repeat(np.arange(24), 6)
    within = np.arange(len(subjects)) % 2 == 0
    is_positive = {
        "between": subjects < 9,
        "within": within,
        "mixed": np.where(subjects < 12, within, subjects < 15),
    }[design]
    features = rng.normal(size=(24, 60))[subjects] + 0.3 * rng.normal(size=(len(subjects), 60))
    features[:, :2] += effect * is_positive[:, None]
    features[rng.random(features.shape) < 0.05] = np.nan
    return features, is_positive, subjects


def table_of(features, is_positive, subjects):
    return (
        pd.DataFrame(features)
        .add_prefix("f")
        .assign(
            subject=[f"s{number:03}" for number in subjects],
            record="r",
            start_s=0.0,
            window=np.where(is_positive, "yes", "no"),
        )
    )


def tables_of(rows, adjust_for=(), **task):
    task = {"negative": "no", "positive": "yes", "folds": 5, "permutations": 19, **task}
    settings = PredictionSettings(prediction={"t": task}, adjust_for=list(adjust_for))
    return prediction_tables(rows, settings, list(rows.filter(regex=r"^f\d")), {})


def people(effect=0.0, n_people=120):
    """A window each, a third of them positive, and three features of which the first may tell."""
    rng, subjects = np.random.default_rng(4), np.arange(n_people)
    features = rng.normal(size=(n_people, 3))
    features[:, 0] += effect * (subjects % 3 == 0)
    return table_of(features, subjects % 3 == 0, subjects)


def test_auc_is_scikit_learns_with_ties_and_weights():
    rng = np.random.default_rng(0)
    scores, labels, weights = rng.integers(5, size=50), rng.random(50) < 0.4, rng.random(50)
    assert auc(scores, labels, weights) == pytest.approx(
        roc_auc_score(labels, scores, sample_weight=weights)
    )


@pytest.mark.parametrize("design", ["between", "within", "mixed"])
def test_a_real_effect_is_found_and_permuted_labels_give_chance(design):
    rows = table_of(*cohort_of(design, np.random.default_rng(1), effect=3))
    found = tables_of(rows, permutations=99)["tasks"].iloc[0]
    assert found.ci_low < found.auc <= found.ci_high
    assert found.auc > 0.9
    assert found.p == 0.01
    assert found.permuted_auc == pytest.approx(0.5, abs=0.05)


def test_nothing_of_a_left_out_subject_reaches_its_model():
    features, is_positive, subjects = cohort_of("mixed", np.random.default_rng(2), effect=1)
    before = cross_validate(features, is_positive, subjects, FEW_FOLDS, np.random.default_rng(0))
    folds = before.folds
    assert all(len(set(folds[subjects == subject])) == 1 for subject in range(24))
    same_fold = (folds == folds[0]) & (np.arange(len(folds)) > 0)
    features[same_fold] = 1e6 * is_positive[same_fold, None]
    after = cross_validate(features, is_positive, subjects, FEW_FOLDS, np.random.default_rng(0))
    assert (after.log_odds[0], after.thresholds[0]) == (before.log_odds[0], before.thresholds[0])
    assert not np.allclose(after.log_odds[folds != folds[0]], before.log_odds[folds != folds[0]])


def test_labels_are_permuted_within_those_who_have_both():
    _, is_positive, subjects = cohort_of("mixed", np.random.default_rng(3))
    permuted = permuted_labels(is_positive, subjects, np.random.default_rng(0)).reshape(24, 6)
    assert (permuted[:12].sum(axis=1) == 3).all()
    assert sorted(permuted[12:].sum(axis=1)) == [0] * 9 + [6] * 3
    assert (permuted != is_positive.reshape(24, 6))[:12].any()


def test_the_threshold_lies_where_both_errors_are_equal():
    is_positive = np.array([0, 0, 0, 1, 0, 1, 1, 1], bool)
    assert even_threshold(np.arange(8.0), is_positive, np.ones(8)) == 3.5
    assert even_threshold(np.array([0, 1, 9, 10.0]), np.arange(4) > 1, np.ones(4)) == 5


def test_the_final_model_is_scikit_learns_moved_to_the_prevalence():
    rows = people(effect=1.5)
    tables = tables_of(rows, prevalence=0.05, max_features=2)
    terms = tables["coefficients"].dropna().set_index("feature")
    scaled = ((rows[terms.index] - terms["mean"]) / terms["sd"]).clip(-4, 4)
    theirs = LogisticRegression(class_weight="balanced", tol=1e-8).fit(scaled, rows["window"])
    assert terms["coefficient"].to_numpy() == pytest.approx(theirs.coef_[0], abs=1e-3)
    intercept = theirs.intercept_[0] + logit(0.05)
    assert tables["tasks"].loc[0, "intercept"] == pytest.approx(intercept, abs=1e-3)
    assert terms.loc["f0", "n_folds_chosen"] == 5
    assert tables["coefficients"]["n_folds_chosen"].sum() == 2 * 5

    scores = tables["scores"]
    assert scores["probability"].equals(tables_of(rows, max_features=2)["scores"]["probability"])
    assert list(scores["risk"]) == pytest.approx(expit(logit(scores["probability"]) + logit(0.05)))
    assert tables["performance"].loc[0, "brier_of_prevalence"] == pytest.approx(0.05 * 0.95)


def test_a_feature_of_two_people_stays_out_of_the_model():
    rows = people()
    rows.loc[2:, "f1"] = np.nan
    assert set(tables_of(rows)["coefficients"]["feature"]) == {"f0", "f2"}


def test_features_that_never_vary_give_no_model():
    tables = tables_of(people().assign(f0=1.0, f1=np.nan, f2=np.inf))
    assert tables["coefficients"].empty
    assert tables["tasks"].loc[0, "auc"] == 0.5
    assert "there is no model" in prediction_section(tables, {}).paragraphs[0]


def test_a_site_where_the_feature_works_the_other_way_fails():
    rows = people(effect=3).assign(site=np.repeat(["a", "b", "c", "odd"], 30))
    rows.loc[rows["site"] == "odd", "f0"] *= -1
    rows.loc[:1, "site"] = "tiny"
    tables = tables_of(rows)
    by_site = tables["performance"].set_index("site")
    assert (by_site.loc[["a", "b", "c"], "auc"] > 0.7).all()
    assert by_site.loc["odd", "auc"] < 0.15
    assert by_site.loc["tiny", ["auc", "sensitivity"]].isna().all()
    assert "tiny: No AUC" in prediction_section(tables, {}).tables[2].caption


@pytest.mark.parametrize("sites", [np.arange(24) // 8, np.arange(24) % 3], ids=["clinic", "heart"])
def test_neither_a_site_nor_a_person_is_on_both_sides(sites):
    subjects = np.arange(24) // 4
    splits = splits_without(sites == 0, subjects, folds=subjects % 3)
    for train, test in splits:
        assert train.any()
        assert 0 not in sites[train]
        assert not set(subjects[train]) & set(subjects[test])
    assert list(sum(test for _, test in splits)) == list(sites == 0)


def test_features_add_nothing_to_the_covariate_that_they_only_follow():
    rows = people(effect=2)
    rows = rows.assign(
        age=rows["f0"], f0=rows["f0"] + 0.5 * rows["f1"], f1=0.0, sex=["f", "M"] * 60
    )
    rows.loc[:2, "age"] = np.nan
    tables = tables_of(rows, adjust_for=["age", "sex"])
    found = tables["added_value"].iloc[0]
    assert tables["tasks"].loc[0, "auc"] > 0.8
    assert found["n_subjects"] == 117
    assert found["added_auc_ci_low"] < 0 < found["added_auc_ci_high"] < 0.1
    assert "With age, sex alone" in next(prediction_findings(tables, 0.05))

    of_their_own = tables_of(people(effect=2), adjust_for=["f1"])["added_value"].iloc[0]
    assert of_their_own["added_auc_ci_low"] > 0.15
    assert of_their_own["added_auc"] == pytest.approx(
        of_their_own["combined_auc"] - of_their_own["covariates_auc"]
    )
