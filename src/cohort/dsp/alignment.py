"""Cutting and aligning repeated events."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cohort.arrays import Floats, Ints


class Alignment(NamedTuple):
    lags: Ints
    """Samples to add to each mark."""
    correlations: Floats
    """Of each aligned event with the template."""


def cut(signal: NDArray[Any], marks: Ints, start: int, stop: int) -> NDArray[Any]:
    """Stack samples [mark + start, mark + stop) of each mark, repeating the signal's ends."""
    return signal[np.clip(marks[:, None] + np.arange(start, stop), 0, len(signal) - 1)]


def align(signal: Floats, marks: Ints, *, half_width: int, max_lag: int) -> Alignment:
    """Shift each mark, equally in all leads, to its best correlation with the typical event.

    The template is a median, so that ectopic beats and artefacts do not shape it.
    """
    lags = np.arange(-max_lag, max_lag + 1)
    shapes = np.stack([_unit_shapes(signal, marks + lag, half_width) for lag in lags], axis=1)
    events = np.arange(len(marks))
    best = np.full(len(marks), max_lag)
    for _ in range(3):
        template = np.median(shapes[events, best], axis=0)
        correlations = shapes @ template / (np.linalg.norm(template) or 1.0)
        best = correlations.argmax(axis=1)
    return Alignment(lags[best], correlations[events, best])


def _unit_shapes(signal: Floats, marks: Ints, half_width: int) -> Floats:
    events = cut(signal, marks, -half_width, half_width + 1)
    joined = (events - events.mean(axis=1, keepdims=True)).reshape(len(marks), -1)
    norms = np.linalg.norm(joined, axis=1, keepdims=True)
    return joined / np.where(norms > 0, norms, 1.0)
