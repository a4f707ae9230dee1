"""Sixteen-wide vectors for kernels, which LLVM maps to AVX, SSE or NEON.

Automatic vectorisation gives up on texture fetches and on short spans, and those are most of a renderer. `Floats` and
`Ints` take Python's arithmetic, bit and comparison operators, and a scalar operand is broadcast. A comparison gives a
`Mask`. Loads and stores index the flat, contiguous array and check no bounds.
"""

import operator
from collections.abc import Callable, Iterator
from typing import TypeAlias

from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.imputils import lower_builtin
from numba.core.typing import Context, Signature
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.cpython.unsafe import numbers
from numba.extending import intrinsic, models, register_model

from vpilot_sim.core.jit import NumbaValue
from vpilot_sim.scenery.records import LANES

Floats: TypeAlias = NumbaValue
Ints: TypeAlias = NumbaValue
Mask: TypeAlias = NumbaValue

ALL = (1 << LANES) - 1
leading_zeros, trailing_zeros = numbers.leading_zeros, numbers.trailing_zeros  # of an integer, such as `movemask` gives
_I32 = ir.IntType(32)
_INT_VECTOR, _FLOAT_VECTOR = ir.VectorType(_I32, LANES), ir.VectorType(ir.FloatType(), LANES)
_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
# AVX2 has no registers for masks, and what LLVM makes of them there is slow. `_opaque` keeps it from trying.
_AVX2 = "+avx2" in _FEATURES and "+avx512f" not in _FEATURES
# No reassociation: triangles that share a vertex must project it to the same bits.
_FLAGS = ("contract", "nsz")
# Where `gather_pairs` puts each lane's pair, so that AVX2 can part them without crossing the middle of a register.
_PAIR_PLACES = (0, 1, 4, 5, 2, 3, 6, 7, 8, 9, 12, 13, 10, 11, 14, 15)


class _Vector(types.Type):
    def __init__(self, name: str, scalar: types.Type) -> None:
        super().__init__(name)
        self.scalar = scalar


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, kind: _Vector) -> None:
        lanes = ir.VectorType(manager.lookup(kind.scalar).get_value_type(), LANES)
        super().__init__(manager, kind, _INT_VECTOR if kind == _MASK and _AVX2 else lanes)


_FLOATS, _INTS, _MASK = _Vector("Floats", types.float32), _Vector("Ints", types.int32), _Vector("Mask", types.boolean)


def _common(*kinds: types.Type) -> _Vector:
    """The vector type to which operands of these types are widened."""
    if any(kind == _FLOATS or isinstance(kind, types.Float) for kind in kinds):
        return _FLOATS
    return _MASK if _MASK in kinds else _INTS


def _shuffle(builder: ir.IRBuilder, a: ir.Value, b: ir.Value, order: list[int]) -> ir.Value:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_I32, len(order)), order))


def _widen(context: BaseContext, builder: ir.IRBuilder, value: ir.Value, kind: types.Type, target: _Vector) -> ir.Value:
    if kind == target:
        return value
    vector = context.get_value_type(target)
    if kind == _INTS:
        return builder.sitofp(value, vector)
    one = builder.insert_element(vector(ir.Undefined), context.cast(builder, value, kind, target.scalar), _I32(0))
    return _shuffle(builder, one, one, [0] * LANES)


def _call(builder: ir.IRBuilder, name: str, *values: ir.Value, result: ir.Type | None = None) -> ir.Value:
    signature = ir.FunctionType(result or values[0].type, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


def _opaque(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    """The same bits, with nothing to tell the optimiser where they came from. It costs no instruction."""
    if not _AVX2:
        return value
    return builder.bitcast(
        _call(builder, "llvm.arithmetic.fence.v16f32", builder.bitcast(value, _FLOAT_VECTOR)), value.type
    )


def _as_mask(builder: ir.IRBuilder, flags: ir.Value) -> ir.Value:
    """In AVX2 a lane is all ones or all zeros. LLVM would pack it into a byte, and unpack it at each use."""
    return _opaque(builder, builder.sext(flags, _INT_VECTOR)) if _AVX2 else flags


def _to_i1(builder: ir.IRBuilder, mask: ir.Value) -> ir.Value:
    return builder.icmp_signed("<", mask, _INT_VECTOR(None)) if _AVX2 else mask


def _define(functions: tuple[Callable, ...], emit: Callable, result: _Vector | None = None) -> None:
    """Give binary operators their meaning where either operand is a vector."""

    class Template(AbstractTemplate):
        def generic(self, kinds: tuple, keywords: dict) -> Signature | None:
            if len(kinds) == 2 and any(isinstance(kind, _Vector) for kind in kinds):
                return (result or _common(*kinds))(*kinds)
            return None

    def lower(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: tuple) -> ir.Value:
        target = _common(*signature.args)
        a, b = (_widen(context, builder, *pair, target) for pair in zip(values, signature.args, strict=True))
        value = emit(builder, a, b, target == _FLOATS)
        return _as_mask(builder, value) if result == _MASK else value

    for function in functions:
        infer_global(function)(type("Template", (Template,), {}))
        for kinds in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
            lower_builtin(function, *kinds)(lower)


def _arithmetic(name: str) -> Callable:
    return lambda builder, a, b, is_float: (
        getattr(builder, f"f{name}")(a, b, flags=_FLAGS) if is_float else getattr(builder, name)(a, b)
    )


def _comparison(symbol: str) -> Callable:
    return lambda builder, a, b, is_float: (builder.fcmp_ordered if is_float else builder.icmp_signed)(symbol, a, b)


_define((operator.add, operator.iadd), _arithmetic("add"))
_define((operator.sub, operator.isub), _arithmetic("sub"))
_define((operator.mul, operator.imul), _arithmetic("mul"))
_define((operator.truediv,), _arithmetic("div"))
_define((operator.and_, operator.iand), lambda builder, a, b, fbuf: builder.and_(a, b))
_define((operator.or_, operator.ior), lambda builder, a, b, fbuf: builder.or_(a, b))
_define((operator.xor,), lambda builder, a, b, fbuf: builder.xor(a, b))
_define((operator.lshift,), lambda builder, a, b, fbuf: builder.shl(a, b))
_define((operator.rshift,), lambda builder, a, b, fbuf: builder.lshr(a, b))  # shifts in zeros
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _define((getattr(operator, _name),), _comparison(_symbol), _MASK)


def _lanewise(result: types.Type | None, operand: _Vector | None, kinds: tuple, emit: Callable) -> tuple:
    """An intrinsic's signature and code, with all its operands widened to one vector type."""
    target = operand or _common(*kinds)

    def lower(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: tuple) -> ir.Value:
        return emit(builder, *(_widen(context, builder, *pair, target) for pair in zip(values, kinds, strict=True)))

    return (result or target)(*kinds), lower


def _min_max(symbol: str) -> Callable:
    def emit(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
        b = _opaque(builder, b) if a.type == _FLOAT_VECTOR else b  # A known zero would make two instructions of one.
        return builder.select(_comparison(symbol)(builder, a, b, a.type.element != _I32), a, b)

    return emit


@intrinsic
def minimum(typing: Context, a: types.Type, b: types.Type) -> tuple:
    """The smaller in each lane; `b` where either is NaN."""
    return _lanewise(None, None, (a, b), _min_max("<"))


@intrinsic
def maximum(typing: Context, a: types.Type, b: types.Type) -> tuple:
    """The larger in each lane; `b` where either is NaN."""
    return _lanewise(None, None, (a, b), _min_max(">"))


@intrinsic
def select(typing: Context, mask: types.Type, a: types.Type, b: types.Type) -> tuple:
    target = _common(a, b)

    def lower(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: tuple) -> ir.Value:
        chosen, other = _widen(context, builder, values[1], a, target), _widen(context, builder, values[2], b, target)
        return builder.select(_to_i1(builder, values[0]), chosen, other)

    return target(mask, a, b), lower


@intrinsic
def floats(typing: Context, value: types.Type) -> tuple:
    """Broadcast a scalar, or convert `Ints`."""
    return _lanewise(None, _FLOATS, (value,), lambda builder, a: a)


@intrinsic
def ints(typing: Context, value: types.Type) -> tuple:
    """Broadcast an integer, or truncate `Floats`. What does not fit becomes some integer."""
    if value != _FLOATS:
        return _lanewise(None, _INTS, (value,), lambda builder, a: a)
    return _lanewise(_INTS, _FLOATS, (value,), lambda builder, a: _freeze(builder, builder.fptosi(a, _INT_VECTOR)))


def _freeze(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    """LLVM's `freeze`, which llvmlite lacks: an overflow must not let the optimiser drop a later clamp."""
    instruction = ir.Instruction(builder.block, value.type, "freeze", [value])
    builder._insert(instruction)
    return instruction


@intrinsic
def exponent(typing: Context, value: types.Type) -> tuple:
    """floor(log2) of positive numbers."""

    def emit(builder: ir.IRBuilder, a: ir.Value) -> ir.Value:
        return builder.sub(
            builder.lshr(builder.bitcast(a, _INT_VECTOR), _INT_VECTOR([23] * LANES)), _INT_VECTOR([127] * LANES)
        )

    return _lanewise(_INTS, _FLOATS, (value,), emit)


@intrinsic
def floor(typing: Context, value: types.Type) -> tuple:
    return _lanewise(None, _FLOATS, (value,), lambda builder, a: _call(builder, "llvm.floor.v16f32", a))


@intrinsic
def ceil(typing: Context, value: types.Type) -> tuple:
    return _lanewise(None, _FLOATS, (value,), lambda builder, a: _call(builder, "llvm.ceil.v16f32", a))


@intrinsic
def fma(typing: Context, a: types.Type, b: types.Type, c: types.Type) -> tuple:
    """a * b + c. Where `c` is a product too, this says which of the two is fused, and so how the sum is rounded."""
    return _lanewise(None, _FLOATS, (a, b, c), lambda builder, *values: _call(builder, "llvm.fmuladd.v16f32", *values))


@intrinsic
def sqrt(typing: Context, value: types.Type) -> tuple:
    return _lanewise(None, _FLOATS, (value,), lambda builder, a: _call(builder, "llvm.sqrt.v16f32", a))


@intrinsic
def fabs(typing: Context, value: types.Type) -> tuple:
    return _lanewise(None, _FLOATS, (value,), lambda builder, a: _call(builder, "llvm.fabs.v16f32", a))


@intrinsic
def iota(typing: Context) -> tuple:
    """0, 1, 2... as `Ints`."""
    return _lanewise(None, _INTS, (), lambda builder: _INT_VECTOR(list(range(LANES))))


def _reduce(symbol: str) -> Callable:
    def emit(builder: ir.IRBuilder, a: ir.Value) -> ir.Value:
        for step in (8, 4, 2, 1):
            a = _min_max(symbol)(builder, a, _shuffle(builder, a, a, [lane ^ step for lane in range(LANES)]))
        return builder.extract_element(a, _I32(0))

    return emit


@intrinsic
def reduce_min(typing: Context, value: types.Type) -> tuple:
    return _lanewise(value.scalar, value, (value,), _reduce("<"))


@intrinsic
def reduce_max(typing: Context, value: types.Type) -> tuple:
    return _lanewise(value.scalar, value, (value,), _reduce(">"))


@intrinsic
def extract(typing: Context, vector: types.Type, lane: types.Type) -> tuple:
    return vector.scalar(vector, types.intp), lambda context, builder, _, values: builder.extract_element(*values)


@intrinsic
def movemask(typing: Context, mask: types.Type) -> tuple:
    """A mask as an integer: bit k is lane k, so 0 is none and ALL is all."""

    def emit(builder: ir.IRBuilder, a: ir.Value) -> ir.Value:
        if not _AVX2:
            return builder.zext(builder.bitcast(a, ir.IntType(LANES)), ir.IntType(64))
        # LLVM would first pack the two registers into bytes, which takes twice as long.
        a = builder.bitcast(a, _FLOAT_VECTOR)
        halves = (_shuffle(builder, a, a, list(range(first, first + 8))) for first in (0, 8))
        low, high = (_call(builder, "llvm.x86.avx.movmsk.ps.256", half, result=_I32) for half in halves)
        high = builder.asm(ir.FunctionType(_I32, [_I32]), "", "=r,0", [high], side_effect=False)
        return builder.zext(builder.or_(low, builder.shl(high, _I32(8))), ir.IntType(64))

    return _lanewise(types.int64, _MASK, (mask,), emit)


@intrinsic
def popcount(typing: Context, index: types.Type) -> tuple:
    """How many of an integer's bits are set."""
    return index(index), lambda context, builder, signature, values: builder.ctpop(values[0])


@intrinsic
def lerp_pairs(typing: Context, a: types.Type, b: types.Type, weight: types.Type) -> tuple:
    """a + (b - a) * weight / 128 in each 16-bit half of each lane, for values up to 255."""

    def emit(builder: ir.IRBuilder, *values: ir.Value) -> ir.Value:
        halves = ir.VectorType(ir.IntType(16), 2 * LANES)
        x, y, w = (builder.bitcast(value, halves) for value in values)
        step = builder.ashr(
            builder.add(builder.mul(builder.sub(y, x), w), halves([64] * 2 * LANES)), halves([7] * 2 * LANES)
        )
        return builder.bitcast(builder.add(x, step), values[0].type)

    return _lanewise(None, _INTS, (a, b, weight), emit)


@intrinsic
def mean_bytes(typing: Context, a: types.Type, b: types.Type) -> tuple:
    """The mean of each byte, rounded up."""

    def emit(builder: ir.IRBuilder, *values: ir.Value) -> ir.Value:
        narrow, wide = ir.VectorType(ir.IntType(8), 4 * LANES), ir.VectorType(ir.IntType(16), 4 * LANES)
        x, y = (builder.zext(builder.bitcast(value, narrow), wide) for value in values)
        one = wide([1] * 4 * LANES)
        return builder.bitcast(
            builder.trunc(builder.lshr(builder.add(builder.add(x, y), one), one), narrow), values[0].type
        )

    return _lanewise(None, _INTS, (a, b), emit)


def _element(array: types.Array) -> _Vector:
    return {types.float32: _FLOATS, types.int32: _INTS}[array.dtype]


def _address(
    context: BaseContext, builder: ir.IRBuilder, array: types.Array, value: ir.Value, index: ir.Value, pointee: ir.Type
) -> ir.Value:
    data = context.make_array(array)(context, builder, value).data
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


@intrinsic
def load(typing: Context, array: types.Type, index: types.Type) -> tuple:
    def lower(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: tuple) -> ir.Value:
        vector = context.get_value_type(signature.return_type)
        return builder.load(_address(context, builder, array, values[0], values[1], vector), align=4)

    return _element(array)(array, types.intp), lower


@intrinsic
def store(typing: Context, array: types.Type, index: types.Type, value: types.Type) -> tuple:
    def lower(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: tuple) -> ir.Value:
        # LLVM would make a masked store of a `select`, and AMD's AVX2 processors take dozens of cycles for one.
        vector = _opaque(builder, _widen(context, builder, values[2], value, _element(array)))
        builder.store(vector, _address(context, builder, array, values[0], values[1], vector.type), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, value), lower


@intrinsic
def store_pairs(typing: Context, array: types.Type, index: types.Type, a: types.Type, b: types.Type) -> tuple:
    """a[0], b[0], a[1], b[1]... from `index` on."""

    def lower(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: tuple) -> ir.Value:
        pairs = _shuffle(builder, values[2], values[3], [lane + half for lane in range(LANES) for half in (0, LANES)])
        builder.store(pairs, _address(context, builder, array, values[0], values[1], pairs.type), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, _element(array), _element(array)), lower


@intrinsic
def store_rgb(typing: Context, array: types.Type, index: types.Type, pixels: types.Type) -> tuple:
    """The three low bytes of each lane, into an array of bytes from `index` on."""

    def lower(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: tuple) -> ir.Value:
        rgba = builder.bitcast(values[2], ir.VectorType(ir.IntType(8), 4 * LANES))
        rgb = _shuffle(builder, rgba, rgba, [byte for byte in range(4 * LANES) if byte % 4 < 3])
        builder.store(rgb, _address(context, builder, array, values[0], values[1], rgb.type), align=1)
        return context.get_dummy_value()

    return types.none(array, types.intp, _INTS), lower


@intrinsic
def prefetch(typing: Context, array: types.Type, index: types.Type) -> tuple:
    """Start to bring an element into the cache."""

    def lower(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: tuple) -> ir.Value:
        address = _address(context, builder, array, values[0], values[1], ir.IntType(8))
        _call(builder, "llvm.prefetch.p0", address, _I32(0), _I32(3), _I32(1), result=ir.VoidType())
        return context.get_dummy_value()

    return types.none(array, types.intp), lower


class _VolatileLoad(ir.LoadInstr):
    def descr(self, text: list[str]) -> None:
        super().descr(text)
        text[-1] = text[-1].replace("load", "load volatile", 1)


def _lanes(builder: ir.IRBuilder, vector: ir.Value) -> Iterator[ir.Value]:
    """By way of the stack, which is quicker than taking them out of a register one by one.

    The slot also has LLVM align the function's stack, so that no register that it spills straddles two pages.
    """
    slot = cgutils.alloca_once(builder, _INT_VECTOR, zfill=False)
    builder.store(vector, slot)
    for lane in range(LANES):
        load = _VolatileLoad(builder.block, builder.gep(builder.bitcast(slot, _I32.as_pointer()), [_I32(lane)]))
        builder._insert(load)
        yield load


@intrinsic
def gather_pairs(typing: Context, array: types.Type, indices: types.Type) -> tuple:
    """(array[indices], array[indices + 1]), in half the loads of two gathers."""

    def lower(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: tuple) -> ir.Value:
        long = ir.IntType(64)
        pairs = ir.VectorType(long, LANES)(ir.Undefined)
        for lane, position in zip(_lanes(builder, values[1]), _PAIR_PLACES, strict=True):
            index = builder.zext(lane, long)
            pair = builder.load(_address(context, builder, array, values[0], index, long), align=4)
            pairs = builder.insert_element(pairs, pair, _I32(position))
        flat = builder.bitcast(pairs, ir.VectorType(context.get_value_type(array.dtype), 2 * LANES))
        halves = [_shuffle(builder, flat, flat, [2 * position + half for position in _PAIR_PLACES]) for half in (0, 1)]
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(_element(array), 2)(array, indices), lower
