"""Mixed models of values that each person gives several of: windows, sites, or visits."""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from cohort.stats.covariates import summarised
from cohort.stats.design import Modelled, Repeated
from cohort.stats.follow_up import DAYS_A_YEAR, MIN_TREND_DAYS
from cohort.stats.models.effect import NoFit
from cohort.stats.models.rows import Adjustment, Row, attempted, described, missing_note, numbers_of
from cohort.stats.rank_tests import MIN_PAIRS
from cohort.stats.samples import like_rows, rows_where

if TYPE_CHECKING:
    from cohort.stats.models.mixed import MixedModel

_GROUP, _PLACE, _ALL = "_group", "_place", ""
"""The place is the window, site or day. No feature's name starts with an underscore."""
_MIN_WITH_BOTH = 3


class _Term(NamedTuple):
    contrast: str
    term: str
    pair: tuple[str, str] | None
    """None for a slope."""
    groups: tuple[str, ...]
    """One, or two whose changes are compared."""


def repeated_rows(
    features: pd.DataFrame, modelled: Modelled, repeated: Repeated, adjustment: Adjustment
) -> Iterator[Row]:
    rows = rows_where(features, modelled.only)
    rows = rows.assign(
        **{_GROUP: rows[repeated.group].fillna(_ALL), _PLACE: rows[repeated.column]}
    ).dropna(subset=_PLACE)
    names = list(dict.fromkeys(name for pair in repeated.groups for name in pair))
    terms = list(_terms(repeated, names))
    # Each part is the rows of one model, the terms that it gives, and a note.
    parts = [(rows, terms, "")]
    if names:
        sides, restriction = like_rows([rows[rows[_GROUP] == g] for g in names], modelled.alike)
        parts = [(pd.concat(sides), terms, restriction)]
        if restriction:  # which is no reason to leave anybody out of a change within a group
            parts = [
                (rows[rows[_GROUP].isin(names)], [t for t in terms if len(t.groups) == 1], ""),
                (pd.concat(sides), [t for t in terms if len(t.groups) == 2], restriction),
            ]
    columns = list(dict.fromkeys([*modelled.features, *adjustment.columns]))
    for own_rows, own_terms, note in parts:
        values = summarised(own_rows, ["subject", _GROUP, _PLACE, *repeated.occasion], columns)
        values = _with_sheet_filled_in(values, adjustment.from_sheet, is_trend=not repeated.pairs)
        for feature in modelled.features:
            n_all = values[feature].dropna().index.get_level_values("subject").nunique()
            for covariates in adjustment.variants(feature):
                known = values[[feature, *covariates]].dropna()
                cells = _cells(known, repeated)
                n_subjects = cells["subject"].nunique()
                row = described(feature, modelled, covariates, model="mixed")
                row |= {"n_subjects": n_subjects, "n_observations": len(cells)}
                row["sd"] = values[feature].groupby("subject").median().std()
                model = _Model(cells, feature, covariates, repeated)
                for term in own_terms:
                    named = row | {"contrast": term.contrast, "term": term.term}
                    notes = [missing_note(n_all, n_subjects), note]
                    yield attempted(named, notes, partial(model.effect, term))


def _terms(repeated: Repeated, groups: Sequence[str]) -> Iterator[_Term]:
    pairs: Sequence[tuple[str, str] | None] = repeated.pairs or [None]
    for pair in pairs:
        change = repeated.wording.format(*pair) if pair else "change a year"
        for group in groups or [_ALL]:
            yield _Term(f"{group}: {change}" if group else change, repeated.term, pair, (group,))
        for first, second in repeated.groups:
            term = f"{repeated.term} × group"
            yield _Term(f"{change}: {first} vs {second}", term, pair, (first, second))


def _with_sheet_filled_in(
    values: pd.DataFrame, names: Sequence[str], *, is_trend: bool
) -> pd.DataFrame:
    """A person's first value stands for their empty cells. In a trend it stands for all, since
    age at each visit is only time under another name."""
    firsts = values[list(names)].groupby("subject").transform("first")
    return values.assign(
        **{name: firsts[name] if is_trend else values[name].fillna(firsts[name]) for name in names}
    )


def _cells(values: pd.DataFrame, repeated: Repeated) -> pd.DataFrame:
    """Return a row for each person, group and place, so that a person counts once.

    Only those of a person's episodes enter that have the same windows as the fullest. Otherwise
    the differences between episodes would pass for a change.
    """
    keys = ["subject", _GROUP, _PLACE]
    if not repeated.occasion or values.empty:
        return values.reset_index(keys).reset_index(drop=True)
    index = values.index.to_frame(index=False)
    occasions = [index[name] for name in (*keys[:2], *repeated.occasion)]
    bits = 2.0 ** pd.Series(pd.factorize(index[_PLACE], sort=True)[0])
    by_occasion = bits.groupby(occasions, dropna=False)
    places = by_occasion.transform("size") + by_occasion.transform("sum") / (2 * bits.max())
    fullest = values[(places == places.groupby(occasions[:2]).transform("max")).to_numpy()]
    ways = {name: "mean" if is_numeric_dtype(values[name]) else "first" for name in values}
    return fullest.groupby(keys).agg(ways).reset_index()


class _Model:
    """Is fitted when the first term has enough people."""

    def __init__(
        self, cells: pd.DataFrame, feature: str, covariates: Sequence[str], repeated: Repeated
    ) -> None:
        self._cells, self._feature, self._covariates = cells, feature, list(covariates)
        self._by_group, self._is_trend = bool(repeated.groups), not repeated.pairs
        self._keys = (
            pd.factorize(cells["subject"])[0],
            *(cells[c].to_numpy() for c in (_GROUP, _PLACE)),
        )
        self._fit = cache(self._fitted)

    def effect(self, term: _Term) -> Row:
        weights: dict[object, int] = {}
        for group, sign in zip(term.groups, (1, -1), strict=False):
            self._require_people(group, term.pair)
            if term.pair:
                weights |= {(group, term.pair[1]): sign, (group, term.pair[0]): -sign}
            else:
                weights[group, _PLACE] = sign
        model, names = self._fit()
        return model.effect(np.array([weights.get(name, 0) for name in names]))._asdict()

    def _require_people(self, group: str, pair: tuple[str, str] | None) -> None:
        subjects, groups, places = self._keys
        own = groups == group if self._by_group else np.ones(len(groups), bool)
        of_group = f" in {group}" if group else ""
        if pair is None:
            days = pd.Series(places[own]).groupby(subjects[own])
            count = int(np.sum(days.max() - days.min() >= MIN_TREND_DAYS))
            shortage = (
                f"{count}{of_group} with ECGs {MIN_TREND_DAYS} days apart, and it takes {MIN_PAIRS}"
            )
        else:
            first, second = (subjects[own & (places == place)] for place in pair)
            count, n_both = min(len(first), len(second)), len(np.intersect1d(first, second))
            shortage = f"{count}{of_group} with each value, and it takes {MIN_PAIRS}"
            if count >= MIN_PAIRS and n_both < _MIN_WITH_BOTH:
                count, shortage = (
                    0,
                    f"{n_both}{of_group} with both values, and it takes {_MIN_WITH_BOTH}",
                )
        if count < MIN_PAIRS:
            raise NoFit(f"Too few subjects: {shortage}.")

    def _fitted(self) -> tuple["MixedModel", list[object]]:
        from cohort.stats.models.mixed import MixedModel

        columns = self._columns()
        values, people = self._cells[self._feature], self._keys[0]
        matrix = np.column_stack(list(columns.values())).astype(float)
        return MixedModel(values.to_numpy(), matrix, people), list(columns)

    def _columns(self) -> dict[object, pd.Series]:
        """The terms' own columns are named by their group and place."""
        cells, columns = self._cells, dict[object, pd.Series]()
        groups = cells[_GROUP] if self._by_group else pd.Series(_ALL, cells.index)
        if self._is_trend:
            places = {_ALL: pd.Series(1, cells.index), _PLACE: cells[_PLACE] / DAYS_A_YEAR}
        else:
            places = dict(pd.get_dummies(cells[_PLACE]).items())
        for group in groups.unique():
            in_group = groups == group
            if self._is_trend and not cells.loc[in_group, "subject"].duplicated().any():
                columns[group, _ALL] = in_group  # it has no slope to fit
            else:
                own = {(group, place): in_group * at for place, at in places.items()}
                columns |= {name: column for name, column in own.items() if column.any()}
        if not self._by_group:
            others = pd.get_dummies(cells[_GROUP], drop_first=True)
            columns |= {f"group {name}": column for name, column in others.items()}

        for name, values in numbers_of(cells[self._covariates]).items():
            # A covariate may act in one way within a person, and in another between people.
            usual = values.groupby(cells["subject"]).transform("mean")
            if np.ptp(values - usual) > 1e-9 * np.ptp(values):
                columns[f"{name} within"] = values - usual
            if np.ptp(usual) > 1e-9 * np.ptp(values):
                # To be taken out of a difference of changes, it needs a change of its own.
                at_each = places if self._by_group else {_ALL: 1}
                columns |= {f"{name} {p}": (usual - usual.mean()) * at for p, at in at_each.items()}
        return columns
