"""Packs: eight lanes as one value in a kernel, for loops whose length differs from lane to lane.

A pack takes arithmetic, comparisons, `min` and `max` as a number does, lane by lane and mixed
with numbers. Its `min` and `max` must not meet NaN. It compiles to whole vector instructions on any processor,
so every lane is rounded alike.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
"""The lanes in a pack. Fewer would leave the processor waiting for each result, and more would not fit its registers.
"""

Pack = Any
Packs = Any
"""Stand-ins for the types of a pack and of a `shelf` of packs, which only the compiler knows."""

_MANTISSA_BITS, _BIAS = 52, 1023
INT, DOUBLE = ir.IntType(32), ir.DoubleType()
DOUBLES = ir.VectorType(DOUBLE, WIDTH)
_FLAGS = ("contract", "nsz")
primitive: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, element: ir.Type) -> None:
        super().__init__(name)
        self.element = element


PACK, _MASK = _Vector("pack", DOUBLE), _Vector("mask", ir.IntType(1))
register_model(_Vector)(lambda dmm, kind: models.PrimitiveModel(dmm, kind, ir.VectorType(kind.element, WIDTH)))


def shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    """Emit the LLVM instruction that makes a vector of the elements of `vector` in this `order`."""
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(INT, len(order)), order))


def _lowered(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Return a code generator that calls `emit(builder, *arguments)`.

    If the result has lanes, arguments that are numbers are first spread over all lanes.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def spread(value: Any, kind: Any) -> Any:
            if isinstance(kind, _Vector):
                return value
            value = context.cast(builder, value, kind, types.float64)
            if not isinstance(signature.return_type, _Vector):
                return value
            return shuffle(builder, builder.insert_element(DOUBLES(None), value, INT(0)), [0] * WIDTH)

        return emit(builder, *map(spread, arguments, signature.args))

    return generate


def _extend(function: Any, result: Any, emit: Callable[..., Any]) -> None:
    """Let a function of two numbers take packs."""
    type_callable(function)(lambda _: lambda a, b: result if PACK in (a, b) else None)
    for kinds in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(function, *kinds)(_lowered(emit))


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=_FLAGS)


def _logic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _choice(name: str) -> Callable[..., Any]:
    """Return the emitter of `min` or `max` as one instruction, which has no rule for NaN."""
    return lambda builder, a, b: call(
        builder, f"llvm.{name}num.v{a.type.count}f64", a.type, a, b, flags=("nnan", "nsz")
    )


def call(builder: Any, name: str, result: Any, *arguments: Any, flags: tuple[str, ...] = ()) -> Any:
    """Emit a call of the LLVM function `name`, which returns the type `result`, with these fast-math `flags`."""
    kind = ir.FunctionType(result, [each.type for each in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments, fastmath=flags)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _extend(getattr(operator, _prefix + _name), PACK, _arithmetic(_instruction))
for _name, _sign in {"lt": "<", "gt": ">", "ne": "!=", "le": "<=", "ge": ">="}.items():
    _extend(getattr(operator, _name), _MASK, _comparison(_sign))
for _name in ("and_", "or_"):
    lower_builtin(getattr(operator, _name), _Vector, _Vector)(_lowered(_logic(_name)))
    type_callable(getattr(operator, _name))(lambda _: lambda a, b: _MASK if a == b == _MASK else None)
_extend(min, PACK, _choice("min"))
_extend(max, PACK, _choice("max"))


def _like(x: Any) -> Any:
    return PACK if x == PACK else types.float64


def _integers(x: Any) -> Any:
    return ir.VectorType(ir.IntType(64), WIDTH) if x.type == DOUBLES else ir.IntType(64)


@primitive
def spread(_: Any, number: Any) -> Any:
    """Return a pack with this number in every lane."""
    return PACK(number), _lowered(lambda _, pack: pack)


@primitive
def shelf(_: Any, count: Any) -> Any:
    """Return room for a constant number of packs, to index as a list. It lasts until the calling function returns."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        return cgutils.alloca_once(builder, DOUBLES, size=count.literal_value)

    return (types.CPointer(PACK)(count), generate) if isinstance(count, types.IntegerLiteral) else None


@primitive
def where(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    """Return a pack of `yes` in the lanes where `mask` holds, and of `no` in the others."""
    return PACK(mask, yes, no), _lowered(lambda builder, *each: builder.select(*each))


@primitive
def bits(_: Any, mask: Any) -> Any:
    """Return a whole number with bit k set where the mask holds in lane k."""

    def emit(builder: Any, flags: Any) -> Any:
        return builder.zext(builder.bitcast(flags, ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(mask), _lowered(emit)


@primitive
def anywhere(_: Any, mask: Any) -> Any:
    """Return whether the mask holds in any lane."""

    def emit(builder: Any, flags: Any) -> Any:
        return builder.icmp_unsigned("!=", builder.bitcast(flags, ir.IntType(WIDTH)), ir.IntType(WIDTH)(0))

    return types.boolean(mask), _lowered(emit)


@primitive
def highest(_: Any, pack: Any) -> Any:
    """Return the largest number in a pack, which must hold no NaN."""

    def emit(builder: Any, x: Any) -> Any:
        return call(builder, f"llvm.vector.reduce.fmax.v{WIDTH}f64", DOUBLE, x, flags=("nnan", "nsz"))

    return types.float64(pack), _lowered(emit)


@primitive
def floor(_: Any, x: Any) -> Any:
    """Round a pack or a number down to whole values."""
    name = f"llvm.floor.v{WIDTH}f64" if x == PACK else "llvm.floor.f64"
    return _like(x)(x), _lowered(lambda builder, value: call(builder, name, value.type, value))


@primitive
def exponent(_: Any, x: Any) -> Any:
    """Return the k for which a positive, normal x lies from 2^k to 2^(k+1), for a pack or a number.

    The exponent's bits become a float by being put in the low bits of 2^52, which count in ones.
    """

    def emit(builder: Any, value: Any) -> Any:
        whole = _integers(value)
        biased = builder.lshr(builder.bitcast(value, whole), whole(_MANTISSA_BITS))
        shifted = builder.or_(biased, whole(_BIAS + _MANTISSA_BITS << _MANTISSA_BITS))
        offset = value.type(2.0**_MANTISSA_BITS + _BIAS)
        return builder.fsub(builder.bitcast(shifted, value.type), offset, flags=_FLAGS)

    return _like(x)(x), _lowered(emit)


@primitive
def two_to(_: Any, k: Any) -> Any:
    """Return 2^k for a whole k from -1022 to 1023, which is a pack or a number."""

    def emit(builder: Any, value: Any) -> Any:
        whole = _integers(value)
        shifted = builder.fadd(value, value.type(2.0**_MANTISSA_BITS + _BIAS), flags=_FLAGS)
        return builder.bitcast(builder.shl(builder.bitcast(shifted, whole), whole(_MANTISSA_BITS)), value.type)

    return _like(k)(k), _lowered(emit)


def _row(context: Any, builder: Any, signature: Any, arguments: Any) -> tuple[Any, Any, Any]:
    """Return the address of a row of a C-ordered table, the first lane that is wanted, and the row's length."""
    table = context.make_array(signature.args[0])(context, builder, arguments[0])
    row, first = (context.cast(builder, arguments[k], signature.args[k], types.intp) for k in (1, 2))
    length = builder.extract_value(table.shape, 1)
    return builder.gep(table.data, [builder.mul(row, length)]), first, length


def is_table(kind: Any) -> bool:
    """Return whether a numba type is a two-dimensional, C-ordered array of doubles."""
    return isinstance(kind, types.Array) and (kind.dtype, kind.ndim, kind.layout) == (types.float64, 2, "C")


@primitive
def load(_: Any, table: Any, row: Any, first: Any) -> Any:
    """Return `table[row, first : first + WIDTH]` as a pack.

    Lanes past the end repeat the last, so a table of one column serves all lanes.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start, lane, length = _row(context, builder, signature, arguments)
        spare = builder.bitcast(cgutils.alloca_once(builder, DOUBLES), DOUBLE.as_pointer())
        short = builder.icmp_signed(">", builder.add(lane, lane.type(WIDTH)), length)
        with builder.if_then(short, likely=False), cgutils.for_range(builder, lane.type(WIDTH)) as loop:
            k = builder.add(lane, loop.index)
            k = builder.select(builder.icmp_signed("<", k, length), k, builder.sub(length, lane.type(1)))
            builder.store(builder.load(builder.gep(start, [k])), builder.gep(spare, [loop.index]))
        source = builder.select(short, spare, builder.gep(start, [lane]))
        return builder.load(builder.bitcast(source, DOUBLES.as_pointer()), align=8)

    return (PACK(table, row, first), generate) if is_table(table) else None


@primitive
def store(_: Any, table: Any, row: Any, first: Any, pack: Any) -> Any:
    """Write a pack to `table[row, first : first + WIDTH]`. Lanes past the end are dropped."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start, lane, length = _row(context, builder, signature, arguments)
        spare = builder.bitcast(cgutils.alloca_once(builder, DOUBLES), DOUBLE.as_pointer())
        left, target = builder.sub(length, lane), builder.gep(start, [lane])
        short = builder.icmp_signed("<", left, lane.type(WIDTH))
        address = builder.bitcast(builder.select(short, spare, target), DOUBLES.as_pointer())
        builder.store(arguments[3], address, align=8)
        with builder.if_then(short, likely=False):
            cgutils.memcpy(builder, target, spare, left)

    return (types.none(table, row, first, PACK), generate) if is_table(table) and pack == PACK else None


def fetch(builder: Any, address: Any) -> None:
    """Emit a hint to the processor to bring the memory at `address` into its cache."""
    call(builder, "llvm.prefetch.p0", ir.VoidType(), builder.bitcast(address, cgutils.voidptr_t), *map(INT, (0, 3, 1)))


@primitive
def prefetch(_: Any, table: Any, row: Any, first: Any) -> Any:
    """Start to bring the pack at `table[row, first]` into the cache. A row outside the table does no harm.

    Rows lie too far apart for the processor to foresee which is needed next.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start, lane, _ = _row(context, builder, signature, arguments)
        for k in (0, WIDTH - 1):
            fetch(builder, builder.gep(start, [builder.add(lane, lane.type(k))]))

    return (types.none(table, row, first), generate) if is_table(table) else None
