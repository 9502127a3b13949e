"""Wedges meet their closing edges."""

from beam_triangles.transforms.join.bands import OrientInBands
from beam_triangles.transforms.join.close import CloseWedges
from beam_triangles.transforms.join.emit import EmitWedges
from beam_triangles.transforms.join.totals import SumByEdge, SumByNode
from beam_triangles.transforms.join.wedge_counts import CountWedges
