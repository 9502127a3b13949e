"""Chooses a job's sink from `--output`, and lists the folders that a run must remove."""

from beam_triangles.engine.workspace import Workspace
from beam_triangles.settings import Settings
from beam_triangles.sinks.folder import FolderSink
from beam_triangles.sinks.sink import Sink
from beam_triangles.sinks.standard_output import StandardOutputSink


def sink_for(settings: Settings) -> Sink | None:
    if settings.output is None:
        return None
    return StandardOutputSink(settings) if settings.prints_table else FolderSink(settings)


def temporary_folders(sink: Sink | None, workspace: Workspace) -> list[str]:
    """Return the scratch and staging folders that a run removes when it ends."""
    scratch = [workspace.folder] if workspace.folder else []
    return scratch + (sink.staging_folders(workspace) if sink else [])
