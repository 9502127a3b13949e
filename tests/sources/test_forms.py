"""Files as people have them: what is detected, what is overridden, and what is refused."""

import bz2
import decimal
import gzip
import io
import lzma
import os
import zipfile

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

from beam_triangles import InputError
from tests.reading import read_splits, records_of, splits_of

READ = {
    "pipes": ("1|2|x\n2|3|y\n", "1>2 2>3"),
    "space after comma": ("a, b\nb, c\n", "a>b b>c"),
    "names with spaces, tabs": ("Ana Li\tBo Wu\nBo Wu\tCy Ko\n", "Ana Li>Bo Wu Bo Wu>Cy Ko"),
    "names with spaces, commas": ("Ana Li,Bo\nBo,Cy Ko\n", "Ana Li>Bo Bo>Cy Ko"),
    "commas in names": ("Li, A;Wu, B\nWu, B;Ko, C\n", "Li, A>Wu, B Wu, B>Ko, C"),
    "semicolons in a third column": ("a,b,x;y\nb,c,x;z\n", "a>b b>c"),
    "commas in urls": ("h/a,1 h/b\nh/b h/c,2\nh/c,2 h/a,1\n", "h/a,1>h/b h/b>h/c,2 h/c,2>h/a,1"),
    "quoted with spaces": ('"a b" c\nc "d e"\n', "a b>c c>d e"),
    "decimal commas": ("1 2 0,5\n2 3 1,5\n", "1>2 2>3"),
    "aligned with tabs": ("1\t\t2\n2\t\t3\n", "1>2 2>3"),
    "optional weights": ("a b 1\nb c\nc d 2.5\n", "a>b b>c c>d"),
    "names with attributes": ("a b {'w': 1, 'k': 2}\nb c {'w': 2, 'k': 3}\n", "a>b b>c"),
    "arrows": ("a -> b\nb -> c\n", "a>b b>c"),
    "weighted arrows": ("1 -> 2 3\n1 -> 3 1\n2 -> 3 2\n", "1>2 1>3 2>3"),
    "gephi": ("Id,Source,Target,Type\n0,1,2,Directed\n1,2,3,Directed\n", "1>2 2>3"),
    "target first": ("target,source\n2,1\n3,2\n", "1>2 2>3"),
    "neo4j": (":TYPE,:START_ID(User),:END_ID(User)\nF,a,b\nF,b,c\n", "a>b b>c"),
    "r write.csv": ('"","from","to"\n"1","a","b"\n"2","b","c"\n', "a>b b>c"),
    "r write.table": ('"V1" "V2"\n"1" 7 8\n"2" 8 9\n', "7>8 8>9"),
    "r exponent": ("1,1e+05\n100000,2\n", "1>100000 100000>2"),
    "numpy savetxt": ("1.000000000000000000e+00 2.500000000000000000e+01\n", "1>25"),
    "pandas without names": (",0,1\n0,5,6\n1,6,7\n", "5>6 6>7"),
    "ids beside names": ("src_name,src_id,dst_name,dst_id\nA,1,B,2\n", "1>2"),
    "follower first": ("follower_id,followee_id\n2,1\n", "1>2"),
    "numbered names": ("weight,node_1,node_2\n9,a,b\n", "a>b"),
    "unknown header over numbers": ("wer,wen\n1,2\n2,3\n", "1>2 2>3"),
    "unknown header, told by a weight": ("wer,wen,oft\na,b,1\nb,c,2\n", "a>b b>c"),
    "header by its sound": ("person,friend\na,b\nb,c\n", "a>b b>c"),
    "commented header": ("# id,src,dst\n0,1,2\n1,2,3\n", "1>2 2>3"),
    "names that look like a header": ("v1 v2\nv2 v3\nv3 v1\n", "v1>v2 v2>v3 v3>v1"),
    "numbered users": ("user1,user2\nuser2,user3\n", "user1>user2 user2>user3"),
    "numbered users seen once": ("n1 n2\nn3 n4\n", "n1>n2 n3>n4"),
    "a late edge that looks like a header": ("a b\nstart end\nc d\n", "a>b start>end c>d"),
    "a node named as a column": ("from,to\ngo,to\n", "go>to"),
    "a name in the first row": ("root 1\n1 2\n", "root>1 1>2"),
    "title without a header": ("My graph of friends\n1 2\n2 3\n", "1>2 2>3"),
    "title with a comma": ("Export, March\nsource,target\na,b\n", "a>b"),
    "excel's hint": ("sep=;\na;b,c\n", "a>b,c"),
    "joined files": ("\ufeffsrc,dst\n1,2\n\ufeffsrc,dst\n2,3\n", "1>2 2>3"),
    "text over lines": ('src,dst,note\n1,2,"x\n8,9,y"\n2,3,z\n', "1>2 2>3"),
    "stray quotes in a dump": ('1\t2\t"hi\n2\t3\tho\n', "1>2 2>3"),
    "hashtags": ("a #b\n#b c\n# a comment\n", "a>#b #b>c"),
    "decimals as names": (
        "0704.0001 0704.0010\n0704.0010 1001.0000\n",
        "0704.0001>0704.0010 0704.0010>1001.0000",
    ),
    "short hashes": ("12e45 ab3f1\n", "12e45>ab3f1"),
    "weighted triangle": ("1 2 1\n2 3 1\n3 1 1\n", "1>2 2>3 3>1"),
    "size line without a banner": ("3 3 2\n1 2\n2 3\n", "1>2 2>3"),
    "no size line": ("%MatrixMarket matrix coordinate pattern general\n1 2\n", "1>2"),
    "commented size, weights": ("%MatrixMarket\n% 3 3 2\n1 1 5\n2 3 1\n", "1>1 2>3"),
}


@pytest.mark.parametrize("name", READ)
def test_detected(write, name):
    content, expected = READ[name]
    assert records_of(write(content)) == expected


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("a:b\n", {"delimiter": ":"}, "a>b"),
        ("a b,c d\n", {"delimiter": "space"}, "a>b,c"),
        ("x,y\na,b\n", {"header": "yes"}, "a>b"),
        ("source,target\na,b\n", {"header": "no"}, "source>target a>b"),
        ("p,q,r\na,b,c\n", {"columns": "r,P"}, "c>a"),
        ("1 2 3 4\n", {"columns": "4,2"}, "4>2"),
        ("007 +8\n", {"ids": "integer"}, "7>8"),
        ("1 2.0\n", {"ids": "text"}, "1>2.0"),
        ('"a,b"\n', {"quotes": "none", "delimiter": ","}, '"a>b"'),
        ("#a b\n;c\n", {"comments": ";"}, "#a>b"),
        ("1 2\n", {"reverse": True}, "2>1"),
        ("follower,user\n2,1\n", {"reverse": True}, "1>2"),
        ("Юля,Яна\n".encode("cp1251"), {"encoding": "cp1251"}, "Юля>Яна"),
        ("表|ポ\n".encode("shift_jis"), {"encoding": "shift_jis"}, "表>ポ"),
    ],
)
def test_overridden(write, content, options, expected):
    assert records_of(write(content), **options) == expected


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_and_line_endings(write, encoding, ending):
    content = ending.join(["From;To", "José;Zoë", "Zoë;€uro"]).encode(encoding)
    assert records_of(write(content)) == "José>Zoë Zoë>€uro"


def test_a_name_is_one_node_in_joined_files_of_two_encodings(write):
    assert records_of(write("a,é\n".encode("cp1252") + "é,b\n".encode())) == "a>é é>b"


@pytest.mark.parametrize(
    ("content", "lines"),
    [
        ("a b\nb c\nNew York c\n", [3]),
        ("src,dst\n1,2\n1,234,5\n", [3]),
        ("1\t2\t9\n2\t\t9\n3\t4\t9\n4\t5\t9\n", [2]),
        ('a,b\n"c"d,e\n', [2]),
        ('a,b\n"c,d\ne,f\n', [2]),
        ('a,b\n"c\nd",e\n', [2]),
        ("1 2\n" * 200 + "3\0\0 4\n", [201]),
        ("1 2\n2 3.3e-01\n", [2]),
        (",5,1\n2,3,1\n3,4,1\n", [1]),
        ("%%MatrixMarket matrix coordinate pattern general\n2 2 2\n1 2\n1 3\n", [4]),
    ],
)
def test_bad_lines(write, content, lines):
    assert read_splits(splits_of(write(content)))[1] == lines


def zipped(members):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in members.items():
            packed.writestr(name, content)
    return archive.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
    "lz4": lambda data: pa.compress(data, "lz4", asbytes=True),
    "zip": lambda data: zipped({"readme.html": "<html>", "__MACOSX/._e": "\0", "g/e": data}),
    "gzip in zip": lambda data: zipped({"e.gz": gzip.compress(data)}),
}


@pytest.mark.parametrize("packer", PACKERS)
def test_containers_are_known_by_content_and_never_read_short(write, packer):
    text = "".join(f"{n} {n * 7919 % 1000}\n" for n in range(300))
    packed = PACKERS[packer](text.encode("utf-16"))
    assert records_of(write(packed)) == records_of(write(text))
    if "zip" not in packer.split():
        assert records_of(write(PACKERS[packer](b"1 2\n") * 2)) == "1>2 1>2"
    for size in [*range(12, len(packed), 17), *range(len(packed) - 9, len(packed))]:
        with pytest.raises(InputError, match="graph.txt"):
            records_of(write(packed[:size]))


def test_folders_and_globs(write, tmp_path):
    clutter = ["_SUCCESS", ".part-0.crc", "part-0.md5", "README.md", "_logs/0/part-0"]
    for name in clutter:
        write("not a graph", f"in/{name}")
    write("1 2\n", "in/part-0")
    write("2 3\n", "in/day=2/part-1")
    literal = write("3 4\n", "odd[1].txt")
    assert records_of(f"{tmp_path}/in") == records_of(f"{tmp_path}/in/*") == "2>3 1>2"
    assert records_of([f"{tmp_path}/in/**/part-1", f"{tmp_path}/in/day=2", literal]) == "2>3 3>4"
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="pipe"):
        records_of(str(tmp_path / "pipe"))


def parquet(table, **how):
    sink = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(table), sink, **how)
    return sink.getvalue()


@pytest.mark.parametrize(
    "column",
    [
        pa.array([1, 2], pa.int8()),
        pa.array([1, 2], pa.uint64()),
        pa.array([1.0, 2.0]),
        pa.array(["1", "2"]).dictionary_encode(),
        pa.array([b"1", b"2"]),
        pa.array([decimal.Decimal(1), decimal.Decimal(2)]),
    ],
    ids=lambda column: str(column.type),
)
def test_parquet_columns(write, column):
    path = write(parquet({"w": [0.5, 0.5], "dst": [7, 8], "src": column}, row_group_size=1))
    assert len(splits_of(path)) == 2
    assert records_of(path) == "1>7 2>8"


def test_parquet_rows_without_an_exact_id(write):
    path = write(parquet({"a": [1.0, None, 2.5, 2.0**60, 4.0], "b": ["x", "y", "z", "z", ""]}))
    assert read_splits(splits_of(path)) == ([("1", "x")], [2, 3, 4, 5])


KARATE = nx.Graph(nx.karate_club_graph().edges)
MATRIX = nx.to_pandas_adjacency(KARATE, dtype=int)


def savetxt(array):
    sink = io.StringIO()
    np.savetxt(sink, array)
    return sink.getvalue()


REFUSED = [
    ("DOT", "digraph g {\na -> b;\n}\n"),
    ("JSON", '{"nodes": [1, 2]}'),
    ("JSON", "[[1, 2],\n[2, 3]]"),
    ("tuples", "[(1, 2), (2, 3)]\n"),
    ("printed objects", "Row(src=1, dst=2)\n"),
    ("printed objects", "(1,CompactBuffer(2, 3))\n(2,CompactBuffer(3))\n"),
    ("printed objects", "((1,2),0.5)\n"),
    ("printed table", " src | dst \n-----+-----\n   1 |   2\n"),
    ("printed table", "| a | b |\n|---|---|\n| 1 | 2 |\n"),
    ("tagged lines", "t # 0\nv 0 1\nv 1 1\ne 0 1 2\n"),
    ("TNTP", "<NUMBER OF ZONES> 2\n<END OF METADATA>\nOrigin 1\n 2 : 5.0;\n"),
    ("no xlsx", zipped({"mimetype": "", "content.xml": ""})),
    ("adjacency matrix", "0 1 1\n1 0 1\n1 1 0\n"),
    ("adjacency matrix", MATRIX.to_csv()),
    ("adjacency matrix", MATRIX.to_csv(index=False)),
    ("adjacency matrix", MATRIX.rename(index="n{}".format, columns="n{}".format).to_csv()),
    ("adjacency matrix", MATRIX.rename(columns="n{}".format).to_csv(index=False)),
    ("adjacency matrix", savetxt(nx.to_numpy_array(nx.gnp_random_graph(700, 0.1, seed=1)))),
    ("adjacency matrix", "%%MatrixMarket matrix array real general\n2 2\n0\n1\n1\n0\n"),
    ("adjacency list with weights", "1: 2:0.5 3:1\n2: 3:2\n"),
    ("adjacency list with a count", "1 2 2 3\n2 1 3\n3 3 1 2 4\n4 0\n"),
    ("adjacency list with attributes", "\n".join(nx.generate_multiline_adjlist(KARATE))),
    ("bipartite", "% bip unweighted\n1 1\n"),
    ("square", "%%MatrixMarket matrix coordinate pattern general\n2 3 1\n1 3\n"),
    ("binary data", np.arange(99).tobytes()),
    ("cut short", parquet({"a": [1], "b": [2]})[:-9]),
    ("cannot hold ids", parquet({"a": [[[1]]], "b": [2]})),
    ("--delimiter", "a,b;c\nd,e;f\n"),
]


@pytest.mark.parametrize(("words", "content"), REFUSED, ids=[words for words, _ in REFUSED])
def test_refused_by_name(write, words, content):
    with pytest.raises(InputError, match=f"graph.txt.*{words}"):
        records_of(write(content))
