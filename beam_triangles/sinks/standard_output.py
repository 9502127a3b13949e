"""`--output -`: the table as one CSV. It waits in a folder until the audit has passed."""

import contextlib
import dataclasses
import shutil
import sys
from collections.abc import Iterator

from beam_triangles import files
from beam_triangles.errors import UsageError
from beam_triangles.settings import NO_SCRATCH, Settings
from beam_triangles.sources.finding.pipes import spool_folder

_CHUNK = 4 << 20


@contextlib.contextmanager
def printing_table(settings: Settings) -> Iterator[Settings]:
    """Yields the settings to run the job with, and then prints what it wrote."""
    if not settings.declaration.columns:
        raise UsageError(f"--output - prints a table, and {settings.command} has none: try --json")
    if settings.output_format != "csv":
        raise UsageError("--output - prints CSV: give --output a folder for Parquet")
    scratch = (
        files.absolute(settings.scratch) if settings.scratch not in (None, NO_SCRATCH) else None
    )
    with spool_folder(scratch) as folder:
        yield dataclasses.replace(settings, output=folder)
        shards = (
            e.path for e in files.walk(folder) if e.path.startswith(f"{folder}/{settings.command}-")
        )
        # Python's own stream may be unbuffered, and would then drop the rest of a short write.
        with open(sys.stdout.fileno(), "wb", closefd=False) as printed:
            for number, path in enumerate(sorted(shards)):
                with files.open_file(path) as shard:
                    header = shard.readline()
                    printed.write(b"" if number else header)
                    shutil.copyfileobj(shard, printed, _CHUNK)
