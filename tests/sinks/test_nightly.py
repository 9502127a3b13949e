"""What a job that nobody watches needs: provenance, a plain folder, and the same bits each time."""

import contextlib
import errno
import json
import math
import random
import shutil

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import beam_triangles as bt
from beam_triangles.errors import InputError, TrianglesError
from beam_triangles.files.disk import Disk
from beam_triangles.job.provenance import _shown
from tests.in_process import run_here
from tests.library.pipelines import results
from tests.support import EXAMPLE, ROOT, outcome_of, read_table, summary_of, timeless

PAYMENTS = str(ROOT / "examples/payments.csv")


def test_provenance_says_what_was_read_and_how(tmp_path):
    options = {
        "weight": "amount",
        "group_by": ["type", "time"],
        "every": "month",
        "output": tmp_path,
    }
    found = bt.summarize(PAYMENTS, "simplify", **options)["provenance"]
    assert found == json.loads((tmp_path / "summary.json").read_text())["provenance"]
    assert (found["version"], found["inputs"]) == (bt.__version__, [PAYMENTS])
    assert found["options"] == options | {"output": str(tmp_path)}
    assert [(c["name"], c["role"], c["type"]) for c in found["schema"]] == [
        ("from_account", "source", "text"),
        ("to_account", "target", "text"),
        ("type", "group", "text"),
        ("time", "group", "time"),
        ("amount", "weight", "number"),
    ]
    assert bt.summarize(pd.read_csv(EXAMPLE))["provenance"]["inputs"] == ["the DataFrame"]


def test_provenance_holds_no_password():
    shown = _shown(["hdfs://ann:s3@cret@host:8020/a:b@c", "s3://b/k?x=1&password=secret&y=2"])
    assert shown == ["hdfs://ann:***@host:8020/a:b@c", "s3://b/k?x=1&password=***&y=2"]


def test_with_summary_the_folder_opens_as_it_is(write, tmp_path):
    path, out, summary = write("1 2\n2 3\n3 1\n4\n"), tmp_path / "out", tmp_path / "a/s.json"
    options = {"output": out, "output_format": "parquet", "max_bad_records": 1}
    summary_of("clustering", path, **options)
    returned = summary_of("clustering", path, summary=summary, overwrite=True, **options)
    assert json.loads(summary.read_text()) == returned
    assert sorted(pd.read_parquet(out)["node"]) == [1, 2, 3]
    assert (out / "_rejected/rejected-00000.csv").exists() and not (out / "summary.json").exists()
    with pytest.raises(TrianglesError, match="holds an earlier result"):
        summary_of("count", EXAMPLE, output=out)
    summary_of("count", EXAMPLE, output=out, overwrite=True)
    assert [each.name for each in out.iterdir()] == ["summary.json"]


def test_summary_needs_no_output_and_replaces_only_a_summary(write, tmp_path):
    for _ in range(2):
        summary_of("count", EXAMPLE, summary=tmp_path / "s.json")
    assert json.loads((tmp_path / "s.json").read_text())["triangles"] == 8
    with pytest.raises(TrianglesError, match="which is not a summary"):
        summary_of("count", EXAMPLE, summary=write('{"mine": 1}', "mine.json"))


@pytest.mark.parametrize("full_at", ["r.html", "s.json", "manifest.json"])
def test_a_full_disk_loses_nothing_old(tmp_path, monkeypatch, full_at):
    paths = {
        "output": tmp_path / "out",
        "report": tmp_path / "r.html",
        "summary": tmp_path / "s.json",
    }
    summary_of("list", EXAMPLE, **paths)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    create = Disk.create

    def create_until_full(disk, path):
        with create(disk, path) if full_at in path else contextlib.nullcontext() as started:
            if started:
                raise OSError(errno.ENOSPC, "No space left on device")
        return create(disk, path)

    monkeypatch.setattr(Disk, "create", create_until_full)
    with pytest.raises(TrianglesError, match="No space left"):
        summary_of("list", PAYMENTS, overwrite=True, **paths)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


@pytest.mark.parametrize("command", ["features", "similarity"])
def test_the_order_of_reading_does_not_show_in_the_last_bit(tmp_path, command):
    rng, found = random.Random(5), []
    rows = [
        (f"u{rng.randrange(70)}", f"u{rng.randrange(70)}", rng.random() * 10 ** rng.randrange(6))
        for _ in range(9000)
    ]
    options = {"weight": "w"} if command == "features" else {}
    for run in range(2):
        rng.shuffle(rows)
        table = pa.table(list(map(list, zip(*rows, strict=True))), ["source", "target", "w"])
        pq.write_table(table, tmp_path / "t.parquet", row_group_size=700)
        out = {"output": tmp_path / str(run), "output_format": "parquet", "task_memory": "64KB"}
        summary = summary_of(command, tmp_path / "t.parquet", **out, **options)
        found.append((timeless(summary), sorted(read_table(out["output"], command))))
    assert found[0] == found[1]


def test_an_edges_weight_is_its_exact_sum_rounded_once(tmp_path):
    weights = [random.Random(n).random() * 10 ** (n % 7) for n in range(60_000)]
    table = {"source": [1] * len(weights), "target": [2] * len(weights), "w": weights}
    found = bt.analyze(table, "simplify", weight="w", task_memory="64KB").table
    assert found["weight"].to_pylist() == [math.fsum(weights)]


IDS = ["+441", "=A1", "'@x", "-5", "2.0", "c:\\"]


@pytest.fixture
def ring(tmp_path):
    """A result of `simplify` whose ids need escaping, and one more file that closes triangles."""

    def ring(**options):
        pairs = list(zip(IDS, IDS[1:] + IDS[:1], strict=True))
        bt.summarize(pairs, "simplify", output=tmp_path / "out", **options)
        pq.write_table(pa.table({"source": IDS, "target": ["hub"] * len(IDS)}), tmp_path / "more")
        return tmp_path / "out"

    return ring


def assert_a_wheel(*paths):
    outcome = outcome_of("count", list(paths))
    assert (outcome.summary["nodes"], outcome.summary["triangles"]) == (len(IDS) + 1, len(IDS))
    return [note for note in outcome.notes if "apostrophe" in note]


@pytest.mark.parametrize("options", [{}, {"verbatim_ids": True}, {"output_format": "parquet"}])
def test_ids_survive_the_round_trip(ring, tmp_path, options):
    out = ring(**options)
    assert not assert_a_wheel(out, tmp_path / "more")
    assert not assert_a_wheel(*out.glob("simplify-*"), tmp_path / "more")
    (out / ".beam_triangles.json").unlink()
    assert not assert_a_wheel(out, tmp_path / "more")


def test_a_result_that_does_not_record_its_escaping_is_unescaped_with_a_warning(ring, tmp_path):
    shard = next(ring().glob("simplify-*"))
    assert '"\'+441"' in shard.read_text()
    (tmp_path / "copy").mkdir()
    assert assert_a_wheel(shutil.copy(shard, tmp_path / "copy"), tmp_path / "more")


def test_lost_directions_are_warned_of(ring, caplog):
    out = ring(output_format="parquet")
    assert "has lost the directions" in run_here("cycles", out).stderr
    assert "has lost the directions" not in run_here("count", out).stderr
    results(lambda p: p | bt.ReadEdges(out) | bt.DirectedCycles())
    assert "has lost the directions" in caplog.text


def test_a_result_whose_rows_are_no_edges_is_refused(tmp_path):
    summary_of("list", EXAMPLE, output=tmp_path)
    with pytest.raises(InputError, match="is a result of list, whose rows are no edges"):
        summary_of("count", tmp_path)
    assert summary_of("count", tmp_path, columns="a,c")["counters"]["records"] == 8
