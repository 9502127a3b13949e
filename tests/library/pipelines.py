"""Runs a user's pipeline in this process, and returns what it gave."""

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions

_FOUND = []


def _keep(element):
    _FOUND.append(element)


def results(build, *flags, runner="FnApiRunner"):
    """`build` turns the pipeline into a PCollection."""
    _FOUND.clear()
    with beam.Pipeline(runner, PipelineOptions(flags)) as pipeline:
        build(pipeline) | "Keep" >> beam.Map(_keep)
    return list(_FOUND)
