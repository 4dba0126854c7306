"""Each subject's ECGs and events in time."""

from collections.abc import Iterator, Mapping

import pandas as pd

from cohort.report.colours import BLACK, GREY, VERMILION
from cohort.report.plots import Plot, panel_grid, panels, shared_legend, wrapped
from cohort.report.wording import counted, listed
from cohort.stats.follow_up import DAYS_A_YEAR, moments
from cohort.studies.pwave_indices.features import (
    AFTER,
    BEFORE,
    DURATION,
    FEATURES,
    SPATIAL,
    TEMPORAL,
    TERMINAL_FORCE,
    VOLTAGE,
)
from cohort.studies.pwave_indices.follow_up import as_tested
from cohort.studies.pwave_indices.settings import FollowUpSettings
from cohort.studies.pwave_indices.tables import FOLLOW_UP
from cohort.studies.results import Results

_DAYS_A_MONTH = DAYS_A_YEAR / 12
_MOST_TIMELINES, _MOST_COURSES = 40, 60
_FOLLOWED = (
    *(DURATION, VOLTAGE, TERMINAL_FORCE),
    *(TEMPORAL[0], *SPATIAL),
    *("pr_interval_ms", "qt_interval_ms", "tpeak_tend_ms"),
)


def follow_up_plots(
    results: Results, settings: FollowUpSettings, colours: Mapping[str, str]
) -> Iterator[Plot]:
    records = results.records.dropna(subset="follow_up_days")
    events = results.details["events"]
    followed = records[
        records.duplicated("subject", keep=False) | records["subject"].isin(events["subject"])
    ]
    if len(followed):
        yield _timelines(followed, events, set(results.features["record"]), settings.outcome)
    ecgs = as_tested(results.features, settings.lead)
    before = ecgs[ecgs["phase"] == BEFORE]
    yield from _courses(before, "follow_up_days", settings, colours)
    yield from _courses(ecgs, "days_from_outcome", settings, colours)


def _some(rows: pd.DataFrame, most: int) -> tuple[list[str], str]:
    """Return the first subjects of each group, in equal numbers, and a sentence if that is not all."""
    subjects = rows[["group", "subject"]].fillna("").drop_duplicates("subject")
    subjects = subjects.sort_values(["group", "subject"])
    if len(subjects) <= most:
        return list(subjects["subject"]), ""
    chosen = subjects.groupby("group").head(max(most // subjects["group"].nunique(), 1)).head(most)
    remark = f" The first {len(chosen)} of {counted(len(subjects), 'subject')}."
    return list(chosen["subject"]), remark


def _timelines(
    records: pd.DataFrame, events: pd.DataFrame, measured: set[str], outcome: str
) -> Plot:
    subjects, remark = _some(records, _MOST_TIMELINES)
    records, events = (table[table["subject"].isin(subjects)] for table in (records, events))
    first_ecgs = moments(records["date"]).groupby(records["subject"].to_numpy()).min()
    since_first = moments(events["date"]) - first_ecgs[events["subject"]].to_numpy()
    kinds = {BEFORE: "ECG", AFTER: f"ECG after {outcome}"}
    what = records["phase"].map(kinds).where(records["record"].isin(measured), "Excluded ECG")
    is_outcome = events["event"].str.casefold() == outcome.casefold()
    others = events.loc[~is_outcome, "event"].unique()
    other = f"Event: {others[0]}" if len(others) == 1 else "Other event"
    ecgs = records.assign(what=what, days=records["follow_up_days"])
    events = events.assign(
        what=is_outcome.map({True: f"Outcome: {outcome}", False: other}),
        days=since_first.dt.total_seconds().to_numpy() / 86400,
    )
    points = pd.concat(table[["subject", "what", "days"]] for table in (ecgs, events))
    styles = {
        other: {"marker": "|", "ms": 10, "color": GREY},
        kinds[BEFORE]: {"marker": "o", "ms": 4, "color": BLACK},
        kinds[AFTER]: {"marker": "o", "ms": 4, "color": BLACK, "mfc": "white"},
        "Excluded ECG": {"marker": "x", "ms": 5, "color": GREY},
        f"Outcome: {outcome}": {"marker": "v", "ms": 6, "color": VERMILION},
    }
    figure, ((panel,),) = panels(row_height_in=0.6 + 0.17 * len(subjects))
    rows, months = points["subject"].map(subjects.index), points["days"] / _DAYS_A_MONTH
    spans = months.groupby(rows.to_numpy()).agg(["min", "max"])
    panel.hlines(spans.index, spans["min"], spans["max"], color="0.8", lw=0.8, zorder=0)
    for label, style in styles.items():
        if (own := points["what"] == label).any():
            panel.plot(months[own], rows[own], ls="", label=label, **style)
    panel.set(xlabel="Months from the first ECG", ylim=(len(subjects) - 0.4, -0.6))
    panel.set_yticks(range(len(subjects)), [subject[:30] for subject in subjects])
    shared_legend(figure)
    caption = f"Only filled circles enter a comparison or a prediction.{remark}"
    return Plot("timelines", FOLLOW_UP, "Timelines", caption, figure, points)


def _courses(
    ecgs: pd.DataFrame, days: str, settings: FollowUpSettings, colours: Mapping[str, str]
) -> Iterator[Plot]:
    """Draw the subjects who have several ECGs. `days` names the column of the time axis."""
    ecgs = ecgs.dropna(subset=days)
    ecgs = ecgs[ecgs.duplicated("subject", keep=False)]
    if ecgs.empty:
        return
    name, title, origin = "trends", "Trends before any outcome", "the first ECG"
    if around_outcome := days == "days_from_outcome":
        name, origin = "around_outcome", settings.outcome
        title = f"Before and after {origin}"
    subjects, remark = _some(ecgs, _MOST_COURSES)
    ecgs = ecgs[ecgs["subject"].isin(subjects)].sort_values(["subject", days])
    names = [feature for feature in _FOLLOWED if ecgs[feature].count()] or [DURATION]
    figure, axes = panel_grid(len(names), 3, row_height_in=1.9)
    for panel, feature in zip(axes, names, strict=True):
        for group, rows in ecgs.groupby(ecgs["group"].fillna("")):
            # One line for a group, with the pen lifted between subjects.
            gaps = rows.drop_duplicates("subject")[["subject"]]
            line = pd.concat([rows, gaps]).sort_values("subject", kind="stable")
            months, colour = line[days] / _DAYS_A_MONTH, colours.get(group, GREY)
            panel.plot(months, line[feature], ".-", lw=0.7, ms=4, color=colour, label=group)
        if around_outcome:
            panel.axvline(0, color=BLACK, ls="--", lw=0.8)
        panel.set_ylabel(wrapped(FEATURES[feature].with_unit))
    for panel in axes[-3:]:
        panel.set_xlabel(f"Months from {origin}")
    shared_legend(figure)
    caption = (
        f"A line is one subject. Duration and voltage are medians over {listed(settings.leads)}, as in "
        f"the tests, and other indices of one lead are in {settings.lead}.{remark}"
    )
    numbers = ecgs[["subject", "group", "record", days, *names]]
    yield Plot(name, FOLLOW_UP, title, caption, figure, numbers)
