"""Beat labels, from timing and from how a beat differs from the record's usual one."""

from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from cohort.arrays import Floats, Ints
from cohort.ecg.networks import SHIPPED_MODELS, load_layers
from cohort.ecg.waves.beat_groups import HALF_WIDTH, compare_with, group_means
from cohort.ecg.waves.default_delineator import BeatReadings
from cohort.ecg.waves.marks import P_ONSET, QRS_OFFSET, QRS_ONSET, T_OFFSET

FITTED_LABELS = np.array([*"NSVF"])
_PACED_PROBABILITY, _PACED_NEIGHBOURS, _PREMATURE_LOG_RR = 0.9, 61, -0.12


def label_beats(
    beats_s: Floats, readings: BeatReadings, models: Path = SHIPPED_MODELS
) -> np.ndarray:
    """Return N, S, V or F, or Q for a paced beat."""
    layers = load_layers("labels", models)
    hidden = layers["hidden"](label_features(beats_s, readings).T)
    labels = FITTED_LABELS[layers["labels"](hidden, rectify=False).argmax(axis=0)]
    paced = _family_means(readings.traits[:, 2], readings.families) > _PACED_PROBABILITY
    # Among paced beats, an odd one that comes on time is the fusion of a paced and an own beat.
    among_paced = uniform_filter1d(paced.astype(float), _PACED_NEIGHBOURS) > 0.3
    on_time = _timing(beats_s)[0] > _PREMATURE_LOG_RR
    odd = np.isin(labels, ["V", "F"])
    return np.where(np.where(odd, among_paced & on_time, paced), "Q", labels)


def label_features(beats_s: Floats, readings: BeatReadings) -> Floats:
    """Return shape (n_beats, n_features), each of the order of 1 and free of gain and lead."""
    families, signal = readings.families, readings.signal
    before, after, irregularity = _timing(beats_s)
    has_p, ventricular = readings.traits[:, 0], readings.traits[:, 1]
    limits_s = readings.limits_s
    width = np.nan_to_num(10 * (limits_s[:, QRS_OFFSET] - limits_s[:, QRS_ONSET]), nan=1.0)
    qt = np.nan_to_num(5 * (limits_s[:, T_OFFSET] - limits_s[:, QRS_ONSET]), nan=2.0)
    pr = 10 * (limits_s[:, QRS_ONSET] - limits_s[:, P_ONSET])

    def by_family(values: Floats) -> Floats:
        return _family_means(values, families)

    share = np.bincount(families)[families] / len(families)
    # In bigeminy or VT the commonest shape need not be the normal one.
    normality = by_family(has_p - 2 * ventricular - width + 3 * np.minimum(before, 0))
    usual = (np.log(share) + normality).argmax()
    is_usual = families == families[usual]
    shapes = group_means(signal.band, signal.marks, families, HALF_WIDTH, HALF_WIDTH)
    likeness = np.maximum(compare_with(signal.band, signal.marks, shapes[[families[usual]]])[2], 0)
    sizes, slopes = (
        np.log(np.sum(s**2, axis=(1, 2)) + 1e-6)[families] / 2 for s in (shapes, np.diff(shapes))
    )
    usual_pr = pr[is_usual & np.isfinite(pr)]
    pr_change = np.nan_to_num(pr - (usual_pr.mean() if len(usual_pr) else np.nan))

    def beside_usual(values: Floats) -> Floats:
        return values - values[is_usual].mean()

    columns = [
        *(2 * before, 2 * after, 2 * by_family(before), 2 * by_family(after), irregularity),
        *(2 * np.roll(before, 1), np.roll(likeness, 1), np.roll(likeness, -1)),
        *(likeness, by_family(likeness), 4 * np.maximum(likeness - 0.75, 0)),
        *(is_usual, np.sqrt(share)),
        *(has_p, by_family(has_p), np.full(len(families), has_p[is_usual].mean()), pr_change),
        *(ventricular, by_family(ventricular), beside_usual(ventricular)),
        *(width - 1, beside_usual(width), beside_usual(by_family(width)), beside_usual(qt)),
        _betweenness(shapes, np.bincount(families), families[usual])[families],
        *(beside_usual(sizes), 2 * beside_usual(slopes - sizes)),
    ]
    return np.clip(np.array(columns, dtype=np.float32), -2, 2).T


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


def _family_means(values: Floats, families: Ints) -> Floats:
    return (np.bincount(families, values) / np.bincount(families))[families]


def _timing(beats_s: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the log of the intervals before and after over the local one, and their scatter."""
    if len(beats_s) < 3:
        return np.zeros(len(beats_s)), np.zeros(len(beats_s)), np.zeros(len(beats_s))
    rr_s = np.maximum(np.diff(beats_s), 0.1)
    before_s, after_s = np.append(np.median(rr_s), rr_s), np.append(rr_s, np.median(rr_s))
    # Two intervals together, since a premature beat and its pause make up two usual ones.
    local_s = median_filter((before_s + after_s) / 2, min(41, len(rr_s)), mode="reflect")
    before, after = (np.clip(np.log(s / local_s), -1, 0.7) for s in (before_s, after_s))
    return before, after, 5 * median_filter(np.abs(before), min(21, len(rr_s)), mode="reflect")
