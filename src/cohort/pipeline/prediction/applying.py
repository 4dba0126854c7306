"""Scoring a finished study's people with a stored model, and validating it on their outcomes."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from cohort.errors import InputError, suggest
from cohort.io.results.tables import typed_table
from cohort.pipeline.prediction import checks
from cohort.pipeline.prediction.finished_study import FinishedStudy
from cohort.pipeline.prediction.model_file import Classes, StoredModel
from cohort.pipeline.prediction.rows import (
    as_text,
    rows_meeting,
    sites_of,
    subject_numbers,
    values_of,
)
from cohort.report.wording import counted, listed
from cohort.stats.performance import COUNTS, FIGURES, Outcomes, performance
from cohort.stats.prediction import Model

_PERFORMANCE_COLUMNS = {
    **dict.fromkeys(("level", "site"), "str"),
    **dict.fromkeys(COUNTS, "int64"),
    **dict.fromkeys(FIGURES, "float64"),
    "note": "str",
}
_VERDICT = ["log_odds", "risk", "predicted_positive", "is_positive", "in_training"]
_OF_A_WINDOW = ["record", "subject", "window", "start_s", "end_s", "outcome"]


@dataclass(frozen=True)
class Choices:
    """The options of `cohort predict`. Whatever is empty is as in the model."""

    column: str | None = None
    negative: list[str] = field(default_factory=list)
    positive: list[str] = field(default_factory=list)
    where: dict[str, list[str]] = field(default_factory=dict)
    site_column: str | None = None
    prevalence: float | None = None
    allow_other_settings: bool = False
    other_people: bool = False


@dataclass(frozen=True)
class Applied:
    classes: Classes
    threshold: float
    people: pd.DataFrame
    windows: pd.DataFrame
    performance: pd.DataFrame
    """Empty if nobody has an outcome."""
    cautions: list[str]


def apply_model(model: StoredModel, study: FinishedStudy, choices: Choices) -> Applied:
    origin, classes = study.origin, _classes(model, study.features, choices)
    cautions = [*checks.check_settings(model, origin, allow_others=choices.allow_other_settings)]
    rows, about_rows = _chosen_rows(model, study, classes, choices)
    checks.require_features(model, study, rows)
    seen, about_seen = checks.seen_in_training(
        model, origin, set(rows["subject"]), trust_names=not choices.other_people
    )
    cautions += [*checks.check_recordings(model, origin, rows), *about_seen, *about_rows]
    cautions += checks.check_values(model, rows)

    # Another prevalence moves every risk and the threshold alike, and so changes no prediction.
    shift = logit(choices.prevalence or model.prevalence) - logit(model.prevalence)
    threshold = float(expit(logit(model.threshold) + shift))
    windows = _scored(model, rows, classes, shift).assign(in_training=rows["subject"].isin(seen))
    windows = _with_verdicts(windows, classes, threshold)
    people = _by_person(windows, classes, threshold)
    cautions += _left_out(people, study, classes, choices)

    validated = []
    sites = sites_of(rows, choices.site_column or model.site_column)
    for site, own in [(None, windows), *((site, windows[at]) for site, at in sites.items())]:
        for level, table in (("subject", _by_person(own, classes, threshold)), ("window", own)):
            if len(usable := validation_rows(table)):
                log_odds, is_flagged = usable["log_odds"], usable["predicted_positive"]
                outcomes = outcomes_of(usable, choices.prevalence)
                found = performance(log_odds.to_numpy(), is_flagged.to_numpy(bool), outcomes)
                validated.append({"level": level, "site": site, **found})
    table = typed_table(validated, _PERFORMANCE_COLUMNS)
    windows = windows[[*_OF_A_WINDOW, "n_missing", "n_clipped", *_VERDICT]]
    return Applied(classes, threshold, people, windows, table, [*study.cautions, *cautions])


def validation_rows(scored: pd.DataFrame) -> pd.DataFrame:
    """Those of the people or windows that have a score and an outcome, and are new to the model."""
    return scored[~scored["in_training"]].dropna(subset=["log_odds", "is_positive"])


def outcomes_of(rows: pd.DataFrame, prevalence: float | None) -> Outcomes:
    return Outcomes(rows["is_positive"].to_numpy(bool), subject_numbers(rows), prevalence)


def _classes(model: StoredModel, features: pd.DataFrame, choices: Choices) -> Classes:
    """The model's own may be absent, as in a study without outcomes. Those of an option may not."""
    for name in filter(None, (choices.column, choices.site_column, *choices.where)):
        if name not in features:
            raise InputError(f"The study has no column '{name}'. {suggest(name, features.columns)}")
    classes = Classes(
        column=choices.column or model.classes.column,
        negative=choices.negative or model.classes.negative,
        positive=choices.positive or model.classes.positive,
    )
    if shared := set(classes.negative) & set(classes.positive):
        raise InputError(f"'{min(shared)}' is in both classes. Give --negative and --positive.")
    present = set(_outcome_texts(features, classes).dropna())
    for value in (*choices.negative, *choices.positive):
        if value not in present:
            hint = suggest(value, present) if present else "Name the right one with --column."
            raise InputError(f"Nobody has '{value}' in the column '{classes.column}'. {hint}")
    return classes


def _outcome_texts(rows: pd.DataFrame, classes: Classes) -> pd.Series:
    if classes.column not in rows:
        return pd.Series(None, index=rows.index, dtype="str")
    return as_text(rows[classes.column])


def _chosen_rows(
    model: StoredModel, study: FinishedStudy, classes: Classes, choices: Choices
) -> tuple[pd.DataFrame, list[str]]:
    """Return the rows of the features table that are scored, and cautions about that choice."""
    conditions = model.rows | choices.where
    if absent := [name for name in conditions if name not in study.features]:
        raise InputError(f"The model picks its rows by '{absent[0]}', which {study.name} lacks.")
    rows, cautions = rows_meeting(study.features, conditions), []
    if rows.empty:
        wanted = [f"{name} {' or '.join(values)}" for name, values in conditions.items()]
        having = f" with {listed(wanted)}. --where chooses others" if wanted else ""
        raise InputError(f"{study.name} has no measured window{having}.")
    for name in choices.where.keys() & model.rows.keys():
        if set(choices.where[name]) != set(model.rows[name]):
            cautions.append(f"The model was fitted on {name} {' or '.join(model.rows[name])}.")
    if unset := [name for name in model.training.selected_by if name not in choices.where]:
        cautions.append(
            f"The model's people were chosen by the sheet's {listed(unset)}, and these were not. "
            "--where can do so."
        )
    if classes.column == "window":
        in_a_class = rows["window"].isin([*classes.negative, *classes.positive])
        if in_a_class.any() and not in_a_class.all():
            others = listed(sorted(rows.loc[~in_a_class, "window"].unique()))
            cautions.append(f"The windows {others} are of neither class, and were not scored.")
            rows = rows[in_a_class]
    return rows, cautions


def _scored(model: StoredModel, rows: pd.DataFrame, classes: Classes, shift: float) -> pd.DataFrame:
    means, sds, coefficients = np.array([(t.mean, t.sd, t.coefficient) for t in model.features]).T
    intercept = model.intercept + shift
    fitted = Model(
        np.arange(len(means)), means, sds, coefficients, intercept, clip_sd=model.clip_sd
    )
    values = values_of(rows, [term.name for term in model.features])
    return rows[_OF_A_WINDOW[:-1]].assign(
        outcome=_outcome_texts(rows, classes),
        n_missing=np.isnan(values).sum(axis=1),
        n_clipped=np.sum(np.abs(values - means) > model.clip_sd * sds, axis=1),
        log_odds=np.where(np.isnan(values).all(axis=1), np.nan, fitted.log_odds(values)),
    )


def _with_verdicts(scored: pd.DataFrame, classes: Classes, threshold: float) -> pd.DataFrame:
    risk = expit(scored["log_odds"])
    truth = dict.fromkeys(classes.negative, False) | dict.fromkeys(classes.positive, True)
    return scored.assign(
        risk=risk,
        predicted_positive=(risk >= threshold).astype("boolean").mask(risk.isna()),
        is_positive=scored["outcome"].map(truth).astype("boolean"),
    )


def _by_person(windows: pd.DataFrame, classes: Classes, threshold: float) -> pd.DataFrame:
    """A row for each subject and outcome. Where the classes are windows, a subject has several."""
    people = windows.groupby(["subject", "outcome"], dropna=False, as_index=False).agg(
        n_windows=("log_odds", "count"),
        n_missing=("n_missing", "sum"),
        n_clipped=("n_clipped", "sum"),
        log_odds=("log_odds", "mean"),
        in_training=("in_training", "any"),
    )
    counts = ["n_windows", "n_missing", "n_clipped"]
    return _with_verdicts(people, classes, threshold)[["subject", "outcome", *counts, *_VERDICT]]


def _left_out(
    people: pd.DataFrame, study: FinishedStudy, classes: Classes, choices: Choices
) -> Iterator[str]:
    everybody = set(study.origin.records["subject"])
    unscored = everybody - set(people.loc[people["risk"].notna(), "subject"])
    if unscored and not choices.where:
        yield (
            f"There is no score for {len(unscored)} of the study's "
            f"{counted(len(everybody), 'subject')}, who have no window with the model's features."
        )
    unknown = people[people["is_positive"].isna()]
    if others := sorted(unknown["outcome"].dropna().unique()):
        yield (
            f"The validation leaves out the {classes.column} {listed(others[:10])}, of neither "
            "class. --negative and --positive name the classes."
        )
    if (n_blank := unknown["outcome"].isna().sum()) and people["outcome"].notna().any():
        yield f"The validation leaves out {counted(n_blank, 'subject')} with no {classes.column}."
