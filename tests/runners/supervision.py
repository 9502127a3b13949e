"""Starts the tests' servers, keeps their logs, and notices when one dies."""

import contextlib
import functools
import os
import signal
import socket
import subprocess
import time
import warnings

import pytest

from tests.runners.hosts import LOOPBACK

ATTEMPTS = 3
_LOG_TAIL = 3000  # characters
_serving = []  # the groups that have started, and are not yet stopped


class FailedToStart(Exception):
    """A server ended, or did not answer in time. The message has the end of its log."""


class ServerGroup:
    """The processes of one attempt to start a server or a cluster."""

    def __init__(self, folder):
        self.folder = folder
        self._processes = {}
        self._on_loopback = []
        folder.mkdir(parents=True)

    def start(self, name, command, host=LOOPBACK, **environment):
        environment = {"PYTHONUNBUFFERED": 1, **environment}
        with open(self._log(name), "wb") as log:
            self._processes[name] = subprocess.Popen(
                list(map(str, command)),
                cwd=self.folder,
                env=os.environ | {key: str(value) for key, value in environment.items()},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        if host == LOOPBACK:
            self._on_loopback.append(name)

    def run(self, name, command):
        """Run a step that must end before the servers start."""
        self.start(name, command)
        if self._processes[name].wait():
            raise FailedToStart(self._report([name]))
        del self._processes[name]
        self._on_loopback.remove(name)

    def wait_until(self, is_ready, seconds=180, pause=0.2):
        deadline = time.monotonic() + seconds
        while not _holds(is_ready):
            if dead := self._dead(self._processes):
                raise FailedToStart(self._report(dead))
            if time.monotonic() > deadline:
                raise FailedToStart(f"no answer in {seconds} s\n{self._report(self._processes)}")
            time.sleep(pause)

    def deaths(self):
        """Report the servers that have ended. Tests cut the power of other hosts on purpose."""
        return self._report(self._dead(self._on_loopback))

    def stop(self):
        for process in self._processes.values():
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def _dead(self, names):
        return [name for name in names if self._processes[name].poll() is not None]

    def _log(self, name):
        return self.folder / f"{name}.out"

    def _report(self, names):
        return "\n".join(
            f"{name} has the exit status {self._processes[name].poll()}, and {self._log(name)} "
            f"ends with:\n{self._log(name).read_text(errors='replace')[-_LOG_TAIL:]}"
            for name in names
        )


def restarted_if_it_fails(start):
    """Make a context manager of a function that starts a ServerGroup and returns its address.

    Another process can take a port between its choice and its use, so each attempt calls the
    function anew. The context manager takes a folder in place of the group.
    """

    @functools.wraps(start)
    @contextlib.contextmanager
    def serving(folder, *arguments, **keywords):
        for attempt in range(1, ATTEMPTS + 1):
            servers = ServerGroup(folder / f"{start.__name__}-{attempt}")
            with contextlib.ExitStack() as stack:
                stack.callback(servers.stop)
                try:
                    address = start(servers, *arguments, **keywords)
                except FailedToStart as failure:
                    problem = f"{start.__name__} did not start in attempt {attempt}: {failure}"
                    warnings.warn(problem, stacklevel=1)
                    continue
                _serving.append(servers)
                stack.callback(_serving.remove, servers)
                yield address
                return
        pytest.fail(problem)

    return serving


def fail_if_a_server_died():
    for servers in _serving:
        if deaths := servers.deaths():
            pytest.fail(f"a server has died: {deaths}")


def free_ports(count):
    with contextlib.ExitStack() as stack:
        address = (LOOPBACK.address, 0)
        sockets = [stack.enter_context(socket.create_server(address)) for _ in range(count)]
        return [each.getsockname()[1] for each in sockets]


def wait_for(condition, what, seconds=180, pause=0.2):
    deadline = time.monotonic() + seconds
    while not _holds(condition):
        fail_if_a_server_died()
        if time.monotonic() > deadline:
            pytest.fail(f"gave up waiting for {what}")
        time.sleep(pause)


def _holds(condition):
    with contextlib.suppress(OSError, LookupError, ValueError):
        return condition()
    return False
