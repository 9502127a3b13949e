"""Arrow IPC: a file (Feather) by record batch, or a stream."""

import contextlib
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from beam_triangles import files
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.containers import open_content
from beam_triangles.sources.dialect import Inspection, ReadLog, Split
from beam_triangles.sources.file import File
from beam_triangles.sources.formats import tables
from beam_triangles.table.edges import EdgeBatch


def inspect(source: File, settings: ReadOptions) -> Inspection:
    with _opened(source) as reader:
        is_file = isinstance(reader, pa.RecordBatchFileReader)

        def sample_of(names: list[str]) -> list[Any]:
            if is_file:
                batches = [reader.get_batch(n) for n in tables.spread(reader.num_record_batches)]
            else:
                batches = [batch for _, batch in zip(range(3), reader, strict=False)]
            samples = ([tables.thinned(_checked(b[name])) for b in batches] for name in names)
            return [pa.chunked_array(chunks) for chunks in samples if chunks]

        form = tables.table_form("arrow", "Arrow", None)
        cut = tables.as_one_stream(source)
        if is_file:
            cut = tables.by_groups(source, reader.num_record_batches)
        return tables.inspect_table(source, settings, form, reader.schema, sample_of, cut)


def read(piece: Split, log: ReadLog) -> Iterator[EdgeBatch]:
    names = tables.wanted_names(piece.form)
    if piece.stop is None:
        with _opened(piece.source) as reader:
            yield from tables.read_table(piece, log, (_checked(b.select(names)) for b in reader))
        return
    with _opened(piece.source) as reader:
        batches = (reader.get_batch(n).select(names) for n in range(piece.start, piece.stop))
        yield from tables.read_table(piece, log, map(_checked, batches))


@contextlib.contextmanager
def _opened(source: File) -> Iterator[Any]:
    """A local file is mapped, so that even one huge batch takes no memory of the process's own."""
    with open_content(source) as content:
        is_file = content.stream.read(6) == b"ARROW1"
        content.stream.seek(0)
        stream = pa.memory_map(source.path) if files.is_local(source.path) else content.stream
        options = pa.ipc.IpcReadOptions(use_threads=False)
        yield (pa.ipc.open_file if is_file else pa.ipc.open_stream)(stream, options=options)


def _checked(data: Any) -> Any:
    """The reader trusts a file's offsets, and the kernels would follow them."""
    data.validate(full=True)
    return data
