"""Turns the waits of a run that stood still into rings of who waits for whom."""

from simfactory.analysis.judge.violation import Consequence, Finding
from simfactory.model.errors import ConsistencyError
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Trace

_LINKS_SHOWN = 12


def deadlocks(trace: Trace) -> list[Finding]:
    """Return a finding for each ring. Work that is stuck behind it is its knock-on."""
    shop, waits = trace.shop, trace.waits
    findings: list[Finding] = []
    stuck_in: dict[int, Finding] = {}
    for operation in waits:
        path: dict[int, None] = {}
        while operation not in stuck_in and operation not in path:
            if operation not in waits:
                raise ConsistencyError(
                    f"{shop.label(next(iter(path)))} never started, for no reason"
                )
            path[operation] = None
            operation = waits[operation].other
        behind = list(path)
        if operation in path:
            behind, ring = behind[: behind.index(operation)], behind[behind.index(operation) :]
            findings.append(_finding(trace, ring))
            stuck_in.update(dict.fromkeys(ring, findings[-1]))
        for other in reversed(behind):
            stuck_in[other] = stuck_in[operation]
            message = f"{shop.label(other)} never starts."
            stuck_in[other].knock_on.append(
                Consequence(other, waits[other].machine, None, None, message)
            )
    return findings


def _finding(trace: Trace, ring: list[int]) -> Finding:
    shop = trace.shop
    jobs = {shop.operations[operation].job for operation in ring}
    time = max(0, *(int(trace.finish[k]) for job in jobs for k in shop.jobs[job].operations))
    links = [_link(trace, operation) for operation in ring[:_LINKS_SHOWN]]
    if len(ring) > _LINKS_SHOWN:
        links.append(f"and {len(ring) - _LINKS_SHOWN} more waits close the ring")
    message = f"Deadlock from {shop.clock.say_instant(time)}: {'; '.join(links)}."
    return Finding("deadlock", ring[0], trace.waits[ring[0]].machine, time, None, message)


def _link(trace: Trace, operation: int) -> str:
    shop, (machine, other, reason) = trace.shop, trace.waits[operation]
    waiter = f"{shop.label(operation)} waits for"
    if reason == "precedence" or machine == NOTHING:
        return f"{waiter} {shop.label(other)} to end"
    name = shop.machines[machine].id
    if reason == "order":
        return f"{waiter} {name}, which must do {shop.label(other)} first"
    job = shop.jobs[shop.operations[other].job].id
    return f"{waiter} {name}, which is blocked by the part of {job}"
