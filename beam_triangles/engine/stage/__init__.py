"""The machinery of a stage (an audited shuffle, then a task for each key), and its audit."""

from beam_triangles.engine.stage.audit import Figures, audit_graph, audit_join
from beam_triangles.engine.stage.context import Context, Inputs
from beam_triangles.engine.stage.shuffle import only
from beam_triangles.engine.stage.steps import COUNTERS, Phase
from beam_triangles.engine.stage.task import Results, Task
