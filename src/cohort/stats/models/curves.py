"""Kaplan-Meier curves, and the log-rank test."""

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.duration.survfunc import SurvfuncRight, survdiff

from cohort.arrays import Flags, Floats
from cohort.stats.models.effect import NoFit

_MIN_EXPECTED_EVENTS = 5
"""With fewer in a group, the log-rank statistic is far from its χ² curve."""


def kaplan_meier(times_days: Floats, had_outcome: Flags) -> pd.DataFrame:
    """Return a row for day 0 and for each time at which somebody's follow-up ended.

    The interval is Greenwood's, on the log-log scale. It is null while the curve is at 1 or 0.
    """
    days, day_of, n_ending = np.unique(times_days, return_inverse=True, return_counts=True)
    n_events = np.bincount(day_of, had_outcome).astype(int)
    curve = pd.DataFrame(
        {
            "time_days": np.append(0, days),
            "n_at_risk": len(times_days) - np.append([0, 0], np.cumsum(n_ending)[:-1]),
            "n_events": np.append(0, n_events),
            "n_censored": np.append(0, n_ending - n_events),
        }
    )
    shares, errors = np.ones(1), np.zeros(1)
    if had_outcome.any():
        with np.errstate(divide="ignore", invalid="ignore"):
            fit = SurvfuncRight(times_days, had_outcome.astype(int))
        shares, errors = np.append(shares, fit.surv_prob), np.append(errors, fit.surv_prob_se)
    step = np.cumsum(curve["n_events"] > 0)
    share = shares[step]
    inside = np.where((share > 1e-12) & (share < 1), share, np.nan)
    reach = np.exp(stats.norm.ppf(0.975) * errors[step] / (inside * -np.log(inside)))
    return curve.assign(share_free=share, ci_low=inside**reach, ci_high=inside ** (1 / reach))


def log_rank(times: Floats, had_outcome: Flags, groups: np.ndarray) -> tuple[float, float]:
    """Return χ² and p."""
    names, group_of = np.unique(groups, return_inverse=True)
    if len(names) < 2:
        raise NoFit("The values do not divide the subjects.")
    curve = kaplan_meier(times, had_outcome)
    hazard = (curve["n_events"] / curve["n_at_risk"]).cumsum().to_numpy()
    expected = np.bincount(group_of, hazard[curve["time_days"].searchsorted(times)])
    if expected.min() < _MIN_EXPECTED_EVENTS:
        raise NoFit(
            f"Too few events: by chance, one part would have {expected.min():.1f}, "
            f"and it takes {_MIN_EXPECTED_EVENTS}."
        )
    try:
        statistic, _ = survdiff(times, had_outcome.astype(int), group_of)
    except np.linalg.LinAlgError:
        raise NoFit("All the events are at one time.") from None
    return float(statistic), float(stats.chi2.sf(statistic, len(names) - 1))
