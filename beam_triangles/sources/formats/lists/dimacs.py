"""Reads DIMACS: sizes after `p`, arcs after `a`, and edges after `e` or, as in PACE, nothing."""

import re
from collections.abc import Iterator

import numpy as np

from beam_triangles import id_arrays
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

_PROBLEM = re.compile(r"\s*p\s+(?!w?cnf|hs|sat)([a-z]+)\s+(\d{1,19})\s+(\d{1,19})\b.*")
_SKIPPED = "cnvdx"  # These letters start comments and lines about nodes.


def inspect(part: Part, options: ReadOptions) -> Inspection:
    head = read_head(part, options.encoding, _SKIPPED)
    problem = _PROBLEM.fullmatch(head.lines[0].text) if head.lines else None
    if not problem:
        raise InputError(f"{part.name} is no DIMACS graph: it lacks a line such as `p edge 5 7`")
    links, is_exact = int(problem[3]), problem[1] not in ("edge", "edges", "col")
    dialect = Dialect(
        "dimacs",
        "DIMACS",
        has_indices=True,
        declared_nodes=checked_nodes(part.name, int(problem[2])),
        declared_records=links if is_exact else None,
        announced_records=links,  # Some colouring files count each edge twice.
        estimated_records=head.estimated_records,
        delimiter=" \t",
        comments=_SKIPPED,
    )
    return lists.inspect_list(part, head, starting_below(head.lines[0], dialect))


def read(split: Split, log: ReadLog) -> Iterator[TextRows]:
    for run in lists.read_words(split, log):
        text, offsets = id_arrays.to_arrays(run.words)
        lines = np.flatnonzero(run.lengths)
        firsts = run.firsts[lines]
        tags = text[offsets[firsts]]
        is_tagged = np.isin(tags, list(b"ae")) & (offsets[firsts + 1] - offsets[firsts] == 1)
        is_short = run.lengths[lines] < 2 + is_tagged
        run.reject_as_short(lines[is_short], log)
        for role, chosen in ((Role.RECORDS, tags == ord("a")), (Role.SYMMETRIC, tags != ord("a"))):
            sources = (firsts + is_tagged)[chosen & ~is_short]
            words = (sources, sources + 1)
            yield lists.link(run, lines[chosen & ~is_short], words, role, split)
