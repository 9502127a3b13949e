# With no `packages`, these load from the environment that runs the pipeline.
- type: python
  config: {}
  transforms:
    # A whole job. It takes `command` and every option of the command line.
    TriangleJob: beam_triangles.unattended.RunJob
    # These take rows, as the library's transforms do.
    CountTriangles: beam_triangles.CountTriangles
    ClusteringCoefficients: beam_triangles.ClusteringCoefficients
    DirectedClustering: beam_triangles.DirectedClustering
    ListTriangles: beam_triangles.ListTriangles
    EdgeSupport: beam_triangles.EdgeSupport
    DirectedCycles: beam_triangles.DirectedCycles
    TwoStepReach: beam_triangles.TwoStepReach
    SimplifyGraph: beam_triangles.SimplifyGraph
    PlanJoin: beam_triangles.PlanJoin
    TriadCensus: beam_triangles.TriadCensus
    EdgeSimilarity: beam_triangles.EdgeSimilarity
    SuggestLinks: beam_triangles.SuggestLinks
    CoreNumbers: beam_triangles.CoreNumbers
    NodeFeatures: beam_triangles.NodeFeatures
    ProjectPairs: beam_triangles.ProjectPairs
    FindRings: beam_triangles.FindRings
    CountMotifs: beam_triangles.CountMotifs
    ScorePairs: beam_triangles.ScorePairs
