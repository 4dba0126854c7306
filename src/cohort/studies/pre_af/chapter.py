"""What the report says about the study."""

from collections.abc import Iterator
from typing import Any

from cohort.report.content import Account, Section
from cohort.report.findings import Lookup, effect, evidence, secondary_findings
from cohort.report.wording import counted, listed
from cohort.studies.pre_af import tables, trust
from cohort.studies.pre_af.contrasts import (
    arms_in,
    change_between_arms,
    change_within,
    slope_within,
)
from cohort.studies.pre_af.features import AF, CONTROL, FEATURES, METHODS, RHYTHM, SLOPES
from cohort.studies.pre_af.methods import methods_text
from cohort.studies.pre_af.settings import Settings
from cohort.studies.pre_af.trajectories import MIN_SLOPE_POINTS
from cohort.studies.pre_af.windows import ONSET
from cohort.studies.results import Results

_ADVISED_FS_HZ = 200
_ALWAYS_NAMED = ("heart_rate_bpm", "n_premature_beats")


def write(results: Results, settings: Settings) -> Account:
    what = "P wave" if results.records["has_signal"].any() else "rhythm"
    return Account(
        title=f"The {what} before atrial fibrillation",
        findings=list(_findings(results, settings)),
        sections=list(_sections(results, settings)) if len(results.features) else [],
        methods=methods_text(results, settings),
        cautions=[*_cautions(results), *trust.doubts_caution(results, settings)],
        window_order=settings.window_order,
    )


def _findings(results: Results, settings: Settings) -> Iterator[str]:
    tests, pair = Lookup(results.tests, ("method",)), settings.primary_pair
    feature, method = FEATURES[settings.primary_feature], settings.primary_keys.get("method", "")

    def primary_in(contrast: str) -> Any:
        return tests.tested(contrast, settings.primary_feature, method)

    span = f"from the {pair[0]} window to the {pair[1]} window"
    if test := primary_in(change_within(AF, pair).name):
        direction = "rose" if test.estimate > 0 else "fell" if test.estimate < 0 else "changed"
        verdict = direction if test.significant else "showed no significant change"
        yield (
            f"In {counted(test.n_subjects, 'subject')} with AF, {feature.in_sentence} {verdict} "
            f"{span}. The median change was {effect(test, feature)} "
            f"({evidence(test)}). This is the primary test"
            + (f" (method: {METHODS[method]})." if method else ".")
        )
    else:
        note = results.tests.loc[results.tests["primary"], "note"].dropna()
        why = note.iloc[0] if len(note) else "It takes windows at two times."
        if method and not results.records["has_signal"].any():
            why = "No record has a signal. Set primary_feature to one of the rhythm."
        yield f"The primary test, of the change in {feature.in_sentence} before AF, was not run. {why}"
    yield from trust.other_causes(results, settings)
    if test := primary_in(change_within(CONTROL, pair).name):
        yield (
            f"In {counted(test.n_subjects, 'control')}, it {_verdict(test, 'changed', 'change')}: "
            f"{effect(test, feature)} ({evidence(test)})."
        )
    if test := primary_in(change_between_arms(pair).name):
        yield (
            f"The two changes {_verdict(test, 'differed', 'differ')}: AF minus control, "
            f"{effect(test, feature)} ({evidence(test)})."
        )
    stretch = tests.tested(change_within(AF, pair).name, "p_stretch_ms", "")
    if stretch and not stretch.primary:
        yield (
            "Fitted wave against wave, the P wave of the AF subjects stretched by "
            f"{effect(stretch, FEATURES['p_stretch_ms'])} ({evidence(stretch)})."
        )
    if test := primary_in(slope_within(AF).name):
        yield (
            f"Over the steps up to the onset, the median slope of {feature.in_sentence} in the AF "
            f"subjects was {effect(test, feature)} per hour ({evidence(test)})."
        )
    yield from trust.precision_finding(results, settings)
    rhythm = {name: tests.tested(change_within(AF, pair).name, name, "") for name in RHYTHM}
    changes = [
        f"{RHYTHM[name].in_sentence} {effect(test, RHYTHM[name])}"
        + (" (significant)" if test.significant else "")
        for name, test in rhythm.items()
        if test and not test.primary and (test.significant or name in _ALWAYS_NAMED)
    ]
    if changes:
        yield f"Over the same time, the median changes of rhythm in AF subjects were: {listed(changes)}."
    yield secondary_findings(results.tests, FEATURES, settings.alpha)
    onsets = results.features[results.features["origin"] == ONSET].drop_duplicates("episode")
    sources = onsets["record"].map(results.records.set_index("record")["rhythms_from"])
    if len(onsets):
        yield (
            f"Of the {counted(len(onsets), 'AF onset')} analysed, {(sources == 'supplied').sum()} came from "
            f"supplied labels and {(sources == 'detected').sum()} from detection."
        )


def _verdict(test: Any, did: str, do: str) -> str:
    return f"{did} significantly" if test.significant else f"did not {do} significantly"


def _cautions(results: Results) -> Iterator[str]:
    features, records = results.features, results.records
    if (features["native_fs_hz"] < _ADVISED_FS_HZ).any():
        yield (
            f"Some or all recordings were sampled below {_ADVISED_FS_HZ} Hz (down to "
            f"{features['native_fs_hz'].min():g} Hz). Their roughness is limited by that rate, and "
            "is not comparable with other studies."
        )
    if features["lead_set"].nunique() > 1 or features["native_fs_hz"].nunique() > 1:
        yield (
            "Recordings differ in leads or sampling rate. Summaries and box plots show all lead "
            "sets, and roughness at the commonest rate; a test may use fewer subjects than they do."
        )
    if features["power_c1"].count() and features["power_c3"].isna().all():
        yield "With fewer than three independent leads there is no third component."
    if set(records["group"]) - {AF, CONTROL}:
        arms = [
            f"{arm}: {listed(sorted(set(own)))}" for arm, own in records.groupby("arm")["group"]
        ]
        yield f"The sheet's groups were analysed as follows (see control_group). {'. '.join(arms)}."
    if CONTROL in arms_in(records, features):
        yield (
            "AF subjects and controls may differ in age, disease, device and lead placement, for "
            "which nothing is adjusted. Changes within a person are the stronger evidence."
        )
    else:
        yield "There are no controls, so a change over time cannot be told from drift."


def _sections(results: Results, settings: Settings) -> Iterator[Section]:
    arms = arms_in(results.records, results.features)
    by_subject = tables.ResultTables(results, settings, "subject")
    replica = tables.ResultTables(results, settings, "replica")
    over_time = [table for arm in arms for table in by_subject.over_time(arm)]
    change = "A change is the later window minus the earlier one, within an episode."
    yield Section(tables.OVER_TIME, [change], over_time)
    if len(results.details[SLOPES]):
        slope = (
            "A line is fitted through the windows and steps of each episode that has at least "
            f"{MIN_SLOPE_POINTS}, and each subject counts by the median of their slopes."
        )
        yield Section(tables.UP_TO_THE_ONSET, [slope], [by_subject.slopes(arms)])
    if (trusted := trust.section(results, settings)).tables:
        yield trusted
    pooled = [table for arm in arms for table in replica.over_time(arm)]
    if CONTROL in arms:
        yield Section(tables.BETWEEN_ARMS, tables=list(by_subject.between_arms()))
        pooled += replica.between_arms()
    explanation = (
        "The source study counted every episode as independent. These tables repeat that analysis "
        "for comparison; the findings above do not rest on them."
    )
    if results.tests["note"].str.contains("are pooled").any():
        explanation += (
            " Like the source, they also pool recordings of different leads or sampling rates. "
            "That alone can make the arms differ, above all in power and roughness."
        )
    yield Section("Replica of the source's analysis", [explanation], pooled)
    choice = "Of the half of the episodes with most usable beats, this one has the median change."
    if results.features["lead_set"].count():
        yield Section(tables.EXAMPLE, [choice])
