"""Starts a program's repeated runs as forks of one process that has done their imports.

The process that the caller started stays as the run's stand-in: when either ends, so does the
other. The server ends by itself once nothing has run for a moment. On any other system than Linux,
each run does its own imports.
"""

import contextlib
import os
import socket
import struct
import sys
import threading
import time
import traceback
import zlib
from collections.abc import Callable, Sequence
from typing import NoReturn

import psutil

Program = Callable[[Sequence[str]], None]

_LINGER_SECONDS = 3.0  # This bridges the gap between two stages. A longer gap costs one import.
_POLL_SECONDS = 0.2
_STARTED, _SUCCEEDED = b"s", b"0"


def run_forked(prepare: Callable[[], Program], arguments: Sequence[str]) -> NoReturn:
    """Run `prepare()(arguments)` and exit. Nothing of it outlives the process that started us."""
    caller = os.getppid()
    connection = _connect(prepare, caller) if sys.platform == "linux" else None

    def until_orphaned() -> None:  # prctl's parent-death signal follows only one thread.
        while os.getppid() == caller:
            time.sleep(_POLL_SECONDS)

    _exit_after(until_orphaned)
    if connection and _hand_over(connection, arguments):
        os._exit(int(connection.recv(1) != _SUCCEEDED))
    _finish(lambda: prepare()(arguments))


def _connect(prepare: Callable[[], Program], caller: int) -> socket.socket | None:
    """Connect to the server for this caller, program and environment, starting it if need be."""
    alike = (sys.executable, sys.argv[0], os.stat(".").st_ino, sorted(os.environ.items()))
    address = f"\0beam_triangles-{caller}-{zlib.crc32(ascii(alike).encode()):08x}"
    with contextlib.suppress(OSError), _socket() as listener:
        listener.bind(address)  # This fails if the server is already running.
        listener.listen()
        if not os.fork():
            _finish(lambda: _serve(listener, prepare(), caller))
    with contextlib.suppress(OSError):
        connection = _socket()
        connection.connect(address)
        if _is_ours(connection):
            return connection
    return None


def _hand_over(connection: socket.socket, arguments: Sequence[str]) -> bool:
    """Ask the server to start a run. Return False if the server has ended first."""
    with contextlib.suppress(OSError):
        connection.send(b"".join(os.fsencode(word) + b"\0" for word in arguments) + b".")
        return connection.recv(1) == _STARTED
    return False


def _serve(listener: socket.socket, program: Program, caller: int) -> None:
    listener.settimeout(_POLL_SECONDS)
    runs: list[int] = []
    last_busy = time.monotonic()
    while time.monotonic() - last_busy < _LINGER_SECONDS and psutil.pid_exists(caller):
        with contextlib.suppress(TimeoutError), listener.accept()[0] as connection:
            if _is_ours(connection):
                runs.append(os.fork() or _run(listener, connection, program))
        if runs := [run for run in runs if not os.waitpid(run, os.WNOHANG)[0]]:
            last_busy = time.monotonic()


def _run(listener: socket.socket, connection: socket.socket, program: Program) -> NoReturn:
    def run() -> None:
        listener.close()
        arguments = [os.fsdecode(word) for word in connection.recv(1 << 16).split(b"\0")[:-1]]
        connection.send(_STARTED)
        _exit_after(lambda: connection.recv(1))  # This returns when the stand-in has gone.
        program(arguments)
        connection.send(_SUCCEEDED)

    _finish(run)


def _socket() -> socket.socket:
    return socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)


def _is_ours(connection: socket.socket) -> bool:
    """Return whether the peer is our own user, since an abstract socket has no permissions."""
    credentials = struct.Struct("iII")
    peer = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, credentials.size)
    _process, user, _group = credentials.unpack(peer)
    return bool(user == os.geteuid())


def _exit_after(wait: Callable[[], object]) -> None:
    def watch() -> None:
        try:
            wait()
        finally:
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _finish(work: Callable[[], None]) -> NoReturn:
    """Do the work and exit at once, as some of Beam's threads retry for ever."""
    status = 1
    try:
        work()
        status = 0
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(status)
