"""The study's features: their names, and how they are shown."""

from cohort.report.wording import Feature

NSR, VT, VF = RHYTHMS = ("NSR", "VT", "VF")
PAIRS = ((VT, NSR), (VF, NSR), (VF, VT))

FAMILIES = {
    "Temporal": {
        "rms": Feature("RMS", "mV"),
        "heart_rate_bpm": Feature("Heart rate", "beats/min"),
        "kurtosis": Feature("Kurtosis"),
        "skewness": Feature("Skewness"),
    },
    "Spectral organisation": {
        "dominant_frequency_hz": Feature("Dominant frequency", "Hz"),
        "organization_index": Feature("Organisation index"),
        "spectral_purity_index": Feature("Spectral purity index"),
    },
    "Spectral percentiles": {
        **{f"psd_p{n}_hz": Feature(f"Spectral {n}th percentile", "Hz") for n in (25, 50, 75)},
        "psd_iqr_hz": Feature("Spectral interquartile range", "Hz"),
    },
    "Nonlinear": {
        "sample_entropy": Feature("Sample entropy", "nats"),
        "spectral_entropy": Feature("Spectral entropy"),
        "lempel_ziv": Feature("Lempel-Ziv complexity"),
        "sd1_rr_s": Feature("SD1 of RR", "s"),
        "sd2_rr_s": Feature("SD2 of RR", "s"),
        "sd_ratio_rr": Feature("SD1/SD2 of RR"),
        "sd1_signal": Feature("SD1 of the signal", "mV"),
        "sd2_signal": Feature("SD2 of the signal", "mV"),
        "sd_ratio_signal": Feature("SD1/SD2 of the signal"),
    },
}
TESTED = {name: feature for family in FAMILIES.values() for name, feature in family.items()}
ADDED = {
    "spectral_purity_index_band": Feature("Band-limited spectral purity index"),
    "df_rate_bpm": Feature("Rate from the dominant frequency", "beats/min"),
    "rms_relative": Feature("RMS over the record's sinus RMS"),
}
FEATURES = {**TESTED, **ADDED}
GAIN_DEPENDENT = ("rms", "sd1_signal", "sd2_signal")
BEAT_DEPENDENT = ("heart_rate_bpm", "sd1_rr_s", "sd2_rr_s", "sd_ratio_rr")
PREDICTORS = [
    name for name in (*TESTED, "spectral_purity_index_band") if name not in GAIN_DEPENDENT
]

COLUMNS = {
    "lead": "str",
    "duration_s": "float64",
    **dict.fromkeys(FEATURES, "float64"),
    "n_complexity_windows": "int64",
    **dict.fromkeys(("rr_unreliable", "df_below_1_hz"), "bool"),
}
