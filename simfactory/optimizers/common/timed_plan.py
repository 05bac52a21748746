"""Turns the times that a kernel has found into a plan."""

from collections.abc import Iterable
from typing import Any

from simfactory.model.plan import Plan
from simfactory.model.records import Table
from simfactory.model.shop import Shop


def timed_plan(shop: Shop, times: Table[Any], rows: Iterable[int] | None = None) -> Plan:
    """``times`` has each operation's ``machine``, ``start``, ``setup`` and ``setup_start``."""
    machine, start, setup, setup_start = (
        times[name][: len(shop.operations)].tolist()
        for name in ("machine", "start", "setup", "setup_start")
    )
    # Only a setup that competes for a crew needs its time stated.
    stated = [
        time if length and shop.machines[place].setup_crews else None
        for place, length, time in zip(machine, setup, setup_start, strict=True)
    ]
    has_any = any(time is not None for time in stated)
    return Plan.timed(shop, machine, start, rows=rows, setup_start=stated if has_any else None)
