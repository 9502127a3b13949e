"""Implements the store for Amazon S3 and compatible servers."""

from collections.abc import Sequence
from typing import Any

import boto3
import urllib3
from apache_beam.options.pipeline_options import PipelineOptions, S3Options
from boto3.s3.transfer import TransferConfig
from botocore import exceptions
from botocore.config import Config
from botocore.retries import standard

from beam_triangles.files.objects import ObjectStore, Page, Parts, bucket_and_key
from beam_triangles.files.remote import NO_ANSWER, NOT_FOUND
from beam_triangles.files.store import Entry

_BUSY = 503
# These find the error codes that boto3 retries, which may come with a 400 or in a batch's 200.
_PASSING_CODES = (standard.ThrottledRetryableChecker(), standard.TransientRetryableChecker())
_BROKEN = (
    exceptions.ConnectionError,  # This includes TLS errors.
    exceptions.HTTPClientError,
    exceptions.IncompleteReadError,
    urllib3.exceptions.HTTPError,  # A TLS error in the middle of a body is one of these.
)
_COPY_WHOLE = TransferConfig(multipart_threshold=1 << 32, multipart_chunksize=1 << 30)


def connect(_path: str, options: Any) -> "S3":
    if isinstance(options, PipelineOptions):
        view = options.view_as(S3Options)
        options = {name: getattr(view, name) for name in dir(view) if name.startswith("s3_")}
    flags = options or {}
    client = boto3.session.Session().client(
        "s3",
        region_name=flags.get("s3_region_name"),
        api_version=flags.get("s3_api_version"),
        use_ssl=not flags.get("s3_disable_ssl"),
        verify=flags.get("s3_verify"),
        endpoint_url=flags.get("s3_endpoint_url"),
        aws_access_key_id=flags.get("s3_access_key_id"),
        aws_secret_access_key=flags.get("s3_secret_access_key"),
        aws_session_token=flags.get("s3_session_token"),
        # `ask` does the retries. Unlike boto3, it also retries when a body breaks off.
        config=Config(retries={"total_max_attempts": 1}, max_pool_connections=64),
    )
    return S3(client)


def _named(path: str) -> dict[str, str]:
    return dict(zip(("Bucket", "Key"), bucket_and_key(path), strict=True))


def _version(answer: Any) -> str:
    return str(answer.get("ETag", "")).strip('"')


class S3(ObjectStore):
    batch = 1000

    def __init__(self, client: Any) -> None:
        self.client = client

    def status_of(self, error: Exception) -> int | None:
        if isinstance(error, exceptions.ClientError):
            answer = standard.RetryContext(1, parsed_response=error.response)
            passes = any(rule.is_retryable(answer) for rule in _PASSING_CODES)
            if passes or answer.get_error_code() == "InternalError":
                return _BUSY
            status: int | None = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode")
            return status
        if isinstance(error, FileNotFoundError):
            return NOT_FOUND
        is_lasting = "CERTIFICATE_VERIFY_FAILED" in str(error)
        return NO_ANSWER if isinstance(error, _BROKEN) and not is_lasting else None

    def head(self, path: str) -> Entry:
        try:
            answer = self.client.head_object(**_named(path))
        except exceptions.ClientError as error:
            if self.status_of(error) != 400:
                raise
            # HEAD has no body, so throttling looks like an expired key. A listing tells them apart.
            for entry in self.page(path, None, 1, shallow=False).entries:
                if entry.path == path:
                    return entry
            raise FileNotFoundError("No such file") from None
        return Entry(path, answer["ContentLength"], _version(answer))

    def get(self, path: str, start: int, stop: int, version: str) -> tuple[bytes, str | None]:
        pin = {"IfMatch": f'"{version}"'} if version else {}
        answer = self.client.get_object(**_named(path), Range=f"bytes={start}-{stop - 1}", **pin)
        return answer["Body"].read(), _version(answer) or None

    def page(self, prefix: str, token: str | None, most: int, shallow: bool) -> Page:
        bucket, key = bucket_and_key(prefix)
        more = {"ContinuationToken": token} if token else {}
        more |= {"Delimiter": "/"} if shallow else {}
        answer = self.client.list_objects_v2(Bucket=bucket, Prefix=key, MaxKeys=most, **more)
        entries = [
            Entry(f"s3://{bucket}/{item['Key']}", item["Size"], _version(item))
            for item in answer.get("Contents", ())
        ]
        for folder in answer.get("CommonPrefixes", ()):
            entries.append(Entry(f"s3://{bucket}/{folder['Prefix']}", 0))
        return Page(entries, answer.get("NextContinuationToken"))

    def put(self, path: str, data: bytes) -> None:
        self.client.put_object(**_named(path), Body=data)

    def delete(self, paths: Sequence[str]) -> None:
        if len(paths) == 1:
            self.client.delete_object(**_named(paths[0]))
            return
        keys = [{"Key": bucket_and_key(path)[1]} for path in paths]
        answer = self.client.delete_objects(
            Bucket=bucket_and_key(paths[0])[0], Delete={"Objects": keys, "Quiet": True}
        )
        for failure in answer.get("Errors", ()):
            if failure.get("Code") != "NoSuchKey":
                raise exceptions.ClientError({"Error": failure}, "DeleteObjects")

    def copy(self, source: str, destination: str) -> None:
        def request() -> None:
            try:
                self.client.copy_object(**_named(destination), CopySource=_named(source))
            except exceptions.ClientError as error:
                if error.response["Error"].get("Code") not in ("InvalidRequest", "EntityTooLarge"):
                    raise
                # Over 5 GB, an object must be copied in parts.
                self.client.copy(_named(source), **_named(destination), Config=_COPY_WHOLE)

        self.ask(destination, request)

    def begin_upload(self, path: str) -> Parts:
        return _Multipart(self, path)


class _Multipart:
    def __init__(self, store: S3, path: str) -> None:
        self._store, self._path = store, path
        self._upload = _named(path)
        self._upload["UploadId"] = self._ask("create_multipart_upload")["UploadId"]
        self._sent: list[dict[str, Any]] = []

    def send(self, part: bytes) -> None:
        number = len(self._sent) + 1
        answer = self._ask("upload_part", PartNumber=number, Body=part)
        self._sent.append({"PartNumber": number, "ETag": answer["ETag"]})

    def finish(self) -> None:
        self._ask("complete_multipart_upload", MultipartUpload={"Parts": self._sent})

    def abandon(self) -> None:
        self._store.client.abort_multipart_upload(**self._upload)

    def _ask(self, operation: str, **arguments: Any) -> Any:
        request = getattr(self._store.client, operation)
        return self._store.ask(self._path, lambda: request(**self._upload, **arguments))
