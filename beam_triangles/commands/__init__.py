"""Declares the commands, one to a file. None imports Beam, so `--help` need not wait for it."""

import importlib
import pkgutil

from beam_triangles.commands.declaration import Declaration

# Help lists these first, and any others by name.
_FIRST = (
    "count clustering list support cycles reach simplify plan census similarity suggest core "
    "features project rings motifs score"
).split()


def _declared(name: str) -> Declaration:
    command: Declaration = importlib.import_module(f"{__name__}.{name}").COMMAND
    return command


_FILES = [each.name for each in pkgutil.iter_modules(__path__) if each.name != "declaration"]
DECLARATIONS = {name: _declared(name) for name in dict.fromkeys([*_FIRST, *_FILES])}
