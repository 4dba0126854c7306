"""Two groups of people: the odds of being in the first, and the difference of their means."""

from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd

from cohort.arrays import Floats
from cohort.stats.covariates import summarised
from cohort.stats.design import Contrast, Modelled
from cohort.stats.models.effect import COLLINEAR, NO_VARIATION, Effect, NoFit
from cohort.stats.models.rows import (
    Adjustment,
    Row,
    attempted,
    described,
    missing_note,
    numbers_of,
    ratio_rows,
)
from cohort.stats.moment_tests import adjusted_difference
from cohort.stats.samples import like_rows, rows_where, shortage_of


def two_group_rows(
    features: pd.DataFrame,
    modelled: Modelled,
    contrast: Contrast,
    adjustment: Adjustment,
    seed: int,
) -> Iterator[Row]:
    assert contrast.against is not None
    rows = rows_where(features, modelled.only)
    sides = [rows_where(rows, sample.where) for sample in (contrast.sample, contrast.against)]
    sides, restriction = like_rows(sides, modelled.alike)
    columns = list(dict.fromkeys([*modelled.features, *adjustment.columns]))
    first, second = (summarised(side, ["subject"], columns) for side in sides)
    shared = first.index.intersection(second.index)
    everyone = pd.concat([first.drop(shared), second.drop(shared)])
    in_first = pd.Series(everyone.index.isin(first.index), everyone.index)
    notes = [
        f"Subjects in both groups are left out: {len(shared)}." * bool(len(shared)),
        restriction,
    ]

    def odds(subjects: pd.Index, columns: Floats) -> Row:
        from cohort.stats.models.ratios import odds_ratio

        return odds_ratio(in_first[subjects].to_numpy(), columns)._asdict()

    for feature in modelled.features:
        people = everyone.dropna(subset=feature)
        for row in ratio_rows(
            people, in_first, feature, modelled, adjustment, odds, notes, is_symmetric=True
        ):
            yield row | {"model": "logistic", "contrast": contrast.name}
        if not modelled.are_flags:
            for row in _linear_rows(people, in_first, feature, modelled, adjustment, notes, seed):
                yield row | {"model": "linear", "contrast": contrast.name}


def _linear_rows(
    people: pd.DataFrame,
    in_first: pd.Series,
    feature: str,
    modelled: Modelled,
    adjustment: Adjustment,
    notes: Sequence[str],
    seed: int,
) -> Iterator[Row]:
    def fitted(known: pd.DataFrame) -> Row:
        values, sides = people.loc[known.index, feature], in_first[known.index]
        if shortage := shortage_of([values[sides], values[~sides]]):
            raise NoFit(shortage)
        if values.nunique() < 2:
            raise NoFit(NO_VARIATION)
        found = adjusted_difference(
            values.to_numpy(), sides.to_numpy(float), numbers_of(known).to_numpy(), seed=seed
        )
        if found is None:
            raise NoFit(COLLINEAR if known.shape[1] else NO_VARIATION)
        return Effect(found.estimate, found.ci_low, found.ci_high, found.p, found.test)._asdict()

    for covariates in adjustment.variants(feature):
        known = people[covariates].dropna()
        row = described(feature, modelled, covariates, term="group", sd=people[feature].std())
        row |= {"n_subjects": len(known), "n_observations": len(known)}
        own_notes = [missing_note(len(people), len(known)), *notes]
        yield attempted(row, own_notes, partial(fitted, known))
