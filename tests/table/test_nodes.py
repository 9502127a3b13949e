"""`--nodes`: which ids a file or a sequence declares, and that lonely nodes count."""

import gzip
import tarfile
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from beam_triangles import launch
from beam_triangles.errors import InputError, UsageError
from beam_triangles.settings import make_settings
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.batches import Role
from beam_triangles.sources.memory.tables import of_nodes
from beam_triangles.table.reading.inputs import NODES, sources_of
from beam_triangles.table.reading.transform import Input
from tests.reading import batches_of, read_source
from tests.support import outcome_of

EDGES = "1 2\n2 3\n3 1\n3 4\n"


def nodes_of(path, **options):
    rows = read_source(sources_of(ReadOptions(nodes=str(path), **options))[NODES]).rows
    assert all(source == target for source, target in rows)
    return [source for source, _ in rows]


@pytest.mark.parametrize(
    "text, expected",
    [
        ("1\n2\n\n30", ["1", "2", "30"]),
        ("# nodes\r\n1.0\r\n2.0\r\n", ["1", "2"]),
        ("vid\n1\n2\n", ["1", "2"]),
        ("007\n8\n", ["007", "8"]),
        ("id\nann\nbob\n", ["ann", "bob"]),
        ("user_name\nann\n", ["ann"]),
        ("ann\nbob\n", ["ann", "bob"]),
        ("node1\nnode2\n", ["node1", "node2"]),
        ("Mary Ann\nJo Lee\nKim, Jr\nBo\n", ["Mary Ann", "Jo Lee", "Kim, Jr", "Bo"]),
        ('"Lee, Jo"\n"Kim, Bo"\n', ["Lee, Jo", "Kim, Bo"]),
        ("1 0.5 a\n2 0.25 b\n", ["1", "2"]),
        ("ann 0.5\nbob 0.25\n", ["ann", "bob"]),
        ('name,ID\n"Lee,\nJo",5\nBo,6\n', ["5", "6"]),
        ("size;node\n3;x\n4;y\n", ["x", "y"]),
        ("login\tage\nann\t30\nbob\t40\n", ["ann", "bob"]),
        ("login,city\nann,Rome\nbob,Oslo\n", ["ann", "bob"]),
        (",login\n0,ann\n1,bob\n", ["ann", "bob"]),
        ("1|a\n2|b\n", ["1", "2"]),
        ('{"age": 3, "id": "x"}\n{"age": 4, "id": "y"}\n', ["x", "y"]),
        ("id\n", []),
        ("", []),
    ],
)
def test_the_ids_in_a_file_of_text(tmp_path, text, expected):
    (path := tmp_path / "nodes").write_bytes(text.encode())
    assert nodes_of(path) == expected


def test_the_ids_in_tables_and_packed_files(tmp_path):
    pq.write_table(pa.table({"age": [0.5], "node": [1]}), tmp_path / "a.parquet")
    pq.write_table(pa.table({"who": ["x"]}), tmp_path / "b.parquet")
    (tmp_path / "c.v.gz").write_bytes(gzip.compress(b"2\n3\n"))
    with zipfile.ZipFile(tmp_path / "d.zip", "w") as archive:
        archive.writestr("nodes.csv", "id,x\n4,5\n")
    assert sorted(nodes_of(tmp_path)) == [*"1234x"]


@pytest.mark.parametrize("text", ["[1, 2]", '[\n "a",\n "b"\n]', "1 2 3 4\n"])
def test_a_list_that_is_not_one_id_to_a_line_is_refused(tmp_path, text):
    (path := tmp_path / "nodes").write_text(text)
    with pytest.raises(InputError, match="a line of its own"):
        nodes_of(path)


def test_ids_follow_the_option_for_ids(tmp_path):
    (path := tmp_path / "nodes").write_text("007\n2.0\n")
    assert nodes_of(path, ids="integer") == ["7", "2"]
    assert nodes_of(path, ids="text") == ["007", "2.0"]


@pytest.mark.parametrize(
    "nodes", [[5, 6], range(5, 7), {5: 0, 6: 0}.keys(), np.array([5.0, 6.0]), pd.Series([5, 6])]
)
def test_the_ids_in_a_sequence(nodes):
    (batch,) = batches_of(of_nodes(nodes, ReadOptions(), NODES))
    assert (batch.ids.to_pylist(), batch.role) == ([5, 5, 6, 6], Role.DECLARED)


def test_a_sequence_of_something_else_is_refused():
    with pytest.raises(InputError, match="nodes, item 2"):
        read_source(of_nodes([1, None], ReadOptions(), NODES))
    with pytest.raises(UsageError, match="a sequence of ids"):
        of_nodes(np.zeros((2, 2)), ReadOptions(), NODES)


def test_lonely_nodes_count_in_the_average(tmp_path):
    (edges := tmp_path / "g.e").write_text(EDGES)
    (nodes := tmp_path / "g.v").write_text("2\n9\n9\n10\n")
    graph = nx.read_edgelist(edges)
    graph.add_nodes_from(["9", "10"])
    with tarfile.open(packed := tmp_path / "nodes.tar", "w") as archive:
        archive.add(nodes, "g.v")
    from_file = outcome_of("clustering", edges, nodes=packed)
    with launch.prepared(make_settings("clustering", {"input": edges}), []) as ready:
        listed = {NODES: Input(of_nodes(["9", "10", "1"], ReadOptions(), NODES))}
        from_list = launch.run(ready, lambda _: None, in_memory=listed)
    for summary in (from_file.summary, from_list.summary):
        assert (summary["nodes"], summary["counters"]["records"]) == (6, 4)
        assert summary["average_clustering"] == pytest.approx(nx.average_clustering(graph))
    assert f"--nodes {packed}:g.v: one id to a line, no header" in from_file.notes
    assert not [note for note in from_file.notes if "warning" in note]


def test_a_bad_id_or_a_missing_file_stops_the_job(tmp_path):
    (edges := tmp_path / "g.e").write_text(EDGES)
    with pytest.raises(InputError, match="--nodes .*g.v does not exist"):
        outcome_of("count", edges, nodes=tmp_path / "g.v")
    (tmp_path / "g.v").write_text("id,x\n1,2\n,3\n")
    with pytest.raises(InputError, match="g.v, line 3: an id is empty"):
        outcome_of("count", edges, nodes=tmp_path / "g.v", max_bad_records=5)
