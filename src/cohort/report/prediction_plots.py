"""ROC, calibration and the permutation distribution of a predictor."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from cohort.arrays import Floats
from cohort.report.colours import BLUE, GREY, VERMILION
from cohort.report.distributions import jitter
from cohort.report.plots import Plot, panels
from cohort.report.prediction_parts import HEADING, percent
from cohort.stats.discrimination import auc, roc_curve
from cohort.stats.performance import Outcomes, calibration_groups

VALIDATION = "validation"
_GROUPS = "The blue points of the calibration are groups of about equal size, by risk."
_Drawn = dict[str, tuple[Any, Any]]


def prediction_plots(tables: Mapping[str, pd.DataFrame]) -> Iterator[Plot]:
    tasks, scores, permutations = tables["tasks"], tables["scores"], tables["permutations"]
    for task in tasks[tasks["auc"].notna()].itertuples():
        own = scores[scores["task"] == task.task]
        subjects = pd.factorize(own["subject"])[0]
        outcomes = Outcomes(own["is_positive"].to_numpy(), subjects, task.prevalence)
        figure, ((roc, calibration, null),) = panels(1, 3, row_height_in=2.6)
        drawn = _draw_performance(roc, calibration, own["risk"].to_numpy(), outcomes, "windows")

        permuted = permutations.loc[permutations["task"] == task.task, "auc"]
        null.hist(permuted, bins=np.linspace(0, 1, 26), color=GREY)
        null.axvline(task.auc, color=VERMILION)
        null.set(title="Labels permuted", xlabel="AUC", ylabel="Permutations")
        numbers = _numbers(drawn | {"permuted AUC": (permuted, np.nan)})
        caption = (
            f"{task.n_positive} and {task.n_negative} subjects. {_GROUPS} Grey points are windows. "
            "The coloured line on the right is the observed AUC."
        )
        title = f"{task.positive} against {task.negative}"
        yield Plot(f"prediction_{task.task}", HEADING, title, caption, figure, numbers)


def validation_plots(risks: Floats, outcomes: Outcomes) -> Iterator[Plot]:
    """Of a stored model in another study. There is none with too few people."""
    if not outcomes.too_few:
        figure, ((roc, calibration),) = panels(1, 2, row_height_in=2.8, width_in=6.6)
        numbers = _numbers(_draw_performance(roc, calibration, risks, outcomes, "people"))
        caption = f"{_GROUPS} Grey points are people."
        yield Plot(VALIDATION, HEADING, "Validation in another study", caption, figure, numbers)


def _draw_performance(
    roc: Axes, calibration: Axes, risks: Floats, outcomes: Outcomes, points: str
) -> _Drawn:
    is_positive, weights = outcomes.is_positive, outcomes.class_weights
    false, true = roc_curve(risks, is_positive, weights)
    roc.plot(false, true, color=BLUE)
    title = f"ROC: AUC {auc(risks, is_positive, weights):.2f}"
    roc.set(title=title, xlabel="1 − specificity", ylabel="Sensitivity")

    groups = calibration_groups(risks, outcomes)
    spread = is_positive + 0.06 * jitter(len(risks))
    calibration.plot(risks, spread, ".", color=GREY, ms=3, alpha=0.6, rasterized=len(risks) > 1000)
    calibration.plot(groups["mean_risk"], groups["observed_share"], "o-", color=BLUE)
    title = f"Calibration at a prevalence of {percent(outcomes.prevalence)}"
    calibration.set(title=title, xlabel="Predicted risk", ylabel="Observed share")
    for panel in (roc, calibration):
        panel.plot([0, 1], [0, 1], ":", color=GREY, zorder=0)
    return {
        "ROC": (false, true),
        "calibration": (groups["mean_risk"], groups["observed_share"]),
        points: (risks, is_positive.astype(float)),
    }


def _numbers(drawn: _Drawn) -> pd.DataFrame:
    return pd.concat(pd.DataFrame({"panel": n, "x": x, "y": y}) for n, (x, y) in drawn.items())
