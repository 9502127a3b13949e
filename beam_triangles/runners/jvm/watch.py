"""Follows a job on its cluster, reports its progress, and cancels it if it cannot succeed."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

from beam_triangles.errors import printable, warning
from beam_triangles.process import progress
from beam_triangles.process.timer import repeating
from beam_triangles.runners.jvm.causes import comes_from_the_job, root_cause

_POLL_SECONDS = 1.0
_ATTEMPTS = 4  # Spark gives a task this many attempts.


class Status(NamedTuple):
    job: str  # its id
    page: str | None
    stage: str | None = None
    fraction: float = 0  # So many of that stage's tasks are done.
    failures: Sequence[str] = ()  # a report for each one so far


class ClusterJob(Protocol):
    def status(self) -> Status | None:
        """Return the status, or None until the cluster has the job or while it is unreachable."""

    def cancel(self) -> None: ...


class Watch:
    def __init__(self, job: ClusterJob, say: Callable[[str], None]) -> None:
        self._job, self._say = job, say
        self._said: set[str] = set()
        self.gave_up_on: str | None = None  # the report of the failure that kept coming back

    def running(self) -> Any:
        return repeating(self.look, _POLL_SECONDS)

    def look(self) -> None:
        if not (status := self._job.status()):
            return
        self._say_once(printable(f"job {status.job}" + f": {status.page}" * bool(status.page)))
        if status.stage:
            self._say_once(printable(status.stage))
            progress.show(printable(status.stage), status.fraction)
        attempts: Counter[str] = Counter()
        for report in status.failures:
            cause = root_cause(report)
            attempts[cause] += 1
            if not comes_from_the_job(report):
                self._say_once(warning(f"a task failed: {cause}"))
            elif attempts[cause] >= _ATTEMPTS:
                # A restart policy that outlasts a lost node would keep retrying for minutes.
                self.gave_up_on = report
                self._job.cancel()
                return

    def _say_once(self, note: str) -> None:
        if note not in self._said:
            self._said.add(note)
            self._say(note)
