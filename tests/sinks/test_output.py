"""The result folder, and scratch space."""

import errno
import json
import re
import shutil
from pathlib import Path

import pytest

from beam_triangles import TrianglesError, files
from beam_triangles.files.disk import Disk
from beam_triangles.launch import launch
from beam_triangles.settings import make_settings
from beam_triangles.settings.sizes import parse_size
from tests import oracle
from tests.support import EXAMPLE, ROOT, read_table, summary_of


def contents(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_overwrite_replaces_our_files_and_no_others(write, tmp_path):
    out = tmp_path / "out"
    summary_of("list", write("1 2\n2 3\n3 1\nbad\n"), output=out, max_bad_records=1)
    write("mine", "out/notes.txt")
    write("mine", "out/support-00000.csv")
    before = contents(out)
    with pytest.raises(TrianglesError, match="earlier result: add --overwrite"):
        summary_of("count", EXAMPLE, output=out)
    with pytest.raises(TrianglesError, match="support-00000.csv was not written by"):
        summary_of("support", EXAMPLE, output=out, overwrite=True)
    with pytest.raises(TrianglesError, match="line 1"):
        summary_of("list", write("bad\n"), output=out, overwrite=True)
    assert contents(out) == before
    summary_of("count", EXAMPLE, output=out, overwrite=True)
    assert sorted(p.name for p in out.iterdir()) == [
        "notes.txt",
        "summary.json",
        "support-00000.csv",
    ]


def test_anothers_summary_or_a_file_is_no_output_folder(write, tmp_path):
    path = write('{"mine": 1}', "out/summary.json")
    with pytest.raises(TrianglesError, match="not written by beam_triangles"):
        summary_of("count", EXAMPLE, output=tmp_path / "out", overwrite=True)
    with pytest.raises(TrianglesError, match="must be a folder"):
        summary_of("count", EXAMPLE, output=path)


def test_a_version_1_result_is_read_and_replaced(tmp_path):
    out = shutil.copytree(ROOT / "tests/stored/version-1", tmp_path / "out")
    assert summary_of("count", out)["triangles"] == 8
    summary_of("count", EXAMPLE, output=out, overwrite=True)
    assert list(contents(out)) == ["summary.json"]


@pytest.mark.parametrize(
    "full_at", ["/fragments/", "/blocks/", "/.beam_triangles-", "summary.json"]
)
def test_a_full_disk_harms_no_earlier_result(write, tmp_path, monkeypatch, full_at):
    out, create = tmp_path / "out", Disk.create
    summary_of("clustering", EXAMPLE, output=out)
    before = contents(out)

    def create_until_full(disk, path):
        if full_at in path and not path.endswith("submitted"):
            raise OSError(errno.ENOSPC, "No space left on device")
        return create(disk, path)

    monkeypatch.setattr(Disk, "create", create_until_full)
    path = write(oracle.random_records(1, 9000, 40_000))
    with pytest.raises(TrianglesError, match="cannot write .*No space left"):
        summary_of("clustering", path, output=out, overwrite=True, scratch=tmp_path / "scratch")
    assert contents(out) == before
    assert not (tmp_path / "scratch").exists()


def test_a_crash_while_publishing_leaves_no_summary_and_is_mended(tmp_path, monkeypatch):
    out, move = tmp_path / "out", files.move
    summary_of("list", EXAMPLE, output=out)

    def move_but_not_the_summary(source, destination):
        assert not destination.endswith("summary.json")
        move(source, destination)

    with monkeypatch.context() as patch, pytest.raises(TrianglesError):
        patch.setattr(files, "move", move_but_not_the_summary)
        summary_of("support", EXAMPLE, output=out, overwrite=True)
    assert not (out / "summary.json").exists()
    summary_of("count", EXAMPLE, output=out)
    assert list(contents(out)) == ["summary.json"]


def test_a_repeated_last_step_publishes_once(tmp_path):
    summary_of("list", EXAMPLE, "--direct_runner_bundle_repeat=1", output=tmp_path)
    assert len(read_table(tmp_path, "list")) == 8
    assert json.loads((tmp_path / "summary.json").read_text())["triangles"] == 8


def test_too_little_space_is_said_before_the_job_starts(write, monkeypatch):
    monkeypatch.setattr(files, "free_space", lambda path: 1 << 16)
    monkeypatch.setattr("apache_beam.Pipeline", None)
    with pytest.raises(TrianglesError, match=r"needs about .* has 64.0 KB free: give --scratch"):
        summary_of("count", write(oracle.random_records(1, 9000, 40_000)))


def test_each_stages_files_are_freed_once_used(write, tmp_path, monkeypatch):
    folders_at, write_file = {}, files.write

    def watched(path, parts):
        write_file(path, parts)
        subfolder = Path(path).parent
        folders_at[subfolder.name] = {p.name for p in subfolder.parent.iterdir() if p.is_dir()}

    monkeypatch.setattr(files, "write", watched)
    monkeypatch.setattr("beam_triangles.engine.workspace._INLINE_BYTES", 0)
    summary_of("clustering", write([*oracle.random_records(1, 300, 1500), (-1, 0)]))
    assert "batches" in folders_at["fragments"]
    assert "batches" not in folders_at["partitions"]
    assert folders_at["blocks"] == {"partitions", "endpoints", "nodes", "blocks"}
    assert folders_at["partial_counts"] == {"nodes", "blocks", "bands", "partial_counts"}


def test_formulas_stay_text_unless_asked(write, tmp_path):
    ids = ["=1+1", "'=1+1", "@me", "-x", "+y", "-5", "o'k"]
    path = write("".join(f"{id_},hub\n" for id_ in ids))

    def written(name, **options):
        summary_of("cycles", path, output=tmp_path / name, **options)
        return {node for node, _ in read_table(tmp_path / name, "cycles", ["node"])} - {"hub"}

    assert written("csv") == {"'=1+1", "''=1+1", "'@me", "'-x", "'+y", "-5", "o'k"}
    assert written("verbatim", verbatim_ids=True) == set(ids)
    assert written("parquet", output_format="parquet") == set(ids)


@pytest.mark.parametrize("command", ["list", "support"])
def test_a_table_is_sized_before_it_is_written(write, tmp_path, monkeypatch, command):
    path, out = write((a, b) for a in range(90) for b in range(a)), tmp_path / "out"
    monkeypatch.setattr("beam_triangles.algorithms.table_size._WORTH_A_WARNING", 1000)
    said = []
    launch(
        make_settings(command, {"input": path, "output": out, "task_memory": "32KB"}),
        [],
        said.append,
    )
    rows, written = len(read_table(out, command)), sum(p.stat().st_size for p in out.glob("*.csv"))
    (told,) = (
        re.search(r"about ([\d,]+) rows, and take (.*) or so", n) for n in said if "warn" in n
    )
    assert int(told[1].replace(",", "")) == pytest.approx(rows, rel=0.1)
    assert parse_size(told[2]) == pytest.approx(written, rel=0.5)
    monkeypatch.setattr(files, "free_space", lambda place: 9000 if "small" in place else 10**9)
    with pytest.raises(TrianglesError, match="rows.*has 8.8 KB free"):
        summary_of(command, path, output=tmp_path / "small")
    assert not (tmp_path / "small").exists()


def test_too_few_records_publish_nothing(write, tmp_path):
    path, out = write("1 2\n2 3\n3 1\n3 4\n4 99\n5 6\n7\n"), tmp_path / "out"
    options = {"output": out, "overwrite": True, "max_bad_records": 1, "max_id": 9}
    options["where"] = "c1 <> 5"
    summary_of("list", path, min_records=4, **options)
    before = contents(out)
    with pytest.raises(TrianglesError, match="4 of 7 records were kept, and --min_records is 5"):
        summary_of("support", path, min_records=5, **options)
    assert contents(out) == before


def test_a_full_disk_harms_no_earlier_report(tmp_path, monkeypatch):
    page, create = tmp_path / "report.html", Disk.create
    summary_of("count", EXAMPLE, report=page)
    before = contents(tmp_path)

    def create_and_fail(disk, path):
        if page.name not in path:
            return create(disk, path)
        create(disk, path).close()
        raise OSError(errno.ENOSPC, "No space left on device")

    with (
        monkeypatch.context() as patch,
        pytest.raises(TrianglesError, match="report.html.*No space"),
    ):
        patch.setattr(Disk, "create", create_and_fail)
        summary_of("cycles", EXAMPLE, report=page)
    assert contents(tmp_path) == before
    summary_of("cycles", EXAMPLE, report=page)
    assert "3-cycle" in page.read_text()
