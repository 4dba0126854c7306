"""A small matrix product whose sums stay in vector registers.

Numba does not keep such sums in registers by itself, which costs over half the speed. The
vectors are LLVM's portable ones, so this compiles for any processor.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

ROWS, COLUMNS = 4, 24
_LANES = 8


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
    """For each of `ROWS` rows r and `COLUMNS` columns c, with no check of bounds:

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
            first = builder.add(
                arguments[3], builder.load(builder.gep(array(2).data, [loop.index]))
            )
            values = [builder.load(lanes(array(1).data, first, part), align=4) for part in parts]
            for row in rows:
                factor = weight(loop.index, row)
                for total, value in zip(sums[row], values, strict=True):
                    product = builder.fmul(factor, value, flags=["contract"])
                    builder.store(
                        builder.fadd(builder.load(total), product, flags=["contract"]), total
                    )
        lowest = spread(arguments[4])
        for row in rows:
            first = builder.add(arguments[6], builder.mul(arguments[7], number(row)))
            for part in parts:
                value = builder.load(sums[row][part])
                kept = builder.select(builder.fcmp_ordered(">", value, lowest), value, lowest)
                builder.store(kept, lanes(array(5).data, first, part), align=4)

    whole = types.intp
    return types.void(
        weights, source, offsets, whole, types.float32, target, whole, whole
    ), generate
