"""ROC, calibration and the permutation distribution of each prediction task."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cohort.report.colours import BLUE, GREY, VERMILION
from cohort.report.distributions import jitter
from cohort.report.plots import Plot, panels
from cohort.report.prediction_parts import HEADING
from cohort.stats.discrimination import roc_curve

_BINS = 5


def prediction_plots(
    tasks: pd.DataFrame, scores: pd.DataFrame, permutations: pd.DataFrame
) -> Iterator[Plot]:
    for task in tasks[tasks["auc"].notna()].itertuples():
        own = scores[scores["task"] == task.task]
        permuted = permutations.loc[permutations["task"] == task.task, "auc"]
        probability, is_positive, weight = (
            own[c].to_numpy() for c in ("probability", "is_positive", "weight")
        )
        figure, ((roc, calibration, null),) = panels(1, 3, row_height_in=2.6)
        false, true = roc_curve(probability, is_positive, weight)
        roc.plot(false, true, color=BLUE)
        roc.set(title=f"ROC: AUC {task.auc:.2f}", xlabel="1 − specificity", ylabel="Sensitivity")

        bins = np.minimum((probability * _BINS).astype(int), _BINS - 1)
        totals = np.bincount(bins, weight)
        predicted, observed = (
            np.bincount(bins, weight * v)[totals > 0] / totals[totals > 0]
            for v in (probability, is_positive)
        )
        spread = is_positive + 0.06 * jitter(len(own))
        calibration.plot(
            probability, spread, ".", color=GREY, ms=3, alpha=0.6, rasterized=len(own) > 1000
        )
        calibration.plot(predicted, observed, "o-", color=BLUE)
        calibration.set(
            title=f"Calibration: {len(own)} windows",
            xlabel="Predicted probability",
            ylabel="Observed share",
        )
        for panel in (roc, calibration):
            panel.plot([0, 1], [0, 1], ":", color=GREY, zorder=0)

        null.hist(permuted, bins=np.linspace(0, 1, 26), color=GREY)
        null.axvline(task.auc, color=VERMILION)
        null.set(title="Labels permuted", xlabel="AUC", ylabel="Permutations")
        drawn = {
            "ROC": (false, true),
            "calibration": (predicted, observed),
            "windows": (probability, is_positive.astype(float)),
            "permuted AUC": (permuted, np.nan),
        }
        numbers = pd.concat(
            pd.DataFrame({"panel": n, "x": x, "y": y}) for n, (x, y) in drawn.items()
        )
        caption = (
            f"{task.n_positive} and {task.n_negative} subjects. Grey points are windows; probabilities "
            "are for classes of equal size. The coloured line on the right is the observed AUC."
        )
        title = f"{task.positive} against {task.negative}"
        yield Plot(f"prediction_{task.task}", HEADING, title, caption, figure, numbers)
