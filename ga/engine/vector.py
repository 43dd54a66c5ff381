"""Vector intrinsics: operations on `LANES` unsigned times at once, of 16 or 32 bits.

All but `pick` are plain LLVM vector code, which LLVM fits to any processor. `pick` chooses its
instructions from the features that Numba compiles for. Those features are part of the key of
Numba's cache, so code made for one processor is never loaded on another.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic, models, register_model


def instruction_set() -> str:
    """The vector instructions that kernels use: ``avx512``, ``avx2`` or ``portable``."""
    features = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
    if "+avx512vbmi" in features and "+avx512bw" in features:
        return "avx512"
    return "avx2" if "+avx2" in features else "portable"


# One register's worth. Lanes behind a kept swap are wasted, so a second register would not pay.
LANES = 32 if instruction_set() == "avx512" else 16
# The largest time, by the lanes' bits. Wide lanes leave room for the sum of three, since they have no saturating add.
SATURATED = {16: 2**16 - 1, 32: 2**31 // 3}
WINDOW = 16  # a shuffle picks from so many bytes
# Indices for `pick`. From the youngest, adding leads out of the row; from the first, subtracting does.
YOUNGEST = 0x8080 - WINDOW
TOO_OLD = YOUNGEST + WINDOW
FIRST = 0xFF00

_BYTE, _WORD, _INT = ir.IntType(8), ir.IntType(16), ir.IntType(32)
_WORDS = ir.VectorType(_WORD, LANES)


class LanesType(types.Type):
    def __init__(self, word: Any) -> None:
        super().__init__(name=f"Lanes({word})")
        self.word, self.vector = word, ir.VectorType(ir.IntType(word.bitwidth), LANES)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: LanesType) -> None:
        super().__init__(manager, lanes_type, lanes_type.vector)


Lanes = Any  # for annotations: such values exist only inside kernels


def _call(builder: Any, name: str, *arguments: Any) -> Any:
    signature = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _shuffle(builder: Any, picks: Sequence[int], *vectors: Any) -> Any:
    """The picked elements of one vector, or of two end to end."""
    return builder.shuffle_vector(vectors[0], vectors[-1], ir.Constant(ir.VectorType(_INT, len(picks)), list(picks)))


def _all(vector_type: Any, value: int) -> Any:
    return ir.Constant(vector_type, [value] * vector_type.count)


def _resized(builder: Any, vector: Any, wanted: Any) -> Any:
    return (builder.zext if vector.type.element.width < wanted.element.width else builder.trunc)(vector, wanted)


def _address(context: Any, builder: Any, array_type: Any, array: Any, offset: Any) -> Any:
    is_pointer = isinstance(array_type, types.CPointer)
    return builder.gep(array if is_pointer else context.make_array(array_type)(context, builder, array).data, [offset])


def _read(builder: Any, address: Any, vector_type: Any) -> Any:
    return builder.load(builder.bitcast(address, vector_type.as_pointer()), align=1)


@intrinsic
def at(typing: Any, array: Any, offset: Any) -> Any:
    """A pointer into a flat array, which the other operations take as an array. Fixed steps from it cost nothing."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _address(context, builder, array, *arguments)

    return types.CPointer(array.dtype)(array, types.intp), emit


@intrinsic
def prefetch(typing: Any, array: Any, offset: Any) -> Any:
    """Start bringing an element into the cache."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = builder.bitcast(_address(context, builder, array, *arguments), _BYTE.as_pointer())
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INT, _INT, _INT])
        to_read, keep_near, is_data = _INT(0), _INT(3), _INT(1)
        builder.call(
            cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"),
            [address, to_read, keep_near, is_data],
        )

    return types.void(array, types.intp), emit


@intrinsic
def splat(typing: Any, like: Any, value: Any) -> Any:
    """The same value in every lane, as wide as the array's."""
    lanes = LanesType(like.dtype)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = context.cast(builder, arguments[1], signature.args[1], lanes.word)
        in_first = builder.insert_element(ir.Constant(lanes.vector, None), word, _INT(0))
        return _shuffle(builder, [0] * LANES, in_first)

    return lanes(like, value), emit


@intrinsic
def saturated(typing: Any, like: Any) -> Any:
    """The largest time in every lane."""
    lanes = LanesType(like.dtype)
    return lanes(like), lambda *_: _all(lanes.vector, SATURATED[lanes.word.bitwidth])


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """A row of an array with `LANES` columns."""
    lanes = LanesType(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        offset = builder.mul(arguments[1], arguments[1].type(LANES))
        return _read(builder, _address(context, builder, array, arguments[0], offset), lanes.vector)

    return lanes(array, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, row: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        offset = builder.mul(arguments[1], arguments[1].type(LANES))
        address = _address(context, builder, array, arguments[0], offset)
        value = arguments[2]
        if lanes.word.bitwidth == 32:
            # Without the fence, LLVM makes a masked store of a choice, which takes six times as long on AMD.
            floats = builder.bitcast(value, ir.VectorType(ir.FloatType(), LANES))
            value = builder.bitcast(_call(builder, f"llvm.arithmetic.fence.v{LANES}f32", floats), lanes.vector)
        builder.store(value, builder.bitcast(address, lanes.vector.as_pointer()), align=1)

    return types.void(array, types.intp, lanes), emit


def _lanewise(operation: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        return left(left, right), lambda context, builder, _, arguments: operation(builder, *arguments)

    return apply


def _choice(comparison: str) -> Any:
    @intrinsic
    def choose(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            compare = builder.icmp_unsigned if left.word.bitwidth == 16 else builder.icmp_signed  # which is faster
            return builder.select(compare(comparison, *arguments[:2]), *arguments[2:])

        return left(left, right, then, otherwise), emit

    return choose


def _llvm(name: str, builder: Any, one: Any, other: Any) -> Any:
    return _call(builder, f"llvm.{name}.v{LANES}{one.type.element}", one, other)


def _add_bytes(builder: Any, one: Any, other: Any) -> Any:
    """Each byte by itself, up to 255."""
    size = LANES * one.type.element.width // 8
    as_bytes = (builder.bitcast(each, ir.VectorType(_BYTE, size)) for each in (one, other))
    return builder.bitcast(_call(builder, f"llvm.uadd.sat.v{size}i8", *as_bytes), one.type)


add = _lanewise(lambda builder, a, b: _llvm("uadd.sat", builder, a, b) if a.type == _WORDS else builder.add(a, b))
add_bytes = _lanewise(_add_bytes)
subtract = _lanewise(lambda builder, a, b: builder.sub(a, b))
bit_xor = _lanewise(lambda builder, a, b: builder.xor(a, b))
larger = _lanewise(functools.partial(_llvm, "umax"))
smaller = _lanewise(functools.partial(_llvm, "umin"))
if_equal = _choice("==")  # if_equal(a, b, then, otherwise)
if_below = _choice("<")


@intrinsic
def any_above(typing: Any, left: Any, right: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.icmp_unsigned(">", *arguments), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(left, right), emit


def _by_byte_shuffles(builder: Any, row: Any, indices: Any) -> Any:
    """AVX2's shuffle picks by a byte's low four bits, and gives 0 if its top bit is set, as in an index's high byte."""
    block, both = ir.VectorType(_BYTE, 32), _shuffle(builder, [*range(WINDOW)] * 2, row)
    picks = builder.bitcast(_resized(builder, indices, _WORDS), ir.VectorType(_BYTE, 2 * LANES))
    parts = [
        _call(builder, "llvm.x86.avx2.pshuf.b", both, _shuffle(builder, range(at, at + block.count), picks))
        for at in range(0, 2 * LANES, block.count)
    ]
    return builder.bitcast(_shuffle(builder, range(2 * LANES), *parts), _WORDS)


def _by_picks(builder: Any, row: Any, indices: Any) -> Any:
    """Any processor and any width. LLVM makes a shuffle of this where it has one, as with SSSE3 and on ARM."""
    found = ir.Constant(ir.VectorType(row.type.element, LANES), None)
    narrow = _resized(builder, indices, found.type)
    picks = builder.and_(narrow, _all(found.type, WINDOW - 1))
    for lane in map(_INT, range(LANES)):
        found = builder.insert_element(found, builder.extract_element(row, builder.extract_element(picks, lane)), lane)
    is_recent = builder.icmp_unsigned("==", builder.and_(narrow, _all(found.type, 0x80)), _all(found.type, 0))
    return builder.select(is_recent, found, _all(found.type, 0))


@intrinsic
def pick(typing: Any, table: Any, row: Any, indices: Any) -> Any:
    """From a row of `WINDOW` values that fit the lanes: the one that each index's low four bits name.

    It is 0 where bit 7 is set. Bit 15 must be set.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, table, arguments[0], builder.mul(arguments[1], arguments[1].type(WINDOW)))
        values = _read(builder, address, ir.VectorType(ir.IntType(table.dtype.bitwidth), WINDOW))
        method = _by_byte_shuffles if table.dtype == types.uint8 and instruction_set() != "portable" else _by_picks
        return _resized(builder, method(builder, values, arguments[2]), indices.vector)

    return indices(table, types.intp, indices), emit


@intrinsic
def turn(typing: Any, source: Any, starts: Any, target: Any) -> Any:
    """``target[column * WINDOW + row] = source[starts[row] + column]``, for a square of `WINDOW` rows."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        wide, narrow = (ir.VectorType(ir.IntType(each.dtype.bitwidth), WINDOW) for each in (source, target))
        offsets = (builder.load(_address(context, builder, starts, arguments[1], _INT(row))) for row in range(WINDOW))
        rows = [_read(builder, _address(context, builder, source, arguments[0], each), wide) for each in offsets]
        rows, half = [_resized(builder, each, narrow) for each in rows], WINDOW // 2
        merges = [[at + side for at in range(start, start + half) for side in (0, WINDOW)] for start in (0, half)]
        for _ in range(half.bit_length()):  # so many perfect shuffles turn a square
            pairs = zip(rows[:half], rows[half:], strict=True)
            rows = [_shuffle(builder, picks, *pair) for pair in pairs for picks in merges]
        for column, values in enumerate(rows):
            address = _address(context, builder, target, arguments[2], _INT(column * WINDOW))
            builder.store(values, builder.bitcast(address, narrow.as_pointer()), align=1)

    return types.void(source, starts, target), emit


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """The number of the lowest set bit."""
    return bits(bits), lambda context, builder, _, arguments: builder.cttz(arguments[0], ir.IntType(1)(0))
