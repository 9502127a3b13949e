"""The files that `test_recipes` adds to a copy of the package."""

COMMAND = """
from operator import itemgetter

from beam_triangles.commands.declaration import ID, Declaration

COMMAND = Declaration(
    name="degree",
    algorithm="degrees",
    help="the degree of every node",
    example="examples/followers.csv",
    options=("nodes",),
    columns={"node": ID, "degree": "int64"},
    rows=itemgetter("nodes"),
)
"""

ALGORITHM = """
from beam_triangles.engine.stage import audit_graph
from beam_triangles.engine.stage.addresses import by_colour, colour_count
from beam_triangles.graph import NumberNodes, Simplify
from beam_triangles.graph.nodes import Nodes


def stages(records):
    graph = records | NumberNodes() | Simplify()
    return graph.context.table("Degrees", {"nodes": (graph.nodes, by_colour)}, _rows, colour_count)


def _rows(task):
    nodes = task.block("nodes").read(Nodes)
    return task.rows(nodes.ids, nodes.degrees)


def figures(counters, settings):
    return audit_graph(counters, "edges"), {}
"""

TRANSFORM = """

@dataclass(kw_only=True, eq=False, repr=False)
class _DegreeKeywords(keywords.NodeKeywords, keywords.IdKeywords):
    pass


class NodeDegrees(_DegreeKeywords, GraphTransform):
    _command = "degree"
"""

SOURCE = """
from dataclasses import dataclass

import pyarrow as pa

from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources import typed
from beam_triangles.sources.part import Part
from beam_triangles.sources.source import Estimate, Listing, Source


@dataclass
class CliqueSource(Source):
    '''clique://N has every pair of N nodes, in one split for each first node.'''

    options: ReadOptions

    @property
    def nodes(self):
        return int(self.options.input[0].removeprefix("clique://"))

    def list_parts(self):
        return Listing([Part(self.options.input[0], self.nodes)])

    def inspect(self, part):
        dialect = typed.table_dialect("arrow", "a clique", self.nodes * (self.nodes - 1) // 2)
        rows = self._rows(0)
        splits = typed.by_groups(self.nodes)
        return typed.inspect_table(part, dialect, rows.schema, lambda _: rows.columns, splits)

    def estimate(self, parts, splits):
        return Estimate(None, 0)

    def read(self, split, log):
        return typed.read_table(split, log, map(self._rows, range(split.start, split.stop)))

    def _rows(self, first):
        targets = pa.array(range(first + 1, self.nodes), pa.int64())
        return pa.table({"source": pa.repeat(first, len(targets)), "target": targets})
"""

SINK = """
import contextlib
import json
import sqlite3
import uuid

from beam_triangles.errors import UsageError
from beam_triangles.sinks.sink import Receipt, Sink


class SqliteSink(Sink):
    '''Stages rows under the name of their write, and commits by listing the names that count.'''

    def check(self):
        with self.database() as database:
            database.execute("create table if not exists staged (write, row)")
            database.execute("create table if not exists committed (write primary key)")
            if database.execute("select * from committed").fetchone():
                raise UsageError(f"{self.address} holds a result")

    def open_writer(self, table, schema, workspace):
        return _Writer(self, Receipt(table, uuid.uuid4().hex))

    def commit(self, receipts, summary, workspace):
        with self.database() as database:
            names = [[receipt.address] for receipt in receipts]
            database.executemany("insert or ignore into committed values (?)", names)

    @contextlib.contextmanager
    def database(self):
        path = self.address.removeprefix("sqlite://")
        with contextlib.closing(sqlite3.connect(path, timeout=60)) as database, database:
            yield database


class _Writer:
    def __init__(self, sink, receipt):
        self.sink, self.receipt, self.rows = sink, receipt, 0

    def write(self, rows):
        staged = [(self.receipt.address, json.dumps(row)) for row in rows.to_pylist()]
        with self.sink.database() as database:
            database.executemany("insert into staged values (?, ?)", staged)
        self.rows += len(rows)

    def close(self):
        return self.receipt
"""
