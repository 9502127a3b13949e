"""Names the counters of a job on events, and audits those that `rings` and `motifs` share."""

from beam_triangles.engine.counters import CounterName, Counters, expect
from beam_triangles.engine.stage.audit import records_left
from beam_triangles.errors import TrianglesError
from beam_triangles.kernels.motifs import MOST


class EventCount(CounterName):
    ROUTED, JOINED = range(2)
    MOTIFS = 2  # These are kept by name.
    AT_NODES, NODES = range(10, 12)
    LISTED, REFUSED = range(20, 22)


def audit_events(counters: Counters) -> int:
    """Check that each record became an event, and that one task owned it. Return the events."""
    events = counters[EventCount.ROUTED]
    expect("events left of the records", records_left(counters, "arcs"), events)
    expect("events joined", events, counters[EventCount.JOINED])
    check_counts(counters)
    return events


def check_counts(counters: Counters) -> None:
    for name, count in counters.family(EventCount.MOTIFS).items():
        if count >= MOST:
            raise TrianglesError(
                f"the motif {name} occurs too often for a count of 63 bits: shorten --within, or "
                "keep fewer records with --where"
            )
