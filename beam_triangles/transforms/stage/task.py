"""One key's work in a stage."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pyarrow as pa

from beam_triangles.blocks.block import Block, labelled, single
from beam_triangles.blocks.counters import Count, Counters
from beam_triangles.blocks.folders import Folder
from beam_triangles.blocks.label import Label
from beam_triangles.blocks.layout import Layout
from beam_triangles.blocks.workspace import Labelled, Workspace
from beam_triangles.kernels.compiler import Array
from beam_triangles.output.tables import batch_rows, schema_of
from beam_triangles.settings import Settings

Results = Iterator[tuple[str, Any]]  # (an output's name, an element)
Work = Callable[..., Results | None]  # takes a task, and any side inputs


@dataclass
class Task:
    key: Label
    layout: Layout
    inputs: Mapping[str, list[Block]]
    counters: Counters
    settings: Settings
    workspace: Workspace

    def __getitem__(self, name: str) -> list[Block]:
        return self.inputs[name]

    def block(self, name: str, label: Label | None = None) -> Block:
        """The one block of that input, or the one with that label."""
        return single(self[name]) if label is None else labelled(self[name], label)

    def store(self, folder: Folder, label: Label, contents: NamedTuple) -> Block:
        return self.store_all(folder, [(label, contents)])[0]

    def store_all(self, folder: Folder, contents: Sequence[Labelled]) -> list[Block]:
        blocks = self.workspace.store(folder, self.layout, contents)
        self.counters.add(Count.SCRATCH_BYTES, sum(block.size for block in blocks if block.path))
        return blocks

    def shown(self, ids: pa.Array) -> pa.Array:
        """Nodes as the report names them."""
        return ids

    def rows(self, *columns: Array | pa.Array) -> Results:
        """Rows of the command's table, in batches on the output "table"."""
        schema = schema_of(self.settings, self.layout.id_type)
        arrays = [pa.array(c).cast(field.type) for c, field in zip(columns, schema, strict=True)]
        step, size = batch_rows(self.settings.task_memory), len(arrays[0])
        self.counters.add(Count.ROWS, size)
        for start in range(0, size, step):
            # A copy: pickling a slice would carry the whole array along.
            parts = [
                a if size <= step else pa.concat_arrays([a.slice(start, step)]) for a in arrays
            ]
            yield "table", pa.table(parts, schema=schema)
