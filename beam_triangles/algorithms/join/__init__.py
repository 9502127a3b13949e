"""Finds triangles by joining wedges with the edges that close them."""

from beam_triangles.algorithms.join.bands import OrientInBands
from beam_triangles.algorithms.join.phases import CloseWedges, EmitWedges
from beam_triangles.algorithms.join.totals import SumByEdge, SumByNode
from beam_triangles.algorithms.join.wedge_counts import CountWedges
