"""Whether an ECG is in sinus rhythm."""

import numpy as np

from cohort.ecg.rhythm import resting_rhythm
from cohort.ecg.rhythm.spans import clipped_spans, spans_of, total_s
from cohort.ecg.waves.marks import P_OFFSET, P_ONSET
from cohort.errors import Unmeasurable
from cohort.studies.interface import Stretch
from cohort.studies.pwave_indices.ecg import MarkedEcg, median_over

AF, FLUTTER, SVT = "Atrial fibrillation", "Atrial flutter", "Supraventricular tachycardia"
AF_OR_FLUTTER, PACED, NO_P = "AF or flutter", "Atrial pacing", "No steady P wave"
_MIN_EPISODE_SHARE, _MIN_PACED_SHARE, _MIN_P_SHARE = 0.2, 0.4, 0.6
_SURE_REPETITION, _SOME_REPETITION = 0.65, 0.45
_CLEAR_LIKENESS, _FAIR_LIKENESS, _MIN_LIKENESS = 0.93, 0.8, 0.5
_IRREGULAR = 0.1
_LIKENESS_HZ = 20


def require_sinus_rhythm(ecg: MarkedEcg, stretch: Stretch) -> list[str]:
    """Raise `Unmeasurable`, or return any doubts."""
    window, record = stretch.window, stretch.annotations

    def share(spans_s: np.ndarray) -> float:
        inside_s = clipped_spans(spans_s, window.start_s, window.end_s)
        return total_s(inside_s) / (window.end_s - window.start_s)

    def refuse_if_much(kind: str, cause: str) -> None:
        if (own_share := share(spans_of(record.episodes, kind))) > _MIN_EPISODE_SHARE:
            raise Unmeasurable(cause, f"in {100 * own_share:.0f} % of the ECG")

    refuse_if_much("afl", FLUTTER)
    signal_mv = ecg.signal_mv[:, ecg.in_step]
    marked = np.isfinite(ecg.complexes_s).all(axis=1)
    complexes_s = ecg.complexes_s[marked]
    if not marked.any():
        raise Unmeasurable("Unreadable ECG", "no QRS complex could be marked")

    repetition = resting_rhythm.atrial_repetition(signal_mv, ecg.fs_hz, complexes_s)
    waves = f"atrial waves repeat {60 / repetition.cycle_s:.0f} times a minute"
    if repetition.correlation > _SURE_REPETITION:
        raise Unmeasurable(FLUTTER, f"{waves}, without rest")
    refuse_if_much("svt", SVT)  # only now, since flutter at 2:1 is often annotated as SVT
    refuse_if_much("af", AF)
    spikes_s = resting_rhythm.pacing_spikes_s(signal_mv, ecg.fs_hz)
    paced = resting_rhythm.atrial_stimuli(spikes_s, complexes_s)
    if paced.mean() > _MIN_PACED_SHARE and paced.sum() > 1:
        raise Unmeasurable(PACED, f"a spike comes before {paced.sum()} of {len(paced)} beats")

    limits_s = median_over(ecg.sinus_marks_s[:, ecg.in_step][..., [P_ONSET, P_OFFSET]], axis=1)
    limits_s = limits_s[marked] - complexes_s[:, :1]
    has_p, n_beats = np.isfinite(limits_s).all(axis=1), int(ecg.is_sinus[marked].sum())
    conducted = np.isin(ecg.labels, ["N", "S"])
    rr_s = np.diff(ecg.beats_s)[conducted[1:] & conducted[:-1]]
    irregular = len(rr_s) > 3 and np.median(np.abs(np.diff(rr_s))) > _IRREGULAR * rr_s.mean()
    if has_p.sum() < max(_MIN_P_SHARE * n_beats, 1):
        found = f"{has_p.sum()} of {n_beats} beats have a P wave"
        if irregular:
            raise Unmeasurable(AF, f"the rhythm is irregular, and {found}")
        if repetition.correlation > _SOME_REPETITION:
            raise Unmeasurable(AF_OR_FLUTTER, f"{waves}, and {found}")
        raise Unmeasurable(NO_P, f"{found}, as in AV block, paced or junctional rhythm, or AF")

    likeness = resting_rhythm.p_wave_likeness(
        ecg.filtered(_LIKENESS_HZ)[:, ecg.in_step],
        ecg.fs_hz,
        complexes_s[has_p, 0],
        np.median(limits_s[has_p], axis=0),
    )
    varies = f"the wave before the QRS varies from beat to beat (r = {likeness:.2f})"
    if likeness < _CLEAR_LIKENESS and repetition.correlation > _SOME_REPETITION:
        raise Unmeasurable(AF_OR_FLUTTER, f"{waves}, and {varies}")
    if likeness < _FAIR_LIKENESS and irregular:
        raise Unmeasurable(AF, f"the rhythm is irregular, and {varies}")
    n_spikes = np.diff(np.searchsorted(spikes_s, (complexes_s[:, :1] + limits_s)[has_p]))
    if likeness < _FAIR_LIKENESS and np.mean(n_spikes > 0) > _MIN_PACED_SHARE:
        raise Unmeasurable(NO_P, f"{varies}, and holds a pacing spike")
    if likeness < _MIN_LIKENESS:
        raise Unmeasurable(NO_P, varies)
    return [varies] if likeness < _FAIR_LIKENESS else []
