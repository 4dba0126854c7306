"""What the labelling network is told of each beat: its timing, and how it differs from the usual one.

Every feature is of the order of 1, and free of gain and lead.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from cohort.arrays import Flags, Floats, Ints
from cohort.ecg.beats.lead_features import lead_features
from cohort.ecg.waves.beat_groups import FS_HZ, HALF_WIDTH, compare_with, group_means
from cohort.ecg.waves.default_delineator import BeatReadings
from cohort.ecg.waves.delineator_network import FLUTTER, P_PRESENT, PACED, VENTRICULAR
from cohort.ecg.waves.marks import P_ONSET, QRS_OFFSET, QRS_ONSET, T_OFFSET


class BeatFeatures(NamedTuple):
    overall: Floats
    """Shape (n_features, n_beats)."""
    by_lead: Floats
    """Shape (n_features, n_leads, n_beats)."""


def beat_features(beats_s: Floats, readings: BeatReadings, readable: Floats) -> BeatFeatures:
    families, signal = readings.families, readings.signal
    before, after, irregularity = timing(beats_s)
    has_p, ventricular = readings.traits[:, P_PRESENT], readings.traits[:, VENTRICULAR]
    limits_s = readings.limits_s
    width = np.nan_to_num(10 * (limits_s[:, QRS_OFFSET] - limits_s[:, QRS_ONSET]), nan=1.0)
    qt = np.nan_to_num(5 * (limits_s[:, T_OFFSET] - limits_s[:, QRS_ONSET]), nan=2.0)
    pr = 10 * (limits_s[:, QRS_ONSET] - limits_s[:, P_ONSET])

    def by_family(values: Floats) -> Floats:
        return family_means(values, families)

    share = np.bincount(families)[families] / len(families)
    # In bigeminy or VT the commonest shape need not be the normal one.
    normality = by_family(has_p - 2 * ventricular - width + 3 * np.minimum(before, 0))
    usual = (np.log(share) + normality).argmax()
    is_usual = families == families[usual]
    shapes = group_means(signal.band, signal.marks, families, HALF_WIDTH, HALF_WIDTH)
    lags, likeness = np.zeros(len(families), np.int64), np.ones(len(families))
    _, lags[~is_usual], likeness[~is_usual] = compare_with(
        signal.band, signal.marks[~is_usual], shapes[[families[usual]]]
    )
    likeness = np.maximum(likeness, 0)
    sizes, slopes = (
        np.log(np.sum(s**2, axis=(1, 2)) + 1e-6)[families] / 2 for s in (shapes, np.diff(shapes))
    )
    usual_pr = pr[is_usual & np.isfinite(pr)]
    pr_change = np.nan_to_num(pr - (usual_pr.mean() if len(usual_pr) else np.nan))

    def beside_usual(values: Floats) -> Floats:
        return values - values[is_usual].mean()

    columns = [
        *(2 * before, 2 * after, 2 * by_family(before), 2 * by_family(after), irregularity),
        *_interval_features((signal.marks + lags) / FS_HZ, is_usual),
        *(readings.traits[:, FLUTTER], by_family(readings.traits[:, PACED])),
        *(likeness, by_family(likeness), 4 * np.maximum(likeness - 0.75, 0)),
        *(is_usual, np.sqrt(share)),
        *(has_p, by_family(has_p), np.full(len(families), has_p[is_usual].mean()), pr_change),
        *(ventricular, by_family(ventricular), beside_usual(ventricular)),
        *(width - 1, beside_usual(width), beside_usual(by_family(width)), beside_usual(qt)),
        _betweenness(shapes, np.bincount(families), families[usual])[families],
        *(beside_usual(sizes), 2 * beside_usual(slopes - sizes)),
    ]
    overall = np.clip(np.array(columns, dtype=np.float32), -2.5, 2.5)
    return BeatFeatures(overall, lead_features(readings, is_usual, lags, readable))


def _interval_features(aligned_s: Floats, is_usual: Flags) -> list[Floats]:
    """The rate, and how each interval differs from those before it, both coarsely and finely."""
    rr_s = np.diff(aligned_s).clip(0.15, 4) if len(aligned_s) > 1 else np.ones(1)
    log_rr = np.log(np.append(rr_s[0], rr_s))[: len(aligned_s)]
    changes = [log_rr - log_rr[np.maximum(np.arange(len(log_rr)) - n, 0)] for n in (1, 2, 3)]
    return [
        2 * (log_rr + 0.35),
        2 * (log_rr - np.median(log_rr[is_usual])),
        *(3 * changes[0], np.tanh(12 * changes[0])),
        *(np.log(np.abs(own) + 0.01) / 1.5 + 2 for own in changes),
    ]


def _betweenness(shapes: Floats, sizes: Ints, usual: int) -> Floats:
    """For each shape, how well it is a blend of the usual one and a common other: 0 to 1."""
    away = (shapes - shapes[usual]).reshape(len(shapes), -1)
    others = np.argsort(-sizes, kind="stable")[:6]
    others = others[sizes[others] >= 3]
    energies = np.sum(away**2, axis=1) + 1e-9
    products = np.einsum("fs,os->fo", away, away[others])
    shares = products / energies[others]
    cosines = products / np.sqrt(np.outer(energies, energies[others]))
    return (np.maximum(cosines, 0) ** 2 * np.clip(4 * (0.85 - shares), 0, 1)).max(axis=1, initial=0)


def family_means(values: Floats, families: Ints) -> Floats:
    return (np.bincount(families, values) / np.bincount(families))[families]


def timing(beats_s: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the log of the intervals before and after over the local one, and their scatter."""
    if len(beats_s) < 3:
        return np.zeros(len(beats_s)), np.zeros(len(beats_s)), np.zeros(len(beats_s))
    rr_s = np.maximum(np.diff(beats_s), 0.1)
    before_s, after_s = np.append(np.median(rr_s), rr_s), np.append(rr_s, np.median(rr_s))
    # Two intervals together, since a premature beat and its pause make up two usual ones.
    local_s = median_filter((before_s + after_s) / 2, min(41, len(rr_s)), mode="reflect")
    before, after = (np.clip(np.log(s / local_s), -1, 0.7) for s in (before_s, after_s))
    return before, after, 5 * median_filter(np.abs(before), min(21, len(rr_s)), mode="reflect")
