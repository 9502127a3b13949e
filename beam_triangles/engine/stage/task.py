"""Defines a task, which is the work on one key in a stage."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles.commands.declaration import ID
from beam_triangles.engine.block import Block
from beam_triangles.engine.counters import Count, Counters
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import Label
from beam_triangles.engine.layout import Layout
from beam_triangles.engine.result_table import batch_rows, group_columns, group_labels, schema_of
from beam_triangles.engine.workspace import Labelled, Workspace
from beam_triangles.errors import DataLossError
from beam_triangles.id_arrays import TEXT
from beam_triangles.kernels.compiler import Array
from beam_triangles.settings import Settings

Results = Iterator[tuple[str, Any]]  # Each is the name of an output, and an element for it.
Work = Callable[..., Results | None]  # It takes a task, and any side inputs.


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
        """Return the one block of that input, or its one block with that label."""
        blocks = [block for block in self[name] if label is None or block.label == label]
        if len(blocks) != 1:
            raise DataLossError(f"a task got {len(blocks)} blocks where one was sent")
        return blocks[0]

    def of_colour(self, name: str, colour: int) -> Block:
        return self.block(name, Label(colour=colour))

    def with_inputs(self, **inputs: list[Block]) -> "Task":
        return replace(self, inputs={**self.inputs, **inputs})

    def unaudited(self) -> "Task":
        """Return the same task with counters that are thrown away, for work that is a repeat."""
        return replace(self, counters=Counters())

    def store(self, folder: Folder, label: Label, contents: "NamedTuple | Array") -> Block:
        return self.store_all(folder, [(label, contents)])[0]

    def store_all(self, folder: Folder, contents: Sequence[Labelled]) -> list[Block]:
        blocks = self.workspace.store(folder, self.layout, contents)
        self.counters.add(Count.SCRATCH_BYTES, sum(block.size for block in blocks if block.path))
        self.counters.add(Count.BYTES_STORED, sum(block.size for block in blocks))
        return blocks

    def emit(self, output: str, folder: Folder, contents: Sequence[Labelled]) -> Results:
        """Store these blocks, and yield each of them to that output."""
        return ((output, block) for block in self.store_all(folder, contents))

    def shown(self, ids: pa.Array) -> pa.Array:
        """Return these nodes as the report names them."""
        keys = self.layout.keys
        if keys is None:
            return ids
        if not keys.group_type:
            return keys.id_texts(ids)
        groups = group_labels(keys.groups(ids), self.settings, self.layout).cast(TEXT)
        opening, closing, nothing = (pa.scalar(text, TEXT) for text in (" (", ")", ""))
        return pc.binary_join_element_wise(keys.id_texts(ids), opening, groups, closing, nothing)

    def rows(self, *columns: Array | pa.Array) -> Results:
        """Yield rows of the command's table, in batches, to the output "table".

        Ids are given as the node tables have them, and bring their group with them.
        """
        schema = schema_of(self.settings, self.layout.types)
        step, size = batch_rows(self.settings.task_memory), len(columns[0])
        self.counters.add(Count.ROWS, size)
        for start in range(0, size, step):
            # Each part is copied, as pickling a slice would carry the whole array along.
            parts = [pa.array(column[start : start + step]) for column in columns]
            parts = [part if size <= step else pa.concat_arrays([part]) for part in parts]
            typed = zip(self._with_keys_apart(parts), schema, strict=True)
            yield "table", pa.table([part.cast(field.type) for part, field in typed], schema=schema)

    def _with_keys_apart(self, columns: list[pa.Array]) -> list[pa.Array]:
        keys, kinds = self.layout.keys, list(self.settings.declaration.columns.values())
        if keys is None:
            return columns
        ids = kinds.count(ID)  # Ids come first. A table that has none is given its groups.
        apart = [*map(keys.ids, columns[:ids]), *columns[ids:]]
        if not keys.group_type:
            return apart
        groups = keys.groups(columns[0]) if ids else apart.pop(0)
        return [*group_columns(groups, self.settings, self.layout), *apart]
