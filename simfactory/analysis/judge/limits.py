"""What keeps an operation from starting earlier: its release, its route and its machine."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.judge.violation import Finding, Kind
from simfactory.model.shop import NOTHING


class Limit(NamedTuple):
    time: int
    kind: Kind
    other: int = NOTHING
    """The operation that sets the limit, if one does."""


def limits(table: Timetable, operation: int) -> list[Limit]:
    found = list(_part_limits(table, operation))
    start, holder = table.start[operation], int(table.holder[operation])
    if table.needs_part_for_setup(operation):
        ready = max(
            (
                limit
                for limit in found
                if limit.kind != "exclusive" or limit.other == table.came_from[operation]
            ),
            default=Limit(0, "release"),
        )
        if start >= ready.time:
            found.append(Limit(table.setup_done(operation, ready.time), "setup", ready.other))
    free = 0 if holder == NOTHING else int(table.end[holder])
    if start < free and holder != NOTHING:
        found.append(Limit(table.setup_done(operation, free), "machine_busy", holder))
    elif table.setup[operation]:
        begin = max(free, table.setup_start.get(operation, 0))
        found.append(Limit(table.setup_done(operation, begin), "setup", holder))
    elif holder != NOTHING:
        found.append(Limit(free, "machine_busy", holder))
    return found


def _part_limits(table: Timetable, operation: int) -> Iterator[Limit]:
    shop, start = table.shop, table.start[operation]
    step = shop.operations[operation]
    job = shop.jobs[step.job]
    came_from, earlier = int(table.came_from[operation]), table.predecessors(operation)
    is_entry = came_from == NOTHING and not any(k in job.operations for k in earlier)
    # Later operations of a job that enters too early only follow suit.
    if is_entry or step.release:
        yield Limit(shop.release(operation) if is_entry else step.release, "release")
    kinds: dict[int, Kind] = {k: "precedence" for k in earlier if is_entry or k in job.operations}
    rivals = [k for k in step.exclusive if NOTHING < table.rank[k] < table.rank[operation]]
    for other in [*rivals, came_from]:
        if other != NOTHING and operation not in shop.operations[other].after:
            kinds.setdefault(other, "exclusive")
    for other, kind in kinds.items():
        end = int(table.end[other])
        is_carried = other == came_from or (job.routing == "concurrent" and other in step.after)
        travel = table.travel(other, operation) * is_carried
        yield Limit(end + travel, "transport" if travel and start >= end else kind, other)


def early_starts(table: Timetable) -> Iterator[Finding]:
    """Yield, for each operation, the furthest limit of each kind that its start ignores."""
    for operation in _suspects(table):
        ignored = sorted(x for x in limits(table, operation) if x.time > table.start[operation])
        # Operations of one job that overlap on a machine are one fault, and it is the route's.
        in_route = {x.other for x in ignored if x.kind in ("precedence", "exclusive")}
        ignored = [x for x in ignored if x.kind != "machine_busy" or x.other not in in_route]
        for limit in {limit.kind: limit for limit in ignored}.values():
            yield finding(table, operation, limit)


def _suspects(table: Timetable) -> list[int]:
    """Clear most operations at array speed: those of plain routes that start late enough."""
    shop, start, end = table.shop, table.start, table.end
    is_suspect = start < np.array(shop.releases)
    has_holder, follows = table.holder != NOTHING, table.came_from != NOTHING
    is_suspect |= start < np.where(has_holder, end[table.holder], 0) + table.setup
    longest_way = max(shop.transport.values(), default=0)
    is_suspect |= follows & (start < end[table.came_from] + longest_way)
    is_suspect[[k for k, time in table.setup_start.items() if time + table.setup[k] > start[k]]] = 1
    for spec, lane in zip(shop.machines, table.lanes, strict=True):
        if spec.setup_needs_part or spec.setup_crews or spec.availability:
            is_suspect[lane] |= table.setup[lane] > 0
    is_partial = len(table.order) < len(start)
    for job in shop.jobs:
        if is_partial or job.routing != "sequence":
            is_suspect[job.operations.start : job.operations.stop] = True
        elif job.after:
            is_suspect[job.operations.start] = True
    suspects: list[int] = table.order[is_suspect[table.order]].tolist()
    return suspects


def finding(table: Timetable, operation: int, limit: Limit) -> Finding:
    """Return the violation of starting before a limit."""
    start, machine = int(table.start[operation]), int(table.machine[operation])
    early = f"{table.shop.clock.say_span(limit.time - start)} too early:"
    if limit.time > (table.shop.end_of_time or limit.time):
        early = "but"
    message = f"{table.say_planned(operation)}, {early} {_why(table, operation, limit)}."
    return Finding(limit.kind, operation, machine, start, limit.time - start, message)


def _why(table: Timetable, operation: int, limit: Limit) -> str:
    shop, clock = table.shop, table.shop.clock
    machine, until = shop.machines[table.machine[operation]].id, clock.say_instant(limit.time)
    other, end, setup = "other work", until, clock.say_span(int(table.setup[operation]))
    if limit.other != NOTHING:
        other, end = shop.label(limit.other), clock.say_instant(int(table.end[limit.other]))
    then_setup = f", and then needs a setup of {setup}" if table.setup[operation] else ""
    with_part = " with the part on it" if table.needs_part_for_setup(operation) else ""
    or_crew = "".join(f" or {shop.crews[crew].id}" for crew, _ in shop.operations[operation].crews)
    reasons: dict[Kind, str] = {
        "release": f"it is not released until {until}",
        "precedence": f"it must follow {other}, which ends at {end}",
        "exclusive": f"it may not overlap {other}, which ends at {end}",
        "transport": f"its part is on the way from {other} until {until}",
        "machine_busy": f"{machine} is busy with {other} until {end}{then_setup}",
        "setup": f"{machine} needs a setup of {setup}{with_part}, which ends at {until}",
        "blocked": f"the finished part of {other} has nowhere to go and blocks {machine}"
        + then_setup,
        "crew": f"the crew that it needs is busy with {other}",
        "unavailable": f"{machine}{or_crew} is not available for it until {until}",
    }
    if limit.kind == "unavailable" and limit.time > (shop.end_of_time or limit.time):
        return f"{machine}{or_crew} has no working hours left for it"
    return reasons[limit.kind]
