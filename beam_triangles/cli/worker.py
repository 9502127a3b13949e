"""`beam-triangles-worker`: what Flink and Spark start on a node to get a Python worker.

It stands in for the boot program of Beam's Docker image, and installs nothing.
"""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence

from beam_triangles.cli.fork_server import Program, run_forked
from beam_triangles.process.quick_import import HIDDEN, hide, importing


def main() -> None:
    _parse(sys.argv[1:])
    # A cluster starts a worker for nearly every task, and importing takes longer than most tasks.
    run_forked(_prepare, sys.argv[1:])


def _parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--id", required=True)
    parser.add_argument("--provision_endpoint", required=True)
    parser.add_argument("--control_endpoint")
    parser.add_argument("--logging_endpoint")
    return parser.parse_known_args(arguments)[0]


def _prepare() -> Program:
    """Do the imports that every worker needs. Open no connection, as gRPC cannot be forked."""
    hide(os.environ.get(HIDDEN, "").split(":"))
    with importing():
        importlib.import_module("apache_beam.runners.worker.sdk_worker_main")
        importlib.import_module("beam_triangles.job")
        import numpy as np

        from beam_triangles.kernels.routing import colours_of

        colours_of(np.zeros(1, np.uint32), 1)  # Loading the first kernel sets up Numba.
    os.environ["LANGUAGE"] = "C"  # This stops Beam's many parsers looking for translations.
    return _work


def _work(arguments: Sequence[str]) -> None:
    import grpc
    from apache_beam.portability.api import (
        beam_provision_api_pb2,
        beam_provision_api_pb2_grpc,
        endpoints_pb2,
    )
    from apache_beam.runners.worker import sdk_worker_main
    from google.protobuf import json_format, text_format

    given = _parse(arguments)
    with grpc.insecure_channel(given.provision_endpoint) as channel:
        service = beam_provision_api_pb2_grpc.ProvisionServiceStub(channel)
        request = beam_provision_api_pb2.GetProvisionInfoRequest()
        info = service.GetProvisionInfo(request, metadata=[("worker_id", given.id)]).info

    def descriptor(url: str) -> str:
        return str(text_format.MessageToString(endpoints_pb2.ApiServiceDescriptor(url=url)))

    os.environ.update(
        WORKER_ID=given.id,
        PIPELINE_OPTIONS=json_format.MessageToJson(info.pipeline_options),
        RUNNER_CAPABILITIES=" ".join(info.runner_capabilities),
        CONTROL_API_SERVICE_DESCRIPTOR=descriptor(
            info.control_endpoint.url or given.control_endpoint
        ),
        LOGGING_API_SERVICE_DESCRIPTOR=descriptor(
            info.logging_endpoint.url or given.logging_endpoint
        ),
    )
    sdk_worker_main.main(arguments)


if __name__ == "__main__":
    main()
