"""S3 that throttles, breaks TLS, or holds very many keys."""

import itertools
import time
from types import SimpleNamespace

import pytest
import urllib3
from apache_beam.io.filesystems import FileSystems
from apache_beam.options.pipeline_options import PipelineOptions
from botocore.exceptions import SSLError

from beam_triangles import TrianglesError, files
from beam_triangles.files import remote
from beam_triangles.sinks import lock, publishing
from tests.files.mocks import serving
from tests.runners.supervision import wait_for

ROOT = "s3://graphs"


def refusal(code):
    return 400, f"<Error><Code>{code}</Code><Message>{code}</Message></Error>".encode()


@pytest.fixture
def s3(monkeypatch):
    objects = {"edges": b"1 2\n"}

    def listing(query):
        prefix, found = query.get("prefix", ""), {}
        for key in sorted(key for key in list(objects) if key.startswith(prefix)):
            name, slash, _ = key[len(prefix) :].partition("/")
            if slash and "delimiter" in query:
                found[f"<CommonPrefixes><Prefix>{prefix}{name}/</Prefix></CommonPrefixes>"] = None
            else:
                size = f"<Size>{len(objects[key])}</Size>"
                found[f"<Contents><Key>{key}</Key>{size}<ETag>1</ETag></Contents>"] = None
        server.keys_listed += len(found)
        return f"<ListBucketResult>{''.join(found)}</ListBucketResult>".encode()

    def answer(method, path, query, body):
        key = path.removeprefix("/graphs").lstrip("/")
        if not key:
            return 200, listing(query)
        if method == "PUT":
            objects[key] = body
        elif method == "DELETE":
            objects.pop(key, None)
        elif key not in objects:
            return 404, b""
        return 200, objects[key] if method in ("GET", "HEAD") else b"", {"ETag": '"1"'}

    monkeypatch.setattr(remote, "_FIRST_PAUSE", 0.0001)
    with serving(answer) as server:
        server.objects, server.keys_listed = objects, 0
        flags = ["--s3_access_key_id=test", "--s3_secret_access_key=test"]
        options = PipelineOptions([f"--s3_endpoint_url={server.url}", *flags])
        monkeypatch.setattr(FileSystems, "_pipeline_options", options)
        yield server


@pytest.mark.parametrize("code", ["Throttling", "RequestLimitExceeded", "RequestTimeout"])
def test_throttling_is_outlasted(s3, code):
    turns = itertools.cycle([refusal(code), refusal(code), None])
    s3.fault = lambda *_: next(turns)
    files.write(f"{ROOT}/new", [b"data"])
    (entry,) = files.walk(f"{ROOT}/new")
    assert (entry.size, files.read(entry.path)) == (4, b"data")
    assert not files.exists(f"{ROOT}/ne")


def test_a_lasting_refusal_is_named_at_once(s3):
    s3.fault = lambda *_: refusal("ExpiredToken")
    with pytest.raises(OSError, match="ExpiredToken"):
        files.exists(f"{ROOT}/edges")
    assert len(s3.requests) <= 3  # boto3 itself asks for the bucket's region


def fail_once_with(error):
    errors = [error]

    def fail(**_):
        if errors:
            raise errors.pop()

    files._store(ROOT).client.meta.events.register("before-send.s3", fail)


@pytest.mark.parametrize(
    "error",
    [
        SSLError(endpoint_url=ROOT, error="EOF occurred in violation of protocol"),
        urllib3.exceptions.SSLError("decryption failed or bad record mac"),
    ],
)
def test_a_break_in_tls_is_outlasted(s3, error):
    fail_once_with(error)
    assert files.read(f"{ROOT}/edges") == b"1 2\n"


def test_a_bad_certificate_is_not_tried_again(s3):
    fail_once_with(SSLError(endpoint_url=ROOT, error="[SSL: CERTIFICATE_VERIFY_FAILED]"))
    with pytest.raises(OSError, match="CERTIFICATE_VERIFY_FAILED"):
        files.read(f"{ROOT}/edges")


def test_the_turn_and_the_check_list_nothing_of_a_large_prefix(s3):
    s3.objects |= {f"out/logs/{number}": b"x" for number in range(500)}
    publishing.check_free(f"{ROOT}/out", "list", False)
    s3.objects |= {f"out/.beam_triangles-a/{number}": b"x" for number in range(500)}
    with lock.locked(f"{ROOT}/out") as check:
        check()
    assert s3.keys_listed == 3  # the logs' folder; the claim and the staging folder


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0, time=lambda: clock.now, monotonic=lambda: 0, sleep=time.sleep)
    monkeypatch.setattr(lock, "time", clock)
    return clock


@pytest.mark.extended
def test_a_listing_that_outlasts_the_lease_still_gets_the_turn(s3, clock, monkeypatch):
    def slow_listing(method, *_):
        for _ in range(12 * (method == "GET")):
            clock.now += lock.LEASE_SECONDS / 6
            wait_for(lambda: f"{clock.now}\n".encode() in list(s3.objects.values()), "a renewal")

    monkeypatch.setattr(lock, "_RENEWALS_PER_LEASE", 3000)
    s3.fault = slow_listing
    with lock.locked(f"{ROOT}/out") as check:
        check()
    assert clock.now == 2 * lock.LEASE_SECONDS


def test_a_store_too_slow_to_hold_a_turn_is_an_error(s3, clock):
    def slow_write(method, *_):
        clock.now += lock.LEASE_SECONDS * (method == "PUT")

    s3.fault = slow_write
    with pytest.raises(TrianglesError, match="less busy"), lock.locked(f"{ROOT}/out"):
        pass
