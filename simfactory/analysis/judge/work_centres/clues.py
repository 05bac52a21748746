"""What the other rows of a timed schedule say about the machine that one row may have used."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.judge.tolerance import tolerated_span
from simfactory.analysis.judge.work_centres.pools import Options
from simfactory.model.frozen import EMPTY
from simfactory.model.plan import Plan
from simfactory.model.recipes import busy_time
from simfactory.model.shop import NEVER, NOTHING, Shop


class Timetabled(NamedTuple):
    """The rows to assign. Lists have an item for each operation of the shop."""

    shop: Shop
    options: Options
    start: Sequence[int]
    end: Sequence[int | None] | None
    tolerance: int
    names: Mapping[int, str] = EMPTY
    """Of batches."""
    fed_until: Mapping[int, int] = EMPTY
    """The least end of work that waits for transfer lots."""


def fed_until(rows: Timetabled) -> dict[int, int]:
    shop = rows.shop
    if all(job.transfer_lots == 1 for job in shop.jobs):
        return {}
    fastest = [NOTHING] * len(shop.operations)
    for operation, machines in rows.options.items():
        fastest[operation] = min(machines, key=shop.operations[operation].times.__getitem__)
    table = Timetable.of_plan(shop, Plan.timed(shop, fastest, rows.start, rows=rows.options))
    stated = rows.end or [None] * len(fastest)
    return {k: stated[k] or int(table.true_end[k]) for k in table.feeders}


def shortest(rows: Timetabled, operation: int) -> int:
    return min(map(rows.shop.operations[operation].times.__getitem__, rows.options[operation]))


def latest_end(rows: Timetabled, operation: int) -> int:
    """Return how long a lot can stay in its batch."""
    steps = rows.shop.operations
    ends = [
        rows.end[operation] if rows.end else None,
        rows.shop.jobs[steps[operation].job].deadline,
    ]
    for later in (k for k in steps[operation].followers if k in rows.options):
        wait = steps[later].wait
        ends.append(rows.start[later] - (wait.least if wait and wait.origin == operation else 0))
    return min((end + rows.tolerance for end in ends if end is not None), default=NEVER)


def end_and_fault(
    rows: Timetabled, chosen: Sequence[int], operation: int, machine: int
) -> tuple[int, int]:
    """Return when a machine comes free of it, and by how much its end contradicts other rows."""
    shop, step = rows.shop, rows.shop.operations[operation]
    start, length, job = rows.start[operation], step.times[machine], shop.jobs[step.job]
    hours = shop.availability(machine, step.crews)
    work = busy_time(step, machine)
    span = tolerated_span(hours, start, work, step.interruptible, rows.tolerance)
    freed = span[1] if span else start + work
    end, amounts = freed + length - work, []
    if hours and not span:
        amounts.append(hours.earliest_start(start, work * (not step.interruptible)) - start)
    if step.overlaps:
        end = max(end, rows.fed_until.get(operation, end))
    if rows.end and (stated := rows.end[operation]) is not None:
        # A batch takes as long as its longest lot, and a team may have hours of its own.
        if stated > end and (
            shop.machines[machine].capacity
            or any(shop.crews[k].availability for team in step.staffings for k, _ in team)
        ):
            end = stated
        amounts.append(abs(stated - end))
        # The judge takes an end that is too early at its word, and reports it once.
        if stated < end - rows.tolerance:
            end = max(start, stated)
    if job.deadline is not None:
        amounts.append(end - job.deadline)
    for later in (k for k in step.followers if k in rows.options):
        targets = rows.options[later] if chosen[later] == NOTHING else [chosen[later]]
        ways = [shop.transport.get((machine, m), 0) for m in targets] if shop.transport else [0]
        wait = shop.operations[later].wait
        if wait and wait.origin == operation:
            amounts.append(rows.start[later] - end - wait.most)
            amounts += [end + wait.least - rows.start[later]] if wait.least else []
        if not shop.operations[later].overlaps:
            amounts.append(end + min(ways) - rows.start[later])
        if job.no_wait and not any(shop.machines[m].setup_needs_part for m in targets):
            amounts.append(rows.start[later] - end - max(ways))
    for earlier in step.after if shop.transport and not step.overlaps else ():
        if way := shop.transport.get((chosen[earlier], machine)):
            arrival = rows.start[earlier] + shop.operations[earlier].times[chosen[earlier]] + way
            amounts.append(arrival - start)
    for other in job.followers if not step.followers else ():
        first = shop.jobs[other].operations.start
        amounts += [end - rows.start[first]] if first in rows.options else []
    if job.distinct_machines and any(chosen[k] == machine for k in job.operations):
        amounts.append(length)
    freed = min(end, max(freed, end - length + work))
    return freed, sum(amount for amount in amounts if amount > rows.tolerance)
