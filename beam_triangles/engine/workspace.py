"""Defines the workspace, which is where one run keeps its blocks."""

import contextlib
import uuid
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from beam_triangles import files
from beam_triangles.engine.block import Block, describe
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import Label
from beam_triangles.engine.layout import Layout
from beam_triangles.engine.scratch_size import scratch_bytes
from beam_triangles.errors import TrianglesError, printable
from beam_triangles.kernels.compiler import Array
from beam_triangles.settings import Settings, resolve
from beam_triangles.settings.sizes import format_size

WITNESS = "submitted"  # The submitter leaves this file where the workers must see it.
# Less than this is not worth a file. It holds for all of a block's copies: one for each colour.
_INLINE_BYTES = 1 << 16

Labelled = tuple[Label, "NamedTuple | Array"]  # A block is made from this.


@dataclass(frozen=True)
class Workspace:
    """Holds what a run has to work with, as settled before the pipeline is built."""

    scratch: str | None = None  # If it is None, every block travels inline.
    workers: int = 1  # This many tasks run at once.
    attended: bool = False  # If so, a submitter made the run's folders, and will remove them.
    # Set this only where no finished stage is run again, as one is if a cluster loses a node.
    frees_early: bool = False
    # Where one may be, steps after ours can need any block, so only the job's end frees them.
    outlives_audit: bool = False
    launch: Any = None  # This ValueProvider tells a classic template's launches apart.
    expected_records: int = 0  # This is the submitter's estimate, if it has one.
    prefix: str = ""  # It starts the names of subfolders, where a job builds several graphs.
    token: str = field(default_factory=lambda: uuid.uuid4().hex[:12])

    @property
    def name(self) -> str:
        launch = f"-{zlib.crc32(str(resolve(self.launch)).encode()):08x}" if self.launch else ""
        return f"beam_triangles-{self.token}{launch}"

    @property
    def folder(self) -> str | None:
        return files.join(self.scratch, self.name) if self.scratch else None

    @property
    def tidies_itself(self) -> bool:
        """Tell whether the pipeline's last step removes the run's folders."""
        return not (self.attended or self.outlives_audit)

    def store(self, folder: Folder, layout: Layout, contents: Sequence[Labelled]) -> list[Block]:
        """Make blocks; large ones share one new file, so a retry cannot touch another's data."""
        described, size = [], 0
        for label, fields in contents:
            block, arrays = describe(label, layout, fields, size)
            described.append((block, [array.view(np.uint8).data for array in arrays]))
            size += block.size
        if not self.folder or size * layout.colours < _INLINE_BYTES:
            return [block.inline(b"".join(buffers)) for block, buffers in described]
        self.check_visible("--scratch", self.folder)
        path = files.join(self._subfolder(folder), uuid.uuid4().hex)
        files.write(path, [buffer for _, buffers in described for buffer in buffers])
        return [block._replace(path=path) for block, _ in described]

    def check_visible(self, flag: str, folder: str) -> None:
        """Fail unless this worker's disk has the folder that the submitter made."""
        if self.attended and files.is_local(folder) and not files.exists(f"{folder}/{WITNESS}"):
            raise TrianglesError(
                f"the workers cannot see {flag} {printable(folder.rpartition('/')[0])}: "
                "use a shared mount, or hdfs://, s3:// or gs://"
            )

    def require_space_for_job(
        self, settings: Settings, records: int, layout: Layout, stored_bytes: int = 0
    ) -> None:
        self.require_space(
            scratch_bytes(settings, records, layout, self.frees_early) - stored_bytes,
            f"{settings.command} on some {records:,} records",
            "give --scratch a folder on a larger disk",
        )

    def require_space(self, needed: int, purpose: str, remedy: str) -> None:
        free = files.free_space(self.scratch) if self.scratch else None
        if free is not None and needed > free:
            raise TrianglesError(
                f"{purpose} needs about {format_size(needed)} of scratch space, and "
                f"{printable(str(self.scratch))} has {format_size(free)} free: {remedy}"
            )

    def free(self, folder: Folder) -> None:
        if self.folder and self.frees_early:
            with contextlib.suppress(OSError):  # Another task may be removing the same files.
                files.remove_folder(self._subfolder(folder))

    def _subfolder(self, folder: Folder) -> str:
        return files.join(str(self.folder), self.prefix + folder.path)

    def clear(self) -> None:
        if self.folder and self.tidies_itself:
            files.remove_folder(self.folder)

    @contextlib.contextmanager
    def cleared_on_error(self) -> Iterator[None]:
        """Clear scratch after an error that no retry can mend, as a template has no submitter."""
        try:
            yield
        except TrianglesError:
            self.clear()
            raise
