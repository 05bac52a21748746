"""Checks that no crew is needed in more places than it has people."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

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
    row: int


def duties(table: Timetable) -> list[list[Duty]]:
    """Return each crew's duties in order. A batch is one duty."""
    shop = table.shop
    by_crew: list[list[Duty]] = [[] for _ in shop.crews]
    if not shop.crews:
        return by_crew
    firsts = np.concatenate(table.lanes)
    columns = (table.rank, table.machine, table.start, table.end, table.setup)
    listed = np.array([*columns, *table.setup_periods()])[:, firsts].tolist()
    for row, rank, machine, start, end, setup, begin, done in zip(
        firsts.tolist(), *listed, strict=True
    ):
        for crew, need in table.crews[row]:
            by_crew[crew].append(Duty(start, end > start, False, rank, end, need, row))
        for crew, need in shop.machines[machine].setup_crews if setup else ():
            by_crew[crew].append(Duty(begin, True, True, rank, done, need, row))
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
                    earliest = int(table.start[duty.row]) + end - duty.begin
                    found = finding(table, duty.row, Limit(earliest, "crew", other))
                    found.message += (
                        f" {'Its setup' if duty.is_setup else 'It'} needs {duty.need} of the"
                        f" {crew.size} in {crew.id}, who are free at"
                        f" {table.shop.clock.say_instant(end)}."
                    )
                    yield found
                    break
            heapq.heappush(active, (duty.end, duty.need, duty.row))
            busy += duty.need
