"""The time from each person's first ECG to an outcome: hazard ratios, curves and log-rank tests."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from cohort.arrays import Floats
from cohort.stats.covariates import summarised
from cohort.stats.design import Modelled
from cohort.stats.follow_up import (
    END_BEFORE_OUTCOME,
    EVERYONE,
    GROUP,
    LAST_SEEN,
    NOT_FOLLOWED,
    OUTCOME,
    people_at_risk,
)
from cohort.stats.models.curves import kaplan_meier, log_rank
from cohort.stats.models.effect import NoFit
from cohort.stats.models.ratios import hazard_ratio
from cohort.stats.models.rows import Adjustment, Row, attempted, ratio_rows
from cohort.stats.samples import like_rows, rows_where

_MOST_GROUPS = 6
_ADVICE = "Give each a row 'end of follow-up' in the events sheet."


class TimeToEvent(NamedTuple):
    cox: list[Row]
    curves: pd.DataFrame
    log_rank: list[Row]
    people: pd.DataFrame


class _Division(NamedTuple):
    """People whose curves are compared, each with their `part`."""

    by: str
    people: pd.DataFrame
    limit: float = np.nan
    family: str | None = None


def time_to_event(
    features: pd.DataFrame,
    at_risk: pd.DataFrame,
    all_modelled: Sequence[Modelled],
    adjustment: Adjustment,
) -> TimeToEvent:
    """`at_risk` is from `times_at_risk`. Time starts at the first record that has the feature."""
    people = people_at_risk(at_risk, features["record"])
    followed, refusal = people[people["left_out"].isna()], _refusal(people)
    starts = at_risk[at_risk["left_out"].isna()].set_index("record")
    cox: list[Row] = []
    divisions = [_Division(EVERYONE, followed.assign(part="Everyone"))]
    if _groups_are_comparable(followed):
        divisions.append(
            _Division(GROUP, followed.assign(part=followed["group"]).dropna(subset="part"))
        )
    for modelled in all_modelled:
        (rows,), restriction = like_rows([rows_where(features, modelled.only)], modelled.alike)
        columns = list(dict.fromkeys([*modelled.features, *adjustment.columns]))
        ecgs = summarised(rows, ["record"], columns)
        for feature in modelled.features:
            times = starts[starts.index.isin(ecgs[feature].dropna().index)]
            times = times.drop_duplicates("subject")
            values, events = ecgs.loc[times.index], times["had_outcome"]
            fit, notes = partial(_cox, times, refusal), [restriction]
            cox += ratio_rows(
                values, events, feature, modelled, adjustment, fit, notes, is_symmetric=False
            )
            parts, limit = _halves(values[feature], modelled.are_flags)
            divisions.append(_Division(feature, times.assign(part=parts), limit, modelled.family))
    if refusal:
        return TimeToEvent([row | {"note": refusal} for row in cox], pd.DataFrame(), [], people)
    curves = [curve for division in divisions for curve in _curves(division)]
    tests = [_log_rank_row(division) for division in divisions[1:]]
    return TimeToEvent(cox, pd.concat(curves or [pd.DataFrame()], ignore_index=True), tests, people)


def _refusal(people: pd.DataFrame) -> str:
    """Without the follow-up of those who stayed well, only the cases would be left."""
    well = people[~people["had_outcome"]]
    n_unknown = ((well["left_out"] == NOT_FOLLOWED) & (well["ended_by"] == LAST_SEEN)).sum()
    n_known = (well["left_out"].isna() | (well["left_out"] == NOT_FOLLOWED)).sum() - n_unknown
    if n_unknown > n_known:
        return (
            f"Of the {n_known + n_unknown} subjects without the outcome, {n_unknown} have no "
            f"follow-up after their ECG. {_ADVICE}"
        )
    # Outcomes long after the others were last seen show that those were watched for longer.
    outcome_days = people.loc[people["had_outcome"], "time_days"].median()
    is_guessed = (well["ended_by"] == LAST_SEEN).mean() > 0.5
    if is_guessed and outcome_days > well["time_days"].quantile(0.9):
        return (
            "Most outcomes came after nearly all the other subjects were last seen, so the end of "
            f"their follow-up is not known. {_ADVICE}"
        )
    return ""


def _cox(times: pd.DataFrame, refusal: str, records: pd.Index, columns: Floats) -> Row:
    if refusal:
        raise NoFit(refusal)
    own = times.loc[records]
    effect, p = hazard_ratio(own["time_days"].to_numpy(), own["had_outcome"].to_numpy(), columns)
    return effect._asdict() | {"p_proportional": p}


def _groups_are_comparable(people: pd.DataFrame) -> bool:
    """Groups that were formed by the outcome differ in it, and that says nothing."""
    ever_had_it = people["ended_by"].isin([OUTCOME, END_BEFORE_OUTCOME])
    shares = ever_had_it.groupby(people["group"]).mean()
    return 2 <= len(shares) <= _MOST_GROUPS and not (shares.min() == 0 and shares.max() > 0.9)


def _halves(values: pd.Series, are_flags: bool) -> tuple[pd.Series, float]:
    """Divide at the median, which is fixed without a look at the outcome."""
    if are_flags:
        return (values >= 0.5).map({False: "absent", True: "present"}), np.nan
    limit = values.median()
    if limit == values.max():
        return (values < limit).map({True: "below", False: "from"}), limit
    return (values > limit).map({False: "up to", True: "above"}), limit


def _log_rank_row(division: _Division) -> Row:
    times, events, parts = (
        division.people[c].to_numpy() for c in ("time_days", "had_outcome", "part")
    )

    def tested() -> Row:
        return dict(zip(("statistic", "p"), log_rank(times, events, parts), strict=True))

    row = {"by": division.by, "limit": division.limit, "family": division.family}
    return attempted(row | {"n_subjects": len(times), "n_events": int(events.sum())}, [], tested)


def _curves(division: _Division) -> Iterator[pd.DataFrame]:
    for part, own in division.people.groupby("part"):
        curve = kaplan_meier(own["time_days"].to_numpy(), own["had_outcome"].to_numpy())
        yield curve.assign(by=division.by, part=part)
