"""What a report shows of the prediction stage."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from cohort.report.content import Section, Table
from cohort.report.wording import MISSING, counted, p_phrase, p_value

HEADING = "Prediction"


def prediction_findings(tasks: pd.DataFrame, alpha: float) -> Iterator[str]:
    for task in tasks.itertuples():
        opening = f"Telling {task.positive} from {task.negative} in unseen subjects"
        if pd.isna(task.auc):
            yield f"{opening} was not tried. {task.note}"
            continue
        verdict = "better than chance" if task.p < alpha else "not significantly better than chance"
        yield (
            f"{opening} was {verdict}: AUC {task.auc:.2f} (95 % CI {task.ci_low:.2f} to "
            f"{task.ci_high:.2f}; permutation {p_phrase(task.p)}; {counted(task.n_subjects, 'subject')})."
        )


def prediction_section(tasks: pd.DataFrame) -> Section:
    def fixed(value: float) -> str:
        return f"{value:.2f}" if np.isfinite(value) else MISSING

    cells = pd.DataFrame(
        {
            "Task": tasks["positive"] + " against " + tasks["negative"],
            "Subjects": tasks["n_positive"].astype(str) + " and " + tasks["n_negative"].astype(str),
            "Windows": tasks["n_windows"],
            "AUC": tasks["auc"].map(fixed),
            "95 % interval": tasks["ci_low"].map(fixed) + " to " + tasks["ci_high"].map(fixed),
            "Permutation p": tasks["p"].map(p_value),
            "Mean AUC, labels permuted": tasks["permuted_auc"].map(fixed),
        }
    )
    caption = (
        "An AUC of 0.5 is chance. The interval leaves out the variation of refitting the model."
    )
    return Section(
        HEADING, tables=[Table("prediction_summary", "Out-of-fold results", cells, caption)]
    )


def prediction_methods(tasks: Mapping[str, Mapping[str, Any]]) -> str:
    models = dict.fromkeys(
        f"at most {task['max_features']} features, a ridge penalty of {task['regularisation']:g}, "
        f"at most {task['folds']} folds and {task['permutations']} permutations"
        for task in tasks.values()
    )
    return (
        f"Classes were predicted by logistic regression [@pedregosa2011], with {'; or '.join(models)}. "
        "Folds were split by subject. Imputation by the mean, scaling and the choice of the features "
        "that best separated the classes used only each fold's training subjects. Each subject "
        "counted once in a class, and both classes equally. The p-value came from repeating all of "
        "this with labels swapped within subjects who had both classes and shuffled among the others."
    )
