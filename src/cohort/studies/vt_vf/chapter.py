"""What the report says about the study."""

from collections.abc import Iterator

import pandas as pd

from cohort.report.content import Account, Section
from cohort.report.findings import subject_tests
from cohort.report.methods import statistics_paragraph
from cohort.report.wording import counted, listed
from cohort.stats.samples import subject_medians
from cohort.studies.results import Results
from cohort.studies.vt_vf import tables
from cohort.studies.vt_vf.contrasts import CONTRASTS, design
from cohort.studies.vt_vf.features import FEATURES, RHYTHMS, TESTED
from cohort.studies.vt_vf.published import beside_the_source
from cohort.studies.vt_vf.settings import Settings
from cohort.studies.vt_vf.windows import DETECTED, SUPPLIED

_ORIGINS = {
    SUPPLIED: "from supplied rhythm labels",
    DETECTED: "detected in the signal",
    "sheet": "from the windows sheet",
}
_MOST_NAMED = 3


def write(results: Results, settings: Settings) -> Account:
    return Account(
        title="Sinus rhythm, VT and VF",
        findings=list(_findings(results)),
        sections=list(_sections(results)) if len(results.features) else [],
        methods=_methods(results, settings),
        cautions=list(_cautions(results.features)),
        window_order=RHYTHMS,
    )


def _findings(results: Results) -> Iterator[str]:
    features, tests = results.features, subject_tests(results.tests)
    by_contrast = {pair: tests[tests["contrast"] == c.name] for pair, c in CONTRASTS.items()}
    counts = [
        f"{own['significant'].sum()} between {a} and {b}"
        for (a, b), own in by_contrast.items()
        if len(own)
    ]
    if counts:
        yield f"Of {len(TESTED)} features, the number that differ significantly is {listed(counts)}."
    else:
        yield "No two rhythms could be compared: too few subjects have them."
    for (first, second), own in by_contrast.items():
        found = own[own["significant"]].sort_values(
            "auc", key=lambda auc: -(auc - 0.5).abs(), kind="stable"
        )
        named = [
            f"{FEATURES[t.feature].in_sentence} is {'higher' if t.auc > 0.5 else 'lower'} (AUC {t.auc:.2f})"
            for t in found.head(_MOST_NAMED).itertuples()
        ]
        if named:
            yield f"The clearest differences in {first}, against {second}: {listed(named)}."
    sizes = []
    for rhythm in RHYTHMS:
        subjects = features.loc[features["window"] == rhythm, "subject"]
        sizes.append(f"{len(subjects)} of {rhythm} from {counted(subjects.nunique(), 'subject')}")
    origins = features.groupby("origin").size()
    yield f"Segments: {listed(sizes)}. " + "".join(
        f"{n} were {_ORIGINS[origin]}. " for origin, n in origins.items()
    )


def _cautions(features: pd.DataFrame) -> Iterator[str]:
    if (features["origin"] == DETECTED).any():
        yield (
            "Detected segments have been checked by nobody, and the detector looks at some of the "
            "qualities that are then compared. It was fitted on vfdb, and calls most fast VT VF."
        )
    yield "Sinus rhythm here is that of patients, not of healthy people. Short runs are left out."
    yield (
        "RMS and the signal's SD1 and SD2 depend on the gain. Heart rate and RR features are "
        "unreliable in VT, and in VF, which has no QRS complexes."
    )
    if count := features["df_below_1_hz"].sum():
        yield (
            f"In {counted(count, 'segment')} the dominant frequency is under 1 Hz, which may be "
            "baseline wander; min_dominant_hz sets a floor."
        )


def _sections(results: Results) -> Iterator[Section]:
    features, tests = results.features, results.tests
    subjects = subject_medians(features, ["subject", "window"], FEATURES)
    yield Section(
        tables.COMPARISONS,
        tables=[
            tables.class_table(tests),
            tables.results_table(subjects, tests, "subject"),
            tables.results_table(features, tests, "replica"),
            tables.subject_table(features, results.records),
            tables.segment_table(features),
        ],
    )
    if "dataset" in results.records and (results.records["dataset"] == "vfdb").all():
        yield beside_the_source(subjects)
    yield Section(tables.EXAMPLE)


def _methods(results: Results, s: Settings) -> list[str]:
    tested = design(results.features, results.records, s)
    segments = (
        "Segments came from a sheet."
        if s.windows
        else "Segments were runs of one rhythm, from supplied labels or, where there were none, from "
        f"the detected episodes. VT and VF had to last {s.min_arrhythmia_s:g} s and sinus rhythm "
        f"{s.min_sinus_s:g} s; labelled flutter and noise were left out."
    )
    lead = f"Lead {s.channel}" if s.channel else "The first lead"
    return [
        f"The design follows Marín Bautista [@marin2020]. {segments} {lead} was resampled to 250 Hz "
        f"and high-passed forwards and backwards (Butterworth, {s.highpass_hz:g} Hz, order 5). Rate "
        "and RR intervals came from the detector of Pan and Tompkins [@pan1985], started anew in "
        f"each segment. Spectra were Welch's, with Hamming windows of {s.spectrum_window_s:g} s that "
        f"overlapped by half. The dominant frequency was sought from {s.min_dominant_hz:g} Hz up, and "
        "the organisation index was the share of power within 1 Hz of it. Spectral purity came from "
        f"the signal's differences, and also from the spectrum up to {s.purity_band_hz:g} Hz. Sample "
        f"entropy (m = 2, r = {s.entropy_tolerance:g} SD) [@richman2000] and Lempel-Ziv complexity "
        f"about the median [@lempel1976] were averaged over windows of {s.complexity_window_s:g} s.",
        statistics_paragraph(
            tested, FEATURES, s.alpha, s.bootstrap_samples, observations="segments", has_source=True
        ),
    ]
