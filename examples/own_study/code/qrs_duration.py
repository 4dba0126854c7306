"""QRS duration was the median over all leads of all normal beats."""

import cohort

FEATURES = {"qrs_duration_ms": cohort.Feature("QRS duration", "ms")}


def measure(window: cohort.WindowData, settings: cohort.Settings) -> dict[str, float]:
    normal = window.beats.index[window.beats["label"] == "N"]
    waves = window.waves[window.waves["beat"].isin(normal)]
    return {"qrs_duration_ms": 1000 * (waves["qrs_offset_s"] - waves["qrs_onset_s"]).median()}
