"""What the report says about the study."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cohort.ecg.arm_electrodes import PERHAPS_SWAPPED, SWAPPED
from cohort.report.content import Account, Section
from cohort.report.findings import effect, evidence, quartile_cell, subject_tests
from cohort.report.model_parts import TIME_TO_EVENT
from cohort.report.wording import counted, listed
from cohort.stats.samples import rows_where
from cohort.studies.pwave_indices import tables
from cohort.studies.pwave_indices.features import (
    AFTER,
    BLOCK,
    BLOCKS,
    CLINICAL,
    DURATION,
    FEATURES,
    REFERENCE,
    SIX,
    UNDATED,
)
from cohort.studies.pwave_indices.methods import covariate_names, methods
from cohort.studies.pwave_indices.settings import Settings
from cohort.studies.results import Results

_MOST_NAMED = 3
_UNLIKE_SHARES = 0.2


def write(results: Results, settings: Settings) -> Account:
    subjects = tables.subject_values(results.features, settings)
    main = results.features[results.features["main_row"]]
    return Account(
        title="P-wave indices of resting ECGs",
        findings=list(_findings(results, subjects, main, settings)),
        sections=list(_sections(results, subjects, main, settings)) if len(main) else [],
        methods=methods(results, settings),
        cautions=list(_cautions(results, main, settings)),
    )


def _findings(
    results: Results, subjects: pd.DataFrame, main: pd.DataFrame, s: Settings
) -> Iterator[str]:
    tests = subject_tests(results.tests)
    medians = tests[tests["compares"] == "median"]
    if medians.empty:
        yield _why_untested(results, subjects, s)
    for noun, indices in (
        ("indices of duration, voltage and dispersion", SIX),
        ("clinical indices", CLINICAL),
    ):
        of_kind = medians[medians["feature"].isin(list(indices))]
        for contrast, own in of_kind.groupby("contrast", sort=False):
            found = own[own["significant"]].sort_values("p", kind="stable")
            named = [
                f"{FEATURES[t.feature].in_sentence} by "
                f"{effect(t, FEATURES[t.feature])} ({evidence(t)})"
                for t in found.head(_MOST_NAMED).itertuples()
            ]
            verdict = f"{len(found)} {'differs' if len(found) == 1 else 'differ'} significantly"
            lead_in = ". The clearest: " if len(found) > len(named) else ": "
            verdict = (
                verdict + lead_in + "; ".join(named) if named else "none differs significantly"
            )
            yield f"{contrast}: of {len(own)} {noun}, {verdict}."
    adjusted = tests[tests["compares"] == "adjusted mean"]
    if len(adjusted):
        differing = adjusted.loc[adjusted["significant"], "feature"].unique()
        names = [FEATURES[name].in_sentence for name in differing]
        verdict = f"the means of {listed(names)} differ" if names else "no mean differs"
        yield f"Adjusted for {listed(covariate_names(s))}, {verdict} significantly."
    if main[BLOCK].count():
        counts = main[BLOCK].value_counts()
        yield (
            f"Of {counted(main[BLOCK].count(), 'ECG')} with the leads "
            f"for it, {counts.get('partial', 0)} show "
            f"partial and {counts.get('advanced', 0)} advanced interatrial block."
        )
    wanted = {"lead": s.lead, "feature": DURATION, "first": REFERENCE, "second": s.delineators[0]}
    for row in rows_where(results.details["agreement"], wanted).itertuples():
        yield (
            f"P duration in {s.lead} lies {row.mean_absolute_error:.1f} ms, on average, from that of "
            f"the records' own marks (ICC {row.icc:.2f}; {counted(row.n, 'subject')})."
        )


def _why_untested(results: Results, subjects: pd.DataFrame, s: Settings) -> str:
    if results.features.empty:
        return "No ECG could be measured."
    counts = subjects["group"].value_counts().sort_index()
    why = f"there are too few subjects ({listed([f'{n} in {g}' for g, n in counts.items()] or ['none'])})"
    if s.events and s.outcome not in counts.index and len(counts) < 2:
        why = (
            f"there is no case, that is, nobody has a sinus ECG from before their first {s.outcome}"
        )
    elif results.records["group"].nunique() < 2:
        why = "the sheet names fewer than two"
    elif not subjects[DURATION].count():
        why = f"no ECG has a P wave in {listed(s.leads)}; set leads and lead to the records' own"
    sentence = f"No groups could be compared: {why}."
    if subjects[DURATION].count():
        sentence += f" Median P duration is {quartile_cell(subjects[DURATION])} ms."
    return sentence


def _cautions(results: Results, main: pd.DataFrame, s: Settings) -> Iterator[str]:
    records, phases = results.records, main["phase"].value_counts()
    if count := phases.get(AFTER):
        yield (
            f"{counted(count, 'measured ECG')} from the day of the first "
            f"{s.outcome} or later enter the trends only."
        )
    if count := phases.get(UNDATED):
        yield f"{counted(count, 'ECG')} of subjects with {s.outcome} have no date, and enter no comparison."
    if s.events:
        yield (
            f"Where groups are compared, subjects without a recorded {s.outcome} count as free of it, "
            f"however short their follow-up. The section {TIME_TO_EVENT} allows for its length."
        )
    if count := (~main["leads_simultaneous"]).sum():
        yield (
            f"In {counted(count, 'ECG')} the leads do not show the same beats. There, spatial dispersion "
            "is the range of the leads' medians, and the global duration is that of the longest lead."
        )
    if np.ptp([*main.groupby("group")["leads_simultaneous"].mean()] or [0]) > _UNLIKE_SHARES:
        yield (
            "The groups differ in how many of their ECGs have simultaneous leads. That alone can make "
            "spatial dispersion, global duration and interatrial block differ."
        )
    if count := (main["marked_by"] != main["method"]).sum():
        yield (
            f"In {counted(count, 'ECG')} a reviewer chose another "
            "delineator, which reads P waves differently."
        )
    if s.delineators[0] != "default":
        yield (
            f"The {s.delineators[0]} delineator reads P duration with a bias of its own, so the 120 ms "
            "limit of interatrial block does not carry over to it."
        )
    if count := main["doubts"].count():
        yield (
            f"{counted(count, 'ECG')} gave unusual values, and should "
            "be looked at; see the list of records."
        )
    if count := main["doubts"].str.contains(f"{SWAPPED}|{PERHAPS_SWAPPED}", na=False).sum():
        yield (
            f"The arm electrodes seem to be swapped in {counted(count, 'ECG')}. Such ECGs were "
            "analysed as recorded, so their axis and their values in the limb leads are wrong."
        )
    if s.delineators[0] == "default":
        yield (
            "The default delineator reads all leads and neighbouring beats together, so its dispersions "
            "are smaller than those measured by hand, and their usual cut-offs do not apply."
        )
    if "dataset" in records and (records["dataset"] == "ludb").any():
        yield (
            "LUDB's headers scale each lead to 1 mV, so its raw counts are used, at an assumed 1 µV each: "
            "axes hold, but voltages only up to a factor. The default delineator was fitted partly on "
            "LUDB, so its agreement here is better than on new people."
        )


def _sections(
    results: Results, subjects: pd.DataFrame, main: pd.DataFrame, s: Settings
) -> Iterator[Section]:
    tests, details = results.tests, results.details
    six = [tables.index_table("six_indices", "The six indices", SIX, subjects, tests)]
    if tests["p"].count():
        six.append(tables.replica_table(tests))
    yield Section(tables.SIX_INDICES, tables=six)
    clinical = [
        tables.index_table("clinical_indices", "The clinical indices", CLINICAL, subjects, tests),
        tables.index_table("interatrial_block", "Interatrial block", BLOCKS, subjects, tests),
    ]
    if main["null_reasons"].count():
        clinical.append(tables.null_table(main))
    yield Section(tables.CLINICAL_INDICES, tables=clinical)
    dated = results.records.dropna(subset="follow_up_days")["subject"]
    if dated.duplicated().any() or dated.isin(details["events"]["subject"]).any():
        trends = details["trends"]
        known = trends[["slope_per_year", "change"]].notna().any(axis=None)
        shown = [tables.trend_table(trends, s.outcome)] if known else []
        yield Section(tables.FOLLOW_UP, tables=shown)
    if (details["agreement"]["lead"] == s.lead).any():
        yield Section(
            tables.AGREEMENT, tables=[tables.agreement_table(details["agreement"], s.lead)]
        )
    yield Section(tables.EXAMPLE)
