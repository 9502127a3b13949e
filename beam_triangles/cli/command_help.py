"""What `COMMAND --help` says besides its options: the table's columns, and an example."""

import textwrap

from beam_triangles.settings import COMMAND_OPTIONS, OPTIONS
from beam_triangles.settings.declarations import (
    COUNT_BY_GROUP,
    DECLARATIONS,
    DIRECTED_CLUSTERING,
    Declaration,
)

WIDTH = 100
EXAMPLES = {
    "count": "examples/payments.csv --group_by time --every month",
    "clustering": "examples/followers.csv --output build/clustering",
    "list": "examples/payments.csv --where \"type = 'WIRE'\" --output build/list",
    "support": "examples/followers.csv --output build/support",
    "cycles": 'examples/payments.csv --where "amount >= 100"',
    "reach": "examples/followers.csv --top 3",
    "simplify": "examples/payments.csv --weight amount --output build/simplify",
    "plan": "examples/followers.csv --task_memory 1GB",
    "census": "examples/followers.csv --json",
    "similarity": "examples/followers.csv --output build/similarity",
    "suggest": "examples/followers.csv --top 3 --max_degree 1000",
    "core": "examples/followers.csv --output build/core",
    "features": "examples/payments.csv --weight amount --output build/features",
    "project": "examples/payments.csv --columns from_account,to_account --min_common 2",
}


def options_of(command: str) -> list[str]:
    """Those that can have an effect on it."""
    declared = DECLARATIONS[command]
    left_out = set(COMMAND_OPTIONS) - set(declared.options)
    if not declared.columns and command != COUNT_BY_GROUP.name:
        left_out.add("output_format")
    return [name for name in OPTIONS if name not in left_out]


def description_of(command: str) -> str:
    declared = DECLARATIONS[command]
    lines = [f"Gives {declared.help}.", "", "columns of its table:"]
    lines += [
        textwrap.fill(line, WIDTH, initial_indent="  ", subsequent_indent="    ")
        for line in _tables(declared)
    ]
    return "\n".join([*lines, "", "example:", f"  beam-triangles {command} {EXAMPLES[command]}"])


def _tables(declared: Declaration) -> list[str]:
    if declared.name == COUNT_BY_GROUP.name:
        return [f"only with --group_by: group, {', '.join(COUNT_BY_GROUP.columns)}"]
    lines = [", ".join(declared.columns) or "none: all of the answer is in the summary"]
    if "directed" in declared.options:
        lines.append(f"with --directed: {', '.join(DIRECTED_CLUSTERING.columns)}")
    if declared.weighted_columns:
        lines.append(f"with --weight, also: {', '.join(declared.weighted_columns)}")
    if "group_by" in declared.options:
        lines.append("with --group_by, first: group")
    return lines
