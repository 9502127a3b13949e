"""Runs suites of the benchmark, and prints their tables as Markdown."""

import argparse
import compileall
import os
from pathlib import Path

import beam_triangles
from benchmarks.bench import Bench
from benchmarks.suites import LARGE, LIBRARIES, USUAL

GRAPHS = "ego-Twitter com-DBLP uniform-20 rmat-18 rmat-20 rmat-22".split()
PEERS = (*LIBRARIES, "scipy", "raphtory")


def main() -> None:
    suites = {suite.__name__: suite for suite in USUAL + LARGE}
    usual = [suite.__name__ for suite in USUAL]
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument(
        "suites", nargs="*", help=f"of {', '.join(suites)}; default: up to {usual[-1]}"
    )
    parser.add_argument("--folder", type=Path, default=Path("build/benchmarks"), help="for graphs")
    parser.add_argument(
        "--data", type=Path, default=os.environ.get("BEAM_TRIANGLES_DATA"), help="public graphs"
    )
    parser.add_argument("--graphs", nargs="+", default=GRAPHS, help="for the suite peers")
    parser.add_argument("--peers", nargs="*", default=PEERS, choices=PEERS)
    parser.add_argument("--baseline", type=Path, help="a checkout to compare with")
    parser.add_argument(
        "--scale", type=int, default=20, help="of the R-MAT graph, where it is free"
    )
    parser.add_argument(
        "--only",
        nargs="+",
        default=[],
        metavar="PATTERN",
        help="the rows to run, in the suites that can leave some out",
    )
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--limit", type=float, default=600, help="seconds before a job is stopped")
    parser.add_argument(
        "--share",
        type=float,
        default=1,
        help="of Twitter's size, for the suites full and followers",
    )
    given = parser.parse_args()
    if unknown := set(given.suites) - suites.keys():
        parser.error(f"no such suite: {', '.join(unknown)}")
    if given.rounds < 1:
        parser.error("--rounds must be 1 or more")
    for checkout in filter(None, [Path(beam_triangles.__file__).parents[1], given.baseline]):
        compileall.compile_dir(checkout / "beam_triangles", quiet=1)  # as pip would have
    os.environ.update(NO_GCE_CHECK="true", AWS_EC2_METADATA_DISABLED="true")
    bench = Bench(
        given.folder.absolute(),
        given.data,
        given.rounds,
        given.limit,
        given.graphs,
        given.peers,
        given.share,
        given.baseline,
        given.scale,
        given.only,
    )
    for name in given.suites or usual:
        print(f"\n## {name}\n")
        for number, row in enumerate(suites[name](bench)):
            print(
                f"| {' | '.join(map(str, row))} |" + ("" if number else f"\n{'|---' * len(row)}|"),
                flush=True,
            )
    if bench.faults:
        raise SystemExit("\n".join(bench.faults))


main()
