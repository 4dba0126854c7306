"""The prediction stage, for any study whose features table has two classes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cohort.config.base import PredictionSettings, PredictionTask
from cohort.io.results.tables import read_table, typed_table, write_table
from cohort.pipeline.folder import layout
from cohort.pipeline.planning.job import Job, Reads, features_of
from cohort.studies.kinds import settings_model
from cohort.studies.own.code import features_in

_TASK_COLUMNS = {
    **dict.fromkeys(("task", "negative", "positive"), "str"),
    **dict.fromkeys(("n_subjects", "n_negative", "n_positive", "n_windows"), "int64"),
    **dict.fromkeys(("auc", "ci_low", "ci_high", "p", "permuted_auc"), "float64"),
    "note": "str",
}
_SCORE_COLUMNS = {
    **dict.fromkeys(("task", "record", "subject", "window"), "str"),
    **{"start_s": "float64", "is_positive": "bool", "fold": "int64"},
    **{"weight": "float64", "probability": "float64"},
}


@dataclass(frozen=True, kw_only=True)
class Predict(Job):
    rule = "predict"

    def reads(self) -> Reads:
        return features_of(self.study)

    def run(self) -> None:
        kind, settings = settings_model(self.kind), PredictionSettings(**self.settings)
        features, records = map(read_table, self.needs)
        predictors = kind.predictors or list(features_in(self.own_code))
        tables = prediction_tables(features, settings, predictors, kind.main_rows)
        for name, table in tables.items():
            file = layout.prediction(self.study) / f"{name}.parquet"
            write_table(table, file, simulated=records["simulated"].any())


def prediction_tables(
    features: pd.DataFrame,
    settings: PredictionSettings,
    predictors: Sequence[str],
    only: Mapping[str, object],
) -> dict[str, pd.DataFrame]:
    """`predictors` are the kind's default features, and `only` picks one row for each window."""
    from cohort.stats.prediction import Learner, predict

    tasks: list[dict[str, Any]] = []
    scores: list[dict[str, Any]] = []
    permutations: list[dict[str, Any]] = []
    for name, task in settings.prediction.items():
        summary, rows = _describe(name, task, features, only)
        tasks.append(summary)
        if summary["note"]:
            continue
        found = predict(
            rows[list(task.features or predictors)].to_numpy(float),
            rows["is_positive"].to_numpy(),
            pd.factorize(rows["subject"], sort=True)[0],
            Learner(task.folds, task.max_features, task.regularisation),
            n_permutations=task.permutations,
            n_resamples=settings.bootstrap_samples,
            seed=settings.seed,
        )
        summary |= {key: getattr(found, key) for key in ("auc", "ci_low", "ci_high", "p")}
        summary["permuted_auc"] = np.mean(found.permuted_aucs)
        own = rows.assign(
            task=name, fold=found.folds, weight=found.weights, probability=found.probabilities
        )
        scores += own[list(_SCORE_COLUMNS)].to_dict("records")
        permutations += [{"task": name, "auc": value} for value in found.permuted_aucs]
    return {
        "tasks": typed_table(tasks, _TASK_COLUMNS),
        "scores": typed_table(scores, _SCORE_COLUMNS),
        "permutations": typed_table(permutations, {"task": "str", "auc": "float64"}),
    }


def _describe(
    name: str, task: PredictionTask, features: pd.DataFrame, only: Mapping[str, object]
) -> tuple[dict[str, Any], pd.DataFrame]:
    from cohort.stats.rank_tests import groups_are_large_enough

    wanted = {column: [str(value)] for column, value in only.items()} | task.where
    wanted[task.column] = task.negative + task.positive
    numeric = set(features.select_dtypes(["number", "bool"]))
    absent = [column for column in wanted if column not in features]
    absent += [column for column in task.features or () if column not in numeric]
    rows = features.iloc[:0].assign(is_positive=False)
    if not absent:
        rows = features[np.all([_as_text(features[c]).isin(v) for c, v in wanted.items()], axis=0)]
        rows = rows.assign(is_positive=_as_text(rows[task.column]).isin(task.positive))
    n_negative = rows.loc[~rows["is_positive"], "subject"].nunique()
    n_positive = rows.loc[rows["is_positive"], "subject"].nunique()
    note = None
    if absent:
        note = f"The features table has no usable column '{absent[0]}'."
    elif not groups_are_large_enough(n_negative, n_positive):
        note = (
            f"Too few subjects: {n_positive} against {n_negative}, "
            "and it takes 4 against 4, or 3 against 5."
        )
    summary = {
        "task": name,
        "negative": " or ".join(task.negative),
        "positive": " or ".join(task.positive),
        "n_subjects": rows["subject"].nunique(),
        "n_negative": n_negative,
        "n_positive": n_positive,
        "n_windows": len(rows),
        "note": note,
    }
    return summary, rows


def _as_text(column: pd.Series) -> pd.Series:
    """Classes are named as text, and a sheet's 0 and 1 have become numbers."""
    if pd.api.types.is_float_dtype(column):
        return column.map("{:.15g}".format)
    return column.astype("str")
