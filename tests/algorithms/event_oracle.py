"""Rings and motifs by brute force, straight from their definitions."""

import random
from collections import Counter, defaultdict
from fractions import Fraction
from typing import NamedTuple

from beam_triangles.commands.motifs import MOTIFS, RING


class Event(NamedTuple):
    source: object
    target: object
    time: object
    amount: object = 1
    id: object = 0


def random_events(seed, count=160, nodes=7, times=40, name=int):
    """Some edges are far busier than others. There are loops, repeated rows and equal times."""
    rng = random.Random(seed)
    pairs = [(name(a), name(b)) for a in range(nodes) for b in range(nodes)]
    chosen = rng.choices(pairs, [rng.random() ** 3 for _ in pairs], k=count)
    amounts = ["0.63", "0.7", "0.77", "0.847", "0.85", "0"]  # Neighbours differ by just a tenth.
    events = [
        Event(*pair, rng.randrange(times), rng.choice(amounts), rng.randrange(count))
        for pair in chosen
    ]
    return events + rng.sample(events, count // 20)


def motifs(events, within, ties=False):
    """Yields the name and the three events of each motif."""
    order = (lambda event: (event.time, event.id)) if ties else (lambda event: event.time)
    events = [event for event in events if event.source != event.target]
    for x in events:
        near = [y for y in events if order(x) < order(y) and y.time - x.time <= within]
        for y in near:
            letters = dict(zip(dict.fromkeys([*x[:2], *y[:2]]), "abcd", strict=False))
            for z in near if len(letters) == 3 else ():
                name = "_".join(letters.get(e[0], "?") + letters.get(e[1], "?") for e in (x, y, z))
                if name in MOTIFS and order(y) < order(z):
                    yield name, (x, y, z)


def counts_by_node(events, within, ties=False):
    counts = defaultdict(Counter)
    for name, three in motifs(events, within, ties):
        for node in {node for event in three for node in event[:2]}:
            counts[node][name] += 1
    return sorted((node, *(found[name] for name in MOTIFS)) for node, found in counts.items())


def rings(events, within, ties=False, tolerance=None):
    """The rows of `rings`, with weights and keys."""

    def is_close(earlier, later):
        before, after = Fraction(earlier.amount), Fraction(later.amount)
        return tolerance is None or abs(after - before) <= Fraction(tolerance) * before

    return sorted(
        (
            *(event.source for event in three),
            *(event.time for event in three),
            *(float(event.amount) for event in three),
            *(event.id for event in three),
        )
        for name, three in motifs(events, within, ties)
        if name == RING and is_close(*three[:2]) and is_close(*three[1:])
    )


def as_csv(events):
    return "".join(",".join(map(str, row)) + "\n" for row in [Event._fields, *events])
