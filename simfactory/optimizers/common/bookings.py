"""What the searches share that book work into the gaps of a timetable.

Their table of bookings has a row for each operation, then one for the head of each machine's list,
then one for each tail. A machine's bookings are linked in order of time between these two.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from simfactory.compiled.calendars import open_time, span
from simfactory.compiled.routines import inlined
from simfactory.model.arrays import Hours, ShopArrays
from simfactory.model.records import Table
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.model.trace import Ints


def link_empty_lists(bookings: Table[Any], arrays: ShopArrays) -> tuple[Ints, Ints]:
    """Give each row its family, and link each head to its tail. Return the rows of both."""
    count = len(arrays.steps)
    heads, tails = count + np.arange(2 * len(arrays.machines)).reshape(2, -1)
    bookings["family"][:count] = arrays.steps["family"]
    bookings["family"][heads] = arrays.machines["initial_family"]
    bookings["after"][heads], bookings["before"][tails] = tails, heads
    bookings["start"][heads], bookings["start"][tails] = -1, NEVER
    return heads, tails


def book_running_work(bookings: Table[Any], shop: Shop) -> Iterator[tuple[int, int, int]]:
    """Book each operation that runs at time 0. Yield it, its machine and its end, to be linked."""
    for k in shop.running:
        step = shop.operations[k]
        [(machine, time)] = step.times.items()
        hours = shop.availability(machine, step.crews)
        end = hours.finish(step.pin, time) if hours else step.pin + time
        bookings["machine"][k], bookings["is_booked"][k] = machine, True
        bookings["start"][k], bookings["end"][k], bookings["leaves"][k] = step.pin, end, end
        yield k, machine, end


@inlined
def put(rows: Table[Any], row: int, value: object) -> None:
    """Copy a record into a row. The unsigned index spares the check for a negative one."""
    rows[np.uintp(row)] = value  # type: ignore[index]


@inlined
def start_to_end_from(
    calendars: Table[Hours],
    links: Ints,
    hours: int,
    time: int,
    work: int,
    is_unbroken: bool,
    least_end: int,
) -> int:
    """Return the first start from ``time`` on with which the work does not end too early."""
    if hours == NOTHING or is_unbroken or not work:
        return max(time, least_end - work)
    if time + work < least_end:
        # Some work must be left for the last tick. A break lets it start that much earlier.
        surplus = open_time(calendars, links, hours, time, least_end - 1) - work
        if surplus >= 0:
            return span(calendars, links, hours, time, surplus + 1, False)[1]
    return time
