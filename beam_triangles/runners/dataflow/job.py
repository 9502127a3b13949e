"""Follows a Dataflow job to its end, and stops it on Ctrl-C.

Beam's own wait ends at one refused poll, and its cancelling may retry for hours.
"""

import contextlib
import time
from collections.abc import Callable
from typing import Any, TypeVar

from apache_beam.metrics.execution import MetricKey, MetricResult
from apache_beam.metrics.metric import MetricResults
from apache_beam.metrics.metricbase import MetricName
from apache_beam.options.pipeline_options import GoogleCloudOptions
from apache_beam.runners.dataflow import dataflow_runner
from google.api_core.exceptions import ClientError

from beam_triangles import errors
from beam_triangles.errors import JobStillRunning, TrianglesError, printable

T = TypeVar("T")

POLL_SECONDS = 5.0
SILENCE_SECONDS = 900.0  # After this long without a response, we stop following the job.
BRIEF_SECONDS = 30.0  # Any other request is retried for this long.
STOPPING_SECONDS = 180.0
_REQUEST = {"timeout": 20, "retry": None}
_ENDED = ("done", "failed", "cancelled", "drained", "updated")


class DataflowRunner(dataflow_runner.DataflowRunner):
    """Keeps the name of Beam's class, because Beam checks Dataflow's flags only for that name."""

    def __init__(self, say: Callable[[str], None]) -> None:
        super().__init__()
        self._say = say

    def run_pipeline(self, pipeline: Any, options: Any, pipeline_proto: Any = None) -> Any:
        cloud = options.view_as(GoogleCloudOptions)
        name_is_unique = not cloud.job_name
        try:
            result = super().run_pipeline(pipeline, options, pipeline_proto)
        except BaseException as failure:
            # The request may have arrived, though its answer has not.
            sent = hasattr(self, "job") and "environment" in self.job.proto
            if not sent or isinstance(failure, ClientError):
                raise
            job = DataflowJob(self.dataflow_client, cloud, self._say)
            if not job.find(self.job.proto, name_is_unique):
                raise
            if not isinstance(failure, Exception):
                job.cancel()
                raise
            return job
        if not hasattr(result, "job_id"):  # --dry_run
            return result
        return DataflowJob(self.dataflow_client, cloud, self._say, result.job_id())


class DataflowJob:
    """The part of Beam's PipelineResult that the submitter uses."""

    def __init__(self, client: Any, cloud: Any, say: Callable[[str], None], id_: str = "") -> None:
        self._client, self._say, self._id = client, say, id_
        self._project, self._region = cloud.project, cloud.region
        self._state, self._cancelled = "", False

    def find(self, sent: Any, name_is_unique: bool) -> bool:
        """Look for the active job that `sent` created and keep its id. Return whether found."""

        def look() -> str:
            request = {"project_id": self._project, "location": self._region, "filter": "ACTIVE"}
            for job in self._client._jobs_client.list_jobs(request, **_REQUEST):
                ours = name_is_unique or job.client_request_id == sent.client_request_id
                if job.name == sent.name and ours:
                    return str(job.id)
            return ""

        try:
            self._id = _persist(look, BRIEF_SECONDS)
            if not self._id:
                time.sleep(POLL_SECONDS)  # A new job takes a moment to be listed.
                self._id = _persist(look, BRIEF_SECONDS)
        except Exception as error:
            raise JobStillRunning(
                f"Dataflow does not say whether it took the job {sent.name} ({_cause(error)}). "
                f"Look for it with `gcloud dataflow jobs list {self._where}`"
            ) from error
        return bool(self._id)

    def wait_until_finish(self) -> None:
        try:
            self._say(f"Dataflow job {self._id}: {self._page}")
            while self._poll(SILENCE_SECONDS) not in _ENDED:
                time.sleep(POLL_SECONDS)
        except KeyboardInterrupt:
            self.cancel()
            raise
        except Exception as error:
            raise self._left_running(f"no longer answers ({_cause(error)})") from error
        if self._state != "done":
            raise self._failure()

    def cancel(self) -> None:
        """Cancel the job and wait for it to end, as its workers write to scratch until then."""
        if self._cancelled or self._state in _ENDED:
            return
        self._cancelled = True
        self._say(errors.warning(f"cancelling Dataflow job {self._id}, which may take minutes"))
        request = self._request(job={"requested_state": "JOB_STATE_CANCELLED"})

        def ask() -> None:
            try:
                self._client._jobs_client.update_job(request, **_REQUEST)
            except ClientError:  # This happens, for example, if the job has just ended.
                if self._poll(0) not in (*_ENDED, "cancelling"):
                    raise

        try:
            _persist(ask, BRIEF_SECONDS)
            deadline = time.monotonic() + STOPPING_SECONDS
            while self._poll(BRIEF_SECONDS) not in _ENDED and time.monotonic() < deadline:
                time.sleep(POLL_SECONDS)
        except Exception as error:
            raise self._left_running(f"did not confirm the cancelling ({_cause(error)})") from error
        if self._state not in _ENDED:
            raise self._left_running("is still stopping it")

    def metrics(self) -> "DataflowJob":
        return self

    def query(self, wanted: Any) -> dict[str, list[Any]]:
        """Return the counters that match. They may arrive after the job's end, or never."""

        def counters() -> list[Any]:
            answer = self._client._metrics_client.get_job_metrics(self._request(), **_REQUEST)
            found = {
                MetricKey("", MetricName(namespace, metric.name.name)): metric.scalar
                for metric in answer.metrics
                if metric.name.origin == "user"
                and (namespace := metric.name.context.get("namespace"))
            }
            keys = [key for key in found if MetricResults.matches(wanted, key)]
            if not keys:
                raise LookupError
            return [MetricResult(key, found[key], found[key]) for key in keys]

        with contextlib.suppress(Exception):
            return {"counters": _persist(counters, BRIEF_SECONDS)}
        return {"counters": []}

    @property
    def _where(self) -> str:
        return f"--project={self._project} --region={self._region}"

    @property
    def _page(self) -> str:
        jobs = "https://console.cloud.google.com/dataflow/jobs"
        return f"{jobs}/{self._region}/{self._id}?project={self._project}"

    def _request(self, **more: Any) -> dict[str, Any]:
        return {"project_id": self._project, "location": self._region, "job_id": self._id, **more}

    def _poll(self, patience: float) -> str:
        job = _persist(
            lambda: self._client._jobs_client.get_job(self._request(), **_REQUEST), patience
        )
        # A state that is newer than the client comes as a number.
        state = getattr(job.current_state, "name", "unknown").removeprefix("JOB_STATE_").lower()
        self._state = state
        return state

    def _left_running(self, problem: str) -> JobStillRunning:
        return JobStillRunning(
            f"job {self._id} may still be running and billing: Dataflow {problem}. "
            f"Stop it with `gcloud dataflow jobs cancel {self._id} {self._where}`"
        )

    def _failure(self) -> TrianglesError:
        def messages() -> list[str]:
            request = self._request(minimum_importance="JOB_MESSAGE_ERROR")
            pages = self._client._messages_client.list_job_messages(request, **_REQUEST)
            return [message.message_text.strip() for message in pages if message.message_text]

        texts: list[str] = []
        if self._state == "failed":
            with contextlib.suppress(Exception):
                texts = _persist(messages, BRIEF_SECONDS)
        if ours := errors.recover(RuntimeError("\n".join(texts))):
            return ours
        causes = [text.splitlines()[-1] for text in texts if "Traceback" in text] or texts
        cause = f": {printable(causes[0], 600)}" if causes else ""
        return TrianglesError(f"the Dataflow job ended as {self._state}{cause}. See {self._page}")


def _persist(request: Callable[[], T], seconds: float) -> T:
    """Retry for `seconds` on any error, as a quota, token or network failure may be temporary."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            return request()
        except Exception:
            if time.monotonic() >= deadline:
                raise
        time.sleep(POLL_SECONDS)


def _cause(error: Exception) -> str:
    return printable(str(error) or type(error).__name__, 200)
