"""How often prediction's intervals hold the truth, in simulated cohorts: python -m benchmarks.prediction

The truth is what the final model of that very cohort achieves in 20,000 new people of the same
population. "Folds" are the figures of the report, and "new study" those of `cohort predict` in a
second cohort of the same size. A site that is left out is validated as a new study is.
"""

import argparse
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

from benchmarks.markdown import show
from cohort.stats.performance import Outcomes, performance
from cohort.stats.prediction import (
    Learner,
    Model,
    added_value,
    cross_validate,
    fit,
    permutation_p,
    permuted_auc,
)

N_FEATURES, N_TELLING, N_NEW_PEOPLE, MOST_WINDOWS = 12, 3, 20_000, 5
PERSONAL_SHARE, MISSING_SHARE = 0.7, 0.05
FIGURES = ("auc", "sensitivity", "specificity", "brier")
FIGURES += ("calibration_intercept", "calibration_slope", "added_auc")


@dataclass(frozen=True)
class Population:
    n_subjects: int
    effect_sd: float = 0.0
    """How far apart the classes lie in each telling feature."""
    age_effect_sd: float = 0.0
    """The same for age, which the telling features follow."""
    prevalence: float = 0.35
    is_paired: bool = False
    """Everybody has windows of both classes."""
    is_case_control: bool = False
    """Half of the sample are cases, whatever the prevalence."""
    compares_with_age: bool = False
    """Also ask what the features add to age, which doubles the time."""


POPULATIONS = {
    "No effect, 20 people": Population(20),
    "No effect, 60 people": Population(60, compares_with_age=True),
    "Only age tells, 100 people": Population(100, age_effect_sd=1, compares_with_age=True),
    "Moderate, 100 people": Population(100, 0.7, compares_with_age=True),
    "Moderate, 20 people in both classes": Population(20, 0.7, prevalence=0.5, is_paired=True),
    "Moderate, 30 cases and 30 controls, prevalence 5 %": Population(
        60, 0.7, prevalence=0.05, is_case_control=True
    ),
    "Strong, 40 people": Population(40, 2),
}


@dataclass(frozen=True)
class Cohort:
    age: np.ndarray
    features: np.ndarray
    outcomes: Outcomes


def simulate(population: Population, rng: np.random.Generator, most_windows: int) -> Cohort:
    """A person's windows share most of their variance."""
    n = population.n_subjects
    if population.is_paired:
        owners, classes = np.repeat(np.arange(n), 2), np.tile([False, True], n)
    elif population.is_case_control:
        owners, classes = np.arange(n), np.arange(n) < n / 2
    else:
        owners, classes = np.arange(n), rng.random(n) < population.prevalence
    n_windows = rng.integers(1, most_windows + 1, len(owners))
    subjects, is_positive = np.repeat(owners, n_windows), np.repeat(classes, n_windows)
    age = rng.normal(size=n)[subjects] + population.age_effect_sd * is_positive
    features = np.sqrt(PERSONAL_SHARE) * rng.normal(size=(n, N_FEATURES))[subjects]
    features += np.sqrt(1 - PERSONAL_SHARE) * rng.normal(size=features.shape)
    features[:, :N_TELLING] += (population.effect_sd * is_positive + 0.5 * age)[:, None]
    features[rng.random(features.shape) < MISSING_SHARE] = np.nan
    given = population.prevalence if population.is_case_control else None
    return Cohort(age[:, None], features, Outcomes(is_positive, subjects, given))


def true_figures(model: Model, shift: float, new: Cohort, prevalence: float) -> dict[str, float]:
    """By scikit-learn and SciPy alone. `new` has one window for each person and class."""
    is_positive, balanced = new.outcomes.is_positive, model.log_odds(new.features)
    log_odds, is_flagged = balanced + shift, balanced >= model.threshold
    share = is_positive.mean()
    weights = np.where(is_positive, prevalence / share, (1 - prevalence) / (1 - share))
    line = LogisticRegression(C=1e12, solver="newton-cholesky")
    return {
        "auc": roc_auc_score(is_positive, log_odds),
        "sensitivity": is_flagged[is_positive].mean(),
        "specificity": 1 - is_flagged[~is_positive].mean(),
        "brier": np.average((expit(log_odds) - is_positive) ** 2, weights=weights),
        "calibration_intercept": brentq(
            lambda offset: weights @ (expit(log_odds + offset) - is_positive), -20, 20
        ),
        "calibration_slope": line.fit(log_odds[:, None], is_positive, weights).coef_[0, 0],
    }


def true_added_auc(cohort: Cohort, new: Cohort, learner: Learner) -> float:
    def area(n_features: int) -> float:
        train, test = (np.column_stack([c.age, c.features[:, :n_features]]) for c in (cohort, new))
        model = fit(train, cohort.outcomes.is_positive, cohort.outcomes.subjects, learner)
        return float(roc_auc_score(new.outcomes.is_positive, model.log_odds(test)))

    learner = replace(learner, n_covariates=1)
    return area(N_FEATURES) - area(0)


def trial(population: Population, new: Cohort, seed: int) -> dict[str, dict[str, Any]] | None:
    """Return one cohort's truth and both estimates of it, or None if it has too few of a class."""
    rng, learner = np.random.default_rng(seed), Learner()
    cohort, second = (simulate(population, rng, MOST_WINDOWS) for _ in range(2))
    outcomes = replace(cohort.outcomes, from_folds=True)
    if outcomes.too_few:
        return None
    data = cohort.features, outcomes.is_positive, outcomes.subjects
    scores, model = cross_validate(*data, learner, rng), fit(*data, learner)
    shift, balanced = logit(outcomes.prevalence), model.log_odds(second.features)
    folds = performance(scores.log_odds + shift, scores.log_odds >= scores.thresholds, outcomes)
    truth = true_figures(model, shift, new, population.prevalence)
    if population.compares_with_age:
        truth["added_auc"] = true_added_auc(cohort, new, learner)
        folds |= added_value(cohort.age, cohort.features, outcomes, learner, seed)
    return {
        "truth": truth,
        "folds": folds,
        "new study": performance(balanced + shift, balanced >= model.threshold, second.outcomes),
    }


def trials(population: Population, n_cohorts: int) -> list[dict[str, dict[str, Any]]]:
    large = replace(population, n_subjects=N_NEW_PEOPLE)
    new = simulate(large, np.random.default_rng([1, 1]), most_windows=1)
    return list(filter(None, (trial(population, new, seed) for seed in range(n_cohorts))))


def coverage_pct(found: list[dict[str, dict[str, Any]]], source: str) -> dict[str, float]:
    """Of the figures that were given a number in at least a quarter of the cohorts."""
    holds = defaultdict(list)
    for one in found:
        for name in filter(one[source].__contains__, FIGURES):
            low, high = one[source][f"{name}_ci_low"], one[source][f"{name}_ci_high"]
            holds[name].append(low <= one["truth"][name] <= high)
    return {
        n: round(100 * np.mean(own), 1) for n, own in holds.items() if 4 * len(own) > len(found)
    }


def permutation_rejections_pct(population: Population, n_cohorts: int) -> float:
    """With three folds and 19 permutations, since the defaults would take 30 times as long."""
    rejected, learner = [], Learner(n_folds=3)
    for seed in range(n_cohorts):
        rng = np.random.default_rng(seed)
        cohort = simulate(population, rng, MOST_WINDOWS)
        outcomes = cohort.outcomes
        if not outcomes.too_few:
            data = cohort.features, outcomes.is_positive, outcomes.subjects, learner, rng
            scores = cross_validate(*data).log_odds
            area = roc_auc_score(outcomes.is_positive, scores, sample_weight=outcomes.class_weights)
            permuted = np.array([permuted_auc(*data) for _ in range(19)])
            rejected.append(permutation_p(area, permuted) <= 0.05)
    return round(100 * float(np.mean(rejected)), 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=1000)
    n_cohorts = parser.parse_known_args()[0].cohorts
    coverage: dict[str, list[dict[str, Any]]] = {"folds": [], "new study": []}
    false_positives = []
    for name, population in POPULATIONS.items():
        found = trials(population, n_cohorts)
        mean_auc = np.mean([one["truth"]["auc"] for one in found])
        opening = {"Population": name, "Cohorts": len(found), "True AUC": f"{mean_auc:.2f}"}
        for source, rows in coverage.items():
            rows.append(opening | coverage_pct(found, source))
        if not population.effect_sd:
            folds, claims = [one["folds"] for one in found], {}
            if not population.age_effect_sd:
                claims["AUC over 0.5"] = [own["auc_ci_low"] > 0.5 for own in folds]
            if population.compares_with_age:
                claims["Features add to age"] = [own["added_auc_ci_low"] > 0 for own in folds]
            rates = {claim: round(100 * np.mean(made), 1) for claim, made in claims.items()}
            false_positives.append({"Population": name, **rates})
    first = POPULATIONS[false_positives[0]["Population"]]
    false_positives[0]["Permutation p ≤ 0.05"] = permutation_rejections_pct(first, n_cohorts)
    for source, rows in coverage.items():
        show(f"Coverage of the 95 % intervals, in % ({source})", rows)
    show("False positives, in %", false_positives)


if __name__ == "__main__":
    main()
