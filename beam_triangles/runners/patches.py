"""Holds every patch that a run applies to Beam and gRPC, and undoes Beam's own global changes.

Each patch protects results, the user's process or the network, or saves a tenth of a small job.
A change lasts from the first run that wants it to the end of the last. One whose target this Beam
lacks is left out, and tests/runners/test_patches.py then fails.
"""

import contextlib
import logging
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import grpc._server
from apache_beam import pipeline
from apache_beam.coders import typecoders
from apache_beam.io.filesystems import FileSystems
from apache_beam.options.value_provider import RuntimeValueProvider
from apache_beam.runners.portability.fn_api_runner import fn_runner, worker_handlers
from apache_beam.runners.runner import PipelineState
from apache_beam.runners.worker import statesampler
from apache_beam.transforms import environments
from apache_beam.transforms.core import CallableWrapperDoFn

from beam_triangles.engine.stage.steps import LeanDoFn

_ABSENT = object()
_ENDED = (PipelineState.DONE, PipelineState.FAILED, PipelineState.CANCELLED)
_STORE_FLAGS = ("hdfs_", "s3_", "azure_", "blob_", "gcs_", "impersonate_", "no_auth", "project")
_run_folder: ContextVar[str | None] = ContextVar("run_folder", default=None)
_dependencies: Any = getattr(environments, "python_sdk_dependencies", None)
_alter_label: Any = getattr(pipeline, "alter_label_if_ipython", None)
_Server: Any = getattr(grpc._server, "_Server", None)
_listen: Any = getattr(_Server, "add_insecure_port", None)


class _Shared:
    """Shares one patch among overlapping runs. Runs that give different keys take turns."""

    def __init__(self, change: Callable[[], AbstractContextManager[Any]]) -> None:
        self._change, self._undo = change, contextlib.ExitStack()
        self._idle = threading.Condition()
        self._users, self._key = 0, None

    @contextlib.contextmanager
    def __call__(self, key: Any = None) -> Iterator[None]:
        with self._idle:
            self._idle.wait_for(lambda: not self._users or self._key == key)
            if not self._users:
                self._undo.enter_context(self._change())
            self._users, self._key = self._users + 1, key
        try:
            yield
        finally:
            with self._idle:
                self._users -= 1
                if not self._users:
                    self._undo.close()
                    self._idle.notify_all()


@contextlib.contextmanager
def _restored(owner: Any, name: str) -> Iterator[None]:
    before = vars(owner).get(name, _ABSENT)
    try:
        yield
    finally:
        if before is not _ABSENT:
            setattr(owner, name, before)
        elif name in vars(owner):
            delattr(owner, name)


@contextlib.contextmanager
def _replaced(owner: Any, name: str, value: Any) -> Iterator[None]:
    if not hasattr(owner, name):
        yield
        return
    with _restored(owner, name):
        setattr(owner, name, value)
        yield


@contextlib.contextmanager
def for_any_runner(folder: Path) -> Iterator[None]:
    """Apply the patches for every runner. `folder` belongs to the run and is removed after it."""
    token = _run_folder.set(str(folder))
    try:
        with _common_changes():
            yield
    finally:
        _run_folder.reset(token)


@_Shared
@contextlib.contextmanager
def _common_changes() -> Iterator[None]:
    with (
        # Protects the user's disk.
        _replaced(environments, "python_sdk_dependencies", _stage_in_our_folder),
        # Protects the network.
        _replaced(_Server, "add_insecure_port", _listen_locally),
        # Protects the user's notebook.
        _replaced(pipeline, "alter_label_if_ipython", _alter_label_if_not_ours),
        # Saves a fifth of a small job in a running process: Beam searches every Map for state
        # and timers, method by method. See LeanDoFn.
        _replaced(CallableWrapperDoFn, "__dir__", LeanDoFn.__dir__),
    ):
        yield


def _stage_in_our_folder(options: Any, tmp_dir: str | None = None) -> Any:
    """Stage into the run's folder, because Beam never removes its own temporary folders."""
    return _dependencies(options, tmp_dir or _run_folder.get())


def _alter_label_if_not_ours(transform: Any, source: Any) -> None:
    """In a notebook, keep our runs out of Interactive Beam, which warns of missing packages."""
    if not _run_folder.get():
        _alter_label(transform, source)


def _listen_locally(server: Any, address: str) -> Any:
    """Listen only on localhost, as Beam's servers use every interface with no authentication.

    Their clients are all told to connect to `localhost`, so nothing is lost.
    """
    return _listen(server, address.replace("[::]:", "localhost:"))


@_Shared
@contextlib.contextmanager
def for_the_local_runner() -> Iterator[None]:
    logger = logging.getLogger(fn_runner.__name__)
    logger.addFilter(_is_true)
    try:
        with (
            # Protects results: the gRPC modes flush on a timer that races with the worker, and
            # loses elements.
            _replaced(worker_handlers, "DATA_BUFFER_TIME_LIMIT_MS", 0),
            # Saves up to a fifth of each short stage, which Beam ends only when the thread that
            # samples its steps next wakes.
            _replaced(statesampler, "StateSampler", _BriskSampler),
        ):
            yield
    finally:
        logger.removeFilter(_is_true)


class _BriskSampler(statesampler.StateSampler):
    def __init__(self, prefix: str, counter_factory: Any, sampling_period_ms: int = 3) -> None:
        super().__init__(prefix, counter_factory, sampling_period_ms)


def _is_true(record: logging.LogRecord) -> bool:
    """Drop Beam's warning that `in_memory` ignores the worker count, because it is untrue."""
    return "direct_num_workers is not equal to 1" not in str(record.msg)


@_Shared
@contextlib.contextmanager
def root_logger_kept() -> Iterator[None]:
    """Undo Beam's `logging.basicConfig()`, after which the user's own call would do nothing."""
    root = logging.getLogger()
    was_unset = not root.handlers
    try:
        yield
    finally:
        for handler in root.handlers[:1] if was_unset else ():
            if type(handler) is logging.StreamHandler:
                root.removeHandler(handler)


@contextlib.contextmanager
def interrupts_kept() -> Iterator[None]:
    """Restore the Ctrl-C handler, which a job server that Beam starts, such as Prism, replaces."""
    before = signal.getsignal(signal.SIGINT)
    try:
        yield
    finally:
        is_beams = "apache_beam" in getattr(signal.getsignal(signal.SIGINT), "__module__", "")
        if is_beams and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, before)


@contextlib.contextmanager
def file_system_options(options: Any) -> Iterator[None]:
    """Set Beam's file system options. They are global, so runs on other stores must wait."""
    given = options.get_all_options(drop_default=True)
    with _globals_kept({name: given[name] for name in given if name.startswith(_STORE_FLAGS)}):
        FileSystems.set_options(options)
        yield


@_Shared
@contextlib.contextmanager
def _globals_kept() -> Iterator[None]:
    """Restore the globals that a pipeline overwrites, as the user may have their own pipeline."""
    with (
        _restored(FileSystems, "_pipeline_options"),
        _restored(RuntimeValueProvider, "runtime_options"),
        _restored(RuntimeValueProvider, "experiments"),
        _restored(typecoders.registry, "update_compatibility_version"),
    ):
        yield


def skip_google_credentials() -> None:
    """Skip Beam's half-minute search for Google credentials, which an emulator does not need."""
    from apache_beam.internal.gcp import auth

    auth._Credentials._credentials_init = True


def after_the_job(pipeline: Any, action: Callable[[], None]) -> None:
    """Call `action` when the job ends. Beam has no hook, so this wraps `run` and its wait."""
    run = pipeline.run

    def act_if_ended(result: Any, state: Any = None) -> None:
        with contextlib.suppress(Exception):  # The job server may be unreachable.
            state = state or result.state
        if state in _ENDED:
            action()

    def run_and_watch(*arguments: Any, **keywords: Any) -> Any:
        result = run(*arguments, **keywords)
        wait = result.wait_until_finish

        def wait_and_act(*arguments: Any, **keywords: Any) -> Any:
            state = None
            try:
                state = wait(*arguments, **keywords)
                return state
            finally:
                act_if_ended(result, state)

        result.wait_until_finish = wait_and_act
        if getattr(pipeline, "blocking", False):  # A TestPipeline has already waited.
            act_if_ended(result)
        return result

    pipeline.run = run_and_watch
