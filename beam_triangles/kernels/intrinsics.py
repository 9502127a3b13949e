"""The machine instructions that Numba does not offer."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic


def _common_bits(_context: Any, array: Any, _first: Any, _other: Any, _lines: Any) -> Any:
    """The bits set in both `array`, from line `first` on, and `other`. A line is eight words.

    Spelled in whole lines, as LLVM would add a prologue and a tail that cost more than the loop.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        line = ir.VectorType(word, 8)
        ours, theirs = (
            builder.bitcast(
                context.make_array(signature.args[n])(context, builder, arguments[n]).data,
                line.as_pointer(),
            )
            for n in (0, 2)
        )

        def call(name: str, result: Any, value: Any) -> Any:
            shape = ir.FunctionType(result, [line])
            return builder.call(
                cgutils.get_or_insert_function(builder.module, shape, name), [value]
            )

        sums = cgutils.alloca_once(builder, line)
        builder.store(ir.Constant(line, None), sums)
        with cgutils.for_range(builder, arguments[3]) as loop:
            a = builder.load(builder.gep(ours, [builder.add(arguments[1], loop.index)]), align=8)
            b = builder.load(builder.gep(theirs, [loop.index]), align=8)
            counts = call("llvm.ctpop.v8i64", line, builder.and_(a, b))
            builder.store(builder.add(builder.load(sums), counts), sums)
        return call("llvm.vector.reduce.add.v8i64", word, builder.load(sums))

    return numba.uint64(array, numba.uint64, array, numba.uint64), generate


def _tally_common_bits(
    _context: Any, array: Any, _first: Any, _other: Any, _lines: Any, tallies: Any
) -> Any:
    """For each bit that `common_bits` counts, add one to that column's byte of `tallies`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        ours, theirs, counters = (
            context.make_array(signature.args[n])(context, builder, arguments[n]).data
            for n in (0, 2, 4)
        )
        flags, row = ir.VectorType(ir.IntType(1), 64), ir.VectorType(ir.IntType(8), 64)
        counters = builder.bitcast(counters, row.as_pointer())
        eight = ir.Constant(ir.IntType(64), 8)
        ours = builder.gep(ours, [builder.mul(arguments[1], eight)])
        with cgutils.for_range(builder, arguments[3]) as loop:
            for offset in range(8):
                word = builder.add(builder.mul(loop.index, eight), eight.type(offset))
                a, b = (builder.load(builder.gep(side, [word])) for side in (ours, theirs))
                ones = builder.zext(builder.bitcast(builder.and_(a, b), flags), row)
                place = builder.gep(counters, [word])
                builder.store(builder.add(builder.load(place, align=1), ones), place, align=1)
        return context.get_dummy_value()

    return numba.void(array, numba.uint64, array, numba.uint64, tallies), generate


def _trailing_zeros(_context: Any, _word: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.Constant(ir.IntType(1), 0))

    return numba.uint64(numba.uint64), generate


def _prefetch(_context: Any, array: Any, _index: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        pointer, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        address = builder.bitcast(builder.gep(data, [arguments[1]]), pointer)
        shape = ir.FunctionType(ir.VoidType(), [pointer, number, number, number])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], shape)
        builder.call(function, [address, number(0), number(3), number(1)])  # read, keep, data
        return context.get_dummy_value()

    return numba.void(array, numba.uint64), generate


common_bits: Any = intrinsic(_common_bits)
tally_common_bits: Any = intrinsic(_tally_common_bits)
trailing_zeros: Any = intrinsic(_trailing_zeros)
prefetch: Any = intrinsic(_prefetch)  # a hint only: the index may lie past the array's end
