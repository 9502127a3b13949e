"""The job's last act: put the audited result in place, and tidy up where nobody else will."""

import contextlib
from collections.abc import Iterator
from typing import Any

from beam_triangles.engine.counters import Count, Counters, expect
from beam_triangles.engine.layout import Layout
from beam_triangles.engine.result_table import schema_of
from beam_triangles.engine.workspace import Workspace
from beam_triangles.errors import TrianglesError
from beam_triangles.files import remove_folder
from beam_triangles.settings import Settings, resolve
from beam_triangles.sinks import folder
from beam_triangles.sinks import shards as write


@contextlib.contextmanager
def ending(settings: Settings, workspace: Workspace) -> Iterator[None]:
    """Around the audit and `publish`."""
    try:
        yield
    except TrianglesError as error:
        if not isinstance(error.__cause__, OSError):  # else a retry may succeed, given the files
            _tidy(settings, workspace)
        raise
    _tidy(settings, workspace)


def _tidy(settings: Settings, workspace: Workspace) -> None:
    workspace.clear()
    if (output := resolve(settings.output)) and workspace.tidies_itself:
        remove_folder(folder.staging_folder(output, workspace.name))


def publish(
    counters: Counters, settings: Settings, workspace: Workspace, summary: dict[str, Any]
) -> None:
    """Put the result in `output`, if there is one."""
    output = resolve(settings.output)
    if not output:
        return
    command, stem = settings.declaration, settings.command
    expect("rows written", command.rows(summary), counters[Count.WRITTEN, stem])
    expect(
        "bad records written",
        summary["counters"]["rejected"],
        counters[Count.WRITTEN, write.REJECTED],
    )
    write.check_staging(output, workspace)
    if command.columns and not counters[Count.WRITTEN, stem]:
        types = counters.collected(Count.ID_TYPE) or [Layout().types]
        schema = schema_of(settings, *types[0])
        write.close_shard(write.open_shard(settings, workspace, stem, schema), stem, counters)
    tables = write.final_names(settings, stem, counters)
    tables |= write.final_names(settings, write.REJECTED, counters)
    folder.publish(output, workspace.name, tables, summary, settings.overwrite)
