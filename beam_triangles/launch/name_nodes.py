"""Finds the HTTP addresses of the NameNodes behind a job's `hdfs://` paths."""

import getpass
import os
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import urlsplit
from xml.etree import ElementTree

import requests

from beam_triangles.errors import TrianglesError, UsageError, printable
from beam_triangles.files.remote import PASSING
from beam_triangles.files.webhdfs import addresses
from beam_triangles.runners.flags import BeamFlags

_WEBHDFS_PORTS = (9870, 50070)  # These are the defaults of Hadoop 3 and Hadoop 2.


def fill_in_flags(urls: Sequence[str], flags: BeamFlags) -> None:
    servers = {url.split("/")[2] for url in urls}
    hosts = flags.get("hdfs_host")
    flags.default(hdfs_user=os.environ.get("HADOOP_USER_NAME") or getpass.getuser())
    if "" in servers:
        raise UsageError("write an HDFS path with its NameNode: hdfs://namenode:8020/folder/file")
    ports = list(_WEBHDFS_PORTS)
    # With one --hdfs_host, Beam's own spelling hdfs://folder/file stays valid.
    if not hosts or "," in hosts or any(":" in server or server == hosts for server in servers):
        if len({server.partition(":")[0] for server in servers}) > 1:
            raise UsageError(
                f"all HDFS paths must name one NameNode, not {printable(str(servers))}"
            )
        try:
            address = urlsplit(urls[0])
            ports = [address.port, *ports] if address.port else ports
        except ValueError:
            raise UsageError(f"{printable(urls[0])} has no valid host and port") from None
        hosts = hosts or _name_service(address.netloc) or address.hostname
        flags.default(hdfs_full_urls=True, hdfs_host=hosts)
    ports = [flags.get("hdfs_port")] if flags.get("hdfs_port") else ports
    for port in ports:
        if any(_serves_webhdfs(host, at, flags) for host, at in addresses(hosts, port)):
            flags.default(hdfs_port=port)
            return
    tried = (f"{host}:{at}" for port in ports for host, at in addresses(hosts, port))
    raise TrianglesError(
        f"no WebHDFS answers at {printable(' or '.join(dict.fromkeys(tried)))}: "
        "give the NameNode's HTTP port (dfs.namenode.http-address) with --hdfs_port"
    )


def _name_service(server: str) -> str | None:
    """Return the NameNodes of the name service that has this name or a member at this address."""
    site = _hdfs_site()
    for service in site.get("dfs.nameservices", "").replace(",", " ").split():
        names = site.get(f"dfs.ha.namenodes.{service}", "").replace(",", " ").split()
        rpc, http = (
            [site.get(f"dfs.namenode.{kind}-address.{service}.{name}", "") for name in names]
            for kind in ("rpc", "http")
        )
        if server in (service, *rpc, *http):
            return ",".join(map(_http_address, rpc, http))
    return None


def _http_address(rpc: str, http: str) -> str:
    """Return a NameNode's HTTP address, with its RPC host if it listens on every interface."""
    host, colon, port = http.partition(":")
    return (rpc.partition(":")[0] if host in ("", "0.0.0.0") else host) + colon + port


def _hdfs_site() -> dict[str, str]:
    """Return the properties in Hadoop's `hdfs-site.xml`, if this machine has one."""
    home = os.environ.get("HADOOP_HOME")
    folder = os.environ.get("HADOOP_CONF_DIR") or (home and Path(home, "etc", "hadoop"))
    if not folder:
        return {}
    try:
        found = ElementTree.parse(Path(folder, "hdfs-site.xml")).iter("property")
    except (OSError, ElementTree.ParseError):
        return {}
    return {each.findtext("name", "").strip(): each.findtext("value", "").strip() for each in found}


def _serves_webhdfs(host: str, port: int, flags: BeamFlags) -> bool:
    """Return whether WebHDFS answers here. A standby NameNode or a busy gateway counts."""
    query = {"op": "GETFILESTATUS", "user.name": flags.get("hdfs_user")}
    try:
        response = requests.get(f"http://{host}:{port}/webhdfs/v1/", query, timeout=10)
    except requests.RequestException:
        return False
    if response.status_code == requests.codes.unauthorized:
        raise TrianglesError(f"HDFS at {printable(host)} wants Kerberos, which Beam's client lacks")
    is_busy = response.status_code in PASSING
    return is_busy or "FileStatus" in response.text or "RemoteException" in response.text
