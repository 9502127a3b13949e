"""Reads METIS, in which a line of sizes comes first and line n lists the neighbours of node n."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from beam_triangles.errors import InputError
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.batches import Role, TextRows
from beam_triangles.sources.dialect import Dialect
from beam_triangles.sources.formats import lists
from beam_triangles.sources.log import ReadLog
from beam_triangles.sources.part import Part
from beam_triangles.sources.source import Inspection, Split
from beam_triangles.sources.text.head import read_head, starting_below
from beam_triangles.sources.text.preamble import checked_nodes
from beam_triangles.sources.text.shapes import MetisLine, metis_line

_SIZES = re.compile(r"\s*(\d{1,19})\s+(\d{1,19})(?:\s+([01]{1,3})(?:\s+(\d{1,3}))?)?\s*")


def inspect(part: Part, options: ReadOptions) -> Inspection:
    head = read_head(part, options.encoding, "%")
    sizes = _SIZES.fullmatch(head.lines[0].text) if head.lines else None
    if not sizes:
        raise InputError(f"{part.name} lacks METIS's line of sizes: name its --format")
    dialect = Dialect(
        "metis",
        "METIS",
        has_indices=True,
        declared_nodes=checked_nodes(part.name, int(sizes[1])),
        declared_records=2 * int(sizes[2]),  # An edge is listed at both its endpoints.
        details=metis_line(sizes[3] or "", sizes[4] or ""),
        delimiter=" \t",
        comments="%",
    )
    return lists.inspect_list(part, head, starting_below(head.lines[0], dialect), in_order=True)


def read(split: Split, log: ReadLog) -> Iterator[TextRows]:
    shape: MetisLine = split.dialect.details
    first = 1
    for run in lists.read_words(split, log):
        lines, places = run.tails(shape.before_neighbours, shape.words_per_neighbour)
        nodes = pa.array(np.arange(first, first + len(run.firsts))).cast(run.words.type)
        words = (len(run.words) + lines, places)
        run = run._replace(words=pa.concat_arrays([run.words, nodes]))
        yield lists.link(run, lines, words, Role.RECORDS, split)
        first += len(nodes)
