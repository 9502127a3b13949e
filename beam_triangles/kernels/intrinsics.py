"""Provides the machine instructions that Numba does not offer. None of them checks an index."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

LINE_WORDS = 8  # A line of a bitset is one cache line.
COLUMNS_AT_ONCE = 8  # `count_marked` tests this many.
CHUNK_BYTES = 32  # Text is copied and compared so many bytes at a time.

_BIT, _BYTE, _NUMBER, _WORD = (ir.IntType(bits) for bits in (1, 8, 32, 64))
_LINE = ir.VectorType(_WORD, LINE_WORDS)
_CHUNK = ir.VectorType(_BYTE, CHUNK_BYTES)
_COLUMNS = ir.VectorType(_NUMBER, COLUMNS_AT_ONCE)


def _data(context: Any, builder: Any, signature: Any, arguments: Any, *places: int) -> list[Any]:
    """Return pointers to the first items of the arrays at these places among the arguments."""
    arrays = (context.make_array(signature.args[n])(context, builder, arguments[n]) for n in places)
    return [array.data for array in arrays]


def _llvm(builder: Any, name: str, result: Any, value: Any) -> Any:
    shape = ir.FunctionType(result, [value.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), [value])


def _common_bits(_context: Any, array: Any, _first: Any, _other: Any, _lines: Any) -> Any:
    """Count the bits that are set both in `array`, from line `first` on, and in `other`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers = _data(context, builder, signature, arguments, 0, 2)
        ours, theirs = (builder.bitcast(data, _LINE.as_pointer()) for data in pointers)
        ours = builder.gep(ours, [arguments[1]])
        sums = cgutils.alloca_once(builder, _LINE)
        builder.store(ir.Constant(_LINE, None), sums)
        with cgutils.for_range(builder, arguments[3]) as loop:
            _stay_rolled(builder)
            a, b = (builder.load(builder.gep(s, [loop.index]), align=8) for s in (ours, theirs))
            counts = _llvm(builder, "llvm.ctpop.v8i64", _LINE, builder.and_(a, b))
            builder.store(builder.add(builder.load(sums), counts), sums)
        return _llvm(builder, "llvm.vector.reduce.add.v8i64", _WORD, builder.load(sums))

    return numba.uint64(array, numba.uint64, array, numba.uint64), generate


def _add_common_bits(
    _context: Any, array: Any, _first: Any, _other: Any, _lines: Any, counts: Any
) -> Any:
    """For each bit that `common_bits` counts, add one to that column's byte of `counts`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        ours, theirs, counters = _data(context, builder, signature, arguments, 0, 2, 4)
        flags, row = ir.VectorType(_BIT, 64), ir.VectorType(_BYTE, 64)
        counters = builder.bitcast(counters, row.as_pointer())
        ours = builder.gep(ours, [builder.mul(arguments[1], _WORD(LINE_WORDS))])
        with cgutils.for_range(builder, arguments[3]) as loop:
            for offset in range(LINE_WORDS):
                word = builder.add(builder.mul(loop.index, _WORD(LINE_WORDS)), _WORD(offset))
                a, b = (builder.load(builder.gep(side, [word])) for side in (ours, theirs))
                ones = builder.zext(builder.bitcast(builder.and_(a, b), flags), row)
                place = builder.gep(counters, [word])
                builder.store(builder.add(builder.load(place, align=1), ones), place, align=1)

    return numba.void(array, numba.uint64, array, numba.uint64, counts), generate


def _count_marked(
    _context: Any, columns: Any, _first: Any, _count: Any, marks: Any, _last: Any
) -> Any:
    """Count those of the COLUMNS_AT_ONCE columns from `first` on whose bit is set in `marks`.

    All are read, with no branch, but only the first `count` are tested, and none above `last`.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def each(number: Any) -> Any:
            first_lane = builder.insert_element(_COLUMNS(None), number, _NUMBER(0))
            return builder.shuffle_vector(first_lane, first_lane, _COLUMNS(None))

        data, words = _data(context, builder, signature, arguments, 0, 3)
        start = builder.bitcast(builder.gep(data, [arguments[1]]), _COLUMNS.as_pointer())
        ws, lanes = builder.load(start, align=4), range(COLUMNS_AT_ONCE)
        count, last = (each(builder.trunc(arguments[n], _NUMBER)) for n in (2, 4))
        is_tested = builder.and_(
            builder.icmp_unsigned("<", _COLUMNS(list(lanes)), count),
            builder.icmp_unsigned("<=", ws, last),
        )
        # The marks are read as halves of words, which takes a little-endian processor.
        halves, found = builder.bitcast(words, _NUMBER.as_pointer()), _COLUMNS(None)
        places = builder.select(is_tested, builder.lshr(ws, each(_NUMBER(5))), _COLUMNS(None))
        for lane in map(_NUMBER, lanes):
            place = builder.zext(builder.extract_element(places, lane), _WORD)
            found = builder.insert_element(found, builder.load(builder.gep(halves, [place])), lane)
        found = builder.lshr(found, builder.and_(ws, each(_NUMBER(31))))
        hits = builder.and_(builder.trunc(found, is_tested.type), is_tested)
        return builder.zext(builder.ctpop(builder.bitcast(hits, _BYTE)), _WORD)

    return numba.uint64(columns, numba.uint64, numba.uint64, marks, numba.uint64), generate


def _eight_bytes(_context: Any, text: Any, _at: Any) -> Any:
    """Read a word from an array of bytes. The first is lowest on a little-endian processor."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (data,) = _data(context, builder, signature, arguments, 0)
        address = builder.bitcast(builder.gep(data, [arguments[1]]), _WORD.as_pointer())
        return builder.load(address, align=1)

    return numba.uint64(text, numba.uint64), generate


def _chunk_at(builder: Any, data: Any, at: Any) -> Any:
    return builder.bitcast(builder.gep(data, [at]), _CHUNK.as_pointer())


def _copy_chunk(_context: Any, source: Any, _start: Any, target: Any, _to: Any) -> Any:
    """Copy CHUNK_BYTES bytes from `source[start:]` to `target[to:]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        ours, theirs = _data(context, builder, signature, arguments, 0, 2)
        chunk = builder.load(_chunk_at(builder, ours, arguments[1]), align=1)
        builder.store(chunk, _chunk_at(builder, theirs, arguments[3]), align=1)

    return numba.void(source, numba.uint64, target, numba.uint64), generate


def _differing_bytes(_context: Any, text: Any, _first: Any, _second: Any) -> Any:
    """Compare the CHUNK_BYTES bytes at two places. Bit n is set if their bytes n differ."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (data,) = _data(context, builder, signature, arguments, 0)
        a, b = (builder.load(_chunk_at(builder, data, at), align=1) for at in arguments[1:])
        flags = builder.bitcast(builder.icmp_unsigned("!=", a, b), ir.IntType(CHUNK_BYTES))
        return builder.zext(flags, _WORD)

    return numba.uint64(text, numba.uint64, numba.uint64), generate


def _swapped_bytes(_context: Any, _word: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bswap(arguments[0])

    return numba.uint64(numba.uint64), generate


def _count_ones(_context: Any, _word: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return numba.uint64(numba.uint64), generate


def _trailing_zeros(_context: Any, _word: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], _BIT(0))

    return numba.uint64(numba.uint64), generate


def _prefetch(_context: Any, array: Any, _index: Any) -> Any:
    """Hint that an item will soon be read. The index may lie past the array's end."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        (items,) = _data(context, builder, signature, arguments, 0)
        address = builder.bitcast(builder.gep(items, [arguments[1]]), _BYTE.as_pointer())
        shape = ir.FunctionType(ir.VoidType(), [address.type, _NUMBER, _NUMBER, _NUMBER])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], shape)
        read, keep, data = _NUMBER(0), _NUMBER(3), _NUMBER(1)
        builder.call(function, [address, read, keep, data])

    return numba.void(array, numba.uint64), generate


def _keep_rolled(_context: Any) -> Any:
    """Stop LLVM from unrolling or vectorising the loop that this stands in.

    Either would end a short loop in up to three places, each of them mispredicted.
    """
    return numba.void(), lambda _context, builder, *_: _stay_rolled(builder)


def _stay_rolled(builder: Any) -> None:
    nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
    builder.call(nothing, [], attrs=("convergent",))


keep_rolled: Any = intrinsic(_keep_rolled)
common_bits: Any = intrinsic(_common_bits)
add_common_bits: Any = intrinsic(_add_common_bits)
count_marked: Any = intrinsic(_count_marked)
eight_bytes: Any = intrinsic(_eight_bytes)
copy_chunk: Any = intrinsic(_copy_chunk)
differing_bytes: Any = intrinsic(_differing_bytes)
swapped_bytes: Any = intrinsic(_swapped_bytes)
count_ones: Any = intrinsic(_count_ones)
trailing_zeros: Any = intrinsic(_trailing_zeros)
prefetch: Any = intrinsic(_prefetch)
