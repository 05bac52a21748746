"""Checks that no crew is needed in more places than it has people."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simfactory.analysis.judge.limits import Limit, finding
from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.judge.violation import Finding
from simfactory.model.trace import Ints


class Duties(NamedTuple):
    """A crew's parts in operations and setups, in the order in which they are served."""

    begin: Ints
    is_setup: Ints
    end: Ints
    need: Ints
    row: Ints


def duties(table: Timetable) -> Iterator[Duties]:
    """Yield each crew's duties. A batch is one duty."""
    shop = table.shop
    if not shop.crews:
        return
    # For each crew, three numbers for each duty: its row, whether it is a setup, and its need.
    listed: list[list[int]] = [[] for _ in shop.crews]
    has_setup = (table.setup > 0).tolist()
    for spec, lane in zip(shop.machines, table.lanes, strict=True):
        for k in lane.tolist():
            for crew, count in table.crews[k]:
                listed[crew] += k, False, count
            for crew, count in spec.setup_crews if has_setup[k] else ():
                listed[crew] += k, True, count
    setup_start, setup_end = table.setup_periods()
    for numbers in listed:
        row, is_setup, need = np.array(numbers, np.int64).reshape(-1, 3).T
        begin = np.where(is_setup, setup_start[row], table.start[row])
        end = np.where(is_setup, setup_end[row], table.end[row])
        # At one instant, work of no length is served first, and setups last.
        turn = np.lexsort((table.rank[row], end > begin, is_setup, begin))
        yield Duties(*(column[turn] for column in (begin, is_setup, end, need, row)))


def crew_shortages(table: Timetable) -> Iterator[Finding]:
    for crew, listed in zip(table.shop.crews, duties(table), strict=True):
        active: list[tuple[int, int, int]] = []
        busy = 0
        for begin, is_setup, end, need, row in zip(*(c.tolist() for c in listed), strict=True):
            while active and active[0][0] <= begin:
                busy -= heapq.heappop(active)[1]
            lacking = busy + need - crew.size
            for free, count, other in sorted(active) if lacking > 0 else ():
                if (lacking := lacking - count) <= 0:
                    earliest = int(table.start[row]) + free - begin
                    found = finding(table, row, Limit(earliest, "crew", other))
                    found.message += (
                        f" {'Its setup' if is_setup else 'It'} needs {need} of the {crew.size}"
                        f" in {crew.id}, who are free at {table.shop.clock.say_instant(free)}."
                    )
                    yield found
                    break
            heapq.heappush(active, (end, need, row))
            busy += need
