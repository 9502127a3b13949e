"""Exact triangle counts, clustering, directed cycles and two-step reach, as Beam transforms."""

import importlib
from typing import TYPE_CHECKING, Any

from beam_triangles.errors import DataLossError, InputError, TrianglesError, UsageError
from beam_triangles.settings.declarations import DECLARATIONS, VARIANTS

if TYPE_CHECKING:
    from beam_triangles.library import Analysis, analyze, summarize
    from beam_triangles.library.transforms import ReadEdges

__version__ = "1.1.0"
__all__ = ["Analysis", "ReadEdges", "analyze", "summarize"]
__all__ += ["DataLossError", "InputError", "TrianglesError", "UsageError"]
__all__ += sorted({each.transform for each in (*DECLARATIONS.values(), *VARIANTS)})


def __getattr__(name: str) -> Any:
    """Beam is imported on first use, so that `--help` need not wait for it."""
    if name in __all__:
        return getattr(importlib.import_module("beam_triangles.library"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
