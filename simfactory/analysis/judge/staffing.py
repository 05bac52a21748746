"""Checks that no crew is needed in more places than it has people."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

from simfactory.analysis.judge.limits import Limit, finding
from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.judge.violation import Finding


class Duty(NamedTuple):
    """A crew's part in an operation or its setup. Duties sort in the order they are served."""

    begin: int
    takes_time: bool
    is_setup: bool
    rank: int
    end: int
    need: int
    operation: int


def duties(table: Timetable) -> list[list[Duty]]:
    """Return each crew's duties in order."""
    shop = table.shop
    by_crew: list[list[Duty]] = [[] for _ in shop.crews]
    for rank, operation in enumerate(table.order.tolist() if shop.crews else ()):
        machine, start = int(table.machine[operation]), int(table.start[operation])
        end, setup = int(table.end[operation]), int(table.setup[operation])
        for crew, need in shop.operations[operation].crews:
            by_crew[crew].append(Duty(start, end > start, False, rank, end, need, operation))
        if setup and (needs := shop.machines[machine].setup_crews):
            hours = shop.availability(machine, needs)
            if (begin := table.setup_start.get(operation)) is None:
                begin = hours.latest_start(start, setup) if hours else start - setup
            end = table.setup_done(operation, begin)
            for crew, need in needs:
                by_crew[crew].append(Duty(begin, True, True, rank, end, need, operation))
    return [sorted(each) for each in by_crew]


def crew_shortages(table: Timetable) -> Iterator[Finding]:
    for crew, listed in zip(table.shop.crews, duties(table), strict=True):
        active: list[tuple[int, int, int]] = []
        busy = 0
        for duty in listed:
            while active and active[0][0] <= duty.begin:
                busy -= heapq.heappop(active)[1]
            lacking = busy + duty.need - crew.size
            for end, need, other in sorted(active) if lacking > 0 else ():
                if (lacking := lacking - need) <= 0:
                    earliest = int(table.start[duty.operation]) + end - duty.begin
                    found = finding(table, duty.operation, Limit(earliest, "crew", other))
                    found.message += (
                        f" {'Its setup' if duty.is_setup else 'It'} needs {duty.need} of the"
                        f" {crew.size} in {crew.id}, who are free at"
                        f" {table.shop.clock.say_instant(end)}."
                    )
                    yield found
                    break
            heapq.heappush(active, (duty.end, duty.need, duty.operation))
            busy += duty.need
