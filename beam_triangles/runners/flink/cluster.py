"""Queries a Flink cluster's REST API for its slots, its settings and the state of one job."""

import contextlib
import re
from typing import Any
from urllib.parse import SplitResult, urlsplit

import requests

from beam_triangles.errors import TrianglesError, UsageError, printable
from beam_triangles.runners.jvm.job_server import check_reachable
from beam_triangles.runners.jvm.watch import Status

_STEP = re.compile(r"MapPartition at \[\d+\]\{?([^,}]+?)(?:[,}]|/\{|\)(?: ->|$))")
_NO_ANSWER = (requests.RequestException, LookupError, TypeError)
_FLINKS_PORT = 8081
_SCHEMES_PORTS = {"http": 80, "https": 443}


def rest_address(master: str) -> str:
    """Return `--flink_master` as a URL with a port, so that we and Beam use the same server.

    Without a port, Beam's job server would use Flink's default and its Python client the scheme's.
    """
    try:
        address = urlsplit(master if "://" in master else f"http://{master}")
        host, port, schemes_port = address.hostname, address.port, _SCHEMES_PORTS[address.scheme]
    except (ValueError, KeyError):
        host = None
    if not host:
        raise UsageError(f"--flink_master '{printable(master)}': expected HOST or HOST:PORT")
    if not port:
        ports = [schemes_port, _FLINKS_PORT] if "://" in master else [_FLINKS_PORT, schemes_port]
        port = next((port for port in ports if _is_flink(address, port)), _FLINKS_PORT)
        address = _at_port(address, port)
    return address.geturl().rstrip("/")


def _at_port(address: SplitResult, port: int) -> SplitResult:
    return address._replace(netloc=f"{address.netloc.rstrip(':')}:{port}")


def _is_flink(address: SplitResult, port: int) -> bool:
    with contextlib.suppress(*_NO_ANSWER):
        url = _at_port(address, port).geturl().rstrip("/")
        return "slots-available" in requests.get(f"{url}/overview", timeout=10).json()
    return False


class FlinkCluster:
    """Talks to a Flink cluster, and follows the job that is about to be submitted as `job_name`."""

    def __init__(self, rest: str, job_name: str) -> None:
        self._rest, self._job_name = rest.rstrip("/"), job_name
        self._job: str | None = None
        self._namesakes: set[str] = set()  # Earlier jobs of this name are never shown or cancelled.
        with contextlib.suppress(*_NO_ANSWER):
            self._namesakes = self._named_jobs()

    def slots(self) -> int:
        address = urlsplit(self._rest)
        check_reachable("--flink_master", address.hostname, address.port)
        try:
            overview = self._ask("overview")
            return int(overview["slots-available"] or overview["slots-total"])
        except _NO_ANSWER:
            raise TrianglesError(
                f"{printable(self._rest)} is not Flink's REST address: --flink_master takes the "
                "port of its web page, usually 8081"
            ) from None

    def settings(self) -> dict[str, str] | None:
        """Return the settings that differ from Flink's defaults, or None if it does not answer."""
        with contextlib.suppress(*_NO_ANSWER):
            return {entry["key"]: entry["value"] for entry in self._ask("jobmanager/config")}
        return None

    def status(self) -> Status | None:
        with contextlib.suppress(*_NO_ANSWER):
            if job := self._find_job():
                stage = _latest_stage(self._ask(f"jobs/{job}")["vertices"])
                history = self._ask(f"jobs/{job}/exceptions")["exceptionHistory"]["entries"]
                failures = [entry["stacktrace"] for entry in history]
                return Status(job, f"{self._rest}/#/job/{job}/overview", *stage, failures)
        return None

    def cancel(self) -> None:
        with contextlib.suppress(*_NO_ANSWER):
            if job := self._find_job():
                requests.patch(f"{self._rest}/jobs/{job}?mode=cancel", timeout=10)

    def _find_job(self) -> str | None:
        if not self._job and len(new := self._named_jobs() - self._namesakes) == 1:
            (self._job,) = new
        return self._job

    def _named_jobs(self) -> set[str]:
        jobs = self._ask("jobs/overview")["jobs"]
        return {job["jid"] for job in jobs if job["name"] == self._job_name}

    def _ask(self, path: str) -> Any:
        response = requests.get(f"{self._rest}/{path}", timeout=10)
        response.raise_for_status()
        return response.json()


def _latest_stage(vertices: list[Any]) -> tuple[str | None, float]:
    """Return a label for the Python stage that started last, and the fraction of it done."""
    steps = [(step[1], vertex) for vertex in vertices if (step := _STEP.search(vertex["name"]))]
    started = [(name, vertex) for name, vertex in steps if vertex["start-time"] > 0]
    if not started:
        return None, 0
    name, vertex = max(started, key=lambda step: step[1]["start-time"])
    fraction = vertex["tasks"]["FINISHED"] / max(vertex["parallelism"], 1)
    return f"stage {len(started)} of {len(steps)}: {name}", fraction
