"""Odds ratios and hazard ratios: the effect of the first column, given the others."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, stats
from statsmodels.discrete.discrete_model import Logit
from statsmodels.duration.hazard_regression import PHReg

from cohort.arrays import Flags, Floats
from cohort.stats.models.effect import COLLINEAR, NO_VARIATION, Effect, NoFit

Likelihood = Callable[[Floats, Floats | None], Any]
"""Makes a model of statsmodels from columns and an offset."""

_Z = float(stats.norm.ppf(0.975))
# Wald's test takes the log-likelihood for a parabola. Where a few people lie far out, its z can
# be much larger than the likelihood ratio's, and it then errs too often.
_MOST_EXCESS = 0.05
_Z_BEYOND_DOUBT = float(stats.norm.isf(1e-5 / 2))
_LAST_STEP, _LARGEST_ERROR = 1e-4, 100
_MOST_WIDENINGS = 8


def odds_ratio(is_case: Flags, columns: Floats) -> Effect:
    """Logistic regression. `columns` has a row for each person, and no intercept."""

    def likelihood(own: Floats, offset: Floats | None) -> Logit:
        return Logit(is_case.astype(float), own, offset=offset, check_rank=False)

    with_intercept = np.column_stack([_standardised(columns), np.ones(len(columns))])
    return _ratio(likelihood, with_intercept, "the groups")[0]


def hazard_ratio(times: Floats, had_outcome: Flags, columns: Floats) -> tuple[Effect, float]:
    """Cox regression with Efron's ties. Also return p for the first column's proportional hazards."""

    def likelihood(own: Floats, offset: Floats | None) -> PHReg:
        return PHReg(times, own, had_outcome.astype(float), offset=offset, ties="efron")

    columns = _standardised(columns)
    effect, coefficients = _ratio(likelihood, columns, "those with the outcome from the rest")
    return effect, _proportional_hazards_p(times, had_outcome, columns, coefficients)


def _standardised(columns: Floats) -> Floats:
    """Centre all, and scale the covariates, so that one limit of convergence fits any unit."""
    sds = columns.std(axis=0)
    if not np.ptp(columns[:, 0]):
        raise NoFit(NO_VARIATION)
    centred = (columns - columns.mean(axis=0)) / np.append(1, sds[1:])
    if np.linalg.matrix_rank(centred, rtol=1e-7) < columns.shape[1]:
        raise NoFit(COLLINEAR)
    return np.asarray(centred)


def _ratio(likelihood: Likelihood, columns: Floats, separated: str) -> tuple[Effect, Floats]:
    """Return the ratio, and all coefficients."""

    def z_against(value: float) -> float:
        """The likelihood ratio's z, with the other coefficients fitted anew."""
        if columns.shape[1] == 1:
            there = model.loglike(np.array([value]))
        else:
            held = likelihood(columns[:, 1:], value * columns[:, 0])
            there = held.loglike(_maximum(held, coefficients[1:])[0])
        return float(np.sqrt(2 * max(highest - there, 0)))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # convergence is checked here, for both models alike
        try:
            model = likelihood(columns, None)
            coefficients, errors = _maximum(model, np.zeros(columns.shape[1]))
            best, error, highest = coefficients[0], errors[0], model.loglike(coefficients)
            z, z_of_ratio = abs(best) / error, z_against(0.0)
            if z_of_ratio > _Z_BEYOND_DOUBT or z - z_of_ratio <= _MOST_EXCESS * max(z_of_ratio, 1):
                limits, inference = [best - _Z * error, best + _Z * error], "Wald"
            else:
                limits = [_profile_limit(z_against, best, side * _Z * error) for side in (-1, 1)]
                z, inference = z_of_ratio, "profile likelihood"
        except np.linalg.LinAlgError:
            raise NoFit(
                "The fit does not converge. That happens when the feature, with any covariates, "
                f"separates {separated}, or when its unusual values are all on one side."
            ) from None
    estimate, low, high = map(float, np.exp([best, *limits]))
    return Effect(estimate, low, high, float(2 * stats.norm.sf(z)), inference), coefficients


def _maximum(model: Any, start: Floats) -> tuple[Floats, Floats]:
    """Return the coefficients and their errors; raise LinAlgError if there is no maximum."""
    # Newton's method is the quicker, but can overshoot.
    for method, options in (("newton", {"maxiter": 25}), ("bfgs", {"gtol": 1e-9, "maxiter": 200})):
        try:
            found = model.fit(start_params=start, method=method, disp=False, **options).params
            covariance = np.linalg.inv(-model.hessian(found))
        except (np.linalg.LinAlgError, ValueError):
            continue
        errors, step = np.sqrt(np.diag(covariance)), covariance @ model.score(found)
        if np.all(np.abs(step) < _LAST_STEP) and np.all(errors < _LARGEST_ERROR):
            return found, errors
    raise np.linalg.LinAlgError


def _profile_limit(z_against: Callable[[float], float], best: float, reach: float) -> float:
    for _ in range(_MOST_WIDENINGS):
        if z_against(best + reach) > _Z:
            return float(
                optimize.brentq(lambda b: z_against(b) - _Z, best, best + reach, xtol=1e-5)
            )
        reach *= 1.5
    raise np.linalg.LinAlgError


def _proportional_hazards_p(
    times: Floats, had_outcome: Flags, columns: Floats, coefficients: Floats
) -> float:
    """The score test of an effect that changes with time, after Grambsch and Therneau (1994).

    Time is on the Kaplan-Meier scale, as in R's `cox.zph`. statsmodels has no such test.
    """
    order = np.argsort(times, kind="stable")
    times, had_outcome, columns = times[order], had_outcome[order], columns[order]
    risks = np.exp(columns @ coefficients)
    days, firsts, day_of, n_tied = np.unique(
        times[had_outcome], return_index=True, return_inverse=True, return_counts=True
    )
    n_gone = np.searchsorted(times, days)
    # Efron: each of a day's events takes an equal share of them all out of the risk set.
    shares = (np.arange(len(day_of)) - firsts[day_of]) / n_tied[day_of]
    weighted = risks[:, None] * np.column_stack([np.ones(len(times)), columns])
    at_risk = np.cumsum(weighted[::-1], axis=0)[::-1][n_gone]
    of_the_tied = np.add.reduceat(weighted[had_outcome], firsts)
    sums = at_risk[day_of] - shares[:, None] * of_the_tied[day_of]
    totals, means = sums[:, 0], sums[:, 1:] / sums[:, :1]

    def information(weights: Floats) -> Floats:
        """The columns' covariance in each event's risk set, summed with these weights."""
        so_far = np.append(0, np.cumsum(np.bincount(day_of, weights / totals)))
        exposure = so_far[np.searchsorted(days, times, side="right")]
        exposure[had_outcome] -= np.bincount(day_of, weights * shares / totals)[day_of]
        return np.asarray(columns.T * risks * exposure @ columns - means.T * weights @ means)

    survival = np.cumprod(1 - n_tied / (len(times) - n_gone))
    scale = 1 - np.append(1, survival[:-1])[day_of]
    scale -= scale.mean()
    score, shared = scale @ (columns[had_outcome, 0] - means[:, 0]), information(scale)[0]
    explained = shared @ np.linalg.solve(information(np.ones(len(scale))), shared)
    variance = information(scale**2)[0, 0] - explained
    return float(stats.chi2.sf(score**2 / variance, 1)) if variance > 1e-9 else np.nan
