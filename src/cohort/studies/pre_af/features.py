"""The study's features: their names, and how they are shown."""

from cohort.report.colours import BLUE, VERMILION
from cohort.report.wording import Feature

METHODS = {"pca": "PCA", "pica": "Periodic components", "avg_pca": "Average, then PCA"}
COMPONENTS = (1, 2, 3)
DIRECTED_COMPONENTS = (1, 2)
"""Those whose direction is followed over time. The third's follows from theirs."""
AF, CONTROL = "AF", "control"
SLOPES = "slopes"
"""The name of their table."""
EPISODE = ["subject", "arm", "episode", "lead_set"]
"""The columns in which windows must agree in order to be compared."""
ARM_COLOURS = {AF: VERMILION, CONTROL: BLUE}


def _per_component(name: str, label: str, unit: str) -> dict[str, Feature]:
    return {f"{name}_c{i}": Feature(f"{label}, component {i}", unit) for i in COMPONENTS}


FAMILIES = {
    "Duration": {
        "p_duration_mean_ms": Feature("Mean P duration", "ms"),
        "p_duration_median_ms": Feature("Median P duration", "ms"),
    },
    "Power": _per_component("power", "Power", "µV²"),
    "Relative power": {
        f"rel_power_c{i}": Feature(f"Relative power, component {i}") for i in (2, 3)
    },
    "Absolute mean": _per_component("abs_mean", "Absolute mean", "µV"),
    "Roughness": {
        **_per_component("hf_power", "High-frequency power", "µV²"),
        **_per_component("hermite_residual_power", "Hermite residual power", "µV²"),
        **_per_component("second_diff_power", "Second-difference power", "µV²/ms⁴"),
    },
}
RHYTHM = {
    "heart_rate_bpm": Feature("Heart rate", "beats/min"),
    "sdnn_ms": Feature("SDNN", "ms"),
    "rmssd_ms": Feature("RMSSD", "ms"),
    "pnn50_pct": Feature("pNN50", "%"),
    "lf_power_ms2": Feature("LF power", "ms²"),
    "hf_power_ms2": Feature("HF power", "ms²"),
    "lf_hf_ratio": Feature("LF/HF ratio"),
    "n_premature_beats": Feature("Premature beats", "per window"),
    "n_s_beats": Feature("Atrial premature beats", "per window"),
    "n_v_beats": Feature("Ventricular premature beats", "per window"),
    "n_atrial_runs": Feature("Atrial runs", "per window"),
}
BY_LABEL = ("n_s_beats", "n_v_beats", "n_atrial_runs")
WAVE_FEATURES = {name: feature for family in FAMILIES.values() for name, feature in family.items()}
NOISE_FLOORS = {
    f"noise_{name}": Feature(f"Noise floor of {feature.in_sentence}", feature.unit)
    for name, feature in FAMILIES["Roughness"].items()
}
NOISE = {"noise_uv": Feature("Noise in the P segment", "µV")}
STRETCH = {"p_stretch_ms": Feature("Stretch of the P wave", "ms")}
SHAPE_CHANGE = {"p_shape_change_pct": Feature("Change of the P wave's shape", "%")}
SHIFTS = {
    f"{angle}_change_c{i}_deg": Feature(f"Change of {angle}, component {i}", "degrees")
    for i in DIRECTED_COMPONENTS
    for angle in ("azimuth", "elevation")
}
TURNS = {
    "basis_angle_deg": Feature("Turn of component 1", "degrees"),
    "basis_angle_c2_deg": Feature("Turn of component 2", "degrees"),
}
DISTANCES = SHAPE_CHANGE | TURNS
"""These have no sign, and noise alone raises them, so they are tested only against the controls."""
FROM_THE_EARLIEST = STRETCH | SHIFTS | DISTANCES
"""These compare a window with the earliest of its episode."""
WHATEVER_THE_METHOD = RHYTHM | NOISE | STRETCH | SHAPE_CHANGE
TESTED = WAVE_FEATURES | FROM_THE_EARLIEST | RHYTHM | NOISE
FEATURES = TESTED | NOISE_FLOORS

PASSED_ON = {
    **dict.fromkeys(("weights", "directions", "average_ms", "average_uv"), "object"),
    "may_follow_episode": "bool",
}
"""Columns that serve only to compare an episode's windows, and are in no result."""
COLUMNS = {
    "method": "str",
    **dict.fromkeys((*WAVE_FEATURES, *NOISE_FLOORS), "float64"),
    **dict.fromkeys(("direction_x", "direction_y", "direction_z"), "float64"),
    **dict.fromkeys(("azimuth_deg", "elevation_deg", *RHYTHM), "float64"),
    **dict.fromkeys(("n_premature_beats", "n_beats", "n_beats_used", "n_p_waves"), "int64"),
    **dict.fromkeys(("p_guard_hit_share", "segment_start_ms", "native_fs_hz"), "float64"),
    **dict.fromkeys(("segment_truncated", "segment_fallback"), "bool"),
    "lead_set": "str",
    "n_svt_beats": "int64",
    **dict.fromkeys(("p_duration_se_ms", "p_onset_ms", "p_offset_ms", "pr_interval_ms"), "float64"),
    "noise_uv": "float64",
    "doubt": "str",
    **PASSED_ON,
}
