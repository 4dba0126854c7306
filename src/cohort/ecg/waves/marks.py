"""The layout in which delineators return wave marks: a row per beat, NaN where absent."""

MARK_NAMES = (
    "p_onset_s",
    "p_peak_s",
    "p_offset_s",
    "qrs_onset_s",
    "qrs_offset_s",
    "t_onset_s",
    "t_peak_s",
    "t_offset_s",
)
P_ONSET, P_PEAK, P_OFFSET, QRS_ONSET, QRS_OFFSET, T_ONSET, T_PEAK, T_OFFSET = range(8)
WAVE_LIMITS = ((P_ONSET, P_OFFSET), (QRS_ONSET, QRS_OFFSET), (T_ONSET, T_OFFSET))
