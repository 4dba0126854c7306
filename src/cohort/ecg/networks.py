"""The fitted networks' weights. The scripts in the repository's `training` folder make them."""

from functools import cache
from itertools import count
from pathlib import Path

import numpy as np

from cohort.arrays import Floats
from cohort.dsp.convolution import Convolution
from cohort.ecg.parameters import SHIPPED_MODELS

DATA_FILES = ("models/*.npz",)

Layers = dict[str, Convolution]


@cache
def load_layers(name: str, models: Path = SHIPPED_MODELS) -> Layers:
    with np.load(models / f"{name}.npz") as arrays:
        layers = {key.partition(".")[0] for key in arrays if "." in key}
        return {
            layer: Convolution(
                arrays[f"{layer}.weights"],
                arrays[f"{layer}.biases"],
                int(arrays[f"{layer}.dilation"]),
            )
            for layer in layers
        }


def through_stack(features: Floats, layers: Layers, name: str) -> Floats:
    """Add what the layers `name`1, `name`2 and so on make of the features, in turn and in place."""
    for number in count(1):
        if f"{name}{number}" not in layers:
            break
        features += layers[f"{name}{number}"](features)
    return features


def halved(features: Floats) -> Floats:
    """Half the steps, with twice the channels."""
    return np.concatenate([features[:, ::2], features[:, 1::2]])


def fused(leads: list[Floats], gates: Floats) -> Floats:
    """Average the leads' features, in place, by the softmax of `gates`, shape (n_leads, n_steps)."""
    if len(leads) > 1:
        for features, weight in zip(leads, softmax(gates), strict=True):
            features *= weight
        for features in leads[1:]:
            leads[0] += features
    return leads[0]


def softmax(logits: Floats) -> Floats:
    """Along the first axis."""
    odds = np.exp(np.maximum(logits - logits.max(axis=0), -30))
    return odds / odds.sum(axis=0)


def logistic(logits: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(logits / 2)
