"""Chooses the source for an input's paths or address."""

from beam_triangles.errors import UsageError
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources import formats
from beam_triangles.sources.file_source import FileSource
from beam_triangles.sources.source import Source

_ICEBERG = "iceberg://"


def is_warehouse(address: str) -> bool:
    return address.startswith(_ICEBERG)


def source_for(
    options: ReadOptions, flag: str = "--input", lists_nodes: bool = False, is_graph: bool = True
) -> Source:
    """Return the source of `options.input`, which messages call by `flag`."""
    is_known = isinstance(options.input, tuple)  # A classic template learns it only when launched.
    if not (is_known and any(map(is_warehouse, options.input))):
        return FileSource(options, flag, lists_nodes, is_graph)
    if len(options.input) > 1:
        raise UsageError(f"a table's address must be the only {flag}")
    of_files = [*options.given & {"format"}, *formats.overrides_without_effect("iceberg", options)]
    if of_files:
        raise UsageError(f"--{of_files[0]} applies to files, and {flag} is an Iceberg table")

    from beam_triangles.sources.warehouses.iceberg import IcebergSource

    return IcebergSource(options, flag, lists_nodes, is_graph)
