"""What every model gives: one effect, or the reason why there is none."""

from typing import NamedTuple


class Effect(NamedTuple):
    estimate: float
    ci_low: float
    ci_high: float
    p: float
    inference: str
    """How the interval and the p-value were found."""


class NoFit(ValueError):
    """The data do not allow this model. The message is a sentence for the report."""


NO_VARIATION = "The values do not vary."
COLLINEAR = "The covariates leave nothing to estimate: together they fix the term, or each other."
