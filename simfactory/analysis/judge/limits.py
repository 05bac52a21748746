"""What keeps an operation from starting earlier: its release or pin, its route, its machine."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.judge.violation import Finding, Kind
from simfactory.model.shop import NEVER, NOTHING


class Limit(NamedTuple):
    time: int
    kind: Kind
    other: int = NOTHING
    """The row that sets the limit, if one does."""
    why: str = ""
    """What a message says, where the kind alone does not tell."""


def limits(table: Timetable, row: int) -> list[Limit]:
    found = list(_part_limits(table, row))
    start, holder = table.start[row], int(table.holder[row])
    if table.needs_part_for_setup(row):
        ready = max(
            (
                limit
                for limit in found
                if limit.kind != "exclusive" or limit.other == table.came_from[row]
            ),
            default=Limit(0, "release"),
        )
        if start >= ready.time:
            found.append(Limit(table.setup_done(row, ready.time), "setup", ready.other))
    if table.steps[row].pin != NOTHING and not table.steps[row].is_running:
        found.append(Limit(table.steps[row].pin, "pin"))
    wait = table.steps[row].wait
    if wait and wait.least and (begin := table.wait_begin(row, table.end)) is not None:
        found.append(Limit(begin + wait.least, "wait", table.wait_origin(row)))
    if table.batch[row] != row:
        return found  # The machine is the concern of the batch's first row.
    free = 0 if holder == NOTHING else int(table.freed[holder])
    if start < free and holder != NOTHING:
        found.append(Limit(table.setup_done(row, free), "machine_busy", holder))
    elif table.setup[row]:
        begin = max(free, table.setup_start.get(row, 0))
        found.append(Limit(table.setup_done(row, begin), "setup", holder))
    elif holder != NOTHING:
        found.append(Limit(free, "machine_busy", holder))
    return found


def _part_limits(table: Timetable, row: int) -> Iterator[Limit]:
    step, start = table.steps[row], table.start[row]
    came_from, earlier = int(table.came_from[row]), table.predecessors(row)
    in_job = [k for k in earlier if table.steps[k].job == step.job]
    is_entry = came_from == NOTHING and not in_job
    # Later operations of a job that enters too early only follow suit.
    if is_entry or step.release:
        yield Limit(int(table.release[row]) if is_entry else step.release, "release")
    kinds: dict[int, Kind] = dict.fromkeys(earlier if is_entry else in_job, "precedence")
    for other in [*table.rivals(row), came_from]:
        if other != NOTHING and row not in table.steps[other].after:
            kinds.setdefault(other, "exclusive")
    is_concurrent = table.shop.jobs[step.job].routing == "concurrent"
    for other, kind in kinds.items():
        end = table.handed_over(other, row)
        is_carried = other == came_from or (is_concurrent and table.operation[other] in step.after)
        travel = table.travel(other, row) * is_carried
        yield Limit(end + travel, "transport" if travel and start >= end else kind, other)


def early_starts(table: Timetable) -> Iterator[Finding]:
    """Yield, for each row, the furthest limit of each kind that its start ignores."""
    for row in _suspects(table):
        ignored = sorted(x for x in limits(table, row) if x.time > table.start[row])
        # Operations of one job that overlap on a machine are one fault, and it is the route's.
        in_route = {x.other for x in ignored if x.kind in ("precedence", "exclusive")}
        ignored = [x for x in ignored if x.kind != "machine_busy" or x.other not in in_route]
        # So are a start before the end of the previous operation and the wait that it cuts short.
        waited = {x.other: x.time for x in ignored if x.kind == "wait" and x.other != NOTHING}
        ignored = [x for x in ignored if x.kind == "wait" or x.time > waited.get(x.other, -NEVER)]
        for limit in {limit.kind: limit for limit in ignored}.values():
            yield finding(table, row, limit)


def _suspects(table: Timetable) -> list[int]:
    """Clear most rows at array speed: those of plain routes that start late enough."""
    shop, start, end, source = table.shop, table.start, table.end, table.came_from
    arrival = end[source]
    if table.legs:
        ways = zip(table.machine[source].tolist(), table.machine.tolist(), strict=True)
        arrival += [table.legs.get(way, 0) for way in ways]
    part_ready = np.maximum(table.release, np.where(source == NOTHING, 0, arrival))
    free = np.where(table.holder == NOTHING, 0, table.freed[table.holder])
    stated = list(table.setup_start)
    free[stated] = np.maximum(free[stated], list(table.setup_start.values()))
    needs_part = np.array([spec.setup_needs_part for spec in shop.machines])[table.machine]
    set_up = table.setups_done(np.maximum(free, part_ready * needs_part))
    is_suspect = start < np.maximum(part_ready, set_up)
    is_suspect |= [len(step.after) > 1 or step.wait is not None for step in table.steps]
    is_suspect[shop.pinned] = True
    is_partial = len(table.order) < len(start)
    for position, job in enumerate(shop.jobs):
        if is_partial or job.routing != "sequence" or position in table.repeats:
            is_suspect[job.operations.start : job.operations.stop] = True
        elif job.after:
            is_suspect[job.operations.start] = True
    is_suspect[len(shop.operations) :] = True
    suspects: list[int] = table.order[is_suspect[table.order]].tolist()
    return suspects


def finding(table: Timetable, row: int, limit: Limit) -> Finding:
    """Return the violation of starting before a limit."""
    start = int(table.start[row])
    early = f"{table.shop.clock.say_span(limit.time - start)} too early:"
    if limit.time > (table.shop.end_of_time or limit.time):
        early = "but"
    if limit.kind == "machine_busy" and table.joins_late(row, limit.other):
        limit = limit._replace(kind="batch")
    message = f"{table.say_planned(row)}, {early} {limit.why or _why(table, row, limit)}."
    return table.finding(limit.kind, row, start, limit.time - start, message)


def _why(table: Timetable, row: int, limit: Limit) -> str:
    shop, clock = table.shop, table.shop.clock
    machine, until = shop.machines[table.machine[row]].id, clock.say_instant(limit.time)
    other, end, setup = "other work", until, clock.say_span(int(table.setup[row]))
    if limit.other != NOTHING:
        other, end = table.label(limit.other), clock.say_instant(int(table.end[limit.other]))
        if limit.kind == "machine_busy" and table.run_out[limit.other]:
            other = f"the interval of {other}"
            end = clock.say_instant(int(table.freed[limit.other]))
    then_setup = f", and then needs a setup of {setup}" if table.setup[row] else ""
    with_part = " with the part on it" if table.needs_part_for_setup(row) else ""
    or_crew = "".join(f" or {shop.crews[crew].id}" for crew, _ in table.crews[row])
    reasons: dict[Kind, str] = {
        "release": f"it is not released until {until}",
        "pin": f"it is pinned to start at {until}",
        "precedence": f"it must follow {other}, which ends at {end}",
        "exclusive": f"it may not overlap {other}, which ends at {end}",
        "transport": f"its part is on the way from {other} until {until}",
        "batch": f"it cannot join the batch of {other}, which has begun and keeps {machine} until"
        f" {end}{then_setup}",
        "material": "its material is not there" + f" before {other}" * (limit.other != NOTHING),
        "machine_busy": f"{machine} is busy with {other} until {end}{then_setup}",
        "setup": f"{machine} needs a setup of {setup}{with_part}, which ends at {until}",
        "blocked": f"the finished part of {other} has nowhere to go and blocks {machine}"
        + then_setup,
        "crew": f"the crew that it needs is busy with {other}",
        "unavailable": f"{machine}{or_crew} is not available for it until {until}",
    }
    if limit.kind == "unavailable" and limit.time > (shop.end_of_time or limit.time):
        return f"{machine}{or_crew} has no working hours left for it"
    if limit.kind == "wait" and (wait := table.steps[row].wait):
        least, origin = clock.say_span(wait.least), table.say_wait_origin(row)
        return f"it must wait {least} after the end of {origin}, until {until}"
    if limit.kind == "precedence" and table.feeders.get(row) == limit.other:
        first = clock.say_instant(table.handed_over(limit.other, row))
        return f"it must follow the first transfer lot of {other}, which is done at {first}"
    return reasons[limit.kind]
