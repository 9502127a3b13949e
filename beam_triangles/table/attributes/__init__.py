"""The columns beside the two ends, which `--where`, `--weight` and `--group_by` name.

At submission `checked` parses the condition. For each file `planned` finds the columns, and how
their cells are written. For each batch `select` gives the rows to keep, with weights and groups.
"""

from beam_triangles.table.attributes.planning import planned
from beam_triangles.table.attributes.request import checked, is_asked, named_columns, refuse
from beam_triangles.table.attributes.selection import select

__all__ = ["checked", "is_asked", "named_columns", "planned", "refuse", "select"]
