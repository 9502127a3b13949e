"""Turns batches into edge partitions without repeats, and into tables of nodes.

An edge partition holds the edges between two colours. Edges are shuffled once, into their
partition, and stay there: degrees travel to the edges, not edges to the degrees.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from apache_beam.pvalue import AsSingleton, PCollection

from beam_triangles.engine.counters import Count, links_of
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.layout import Layout
from beam_triangles.engine.stage import Context, Inputs, Phase, Results, Task, addresses
from beam_triangles.engine.stage.addresses import Address, by_batch, by_colour, by_partition
from beam_triangles.graph.attributes import with_means
from beam_triangles.graph.degrees import sides_of, tabulate_nodes
from beam_triangles.graph.groups import GROUPS, sum_by_group
from beam_triangles.graph.numbering import Numbered
from beam_triangles.graph.partition import PartitionBuilder
from beam_triangles.graph.routing import route_batch
from beam_triangles.kernels.weights import MERGES
from beam_triangles.table.edges import WEIGHT


class SimpleGraph(NamedTuple):
    context: Context
    directed: bool
    partitions: PCollection  # These are EdgePartitions, by row and column.
    endpoints: PCollection  # These are NumberedEndpoints, by row, column and side.
    nodes: PCollection  # These are `Nodes`, by colour.
    pairs: PCollection  # These are CodedPairs, by batch, if any pairs are asked about.

    def sent_to(self, address: Address) -> Inputs:
        """Return the inputs of a stage that orients the edges."""
        return {"partition": (self.partitions, address), "endpoints": (self.endpoints, address)}


@dataclass(eq=False)
class Simplify(Phase):
    """Partitions edges by pair of colours, drops loops and repeats, and counts degrees."""

    directed: bool = False
    alone: bool = True  # If so, no other graph is built from the same batches.
    counts_groups: bool = True  # If not, the command counts any groups itself.

    def expand(self, numbered: Numbered) -> SimpleGraph:
        directed, links = self.directed, links_of(self.directed)
        context = numbered.context if self.alone else numbered.context.apart(links)
        counts_groups = self.counts_groups and context.settings.is_grouped
        batches = {"batch": numbered.batches, "codes": numbered.codes}
        routed = context.stage(
            f"Route {links}",
            {name: (blocks, by_batch) for name, blocks in batches.items()},
            partial(route_batch, directed=directed),
            ["fragments", "pairs"],
            tasks=lambda layout: layout.batches,
        )
        made = context.stage(
            f"Simplify {links}",
            {"fragments": (routed["fragments"], by_partition)},
            partial(_simplify, directed=directed),
            ["partitions", "degrees"],
            tasks=partial(Layout.partition_count, directed=directed),
            frees=[Folder.BATCHES, Folder.CODES],
        )
        marks_chosen = numbered.chosen is not None and context.settings.declaration.is_by_first_node
        counted = context.stage(
            f"Count degrees of {links}",
            {"degrees": (made["degrees"], by_colour), "names": (numbered.names, by_colour)},
            partial(tabulate_nodes, directed=directed, counts_groups=counts_groups),
            ["nodes", "endpoints", GROUPS],
            tasks=addresses.colour_count,
            frees=[Folder.FRAGMENTS],
            chosen=AsSingleton(numbered.chosen) if marks_chosen else None,
        )
        if counts_groups:
            sum_by_group(context, counted[GROUPS])
        endpoints, nodes = counted["endpoints"], counted["nodes"]
        return SimpleGraph(context, directed, made["partitions"], endpoints, nodes, routed["pairs"])


def _simplify(task: Task, directed: bool) -> Results:
    links, key, settings = links_of(directed), task.key, task.settings
    fragments = task["fragments"]
    builder = PartitionBuilder(fragments, task.layout, settings.task_memory, MERGES[settings.merge])
    for fragment in fragments:
        builder.add(fragment)
    partition = builder.finish()
    if not directed:  # An arc is only half of an edge.
        partition = partition._replace(attributes=with_means(partition.attributes))
    task.counters.add((Count.DUPLICATES, links), builder.links - len(partition.targets))
    task.counters.add((Count.KEPT, links), len(partition.targets))
    if WEIGHT in partition.attributes:
        task.counters.add_amount(Count.WEIGHT_ARRIVED, builder.weight_arrived)
        task.counters.add_amount(Count.WEIGHT_OF_LOOPS, builder.weight_of_loops)
        task.counters.add_amount((Count.WEIGHT_KEPT, links), partition.attributes[WEIGHT].sum())
    stored = task.store(Folder.PARTITIONS, key, partition)
    yield "partitions", stored
    yield from (("degrees", side) for side in sides_of(stored))
