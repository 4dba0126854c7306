"""The methods text, from the settings that ran."""

from dataclasses import replace

from cohort.report.methods import DELINEATORS, statistics_paragraph
from cohort.report.wording import listed
from cohort.studies.pre_af.contrasts import design
from cohort.studies.pre_af.features import FEATURES, METHODS, SLOPES
from cohort.studies.pre_af.rhythm import GAP_S, MIN_COVERED_SHARE
from cohort.studies.pre_af.settings import Settings
from cohort.studies.results import Results

_OFFSET_SENTENCES = {
    "before": "The mean of its first 10 ms was subtracted before the spatial transform.",
    "after": "The mean of its first 10 ms was subtracted after the spatial transform.",
    "none": "Its offset was left in.",
}


def methods_text(results: Results, settings: Settings) -> list[str]:
    has_waves = results.features["lead_set"].count()
    waves = [_waves(results, settings), _changes(settings)] if has_waves else []
    return [_windows(results, settings), *waves, _rhythm(settings), _statistics(results, settings)]


def _windows(results: Results, s: Settings) -> str:
    opening = "The design follows Moreno Aramburu [@moreno2021]. "
    if s.windows:
        lengths_s = (results.windows["end_s"] - results.windows["start_s"]).round(1)
        span = "-".join(dict.fromkeys(f"{n:g}" for n in (lengths_s.min(), lengths_s.max())))
        return (
            f"{opening}Windows of {span} s, labelled {listed(s.window_order)}, came from a sheet."
        )
    lead_times = listed([f"{time:g}" for time in sorted(s.lead_times_min, reverse=True)])
    own = " Those of AF patients served as controls too, if as far from any AF."
    return (
        f"{opening}Windows of {s.window_length_s:g} s began {lead_times} min before each AF onset "
        f"that followed {max(s.af_free_min, *s.lead_times_min):g} min of recording free of AF and "
        "flutter. In controls, stand-in onsets lay "
        f"{listed([f'{hours:g}' for hours in s.control_anchors_h] or ['no'])} h into the record."
        f"{own if s.own_controls else ''}"
    )


def _waves(results: Results, s: Settings) -> str:
    notch = f", with a notch at {s.notch_hz:g} Hz" if s.notch_hz else ""
    basis = (
        "in each window" if s.basis == "refit" else f"in each episode's {s.window_order[0]} window"
    )
    values = s.delineator_values
    changed = f" ({', '.join(f'{k} = {v:g}' for k, v in values.items())})" if values else ""
    refined = direction = ""
    if s.delineator == "default":
        refined = (
            " A second network, fitted to repeat its readings and to follow a stretch, then "
            "placed the limits on the window's average wave."
        )
    if (results.features["lead_set"] == "12-lead").any():
        direction = (
            " Of 12 leads, V1-V6, I and II were used, and directions came from the inverse Dower "
            "matrix [@edenbrandt1988]."
        )
    return (
        "Signals were resampled to 250 Hz and filtered forwards and backwards (Butterworth; "
        f"high-pass {s.highpass_hz:g} Hz, order 2; low-pass {s.lowpass_hz:g} Hz, order 4){notch}. "
        f"Beats were aligned on the QRS of all leads, by at most {s.max_lag_ms:g} ms. A beat was "
        f"dropped if it was labelled ectopic, if its RR interval lay over {100 * s.max_rr_deviation:g} % "
        f"from the local median or in a fast run or an SVT, "
        f"if its QRS correlated below {s.min_qrs_correlation:g} with the "
        f"typical one, or if its P segment was over {s.max_artefact_ratio:g} times further from "
        f"the typical one than usual. A window needed {s.min_beats} beats, no AF or flutter, "
        f"no SVT of {s.sustained_svt_s:g} s or more, P "
        f"waves that correlated at least {s.min_p_correlation:g} with their mean, and no lead with "
        f"noise over {s.max_noise_ratio:g} times the P wave. A P segment of {s.segment_ms:g} ms "
        f"began 15 ms before the P onset of the average beat, or earlier if it would reach the QRS; "
        "without an onset it ended 60 ms before the beat's mark. "
        f"{_OFFSET_SENTENCES[s.offset_removal]} "
        "Segments were reduced to at most three waves by principal component analysis (PCA), by "
        f"periodic component analysis, and by PCA of the average beat, with weights fitted {basis}. "
        "Each wave gave its mean square, its absolute mean and three measures of roughness: power "
        f"above {s.roughness_highpass_hz:g} Hz, the residual of a fit of two Hermite functions, and "
        "the power of its second difference. P duration was measured on the first component with "
        f"{DELINEATORS[s.delineator]}{changed}.{refined} Its standard error came from balanced "
        "repeated replication over blocks of beats, and a duration with one over "
        f"{s.max_duration_se_ms:g} ms was left out. A lead that was dead in one window was left "
        f"out of the whole episode.{direction}"
    )


def _changes(s: Settings) -> str:
    held = shifts = ""
    if s.max_stray_ms is not None and s.delineator == "default":
        held = (
            f" Each P duration was kept within {s.max_stray_ms:g} ms of the value that its stretch "
            "and the episode's median duration implied."
        )
    if s.min_shape_correlation is not None:
        shifts = (
            " A window was excluded as a shift of pacemaker if its wave correlated below "
            f"{s.min_shape_correlation:g} with the sinus one, or had both another shape and "
            "another PR interval."
        )
    return (
        "Each window's average P wave was also stretched and shifted onto the earliest of its "
        "episode, by least squares, with a free level, slope, gain and T-wave tail in each lead. "
        "The change of "
        f"shape was the share of the variance that this left unexplained.{held}{shifts}"
    )


def _rhythm(s: Settings) -> str:
    return (
        "The rhythm was measured from the times and labels of the beats. Intervals over "
        f"{GAP_S:g} s were taken as gaps, and beats were counted only in windows that they covered "
        f"to {100 * MIN_COVERED_SHARE:g} %. A beat was premature if it was labelled so, lay in an "
        f"SVT, or came over {100 * s.max_rr_deviation:g} % early; three or more atrial premature "
        "beats in a row were a run. SDNN, RMSSD and pNN50 were taken over normal-to-normal "
        "intervals, as were LF (0.04-0.15 Hz) and HF (0.15-0.4 Hz) power, from the Lomb-Scargle "
        "periodogram."
    )


def _statistics(results: Results, s: Settings) -> str:
    tested, slopes = design(results.features, results.records, s), ""
    if results.details[SLOPES].empty:
        tested = replace(tested, analyses=[own for own in tested.analyses if not own.table])
    else:
        steps = f", with further windows every {s.step_min:g} min," if s.step_min else ""
        slopes = (
            f" Each episode's slope{steps} was fitted by least squares, and tested as a change."
        )
    paragraph = statistics_paragraph(
        tested,
        FEATURES,
        s.alpha,
        s.bootstrap_samples,
        observations="episodes",
        labels=METHODS,
        has_source=True,
    )
    paragraph += slopes
    if not results.features["lead_set"].count():
        return paragraph
    return (
        f"{paragraph} Except in the replica, groups were compared on like lead sets only, "
        "and roughness on like sampling rates."
    )
