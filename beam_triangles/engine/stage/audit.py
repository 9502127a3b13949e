"""Checks the sums that must agree before any answer is given."""

from typing import Any

from beam_triangles.engine.counters import Count, Counters, expect, expect_about
from beam_triangles.errors import DataLossError
from beam_triangles.settings import Settings

Figures = tuple[dict[str, Any], dict[str, int]]  # The second adds to the summary's counters.


def audit_stages(counters: Counters) -> None:
    """Check that every block sent arrived once and unchanged, and that every task ran once."""
    for name in sorted(counters.family(Count.SENT) | counters.family(Count.RECEIVED)):
        expect(f"blocks through {name}", counters[Count.SENT, name], counters[Count.RECEIVED, name])
        if counters[Count.FINGERPRINTS, name]:
            raise DataLossError(f"a block was changed in {name}, so no answer is given")
    for name, done in counters.family(Count.TASKS).items():
        expect(f"tasks of {name}", counters.peaks[Count.TASKS, name], done)


def records_left(counters: Counters, links: str) -> int:
    """Return how many links the records make, with all copies added and all drops taken off."""
    dropped = counters[Count.FILTERED] + counters[Count.UNSAMPLED] + counters[Count.UNNEEDED]
    dropped += counters[Count.SELF_LOOPS, links] + counters[Count.DUPLICATES, links]
    mirrored = counters[Count.MIRRORED] if links == "arcs" else 0
    return counters[Count.GATHERED] + counters[Count.WINDOW_COPIES] + mirrored - dropped


def audit_graph(counters: Counters, links: str) -> dict[str, Any]:
    """Account for every record and for both endpoints of every link. Return the graph's size."""
    kept = counters[Count.KEPT, links]
    expect(f"{links} left of the records", records_left(counters, links), kept)
    expect(f"endpoints of the {links}", 2 * kept, counters[Count.ENDPOINTS, links])
    if Count.NODES_NUMBERED in counters.sums:
        expect("nodes with a code", counters[Count.NODES_NUMBERED], counters[Count.NODES, links])
    for (kind, order), oriented in counters.family(Count.ORIENTED).items():
        if kind == links:
            expect(f"{links} oriented ({order})", kept, oriented)
    return {"nodes": counters[Count.NODES, links], links: kept}


def audit_weights(counters: Counters, settings: Settings, weight_read: float) -> None:
    """Check that the weight read reached the partitions, and that what they kept reached nodes."""
    amount, links = counters.amount, settings.declaration.links
    expect_about("weight read and passed on", weight_read, amount(Count.WEIGHT_GATHERED))
    accounted = amount(Count.WEIGHT_ARRIVED) + amount(Count.WEIGHT_UNNEEDED)
    expect_about("weight sent and arrived", amount(Count.WEIGHT_SENT), accounted)
    if settings.takes("merge") and settings.merge in ("sum", "count"):
        for kind in {links, "edges"}:
            kept = amount((Count.WEIGHT_KEPT, kind)) + amount(Count.WEIGHT_OF_LOOPS)
            expect_about(f"weight of the {kind}", amount(Count.WEIGHT_ARRIVED), kept)
    if Count.STRENGTHS in counters.sums:
        kept = amount((Count.WEIGHT_KEPT, "edges"))
        expect_about("strengths of the nodes", kept, amount(Count.STRENGTHS) / 2)


def audit_join(counters: Counters, links: str, settings: Settings) -> int:
    """Check that the join saw each wedge once and counted each triangle thrice. Return wedges."""
    wedges = counters[Count.WEDGES, settings.order]
    kept, found = counters[Count.KEPT, links], counters[Count.FOUND]
    if settings.strategy == "wedge":
        expect("wedges joined", wedges, counters[Count.WEDGES_JOINED])
    else:  # The product has each wedge both ways round, and each undirected leg with itself.
        legs = kept if links == "edges" else 0
        expect("pairs of legs joined", 2 * wedges + legs, counters[Count.LEG_PAIRS])
    if Count.ENDPOINTS_SURVEYED in counters.sums:
        expect("endpoints surveyed", 2 * kept, counters[Count.ENDPOINTS_SURVEYED])
    if Count.PARTIAL_COUNTS in counters.sums:
        expect("partial counts of triangles", 3 * found, counters[Count.PARTIAL_COUNTS])
    return wedges
