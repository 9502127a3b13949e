"""Fills in the flags that Beam's HDFS client needs, from the URL as Hadoop users type it."""

import dataclasses
import getpass
import importlib.util
import os
from collections.abc import Sequence
from typing import Any
from urllib.parse import urlsplit

from beam_triangles import files
from beam_triangles.errors import TrianglesError, UsageError, printable
from beam_triangles.runners.flags import BeamFlags
from beam_triangles.settings import NO_SCRATCH, Settings

_CLIENTS = {"hdfs": ("hdfs", "hadoop"), "s3": ("boto3", "aws")}  # module, and the extra with it
_WEBHDFS_PORTS = (9870, 50070)  # Hadoop 3, Hadoop 2


def with_absolute_paths(settings: Settings, flags: BeamFlags) -> Settings:
    """Workers start in other folders. Also fills in the flags that the paths' file systems need."""
    scratch = settings.scratch or flags.get("temp_location")
    paths = {"output": settings.output, "report": settings.report}
    paths["scratch"] = scratch if scratch != NO_SCRATCH else None
    given = {name: files.absolute(path) for name, path in paths.items() if path}
    inputs = tuple(map(files.absolute, settings.input))
    _prepare([*inputs, *given.values()], flags)
    changes: dict[str, Any] = {**given, "input": inputs, "scratch": given.get("scratch", scratch)}
    return dataclasses.replace(settings, **changes)


def _prepare(paths: Sequence[str], flags: BeamFlags) -> None:
    schemes = {path.partition("://")[0] for path in paths if "://" in path}
    if odd := schemes & {"s3a", "s3n", "http", "https", "webhdfs"}:
        raise UsageError(
            f"{min(odd)}:// is not supported: use a local path, hdfs://, s3:// or gs://"
        )
    for scheme, (module, extra) in _CLIENTS.items():
        if scheme in schemes and not importlib.util.find_spec(module):
            raise TrianglesError(f"{scheme}:// needs `pip install 'beam_triangles[{extra}]'`")
    if "gs" in schemes and os.environ.get("STORAGE_EMULATOR_HOST"):
        _skip_google_credentials()
    if "hdfs" in schemes:
        _prepare_hdfs([path for path in paths if path.startswith("hdfs://")], flags)


def _skip_google_credentials() -> None:
    """An emulator wants none, and Beam would search for half a minute."""
    from apache_beam.internal.gcp import auth

    auth._Credentials._credentials_init = True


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
