"""Builds a graph from records: numbers its nodes, simplifies it, and orients it into blocks."""

from beam_triangles.graph.gathering import Records
from beam_triangles.graph.merge import MergeLayers
from beam_triangles.graph.numbering import NumberNodes
from beam_triangles.graph.orient import Blocks, Orient
from beam_triangles.graph.simplify import Simplify
