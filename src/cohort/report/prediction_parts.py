"""What a report shows of the prediction stage."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from cohort.report.content import Section, Table
from cohort.report.wording import MISSING, Feature, counted, number, p_phrase, p_value

HEADING = "Prediction"
_Row = Mapping[str, Any]


def percent(share: float) -> str:
    return f"{100 * share:.3g}\N{NO-BREAK SPACE}%" if np.isfinite(share) else MISSING


def _fixed(value: float, decimals: int = 2) -> str:
    if not np.isfinite(value):
        return MISSING
    return f"{round(value, decimals) + 0:.{decimals}f}".replace("-", "−")


def estimate(row: _Row, name: str, decimals: int = 2) -> str:
    """A figure with its interval."""
    value, low, high = (_fixed(row[name + end], decimals) for end in ("", "_ci_low", "_ci_high"))
    return MISSING if value == MISSING else f"{value} ({low} to {high})"


def performance_cells(row: _Row) -> dict[str, str]:
    return {
        "AUC": estimate(row, "auc"),
        "Sensitivity": estimate(row, "sensitivity"),
        "Specificity": estimate(row, "specificity"),
        "Prevalence": percent(row["prevalence"]),
        "Mean predicted risk": percent(row["mean_risk"]),
        "Brier score": estimate(row, "brier", 3),
        "Brier score of prevalence": _fixed(row["brier_of_prevalence"], 3),
        "Calibration intercept": estimate(row, "calibration_intercept"),
        "Calibration slope": estimate(row, "calibration_slope"),
    }


def prediction_findings(tables: Mapping[str, pd.DataFrame], alpha: float) -> Iterator[str]:
    for task in tables["tasks"].itertuples():
        opening = f"Telling {task.positive} from {task.negative} in unseen subjects"
        if pd.isna(task.auc):
            yield f"{opening} was not tried. {task.note}"
            continue
        verdict = "better than chance" if task.p < alpha else "not significantly better than chance"
        finding = (
            f"{opening} was {verdict}: AUC {task.auc:.2f} (95 % CI {task.ci_low:.2f} to "
            f"{task.ci_high:.2f}; permutation {p_phrase(task.p)}; {counted(task.n_subjects, 'subject')})."
        )
        for row in _rows_of(tables["added_value"].dropna(subset="added_auc"), task.task):
            finding += (
                f" With {row['covariates']} alone the AUC was {row['covariates_auc']:.2f}, and "
                f"adding the features changed it by {estimate(row, 'added_auc')}."
            )
        yield finding


def prediction_section(
    tables: Mapping[str, pd.DataFrame], features: Mapping[str, Feature]
) -> Section:
    tasks = tables["tasks"]
    titles = tasks["positive"] + " against " + tasks["negative"]
    titles = titles.mask(titles.duplicated(keep=False), titles + " (" + tasks["task"] + ")")
    shown, paragraphs = [_summary_table(tasks, titles)], []
    for task, title in zip(tasks.to_dict("records"), titles, strict=True):
        if pd.isna(task["auc"]):
            continue
        name = task["task"]
        in_folds, *by_site = _rows_of(tables["performance"], name)
        shown.append(_performance_table(in_folds, title))
        if by_site:
            shown.append(_site_table(by_site, title))
        for row in _rows_of(tables["added_value"], name):
            if pd.isna(row["note"]):
                shown.append(_added_value_table(row, title))
            else:
                paragraphs.append(f"{title}: no comparison with {row['covariates']}. {row['note']}")
        terms = _rows_of(tables["coefficients"], name)
        if any(np.isfinite(term["coefficient"]) for term in terms):
            shown.append(_model_table(terms, task, title, features))
        else:
            paragraphs.append(f"{title}: there is no model, since no feature tells them apart.")
    return Section(HEADING, paragraphs, shown)


def _rows_of(table: pd.DataFrame, task: str) -> list[_Row]:
    return list(table[table["task"] == task].to_dict("records"))


def _subjects(row: _Row) -> str:
    return f"{row['n_positive']} and {row['n_negative']}"


def _summary_table(tasks: pd.DataFrame, titles: pd.Series) -> Table:
    cells = pd.DataFrame(
        {
            "Task": titles,
            "Subjects": tasks.apply(_subjects, axis=1),
            "Windows": tasks["n_windows"],
            "AUC": tasks["auc"].map(_fixed),
            "95 % interval": tasks["ci_low"].map(_fixed) + " to " + tasks["ci_high"].map(_fixed),
            "Permutation p": tasks["p"].map(p_value),
            "Mean AUC, labels permuted": tasks["permuted_auc"].map(_fixed),
        }
    )
    caption = (
        "An AUC of 0.5 is chance. The interval is widened for the variation of refitting, and may "
        "hold 0.5 although p is small; the p-value decides."
    )
    return Table("prediction_summary", "Out-of-fold results", cells, caption)


def _performance_table(row: _Row, title: str) -> Table:
    cells = pd.DataFrame(performance_cells(row).items(), columns=["Figure", "Value (95 % CI)"])
    caption = (
        "Each fold chose its threshold on its own training subjects. A useful model has a lower "
        "Brier score than the prevalence alone. Perfect calibration has an intercept of 0 and a "
        "slope of 1, and a slope under 1 means that the risks are too extreme."
    )
    if pd.notna(row["note"]):
        caption += f" {row['note']}"
    return Table(f"prediction_folds_{row['task']}", f"{title}: in unseen subjects", cells, caption)


def _site_table(rows: list[_Row], title: str) -> Table:
    cells = pd.DataFrame(
        {"Site": row["site"], "Subjects": _subjects(row), **performance_cells(row)} for row in rows
    )
    cells = cells.loc[:, (cells != MISSING).any()]
    sites_by_note = pd.DataFrame(rows).groupby("note", sort=False)["site"].agg(", ".join)
    caption = " ".join(
        [
            "Each site was scored by a model that had seen neither that site nor the scored person.",
            *(f"{sites}: {note}" for note, sites in sites_by_note.items()),
        ]
    )
    name = f"prediction_sites_{rows[0]['task']}"
    return Table(name, f"{title}: each site left out", cells, caption)


def _added_value_table(row: _Row, title: str) -> Table:
    areas = {
        "Covariates alone": estimate(row, "covariates_auc"),
        "Covariates and features": estimate(row, "combined_auc"),
        "Difference": estimate(row, "added_auc"),
    }
    cells = pd.DataFrame(areas.items(), columns=["Model", "AUC (95 % CI)"])
    caption = f"In the same folds, of the {_subjects(row)} subjects whose covariates are known."
    title = f"{title}: what the features add to {row['covariates']}"
    return Table(f"prediction_covariates_{row['task']}", title, cells, caption)


def _model_table(
    terms: list[_Row], task: _Row, title: str, features: Mapping[str, Feature]
) -> Table:
    cells = pd.DataFrame(
        {
            "Feature": features.get(term["feature"], Feature(term["feature"])).with_unit,
            "Log-odds per SD": _fixed(term["coefficient"]),
            "Mean": number(term["mean"]),
            "SD": number(term["sd"]),
            "Folds that chose it": f"{term['n_folds_chosen']} of {term['n_folds']}",
        }
        for term in terms
    )
    caption = (
        f"Fitted on all subjects, and kept in prediction/{task['task']}.model.json. Its intercept is "
        f"{_fixed(task['intercept'])} at a prevalence of {percent(task['prevalence'])}, and its "
        f"threshold is a risk of {percent(task['threshold'])}. A feature without a coefficient is "
        "not in it. The coefficients are shrunk and were selected, so they have no intervals."
    )
    return Table(f"prediction_model_{task['task']}", f"{title}: the final model", cells, caption)


def prediction_methods(tasks: Mapping[str, Mapping[str, Any]]) -> str:
    models = dict.fromkeys(
        f"at most {task['max_features']} features, a ridge penalty of {task['regularisation']:g}, "
        f"at most {task['folds']} folds and {task['permutations']} permutations"
        for task in tasks.values()
    )
    prevalences = dict.fromkeys(
        f"a prevalence of {percent(task['prevalence'])}"
        if task["prevalence"]
        else "the prevalence among the subjects"
        for task in tasks.values()
    )
    return (
        f"Classes were predicted by logistic regression [@pedregosa2011], with {'; or '.join(models)}. "
        "Folds were split by subject. Imputation by the mean, scaling, the choice of the features "
        "that best separated the classes, and the threshold, at which sensitivity equalled "
        "specificity, used only each fold's training subjects. Each subject "
        "counted once in a class, and both classes equally. The p-value came from repeating all of "
        "this with labels swapped within subjects who had both classes and shuffled among the others. "
        f"For the Brier score and calibration, the intercept was moved to {' or '.join(prevalences)}. "
        "Intervals came from the variance between subjects, which was doubled to allow for refitting."
    )
