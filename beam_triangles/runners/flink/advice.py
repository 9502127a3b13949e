"""Checks whether a Flink cluster's settings would let a job survive the loss of a node.

A Beam batch job cannot set any of them itself.
"""

import math
import re
from collections.abc import Mapping

# Flink sends tasks to a dead node until its heartbeat times out, and each of them is a failure.
_RESTARTS = {
    "restart-strategy.type": "exponential-delay",
    "restart-strategy.exponential-delay.max-backoff": "10 s",
    "restart-strategy.exponential-delay.attempts-before-reset-backoff": "30",
}
_REUSE = "taskmanager.network.tcp-connection.enable-reuse-across-jobs"
_KEEP_ALIVE = "taskmanager.network.netty.client.tcp.keep"
# A task that reads from a dead node waits for TCP: a quarter of an hour on a connection that
# was kept for reuse, and two hours on one that was in use.
_CONNECTIONS = {
    _REUSE: "false",
    f"{_KEEP_ALIVE}IdleSec": "30",
    f"{_KEEP_ALIVE}IntervalSec": "10",
    f"{_KEEP_ALIVE}Count": "3",
}
ADVISED = _RESTARTS | _CONNECTIONS
# Even once noticed, a lost node causes several failures: its tasks and the readers of its output.
_FEWEST_ATTEMPTS = 10
_UNITS = {"": 1e-3, "ms": 1e-3, "mil": 1e-3, "s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600}
_UNITS |= {"hou": 3600, "d": 86400, "day": 86400}


def node_loss_advice(settings: Mapping[str, str]) -> str | None:
    """Return advice on which settings to change, or None if they are fine."""
    faults = []
    changes: dict[str, str] = {}
    if fault := _restart_fault(settings):
        faults.append(fault)
        changes |= _RESTARTS
    if settings.get(_REUSE, "").lower() != "false" or f"{_KEEP_ALIVE}IdleSec" not in settings:
        faults.append("keeps its connections to a dead node")
        changes |= _CONNECTIONS
    if not faults:
        return None
    lines = ", ".join(f"'{name}: {value}'" for name, value in changes.items())
    return (
        f"the loss of a node may fail or stall the job, as this cluster {', and '.join(faults)}. "
        f"In every node's config.yaml set {lines}"
    )


def _restart_fault(settings: Mapping[str, str]) -> str | None:
    try:
        attempts, patience = _restarts(settings)
        noticed = _seconds(settings.get("heartbeat.timeout", "50 s"))
    except (ValueError, LookupError, ArithmeticError):  # Only Flink can parse this value.
        return None
    if not attempts:
        return "restarts no failed task"
    if attempts < _FEWEST_ATTEMPTS or patience <= noticed:
        return (
            f"gives up after {attempts:.0f} restarts in {patience:.0f} s "
            f"(noticing a dead node takes up to {noticed:.0f} s)"
        )
    return None


def _restarts(settings: Mapping[str, str]) -> tuple[float, float]:
    """Return how many restarts are allowed, and the seconds they take if each fails at once."""
    kind = settings.get("restart-strategy.type") or settings.get("restart-strategy", "")
    kind = kind.lower().replace("-", "")

    def value(name: str, default: str) -> str:
        return settings.get(f"restart-strategy.{name}", default)

    if kind == "fixeddelay":
        attempts = float(value("fixed-delay.attempts", "1"))
        return attempts, attempts * _seconds(value("fixed-delay.delay", "1 s"))
    if kind == "failurerate":
        attempts = float(value("failure-rate.max-failures-per-interval", "1"))
        patience = attempts * _seconds(value("failure-rate.delay", "1 s"))
        if patience > _seconds(value("failure-rate.failure-rate-interval", "1 min")):
            return math.inf, math.inf  # The failure rate can never be reached.
        return attempts, patience
    if kind == "exponentialdelay":
        attempts = float(value("exponential-delay.attempts-before-reset-backoff", "inf"))
        delay = _seconds(value("exponential-delay.initial-backoff", "1 s"))
        longest = _seconds(value("exponential-delay.max-backoff", "1 min"))
        growth = float(value("exponential-delay.backoff-multiplier", "1.5"))
        growing = int(min(attempts, 100))
        patience = sum(min(delay * growth**turn, longest) for turn in range(growing))
        return attempts, patience + (attempts - growing) * longest
    return 0, 0


def _seconds(duration: str) -> float:
    number, unit = re.findall(r"^(\d+) *([a-z]*)$", duration.strip().lower())[0]
    return int(number) * _UNITS[unit[:3]]
