"""The transform that reads files, and how its options reach the transforms after it."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import apache_beam as beam

from beam_triangles.blocks.workspace import Workspace
from beam_triangles.errors import UsageError
from beam_triangles.library.keywords import KeywordTransform
from beam_triangles.library.notes import log_note
from beam_triangles.library.options import (
    Column,
    Columns,
    Conditions,
    Header,
    Ids,
    Merge,
    Nodes,
    Paths,
    Period,
    Quotes,
    settings_of,
)
from beam_triangles.library.rows import as_rows
from beam_triangles.settings import Settings
from beam_triangles.transforms.reading.files import Edges, ReadFiles
from beam_triangles.transforms.reading.nodes import with_nodes

_HANDED_ON = "where group_by every time_format weight merge nodes ids two_mode".split()
_REJECTED = {"file": str, "line": int, "reason": str, "text": str}


@dataclass(eq=False, repr=False)
class ReadEdges(KeywordTransform):
    """Reads edge lists from files, globs or folders, with the command line's options for input.

    The result is input for any of the other transforms, or for several. They take over its
    `weight`, `merge`, `group_by` and `nodes`, and one that has no use for them refuses it. Its
    `rejected` member is a PCollection of rows (file, line, reason, text), for `max_bad_records`.
    `two_mode` reads as `project` does, for ProjectPairs: a matrix then need not be square.

    >>> import apache_beam as beam
    >>> from beam_triangles import CountTriangles
    >>> with beam.Pipeline("FnApiRunner") as p:
    ...     edges = p | ReadEdges("examples/followers.csv", where="follower <> 'nobody'")
    ...     _ = edges | CountTriangles() | beam.Map(lambda row: print(row.triangles))
    8
    """

    paths: Paths
    _: KW_ONLY
    columns: Columns | None = None
    reverse: bool = False
    two_mode: bool = False
    max_bad_records: int = 0
    nodes: Nodes | None = None
    where: Conditions | None = None
    group_by: Column | None = None
    every: Period | None = None
    time_format: str | None = None
    weight: Column | None = None
    merge: Merge | None = None
    format: str = "auto"
    delimiter: str | None = None
    header: Header | None = None
    encoding: str | None = None
    ids: Ids = "auto"
    quotes: Quotes = "auto"
    comments: str | None = None
    input: Paths | None = None  # the command line's name for `paths`, which it replaces

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self._settings().input:
            raise UsageError("ReadEdges needs a path")

    def expand(self, start: Any) -> Any:  # Beam warns of any type here but its own
        settings = self._settings()
        edges = start.pipeline | ReadFiles(settings, Workspace())
        if self.nodes is not None:
            edges = with_nodes(edges, settings.nodes or self.nodes, settings, Workspace())
        edges.summary | "Notes" >> beam.FlatMap(lambda read: read.notes) | beam.Map(log_note)
        return edges._replace(rejected=edges.rejected | "Rows" >> as_rows(_REJECTED))

    def _settings(self) -> Settings:
        options = self._given()
        paths = options.pop("paths", None)
        # Else the command is not known yet, and `clustering` takes every option of the reading.
        command = "project" if options.pop("two_mode", False) else "clustering"
        return settings_of(command, {"input": paths, **options})


def options_of_reading(edges: Edges) -> dict[str, object]:
    """What the ReadEdges that made these was given, as far as later steps must know it.

    It is found in the pipeline's graph: Beam lets a transform's input hold only PCollections.
    """
    step = edges.batches.producer
    while step and not isinstance(step.transform, ReadEdges):
        step = step.parent
    given = step.transform._given() if step else {}
    return {name: given[name] for name in _HANDED_ON if name in given}
