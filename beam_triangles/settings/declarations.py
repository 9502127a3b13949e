"""Keeps the import path that the templates of earlier releases use."""

from beam_triangles.commands import DECLARATIONS as DECLARATIONS
from beam_triangles.commands.declaration import Declaration as Declaration
