"""Checks a job's paths, and fills in the flags that their file systems need."""

import dataclasses
import getpass
import importlib
import os
from collections.abc import Sequence
from typing import Any
from urllib.parse import urlsplit

from apache_beam.io.filesystem import FileSystem

from beam_triangles import files
from beam_triangles.errors import TrianglesError, UsageError, printable
from beam_triangles.runners import patches
from beam_triangles.runners.flags import BeamFlags
from beam_triangles.settings import NO_SCRATCH, Settings

_CLIENTS = {  # a module, and what to install for it
    "hdfs": ("hdfs", "beam_triangles[hadoop]"),
    "s3": ("boto3", "beam_triangles[aws]"),
    "azfs": ("azure.storage.blob", "apache-beam[azure]"),
}
_MOUNT_AZURE = "mount the container, as BlobFuse does, or copy the files, and give the local path"
_INSTEAD = {
    **dict.fromkeys(("s3a", "s3n"), "write s3:// for the same bucket"),
    "gcs": "write gs:// for the same bucket",
    "webhdfs": "write hdfs:// with the same host and port",
    **dict.fromkeys(("abfs", "abfss", "wasb", "wasbs", "adl", "az"), _MOUNT_AZURE),
    **dict.fromkeys(("http", "https", "ftp"), "download the file, and give the local path"),
}
_WEBHDFS_PORTS = (9870, 50070)  # Hadoop 3, Hadoop 2


def with_absolute_paths(settings: Settings, flags: BeamFlags) -> Settings:
    """Workers start in other folders. Also fills in the flags that the paths' file systems need."""
    scratch = settings.scratch or flags.get("temp_location")
    paths = {"output": settings.output, "report": settings.report, "nodes": settings.nodes}
    paths["scratch"] = scratch if scratch != NO_SCRATCH else None
    if flags.runner == "dataflow":
        require_remote(input=settings.input, output=settings.output, scratch=settings.scratch)
        require_remote(nodes=settings.nodes)
        require_remote(temp_location=None if settings.scratch else scratch)
    given = {name: files.absolute(path) for name, path in paths.items() if path}
    inputs = tuple(map(files.absolute, settings.input))
    _prepare([*inputs, *given.values()], flags)
    changes: dict[str, Any] = {**given, "input": inputs, "scratch": given.get("scratch", scratch)}
    return dataclasses.replace(settings, **changes)


def require_remote(**paths: Any) -> None:
    """For Dataflow. A value is a path or several; one that is not known yet passes."""
    for name, value in paths.items():
        for path in value if isinstance(value, tuple | list) else [value]:
            is_path = path and isinstance(path, str) and (name, path) != ("scratch", NO_SCRATCH)
            if is_path and files.is_local(files.absolute(path)):
                raise UsageError(
                    f"--{name} {printable(path)} is a local path, and each Dataflow worker "
                    "has a disk of its own that is lost with it: use gs://"
                )


def _prepare(paths: Sequence[str], flags: BeamFlags) -> None:
    schemes = {path.partition("://")[0] for path in paths if not files.is_local(path)}
    for scheme in sorted(schemes):
        _check_scheme(scheme)
    if "gs" in schemes and os.environ.get("STORAGE_EMULATOR_HOST"):
        patches.skip_google_credentials()
    if "hdfs" in schemes:
        _prepare_hdfs([path for path in paths if path.startswith("hdfs://")], flags)


def _check_scheme(scheme: str) -> None:
    if scheme in _CLIENTS:
        module, requirement = _CLIENTS[scheme]
        try:
            importlib.import_module(module)
        except ImportError:
            raise TrianglesError(f"{scheme}:// needs `pip install '{requirement}'`") from None
    elif scheme not in {system.scheme() for system in FileSystem.get_all_subclasses()}:
        advice = _INSTEAD.get(scheme, "use a local path, hdfs://, s3:// or gs://")
        raise UsageError(f"{printable(scheme)}:// is not supported: {advice}")


def _prepare_hdfs(urls: Sequence[str], flags: BeamFlags) -> None:
    servers = {url.split("/")[2] for url in urls}
    host = flags.get("hdfs_host")
    flags.default(hdfs_user=os.environ.get("HADOOP_USER_NAME") or getpass.getuser())
    if "" in servers:
        raise UsageError("write an HDFS path with its NameNode: hdfs://namenode:8020/folder/file")
    # With --hdfs_host, Beam's own spelling hdfs://folder/file stays valid.
    names_server = not host or any(":" in server or server == host for server in servers)
    ports = list(_WEBHDFS_PORTS)
    if names_server:
        if len({server.partition(":")[0] for server in servers}) > 1:
            raise UsageError(
                f"all HDFS paths must name one NameNode, not {printable(str(servers))}"
            )
        try:
            address = urlsplit(urls[0])
            ports = [address.port, *ports] if address.port else ports
        except ValueError:
            raise UsageError(f"{printable(urls[0])} has no valid host and port") from None
        flags.default(hdfs_full_urls=True, hdfs_host=address.hostname)
    host = flags.get("hdfs_host")
    ports = [flags.get("hdfs_port")] if flags.get("hdfs_port") else ports
    port = next((port for port in ports if _serves_webhdfs(host, port, flags)), None)
    if port is None:
        raise TrianglesError(
            f"no WebHDFS answers at {printable(host)} on port {' or '.join(map(str, ports))}: "
            "give the NameNode's HTTP port (dfs.namenode.http-address) with --hdfs_port"
        )
    flags.default(hdfs_port=port)


def _serves_webhdfs(host: str, port: int, flags: BeamFlags) -> bool:
    import requests  # slow to import, and a local job does without

    query = {"op": "GETFILESTATUS", "user.name": flags.get("hdfs_user")}
    try:
        response = requests.get(f"http://{host}:{port}/webhdfs/v1/", query, timeout=10)
    except requests.RequestException:
        return False
    if response.status_code == requests.codes.unauthorized:
        raise TrianglesError(f"HDFS at {printable(host)} wants Kerberos, which Beam's client lacks")
    return "FileStatus" in response.text or "RemoteException" in response.text
