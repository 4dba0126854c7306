"""What the rows of every model share: a crude and an adjusted fit, and a sentence where one fails."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
from pandas.api.types import is_numeric_dtype

from cohort.arrays import Floats
from cohort.stats.covariates import as_numbers
from cohort.stats.design import Modelled
from cohort.stats.models.effect import NO_VARIATION, NoFit

Row = dict[str, Any]
PER_SD, PRESENT = "per SD", "present"
# Vittinghoff and McCulloch (2007) found five events a term to be enough.
_MIN_EVENTS, _MIN_EVENTS_A_TERM = 10, 5
_ONE_FAR_OUT = "One subject makes up over half of the variance, so one SD is unusually large."


class Adjustment(NamedTuple):
    columns: Sequence[str]
    """Of the features table."""
    from_sheet: Sequence[str] = ()
    """Those of `columns` that are no features."""

    def variants(self, feature: str) -> list[list[str]]:
        """No covariates, and then all but the feature itself."""
        others = [name for name in self.columns if name != feature]
        return [[], others] if others else [[]]


def described(feature: str, modelled: Modelled, covariates: Sequence[str], **columns: Any) -> Row:
    names = ", ".join(name.removeprefix("sheet_") for name in covariates)
    shown = {"feature": feature, "adjusted": bool(covariates), "adjusted_for": names or None}
    return {**shown, "family": modelled.family, **columns}


def attempted(row: Row, notes: Sequence[str], fit: Callable[[], Row]) -> Row:
    """Add the fit's columns or, if there is none, its reason."""
    try:
        found = fit()
    except NoFit as reason:
        found = {"note": str(reason)}
    return row | found | {"note": " ".join(filter(None, [found.get("note"), *notes])) or None}


def numbers_of(covariates: pd.DataFrame) -> pd.DataFrame:
    if (numbers := as_numbers(covariates)) is None:
        name = covariates.select_dtypes(exclude="number").nunique().idxmax()
        raise NoFit(
            f"The covariate {name.removeprefix('sheet_')} is text, with too many different values."
        )
    return numbers


def missing_note(n_all: int, n_known: int) -> str:
    return f"Subjects without every covariate are left out: {n_all - n_known}." * (n_known < n_all)


def ratio_rows(
    people: pd.DataFrame,
    events: pd.Series,
    feature: str,
    modelled: Modelled,
    adjustment: Adjustment,
    fit: Callable[[pd.Index, Floats], Row],
    notes: Sequence[str],
    *,
    is_symmetric: bool,
) -> Iterator[Row]:
    """The rows of an odds ratio or a hazard ratio.

    Parameters
    ----------
    people
        A row for each person who has the feature, with the covariates.
    events
        Whether each of them had the outcome, or is in the first group.
    fit
        Is given the people who enter, and their columns, of which the feature is the first.
    is_symmetric
        Whether those without the event can be too few as well, as in two groups.
    """
    sd = people[feature].std()
    term = (people[feature] >= 0.5).astype(float) if modelled.are_flags else people[feature] / sd
    squares = (people[feature] - people[feature].mean()) ** 2
    if len(people) >= _MIN_EVENTS and not modelled.are_flags and squares.max() > squares.sum() / 2:
        notes = [_ONE_FAR_OUT, *notes]

    def fitted(known: pd.DataFrame) -> Row:
        _require_events(events[known.index], 1, is_symmetric)
        if people[feature].nunique() < 2:
            raise NoFit(NO_VARIATION)
        numbers_of(known)  # a text with a value for each person must be named as the cause
        informative = _informative(known, events, is_symmetric)
        if informative.index.empty:
            raise NoFit("The covariates alone separate the groups completely.")
        columns = pd.concat([term[informative.index], numbers_of(informative)], axis=1)
        _require_events(events[informative.index], columns.shape[1], is_symmetric)
        found = fit(informative.index, columns.to_numpy())
        if n_idle := len(known) - len(informative):
            found["note"] = (
                f"Subjects in a covariate's category where all fared alike add nothing: {n_idle}."
            )
        return found

    for covariates in adjustment.variants(feature):
        known = people[covariates].dropna()
        row = described(
            feature, modelled, covariates, term=PRESENT if modelled.are_flags else PER_SD
        )
        row |= {"n_subjects": len(known), "n_observations": len(known), "sd": sd}
        row["n_events"] = int(events[known.index].sum())
        own_notes = [missing_note(len(people), len(known)), *notes]
        yield attempted(row, own_notes, partial(fitted, known))


def _require_events(events: pd.Series, n_terms: int, is_symmetric: bool) -> None:
    needed = max(_MIN_EVENTS, _MIN_EVENTS_A_TERM * n_terms)
    for_terms = f" for {n_terms} terms" * (needed > _MIN_EVENTS)
    n_with, n_without = int(events.sum()), int((~events).sum())
    if is_symmetric and min(n_with, n_without) < needed:
        raise NoFit(
            f"Too few subjects: {n_with} against {n_without}, "
            f"and it takes {needed} in each group{for_terms}."
        )
    if n_with < needed:
        raise NoFit(f"Too few events: {n_with}, and it takes {needed}{for_terms}.")


def _informative(covariates: pd.DataFrame, events: pd.Series, is_symmetric: bool) -> pd.DataFrame:
    """Drop the categories without an event, such as a small hospital's.

    Such a category's own coefficient is infinite. The feature's is then just what it is without them.
    """
    categorical = [
        name
        for name, values in covariates.items()
        if not is_numeric_dtype(values) or values.nunique() == 2
    ]
    n_before = None
    while n_before != len(covariates):
        n_before = len(covariates)
        for name in categorical:
            shares = events[covariates.index].groupby(covariates[name]).transform("mean")
            covariates = covariates[(shares > 0) & ((shares < 1) | (not is_symmetric))]
    return covariates
