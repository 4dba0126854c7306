"""One task of prediction: its cross-validation, its final model, its sites and its covariates."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from cohort.arrays import Flags, Floats, Ints
from cohort.config.base import PredictionSettings, PredictionTask
from cohort.io.results.tables import typed_table
from cohort.pipeline.prediction.rows import (
    as_text,
    conditions_of,
    rows_meeting,
    sites_of,
    subject_numbers,
    values_of,
)
from cohort.stats.covariates import as_numbers, covariate_columns
from cohort.stats.performance import COUNTS, FIGURES, Outcomes, performance, with_limits
from cohort.stats.prediction import (
    Learner,
    Model,
    added_value,
    cross_validate,
    fit,
    permutation_p,
    permuted_auc,
    splits_without,
)

_MIN_SUBJECTS_WITH_A_FEATURE = 3
"""With fewer, its mean and SD in the model's file would give a person's values away."""
_COLUMNS = {
    "tasks": {
        **dict.fromkeys(("task", "negative", "positive"), "str"),
        **dict.fromkeys((*COUNTS, "n_windows"), "int64"),
        **dict.fromkeys(("auc", "ci_low", "ci_high", "p", "permuted_auc"), "float64"),
        "note": "str",
        **dict.fromkeys(("prevalence", "intercept", "threshold"), "float64"),
    },
    "scores": {
        **dict.fromkeys(("task", "record", "subject", "window"), "str"),
        **{"start_s": "float64", "is_positive": "bool", "fold": "int64"},
        **dict.fromkeys(("weight", "probability", "risk", "threshold"), "float64"),
    },
    "permutations": {"task": "str", "auc": "float64"},
    "coefficients": {
        **dict.fromkeys(("task", "feature"), "str"),
        **dict.fromkeys(("coefficient", "mean", "sd"), "float64"),
        **dict.fromkeys(("n_folds_chosen", "n_folds"), "int64"),
    },
    "performance": {
        **dict.fromkeys(("task", "site"), "str"),
        **dict.fromkeys(COUNTS, "int64"),
        **dict.fromkeys(FIGURES, "float64"),
        "note": "str",
    },
    "added_value": {
        **dict.fromkeys(("task", "covariates"), "str"),
        **dict.fromkeys(COUNTS, "int64"),
        **dict.fromkeys(with_limits("covariates_auc", "combined_auc", "added_auc"), "float64"),
        "note": "str",
    },
}
Row = dict[str, Any]


def prediction_tables(
    features: pd.DataFrame,
    settings: PredictionSettings,
    predictors: Sequence[str],
    only: Mapping[str, object],
) -> dict[str, pd.DataFrame]:
    """`predictors` are the kind's default features, and `only` picks one row for each window."""
    found: dict[str, list[Row]] = {table: [] for table in _COLUMNS}
    for name, task in settings.prediction.items():
        summary, rows = _describe(task, features, only)
        own: dict[str, list[Row]] = {"tasks": [{}]}
        if not summary["note"]:
            own = _Fitting(task, rows, task.features or predictors, settings).tables()
        own["tasks"][0] |= summary
        for table, own_rows in own.items():
            found[table] += [{"task": name, **row} for row in own_rows]
    return {table: typed_table(found[table], columns) for table, columns in _COLUMNS.items()}


def task_rows(
    task: PredictionTask, features: pd.DataFrame, only: Mapping[str, object]
) -> pd.DataFrame:
    """The rows of either class, with the column `is_positive`."""
    classes = {task.column: task.negative + task.positive}
    rows = rows_meeting(features, conditions_of(task, only) | classes)
    return rows.assign(is_positive=as_text(rows[task.column]).isin(task.positive))


def _describe(
    task: PredictionTask, features: pd.DataFrame, only: Mapping[str, object]
) -> tuple[Row, pd.DataFrame]:
    numeric = set(features.select_dtypes(["number", "bool"]))
    absent = [name for name in (*conditions_of(task, only), task.column) if name not in features]
    absent += [name for name in task.features or () if name not in numeric]
    rows = (
        features.iloc[:0].assign(is_positive=False) if absent else task_rows(task, features, only)
    )
    outcomes = _outcomes(rows)
    note = f"The features table has no usable column '{absent[0]}'." if absent else outcomes.too_few
    classes = {"negative": " or ".join(task.negative), "positive": " or ".join(task.positive)}
    return {**classes, **outcomes.counts, "n_windows": len(rows), "note": note}, rows


def _outcomes(rows: pd.DataFrame, prevalence: float | None = None) -> Outcomes:
    is_positive = rows["is_positive"].to_numpy(bool)
    return Outcomes(is_positive, subject_numbers(rows), prevalence, from_folds=True)


@dataclass(frozen=True)
class _Fitting:
    task: PredictionTask
    rows: pd.DataFrame
    predictors: Sequence[str]
    settings: PredictionSettings

    @property
    def learner(self) -> Learner:
        return Learner(self.task.folds, self.task.max_features, self.task.regularisation)

    @cached_property
    def values(self) -> Floats:
        values = values_of(self.rows, self.predictors)
        by_subject = pd.DataFrame(np.isfinite(values)).groupby(subject_numbers(self.rows)).any()
        return np.where(by_subject.sum() >= _MIN_SUBJECTS_WITH_A_FEATURE, values, np.nan)

    def tables(self) -> dict[str, list[Row]]:
        outcomes = _outcomes(self.rows, self.task.prevalence)
        data = self.values, outcomes.is_positive, outcomes.subjects, self.learner
        rng = np.random.default_rng(self.settings.seed)
        scores, model = cross_validate(*data, rng), fit(*data)
        permuted = np.array([permuted_auc(*data, rng) for _ in range(self.task.permutations)])

        shift = logit(outcomes.prevalence)  # from classes of equal size to the real ones
        in_folds = performance(
            scores.log_odds + shift, scores.log_odds >= scores.thresholds, outcomes
        )
        summary = {
            "auc": in_folds["auc"],
            "ci_low": in_folds["auc_ci_low"],
            "ci_high": in_folds["auc_ci_high"],
            "p": permutation_p(in_folds["auc"], permuted),
            "permuted_auc": permuted.mean(),
            "prevalence": outcomes.prevalence,
            "intercept": model.intercept + shift,
            "threshold": expit(model.threshold + shift),
        }
        scored = self.rows.assign(
            fold=scores.folds,
            weight=outcomes.class_weights / 2,
            probability=expit(scores.log_odds),
            risk=expit(scores.log_odds + shift),
            threshold=expit(scores.thresholds + shift),
        )
        by_site = [
            {"site": site, **self._at_site(at_site.to_numpy(), scores.folds)}
            for site, at_site in sites_of(self.rows, self.task.site_column).items()
        ]
        return {
            "tasks": [summary],
            "scores": scored[[c for c in _COLUMNS["scores"] if c != "task"]].to_dict("records"),
            "permutations": [{"auc": value} for value in permuted],
            "coefficients": list(self._coefficients(model, scores.models)),
            "performance": [in_folds, *by_site],
            "added_value": list(self._added_value()),
        }

    def _coefficients(self, model: Model, of_folds: Sequence[Model]) -> Iterator[Row]:
        """The final model's features, and then those that only some folds chose."""
        times_chosen = Counter(column for own in of_folds for column in own.columns)
        terms = {
            column: {"coefficient": coefficient, "mean": mean, "sd": sd}
            for column, coefficient, mean, sd in zip(
                model.columns, model.coefficients, model.means, model.sds, strict=True
            )
        }
        for column in dict.fromkeys([*terms, *dict(times_chosen.most_common())]):
            chosen = {"n_folds_chosen": times_chosen[column], "n_folds": len(of_folds)}
            yield {"feature": self.predictors[column], **terms.get(column, {}), **chosen}

    def _at_site(self, at_site: Flags, folds: Ints) -> Row:
        splits = splits_without(at_site, subject_numbers(self.rows), folds)
        outcomes = _outcomes(self.rows[at_site], self.task.prevalence)
        log_odds, is_flagged = np.empty(len(at_site)), np.empty(len(at_site), bool)
        for train, test in splits:
            others = _outcomes(self.rows[train], self.task.prevalence)
            if others.too_few:
                note = f"No model could be fitted without this site. {others.too_few}"
                return {**outcomes.counts, "note": note}
            model = fit(self.values[train], others.is_positive, others.subjects, self.learner)
            balanced = model.log_odds(self.values[test])
            log_odds[test] = balanced + logit(others.prevalence)
            is_flagged[test] = balanced >= model.threshold
        outcomes = replace(outcomes, from_folds=len(splits) > 1)
        return performance(log_odds[at_site], is_flagged[at_site], outcomes)

    def _added_value(self) -> Iterator[Row]:
        """Among the people whose covariates are known, since imputing would weaken those."""
        names = [name for name in self.settings.adjust_for or () if name != self.task.column]
        if not names:
            return
        covariates = self.rows[covariate_columns(names, self.rows)]
        texts = covariates.select_dtypes(exclude=["number", "bool"])
        covariates = covariates.assign(**{name: texts[name].str.casefold() for name in texts})
        is_known = covariates.replace([np.inf, -np.inf], np.nan).notna().all(axis=1).to_numpy()
        outcomes = _outcomes(self.rows[is_known])
        row = {"covariates": ", ".join(names), **outcomes.counts}
        others = [place for place, name in enumerate(self.predictors) if name not in covariates]
        if outcomes.too_few:
            yield row | {"note": f"Only those with every covariate count. {outcomes.too_few}"}
        elif (coded := as_numbers(covariates[is_known])) is None:
            yield row | {"note": "A covariate is text, with too many different values."}
        elif coded.empty:
            yield row | {"note": "The covariates are the same for everybody."}
        elif not others:
            yield row | {"note": "Every feature of the task is a covariate."}
        else:
            features, seed = self.values[is_known][:, others], self.settings.seed
            yield row | added_value(coded.to_numpy(), features, outcomes, self.learner, seed)
