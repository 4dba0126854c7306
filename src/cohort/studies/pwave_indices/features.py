"""The study's features: their names, and how they are shown."""

from cohort.report.wording import Feature

DURATION, VOLTAGE = "p_duration_ms", "p_voltage_mv"
TEMPORAL = ("p_duration_temporal_dispersion_ms", "p_voltage_temporal_dispersion_mv")
SPATIAL = ("p_duration_spatial_dispersion_ms", "p_voltage_spatial_dispersion_mv")
GLOBAL_DURATION, AXIS, AREA = "p_duration_global_ms", "p_axis_deg", "p_area_mv_ms"
TERMINAL_FORCE, BLOCK = "p_terminal_force_v1_mv_ms", "interatrial_block"
BEFORE, AFTER, UNDATED = "before", "after", "undated"
WINDOW = "ECG"
REFERENCE = "reference"
"""The `method` of marks that came with a record."""

SIX = {
    DURATION: Feature("P duration", "ms"),
    VOLTAGE: Feature("P voltage", "mV"),
    TEMPORAL[0]: Feature("Temporal dispersion of duration", "ms"),
    TEMPORAL[1]: Feature("Temporal dispersion of voltage", "mV"),
    SPATIAL[0]: Feature("Spatial dispersion of duration", "ms"),
    SPATIAL[1]: Feature("Spatial dispersion of voltage", "mV"),
}
CLINICAL = {
    GLOBAL_DURATION: Feature("Global P duration", "ms"),
    AXIS: Feature("P axis", "°"),
    AREA: Feature("P area", "mV·ms"),
    TERMINAL_FORCE: Feature("P terminal force in V1", "mV·ms"),
    "pr_interval_ms": Feature("PR interval", "ms"),
    "qt_interval_ms": Feature("QT interval", "ms"),
    "qtc_fridericia_ms": Feature("QTc by Fridericia", "ms"),
    "tpeak_tend_ms": Feature("Tpeak-Tend", "ms"),
}
BLOCKS = {
    "any_interatrial_block": Feature("Any interatrial block"),
    "advanced_interatrial_block": Feature("Advanced interatrial block"),
}
UNTESTED = {
    "p_voltage_bmi_mv": Feature("P voltage × BMI/25", "mV"),
    "qtc_bazett_ms": Feature("QTc by Bazett", "ms"),
    "heart_rate_bpm": Feature("Heart rate", "beats/min"),
    "p_duration_temporal_sd_ms": Feature("SD of duration over beats", "ms"),
    "p_voltage_temporal_sd_mv": Feature("SD of voltage over beats", "mV"),
    "p_duration_spatial_sd_ms": Feature("SD of duration over leads", "ms"),
    "p_voltage_spatial_sd_mv": Feature("SD of voltage over leads", "mV"),
}
ACROSS_LEADS = {DURATION: "p_duration_across_leads_ms", VOLTAGE: "p_voltage_across_leads_mv"}
"""Each ECG's median over the tested leads. That is what the two labels mean in a report."""
FEATURES = {**SIX, **CLINICAL, **BLOCKS, **UNTESTED}
FEATURES |= {column: SIX[name] for name, column in ACROSS_LEADS.items()}
OF_THE_WHOLE_ECG = (*SPATIAL, GLOBAL_DURATION, AXIS, TERMINAL_FORCE, *BLOCKS, "heart_rate_bpm")
"""These, with the SDs over leads, are the same in every lead's row."""
AGREED_ON = (DURATION, VOLTAGE, "pr_interval_ms", "qt_interval_ms")
PREDICTORS = (
    *ACROSS_LEADS.values(),
    *TEMPORAL,
    *SPATIAL,
    GLOBAL_DURATION,
    AXIS,
    AREA,
    TERMINAL_FORCE,
    "pr_interval_ms",
)

_KEYS = {"method": "str", "lead": "str"}
COLUMNS = {
    **_KEYS,
    **dict.fromkeys(FEATURES, "float64"),
    BLOCK: "str",
    **dict.fromkeys(("n_beats_used", "n_leads_used"), "int64"),
    "leads_simultaneous": "bool",
    **dict.fromkeys(("marked_by", "null_reasons", "doubts"), "str"),
}
REFERENCE_COLUMNS = {**_KEYS, **dict.fromkeys(AGREED_ON, "float64")}
