"""Tells from `--output` which sink a job has."""

from beam_triangles.settings import Settings
from beam_triangles.sinks.folder import FolderSink
from beam_triangles.sinks.sink import Sink
from beam_triangles.sinks.standard_output import StandardOutputSink


def sink_for(settings: Settings) -> Sink | None:
    if settings.output is None:
        return None
    return StandardOutputSink(settings) if settings.prints_table else FolderSink(settings)
