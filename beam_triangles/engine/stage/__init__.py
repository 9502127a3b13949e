"""The machinery of a stage (an audited shuffle, then a task for each key), and its audit."""

from beam_triangles.engine.stage.addresses import (
    block_count,
    by_batch,
    by_colour,
    by_label,
    by_partition,
    by_shard,
    colour_count,
    to_blocks_of_colour,
    to_both_colours,
    to_column_colour,
    to_every_colour,
    to_row_colour,
)
from beam_triangles.engine.stage.audit import Figures, audit_graph, audit_join
from beam_triangles.engine.stage.context import Context, Inputs
from beam_triangles.engine.stage.shuffle import only
from beam_triangles.engine.stage.steps import COUNTERS, Phase
from beam_triangles.engine.stage.task import Results, Task
