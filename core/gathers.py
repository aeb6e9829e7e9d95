"""Loads and stores of packs: in a kernel's own flat arrays, and from the row of a table that each lane picks."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from damrisk.core.packs import DOUBLE, DOUBLES, INT, PACK, WIDTH, call, fetch, is_table, primitive, shuffle


def _pack_at(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    values = context.make_array(signature.args[0])(context, builder, arguments[0])
    first = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(values.data, [first]), DOUBLES.as_pointer())


@primitive
def get(_: Any, values: Any, first: Any) -> Any:
    """Return `values[first : first + WIDTH]` as a pack. The array is flat, and must be long enough."""
    return PACK(values, first), lambda context, builder, *rest: builder.load(_pack_at(context, builder, *rest), align=8)


@primitive
def put(_: Any, values: Any, first: Any, pack: Any) -> Any:
    """Write a pack to `values[first : first + WIDTH]`. The array is flat, and must be long enough."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _pack_at(context, builder, signature, arguments), align=8)

    return (types.none(values, first, PACK), generate) if pack == PACK else None


@primitive
def gather(_: Any, table: Any, places: Any, count: Any, ahead: Any) -> Any:
    """Return `count` packs that hold, for each lane, the entries of the flattened `table` from its place on.

    `count` is a constant, even number. `places` is a pack, which is cut to whole numbers and kept within the table.
    Unless the constant `ahead` is 0, the entry that many rows on is brought into the cache. Loading entries in pairs is
    quicker than the processor's own gather.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, ints = context.make_array(table)(context, builder, arguments[0]), ir.VectorType(INT, WIDTH)
        last = builder.sub(builder.trunc(array.nitems, INT), INT(count.literal_value))
        last = shuffle(builder, builder.insert_element(ints(None), last, INT(0)), [0] * WIDTH)
        spare = cgutils.alloca_once(builder, ints)
        builder.store(call(builder, f"llvm.umin.v{WIDTH}i32", ints, builder.fptosi(arguments[1], ints), last), spare)
        # Hiding the places from the compiler makes it load them, which is quicker than moves from a vector register.
        builder.asm(ir.FunctionType(ir.VoidType(), [spare.type]), "", "r,~{memory}", [spare], side_effect=True)
        rows, packs = [], []
        for k in range(WIDTH):
            place = builder.load(builder.gep(builder.bitcast(spare, INT.as_pointer()), [INT(k)]))
            rows.append(builder.gep(array.data, [builder.zext(place, ir.IntType(64))]))
            if ahead.literal_value:
                fetch(
                    builder, builder.gep(rows[-1], [builder.mul(arguments[3], builder.extract_value(array.shape, 1))])
                )
        for column in range(0, count.literal_value, 2):
            pair = ir.VectorType(DOUBLE, 2).as_pointer()
            parts = [builder.load(builder.bitcast(builder.gep(row, [INT(column)]), pair), align=8) for row in rows]
            even, odd = _joined(builder, parts[::2]), _joined(builder, parts[1::2])
            for half in 0, 1:
                order = [k - k % 2 + half + WIDTH * (k % 2) for k in range(WIDTH)]
                packs.append(builder.shuffle_vector(even, odd, ints(order)))
        return context.make_tuple(builder, signature.return_type, packs)

    if isinstance(count, types.IntegerLiteral) and isinstance(ahead, types.IntegerLiteral) and is_table(table):
        return types.UniTuple(PACK, count.literal_value)(table, PACK, count, ahead), generate
    return None


def _joined(builder: Any, parts: list[Any]) -> Any:
    """Emit the concatenation of vectors of equal length."""
    if len(parts) == 1:
        return parts[0]
    low, high = _joined(builder, parts[: len(parts) // 2]), _joined(builder, parts[len(parts) // 2 :])
    return builder.shuffle_vector(low, high, ir.VectorType(INT, 2 * low.type.count)(list(range(2 * low.type.count))))
