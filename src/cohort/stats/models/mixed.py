"""A linear model with a random level for each person, and errors that allow for any dependence."""

import warnings

import numpy as np
from scipy import stats
from statsmodels.regression.mixed_linear_model import MixedLM, MixedLMParams

from cohort.arrays import Floats, Ints
from cohort.stats.models.effect import COLLINEAR, NO_VARIATION, Effect, NoFit

_MIN_FREEDOM = 4
"""With fewer degrees of freedom, cluster-robust tests err too often (Tipton 2015)."""
_TINY = 1e-9
_ROUNDING = 1e-12
"""Means of equal values can differ in their last digits."""


class MixedModel:
    """Fitted by REML. The errors are Bell and McCaffrey's CR2, by person.

    The model's own errors would hold only if everybody changed alike, and with equal scatter.
    """

    def __init__(self, values: Floats, columns: Floats, people: Ints) -> None:
        """`columns` include the intercept, and `people` are numbered from 0."""
        if np.ptp(values) <= _ROUNDING * np.abs(values).max():
            raise NoFit(NO_VARIATION)
        self._scales = np.sqrt(np.mean(columns**2, axis=0))
        if not self._scales.all():
            raise NoFit(COLLINEAR)
        self._unit, self._people = float(values.std()), people
        self._columns = columns = columns / self._scales
        if np.linalg.matrix_rank(columns, rtol=1e-7) < columns.shape[1]:
            raise NoFit(COLLINEAR)
        values = values / self._unit
        self._coefficients, self._variance_ratio = _fitted(values, columns, people)
        self._residuals = values - columns @ self._coefficients
        self._bread, self._adjusted = self._sandwich()

    def effect(self, weights: Floats) -> Effect:
        """Test this weighted sum of the coefficients, with Satterthwaite's degrees of freedom."""
        weights = weights / self._scales
        influences = self._adjusted @ self._bread @ weights
        error = float(np.linalg.norm(np.bincount(self._people, influences * self._residuals)))
        if (freedom := self._freedom(influences)) < _MIN_FREEDOM - _TINY:
            raise NoFit("Too few subjects decide this term for its error to be known.")
        if error < _TINY * np.linalg.norm(weights):
            raise NoFit(NO_VARIATION)
        estimate, t = float(weights @ self._coefficients), stats.t
        reach, p = t.ppf(0.975, freedom) * error, 2 * t.sf(abs(estimate) / error, freedom)
        estimate, low, high = self._unit * np.array([estimate, estimate - reach, estimate + reach])
        return Effect(estimate, low, high, float(p), "cluster-robust")

    def _sandwich(self) -> tuple[Floats, Floats]:
        """Return the coefficients' covariance by the model, and the columns as CR2 weighs them."""
        columns, people = self._columns, self._people
        sizes = np.bincount(people)
        shrinkage = self._variance_ratio / (1 + self._variance_ratio * sizes)
        weighted = columns - (shrinkage[:, None] * _sums(columns, people))[people]
        bread, adjusted = np.linalg.inv(columns.T @ weighted), np.empty_like(columns)
        order = np.argsort(people, kind="stable")
        for size in np.unique(sizes):
            rows = order[sizes[people[order]] == size].reshape(-1, size)  # a line for each person
            covariance = np.eye(size) + self._variance_ratio
            root = np.linalg.cholesky(covariance)
            of_residuals = covariance - columns[rows] @ bread @ columns[rows].mT
            levels, axes = np.linalg.eigh(root.T @ of_residuals @ root)
            # Somebody alone in a category is fitted exactly, and has no residual to enlarge.
            factors = np.where(levels > 1e-6, levels, np.inf) ** -0.5
            enlarging = root @ (axes * factors[:, None, :]) @ axes.mT @ root.T
            adjusted[rows] = enlarging @ weighted[rows]
        return bread, adjusted

    def _freedom(self, influences: Floats) -> float:
        people = self._people
        of_levels = self._variance_ratio * np.bincount(people, influences) ** 2
        own = np.bincount(people, influences**2) + of_levels
        through_fit = _sums(influences[:, None] * self._columns, people)
        fitted = np.sum(through_fit @ self._bread * through_fit, axis=1)
        shared = self._bread @ through_fit.T @ through_fit
        spread = np.sum(own**2 - 2 * own * fitted) + np.trace(shared @ shared)
        return float(np.sum(own - fitted) ** 2 / spread) if spread > 0 else 0.0


def _sums(columns: Floats, people: Ints) -> Floats:
    return np.column_stack([np.bincount(people, column) for column in columns.T])


def _fitted(values: Floats, columns: Floats, people: Ints) -> tuple[Floats, float]:
    """Return the coefficients, and the variance between people over that within them."""
    start = MixedLMParams.from_components(
        np.zeros(columns.shape[1]), cov_re=np.array([[_rough_ratio(values, columns, people)]])
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it warns of a variance near 0, which is a valid result
        try:
            fit = MixedLM(values, columns, people).fit(start, method=["bfgs", "powell"])
        except np.linalg.LinAlgError:
            fit = None
    if fit is None or not fit.converged or not np.isfinite(fit.fe_params).all():
        raise NoFit("The fit does not converge.")
    return fit.fe_params, float(np.asarray(fit.cov_re_unscaled)[0, 0])


def _rough_ratio(values: Floats, columns: Floats, people: Ints) -> float:
    """A start for the fit. People often differ a hundred times more than one person's values."""
    both, sizes = np.column_stack([values, columns]), np.bincount(people)
    means = _sums(both, people) / sizes[:, None]
    variances = []
    for part, n_free in ((both - means[people], len(values) - len(sizes)), (means, len(sizes))):
        slopes, _, rank, _ = np.linalg.lstsq(part[:, 1:], part[:, 0], rcond=_TINY)
        if n_free <= rank:
            raise NoFit("There are too few values for so many terms.")
        variances.append(np.sum((part[:, 0] - part[:, 1:] @ slopes) ** 2) / (n_free - rank))
    within, between = variances
    if within < _TINY:
        raise NoFit("The values do not vary within subjects.")
    return float(max(between / within - np.mean(1 / sizes), 0.05))
