"""What a chapter says of follow-up: who was followed for how long, and the log-rank tests."""

from collections.abc import Iterator, Mapping

import pandas as pd

from cohort.report.content import Section, Table
from cohort.report.findings import quartile_cell
from cohort.report.model_parts import fitted, fullest
from cohort.report.wording import MISSING, Feature, counted, listed, number, p_value
from cohort.stats.follow_up import DAYS_A_YEAR, END_BEFORE_OUTCOME, GROUP, LAST_SEEN, NOT_ANALYSED

_MOST_EVENTS_NAMED = 12


def with_follow_up(
    section: Section,
    survival: Mapping[str, pd.DataFrame],
    features: Mapping[str, Feature],
    alpha: float,
) -> Section:
    """Put who was followed before the hazard ratios, and the log-rank tests after them."""
    log_rank = survival["log_rank"]
    tests = [_log_rank_table(log_rank, features, alpha)] if log_rank["p"].count() else []
    paragraphs = [_follow_up_paragraph(survival["people"]), *section.paragraphs]
    return Section(section.heading, paragraphs, [*section.tables, *tests])


def _follow_up_paragraph(people: pd.DataFrame) -> str:
    outcome, followed = people.attrs["outcome"], people[people["left_out"].isna()]
    years = followed["time_days"].sum() / DAYS_A_YEAR
    text = (
        f"Of {counted(len(people), 'subject')}, {len(followed)} could be followed from an ECG, for "
        f"{number(years)} person-years in all, and {followed['had_outcome'].sum()} of them had {outcome}."
    )
    if len(days := followed.loc[~followed["had_outcome"], "time_days"]):
        text += f" The others were followed for a median [Q1, Q3] of {quartile_cell(days)} days."
    for reason, count in people["left_out"].value_counts().items():
        text += f" {reason}: {count}."
    return text


def survival_cautions(
    people: pd.DataFrame, models: pd.DataFrame, features: Mapping[str, Feature], alpha: float
) -> Iterator[str]:
    outcome = people.attrs["outcome"]
    endings = people.loc[people["left_out"] != NOT_ANALYSED, "ended_by"].value_counts()
    if count := endings.get(LAST_SEEN):
        yield (
            f"The events sheet has no end of follow-up for {counted(count, 'subject')} without "
            f"{outcome}, so their time ends at their last ECG or event. If they were watched for "
            "longer than that, the risk is overstated, and the hazard ratios can be far off."
        )
    if count := endings.get(END_BEFORE_OUTCOME):
        yield (
            f"In {counted(count, 'subject')}, {outcome} is dated after the end of follow-up. It does "
            "not count in the time to event."
        )
    if others := people.attrs["other_events"][:_MOST_EVENTS_NAMED]:
        yield (
            f"These events were not counted as {outcome}, nor as an end of follow-up: "
            f"{', '.join(others)}."
        )
    rows = fullest(fitted(models, "cox"))
    # Among many features some will fail by chance, which matters only where a ratio is claimed.
    limits = (rows["p_adjusted"] < alpha).map({True: alpha, False: alpha / max(len(rows), 1)})
    if len(varying := rows.loc[rows["p_proportional"] < limits, "feature"]):
        yield (
            f"The hazards are not proportional for {listed([features[f].in_sentence for f in varying])}. "
            "Such a hazard ratio is only an average over the follow-up."
        )


def _log_rank_table(log_rank: pd.DataFrame, features: Mapping[str, Feature], alpha: float) -> Table:
    rows = [
        {
            "Divided by": "Group" if row.by == GROUP else features[row.by].with_unit,
            "At": number(row.limit),
            "Subjects": row.n_subjects,
            "Events": row.n_events,
            "χ²": number(row.statistic),
            "p": MISSING if pd.isna(row.p) else f"{p_value(row.p)} ({p_value(row.p_adjusted)})",
            "Note": row.note,
        }
        for row in log_rank.itertuples()
    ]
    caption = "A feature divides the subjects at its median. The p in brackets is corrected."
    emphasis = [(index, "p") for index, p in enumerate(log_rank["p_adjusted"]) if p < alpha]
    cells = pd.DataFrame(rows).dropna(axis=1, how="all")
    return Table("log_rank", "Log-rank tests", cells, caption, emphasis, folded=True)


def survival_methods(people: pd.DataFrame) -> str:
    outcome, ends = people.attrs["outcome"], [f"“{name}”" for name in people.attrs["ends"]]
    stated = f"at the event {' or '.join(ends)} or, without one, " if ends else ""
    return (
        f"Time ran from each subject's first analysed ECG to their first {outcome}, and only ECGs "
        f"from before it entered. The others were censored {stated}at their last ECG or event. "
        "Kaplan-Meier curves [@kaplan1958] had log-log intervals, and were compared by the log-rank "
        "test, with each feature divided at its median."
    )
