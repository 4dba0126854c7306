"""A window's rhythm features, from the times and labels of its beats alone."""

import numpy as np

from cohort.arrays import Floats
from cohort.ecg.intervals import early_beats
from cohort.ecg.rhythm.spans import count_runs, inside, spans_of
from cohort.ecg.scoring.episodes import overlaps
from cohort.ecg.variability import variability
from cohort.errors import Unmeasurable
from cohort.studies.interface import Stretch
from cohort.studies.pre_af.settings import MeasureSettings

GAP_S = 3.0
"""A longer interval is taken for beats that were not marked."""
MIN_COVERED_SHARE = 0.8
"""Counts per window mean little if less of the window has beats."""


def rhythm_features(stretch: Stretch, settings: MeasureSettings) -> dict[str, float]:
    """What the beats cannot tell is NaN."""
    times_s, labels = stretch.beats["time_s"].to_numpy(), stretch.beats["label"].to_numpy(str)
    episodes = stretch.annotations.episodes
    # A reviewer who adds an episode does not relabel its beats, and nor do all databases.
    in_svt = inside(times_s, spans_of(episodes, "svt"))
    is_s, is_v = (labels == "S") | (in_svt & (labels == "N")), labels == "V"
    is_premature = is_s | is_v | early_beats(times_s, settings.max_rr_deviation)
    is_hidden = inside(times_s, spans_of(episodes, "vt", "vf", "unreadable"))
    rr_s = _unbroken_intervals_s(stretch)
    is_covered = _covered_share(stretch, rr_s) >= MIN_COVERED_SHARE
    by_label = {
        "n_s_beats": is_s.sum(),
        "n_v_beats": is_v.sum(),
        "n_atrial_runs": count_runs(is_s),
    }
    are_known = is_covered and stretch.annotations.has_beat_labels
    return {
        "heart_rate_bpm": 60 / rr_s.mean() if len(rr_s) else np.nan,
        **variability(times_s, (labels == "N") & ~is_premature & ~is_hidden)._asdict(),
        "n_premature_beats": int(is_premature.sum()) if is_covered else np.nan,
        **{name: int(count) if are_known else np.nan for name, count in by_label.items()},
        "n_svt_beats": int(in_svt.sum()),
        "n_beats": len(times_s),
    }


def require_beats_throughout(stretch: Stretch) -> None:
    """Without a signal, nothing else shows what happened between the beats."""
    share = _covered_share(stretch, _unbroken_intervals_s(stretch))
    if share < MIN_COVERED_SHARE:
        raise Unmeasurable(
            "Gap in the beats",
            f"they cover {np.floor(100 * share):.0f} % of the window, and "
            f"{100 * MIN_COVERED_SHARE:.0f} % are needed",
        )


def _unbroken_intervals_s(stretch: Stretch) -> Floats:
    times_s = stretch.beats["time_s"].to_numpy()
    rr_s, pairs_s = np.diff(times_s), np.column_stack([times_s[:-1], times_s[1:]])
    lost_s = spans_of(stretch.annotations.episodes, "vf", "unreadable")
    return np.asarray(rr_s[(rr_s <= GAP_S) & ~overlaps(pairs_s, lost_s, 0)])


def _covered_share(stretch: Stretch, rr_s: Floats) -> float:
    return float(rr_s.sum() / (stretch.window.end_s - stretch.window.start_s))
