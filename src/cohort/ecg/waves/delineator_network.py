"""The default delineator's network, and what it is fed.

A one-dimensional U-Net reads each lead of an average beat. At three depths every lead is also
shown the mean features of all leads, so that a clear lead can guide a faint one.
"""

from typing import NamedTuple

import numpy as np

from cohort.arrays import Floats
from cohort.ecg.networks import Layers, halved, logistic

BEFORE, AFTER = 112, 176
"""Samples of a beat on each side of its mark, at 250 Hz."""
TRAITS = ("p_present", "ventricular", "paced", "flutter")
P_PRESENT, VENTRICULAR, PACED, FLUTTER = range(4)
_LEADS_AT_ONCE = 48  # keeps a layer's features in the processor's cache

_PLACES = (np.arange(0, BEFORE + AFTER, 2) + 0.5 - BEFORE).astype(np.float32)
_POSITION_CODE = np.stack([_PLACES / BEFORE, np.exp(-((_PLACES / 25) ** 2))])


class Reading(NamedTuple):
    marks: Floats
    """Shape (n_beats, n_leads, 8), in samples from the beat's mark."""
    spreads: Floats
    """The SD of where each mark might be, in samples."""
    traits: Floats
    """The probability of each of `TRAITS`, shape (n_beats, n_leads, 4)."""


def network_input(beats: Floats) -> Floats:
    """Turn (n_beats, n_leads, time) into (6, time / 2, n_beats, n_leads), free of gain and level."""
    centred = beats - np.median(beats[..., ::4], axis=-1, keepdims=True)
    levels = centred / (np.abs(centred).mean(axis=-1, keepdims=True) + np.float32(1e-20))
    slopes = np.gradient(levels, axis=-1) * np.float32(8)
    folded = np.stack([levels[..., ::2], levels[..., 1::2], slopes[..., ::2], slopes[..., 1::2]])
    # Compressed, since a QRS can be a hundred times the wave beside it.
    folded /= np.sqrt(1 + np.abs(folded))
    position = np.broadcast_to(_POSITION_CODE[:, None, None], (2, *folded.shape[1:]))
    return np.concatenate([folded, position]).transpose(0, 3, 1, 2)


def read_beats(beats: Floats, layers: Layers) -> Reading:
    size = max(_LEADS_AT_ONCE // beats.shape[1], 1)
    parts = [_read(beats[start : start + size], layers) for start in range(0, len(beats), size)]
    return Reading(*map(np.concatenate, zip(*parts, strict=True)))


def _doubled_onto(skip: Floats, coarse: Floats) -> Floats:
    skip[:, ::2] += coarse[: len(skip)]
    skip[:, 1::2] += coarse[len(skip) :]
    return skip


def _read(beats: Floats, layers: Layers) -> Reading:
    n_leads = beats.shape[1]
    # A flat lead has nothing to tell the others.
    alive = (np.ptp(beats, axis=-1) > 0).astype(np.float32)
    shares = alive / np.maximum(alive.sum(axis=1, keepdims=True), 1)

    def shared(name: str, features: Floats) -> Floats:
        mean = features[..., 0] * shares[:, 0]
        for lead in range(1, n_leads):
            mean += features[..., lead] * shares[:, lead]
        message = layers[name](mean)
        for lead in range(n_leads):
            features[..., lead] += message
        return features

    fine = layers["fine2"](layers["fine1"](network_input(beats)))
    middle = layers["middle2"](layers["middle1"](halved(fine)))
    coarse = layers["coarse2"](shared("share_coarse", layers["coarse1"](halved(middle))))
    whole = layers["whole1"](halved(coarse))
    whole = shared("share_whole", whole + layers["whole2"](whole))
    whole += layers["whole3"](whole)
    coarse = layers["coarse3"](_doubled_onto(coarse, layers["to_coarse"](whole)))
    middle = _doubled_onto(middle, layers["to_middle"](coarse))
    middle = layers["middle3"](shared("share_middle", middle))
    fine = layers["fine3"](_doubled_onto(fine, layers["to_fine"](middle)))

    logits = layers["marks"](fine, rectify=False)
    odds = np.exp(np.maximum(logits - logits.max(axis=1, keepdims=True), -30))
    odds /= odds.sum(axis=1, keepdims=True)
    marks = np.einsum("mtbl,t->blm", odds, _PLACES)
    spreads = np.sqrt(np.maximum(np.einsum("mtbl,t->blm", odds, _PLACES**2) - marks**2, 0))
    traits = layers["traits"](whole, rectify=False).mean(axis=1).transpose(1, 2, 0)
    return Reading(marks, spreads, logistic(traits))
