"""Finds text ids that differ only by letter case or Unicode form, and so may be one node."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles import id_arrays
from beam_triangles.engine.counters import Count, Counters
from beam_triangles.errors import printable, warning

_SAMPLED = 2048
_PUNCTUATION = {"'": "\u2018-\u201a\u02bc", '"': "\u201c-\u201e", "-": "\u2010-\u2015\u2212"}


def note_lookalikes(counters: Counters, distinct: pa.Array) -> None:
    """Compare all of one shard's ids with each other, and a sample of them with other shards'."""
    if not id_arrays.is_text(distinct):
        return
    if id_arrays.to_arrays(distinct)[0].max(initial=0) < 128:
        hashes = id_arrays.hashes_of(pc.ascii_lower(distinct))
    else:
        hashes = id_arrays.hashes_of(_folded(distinct))
    ordered = np.sort(hashes)
    twins = ordered[1:][ordered[1:] == ordered[:-1]][:1]
    kept = np.flatnonzero((hashes <= ordered[:_SAMPLED].max(initial=0)) | np.isin(hashes, twins))
    kept = kept[np.diff(id_arrays.to_arrays(distinct)[1])[kept] <= 256]
    pairs = zip(hashes[kept].tolist(), distinct.take(kept).to_pylist(), strict=True)
    # They travel as one text, since Beam measures a side input by visiting every object in it.
    counters.collect(Count.FOLDED_IDS, [json.dumps(list(pairs))])


def lookalike_warnings(counters: Counters) -> list[str]:
    by_shard = map(json.loads, counters.collected(Count.FOLDED_IDS))
    ids = sorted({(hash_, id_) for pairs in by_shard for hash_, id_ in pairs})
    for (ours, first), (theirs, second) in zip(ids, ids[1:], strict=False):
        if ours == theirs and len(_folded(pa.array([first, second])).unique()) == 1:
            pair = f"'{printable(first, 60)}' and '{printable(second, 60)}'"
            note = f"{pair} differ only by letter case or Unicode form, and are two nodes"
            return [warning(note)]
    return []


def _folded(ids: pa.Array) -> pa.Array:
    folded = pc.utf8_lower(pc.utf8_normalize(ids, "NFKD"))
    for plain, typographic in _PUNCTUATION.items():
        folded = pc.replace_substring_regex(folded, f"[{typographic}]", plain)
    return folded
