"""The methods text."""

from cohort.config.covariates import BMI
from cohort.report.methods import DELINEATORS, statistics_paragraph
from cohort.report.wording import listed
from cohort.studies.pwave_indices.contrasts import design
from cohort.studies.pwave_indices.features import FEATURES
from cohort.studies.pwave_indices.settings import Settings
from cohort.studies.results import Results


def covariate_names(s: Settings) -> list[str]:
    return ["BMI" if name == BMI else name for name in s.adjust_for or ()]


def methods(results: Results, s: Settings) -> list[str]:
    tested, *others = (DELINEATORS[name] for name in s.delineators)
    compared = f", and for comparison by {listed(others)}" if others else ""
    rhythm = (
        "ECGs in AF, flutter or SVT, with atrial pacing or without a steady P wave were excluded. "
    )
    outcome = (
        f"Only ECGs from before a subject's first {s.outcome} were compared. " if s.events else ""
    )
    stray = (
        "the single most extreme mark on each side was"
        if s.delineators[0] == "default"
        else "the outer third of the marks on each side were"
    )
    planned = design(results.features, results.records, s)
    statistics = statistics_paragraph(
        planned,
        FEATURES,
        s.alpha,
        s.bootstrap_samples,
        observations="ECGs and leads",
        labels={BMI: "BMI"},
        has_source=True,
    )
    return [
        f"The design follows Palomino Fernández [@palomino2020]. {rhythm if s.check_rhythm else ''}"
        f"Waves were marked by {tested}{compared}. Ectopic and early beats were dropped, and the "
        "others' values averaged in each lead. Voltage was the P wave's range after a "
        f"{s.lowpass_hz:g} Hz low-pass. Temporal dispersion was the range over at least {s.min_beats} "
        f"beats of {s.lead}. Spatial dispersion was the range over at least {s.min_leads} of "
        f"{listed(s.leads)}, averaged over beats.",
        "The clinical indices [@chen2022] were read from each lead's average P wave. The global "
        "duration ran from the earliest onset to the latest offset; with six or more clear leads, "
        f"{stray} passed over, as were ends at which every lead "
        "was still flat. The axis came from the net areas in the "
        "limb leads, and the area was that between wave and baseline. Terminal force was the depth times "
        "the length of the negative last phase in V1 [@morris1964]. Interatrial block was a global "
        "duration of 120 ms or more: advanced if the wave was biphasic (±) in II, III and aVF, and "
        "otherwise partial [@bayes2021]. QT was corrected after Fridericia [@fridericia1920] and, in "
        "the tables only, Bazett [@bazett1920].",
        outcome + statistics,
    ]
