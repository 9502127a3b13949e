"""Folders and archives, read as their writers meant them."""

import gzip
import io
import json
import os
import sys
import tarfile

import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet
import pytest
from deltalake import DeltaTable, write_deltalake

from beam_triangles import InputError, TrianglesError
from beam_triangles.sources.finding import delta
from beam_triangles.sources.finding.listing import list_inputs
from beam_triangles.sources.text import lines
from tests import oracle
from tests.reading import read_splits, records_of, splits_of
from tests.sources.test_forms import parquet, zipped
from tests.support import outcome_of, summary_of

RECORDS = list(
    dict.fromkeys(pair for pair in oracle.random_records(2, 25, 200) if pair[0] != pair[1])
)
TRIANGLES = len(oracle.node_iterator(RECORDS))


def table(names=("source", "target")):
    return pa.table([*map(list, zip(*RECORDS, strict=True)), [0.5] * len(RECORDS)], [*names, "w"])


def pairs(path, **options):
    records, bad = read_splits(splits_of(str(path), **options))
    assert not bad
    return sorted((int(a), int(b)) for a, b in records)


@pytest.mark.parametrize("form", ["parquet", "csv", "arrow"])
@pytest.mark.parametrize("names", [("source", "target"), ("wer", "wen")])
@pytest.mark.parametrize("end", [0, 1])
def test_a_partition_may_be_an_end(tmp_path, form, names, end):
    how = {"partitioning": [names[end]], "partitioning_flavor": "hive"}
    pyarrow.dataset.write_dataset(table(names), tmp_path, format=form, **how)
    turned = names[0] == "wer" and end == 0  # unknown names say nothing of the direction
    assert pairs(tmp_path) == sorted(pair[:: -1 if turned else 1] for pair in RECORDS)
    assert pairs(tmp_path / "*/*", columns=names) == sorted(RECORDS)


@pytest.mark.parametrize("header", ["", "dst\n"])
def test_text_parts_of_one_column(write, tmp_path, header):
    write(f"{header}2\n3\n", "t/src=a%2Fb/part-0.csv")
    write(f"{header}3\n", "t/src=2/part-0.csv")
    assert records_of(str(tmp_path / "t")) == "2>3 a/b>2 a/b>3"
    write(f"{header}3\n", "t/src=__HIVE_DEFAULT_PARTITION__/part-0.csv")
    with pytest.raises(InputError, match="DEFAULT_PARTITION.*missing"):
        summary_of("count", tmp_path / "t")


def test_a_partition_that_is_only_a_label(write, tmp_path):
    write("src,dst\n1,2\n2,3\n", "source=web/part-0.csv")
    write(RECORDS, "t/day=1/part-0")
    assert records_of(str(tmp_path / "source=web")) == "1>2 2>3"
    assert pairs(tmp_path / "t") == sorted(RECORDS)


@pytest.mark.parametrize("partition_by", [None, ["source"]])
def test_a_delta_table_is_its_current_snapshot(tmp_path, partition_by):
    folder = tmp_path / "a table"
    old = pa.table({"source": [900], "target": [901], "w": [1.0]})
    write_deltalake(folder, old, partition_by=partition_by)
    write_deltalake(folder, table(), mode="overwrite")
    DeltaTable(folder).create_checkpoint()
    gone = RECORDS[0][1]
    DeltaTable(folder).delete(f"target = {gone}")
    expected = sorted(pair for pair in RECORDS if pair[1] != gone)
    assert pairs(folder) == pairs(tmp_path) == pairs(folder / "**/*.parquet") == expected
    by_the_shell = [str(path) for path in folder.rglob("part-*.parquet")]
    assert len(read_splits(splits_of(by_the_shell))[0]) == len(expected)
    os.remove(DeltaTable(folder).file_uris()[0].replace("%20", " "))
    with pytest.raises(InputError, match="missing from the Delta table"):
        pairs(folder)


def rewrite_log(folder, moved):
    """`moved` gives the new URI for each path in the log."""
    for path in (folder / "_delta_log").glob("*.json"):
        actions = list(map(json.loads, path.read_text().splitlines()))
        for file in (
            action[key] for action in actions for key in action.keys() & {"add", "remove"}
        ):
            file["path"] = moved(file["path"])
        path.write_text("\n".join(map(json.dumps, actions)))


def overwritten(folder):
    write_deltalake(folder, pa.table({"source": [900], "target": [901], "w": [1.0]}))
    write_deltalake(folder, table(), mode="overwrite")
    return sorted(path.name for path in folder.glob("*.parquet"))


@pytest.mark.parametrize("depth", [1, 2])
def test_a_glob_into_a_delta_table_with_random_prefixes(write, tmp_path, depth):
    places = {name: f"X{n}/" * depth + name for n, name in enumerate(overwritten(tmp_path))}
    for name, place in places.items():
        os.renames(tmp_path / name, tmp_path / place)
    rewrite_log(tmp_path, places.get)
    for path in ("", "X*", "**/*.parquet", "*/" * depth + "*.parquet"):
        assert pairs(tmp_path / path) == sorted(RECORDS)
    by_the_shell = [str(tmp_path / place) for place in places.values()]
    assert len(read_splits(splits_of(by_the_shell))[0]) == len(RECORDS)
    write(parquet({"a": [1], "b": [2]}), "export/part.parquet")
    assert pairs(tmp_path / "export") == [(1, 2)]
    assert "none of its current files" in list_inputs(str(tmp_path / "export")).warnings[0]


@pytest.mark.parametrize("scheme", ["file://", "file:", ""])
@pytest.mark.parametrize("is_clone", [False, True])
def test_a_delta_log_with_absolute_paths(tmp_path, scheme, is_clone):
    folder = tmp_path / "a table"
    overwritten(folder)
    rewrite_log(folder, lambda name: f"{scheme}{tmp_path}/a%20table/{name}")
    if is_clone:
        os.renames(folder / "_delta_log", tmp_path / "clone/_delta_log")
    else:
        assert pairs(folder / "*.parquet") == sorted(RECORDS)
    (tmp_path / "link").symlink_to(tmp_path / "clone" if is_clone else folder)
    assert pairs(tmp_path / "link") == sorted(RECORDS)


def test_a_delta_logs_paths_stay_in_the_tables_store():
    for root, uri, path in [
        ("s3://b/t", "s3a://c/u/k%3D1/f", "s3://c/u/k=1/f"),
        ("gs://b/t", "../u/f", "gs://b/u/f"),
        ("gs://b/t", "/u/f", "gs://b/u/f"),
        ("hdfs://node:9870/a/t", "hdfs://cluster/a/t/f", "hdfs://node:9870/a/t/f"),
        ("hdfs://a/t", "hdfs://cluster/a/t/f", "hdfs://a/t/f"),
        ("/t", "at=12:30/f", "/t/at=12:30/f"),
    ]:
        assert delta._data_file(root, uri) == path
    for root, uri in [("/t", "s3://b/f"), ("s3://b/t", "file:/f"), ("/t", "dbfs:/f")]:
        with pytest.raises(InputError, match="another store"):
            delta._data_file(root, uri)


def test_a_missing_extra_gives_its_install_command(tmp_path, monkeypatch):
    write_deltalake(tmp_path, table())
    monkeypatch.setitem(sys.modules, "deltalake", None)
    with pytest.raises(TrianglesError, match=r"pip install '\.\[delta\]'"):
        pairs(tmp_path)


@pytest.mark.parametrize(
    ("marker", "words"),
    [
        ("metadata/v1.metadata.json", "Iceberg"),
        ("data/.hoodie/hoodie.properties", "Hudi"),
        ("data/part-1._COPYING_", "_COPYING_"),
        ("data/_temporary/0/task/part-1", "_temporary"),
    ],
)
def test_folders_whose_files_are_not_the_graph(write, tmp_path, marker, words):
    write(parquet(table()), "t/data/part-0.parquet")
    write("1 2\n", f"t/{marker}")
    for path in ("t", "t/data", "t/data/*"):
        with pytest.raises(InputError, match=words):
            pairs(tmp_path / path)


def test_leftovers_beside_a_finished_job_are_a_warning(write, tmp_path):
    for name in ("part-0", "_SUCCESS", "_temporary/part-1"):
        write("1 2\n" if name == "part-0" else "3 4\n", f"t/{name}")
    outcome = outcome_of("count", tmp_path / "t")
    assert outcome.summary["edges"] == 1
    assert any(note.startswith("warning") and "_temporary" in note for note in outcome.notes)


def tarred(members, mode="w:gz"):
    sink = io.BytesIO()
    with tarfile.open(fileobj=sink, mode=mode) as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return sink.getvalue()


def as_text(records):
    return "".join(f"{a} {b}\n" for a, b in records).encode()


@pytest.mark.parametrize(
    "pack", [tarred, lambda m: tarred(m, "w"), zipped], ids=["tgz", "tar", "zip"]
)
def test_an_archive_is_a_folder(write, pack):
    members = {
        "./g/out.demo": b"% asym\n" + as_text(RECORDS[:50]),
        "./g/meta.demo": b"name: Demo\n",
        "g/README": b"Read me.",
        "g/part-1.gz": gzip.compress(as_text(RECORDS[50:99])),
        "g/part-2": parquet(table().slice(99)),
    }
    members = {name.removeprefix("./" * (pack is zipped)): data for name, data in members.items()}
    summary = summary_of("count", write(pack(members)))
    assert (summary["triangles"], summary["counters"]["records"]) == (TRIANGLES, len(RECORDS))
    with pytest.raises(InputError, match="graph.txt:g/bad, line 3"):
        summary_of("count", write(pack(members | {"g/bad": b"1 2\n2 3\n4\n"})))


def test_a_tar_that_is_cut_between_members(write):
    whole = tarred({"a": b"1 2\n", "b": b"2 3\n"}, "w")
    for size in (515, 1024, 1100):
        with pytest.raises(InputError, match="cut short"):
            summary_of("count", write(whole[:size]))


def test_a_file_replaced_by_one_of_the_same_size_in_mid_run(write, monkeypatch):
    path, runs = write("1 2\n2 3\n3 1\n"), lines._runs

    def replace_first(*arguments):
        os.replace(write("1 2\n2 3\n3 4\n", "other.txt"), path)
        return runs(*arguments)

    monkeypatch.setattr(lines, "_runs", replace_first)
    with pytest.raises(InputError, match="graph.txt changed while it was read"):
        summary_of("count", path)
