"""Arrow tables -> shards in the result's staging folder."""

import uuid
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
from apache_beam.pvalue import PCollection

from beam_triangles import files
from beam_triangles.engine.counters import Count, Counters
from beam_triangles.engine.stage import Context
from beam_triangles.engine.stage.steps import CountingDoFn
from beam_triangles.engine.workspace import Workspace
from beam_triangles.errors import TrianglesError
from beam_triangles.settings import Settings, resolve
from beam_triangles.sinks.folder import check_not_overtaken, staging_folder
from beam_triangles.sinks.table_files import Shard

REJECTED = "rejected/rejected"
_ROWS_PER_SHARD = 20_000_000


def write_tables(context: Context, tables: PCollection, stem: str) -> None:
    """The shards are noted in the counters, so those of a failed attempt are never published."""
    context.apply(
        f"Write {stem.partition('/')[0]}", tables, _Write(context.settings, context.workspace, stem)
    )


def check_staging(output: str, workspace: Workspace) -> None:
    try:
        workspace.check_visible("--output", staging_folder(output, workspace.name))
    except TrianglesError:
        check_not_overtaken(output)
        raise


def open_shard(settings: Settings, workspace: Workspace, stem: str, schema: pa.Schema) -> Shard:
    output = resolve(settings.output)
    check_staging(output, workspace)
    path = files.join(staging_folder(output, workspace.name), uuid.uuid4().hex)
    return Shard(path, schema, _format(settings, stem), settings.verbatim_ids)


def close_shard(shard: Shard, stem: str, counters: Counters) -> None:
    shard.close()
    counters.add((Count.WRITTEN, stem), shard.rows)
    counters.collect((Count.SHARDS, stem), [shard.path])


def final_names(settings: Settings, stem: str, counters: Counters) -> dict[str, str]:
    shards = enumerate(counters.collected((Count.SHARDS, stem)))
    return {f"{stem}-{number:05d}.{_format(settings, stem)}": path for number, path in shards}


def _format(settings: Settings, stem: str) -> str:
    return "csv" if stem == REJECTED else settings.output_format


class _Write(CountingDoFn):
    def __init__(self, settings: Settings, workspace: Workspace, stem: str) -> None:
        self._settings, self._workspace, self._stem = settings, workspace, stem

    def start_bundle(self) -> None:
        super().start_bundle()
        self._shard: Shard | None = None

    def process(self, table: pa.Table) -> None:
        if self._shard is None:
            self._shard = open_shard(self._settings, self._workspace, self._stem, table.schema)
        self._shard.write(table)
        if self._shard.rows >= _ROWS_PER_SHARD:
            self._close()

    def finish_bundle(self) -> Iterator[Any]:
        self._close()
        yield from super().finish_bundle()

    def _close(self) -> None:
        if self._shard:
            close_shard(self._shard, self._stem, self.counters)
            self._shard = None
