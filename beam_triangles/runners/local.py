"""Starts the local runner, which is Beam's FnApiRunner with a thread for each core.

`DirectRunner` would first try to download Prism, so users online and offline would get different
engines. `--runner=PrismRunner` asks for that one.
"""

import contextlib
from collections.abc import Iterator

from apache_beam.portability.api import beam_provision_api_pb2
from apache_beam.runners.portability.fn_api_runner import fn_runner
from apache_beam.runners.portability.portable_runner import JobServiceHandle

from beam_triangles.runners import patches
from beam_triangles.runners.engine import Engine, Session, cores
from beam_triangles.runners.flags import BeamFlags


@contextlib.contextmanager
def start(flags: BeamFlags, session: Session) -> Iterator[Engine]:
    flags.refuse_unknown()
    flags.default(direct_num_workers=1 if session.is_small else cores())
    options = flags.options()
    provision = None
    if flags.get("direct_running_mode") == "multi_processing":
        # Without this, the subprocesses would start without the settings for HDFS and S3.
        values = JobServiceHandle.encode_pipeline_options(
            options.get_all_options(drop_default=True)
        )
        info = beam_provision_api_pb2.ProvisionInfo(pipeline_options=values)
        provision = fn_runner.ExtendedProvisionInfo(info)
    runner = fn_runner.FnApiRunner(provision_info=provision)
    workers = flags.get("direct_num_workers") or cores()
    with patches.for_the_local_runner():
        yield Engine(
            options,
            workers,
            workers_are_here=True,
            reruns_stages=False,
            runner=runner,
            has_the_machine=True,
        )
