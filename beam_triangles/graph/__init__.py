"""Records -> numbered nodes -> a simple graph -> oriented blocks."""

from beam_triangles.graph.gathering import Records
from beam_triangles.graph.merge import MergeLayers
from beam_triangles.graph.numbering import NumberNodes
from beam_triangles.graph.orient import Blocks, Orient
from beam_triangles.graph.simplify import Simplify
