"""Finds every node's core number. One task peels the whole graph, and holds only the nodes."""

from beam_triangles.algorithms.cores.memory import check_estimate
from beam_triangles.algorithms.cores.peeling import Cores, PeelCores, audit_cores
