"""Calendars and crews, as `Availability` and the plant's crews treat them.

A crew is a sorted run in the state: the times from which each of its people is free.
"""

from simfactory.compiled.routines import inlined, routine
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.annealing.layout import NEVER, Hours, Table


@routine
def _closure_after(links: Ints, begin: int, end: int, time: int) -> int:
    """Return the place of the first pair that ends after ``time``, else ``end``."""
    low, high = 0, (end - begin) >> 1
    while low < high:
        middle = (low + high) >> 1
        if links[begin + 2 * middle + 1] > time:
            high = middle
        else:
            low = middle + 1
    return begin + 2 * low


@routine
def _look_up(hours: Hours, links: Ints, time: int) -> None:
    """Find the rest of the open period at ``time``, else the next."""
    while True:
        begin = end = NEVER
        place = _closure_after(links, hours.closed_from, hours.closed_to, time)
        if place < hours.closed_to:
            begin, end = links[place], links[place + 1]
        if hours.week:
            offset = max(time - time % hours.week, hours.repeats_from)
            place = _closure_after(links, hours.weekly_from, hours.weekly_to, time - offset)
            if place == hours.weekly_to:
                place, offset = hours.weekly_from, offset + hours.week
            if offset + links[place] < begin:
                begin, end = offset + links[place], offset + links[place + 1]
        if begin > time:
            hours.opens, hours.closes = time, begin
            return
        time = end


@routine
def _across_breaks(
    hours: Hours, links: Ints, time: int, work: int, is_unbroken: bool
) -> tuple[int, int]:
    _look_up(hours, links, time)
    start = hours.opens
    while hours.closes - hours.opens < work:
        if not is_unbroken:
            work -= hours.closes - hours.opens
        time = hours.closes
        if work > hours.week > 0 and time >= hours.repeats_from:
            # Work that lasts for many weeks, as a changeover of 999999 does, takes them at once.
            weeks = (work - 1) // hours.open_per_week
            place = _closure_after(links, hours.closed_from, hours.closed_to, time)
            if place < hours.closed_to:
                weeks = min(weeks, max(0, links[place] - time) // hours.week)
            time, work = time + weeks * hours.week, work - weeks * hours.open_per_week
        _look_up(hours, links, time)
    return hours.opens if is_unbroken else start, hours.opens + work


@inlined
def span(
    calendars: Table[Hours], links: Ints, calendar: int, time: int, work: int, is_unbroken: bool
) -> tuple[int, int]:
    """Return the start and the end of work that could begin at ``time``."""
    if calendar == NOTHING:
        return time, time + work
    hours = calendars[calendar]
    if hours.opens <= time and time + work < hours.closes:
        return time, time + work
    return _across_breaks(hours, links, time, work, is_unbroken)


@inlined
def staffed_from(state: Ints, links: Ints, needs_from: int, needs_to: int, time: int) -> int:
    """Return the first instant from ``time`` on at which enough people are free."""
    for need in range(needs_from, needs_to, 3):
        time = max(time, state[links[need] + links[need + 2] - 1])
    return time


@routine
def employ(state: Ints, links: Ints, needs_from: int, needs_to: int, start: int, end: int) -> None:
    """Take those who became free last, so that work listed later can still start earlier."""
    for need in range(needs_from, needs_to, 3):
        last, count = links[need] + links[need + 1] - 1, links[need + 2]
        person = last
        while state[person] > start:
            person -= 1
        # Those taken end at this place. All who are free before the end move down over them.
        while person < last and state[person + 1] < end:
            person += 1
            state[person - count] = state[person]
        for taken in range(person - count + 1, person + 1):
            state[taken] = end
