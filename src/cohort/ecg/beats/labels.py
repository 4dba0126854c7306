"""Beat labels and the atria's rhythm, from a network that reads the sequence of beats.

It weighs the leads beat by beat, and then sees about 60 beats on each side. So a run of atrial
beats is known by how it began, and AF by both its timing and the signal between the beats.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from cohort.arrays import Floats
from cohort.ecg.beats.beat_features import BeatFeatures, beat_features, family_means, timing
from cohort.ecg.networks import SHIPPED_MODELS, Layers, fused, load_layers, softmax, through_stack
from cohort.ecg.waves.default_delineator import BeatReadings
from cohort.ecg.waves.delineator_network import PACED

FITTED_LABELS = np.array([*"NSVF"])
SINUS, AF, FLUTTER, SVT = range(4)
"""What the atria do. The first is any rhythm but the other three."""
_PACED_PROBABILITY, _PACED_NEIGHBOURS, _PREMATURE_LOG_RR = 0.9, 61, -0.12


class Labelled(NamedTuple):
    labels: np.ndarray
    """N, S, V or F, or Q for a paced beat."""
    v_probability: Floats
    rhythms: Floats
    """The probability of each rhythm, shape (n_beats, 4)."""


def label_beats(
    beats_s: Floats, readings: BeatReadings, readable: Floats, models: Path = SHIPPED_MODELS
) -> Labelled:
    """`readable` is the detector's probability of that, shape (n_leads, n_beats)."""
    features = beat_features(beats_s, readings, readable)
    classes, rhythms = map(
        softmax, np.split(sequence_logits(features, load_layers("labels", models)), 2)
    )
    labels = FITTED_LABELS[classes.argmax(axis=0)]
    paced = family_means(readings.traits[:, PACED], readings.families) > _PACED_PROBABILITY
    # Among paced beats, an odd one that comes on time is the fusion of a paced and an own beat.
    among_paced = uniform_filter1d(paced.astype(float), _PACED_NEIGHBOURS) > 0.3
    on_time = timing(beats_s)[0] > _PREMATURE_LOG_RR
    odd = np.isin(labels, ["V", "F"])
    return Labelled(
        np.where(np.where(odd, among_paced & on_time, paced), "Q", labels), classes[2], rhythms.T
    )


def sequence_logits(features: BeatFeatures, layers: Layers) -> Floats:
    """Of the four labels and then the four rhythms, shape (8, n_beats)."""
    leads = [
        through_stack(layers["stem"](own), layers, "lead")
        for own in features.by_lead.swapaxes(0, 1)
    ]
    gates = np.array([layers["gates"](own, rectify=False) for own in leads])
    # One lead may show the ventricles best, and another the atria.
    halves = zip(*(np.split(own, 2) for own in leads), strict=True)
    pooled = [fused([*own], gates[:, half]) for half, own in enumerate(halves)]
    joined = layers["joined"](np.concatenate([*pooled, features.overall]))
    return layers["classes"](
        layers["last"](through_stack(joined, layers, "context")), rectify=False
    )
