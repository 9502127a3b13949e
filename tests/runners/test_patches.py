"""Each patch still meets the code that it was made for. If one fails, read that code again."""

import inspect
import signal
import threading

import grpc
import pytest
from apache_beam import Pipeline
from apache_beam.options.pipeline_options import PipelineOptions
from apache_beam.runners.portability import job_server
from apache_beam.runners.portability.fn_api_runner import fn_runner, worker_handlers
from apache_beam.runners.worker import bundle_processor, statesampler
from apache_beam.transforms import environments, userstate

from beam_triangles.runners import patches


@pytest.mark.parametrize(
    ("code", "words"),
    [
        (environments.python_sdk_dependencies, "(options, tmp_dir=None)"),
        (environments.python_sdk_dependencies, "tmp_dir = tempfile.mkdtemp()"),
        (environments.ProcessEnvironment, "artifacts=python_sdk_dependencies(options)"),
        (worker_handlers.GrpcServer, "add_insecure_port('[::]:0')"),
        (worker_handlers.GrpcServer, "DATA_BUFFER_TIME_LIMIT_MS"),
        (bundle_processor.BundleProcessor, "= statesampler.StateSampler("),
        (statesampler.StateSampler, "sampling_period_ms=DEFAULT_SAMPLING_PERIOD_MS"),
        (userstate.get_dofn_specs, "in dir(dofn)"),
        (fn_runner.FnApiRunner.run_pipeline, "direct_num_workers is not equal to 1"),
        (fn_runner.FnApiRunner.run_pipeline, "RuntimeValueProvider.set_runtime_options"),
        (inspect.getmodule(Pipeline), "  alter_label_if_ipython(transform, pvalueish)"),
        (Pipeline.__init__, "logging.basicConfig()"),
        (Pipeline.__init__, "FileSystems.set_options"),
        (Pipeline.__init__, "registry.update_compatibility_version ="),
        (job_server.StopOnExitJobServer, "signal.signal(signal.SIGINT"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_mended_code_is_still_there(code, words):
    assert words in inspect.getsource(code)


def test_grpc_servers_are_asked_to_listen_on_loopback(tmp_path, monkeypatch):
    asked = []
    monkeypatch.setattr(patches, "_listen", lambda _, address: asked.append(address))
    with patches.for_any_runner(tmp_path):
        server = grpc.server(None)
        assert type(server).add_insecure_port is patches._listen_locally
        server.add_insecure_port("[::]:0")
    assert asked == ["localhost:0"]


def test_a_patch_whose_target_has_gone_is_left_out(monkeypatch):
    monkeypatch.delattr(worker_handlers, "DATA_BUFFER_TIME_LIMIT_MS")
    with patches.for_the_local_runner():
        assert not hasattr(worker_handlers, "DATA_BUFFER_TIME_LIMIT_MS")


def test_a_patch_lasts_until_the_last_of_two_runs_ends():
    before = worker_handlers.DATA_BUFFER_TIME_LIMIT_MS
    first, second = patches.for_the_local_runner(), patches.for_the_local_runner()
    first.__enter__()
    with second:
        first.__exit__(None, None, None)
        assert worker_handlers.DATA_BUFFER_TIME_LIMIT_MS == 0
    assert worker_handlers.DATA_BUFFER_TIME_LIMIT_MS == before > 0


def test_runs_on_different_stores_take_turns():
    order = []

    def other():
        with patches.file_system_options(PipelineOptions(["--hdfs_user=b"])):
            order.append("second")

    thread = threading.Thread(target=other)
    with patches.file_system_options(PipelineOptions(["--hdfs_user=a"])):
        thread.start()
        thread.join(0.5)
        order.append("first")
    thread.join()
    assert order == ["first", "second"]


def test_ctrl_c_is_taken_back_from_beam():
    before = signal.getsignal(signal.SIGINT)
    with patches.interrupts_kept():
        signal.signal(signal.SIGINT, job_server.StopOnExitJobServer(None)._sigint_handler)
    assert signal.getsignal(signal.SIGINT) is before
