"""The Flex Template's entry point: builds the job from `--name=value` flags, and hands it over."""

import logging
import sys

from beam_triangles.cli.arguments import parse_arguments
from beam_triangles.errors import TrianglesError
from beam_triangles.runners.flags import BeamFlags
from beam_triangles.unattended import unattended_pipeline


def main() -> None:
    logging.getLogger().setLevel(logging.INFO)
    # A field left empty in the console arrives as `--name=`.
    given = [flag for flag in sys.argv[1:] if not (flag.endswith("=") and flag.count("=") == 1)]
    try:
        arguments = parse_arguments(["--template", *given])
        unattended_pipeline(arguments.settings, BeamFlags(arguments.beam)).run()
    except TrianglesError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
