"""Turns the waits of a run that stood still into rings of who waits for whom."""

from collections.abc import Iterable

import numpy as np

from simfactory.analysis.activities import label, per_job
from simfactory.analysis.judge.materials import say_lack
from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.judge.violation import Consequence, Finding
from simfactory.analysis.metrics.stock import accounts
from simfactory.model.errors import ConsistencyError
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints, Trace, Wait

_LINKS_SHOWN = 12
_SUPPLY_KINDS = {"material": "material", "tool": "crew"}


def deadlocks(trace: Trace, table: Timetable, known: Iterable[Finding] = ()) -> list[Finding]:
    """Return a finding for each ring, and for each shortage that never ends.

    Work that is stuck behind one is its knock-on. Where the plan is ``known`` to lack the tool or
    material, that finding takes the place of a new one.
    """
    if not (waits := trace.waits):
        return []
    on_paper = {(x.operation, x.kind): x for x in known if x.kind in _SUPPLY_KINDS.values()}
    stock = [
        sum(x.amount for x in added) - sum(x.amount for x in taken)
        for added, taken in accounts(table, table.end)
    ]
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
            if waits[row].other != NOTHING or waits[row].reason != "material":
                row = waits[row].other
        behind = list(path)
        if row in path:
            behind, ring = behind[: behind.index(row)], behind[behind.index(row) :]
            found = _finding(trace, table, ring, last_end, stock)
            keys = ((k, _SUPPLY_KINDS.get(waits[k].reason)) for k in ring)
            if cause := next((on_paper[key] for key in keys if key in on_paper), None):
                cause.message += f" {found.message}" * (found.kind == "deadlock")
            else:
                findings.append(found)
            stuck_in.update(dict.fromkeys(ring, cause or found))
        for other in reversed(behind):
            stuck_in[other] = stuck_in[row]
            message = f"{label(trace, other)} never starts."
            stuck_in[other].knock_on.append(
                Consequence(int(trace.operation[other]), waits[other].machine, None, None, message)
            )
    return findings


def _finding(
    trace: Trace, table: Timetable, ring: list[int], last_end: Ints, stock: list[int]
) -> Finding:
    shop = trace.shop
    time = max(0, *(int(last_end[shop.operations[k].job]) for k in trace.operation[ring]))
    operation, wait = int(trace.operation[ring[0]]), trace.waits[ring[0]]
    if wait.other == NOTHING:
        time, lack = max(time, int(table.release[ring[0]])), _lack(table, ring[0], wait, stock)
        message = f"{label(trace, ring[0])} never starts: {lack}; enough never comes."
        return Finding("material", operation, wait.machine, time, None, message)
    links = [_link(trace, table, row, stock) for row in ring[:_LINKS_SHOWN]]
    if len(ring) > _LINKS_SHOWN:
        links.append(f"and {len(ring) - _LINKS_SHOWN} more waits close the ring")
    message = f"Deadlock from {shop.clock.say_instant(time)}: {'; '.join(links)}."
    return Finding("deadlock", operation, wait.machine, time, None, message)


def _lack(table: Timetable, row: int, wait: Wait, stock: list[int]) -> str:
    shop, job = table.shop, table.shop.jobs[table.steps[row].job]
    material = wait.supply - len(shop.crews)
    needed = table.for_units(row, dict(table.steps[row].consumes).get(material, 0), is_output=False)
    if job.no_wait and needed <= stock[material]:
        # A rule lets a no-wait job start only with the material of its whole route.
        needed = sum(dict(shop.operations[k].consumes).get(material, 0) for k in job.operations)
    if needed <= stock[material]:
        return f"what is left of {shop.materials[material].id} is set aside for other work"
    return say_lack(table, material, needed, stock[material])


def _link(trace: Trace, table: Timetable, row: int, stock: list[int]) -> str:
    shop, (machine, other, reason, supply) = trace.shop, trace.waits[row]
    waiter = f"{label(trace, row)} waits for"
    job = shop.jobs[shop.operations[trace.operation[other]].job].id
    if reason in ("tool", "material", "turn"):
        wanted = [each.id for each in (*shop.crews, *shop.materials)][supply]
        if reason == "tool":
            return (
                f"{waiter} {wanted}, which {job} holds while it waits to do {table.steps[other].id}"
            )
        if reason == "turn":
            return f"{waiter} {wanted}, which must go to {label(trace, other)} first"
        lack = _lack(table, row, trace.waits[row], stock)
        return f"{waiter} {wanted} from {label(trace, other)} ({lack})"
    if reason == "precedence" or machine == NOTHING:
        return f"{waiter} {label(trace, other)} to end"
    name = shop.machines[machine].id
    if reason == "order":
        return f"{waiter} {name}, which must do {label(trace, other)} first"
    return f"{waiter} {name}, which is blocked by the part of {job}"
