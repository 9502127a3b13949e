"""Keeps the import path that the templates use, which is the same in every release."""

from beam_triangles.commands import DECLARATIONS as DECLARATIONS
from beam_triangles.commands.declaration import Declaration as Declaration
