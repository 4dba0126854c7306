"""The fitted networks' weights. The scripts in the repository's `training` folder make them."""

from functools import cache
from pathlib import Path

import numpy as np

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


def logistic(logits: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(logits / 2)
