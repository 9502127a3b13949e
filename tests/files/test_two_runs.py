"""Two runs into one `--output`: one wins whole, or the second is refused."""

import itertools
import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from beam_triangles import TrianglesError, files
from beam_triangles.sinks import lock, publishing
from tests.files.places import EVERYWHERE
from tests.runners.supervision import wait_for
from tests.support import EXAMPLE, program_summary, read_table, summary_of

pytest_plugins = ["tests.files.places"]

A, B = "beam_triangles-a", "beam_triangles-b"


def staged(place, mark, shards, run):
    """The arguments of `publish` for a run that has written its shards."""
    tables = {}
    for number in range(shards):
        place.put(f".{run}/{mark}{number}", mark.encode())
        tables[f"list-{number:05d}.csv"] = f"{place.root}/.{run}/{mark}{number}"
    summary = {"format_version": 1, "command": "list", "counters": {}, "by": mark, "of": shards}
    return place.root, run, tables, summary


def watch_rivals_by(monkeypatch, clock):
    fake = SimpleNamespace(monotonic=clock, time=time.time, sleep=time.sleep)
    monkeypatch.setattr(lock, "time", fake)


def whole_result(place):
    summary = json.loads(place.get("summary.json"))
    tables = [place.get(name).decode() for name in place.names() if name.startswith("list-")]
    assert tables == [summary["by"]] * summary["of"]
    assert not [name for name in place.names() if name.endswith(".claim")]
    return summary["by"]


@pytest.mark.one_of_each
@EVERYWHERE
@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("second", [B, A], ids=["two runs", "one classic template twice"])
def test_two_that_publish_at_once(place, monkeypatch, overwrite, second):
    runs = {"a": staged(place, "a", 4, A), "b": staged(place, "b", 2, second)}
    move, together = files.move, threading.Barrier(2)

    def slow_move(source, destination):
        time.sleep(0.02)
        move(source, destination)

    def publish(mark):
        together.wait()
        try:
            publishing.publish(*runs[mark], overwrite)
        except TrianglesError as error:
            assert "another run put its result" in str(error) or "earlier result" in str(error)
            return None
        return mark

    monkeypatch.setattr(files, "move", slow_move)
    with ThreadPoolExecutor(2) as pool:
        winners = list(filter(None, pool.map(publish, runs)))
    assert whole_result(place) in winners
    assert overwrite or len(winners) == 1


@EVERYWHERE
def test_a_run_that_was_killed_while_publishing_blocks_only_for_its_lease(place, monkeypatch):
    watch_rivals_by(monkeypatch, itertools.count(step=lock.LEASE_SECONDS / 6).__next__)
    place.put(".beam_triangles-0.claim", b"0\n")
    place.put(".beam_triangles.json", json.dumps({"run": A, "tables": ["list-00003.csv"]}).encode())
    place.put("list-00003.csv", b"a")
    place.put(f".{A}/a0", b"a")
    publishing.publish(*staged(place, "b", 2, B), False)
    assert whole_result(place) == "b"
    assert not [name for name in place.names() if A in name]


def test_a_slow_publisher_keeps_its_turn(tmp_path, monkeypatch):
    order, writes, write = [], [], files.write
    monkeypatch.setattr(lock, "_RENEWALS_PER_LEASE", 1200)
    monkeypatch.setattr(files, "write", lambda *what: writes.append(write(*what)))
    watch_rivals_by(monkeypatch, lambda: len(writes) * lock.LEASE_SECONDS / 6)

    def wait_for_a_turn():
        with lock.locked(str(tmp_path)):
            order.append("second")

    with ThreadPoolExecutor(1) as pool:
        with lock.locked(str(tmp_path)) as check:
            waiting = pool.submit(wait_for_a_turn)
            wait_for(lambda: len(writes) > 24, "four leases to pass")
            check()
            order.append("first")
        waiting.result()
    assert order == ["first", "second"]


def test_a_publisher_that_slept_through_its_lease_changes_nothing_more(tmp_path, monkeypatch):
    move, clock = files.move, time.time

    def move_and_sleep(source, destination):
        move(source, destination)
        monkeypatch.setattr(time, "time", lambda: clock() + lock.LEASE_SECONDS)

    monkeypatch.setattr(files, "move", move_and_sleep)
    with pytest.raises(TrianglesError, match="stalled"):
        summary_of("list", EXAMPLE, output=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == [".beam_triangles.json"]


@EVERYWHERE
def test_publishing_again_after_a_crash_or_a_success(place, monkeypatch):
    publishing.publish(*staged(place, "a", 4, A), False)
    run, move = staged(place, "b", 3, B), files.move

    def fail_at_one(source, destination):
        if destination.endswith("00001.csv"):
            raise TrianglesError("cut off")
        move(source, destination)

    with monkeypatch.context() as patch, pytest.raises(TrianglesError, match="cut off"):
        patch.setattr(files, "move", fail_at_one)
        publishing.publish(*run, True)
    assert "summary.json" not in place.names()
    for _ in range(2):
        publishing.publish(*run, False)
        assert whole_result(place) == "b"


def test_a_job_that_is_overtaken_says_so(write, tmp_path, monkeypatch):
    out, publish = tmp_path / "out", publishing.publish

    def let_another_finish_first(*arguments):
        program_summary("list", "--input", write("1 2\n2 3\n3 1\n"), "--output", out)
        publish(*arguments)

    monkeypatch.setattr(publishing, "publish", let_another_finish_first)
    with pytest.raises(TrianglesError, match="another run put its result in .* own --output"):
        summary_of("list", EXAMPLE, output=out, overwrite=True)
    assert read_table(out, "list") == [(1, 2, 3)]
    assert len(list(out.iterdir())) == 3
