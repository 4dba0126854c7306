"""What became of each person, from the sheet to each analysis. A person is lost for one cause."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from cohort.report.cohort_tables import NO_GROUP
from cohort.stats.design import Analysis, Design, Sample
from cohort.stats.samples import comparable_sides, observations, rows_where
from cohort.studies.results import Results

ANALYSED = "Analysed"
_TOO_FEW = "too few for a test"
# In the order in which a comparison asks for them.
_OBSTACLES = (
    _WRONG_PHASE := "No dated ECG from before the outcome",
    _NO_GROUP := "In no group",
    _OTHER_GROUP := "In a group that is not compared",
    _OTHER_WINDOWS := "None of the windows that are compared",
    _UNPAIRED := "Only one of an episode's two windows",
    _UNLIKE_PAIR := "The two windows differ in their leads",
    _UNLIKE_OTHERS := "Recorded with other leads or at another rate",
    _NO_VALUE := "No value could be measured",
    _NO_PARTNER := "Nobody to be compared with",
)


@dataclass(frozen=True)
class Step:
    title: str
    members: pd.DataFrame
    """The `subject` and `group` of those who got this far. A person may be in several groups."""
    loss: str = ""
    """What those who did not get here have in common."""
    causes: Mapping[str, str] = field(default_factory=dict)
    """By subject, for those."""
    follows: str = ""
    """The title of the step from which it starts."""
    note: str = ""

    @property
    def people(self) -> set[str]:
        return set(self.members["subject"])


def people_flow(results: Results, design: Design) -> list[Step]:
    windows = results.windows
    steps = [Step("People in the sheet for this study", _members(results.records))]
    for title, rows, loss, of_windows in (
        ("With a candidate window", windows, "No candidate window", False),
        (ANALYSED, windows[windows["analysed"]], "Every window excluded", True),
    ):
        exclusions = results.exclusions[results.exclusions["window"].notna() == of_windows]
        lost = steps[-1].people - set(rows["subject"])
        if lost or title == ANALYSED:
            causes = _commonest_causes(exclusions, lost)
            steps.append(Step(title, _members(rows), loss, causes, steps[-1].title))
    if (analysed := steps[-1]).people:
        steps += _comparison_steps(results, design, analysed)
        if results.survival:
            steps.append(_time_to_event_step(results.survival["people"], analysed))
    has_groups = results.records["group"].count()
    return [replace(step, members=_named(step.members)) if has_groups else step for step in steps]


def _members(table: pd.DataFrame) -> pd.DataFrame:
    return table[["subject", "group"]].drop_duplicates()


def _named(members: pd.DataFrame) -> pd.DataFrame:
    return members.fillna({"group": NO_GROUP})


def _commonest_causes(exclusions: pd.DataFrame, lost: set[str]) -> dict[str, str]:
    """Among a person's equally common causes, the first in the alphabet stands."""
    counts = exclusions[exclusions["subject"].isin(lost)].groupby(["subject", "cause"]).size()
    commonest = counts.sort_values(ascending=False, kind="stable").reset_index()
    return dict(commonest.drop_duplicates("subject")[["subject", "cause"]].to_numpy())


def _time_to_event_step(people: pd.DataFrame, analysed: Step) -> Step:
    """It starts from all who were analysed, since it needs no group."""
    people = people[people["subject"].isin(analysed.people)]
    followed = people[people["left_out"].isna()]
    causes = people.set_index("subject")["left_out"].dropna().to_dict()
    note = f"{followed['had_outcome'].sum()} of them had the outcome" if len(followed) else ""
    title, loss = "In the time-to-event analysis", "Not in the time-to-event analysis"
    return Step(title, _members(followed), loss, causes, ANALYSED, note)


def _comparison_steps(results: Results, design: Design, analysed: Step) -> Iterator[Step]:
    analyses = [own for own in design.analyses if own.features and not own.table]
    if not analyses:
        return
    causes = _left_out(results.features, analyses, analysed.people)
    members = analysed.members[~analysed.members["subject"].isin(list(causes))]
    tests = results.tests
    note = _TOO_FEW if len(members) and not tests["p"].count() else ""
    compared = Step(
        "In at least one comparison", members, "In no comparison", causes, ANALYSED, note
    )
    yield compared

    if (primary := design.primary_analysis) and compared.people:
        causes = _left_out(results.features, [primary], compared.people)
        rows = pd.concat([rows_where(results.features, s.where) for s in _samples(primary)])
        members = _members(rows[rows["subject"].isin(compared.people - set(causes))])
        note = _TOO_FEW if len(members) and not tests.loc[tests["primary"], "p"].count() else ""
        title = f"In the primary test ({primary.contrast.name})"
        yield Step(title, members, "Not in the primary test", causes, compared.title, note)


def _samples(analysis: Analysis) -> list[Sample]:
    return [own for own in (analysis.contrast.sample, analysis.contrast.against) if own]


def _left_out(
    features: pd.DataFrame, analyses: Sequence[Analysis], people: set[str]
) -> dict[str, str]:
    """Return those who enter none of the analyses, each with the furthest obstacle that they met."""
    furthest = dict.fromkeys(people, 0)
    for analysis in analyses:
        # Means and variances are compared among those whose medians are, or among fewer.
        if not furthest or analysis.compares not in ("median", "share"):
            continue
        waiting = set(furthest)
        for obstacle, passed in _hurdles(features, analysis):
            for subject in waiting - passed:
                furthest[subject] = max(furthest[subject], _OBSTACLES.index(obstacle))
            if not (waiting := waiting & passed):
                break
        for subject in waiting:
            del furthest[subject]
    return {subject: _OBSTACLES[index] for subject, index in furthest.items()}


def _hurdles(features: pd.DataFrame, analysis: Analysis) -> Iterator[tuple[str, set[str]]]:
    """Yield each obstacle in turn, with those who pass it. The last are those who are tested."""
    samples = _samples(analysis)

    def people_in(table: pd.DataFrame, *wheres: Mapping[str, object]) -> set[str]:
        return {name for where in wheres for name in rows_where(table, where)["subject"].unique()}

    def observed(sides: Sequence[pd.DataFrame]) -> set[str]:
        return {name for side in sides for name in side.index.unique("subject")}

    if "phase" in analysis.only:
        yield _WRONG_PHASE, people_in(features, {"phase": analysis.only["phase"]})
    if any("group" in sample.where for sample in samples):
        yield _NO_GROUP, set(features.loc[features["group"].notna(), "subject"])
    groups = [{k: v for k, v in sample.where.items() if k != "window"} for sample in samples]
    yield _OTHER_GROUP, people_in(features, *groups)
    windows = [
        {**sample.where, "window": label} if label else sample.where
        for sample in samples
        for label in sample.change or [""]
    ]
    yield _OTHER_WINDOWS, people_in(features, *windows)
    rows = rows_where(features, {**analysis.keys, **analysis.only})
    if any(sample.change for sample in samples):
        loose = [replace(sample, same_in_a_pair=()) for sample in samples]
        for obstacle, own in ((_UNPAIRED, loose), (_UNLIKE_PAIR, samples)):
            yield obstacle, observed([observations(rows, s, analysis.features) for s in own])
    sides, restriction = comparable_sides(features, analysis)
    if restriction:
        yield _UNLIKE_OTHERS, observed(sides)
    sides = [side.dropna(how="all") for side in sides]
    yield _NO_VALUE, observed(sides)
    yield _NO_PARTNER, observed(sides) if all(map(len, sides)) else set()
