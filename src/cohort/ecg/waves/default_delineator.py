"""The default delineator: a network marks the average of like beats, and each beat is followed."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from cohort.arrays import Flags, Floats, Ints
from cohort.ecg.intervals import relative_rr
from cohort.ecg.networks import SHIPPED_MODELS, load_layers
from cohort.ecg.parameters import DefaultParameters
from cohort.ecg.waves import beat_groups
from cohort.ecg.waves.beat_shifts import follow_beats
from cohort.ecg.waves.delineator_network import AFTER, BEFORE, P_PRESENT, read_beats
from cohort.ecg.waves.marks import P_OFFSET, P_ONSET, T_OFFSET, T_ONSET

_PREMATURE = 0.8
# A beat is read alone if the group's P wave is this small in it, by this many SDs.
_LOST_P_GAIN, _LOST_P_SDS = 0.4, 2.0
_FLAT_T_SHARE = 0.004
_LEAD_SCATTER = np.array([np.inf, np.inf, np.inf, 3, 3, 6, 8, 6])
"""How far each mark truly differs between leads, in samples. P marks gain nothing by leaning."""


class BeatReadings(NamedTuple):
    marks_s: Floats
    """Shape (n_beats, n_leads, 8)."""
    signal: beat_groups.BeatSignal
    """With its marks aligned within each family."""
    families: Ints
    traits: Floats
    """For each beat, the probabilities of `delineator_network.TRAITS`."""
    limits_s: Floats
    """For each beat, its group's marks over all leads, from the beat's mark."""
    is_premature: Flags
    groups: Ints
    group_means: Floats
    """Shape (n_groups, n_leads, BEFORE + AFTER)."""


def read_waves(
    rows: Floats,
    fs_hz: float,
    beats_s: Floats,
    parameters: DefaultParameters | None = None,
    lead_weights: Floats | None = None,
    models: Path = SHIPPED_MODELS,
) -> BeatReadings:
    """`rows` are from `lead_rows`, and there is at least one beat."""
    parameters = parameters or DefaultParameters()
    signal = beat_groups.prepare(rows, fs_hz, beats_s, lead_weights)
    is_premature = relative_rr(beats_s) < _PREMATURE
    families, marks = beat_groups.sort_into_families(signal.band, signal.marks, is_premature)
    signal = signal._replace(marks=marks)
    averaging_samples = parameters.averaging_s * beat_groups.FS_HZ
    groups = beat_groups.group_beats(signal, families, is_premature, averaging_samples)

    def read(own_marks: Ints, own_groups: Ints) -> tuple[Floats, Floats, Floats, Floats]:
        means = beat_groups.group_means(signal.rows, own_marks, own_groups, BEFORE, AFTER)
        return means, *_mark_averages(means, parameters.min_p_probability, models)

    means, by_lead, limits, traits = read(marks, groups)
    shifts = follow_beats(signal.rows, marks, groups, means, limits)
    found = by_lead[groups] + shifts.samples[:, None]
    limits = limits[groups]
    traits = traits[groups]
    lost_p = (shifts.p_gain < _LOST_P_GAIN) & (1 - shifts.p_gain > _LOST_P_SDS * shifts.p_gain_sd)
    if lost_p.any():
        _, alone, _, own_traits = read(marks[lost_p], np.arange(lost_p.sum()))
        found[lost_p, :, : P_OFFSET + 1] = alone[..., : P_OFFSET + 1]
        traits[lost_p, P_PRESENT] = own_traits[:, P_PRESENT]
    found += marks[:, None, None] - beat_groups.PADDING
    found_s, limits_s = found / beat_groups.FS_HZ, limits / beat_groups.FS_HZ
    return BeatReadings(found_s, signal, families, traits, limits_s, is_premature, groups, means)


def _mark_averages(
    means: Floats, min_p_probability: float, models: Path
) -> tuple[Floats, Floats, Floats]:
    """Return marks by lead, marks over all leads, and traits."""
    heights = np.ptp(means, axis=2)
    # Made upright, so that a lead and its inverse get the very same marks.
    complexes = means[..., BEFORE - 20 : BEFORE + 20] - means.mean(axis=2, keepdims=True)
    signs = np.where(complexes.max(axis=2) >= -complexes.min(axis=2), 1, -1).astype(np.float32)
    marks, spreads, traits = read_beats(means * signs[..., None], load_layers("delineator", models))
    marks = marks.astype(float)

    alive = heights > 0
    weights = alive[..., None] / (1 + spreads**2) + 1e-12
    limits = np.sum(weights * marks, axis=1) / weights.sum(axis=1)
    # A lead that is unsure of a QRS or T limit leans on the others.
    marks += spreads**2 / (spreads**2 + _LEAD_SCATTER**2) * (limits[:, None] - marks)
    trust = weights[..., 3:5].min(axis=2, keepdims=True)
    traits = np.sum(trust * traits, axis=1) / trust.sum(axis=1)

    times = np.arange(-BEFORE, AFTER)
    in_t = (times >= marks[..., T_ONSET, None]) & (times <= marks[..., T_OFFSET, None])
    t_tops = means.max(axis=2, where=in_t, initial=-np.inf)
    t_heights = t_tops - means.min(axis=2, where=in_t, initial=np.inf)
    marks[t_heights < _FLAT_T_SHARE * heights, T_ONSET:] = np.nan
    no_p = traits[:, P_PRESENT] < min_p_probability
    marks[no_p, :, P_ONSET : P_OFFSET + 1] = limits[no_p, P_ONSET : P_OFFSET + 1] = np.nan
    marks[~alive] = limits[~alive.any(axis=1)] = np.nan
    return marks, limits, traits
