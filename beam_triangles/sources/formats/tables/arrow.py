"""Reads Arrow IPC. A file (Feather) is split by record batch, and a stream is read whole."""

import contextlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import pyarrow as pa

from beam_triangles import files
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources import typed
from beam_triangles.sources.batches import TypedRows
from beam_triangles.sources.containers import open_content
from beam_triangles.sources.log import ReadLog
from beam_triangles.sources.part import Part
from beam_triangles.sources.source import Inspection, Split, as_one_stream


def inspect(part: Part, options: ReadOptions) -> Inspection:
    with _opened(part) as reader:
        is_file = isinstance(reader, pa.RecordBatchFileReader)
        dialect = typed.table_dialect("arrow", "Arrow", None)
        cut = typed.by_groups(reader.num_record_batches) if is_file else as_one_stream
        return typed.inspect_table(part, dialect, reader.schema, partial(_sample, part), cut)


def _sample(part: Part, names: list[str]) -> list[pa.ChunkedArray]:
    with _opened(part) as reader:
        if isinstance(reader, pa.RecordBatchFileReader):
            batches = [reader.get_batch(n) for n in typed.spread(reader.num_record_batches)]
        else:
            batches = [batch for _, batch in zip(range(3), reader, strict=False)]
        samples = ([typed.thinned(_checked(b[name])) for b in batches] for name in names)
        return [pa.chunked_array(chunks) for chunks in samples if chunks]


def read(split: Split, log: ReadLog) -> Iterator[TypedRows]:
    names = typed.wanted_names(split)
    with _opened(split.part) as reader:
        batches = reader
        if split.stop is not None:
            batches = map(reader.get_batch, range(split.start, split.stop))
        yield from typed.read_table(split, log, (_checked(b.select(names)) for b in batches))


@contextlib.contextmanager
def _opened(part: Part) -> Iterator[Any]:
    """Open a reader. A local file is mapped, so that even one huge batch is not copied."""
    with open_content(part) as content:
        is_file = content.stream.read(6) == b"ARROW1"
        content.stream.seek(0)
        stream = pa.memory_map(part.path) if files.is_local(part.path) else content.stream
        options = pa.ipc.IpcReadOptions(use_threads=False)
        yield (pa.ipc.open_file if is_file else pa.ipc.open_stream)(stream, options=options)


def _checked(data: Any) -> Any:
    """Validate the data, since Arrow trusts a file's offsets and the kernels would follow them."""
    data.validate(full=True)
    return data
