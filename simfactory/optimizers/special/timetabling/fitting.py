"""Finds the earliest gap on a machine for one operation, and moves no other work to make room."""

import numpy as np

from simfactory.compiled.calendars import span
from simfactory.compiled.routines import inlined, routine
from simfactory.compiled.setups import setup_after
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.special.timetabling.timetable import Booking, Timetable, seek


@inlined
def _setup_after(timetable: Timetable, family: int, booking: Booking) -> int:
    """Return a booking's whole setup, if its machine last worked on ``family``."""
    option = timetable.options[np.uintp(booking.option)]
    machine = timetable.machines[np.uintp(option.machine)]
    return setup_after(option, machine, timetable.links, family, booking.family)


@inlined
def _people(links: Ints, needs_from: int, needs_to: int, crew: int) -> int:
    for need in range(needs_from, needs_to, 2):
        if links[need] == crew:
            return int(links[need + 1])
    return 0


@inlined
def _list_claims(
    timetable: Timetable, crew: int, start: int, end: int, machine: int, job: int
) -> int:
    """List what other machines claim of a crew in a period, but for the work of ``job``.

    Work of no length claims its crews for a tick, so that they are free at its instant.
    """
    bookings, links, claims, count = timetable.bookings, timetable.links, timetable.claims, 0
    for other in range(len(timetable.machines)):
        row, spec = seek(timetable, other, start), timetable.machines[other]
        while other != machine and bookings[row].setup_start < end:
            booking = bookings[row]
            if booking.setup and booking.setup_end > start:
                claims[count, 0], claims[count, 1] = booking.setup_start, booking.setup_end
                claims[count, 2] = _people(links, spec.crews_from, spec.crews_to, crew)
                count += claims[count, 2] > 0
            until = max(booking.end, booking.start + 1)
            if booking.start < end and until > start and timetable.steps[row].job != job:
                step = timetable.steps[row]
                claims[count, 0], claims[count, 1] = booking.start, until
                claims[count, 2] = _people(links, step.crews_from, step.crews_to, crew)
                count += claims[count, 2] > 0
            row = booking.after
    timetable.state[0].effort += len(timetable.machines) // 2
    return count


@routine
def _staffed_from(
    timetable: Timetable, needs: tuple[int, int], start: int, end: int, machine: int, job: int
) -> int:
    """Return ``start`` if enough people are free until ``end``, else the next start to try."""
    claims, later = timetable.claims, start
    for need in range(needs[0], needs[1], 2):
        crew = timetable.links[need]
        spare = timetable.crew_sizes[crew] - timetable.links[need + 1]
        count = _list_claims(timetable, crew, start, max(end, start + 1), machine, job)
        # The most people are at work where some claim begins.
        for claim in range(count):
            instant, busy, relief = max(start, claims[claim, 0]), 0, NEVER
            for other in range(count):
                if claims[other, 0] <= instant < claims[other, 1]:
                    busy, relief = busy + claims[other, 2], min(relief, claims[other, 1])
            if busy > spare:
                later = max(later, relief)
    return later


@inlined
def _time_setup(
    timetable: Timetable, machine: int, time: int, setup: int, limit: int
) -> tuple[int, int]:
    """Return the start and end of a setup from ``time`` on, or any that end after ``limit``."""
    spec, calendars = timetable.machines[np.uintp(machine)], timetable.calendars
    needs = spec.crews_from, spec.crews_to
    while True:
        start, end = span(calendars, timetable.links, spec.setup_hours, time, setup, False)
        if needs[0] == needs[1] or end > limit:
            return start, end
        time = _staffed_from(timetable, needs, start, end, machine, NOTHING)
        if time == start:
            return start, end


@routine
def setup_between(
    timetable: Timetable, family: int, free: int, follower: Booking
) -> tuple[int, int, int]:
    """Return a booking's setup, with start and end, on a machine that is ``free`` after ``family``.

    The setup is NOTHING if the booking could not keep its start.
    """
    if free > min(follower.start, follower.called):
        return NOTHING, 0, 0
    spec = timetable.machines[np.uintp(follower.machine)]
    if not spec.has_setups or follower.start == NEVER:
        return 0, follower.start, follower.start
    setup, start, end = _setup_after(timetable, family, follower), follower.start, follower.start
    if spec.setup_needs_part:
        if follower.start - setup > follower.loaded_by:
            return NOTHING, 0, 0
        free = max(free, follower.ready)
    if setup:
        start, end = _time_setup(timetable, follower.machine, free, setup, follower.start)
    return setup if end <= follower.start else NOTHING, start, end


@inlined
def _closes_ring(timetable: Timetable, operation: int, occupant: int, time: int) -> bool:
    """Whether the parts that make way for each other at an instant lead back to this one."""
    bookings = timetable.bookings
    while bookings[occupant + 1].called == time:
        occupant = bookings[occupant + 1].before
        if occupant == operation - 1:
            return True
    return False


@inlined
def fit(
    timetable: Timetable, operation: int, ready: int, earliest: int, limit: int, way: int
) -> int:
    """Time a booking whose option is set, and return the setup time that it adds to the machine.

    The part is there from ``ready``, and the work starts from ``earliest``. If the part has no
    store, it can set off only once the machine is empty, and ``way`` is its travel time. Otherwise
    that is NOTHING. Return NEVER if the work would end after ``limit``.

    The booking is not linked in, and its ``ready`` is left at when the part comes onto the machine.
    """
    bookings, step = timetable.bookings, timetable.steps[np.uintp(operation)]
    booking = bookings[np.uintp(operation)]
    option = timetable.options[np.uintp(booking.option)]
    machine, needs = option.machine, (step.crews_from, step.crews_to)
    spec = timetable.machines[np.uintp(machine)]
    calendars, links, row = timetable.calendars, timetable.links, seek(timetable, machine, earliest)
    while True:
        timetable.state[0].effort += 1
        before = bookings[np.uintp(row)]
        after = bookings[np.uintp(before.after)]
        is_own = row == operation - 1 and step.after_from < step.after_to
        free = before.end if is_own else before.leaves
        there = max(ready, free + way)
        time = max(earliest, there, free)
        if time + option.time > limit:
            return NEVER
        if time + option.time > after.start:
            row = before.after
            continue
        setup = _setup_after(timetable, before.family, booking) if spec.has_setups else 0
        setup_start = setup_end = max(free, there * spec.setup_needs_part)
        if setup:
            setup_start, setup_end = _time_setup(timetable, machine, setup_end, setup, after.start)
        start, time = NOTHING, max(time, setup_end)
        while start != time:
            start, end = span(calendars, links, option.hours, time, option.time, step.is_unbroken)
            time = start
            if needs[0] < needs[1] and end <= after.start:
                time = _staffed_from(timetable, needs, start, end, machine, step.job)
        # Work of no length keeps the machine for a tick, so that the starts give the order.
        leaves = max(end, start + 1)
        next_setup = 0 if leaves <= min(after.start, after.called) else NOTHING
        if spec.has_setups:
            next_setup = setup_between(timetable, booking.family, leaves, after)[0]
        if next_setup == NOTHING:
            row = before.after
            continue
        loaded = setup_start if setup and spec.setup_needs_part else start
        called = NEVER if way == NOTHING else free if is_own else loaded - way
        may_jam = called == free and not is_own and not timetable.state[0].allows_swaps
        if not (may_jam and _closes_ring(timetable, operation, row, called)):
            break
        ready = loaded + 1
    booking.machine, booking.before, booking.after = machine, row, before.after
    booking.start, booking.end, booking.leaves, booking.called = start, end, leaves, called
    booking.setup, booking.setup_end = setup, setup_end
    booking.setup_start, booking.ready = setup_start if setup else start, loaded
    return setup + next_setup - after.setup
