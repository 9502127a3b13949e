"""Serves `--output -` by committing the table to a temporary folder and printing it as CSV."""

import contextlib
import shutil
import sys
from collections.abc import Iterator
from dataclasses import replace

from beam_triangles import files
from beam_triangles.errors import UsageError
from beam_triangles.sinks.folder import FolderSink
from beam_triangles.sinks.sink import Sink
from beam_triangles.sources.finding.pipes import spool_folder

_CHUNK = 4 << 20


class StandardOutputSink(FolderSink):
    @contextlib.contextmanager
    def attended(self) -> Iterator[Sink]:
        settings = self.settings
        if not settings.declaration.columns:
            raise UsageError(
                f"--output - prints a table, and {settings.command} has none: try --json"
            )
        if settings.output_format != "csv":
            raise UsageError("--output - prints CSV: give --output a folder for Parquet")
        with spool_folder(
            settings.scratch_folder and files.absolute(settings.scratch_folder)
        ) as path:
            sink = StandardOutputSink(replace(settings, output=path))
            yield sink
            sink._print()

    def _print(self) -> None:
        # Python's own stream may be unbuffered, and would then drop the rest of a short write.
        with open(sys.stdout.fileno(), "wb", closefd=False) as printed:
            for number, entry in enumerate(self.committed_shards()):
                with files.open_file(entry.path) as shard:
                    header = shard.readline()
                    printed.write(b"" if number else header)
                    shutil.copyfileobj(shard, printed, _CHUNK)
