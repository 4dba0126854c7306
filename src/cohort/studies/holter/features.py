"""The study's features: their names, and how they are shown."""

from cohort.ecg.rhythm import spans
from cohort.report.wording import Feature

RUN_LENGTHS = (3, 4)
DETECTED, SUPPLIED, REFERENCE = "detected", "supplied", "reference"
BOTH = "supplied and detected"
RULES = {f"rule_n{n}": n for n in RUN_LENGTHS}
SOURCE_NAMES = {
    DETECTED: "cohort's detector",
    **{rule: f"Rule, N = {n}" for rule, n in RULES.items()},
    SUPPLIED: "Supplied",
    REFERENCE: "Reference",
}
KIND_NAMES = {**spans.KIND_NAMES, "pause": "Pause"}
RULE_KINDS = ("af", "vt")
"""The kinds that the rules seek. The others are shown only where there are any."""

FEATURES = {
    "mean_heart_rate_bpm": Feature("Mean heart rate", "beats/min"),
    "sdnn_ms": Feature("SDNN", "ms"),
    "rmssd_ms": Feature("RMSSD", "ms"),
    "pnn50_pct": Feature("pNN50", "%"),
    "lf_power_ms2": Feature("LF power", "ms²"),
    "hf_power_ms2": Feature("HF power", "ms²"),
    "lf_hf_ratio": Feature("LF/HF ratio"),
    "s_beats_per_h": Feature("Supraventricular ectopic beats", "per hour"),
    "v_beats_per_h": Feature("Ventricular ectopic beats", "per hour"),
    "af_burden_pct": Feature("AF burden", "%"),
    "vt_episodes_per_h": Feature("VT episodes", "per hour"),
    "pauses_per_h": Feature("Pauses", "per hour"),
}
COLUMNS = {
    **dict.fromkeys(("duration_s", "analysable_s", *FEATURES, "longest_rr_s"), "float64"),
    **dict.fromkeys(("n_beats", "n_s_beats", "n_v_beats", "n_pauses"), "int64"),
    **dict.fromkeys(("n_af_episodes", "n_vt_episodes", "n_vf_episodes"), "int64"),
    **dict.fromkeys(("episodes_from", "lead"), "str"),
    **{"rules_analysable_s": "float64", "p_fraction": "float64"},
    **dict.fromkeys(("any_irregular_run", "any_wide_run"), "bool"),
    **{f"n_{pattern}_n{n}": "int64" for pattern in ("paf", "nsvt") for n in RUN_LENGTHS},
    **{f"paf_burden_n{n}_pct": "float64" for n in RUN_LENGTHS},
    **dict.fromkeys(("n_afl_episodes", "n_svt_episodes"), "int64"),
    **dict.fromkeys(("afl_burden_pct", "svt_burden_pct"), "float64"),
    **{"n_atrial_runs": "int64", "not_measured": "str"},
}
TABLES = {
    "episodes": {
        **dict.fromkeys(("source", "kind"), "str"),
        **dict.fromkeys(("onset_s", "duration_s", "mean_rate_bpm"), "float64"),
        **{"n_beats": "int64", "sustained": "bool"},
    },
    "hours": {"hour": "int64", "analysable_s": "float64", "heart_rate_bpm": "float64"}
    | dict.fromkeys(("n_s_beats", "n_v_beats"), "int64")
    | dict.fromkeys(("af_s", "afl_s", "svt_s"), "float64"),
    "scores": {
        **dict.fromkeys(("source", "kind"), "str"),
        **dict.fromkeys(
            ("n_found", "n_missed", "n_confirmed", "n_false", "n_clear_beats"), "int64"
        ),
        **dict.fromkeys(("true_s", "missed_s", "false_s", "clear_s"), "int64"),
        "scored_s": "float64",
    },
}
