"""The convolution layer of the fitted networks.

It is not left to BLAS, so that it takes one thread and a sample's result does not depend on
what else is in the batch.
"""

import numpy as np

from cohort.arrays import Floats, Ints
from cohort.dsp.compiled import compiled
from cohort.dsp.matrix_tile import COLUMNS, ROWS, multiply_tile


class Convolution:
    """A centred, zero-padded layer along axis 1 of (channel, time, ...), in float32."""

    def __init__(self, weights: Floats, biases: Floats, dilation: int = 1) -> None:
        """`weights` has shape (n_out, n_in, n_taps)."""
        self._n_out, self._n_in, n_taps = weights.shape
        self._shifts = dilation * (np.arange(n_taps) - n_taps // 2)
        terms = np.column_stack([weights.reshape(self._n_out, -1), biases])
        terms = np.pad(terms, ((0, -self._n_out % ROWS), (0, 0))).reshape(-1, ROWS, terms.shape[1])
        self._terms = np.ascontiguousarray(terms.swapaxes(1, 2), np.float32)

    def __call__(self, features: Floats, *, rectify: bool = True) -> Floats:
        if len(features) != self._n_in:
            raise ValueError(f"the layer takes {self._n_in} channels, got {len(features)}")
        flat = np.ascontiguousarray(features, np.float32).reshape(self._n_in, -1)
        shifts = self._shifts * (flat.shape[1] // features.shape[1])
        result = _convolve(flat, self._terms, shifts, np.float32(0 if rectify else -np.inf))
        return result[: self._n_out].reshape(self._n_out, *features.shape[1:])


@compiled
def _convolve(flat: Floats, terms: Floats, shifts: Ints, floor: np.float32) -> Floats:
    n_in, length = flat.shape
    result = np.empty((ROWS * len(terms), length), np.float32)
    offsets = (length * np.arange(n_in).reshape(-1, 1) + shifts).ravel()
    edge_in = np.empty((n_in, len(shifts), COLUMNS), np.float32)
    edge_out = np.empty((len(result), COLUMNS), np.float32)
    edge_offsets = COLUMNS * np.arange(len(offsets))
    for start in range(0, length, COLUMNS):
        if start + shifts[0] >= 0 and start + COLUMNS + shifts[-1] <= length:
            for block in range(len(terms)):
                at = block * ROWS * length + start
                multiply_tile(terms[block], flat, offsets, start, floor, result, at, length)
            continue
        # Near an end the tile works on a padded copy.
        for channel in range(n_in):
            for tap in range(len(shifts)):
                for column in range(COLUMNS):
                    index = start + shifts[tap] + column
                    edge_in[channel, tap, column] = (
                        flat[channel, index] if 0 <= index < length else 0
                    )
        for block in range(len(terms)):
            at = block * ROWS * COLUMNS
            multiply_tile(terms[block], edge_in, edge_offsets, 0, floor, edge_out, at, COLUMNS)
        for row in range(len(result)):
            for column in range(min(COLUMNS, length - start)):
                result[row, start + column] = edge_out[row, column]
    return result
