"""Implements the store for Google Cloud Storage."""

import contextlib
import inspect
import os
from collections.abc import Sequence
from typing import Any

from apache_beam.io.gcp.gcsio import create_storage_client
from apache_beam.options.pipeline_options import PipelineOptions
from google.api_core import exceptions
from google.cloud.storage import Blob
from google.cloud.storage.retry import DEFAULT_RETRY

from beam_triangles.files.objects import PART_BYTES, ObjectStore, Page, Parts, bucket_and_key
from beam_triangles.files.remote import NO_ANSWER, NOT_FOUND
from beam_triangles.files.store import Entry

# Older releases of Beam pin the client to version 2, which keeps these errors elsewhere.
try:
    from google.cloud.storage.exceptions import DataCorruption, InvalidResponse
except ImportError:
    from google.resumable_media import DataCorruption, InvalidResponse
_IN_ONE_READ = (
    {"single_shot_download": True}
    if "single_shot_download" in inspect.signature(Blob.download_as_bytes).parameters
    else {}
)


def connect(_path: str, options: Any) -> "CloudStorage":
    if not isinstance(options, PipelineOptions):
        options = PipelineOptions.from_dictionary(options or {})
    # An emulator needs no credentials, and Beam would search for them for half a minute.
    emulated = os.environ.get("STORAGE_EMULATOR_HOST")
    return CloudStorage(create_storage_client(options, use_credentials=not emulated))


def _entry(blob: Any) -> Entry:
    return Entry(f"gs://{blob.bucket.name}/{blob.name}", blob.size, str(blob.generation or ""))


class CloudStorage(ObjectStore):
    """Turns off the client's own retries, because `ask` retries with a shorter first pause."""

    batch = 100

    def __init__(self, client: Any) -> None:
        self._client = client

    def blob(self, path: str) -> Any:
        bucket, key = bucket_and_key(path)
        return self._client.bucket(bucket).blob(key)

    def status_of(self, error: Exception) -> int | None:
        if isinstance(error, exceptions.GoogleAPICallError):
            return error.code
        if isinstance(error, InvalidResponse):
            return int(error.response.status_code)
        broken = isinstance(error, DataCorruption) or DEFAULT_RETRY._predicate(error)
        return NO_ANSWER if broken else None

    def head(self, path: str) -> Entry:
        blob = self.blob(path)
        blob.reload(retry=None)
        return _entry(blob)

    def get(self, path: str, start: int, stop: int, version: str) -> tuple[bytes, str | None]:
        blob = self.blob(path)
        data = blob.download_as_bytes(
            start=start,
            end=stop - 1,
            raw_download=True,  # Do not decompress an object with `Content-Encoding: gzip`.
            if_generation_match=int(version) if version else None,
            checksum=None,  # A range has no checksum.
            retry=None,
            **_IN_ONE_READ,
        )
        return data, str(blob.generation) if blob.generation else None

    def page(self, prefix: str, token: str | None, most: int, shallow: bool) -> Page:
        bucket, key = bucket_and_key(prefix)
        listing = self._client.list_blobs(
            bucket,
            prefix=key,
            page_token=token,
            page_size=most,
            delimiter="/" if shallow else None,
            fields="items(name,size,generation),prefixes,nextPageToken",
            retry=None,
        )
        page = next(listing.pages)
        folders = [Entry(f"gs://{bucket}/{name}", 0) for name in page.prefixes]
        return Page([*map(_entry, page), *folders], listing.next_page_token)

    def put(self, path: str, data: bytes) -> None:
        self.blob(path).upload_from_string(data, "application/octet-stream", retry=None)

    def delete(self, paths: Sequence[str]) -> None:
        if len(paths) == 1:
            with contextlib.suppress(exceptions.NotFound):
                self.blob(paths[0]).delete(retry=None)
            return
        with self._client.batch(raise_exception=False) as batch:
            for path in paths:
                self.blob(path).delete(retry=None)
        for answer in batch._responses:
            if answer.status_code >= 300 and answer.status_code != NOT_FOUND:
                raise exceptions.from_http_response(answer)

    def copy(self, source: str, destination: str) -> None:
        def rewrite(token: str | None) -> Any:
            target, origin = self.blob(destination), self.blob(source)
            return self.ask(destination, lambda: target.rewrite(origin, token, retry=None))[0]

        token = rewrite(None)
        while token:  # Copying a large object may take several calls.
            token = rewrite(token)

    def begin_upload(self, path: str) -> Parts:
        return _Resumable(self, path)


class _Resumable:
    """Uploads in parts. The client does the retries, as only it knows how much has arrived."""

    def __init__(self, store: CloudStorage, path: str) -> None:
        self._store, self._path = store, path
        retry = DEFAULT_RETRY.with_delay(initial=0.1)
        self._writer = store.blob(path).open("wb", PART_BYTES, ignore_flush=True, retry=retry)

    def send(self, part: bytes) -> None:
        with self._store.raising_os_errors(self._path):
            self._writer.write(part)

    def finish(self) -> None:
        with self._store.raising_os_errors(self._path):
            self._writer.close()

    def abandon(self) -> None:
        if hasattr(self._writer, "terminate"):
            self._writer.terminate()
        else:  # Version 2 would publish the partial object when the writer is garbage collected.
            self._writer._buffer.close()
