"""What the report says about the study."""

from collections.abc import Iterator

from cohort.ecg.rhythm.spans import ARRHYTHMIAS
from cohort.report.content import Account, Section
from cohort.report.findings import secondary_findings
from cohort.report.methods import statistics_paragraph
from cohort.report.wording import counted, listed, number
from cohort.studies.holter import tables
from cohort.studies.holter.contrasts import design
from cohort.studies.holter.features import BOTH, DETECTED, FEATURES, KIND_NAMES, SUPPLIED
from cohort.studies.holter.settings import Settings
from cohort.studies.results import Results

_FITTED_ON = {"mitdb", "cpsc2021", "vfdb", "ludb", "qtdb"}
_FINDERS = {DETECTED: "cohort's detector", "rule_n3": "the rule at N = 3"}


def write(results: Results, settings: Settings) -> Account:
    return Account(
        title="Holter patterns",
        findings=list(_findings(results, settings)),
        sections=list(_sections(results)) if len(results.features) else [],
        methods=_methods(results, settings),
        cautions=list(_cautions(results)),
    )


def _findings(results: Results, settings: Settings) -> Iterator[str]:
    features, scores = results.features, results.details["scores"]
    if features.empty:
        yield "No record could be analysed."
        return

    def records_with(column: str) -> int:
        return int(features.loc[features[column] > 0, "record"].nunique())

    found, unknown = [], []
    for kind in ARRHYTHMIAS:
        name, column = "flutter" if kind == "afl" else KIND_NAMES[kind], f"n_{kind}_episodes"
        if features[column].count():
            found.append(f"{name} in {records_with(column)}")
        if n_unknown := features.loc[features[column].isna(), "record"].nunique():
            unknown.append(f"{name} in {n_unknown}")
    found.append(f"a pause of {settings.pause_s:g} s or more in {records_with('n_pauses')}")
    yield (
        f"In {number(features['analysable_s'].sum() / 3600)} analysable hours of "
        f"{counted(features['record'].nunique(), 'record')}, there is {listed(found)}."
    )
    if unknown:
        yield f"For lack of a signal and of such labels, nothing is known of {listed(unknown)}."
    sources = features.groupby("episodes_from")["record"].nunique()
    ways = {
        DETECTED: "detected from the signal",
        SUPPLIED: "supplied with the recording",
        BOTH: "partly supplied and partly detected",
    }
    parts = [f"{ways[way]} in {counted(count, 'record')}" for way, count in sources.items()]
    if parts:
        yield f"These episodes were {listed(parts)}."
    if features["lead"].count():
        yield (
            "The source's rules, at N = 3, find a PAF pattern in "
            f"{counted(records_with('n_paf_n3'), 'record')} and an NSVT pattern in "
            f"{records_with('n_nsvt_n3')}."
        )
    for kind, own in tables.score_totals(scores).groupby("kind") if len(scores) else ():
        parts = [
            f"{_FINDERS[row.source]} finds {row.n_found}, with {row.n_false} false"
            for row in own.itertuples()
            if row.source in _FINDERS
        ]
        total = int(own[["n_found", "n_missed"]].iloc[0].sum())
        name = "flutter" if kind == "afl" else KIND_NAMES[kind]
        yield f"Of {counted(total, f'reference {name} episode')}, {'; '.join(parts)}."
    if results.tests["p"].notna().any():
        yield secondary_findings(results.tests, FEATURES, settings.alpha)


def _cautions(results: Results) -> Iterator[str]:
    records, scored = results.records, len(results.details["scores"]) > 0
    checked = "only some" if records["n_corrections"].any() else "none"
    if records["has_signal"].any():
        yield (
            f"No pattern found does not mean healthy, and {checked} of the detections were "
            "corrected by eye."
        )
        yield "A PAF pattern may be three beats long, where clinical AF lasts about 30 s."
    if results.features["n_af_episodes"].hasnans:
        yield "Where AF is unknown, heart rate variability includes any AF that the record holds."
    if scored and "dataset" in records and (fitted := sorted(_FITTED_ON & set(records["dataset"]))):
        yield (
            f"cohort's detectors were fitted partly on records of {listed(fitted)}, so their scores "
            "here are too good. The manual's accuracy page has figures for unseen subjects."
        )
    if scored and (records["beats_from"] == SUPPLIED).any():
        yield "Where beats were supplied, cohort's detectors use their times, and so may score too well."


def _sections(results: Results) -> Iterator[Section]:
    features, scores = results.features, results.details["scores"]
    episodes = tables.main_episode_table(results.details["episodes"])
    yield Section(
        tables.RECORDS,
        tables=[tables.record_table(features), tables.variability_table(features), episodes],
    )
    if len(results.tests):
        yield Section(tables.GROUPS, tables=[tables.group_table(results)])
    if (with_signal := features.dropna(subset="lead")).empty:
        return
    yield Section(tables.RULES_HEADING, tables=[tables.pattern_table(with_signal)])
    if len(scores):
        yield Section(
            tables.SCORES, tables=[tables.score_table(scores), *tables.thesis_tables(scores)]
        )
    yield Section(tables.EXAMPLE)


def _methods(results: Results, s: Settings) -> list[str]:
    tested = design(results.features, results.records, s)
    shortest = f", lasting at least {s.min_paf_s:g} s" if s.min_paf_s else ""
    waves = (
        f"A QRS ended where its slope stayed under {100 * s.qrs_slope_fraction:g} % of the steepest, "
        f"and a P wave had to reach {100 * s.min_p_fraction:g} % of the QRS height."
        if s.wave_tests == "amended"
        else "QRS width and P waves were measured as in the source's program, without our amendments."
    )
    summary = (
        "Analysable time left out the stretches in which no lead was readable or, without a signal, "
        "no beat was marked for over 10 s. Heart rate came from all intervals. SDNN, RMSSD, pNN50, "
        "and Lomb-Scargle LF (0.04-0.15 Hz) and HF (0.15-0.4 Hz) power in segments of 5 min came from "
        "those between normal beats outside every episode. A pause was an interval of at least "
        f"{s.pause_s:g} s. A burden was the share of analysable time."
    )
    statistics = statistics_paragraph(tested, FEATURES, s.alpha, s.bootstrap_samples)
    if not results.records["has_signal"].any():
        return [summary, statistics]
    return [
        summary,
        "The rules follow Colmenarez Castillo [@colmenarez2016]. They read "
        f"{f'lead {s.channel}' if s.channel else 'the first lead'} at 200 Hz, less its flat, clipped "
        f"and missing seconds, with beats from the detector of Pan and Tompkins [@pan1985]. {waves} "
        f"A PAF pattern was N beats in a row without a P wave or a QRS over {s.wide_ms:g} ms, each with "
        f"an interval over {s.irregular_ms:g} ms from the one before{shortest}. "
        f"An NSVT pattern was N wide beats with {'all' if s.fast_intervals == 'all' else 'any'} of "
        f"their intervals faster than {s.fast_bpm:g} beats/min. N was 3 and 4.",
        "Where there were reference labels, episodes were matched by overlap within 1 s. A reference VT "
        "or SVT was three or more ventricular or supraventricular beats at over 100 beats/min. Slower "
        "runs were not scored, and flutter was left out of the score for AF.",
        statistics,
    ]
