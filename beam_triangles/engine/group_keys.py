"""Joins the groups of several columns into one text, and takes that apart again for the table.

each column's value, with the bytes 0 and 1 escaped | 0 | the next column's value | ...
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles.engine.dictionary import encode
from beam_triangles.id_arrays import TEXT
from beam_triangles.kernels.compiler import Array

_BETWEEN = "\0"
_ESCAPES = {"\1": "\1\2", _BETWEEN: "\1\3"}


def joined(columns: Sequence[pa.Array]) -> pa.Array:
    """Return one group for each row. Only the distinct combinations are written out."""
    first, *others = columns
    if not others or not len(first):
        return first
    places, texts = _encoded(first)
    for column in others:
        next_places, next_texts = _encoded(column)
        places, pairs = encode(pa.array(places.astype(np.int64) * len(next_texts) + next_places))
        ours, theirs = np.divmod(pairs.to_numpy(), len(next_texts))
        parts = texts.take(ours), next_texts.take(theirs)
        texts = pc.binary_join_element_wise(*parts, pa.scalar(_BETWEEN, TEXT))
    return pa.DictionaryArray.from_arrays(places, texts, safe=False)


def apart(groups: pa.Array, types: Sequence[str]) -> list[pa.Array]:
    """Return the columns that `joined` was given, in these types."""
    if len(types) == 1:
        return [groups]
    places, distinct = encode(groups)
    values, columns = pc.split_pattern(distinct, _BETWEEN), []
    for number, wanted in enumerate(types):
        texts = pc.list_element(values, number)
        for plain, escaped in reversed(_ESCAPES.items()):
            texts = pc.replace_substring(texts, escaped, plain)
        columns.append(texts.cast(wanted).take(places))
    return columns


def _encoded(column: pa.Array) -> tuple[Array, pa.Array]:
    encoded = column if pa.types.is_dictionary(column.type) else column.dictionary_encode()
    texts = encoded.dictionary.cast(TEXT)
    for plain, escaped in _ESCAPES.items():
        texts = pc.replace_substring(texts, plain, escaped)
    return encoded.indices.to_numpy(), texts
