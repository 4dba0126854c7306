"""From the dates of ECGs and events to each person's time at risk."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

DAY, DAYS_A_YEAR = pd.Timedelta(days=1), 365.25
MIN_TREND_DAYS = 30
"""ECGs that are closer together say nothing of a change a year."""
OUTCOME, STATED_END, LAST_SEEN = "outcome", "end of follow-up", "last ECG or event"
END_BEFORE_OUTCOME = "end of follow-up, before the outcome"
NOT_ANALYSED, UNDATED = "No ECG could be analysed", "No analysed ECG has a date"
TOO_LATE, NOT_FOLLOWED = "No analysed ECG from before the outcome", "No follow-up after the ECG"
EVERYONE, GROUP = "(everyone)", "group"
"""What survival curves are divided by, where that is no feature."""
_FOLLOW_UP = "(follow ?up|fu|study|observation)"
_ENDS = re.compile(
    rf"(end( of)?( the)? ?{_FOLLOW_UP}?|{_FOLLOW_UP} ?end(s|ed)?|censor(ed|ing)?|ltfu)( date)?"
    rf"|(date of )?last ?(contact|visit|seen|{_FOLLOW_UP})( date)?"
    rf"|los[st]( (to|from|in|during) .*| contact| {_FOLLOW_UP})?|drop(ped)? ?out.*"
    r"|((consent|patient|subject) )?withdr[ae]w(n|al)?( (.* )?consent| by .*)?"
    rf"|withdr[ae]w(n|al)? from( the)? ({_FOLLOW_UP}|trial)"
    r"|(?!(aborted|resuscitated|survived|near|no|not) )(.* )?(death|died|dead|deceased)( .*)?"
)


def moments(dates: Sequence[object] | pd.Series) -> pd.Series:
    return pd.to_datetime(pd.Series(list(dates), dtype="str"), format="ISO8601")


def first_outcomes(events: pd.DataFrame, outcome: str) -> pd.Series:
    """By subject, for those who had it."""
    own = events[events["event"].str.casefold() == outcome.casefold()]
    return moments(own["date"]).groupby(own["subject"].to_numpy()).min()


def for_each(by_subject: pd.Series, subjects: pd.Series) -> pd.Series:
    return by_subject.reindex(subjects).set_axis(subjects.index)


def is_before(taken: pd.Series, durations_s: pd.Series, onsets: pd.Series) -> pd.Series:
    """Whether each ECG surely ended before its subject's outcome, or there was none."""
    whole_s = np.ceil(durations_s.where(np.isfinite(durations_s), 0)).astype(int)
    ended = taken + whole_s.astype("timedelta64[s]")
    # Without a time of its own, an ECG may have begun late in its day, and a Holter run into the next.
    day_over = (ended + DAY).dt.floor("h").where(taken == taken.dt.normalize(), ended)
    return onsets.isna() | ((ended <= onsets) & (day_over <= onsets))


def ending_events(events: pd.DataFrame, outcome: str, named: Sequence[str] | None) -> list[str]:
    """The sheet's events that end a follow-up: those `named`, or those whose names say so."""

    def is_an_end(event: str) -> bool:
        if named is not None:
            return event.casefold() in map(str.casefold, named)
        without_remark = event.casefold().partition("(")[0]
        return bool(_ENDS.fullmatch(re.sub(r"[\W_]+", " ", without_remark).strip()))

    others = sorted(e for e in set(events["event"]) if e.casefold() != outcome.casefold())
    return list(filter(is_an_end, others))


def times_at_risk(
    records: pd.DataFrame, events: pd.DataFrame, outcome: str, ends: Sequence[str]
) -> pd.DataFrame:
    """Say for each record how long its subject was followed from it, and how that ended.

    `records` has `record`, `subject`, `group`, `date` and `duration_s`. The result is sorted by
    date. Its `left_out` says why time cannot start at a record, and its `attrs` name the events.
    """
    records = records.reset_index(drop=True)
    subjects, taken, dates = records["subject"], moments(records["date"]), moments(events["date"])
    onsets = for_each(first_outcomes(events, outcome), subjects)
    dated = events.assign(date=dates.to_numpy())
    # A last contact may be noted again and again, but nothing follows a death.
    of_each_name = dated[dated["event"].isin(ends)].groupby(["subject", "event"])["date"].max()
    stated = for_each(of_each_name.groupby("subject").min(), subjects)
    seen = pd.concat([dated[["subject", "date"]], records[["subject"]].assign(date=taken)])
    last_seen = for_each(seen.groupby("subject")["date"].max(), subjects)

    had_outcome = onsets.notna() & ~(stated.dt.normalize() < onsets.dt.normalize())
    days = (onsets.where(had_outcome, stated.fillna(last_seen)) - taken) / DAY
    ended_by = np.select(
        [had_outcome, onsets.notna(), stated.notna()],
        [OUTCOME, END_BEFORE_OUTCOME, STATED_END],
        LAST_SEEN,
    )
    left_out = pd.Series(None, index=records.index, dtype="str").case_when(
        [
            (taken.isna(), UNDATED),
            (~is_before(taken, records["duration_s"], onsets), TOO_LATE),
            (days <= 0, NOT_FOLLOWED),
        ]
    )
    at_risk = records[["subject", "group", "record"]].assign(
        time_days=days.where(left_out.isna()),
        had_outcome=had_outcome,
        ended_by=pd.array(ended_by, dtype="str"),
        left_out=left_out,
    )
    others = {e for e in events["event"] if e.casefold() != outcome.casefold()} - set(ends)
    at_risk.attrs = {"outcome": outcome, "ends": list(ends), "other_events": sorted(others)}
    return at_risk.loc[taken.sort_values(kind="stable").index]


def people_at_risk(at_risk: pd.DataFrame, analysed: pd.Series) -> pd.DataFrame:
    """A row for each subject, from the first of the `analysed` records at which time can start."""
    is_analysed = at_risk["record"].isin(analysed)
    rows = at_risk.assign(
        time_days=at_risk["time_days"].where(is_analysed),
        left_out=at_risk["left_out"].where(is_analysed, NOT_ANALYSED),
    )
    furthest_first = rows["left_out"].map(
        {NOT_FOLLOWED: 1, TOO_LATE: 2, UNDATED: 3, NOT_ANALYSED: 4}
    )
    order = furthest_first.fillna(0).sort_values(kind="stable").index
    people = rows.loc[order].drop_duplicates("subject").sort_values("subject", ignore_index=True)
    return people.assign(record=people["record"].where(people["left_out"].isna()))
