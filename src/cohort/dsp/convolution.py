"""The convolution layer of the fitted networks.

It is not left to BLAS, so that it takes one thread and a sample's result does not depend on
what else is in the batch.
"""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from cohort.arrays import Floats, Ints
from cohort.dsp.compiled import compiled

# The tile fills the vector registers. Its shape changes no sum's order, and so no result.
_HAS_WIDE_VECTORS = binding.get_host_cpu_features().get("avx512f", False)
ROWS, COLUMNS, _LANES = (8, 32, 16) if _HAS_WIDE_VECTORS else (4, 24, 8)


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


@intrinsic
def multiply_tile(
    _typing: Any,
    weights: Any,
    source: Any,
    offsets: Any,
    start: Any,
    floor: Any,
    target: Any,
    at: Any,
    pitch: Any,
) -> Any:
    """A small matrix product whose sums stay in vector registers.

    Numba does not keep such sums in registers by itself, which costs over half the speed. The
    vectors are LLVM's portable ones, so this compiles for any processor.

    For each of `ROWS` rows r and `COLUMNS` columns c, with no check of bounds:

    target[at + r * pitch + c] = max(floor, weights[-1, r] + the sum over k of
    weights[k, r] * source[start + offsets[k] + c])
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def array(index: int) -> Any:
            return context.make_array(signature.args[index])(context, builder, arguments[index])

        def number(value: int) -> Any:
            return context.get_constant(types.intp, value)

        def lanes(data: Any, index: Any, part: int) -> Any:
            element = builder.gep(data, [builder.add(index, number(part * _LANES))])
            return builder.bitcast(element, vector.as_pointer())

        def spread(value: Any) -> Any:
            first = builder.insert_element(vector(None), value, ir.IntType(32)(0))
            return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), _LANES)(None))

        def weight(term: Any, row: int) -> Any:
            index = builder.add(builder.mul(term, number(ROWS)), number(row))
            return spread(builder.load(builder.gep(array(0).data, [index])))

        vector = ir.VectorType(ir.FloatType(), _LANES)
        rows, parts = range(ROWS), range(COLUMNS // _LANES)
        n_terms = array(2).nitems
        sums = [
            [cgutils.alloca_once_value(builder, weight(n_terms, r)) for _ in parts] for r in rows
        ]
        with cgutils.for_range(builder, n_terms) as loop:
            offset = builder.load(builder.gep(array(2).data, [loop.index]))
            first = builder.add(arguments[3], offset)
            values = [builder.load(lanes(array(1).data, first, part), align=4) for part in parts]
            for row in rows:
                factor = weight(loop.index, row)
                for total, value in zip(sums[row], values, strict=True):
                    product = builder.fmul(factor, value, flags=["contract"])
                    added = builder.fadd(builder.load(total), product, flags=["contract"])
                    builder.store(added, total)
        lowest = spread(arguments[4])
        for row in rows:
            first = builder.add(arguments[6], builder.mul(arguments[7], number(row)))
            for part in parts:
                value = builder.load(sums[row][part])
                kept = builder.select(builder.fcmp_ordered(">", value, lowest), value, lowest)
                builder.store(kept, lanes(array(5).data, first, part), align=4)

    whole = types.intp
    signature = types.void(weights, source, offsets, whole, types.float32, target, whole, whole)
    return signature, generate
