"""Edge attributes, and the other columns of Avro, workbooks, SQLite and arrays."""

import datetime
import decimal
import json
import random

import igraph
import networkx as nx
import numpy as np
import pytest
import scipy.sparse

from beam_triangles import InputError, UsageError
from beam_triangles.library.options import settings_of
from beam_triangles.sources.batches import Role
from beam_triangles.sources.log import ReadLog
from beam_triangles.sources.memory import recognise
from beam_triangles.table.edges import WEIGHT
from tests.reading import batches_of, file_source, read_source
from tests.sources.test_avro import NESTED, file_of, logical
from tests.sources.test_formats import DOCUMENTS, workbook
from tests.sources.test_stored_graphs import database, saved


def read(graph, command="clustering", **options):
    """Each record as (source, target, weight, group), of a file or of a graph in memory."""
    log = ReadLog()
    if isinstance(graph, str):
        batches = batches_of(file_source(graph, command, **options), log)
    else:
        batches = read_source(recognise(graph, settings_of(command, options), options)).batches
    records = []
    for batch in batches:
        assert batch.role != Role.DECLARED or command != "project"
        if batch.role != Role.DECLARED and batch.records:
            ids, nothing = list(map(str, batch.ids.to_pylist())), [None] * batch.records
            weights = (
                nothing if WEIGHT not in batch.attributes else batch.attributes[WEIGHT].tolist()
            )
            groups = nothing if batch.groups is None else map(str, batch.groups.to_pylist())
            records += zip(ids[::2], ids[1::2], weights, groups, strict=True)
    return records + [("bad", bad.line + 1) for bad in sorted(log.bad)]


def payments(kind):
    rng, graph = random.Random(1), kind()
    for _ in range(80):
        amount = rng.choice([0, 7, 1.234, 2.5e-12, 1e24, rng.random()])
        about = {"weight": amount, "type": rng.choice(["wire", "a & b"]), "n": rng.randrange(5)}
        graph.add_edge(*(f"v{rng.randrange(9)}" for _ in "st"), **about)
    return graph


def in_order(records):
    return sorted((*sorted(ends), weight, group) for *ends, weight, group in records)


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("form", ["graphml", "gexf", "gml", "node-link", "networkx", "igraph"])
def test_attributes_are_columns(write, kind, form):
    graph = given = payments(kind)
    if form in DOCUMENTS:
        if form == "gexf":  # where NetworkX takes `type` for the direction
            given = graph.copy()
            for *_, data in given.edges(data=True):
                data["Type"] = data.pop("type")
        given = write(DOCUMENTS[form](given))
    elif form == "igraph":
        given = igraph.Graph.from_networkx(graph, vertex_attr_hashable="name")
    expected = [
        (u, v, data["weight"], data["type"])
        for u, v, data in graph.edges(data=True)
        if data["n"] >= 2 and "v1" not in (u, v)
    ]
    where = "n >= 2 and source != 'v1' and target != 'v1'"
    assert in_order(read(given, where=where, weight="weight", group_by="type")) == in_order(
        expected
    )
    with pytest.raises(UsageError, match="weight"):
        read(given, weight="wieght")


def test_a_view_keeps_its_edges_and_attributes_together():
    view = payments(nx.MultiGraph).subgraph(["v7", "v2", "v5", "v0"])
    expected = [(u, v, weight, None) for u, v, weight in view.edges(data="weight")]
    assert read(view, weight="weight") == expected


def test_attributes_of_a_graph_in_memory_that_are_odd():
    graph = nx.Graph()
    values = [1, np.float32(0.5), 2**70, decimal.Decimal("0.25"), True]
    graph.add_edges_from((0, n, {"w": w, "thing": object()}) for n, w in enumerate(values[:4], 1))
    assert [weight for _, _, weight, _ in read(graph, weight="w")] == [1, 0.5, 2.0**70, 0.25]
    graph.add_edge(1, 2)
    with pytest.raises(InputError, match="the graph, edge 5"):
        read(graph, weight="w")
    assert len(read(graph, weight="w", max_bad_records=1)) == 4
    assert len(read(graph, where="w is null")) == 1
    assert read(nx.empty_graph(3), weight="w") == []
    with pytest.raises(UsageError, match="nodes"):
        read(nx.relabel_nodes(graph, lambda n: (n, n)), where="source = 1")


GRAPHML = """<graphml xmlns:y="y">
<key id="n" for="node" attr.name="w"><default>9</default></key>
<key id="d0" for="edge" attr.name="w" attr.type="double"><default> 2.5 </default></key>
<key id="d1" attr.name="ok" attr.type="boolean"/><key id="source" for="edge"/>
<graph edgedefault="directed">
<edge source="a" target="b"><data key="d1">1</data><data key="source">web</data></edge>
<edge source="b" target="c" directed="false"><data key="d0">1e3</data><data key="d1">False</data>
  <data key="yfiles"><y:line>3</y:line></data></edge>
<edge source="c" target="a"><data key="d0">much</data></edge>
<node id="a"><data key="n">4</data></node><node id="b"/><node id="c"/></graph></graphml>"""
GEXF = """<gexf><graph>
<attributes class="node"><attribute id="0" title="x" type="long"/></attributes>
<attributes class="edge"><attribute id="0" title="w" type="long"><default>4</default></attribute>
</attributes><edges><edge source="a" target="b" start="2024-03-05"/>
<edge source="b" target="c" weight="0.5"><attvalues><attvalue for="0" value="6"/></attvalues></edge>
<edge source="c" target="a"><attvalues><attvalue for="0" value="1" end="2"/>
<attvalue for="0" value="2" start="2"/></attvalues></edge></edges></graph></gexf>"""
PAJEK = """*Vertices 3\n*Arcs :2 "likes"\n1 2 0.5 c Blue\n2 3 c Red\n*Edgeslist\n3 1 -2
*Matrix\n0 0 7\n0 0 0\n0 0 0\n"""
GRAPHOLOGY = {
    "edges": [{"source": "a", "target": "b", "attributes": {"w": 2}}, ["b", "c", {"w": 3}]]
}


def brief(records):
    return " ".join(
        ":".join(str(part) for part in record if part is not None) for record in records
    )


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (GRAPHML, {"weight": "w"}, "a:b:2.5 b:c:1000.0 bad:3"),
        (GRAPHML, {"where": "ok = true"}, "a:b"),
        (GRAPHML, {"where": "source = 'web'", "reverse": True}, "b:a"),
        (GEXF, {"weight": "weight"}, "a:b:1.0 b:c:0.5 c:a:1.0"),
        (GEXF, {"weight": "w"}, "a:b:4.0 b:c:6.0 bad:3"),
        (GEXF, {"where": "start > '2024-03-01'"}, "a:b"),
        (PAJEK, {"weight": "weight"}, "1:2:0.5 2:3:1.0 1:3:7.0 3:1:1.0 bad:4"),
        (PAJEK, {"where": "relation = 2"}, "1:2 2:3"),
        (json.dumps(GRAPHOLOGY), {"weight": "w"}, "a:b:2.0 b:c:3.0"),
    ],
)
def test_defaults_types_and_missing_values(write, text, options, expected):
    assert brief(read(write(text), **options)) == expected


def test_two_kinds_of_node(write):
    for undirected in (write(GEXF), nx.path_graph(3), igraph.Graph.Ring(3)):
        with pytest.raises(UsageError, match="which end"):
            read(undirected, "project")
    assert brief(read(nx.path_graph(3, nx.DiGraph), "project")) == "0:1 1:2"
    assert brief(read(write("*Vertices 4 2\n*Edges\n1 3\n4 2\n"), "project")) == "1:3 2:4"
    matrix = write(saved(scipy.sparse.save_npz, scipy.sparse.csc_array([[0, 0, 5], [2, 0, 0]])))
    assert brief(read(matrix, "project")) == "1:0 0:2"
    assert brief(read(matrix, "project", reverse=True, where="weight > 2")) == "2:0"


START = datetime.datetime(2024, 3, 1)
ROWS = [
    (n, n + 1, decimal.Decimal(n * 617) / 500, START + datetime.timedelta(hours=12 * n))
    for n in range(9)
]
NAMES = ["source", "target", "amount", "time"]
PLAIN = [(a, b, float(amount), time) for a, b, amount, time in ROWS]


def avro(more):
    amount = logical("bytes", "decimal", precision=9, scale=3)
    kinds = ["long", "long", amount, logical("long", "local-timestamp-micros")]
    rows = [dict(zip(NAMES, row, strict=True)) for row in ROWS]
    return file_of(dict(zip(NAMES, kinds, strict=True)) | more, rows)


def sqlite(path):
    rows = [(a, b, amount, str(time)) for a, b, amount, time in PLAIN]
    with open(database(path, f'CREATE TABLE "my ""t" ({",".join(NAMES)})', rows), "rb") as file:
        return file.read()


FIELDS = list(zip(NAMES, ["i4", "i4", "f8", "M8[s]"], strict=True))
TABLES = {
    "avro": lambda _: avro({}),
    "nested avro": lambda _: avro(NESTED),
    "xlsx": lambda _: workbook(("S", [["Payments"], [], NAMES, *PLAIN])),
    "sqlite": sqlite,
    "npy": lambda _: saved(np.save, np.array(PLAIN, FIELDS)),
}


@pytest.mark.parametrize("name", TABLES)
def test_attribute_columns_of_tables(write, tmp_path, name):
    path = write(TABLES[name](tmp_path / "db"))
    where = "amount > 1.234 and time < '2024-03-04'"
    first_day = int(START.replace(tzinfo=datetime.timezone.utc).timestamp()) // 86_400
    expected = [(str(a), str(b), w, str(first_day + a // 2)) for a, b, w, _ in PLAIN[2:6]]
    found = read(path, where=where, weight="amount", group_by="time", every="day")
    assert found == [(a, b, pytest.approx(w, rel=1e-15), day) for a, b, w, day in expected]


def test_a_workbooks_numbers_keep_their_digits(write):
    rows = [["source", "target", "w"], [1, 2, 1.23456789e24], [2, 3, "#DIV/0!"], [3, 1, 1.234]]
    assert brief(read(write(workbook(("S", rows))), weight="w")) == (
        "1:2:1.23456789e+24 3:1:1.234 bad:3"
    )


def test_a_time_past_the_year_9999_in_a_column_that_is_needed(write):
    kinds = {"source": "long", "target": "long", "t": "long"}
    rows = [{"source": 1, "target": n, "t": t} for n, t in ((2, 0), (3, 2**62))]
    path = write(file_of(kinds, rows, {"t": logical("long", "timestamp-millis")}))
    assert brief(read(path, where="t < '2024-01-01'")).split()[0] == "1:2"
    assert brief(read(path, group_by="t", every="year")) == "1:2:0 bad:2"


def test_values_of_arrays_and_matrices(write):
    array = write(saved(np.save, np.array([[1, 2, 0.5], [2, 3, 4], [3, 1, 1], [3, 4, -1]])))
    assert brief(read(array, weight="c3")) == "1:2:0.5 2:3:4.0 3:1:1.0 bad:4"
    matrix = write(saved(scipy.sparse.save_npz, scipy.sparse.csr_array([[0, 0.5], [2, 0]])))
    assert brief(read(matrix, weight="weight")) == "0:1:0.5 1:0:2.0"
