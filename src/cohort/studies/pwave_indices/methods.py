"""The methods text."""

from cohort.report.wording import listed
from cohort.studies.pwave_indices.covariates import BMI
from cohort.studies.pwave_indices.settings import Settings

_DELINEATORS = {
    "default": "cohort's multi-lead network",
    "wavelet": "a wavelet delineator [@martinez2004]",
    "phasor": "the phasor transform [@martinez2010]",
    "acl": "the area-curve-length method [@ghaffari2009]",
}


def covariate_names(s: Settings) -> list[str]:
    return ["BMI" if name == BMI else name for name in s.adjust_for or ()]


def methods(s: Settings) -> list[str]:
    tested, *others = (_DELINEATORS[name] for name in s.delineators)
    compared = f", and for comparison by {listed(others)}" if others else ""
    rhythm = "ECGs in AF or flutter, with atrial pacing or without a steady P wave were excluded. "
    outcome = (
        f"Only ECGs from before a subject's first {s.outcome} were compared. " if s.events else ""
    )
    stray = (
        "the single most extreme mark on each side was"
        if s.delineators[0] == "default"
        else "the outer third of the marks on each side were"
    )
    adjusted = (
        f" Means were also compared in a linear model with {listed(covariate_names(s))}, with HC3 errors."
        if s.adjust_for
        else ""
    )
    return [
        f"The design follows Palomino Fernández [@palomino2020]. {rhythm * s.check_rhythm}Waves were "
        f"marked by {tested}{compared}. Ectopic and early beats were dropped, and the others' values "
        f"averaged in each lead. Voltage was the P wave's range after a {s.lowpass_hz:g} Hz low-pass. "
        f"Temporal dispersion was the range over at least {s.min_beats} beats of {s.lead}. Spatial "
        f"dispersion was the range over at least {s.min_leads} of {listed(s.leads)}, averaged over beats.",
        "The clinical indices [@chen2022] were read from each lead's average P wave. The global "
        "duration ran from the earliest onset to the latest offset; with six or more clear leads, "
        f"{stray} passed over, as were ends at which every lead "
        "was still flat. The axis came from the net areas in the "
        "limb leads, and the area was that between wave and baseline. Terminal force was the depth times "
        "the length of the negative last phase in V1 [@morris1964]. Interatrial block was a global "
        "duration of 120 ms or more: advanced if the wave was biphasic (±) in II, III and aVF, and "
        "otherwise partial [@bayes2021]. QT was corrected after Fridericia [@fridericia1920] and, in "
        "the tables only, Bazett [@bazett1920].",
        f"{outcome}Each subject counted once, by their median. Medians were compared by the rank-sum "
        "test, means by Welch's test, variances by that of Brown and Forsythe [@brown1974], and shares "
        f"by Fisher's exact test.{adjusted} For each kind of test, the six indices were corrected together "
        f"by Holm's method, and so were the clinical ones, at α = {s.alpha:g}. As a replica of the source, "
        "the tests were repeated with ECGs and leads pooled, and a one-sample χ² test of variance.",
    ]
