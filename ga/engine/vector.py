"""Vector intrinsics: operations on `LANES` unsigned times at once, of 16 or 32 bits.

All but `look_up` are plain LLVM vector code, which LLVM fits to any processor. `look_up` picks its
instructions from the features that Numba compiles for. Those features are part of the key of
Numba's cache, so code made for one processor is never loaded on another.
"""

import functools
from collections.abc import Callable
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
MAX_ROW = 256  # a shuffle indexes with one byte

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


def _shuffle(builder: Any, vector: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INT, len(picks)), picks))


def _all(vector_type: Any, value: int) -> Any:
    return ir.Constant(vector_type, [value] * vector_type.count)


def _everywhere(builder: Any, value: Any) -> Any:
    return _shuffle(
        builder,
        builder.insert_element(ir.Constant(ir.VectorType(value.type, LANES), None), value, _INT(0)),
        [0] * LANES,
    )


def _resized(builder: Any, vector: Any, wanted: Any) -> Any:
    return (builder.zext if vector.type.element.width < wanted.element.width else builder.trunc)(vector, wanted)


def _address(context: Any, builder: Any, array_type: Any, array: Any, offset: Any) -> Any:
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [offset])


def _read(builder: Any, address: Any, vector_type: Any) -> Any:
    return builder.load(builder.bitcast(address, vector_type.as_pointer()), align=1)


@intrinsic
def splat(typing: Any, like: Any, value: Any) -> Any:
    """The same value in every lane, as wide as the array's."""
    lanes = LanesType(like.dtype)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = context.cast(builder, arguments[1], signature.args[1], lanes.word)
        return _everywhere(builder, word)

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


add = _lanewise(lambda builder, a, b: _llvm("uadd.sat", builder, a, b) if a.type == _WORDS else builder.add(a, b))
larger = _lanewise(functools.partial(_llvm, "umax"))
smaller = _lanewise(functools.partial(_llvm, "umin"))
bit_and = _lanewise(lambda builder, a, b: builder.and_(a, b))
shift_right = _lanewise(lambda builder, a, b: builder.lshr(a, b))
if_equal = _choice("==")  # if_equal(a, b, then, otherwise)
if_below = _choice("<")


def _by_permutes(builder: Any, row: Any, size: Any, picks: Any) -> Any:
    """AVX-512 VBMI: one permute picks from 128 bytes."""
    block = ir.VectorType(_BYTE, 64)
    # Each lane's low byte is its index. What the high bytes fetch is masked away at the end.
    indices = builder.bitcast(picks, block)

    def from_half(start: int) -> Any:
        low, high = (_read(builder, builder.gep(row, [_INT(start + at)]), block) for at in (0, 64))
        permuted = _call(builder, "llvm.x86.avx512.vpermi2var.qi.512", low, indices, high)
        return builder.bitcast(permuted, _WORDS)

    found = cgutils.alloca_once_value(builder, from_half(0))
    with builder.if_then(builder.icmp_signed(">", size, size.type(128))):
        upper = builder.icmp_unsigned(">", picks, _all(_WORDS, 127))
        builder.store(builder.select(upper, from_half(128), builder.load(found)), found)
    return builder.and_(builder.load(found), _all(_WORDS, 255))


def _by_shuffles(builder: Any, row: Any, size: Any, picks: Any) -> Any:
    """AVX2: a shuffle picks from 16 bytes by an index's low four bits, and a tree of blends does the rest.

    Each half of the register holds all the indices, and looks at its own 16 bytes.
    """
    block = ir.VectorType(_BYTE, 32)
    pack = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(block, [_WORDS] * 2), "llvm.x86.avx2.packuswb"
    )
    indices = _shuffle(builder, builder.call(pack, [picks, picks]), [*range(8), *range(16, 24)] * 2)

    def with_bit_on_top(value: int) -> Any:
        shifted = builder.shl(builder.bitcast(indices, _WORDS), _all(_WORDS, 8 - value.bit_length()))
        return builder.bitcast(shifted, block)

    def tree(start: int, length: int, within: Any) -> Any:
        if length == 32:
            table = _read(builder, builder.gep(row, [_INT(start)]), block)
            return _call(builder, "llvm.x86.avx2.pshuf.b", table, within)
        low, high = (tree(start + at, length // 2, within) for at in (0, length // 2))
        return _call(builder, "llvm.x86.avx2.pblendvb", low, high, with_bit_on_top(length // 2))

    found, done = cgutils.alloca_once(builder, block), builder.append_basic_block()
    for length in (32, 64, 128):
        with builder.if_then(builder.icmp_signed("<=", size, size.type(length))):
            builder.store(tree(0, length, indices), found)
            builder.branch(done)
    # A shuffle gives zero for an index whose top bit is set.
    builder.store(tree(0, MAX_ROW, builder.and_(indices, _all(block, 127))), found)
    builder.branch(done)
    builder.position_at_end(done)
    low, high = (_shuffle(builder, builder.load(found), list(range(at, at + 16))) for at in (0, 16))
    upper = _shuffle(builder, with_bit_on_top(16), list(range(16)))
    return builder.zext(_call(builder, "llvm.x86.sse41.pblendvb", low, high, upper), _WORDS)


def _by_loads(builder: Any, row: Any, size: Any, picks: Any) -> Any:
    """Any processor and any table: one load a lane."""
    found = ir.Constant(picks.type, None)
    for lane in map(_INT, range(LANES)):
        value = builder.load(builder.gep(row, [builder.zext(builder.extract_element(picks, lane), ir.IntType(64))]))
        fit = builder.zext if value.type.width < picks.type.element.width else builder.trunc
        found = builder.insert_element(found, fit(value, picks.type.element), lane)
    return found


@intrinsic
def look_up(typing: Any, table: Any, start: Any, size: Any, picks: Any) -> Any:
    """``table[start + pick]`` in each lane, for picks below ``size`` and values that fit the lanes.

    A uint8 table must have ``size <= MAX_ROW``; it may be read, and ignored, up to `MAX_ROW` bytes from ``start``.
    Any other is read as unsigned.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        row = _address(context, builder, table, arguments[0], arguments[1])
        if table.dtype != types.uint8 or instruction_set() == "portable":
            return _by_loads(builder, row, arguments[2], arguments[3])
        method = _by_permutes if instruction_set() == "avx512" else _by_shuffles
        found = method(builder, row, arguments[2], _resized(builder, arguments[3], _WORDS))
        return _resized(builder, found, picks.vector)

    return picks(table, types.intp, types.intp, picks), emit


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """The number of the lowest set bit."""
    return bits(bits), lambda context, builder, _, arguments: builder.cttz(arguments[0], ir.IntType(1)(0))
