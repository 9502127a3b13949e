"""Brings the outcome from the last worker back to the submitter.

It goes as a file where the two share a disk. Otherwise it is encoded in the names of Beam
counters, which are the one thing that every portable runner hands back.
"""

import base64
import json
import os
import zlib
from pathlib import Path
from typing import Any

from apache_beam.metrics import Metrics, MetricsFilter

from beam_triangles.job.conclude import Outcome

_NAMESPACE = "beam_triangles_outcome"
_FILE = "outcome.json"
_PART_LENGTH = 4000


def deliver(outcome: Outcome, mailbox: str | None) -> None:
    text = json.dumps(outcome)
    if mailbox and os.path.isdir(mailbox):
        Path(mailbox, _FILE).write_text(text)
        return
    packed = base64.b32encode(zlib.compress(text.encode())).decode().rstrip("=")
    attempt, starts = zlib.crc32(text.encode()), range(0, len(packed), _PART_LENGTH)
    for place, start in enumerate(starts):
        name = f"{attempt}_{len(starts)}_{place}_{packed[start : start + _PART_LENGTH]}"
        Metrics.counter(_NAMESPACE, name).inc()


def collect(result: Any, mailbox: Path) -> Outcome | None:
    if (mailbox / _FILE).exists():
        return Outcome(*json.loads((mailbox / _FILE).read_text()))
    attempts: dict[str, dict[int, str]] = {}
    for counter in result.metrics().query(MetricsFilter().with_namespace(_NAMESPACE))["counters"]:
        attempt, count, place, part = counter.key.metric.name.split("_")
        parts = attempts.setdefault(attempt, {})
        parts[int(place)] = part
        if len(parts) == int(count):
            packed = "".join(parts[place] for place in sorted(parts))
            packed += "=" * (-len(packed) % 8)
            return Outcome(*json.loads(zlib.decompress(base64.b32decode(packed))))
    return None
