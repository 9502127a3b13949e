"""Whether a table will fit in this process's memory."""

from beam_triangles.commands.declaration import Declaration
from beam_triangles.errors import TrianglesError
from beam_triangles.process.memory import free_memory
from beam_triangles.settings.sizes import format_size

_BYTES_PER_VALUE = 8
_SHARE_OF_FREE = 0.5  # the user will want to do something with it


class TableTooLarge(TrianglesError):
    """Its rows would not fit in memory."""


def fits(command: Declaration, rows: int) -> bool:
    return _size(command, rows) <= _SHARE_OF_FREE * free_memory()


def require_room(command: Declaration, rows: int, size: int = 0) -> None:
    """`size` is in bytes, where more is known than the rows."""
    size, free = max(size, _size(command, rows)), free_memory()
    if size > _SHARE_OF_FREE * free:
        raise TableTooLarge(
            f"the table has {rows:,} rows and needs at least {format_size(size)}, of "
            f"{format_size(free)} of free memory: pass output='a folder' to have it as files"
        )


def _size(command: Declaration, rows: int) -> int:
    return rows * len(command.columns) * _BYTES_PER_VALUE
