"""Records -> numbered nodes -> a simple graph -> oriented blocks."""

from beam_triangles.transforms.preprocessing.gathering import Records
from beam_triangles.transforms.preprocessing.merge import MergeLayers
from beam_triangles.transforms.preprocessing.numbering import NumberNodes
from beam_triangles.transforms.preprocessing.orient import Blocks, Orient
from beam_triangles.transforms.preprocessing.simplify import Simplify
