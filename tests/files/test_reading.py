"""Streams behave as files do, and give only the version that was listed."""

import gzip
import io
import os
import random
import zipfile

import pyarrow as pa
import pyarrow.parquet
import pytest

from beam_triangles import InputError, files
from beam_triangles.files import disk, objects, ranges
from tests.files.places import EVERYWHERE, on
from tests.support import summary_of

pytest_plugins = ["tests.files.places"]

DATA = random.Random(1).randbytes(3 << 20)
CHANGED = "file changed while it was read"


def stored(place, data, name="file"):
    place.put(name, data)
    (entry,) = files.walk(f"{place.root}/{name}")
    return entry


@EVERYWHERE
def test_pyarrow_and_zipfile_take_the_stream(place):
    table, archive, columns = pa.table({"n": range(100_000)}), io.BytesIO(), io.BytesIO()
    pyarrow.parquet.write_table(table, columns, row_group_size=30_000)
    with zipfile.ZipFile(archive, "w") as packed:
        packed.writestr("member", DATA)
    readers = [
        (columns.getvalue(), lambda s: pyarrow.parquet.ParquetFile(s).read(), table),
        (archive.getvalue(), lambda s: zipfile.ZipFile(s).read("member"), DATA),
        (gzip.compress(DATA, 1), lambda s: pa.CompressedInputStream(s, "gzip").read(), DATA),
        (b"a\nb\n", lambda s: list(io.TextIOWrapper(s)), ["a\n", "b\n"]),
        (b"", lambda s: s.read(), b""),
    ]
    for data, read, expected in readers:
        entry = stored(place, data)
        for listed in (entry, None):
            with files.open_file(entry.path, listed) as stream:
                assert read(stream) == expected
    with pytest.raises(FileNotFoundError):
        files.read(f"{place.root}/absent")


@pytest.mark.parametrize("size", [len(DATA), None])
def test_any_seeks_and_reads_give_what_a_file_would(size):
    dice, model = random.Random(2), io.BytesIO(DATA)
    stream = ranges.RangeReader(lambda start, stop: DATA[start:stop], lambda: len(DATA), size)
    for _ in range(2000):
        count = dice.randrange(1 << dice.randrange(23))
        call = dice.choice(
            [
                ("seek", count),
                ("seek", -min(count, len(DATA)), io.SEEK_END),
                ("seek", count % 99, io.SEEK_CUR),
                ("read", count),
                ("read", count),
                ("readline",),
            ]
        )
        assert getattr(stream, call[0])(*call[1:]) == getattr(model, call[0])(*call[1:])
        ours, theirs = bytearray(count % 999), bytearray(count % 999)
        assert (stream.readinto(ours), ours) == (model.readinto(theirs), theirs)
        assert stream.tell() == model.tell()


@EVERYWHERE
def test_several_arrays_of_one_file(place):
    path = stored(place, DATA).path
    spans = [(2_000_000, 700_000), (5, 100), (105, 0), (200, 50_000)]
    places = [(offset, memoryview(bytearray(size))) for offset, size in spans]
    assert files.read_into(path, places)
    assert [bytes(buffer) for _, buffer in places] == [DATA[at : at + size] for at, size in spans]
    for offset in (len(DATA) - 5, len(DATA), len(DATA) + 5):
        assert not files.read_into(path, [(offset, memoryview(bytearray(9)))])


@EVERYWHERE
@pytest.mark.parametrize("now", [DATA[::-1], DATA[:9], b"", None], ids=lambda d: str(d and len(d)))
def test_a_file_that_changed_after_the_listing_is_refused(place, now):
    entry = stored(place, DATA)
    files.remove(entry.path) if now is None else place.put("file", now)
    with pytest.raises(InputError, match=CHANGED), files.open_file(entry.path, entry) as stream:
        stream.seek(100)
        stream.read(1)


@EVERYWHERE
def test_an_empty_file_that_was_filled_is_refused(place):
    entry = stored(place, b"")
    place.put("file", b"1 2\n")
    with pytest.raises(InputError, match=CHANGED), files.open_file(entry.path, entry) as stream:
        stream.read()


@EVERYWHERE
def test_no_byte_of_a_newer_version_gets_out(place):
    entry = stored(place, DATA)
    with files.open_file(entry.path, entry) as stream:
        assert stream.read(10) == DATA[:10]
        place.put("file", DATA[::-1])
        stream.seek(2 << 20)
        with pytest.raises(InputError, match=CHANGED):
            stream.read(10)


def test_a_link_that_is_turned_to_another_file_is_seen_at_close(write, tmp_path):
    link = tmp_path / "file"
    link.symlink_to(write("1 2\n", "old"))
    stream = files.open_file(str(link), files.walk(str(link))[0])
    link.unlink()
    link.symlink_to(write("3 4\n", "new"))
    assert stream.read() == b"1 2\n"
    with pytest.raises(InputError, match=CHANGED):
        stream.close()


def test_a_version_is_the_same_from_a_host_with_other_device_numbers(write):
    path = write("1 2\n")
    status = os.stat(path)
    times = {name: getattr(status, name) for name in ("st_mtime_ns", "st_ctime_ns")}
    elsewhere = os.stat_result((*status[:2], os.makedev(0, 99_999), *status[3:]), times)
    assert [disk._entry(path, elsewhere)] == files.walk(path)


@EVERYWHERE
def test_writing_moving_and_removing(place):
    large = DATA * 6
    assert len(large) > objects.PART_BYTES
    for name, parts in {
        "a/empty": [],
        "a/large": iter([DATA] * 6),
        "a/b/small": [b"1", b"2"],
    }.items():
        files.write(f"{place.root}/{name}", parts)
    place.put("ab", b"old")
    files.move(f"{place.root}/a/large", f"{place.root}/ab")
    files.move(f"{place.root}/a/empty", f"{place.root}/new/empty")
    assert (place.get("ab"), place.get("new/empty"), place.get("a/b/small")) == (large, b"", b"12")
    files.remove_folder(f"{place.root}/a")
    files.remove(f"{place.root}/new/empty", f"{place.root}/absent")
    assert place.names() == ["ab"]


@on("s3")
def test_an_upload_that_is_cut_off_leaves_nothing(place):
    with pytest.raises(KeyboardInterrupt), files.create(f"{place.root}/file") as stream:
        stream.write(DATA * 6)
        raise KeyboardInterrupt
    assert place.names() == list(place.bucket.multipart_uploads.all()) == []


@on("gcs")
@pytest.mark.parametrize("content_type", ["text/plain", "application/gzip"])
def test_content_encoding_gzip(place, content_type):
    blob = place.blob("edges.txt.gz")
    blob.content_encoding = "gzip"
    blob.upload_from_string(gzip.compress(b"1 2\n2 3\n3 1\n"), content_type)
    assert summary_of("count", f"{place.root}/edges.txt.gz")["triangles"] == 1
