"""The study's features: their names, and how they are shown."""

from itertools import product

from cohort.report.wording import Feature

MRI, OI, ACL_IQR = "morph_regularity_index", "organization_index", "acl_iqr_ms"
TESTED = {
    MRI: Feature("Morphological regularity"),
    OI: Feature("Organisation index"),
    ACL_IQR: Feature("Cycle-length IQR", "ms"),
}
FEATURES = {
    **TESTED,
    "morph_regularity_index_unaligned": Feature("Morphological regularity, not realigned"),
    "dominant_frequency_hz": Feature("Dominant frequency", "Hz"),
    "regularity_index": Feature("Spectral regularity index"),
    "acl_median_ms": Feature("Median cycle length", "ms"),
}
NEIGHBOURS = {
    "neighbour_similarity": Feature("Similarity of neighbouring bipoles"),
    "neighbour_delay_ms": Feature("Delay between neighbouring bipoles", "ms"),
}
SELECTORS = {"mri": MRI, "oi": OI}
WHOLE = "whole"
SELECTOR_NAMES = {"mri": "Best interval by MRI", "oi": "Best interval by OI", WHOLE: "Whole record"}
SWEPT_COSINES, SWEPT_COVARIANCES = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95), (0.85, 0.9, 0.95)
SWEEP = [(th, th_cv) for th_cv, th in product(SWEPT_COVARIANCES, SWEPT_COSINES)]

COLUMNS = {
    "selector": "str",
    **dict.fromkeys((*FEATURES, *NEIGHBOURS, "best_interval_start_s"), "float64"),
    **dict.fromkeys(("realigned_fraction", "ventricular_fraction", "upper_edge_hz"), "float64"),
    **dict.fromkeys(("n_activations", "n_valid_channels", "n_channels"), "int64"),
    "df_disagrees": "bool",
}
TABLES = {
    "bipoles": {
        **dict.fromkeys(("bipole", "status", "activations_from"), "str"),
        **dict.fromkeys((*FEATURES, "realigned_fraction", "ventricular_fraction"), "float64"),
        **{"n_activations": "int64", "df_disagrees": "bool"},
    },
    "neighbours": {
        **{"bipole": "str", "next_bipole": "str", "n_pairs": "int64"},
        **dict.fromkeys(("delay_ms", "delay_iqr_ms", "similarity"), "float64"),
    },
    "sweep": {"selector": "str", **dict.fromkeys(("th", "th_cv", *TESTED), "float64")},
}
