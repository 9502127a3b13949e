"""How many requests the work takes, and what happens when a store is slow and busy."""

import errno
import json
import random

import pytest

from beam_triangles import InputError, files
from beam_triangles.files import objects, remote
from benchmarks.proxy import proxy_to
from tests import oracle
from tests.files.places import OBJECT_STORES, S3_KEYS, connect, on
from tests.support import summary_of, timeless

pytest_plugins = ["tests.files.places"]

DATA = random.Random(1).randbytes(53 << 16)


@pytest.fixture
def proxy(place, monkeypatch):
    """Between the product and the store; `place.put` goes around it."""
    with proxy_to(place.url, delay=0, refuse_every=0) as proxy:
        monkeypatch.setenv("STORAGE_EMULATOR_HOST", proxy.url)
        place.flags = [f"--s3_endpoint_url={proxy.url}", *S3_KEYS]
        connect(place)
        yield proxy


def count(proxy):
    """But for the one look at the bucket that Google's client takes in the background."""
    return sum(not request.startswith("GET /storage/v1/b/graphs?") for request in proxy.requests)


def requests_for(proxy, work):
    proxy.requests.clear()
    work()
    return count(proxy)


@OBJECT_STORES
def test_reads_take_whole_ranges(place, proxy):
    place.put("file", DATA)
    (entry,) = files.walk(f"{place.root}/file")

    def in_small_reads():
        with files.open_file(entry.path, entry) as stream:
            assert b"".join(iter(lambda: stream.read(1 << 16), b"")) == DATA

    def probes_and_chunks():
        with files.open_file(entry.path, entry) as stream:
            chunks = [(110 + (number << 20), 1 << 20) for number in range(3)]
            for start, size in [(99, 1 << 14), (3 << 20, 1 << 14), *chunks]:
                stream.seek(start)
                assert stream.read(size) == DATA[start : start + size]

    arrays = [(at << 19, memoryview(bytearray(1 << 19))) for at in range(1, 4)]
    assert requests_for(proxy, in_small_reads) == 2
    assert requests_for(proxy, probes_and_chunks) == 3
    assert requests_for(proxy, lambda: files.read(entry.path)) == 1
    assert requests_for(proxy, lambda: files.read_into(entry.path, arrays)) == 1
    assert requests_for(proxy, lambda: files.write(entry.path, [DATA[::-1]])) == 1
    with pytest.raises(InputError, match="changed while it was read"):
        in_small_reads()


@OBJECT_STORES
def test_what_is_in_memory_is_sent_whole_up_to_a_limit(place, proxy, monkeypatch):
    def write():
        files.write(f"{place.root}/file", [DATA] * 6)

    whole = {"s3": 1, "gcs": 2}[place.kind]  # past 8 MB, Google's client opens a session first
    assert requests_for(proxy, write) == whole
    monkeypatch.setattr(objects, "_WHOLE_BYTES", 6 * len(DATA) - 1)
    assert requests_for(proxy, write) > whole
    assert place.get("file") == DATA * 6


@OBJECT_STORES
def test_a_folder_is_deleted_in_batches(place, proxy):
    for number in range(120):
        place.put(f"folder/{number % 3}/{number}", b"x")
    place.put("folder-2", b"x")
    batches = {"s3": 1, "gcs": 2}[place.kind]
    assert requests_for(proxy, lambda: files.remove_folder(f"{place.root}/folder")) == 1 + batches
    assert place.names() == ["folder-2"]


@on("s3")  # the Cloud Storage emulator has no pages
def test_a_listing_of_several_pages(place, proxy):
    for name in "abcde":
        place.put(name, b"x")
    entries = files._store(place.root)._list(f"{place.root}/", most=2)
    assert [entry.path[-1] for entry in entries] == list("abcde")
    assert count(proxy) == 3


@OBJECT_STORES
@pytest.mark.parametrize(("delay", "refuse_every"), [(0.03, 50), (0, 4)])
def test_a_job_on_a_slow_and_busy_store(place, proxy, write, monkeypatch, delay, refuse_every):
    monkeypatch.setattr(remote, "_FIRST_PAUSE", 0.01)
    path = write(oracle.random_records(3, nodes=6000, records=150_000))
    with open(path, "rb") as local:
        place.put("input", local.read())
    proxy.delay, proxy.refuse_every = delay, refuse_every
    places = {name: f"{place.root}/{name}" for name in ("output", "scratch")}
    summary = summary_of(
        "clustering", f"{place.root}/input", *place.flags, task_memory="1MB", **places
    )
    assert proxy.refused >= 2
    assert timeless(summary) == timeless(summary_of("clustering", path))
    assert json.loads(place.get("output/summary.json")) == summary
    tables = [name for name in place.names() if name.startswith("output/clustering-")]
    assert sum(place.get(name).count(b"\n") - 1 for name in tables) == summary["nodes"]
    others = ["input", "output/.beam_triangles.json", "output/summary.json"]
    assert place.names() == sorted(others + tables)


@OBJECT_STORES
def test_a_large_upload_survives_refusals(place, proxy):
    proxy.refuse_every = 2
    files.write(f"{place.root}/file", iter([DATA] * 6))
    assert proxy.refused >= 2
    assert place.get("file") == DATA * 6


@OBJECT_STORES
def test_a_store_that_stays_busy_is_an_error_and_not_an_empty_folder(place, proxy, monkeypatch):
    monkeypatch.setattr(remote, "_FIRST_PAUSE", 0.0001)
    proxy.refuse_every = 1
    with pytest.raises(OSError, match="503|429") as raised:
        files.walk(f"{place.root}/")
    assert raised.value.errno == errno.EIO
    assert count(proxy) == 10
