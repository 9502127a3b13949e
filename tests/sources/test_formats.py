"""Each format, written by its own library where there is one, and read back."""

import gzip
import io
import json
import lzma
import random
import struct
import uuid
import zlib

import fastavro
import networkx as nx
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.feather
import pyarrow.orc
import pytest
import zstandard

from beam_triangles import InputError
from beam_triangles.sources.batches import Role
from beam_triangles.sources.formats import documents
from beam_triangles.sources.log import ReadLog
from tests.reading import read_split, read_splits, records_of, splits_of
from tests.sources.test_forms import parquet
from tests.support import summary_of

GRAPH = nx.relabel_nodes(nx.gnm_random_graph(60, 240, seed=1), (1).__add__)
GRAPH.add_node(61)
NAMED = nx.relabel_nodes(GRAPH, "né{}".format)
ARROWS = nx.DiGraph(list(NAMED.edges) + [("né9", "né1")])


def read_graph(path, **options):
    """As a DiGraph of text ids, with the declared nodes, and both arcs where they are meant."""
    graph = nx.DiGraph()
    for split in splits_of(path, **options):
        log = ReadLog()
        for batch in read_split(split, log):
            ids = list(map(str, batch.ids.to_pylist()))
            graph.add_nodes_from(ids)
            if batch.role != Role.DECLARED:
                graph.add_edges_from(zip(ids[::2], ids[1::2], strict=True))
            if batch.role == Role.SYMMETRIC:
                graph.add_edges_from(zip(ids[1::2], ids[::2], strict=True))
        assert not log.bad
    return graph


def same(found, graph):
    expected = nx.relabel_nodes(graph, str).to_directed()
    return (set(found), set(found.edges)) == (set(expected), set(expected.edges))


def joined(lines):
    return "\n".join(lines) + "\n"


DOCUMENTS = {
    "graphml": lambda graph: joined(nx.generate_graphml(graph)),
    "gexf": lambda graph: joined(nx.generate_gexf(graph)),
    "gml": lambda graph: joined(nx.generate_gml(graph)),
    "pajek": lambda graph: joined(nx.generate_pajek(graph)),
    "node-link": lambda graph: json.dumps(nx.node_link_data(graph, edges="edges")),
    "indented": lambda graph: json.dumps(nx.node_link_data(graph, edges="links"), indent=1),
}


@pytest.mark.parametrize("name", DOCUMENTS)
@pytest.mark.parametrize("graph", [GRAPH, NAMED, ARROWS], ids=["numbers", "names", "directed"])
def test_documents(write, name, graph):
    text = DOCUMENTS[name](graph).encode()
    assert same(read_graph(write(text)), graph)
    assert same(read_graph(write(gzip.compress(text))), graph)
    if name != "pajek":  # which has no mark at its end
        with pytest.raises(InputError, match="graph.txt"):
            read_graph(write(text[: len(text) * 3 // 4]))


@pytest.mark.parametrize("name", ["graphml", "gml", "node-link"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_document_past_the_limit(write, monkeypatch, name, pack):
    monkeypatch.setattr(documents, "LARGEST", 4000)
    with pytest.raises(InputError, match="over 3.9 KB.*export"):
        read_graph(write(pack(DOCUMENTS[name](GRAPH).encode())))


@pytest.mark.parametrize(
    "declared", ['[<!ENTITY a "b">]', '[<!ENTITY a SYSTEM "a.txt">]', 'SYSTEM "a"']
)
def test_entities_are_not_expanded(write, declared):
    text = f'<!DOCTYPE graphml {declared}><graphml><graph><node id="x&a;"/></graph></graphml>'
    with pytest.raises(InputError, match="entities"):
        read_graph(write(text))


def adjacency(graph, inner=" ", after=" "):
    return joined(f"{node}{after}{inner.join(map(str, graph[node]))}" for node in graph)


def metis(graph, code="", before="", weight=""):
    rows = (before + " ".join(f"{n}{weight}" for n in graph[node]) for node in sorted(graph))
    return joined(["% a graph", f"{len(graph)} {graph.number_of_edges()} {code}", *rows])


def dimacs(problem, tag, edges):
    return joined(
        ["c a graph", f"p {problem} 61 {len(edges)}", *(f"{tag}{a} {b}" for a, b in edges)]
    )


LISTS = {
    "blanks": (GRAPH, adjacency(GRAPH), "g"),
    "colon": (GRAPH, adjacency(GRAPH, ", ", ": "), "g"),
    "packed": (GRAPH, adjacency(GRAPH, ",", "\t"), "g"),
    "names": (NAMED, adjacency(NAMED), "g"),
    "packed names": (NAMED, adjacency(NAMED, ",", "\t"), "g"),
    "semicolons": (NAMED, adjacency(NAMED, ";", ";"), "g.csv"),
    "metis": (GRAPH, metis(GRAPH), "g.graph"),
    "metis with weights": (GRAPH, metis(GRAPH, "11 2", "7 8 ", " 99"), "g.metis"),
    "metis with edge weights": (GRAPH, metis(GRAPH, "1", "", " 99"), "g.graph"),
    "dimacs edges": (GRAPH, dimacs("edge", "e ", GRAPH.edges), "g"),
    "dimacs arcs": (GRAPH, dimacs("sp", "a ", GRAPH.to_directed().edges), "g"),
    "pace": (GRAPH, dimacs("tw", "", GRAPH.edges), "g"),
    "sif": (
        NAMED,
        adjacency(NAMED, "\t", "\tis near\t").replace("61\tis near\t\n", "61\n"),
        "g.sif",
    ),
}


@pytest.mark.parametrize("name", LISTS)
def test_lists(write, name):
    graph, text, file = LISTS[name]
    assert same(read_graph(write(text, file)), graph)


@pytest.mark.parametrize("graph", [nx.karate_club_graph(), nx.gnm_random_graph(3000, 9000, seed=2)])
def test_lists_that_give_each_edge_once(write, graph):
    assert same(
        read_graph(write(joined(nx.generate_adjlist(graph)))).to_undirected().to_directed(), graph
    )


def test_a_large_regular_metis_graph(write):
    graph = nx.relabel_nodes(nx.random_regular_graph(4, 2000, seed=1), (1).__add__)
    assert same(read_graph(write(metis(graph))), graph)


@pytest.mark.parametrize("name", ["metis", "dimacs arcs"])
def test_a_list_that_is_cut_short(write, name):
    with pytest.raises(InputError, match="cut short"):
        summary_of(
            "count",
            write(joined(LISTS[name][1].splitlines()[:-9]), "g.metis"[: 1 + 6 * (name == "metis")]),
        )


def test_format_overrides_detection(write):
    path = write("1 2 3\n2 3 4\n")
    assert (records_of(path), records_of(path, format="adjlist")) == ("1>2 2>3", "1>2 1>3 2>3 2>4")
    assert records_of(write("1 2 3\n", "g.adjlist"), format="text") == "1>2"


def avro(frame, kinds, codec="null", extra=()):
    fields = [*extra, *({"name": n, "type": kinds} for n in frame)]
    records = [{"note": ["a"], "w": 0.5, "ok": None, **row} for row in frame.to_dict("records")]
    sink = io.BytesIO()
    fastavro.writer(sink, {"type": "record", "name": "E", "fields": fields}, records, codec, 200)
    return sink.getvalue()


def through(write_table, **how):
    def save(frame):
        sink = io.BytesIO()
        write_table(pa.Table.from_pandas(frame), sink, **how)
        return sink.getvalue()

    return save


def arrow_stream(table, sink):
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table, 50)


def workbook(*sheets):
    book, sink = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets:
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(sink)
    return sink.getvalue()


def kind_of(frame):
    return "long" if frame.dtypes.iloc[0] == "int64" else "string"


FLAT = [{"name": "w", "type": "double"}, {"name": "ok", "type": ["boolean", "null"]}]
NESTED = [{"name": "note", "type": {"type": "array", "items": "string"}}]
TABLES = {
    "orc": through(pyarrow.orc.write_table, compression="zstd"),
    "feather": through(pyarrow.feather.write_feather, chunksize=50),
    "arrow stream": through(arrow_stream),
    "jsonl": lambda frame: frame.to_json(orient="records", lines=True).encode(),
    "avro": lambda frame: avro(frame, kind_of(frame)),
    "avro with nulls": lambda frame: avro(frame, ["null", kind_of(frame)], "snappy", FLAT),
    "nested avro": lambda frame: avro(frame, kind_of(frame), "deflate", NESTED),
    "xlsx": lambda frame: workbook(("S", [["My graph"], [], list(frame), *frame.values.tolist()])),
    "tuples": lambda frame: joined(map(repr, zip(frame.src, frame.dst, strict=True))).encode(),
}


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize(
    "label", [lambda n: (n - 9) * 10**12, 'it\'s "{}", é'.format], ids=["int", "str"]
)
def test_tables(write, name, label):
    frame = pd.DataFrame([(label(b), label(a)) for a, b in GRAPH.edges], columns=["dst", "src"])
    content = TABLES[name](frame)
    assert records_of(write(content)) == " ".join(f"{a}>{b}" for b, a in frame.values)
    if name != "arrow stream":  # which may end after any batch
        with pytest.raises((InputError, AssertionError)):
            records_of(write(content[:-7]))


def test_compressed_tables_that_need_seeking(write):
    frame = pd.DataFrame(GRAPH.edges, columns=["src", "dst"])
    paths = [write(gzip.compress(TABLES[name](frame)), name) for name in ("orc", "xlsx", "avro")]
    assert summary_of("count", paths)["counters"]["records"] == 3 * len(frame)


def test_json_lines_that_are_odd(write):
    lines = [
        '{"s": 1, "t": 2}',
        "",
        '{"s": 2}',
        '{"s": 1, "t"',
        '{"t": "x", "s": 18446744073709551615}',
    ]
    path = write(joined(['{"s": 1, "t": 2}'] * 600 + lines))
    records, bad = read_splits(splits_of(path))
    assert (records[-2:], bad) == ([("1", "2"), ("18446744073709551615", "x")], [603, 604])


def test_a_workbook_with_several_sheets(write):
    nodes, edges = [["Id", "Label"], [1, "a"]], [["Source", "Target"], [1, 2.0], [1e17, 2]]
    assert read_splits(splits_of(write(workbook(("Nodes", nodes), ("Edges", edges))))) == (
        [("1", "2")],
        [3],
    )
    with pytest.raises(InputError, match="several sheets"):
        splits_of(write(workbook(("A", nodes), ("B", edges))))


def test_binary_ids_that_are_not_text(write):
    one, two = (uuid.UUID(int=n << 100).bytes for n in (1, 255))
    path = write(parquet({"a": pa.array([one], pa.binary(16)), "b": [two]}))
    assert records_of(path) == f"\\x{one.hex()}>\\x{two.hex()}"
    mixed = write(parquet({"a": [b"\xff", "é".encode()], "b": [b"\\xff", b"ff"]}))
    assert records_of(mixed) == "\\xff>\\x5c786666 é>ff"


def hadoop_snappy(data):
    chunks = [
        pa.compress(data[at : at + 20_000], "snappy", asbytes=True)
        for at in range(0, len(data), 20_000)
    ]
    return struct.pack(">I", len(data)) + b"".join(struct.pack(">I", len(c)) + c for c in chunks)


def long_zstd(data):
    parameters = zstandard.ZstdCompressionParameters(window_log=30, write_checksum=True)
    packer = zstandard.ZstdCompressor(compression_params=parameters).compressobj()
    return packer.compress(data) + packer.flush()


CODECS = {
    "deflate": zlib.compress,
    "snappy": hadoop_snappy,
    "zstd --long": long_zstd,
    "xz": lambda data: lzma.compress(data) + bytes(8),
    "gzip": lambda data: gzip.compress(data) + bytes(512),
}


@pytest.mark.parametrize("codec", CODECS)
def test_joined_streams_are_read_whole_or_not_at_all(write, codec):
    rng = random.Random(1)
    text = joined(f"{rng.getrandbits(30)} {rng.getrandbits(30)}" for _ in range(4000))
    packed = CODECS[codec](text.encode())
    assert codec in splits_of(write(packed))[0].schema.description
    assert records_of(write(packed * 2)) == records_of(write(text * 2))
    for broken in (
        packed + packed[:-600],
        packed + b"junk" + packed[4:],
        packed[: len(packed) // 2],
    ):
        with pytest.raises(InputError, match="damaged"):
            records_of(write(broken))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x\x011\x01a\x02b\nx\x012\x01c\n", "x>1 x>2"),
        ('"a \\"1\\"","b\\\\"\nc,d\n', 'a "1">b\\ c>d'),
        ('"C:\\",b\n"D:\\",b\n', "C:\\>b D:\\>b"),
        ("[1,2]\n[2,3]\n", "1>2 2>3"),
        ("(u'a', u'b', 0.5)\n", "a>b"),
        ("3\n1 2\n2 3\n", "1>2 2>3"),
        ("3 2\n1 2 0.5\n2 3 0.5\n", "1>2 2>3"),
        ("3 2\n1 2\n1 3\n", "3>2 1>2 1>3"),
        ("ORCA ORCB\n", "ORCA>ORCB"),
        ("src,dst,weight\n" + "a,b,1\n" * 9 + "c,d\n", "a>b " * 9 + "c>d"),
        ('{"nodes":[{"name":"a"},{"name":"b"}],"links":[{"source":1,"target":0}]}', "b>a"),
        ("*Vertices 3\n*Arcslist\n1 2 3\n*Matrix\n0 0 0\n0 0 1\n0 0 0\n", "1>2 1>3 2>3"),
    ],
)
def test_small_forms(write, text, expected):
    assert records_of(write(text)) == expected


def test_a_size_line_above_many_edges(write):
    graph = nx.gnm_random_graph(400, 3000, seed=3)
    text = "400 3000\n" + joined(nx.generate_edgelist(graph, data=False))
    assert summary_of("count", write(text))["counters"]["records"] == 3000
    with pytest.raises(InputError, match="cut short.*--header no"):
        summary_of("count", write(text + "1 2\n"))


@pytest.mark.parametrize(
    ("usual", "odd"),
    [
        ("1\t2\t9", "3 4\t9"),
        ("a\tb\tknows", "a\tb knows"),
        ("a,b,0.5", "a b,0.5"),
        ("a,b,0.5", "a,0.5"),
        ("a b {}", "at dusk'}"),
        ("(1,2)", "(1,(2,3))"),
        ("(1,2)", "(1,None)"),
        ("1\t2", "\\N\t2"),
    ],
)
def test_a_row_of_another_shape_is_a_bad_record(write, usual, odd):
    assert read_splits(splits_of(write(joined([usual] * 600 + [odd, usual]))))[1] == [601]


def test_skipping_is_not_offered_when_the_form_is_wrong(write):
    with pytest.raises(InputError, match="--delimiter") as refusal:
        summary_of("count", write("1:2\n2:3\n3:1\n3:4\n"))
    assert "max_bad_records" not in str(refusal.value)
