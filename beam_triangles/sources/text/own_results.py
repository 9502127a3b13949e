"""Gives the cells of our own CSV results back as they were before they were escaped."""

import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles.kernels.compiler import Array
from beam_triangles.sources.finding.results import VERBATIM
from beam_triangles.sources.formula_guards import without_formula_guards
from beam_triangles.sources.log import ReadLog
from beam_triangles.sources.part import Part

_UNRECORDED_REMARK = (
    "{} is read without the apostrophe that kept a spreadsheet from running it. This result does "
    "not say how it was escaped: if it was written with --verbatim_ids, give the file another name"
)


def unescaped(texts: pa.Array, part: Part, lines: Array, log: ReadLog) -> pa.Array:
    """Unescape cells, if the part is a result. `lines` has the line of each cell."""
    if part.origin is None or part.origin.escaping == VERBATIM:
        return texts
    if not pc.any(pc.starts_with(texts, "'")).as_py():
        return texts
    plain = without_formula_guards(texts)
    first = pc.index(pc.not_equal(plain, texts), True).as_py()
    if first >= 0 and not part.origin.escaping:
        log.remark(_UNRECORDED_REMARK, int(lines[first]), plain[first].as_py())
    return plain
