"""`Availability` for kernels. A calendar is a row of `Hours`, or NOTHING for always open."""

from simfactory.compiled.routines import inlined, routine
from simfactory.model.arrays import Hours
from simfactory.model.records import Table
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints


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


@routine
def window(calendars: Table[Hours], links: Ints, calendar: int, time: int) -> tuple[int, int]:
    """Return the rest of the open period at ``time``, else the next."""
    if calendar == NOTHING:
        return time, NEVER
    hours = calendars[calendar]
    if not hours.opens <= time < hours.closes:
        _look_up(hours, links, time)
    return max(time, hours.opens), hours.closes


@routine
def open_time(calendars: Table[Hours], links: Ints, calendar: int, begin: int, end: int) -> int:
    """Return how much of ``[begin, end)`` is open."""
    total = 0
    while begin < end:
        opens, begin = window(calendars, links, calendar, begin)
        total += max(0, min(begin, end) - opens)
    return total
