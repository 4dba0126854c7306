"""What the report says about the study."""

from collections.abc import Iterator
from math import comb

import pandas as pd

from cohort.egm.envelope import HIGH_HZ
from cohort.report.cohort_tables import NO_GROUP
from cohort.report.content import Account, Section
from cohort.report.findings import evidence, secondary_findings
from cohort.report.methods import statistics_paragraph
from cohort.report.wording import counted, listed, number
from cohort.stats.samples import subject_medians
from cohort.studies.egm_regularity import tables
from cohort.studies.egm_regularity.bipole import USED
from cohort.studies.egm_regularity.contrasts import design
from cohort.studies.egm_regularity.features import FEATURES, MRI, OI, TESTED
from cohort.studies.egm_regularity.settings import Settings
from cohort.studies.results import Results

_FEW_SUBJECTS = 10


def write(results: Results, settings: Settings) -> Account:
    analysed = len(results.features) > 0
    return Account(
        title="Regularity of atrial electrograms",
        findings=list(_findings(results, settings)),
        sections=list(_sections(results, settings)) if analysed else [],
        methods=_methods(results, settings),
        cautions=list(_cautions(results, settings)) if analysed else [],
    )


def _subjects(features: pd.DataFrame) -> pd.DataFrame:
    rows = features[features["selector"] == "mri"].fillna({"group": NO_GROUP})
    return subject_medians(rows, ["group", "subject"], FEATURES)


def _findings(results: Results, settings: Settings) -> Iterator[str]:
    if results.features.empty:
        yield "No recording could be analysed."
        return
    groups = _subjects(results.features).groupby("group")

    def medians(name: str) -> str:
        unit = f" {FEATURES[name].unit}".rstrip()
        parts = [f"{number(own[name].median())}{unit} in {g} (n = {len(own)})" for g, own in groups]
        return listed(parts)

    has_more_groups = results.tests["contrast"].nunique() > 1
    verdict = "No groups were compared."
    if has_more_groups:
        verdict = "With more than two groups, no test is primary."
    for test in results.tests[results.tests["primary"]].itertuples():
        if pd.isna(test.p):
            verdict = str(test.note)
        else:
            size = f"{number(test.estimate, signed=True)} ({evidence(test)})"
            verdict = (
                f"The difference, {size}, is {'' if test.significant else 'not '}significant. "
                "This is the primary test."
            )
        if has_more_groups:
            verdict = f"Only {test.contrast} has enough subjects to be compared. {verdict}"
    yield (
        f"In each record's best {settings.interval_s:g} s, median morphological "
        f"regularity is {medians(MRI)}. {verdict}"
    )
    yield (
        f"The organisation index there is {medians(OI)}, and the dominant "
        f"frequency {medians('dominant_frequency_hz')}."
    )
    if results.tests["p"].notna().any():
        yield secondary_findings(results.tests, TESTED, settings.alpha)
    statuses = results.details["bipoles"]["status"].value_counts()
    faults = [f"{count} {status}" for status, count in statuses.drop(USED).items()]
    yield f"{statuses[USED]} of {counted(statuses.sum(), 'bipole')} were used" + (
        f"; {listed(faults)}." if faults else "."
    )


def _cautions(results: Results, settings: Settings) -> Iterator[str]:
    features, sizes = results.features, _subjects(results.features).groupby("group").size()
    sizes = sizes.drop(NO_GROUP, errors="ignore")
    if len(sizes) == 2 and sizes.sum() < _FEW_SUBJECTS:
        yield (
            f"With {sizes.iloc[0]} against {sizes.iloc[1]} people a test "
            "can show very little: even if the groups "
            "did not overlap at all, a rank test could not go below p = "
            f"{min(2 / comb(sizes.sum(), sizes.iloc[0]), 1):.2f}."
        )
    yield (
        "Choosing a best interval raises an index, the more so in longer "
        "records; whole-record medians are given too."
    )
    names = list(results.details["bipoles"]["bipole"].unique())
    if not settings.bipoles and not all("lasso" in name.lower() for name in names):
        yield (
            f"The setting bipoles is empty, so these were taken as one atrial catheter: {listed(names)}."
        )
    if count := features.loc[features["selector"] == "mri", "df_disagrees"].sum():
        yield (
            f"In {counted(count, 'recording')} the dominant frequency is over 20 % from the rate of the "
            "activations, so one of the two is wrong. A low one also raises the organisation index."
        )
    if (lowest_hz := features["upper_edge_hz"].min()) < HIGH_HZ:
        yield (
            "Some recordings are sampled too slowly for the envelope's "
            f"band, which there ends at {lowest_hz:g} Hz."
        )


def _sections(results: Results, settings: Settings) -> Iterator[Section]:
    details, levels = results.details, ("subject", "replica")
    by_group = [tables.group_table(results, level) for level in levels]
    yield Section(tables.GROUPS, tables=[*by_group, tables.bipole_table(details["bipoles"])])
    correlations = [tables.correlation_table(details["correlations"], level) for level in levels]
    agreements = [tables.agreement_table(details["agreement"], level) for level in levels]
    yield Section(tables.RELATIONS, tables=[*correlations, *agreements])
    warning = "This is exploratory: among so many settings, some p-values will be small by chance."
    yield Section(
        "Annex: the sweep of thresholds", [warning], tables.sweep_tables(results, settings)
    )
    yield Section(tables.EXAMPLE)


def _methods(results: Results, s: Settings) -> list[str]:
    tested = design(results.features, results.records, s)
    labels = {"mri": "the best interval by MRI"}
    statistics = statistics_paragraph(
        tested,
        FEATURES,
        s.alpha,
        s.bootstrap_samples,
        observations="recordings",
        labels=labels,
        has_source=True,
    )
    cap = f" At most {s.max_duration_s:g} s of each record were used." if s.max_duration_s else ""
    return [
        f"The design follows Milagro Serrano [@milagro2014].{cap} Bipoles that were flat, clipped, only "
        "noise or nearly silent were left out. Each envelope was made by a band-pass of 40-250 Hz, "
        "rectification and a low-pass of 20 Hz [@botteron1995]. Unless they were supplied, activations "
        f"were its peaks whose wavelet slopes passed {s.detector_threshold:g} times their local RMS, "
        "at least "
        f"{s.refractory_ms:g} ms and half the typical cycle apart, with weaker peaks accepted in gaps. Those "
        f"within {s.ventricular_ms:g} ms of a surface QRS were "
        f"{'dropped' if s.drop_ventricular else 'flagged, and kept'}. "
        f"Waves of 90 ms were cut from the {'recorded' if s.waves_from == 'raw' else 'band-passed'} "
        "signal. A pair was "
        f"realigned by up to 10 ms if its normalised covariance, over {s.covariance_ms:g} ms, peaked above "
        f"{s.th_cv:g}. The morphological regularity index (MRI) was the share of pairs with a cosine above "
        f"{s.th:g} among ten waves in a row [@faes2002]. Spectra of the envelope were Welch's, with Hamming "
        f"segments of {s.spectrum_segment_s:g} s. The organisation index (OI) was the share of power from "
        f"{s.band_hz[0]:g} to {s.band_hz[1]:g} Hz that lay within {s.half_width_hz:g} Hz of the dominant "
        f"frequency or a harmonic. Indices were found in windows of {s.interval_s:g} s, 1 s apart. The best "
        "interval had the largest mean square of MRI, or of OI, over the bipoles, and a record's value "
        "was their median there.",
        f"{statistics} Association was Pearson's r, and agreement Lin's concordance [@lin1989] with "
        "the limits of Bland and Altman [@bland1986]. Where the subjects' values were plainly not "
        "normal, the intervals of both were widened to the jackknife's, and the p-value of r was "
        "checked by permutation.",
    ]
