"""Turns the waits of a run that stood still into rings of who waits for whom."""

import numpy as np

from simfactory.analysis.activities import label, per_job
from simfactory.analysis.judge.violation import Consequence, Finding
from simfactory.model.errors import ConsistencyError
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints, Trace

_LINKS_SHOWN = 12


def deadlocks(trace: Trace) -> list[Finding]:
    """Return a finding for each ring. Work that is stuck behind it is its knock-on."""
    waits = trace.waits
    last_end = per_job(trace, np.maximum, trace.finish)
    findings: list[Finding] = []
    stuck_in: dict[int, Finding] = {}
    for row in waits:
        path: dict[int, None] = {}
        while row not in stuck_in and row not in path:
            if row not in waits:
                raise ConsistencyError(
                    f"{label(trace, next(iter(path)))} never started, for no reason"
                )
            path[row] = None
            row = waits[row].other
        behind = list(path)
        if row in path:
            behind, ring = behind[: behind.index(row)], behind[behind.index(row) :]
            findings.append(_finding(trace, ring, last_end))
            stuck_in.update(dict.fromkeys(ring, findings[-1]))
        for other in reversed(behind):
            stuck_in[other] = stuck_in[row]
            message = f"{label(trace, other)} never starts."
            stuck_in[other].knock_on.append(
                Consequence(int(trace.operation[other]), waits[other].machine, None, None, message)
            )
    return findings


def _finding(trace: Trace, ring: list[int], last_end: Ints) -> Finding:
    shop = trace.shop
    time = max(0, *(int(last_end[shop.operations[k].job]) for k in trace.operation[ring]))
    links = [_link(trace, row) for row in ring[:_LINKS_SHOWN]]
    if len(ring) > _LINKS_SHOWN:
        links.append(f"and {len(ring) - _LINKS_SHOWN} more waits close the ring")
    message = f"Deadlock from {shop.clock.say_instant(time)}: {'; '.join(links)}."
    operation, machine = int(trace.operation[ring[0]]), trace.waits[ring[0]].machine
    return Finding("deadlock", operation, machine, time, None, message)


def _link(trace: Trace, row: int) -> str:
    shop, (machine, other, reason, _) = trace.shop, trace.waits[row]
    waiter = f"{label(trace, row)} waits for"
    if reason == "precedence" or machine == NOTHING:
        return f"{waiter} {label(trace, other)} to end"
    name = shop.machines[machine].id
    if reason == "order":
        return f"{waiter} {name}, which must do {label(trace, other)} first"
    job = shop.jobs[shop.operations[trace.operation[other]].job].id
    return f"{waiter} {name}, which is blocked by the part of {job}"
