"""What programs and notebooks call. `beam_triangles` gives the same names."""

from beam_triangles.library.analysis import Analysis as Analysis
from beam_triangles.library.calls import analyze as analyze
from beam_triangles.library.calls import summarize as summarize
from beam_triangles.library.read_edges import ReadEdges as ReadEdges
from beam_triangles.library.transforms import ClusteringCoefficients as ClusteringCoefficients
from beam_triangles.library.transforms import CoreNumbers as CoreNumbers
from beam_triangles.library.transforms import CountTriangles as CountTriangles
from beam_triangles.library.transforms import DirectedClustering as DirectedClustering
from beam_triangles.library.transforms import DirectedCycles as DirectedCycles
from beam_triangles.library.transforms import EdgeSimilarity as EdgeSimilarity
from beam_triangles.library.transforms import EdgeSupport as EdgeSupport
from beam_triangles.library.transforms import ListTriangles as ListTriangles
from beam_triangles.library.transforms import NodeFeatures as NodeFeatures
from beam_triangles.library.transforms import PlanJoin as PlanJoin
from beam_triangles.library.transforms import ProjectPairs as ProjectPairs
from beam_triangles.library.transforms import SimplifyGraph as SimplifyGraph
from beam_triangles.library.transforms import SuggestLinks as SuggestLinks
from beam_triangles.library.transforms import TriadCensus as TriadCensus
from beam_triangles.library.transforms import TwoStepReach as TwoStepReach
from beam_triangles.summary import Summary as Summary
