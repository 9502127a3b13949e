"""Provides the API for programs and notebooks. `beam_triangles` exports the same names."""

from beam_triangles.library.analysis import Analysis as Analysis
from beam_triangles.library.calls import analyze as analyze
from beam_triangles.library.calls import summarize as summarize
from beam_triangles.library.read_edges import ReadEdges as ReadEdges
from beam_triangles.library.transforms import *  # noqa: F403
from beam_triangles.summary import Summary as Summary
