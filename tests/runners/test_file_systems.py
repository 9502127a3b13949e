"""Input, output and scratch on HDFS, S3 and Cloud Storage."""

import bz2
import io
import json
import lzma
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import pytest

from tests.files.places import EVERY_STORE, on
from tests.in_process import run_here
from tests.runners import servers, supervision
from tests.support import assert_short_error, program_summary, summary_of, timeless

pytestmark = pytest.mark.runners
pytest_plugins = ["tests.files.places"]


@pytest.fixture(scope="module")
def large_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("large") / "edges.csv"
    ends = 10**6 + np.random.default_rng(5).integers(0, 20_000, (2, 1_400_000))
    pyarrow.csv.write_csv(pa.table(list(ends), ["source", "target"]), path)
    assert path.stat().st_size > 21 << 20
    return path


@EVERY_STORE
def test_from_store_to_store(place, large_file):
    place.put("large/edges.csv", large_file.read_bytes())
    places = [f"--{name}={place.root}/large/{name}" for name in ("output", "scratch")]
    job = [f"--input={place.root}/large/edges.csv", *places, *place.flags]
    summary, details = program_summary("clustering", *job)
    assert timeless(summary) == timeless(summary_of("clustering", large_file))
    assert details["scratch bytes"]
    assert json.loads(place.get("large/output/summary.json")) == summary
    shards = [name for name in place.names() if name.startswith("large/output/clustering-")]
    assert sum(place.get(name).count(b"\n") - 1 for name in shards) == summary["nodes"]

    assert_short_error(run_here(*job), "--overwrite")
    assert run_here(*job, "--overwrite", "--max_id=1001000").returncode == 0
    left = sorted(name for name in place.names() if name.startswith("large/"))
    assert left == ["large/edges.csv", "large/output/summary.json"]


@EVERY_STORE
def test_folders_globs_and_containers(place):
    archive, table = io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(archive, "w") as packed:
        packed.writestr("edges.txt", "1 4\n")
    pyarrow.parquet.write_table(pa.table({"src": [2], "dst": [4]}), table)
    parts = {
        "day=1/part-0.bz2": bz2.compress(b"1 2\n"),
        "day=1/part-1.xz": lzma.compress(b"2 3\n"),
        "day=2/part-0.zst": pa.compress(b"3 1\n", "zstd", asbytes=True),
        "day=2/part-1.zip": archive.getvalue(),
        "day=3/deep/part-0.parquet": table.getvalue(),
        "day=3/part-1": b"",
        "day=3/.part-1.crc": b"crc\0",
        "_SUCCESS": b"",
        "_logs/part-9": b"3 4\n",
    }
    for name, data in parts.items():
        place.put(f"parts/{name}", data)
    place.put("parts-of-another-graph", b"3 4\n")
    for path, edges in {"parts": 5, "parts/day=[12]": 4, "parts/*/part-0*": 2}.items():
        assert summary_of("count", f"{place.root}/{path}", *place.flags)["edges"] == edges
    missing = run_here(f"--input={place.root}/absent/*.txt", *place.flags)
    assert_short_error(missing, "matches no files")


@on("hdfs")
def test_hdfs_urls(place):
    place.put("user/me/edges", b"1 2\n2 3\n3 1\n")
    path = f"{place.root.rpartition('/')[2]}/user/me/edges"
    by_http_port = [f"--input=hdfs://{servers.HOST}:{place.http}/{path}"]
    as_beam_spells_it = [
        f"--input=hdfs://{path}",
        f"--hdfs_host={servers.HOST}",
        *place.flags,
    ]
    in_subprocesses = [*by_http_port, "--direct_running_mode=multi_processing"]
    for flags in (by_http_port, as_beam_spells_it):
        assert json.loads(run_here(*flags, "--json").stdout)["triangles"] == 1
    assert program_summary(*in_subprocesses)[0]["triangles"] == 1
    (unused,) = supervision.free_ports(1)
    wrong_port = run_here(f"--input={place.root}/user/me/edges", f"--hdfs_port={unused}")
    assert_short_error(wrong_port, "--hdfs_port")


@on("hdfs")
@pytest.mark.extended
def test_a_cluster_with_everything_on_hdfs(place, flink_cluster, graph):
    with open(graph[1], "rb") as local:
        place.put("job/input", local.read())
    places = [f"--{name}={place.root}/job/{name}" for name in ("input", "output", "scratch")]
    summary, details = program_summary(*places, *graph[2:], *place.flags, *flink_cluster)
    assert timeless(summary) == timeless(program_summary(*graph)[0])
    assert details["scratch bytes"]
    assert json.loads(place.get("job/output/summary.json")) == summary
