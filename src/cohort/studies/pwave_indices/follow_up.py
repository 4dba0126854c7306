"""Each ECG's place in its subject's follow-up, and the trends before and after the outcome."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cohort.io.results.tables import typed_table
from cohort.stats.follow_up import (
    DAY,
    DAYS_A_YEAR,
    MIN_TREND_DAYS,
    first_outcomes,
    for_each,
    is_before,
    moments,
)
from cohort.studies.pwave_indices.features import (
    ACROSS_LEADS,
    AFTER,
    BEFORE,
    CLINICAL,
    SIX,
    UNDATED,
)

_TREND_COLUMNS = {
    **dict.fromkeys(("subject", "group", "feature"), "str"),
    **dict.fromkeys(("n_before", "n_after"), "int64"),
    **dict.fromkeys(("before", "after", "change", "slope_per_year"), "float64"),
}


def place_in_time(
    records: pd.DataFrame, dates: Sequence[object], events: pd.DataFrame | None, outcome: str
) -> pd.DataFrame:
    """Add `phase`, `follow_up_days` and `days_from_outcome`, and the group of those without one."""
    taken = moments(dates)
    onsets = moments([None] * len(records))
    groups = records["group"]
    if events is not None:
        onsets = for_each(first_outcomes(events, outcome), records["subject"])
        groups = groups.fillna(pd.Series(np.where(onsets.notna(), outcome, f"no {outcome}")))
    before = is_before(taken, records["duration_s"], onsets)
    phases = np.select([before, taken.isna()], [BEFORE, UNDATED], AFTER)
    return records.assign(
        group=groups.astype("str"),
        phase=pd.array(phases, dtype="str"),
        follow_up_days=(taken - taken.groupby(records["subject"]).transform("min")) / DAY,
        days_from_outcome=(taken - onsets) / DAY,
    )


def as_tested(features: pd.DataFrame, lead: str) -> pd.DataFrame:
    """A row for each ECG, in which every index means what it does in the tests."""
    ecgs = features[features["main_row"] & (features["lead"] == lead)]
    return ecgs.assign(**{name: ecgs[column] for name, column in ACROSS_LEADS.items()})


def trend_table(ecgs: pd.DataFrame) -> pd.DataFrame:
    """For each subject with several dated ECGs: medians on each side of the outcome, and the
    least-squares slope before it."""
    dated = ecgs.dropna(subset="follow_up_days")
    dated = dated[dated.duplicated("subject", keep=False)]
    groups = dated.groupby("subject")["group"].first()
    tables = [typed_table([], _TREND_COLUMNS)]
    for name in (*SIX, *CLINICAL):
        known = dated[["subject", "phase", "follow_up_days", name]].dropna()
        before, after = (known[known["phase"] == phase] for phase in (BEFORE, AFTER))
        by_subject = before.groupby("subject")
        days, values = (
            before[c] - by_subject[c].transform("mean") for c in ("follow_up_days", name)
        )
        sums = pd.DataFrame({"xy": days * values, "xx": days**2}).groupby(before["subject"]).sum()
        span_days = by_subject["follow_up_days"].max() - by_subject["follow_up_days"].min()
        slopes = DAYS_A_YEAR * sums["xy"] / sums["xx"]
        columns = {
            "n_before": by_subject.size(),
            "n_after": after.groupby("subject").size(),
            "before": by_subject[name].median(),
            "after": after.groupby("subject")[name].median(),
            "slope_per_year": slopes.where(span_days >= MIN_TREND_DAYS),
        }
        table = pd.DataFrame(columns).fillna({"n_before": 0, "n_after": 0})
        table = table.assign(group=groups, feature=name, change=table["after"] - table["before"])
        tables.append(
            table.rename_axis("subject").reset_index()[list(_TREND_COLUMNS)].astype(_TREND_COLUMNS)
        )
    return pd.concat(tables, ignore_index=True)
