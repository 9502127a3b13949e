"""Reads a Spark job's state from the log of its driver, which is our job server."""

import re
from pathlib import Path

from beam_triangles.runners.jvm.watch import Status

_APPLICATION = re.compile(r"Connected to Spark cluster with app ID (\S+)")
_PAGE = re.compile(r"Successfully started service 'SparkUI' on port (\d+)")
_DRIVER = re.compile(r"Added JAR .* at spark://(\S+):\d+/")
_STAGE = re.compile(r"Submitting (\d+) missing tasks from \w+ (\d+)")
_TASK = re.compile(r"Finished task \S+ in stage (\d+)\..* \((\d+)/(\d+)\)")
# A failed fetch drops an executor at once, and the job may end before its heartbeat is missed.
_LOSS = re.compile(r"(?:Lost executor \S+ on|FetchFailed\(BlockManagerId\(\S+,) (\S+)[:,] ")


class SparkDriver:
    def __init__(self, log: Path) -> None:
        self._log, self._read = log, 0
        self._application = self._host = self._port = self._stage = self._tasks = ""
        self._fraction = 0.0
        self._losses: list[str] = []

    def status(self) -> Status | None:
        with open(self._log, "rb") as log:
            log.seek(self._read)
            lines = [line for line in log if line.endswith(b"\n")]
        for line in lines:
            self._read += len(line)
            self._note(line.decode(errors="replace"))
        if not self._application:
            return None
        page = f"http://{self._host}:{self._port}" if self._host and self._port else None
        # Spark numbers its stages, as on its web page, and does not use the pipeline's names.
        stage = f"stage {self._stage}: {self._tasks}" if self._stage else None
        return Status(self._application, page, stage, self._fraction, self._losses)

    def cancel(self) -> None:
        """Do nothing, because the cluster ends an application when its driver ends."""

    def _note(self, line: str) -> None:
        if found := _APPLICATION.search(line):
            self._application = found[1]
        elif found := _PAGE.search(line):
            self._port = found[1]
        elif found := _DRIVER.search(line):
            self._host = found[1]
        elif found := _STAGE.search(line):
            self._stage, self._fraction = found[2], 0.0
            self._tasks = f"{found[1]} task" + "s" * (found[1] != "1")
        elif (found := _TASK.search(line)) and found[1] == self._stage:
            self._fraction = int(found[2]) / int(found[3])
        elif found := _LOSS.search(line):
            self._losses.append(f"the executor on {found[1]} was lost")
