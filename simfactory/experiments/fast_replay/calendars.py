"""`Availability` for kernels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.model.availability import Availability, Period
from simfactory.model.trace import Ints

NEVER = 2**62


class Calendars(NamedTuple):
    """Closed periods as rows of begin and end. Machine ``m`` has rows ``first[m]:first[m + 1]``."""

    closed: Ints
    first_closed: Ints
    weekly: Ints
    first_weekly: Ints
    repeats_from: Ints
    week: int

    @classmethod
    def of(cls, hours: Sequence[Availability | None]) -> "Calendars":
        def packed(lists: list[list[Period]]) -> tuple[Ints, Ints]:
            rows = np.array([period for each in lists for period in each], np.int64)
            return rows.reshape(-1, 2), np.cumsum([0, *map(len, lists)])

        return cls(
            *packed([each.closed if each else [] for each in hours]),
            *packed([each.weekly if each else [] for each in hours]),
            np.array([each.repeats_from if each else 0 for each in hours], np.int64),
            max(each.week if each else 0 for each in hours),
        )


@kernel(allocates=False)
def _first_ending_after(periods: Ints, low: int, high: int, time: int) -> int:
    while low < high:
        middle = (low + high) // 2
        if periods[middle, 1] > time:
            high = middle
        else:
            low = middle + 1
    return low


@kernel(allocates=False)
def window(calendars: Calendars, machine: int, time: int) -> tuple[int, int]:
    """Return the rest of the open window at ``time``, else the next one."""
    while True:
        begin = end = NEVER
        last = calendars.first_closed[machine + 1]
        row = _first_ending_after(calendars.closed, calendars.first_closed[machine], last, time)
        if row < last:
            begin, end = calendars.closed[row, 0], calendars.closed[row, 1]
        first, last = calendars.first_weekly[machine], calendars.first_weekly[machine + 1]
        if first < last:
            offset = max(time - time % calendars.week, calendars.repeats_from[machine])
            row = _first_ending_after(calendars.weekly, first, last, time - offset)
            if row == last:
                row, offset = first, offset + calendars.week
            if offset + calendars.weekly[row, 0] < begin:
                begin, end = offset + calendars.weekly[row, 0], offset + calendars.weekly[row, 1]
        if begin > time:
            return time, begin
        time = end


@kernel(allocates=False)
def open_time(calendars: Calendars, machine: int, begin: int, end: int) -> int:
    """Return how much of ``[begin, end)`` is open."""
    total = 0
    while begin < end:
        opens, begin = window(calendars, machine, begin)
        total += max(0, min(begin, end) - opens)
    return total
