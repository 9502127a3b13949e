"""Provides the stage, which is an audited shuffle followed by a task for each key."""

from beam_triangles.engine.stage.audit import Figures, audit_graph, audit_join
from beam_triangles.engine.stage.context import Context, Inputs
from beam_triangles.engine.stage.shuffle import only
from beam_triangles.engine.stage.steps import COUNTERS, Phase
from beam_triangles.engine.stage.task import Results, Task
