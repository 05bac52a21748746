"""Puts a whole job into the timetable as early as it fits, or takes it out."""

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.compiled.rng import scramble
from simfactory.compiled.routines import by_reference, inlined, routine
from simfactory.compiled.setups import travel_time
from simfactory.model.arrays import Order
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.common.bookings import put, start_to_end_from
from simfactory.optimizers.special.timetabling.fitting import fit, setup_between
from simfactory.optimizers.special.timetabling.timetable import Timetable, changed, undo

# Fits for each operation of a job: before machines are chosen by chance, and before giving up.
_PATIENCE, _MOST_TRIES = 40, 400
# The cost of an option that breaks a pin. It is above the largest that chance can add.
_RULED_OUT = 2.0**49


@inlined
def first_open(timetable: Timetable, job: Order) -> int:
    """Return a job's first operation that is not running at time 0."""
    return job.steps_from + timetable.limits[job.steps_from].is_running


@inlined
def released_at(timetable: Timetable, job: Order) -> int:
    """Return when a job may begin, or NEVER while one that it comes after is not placed."""
    time = job.release
    for link in range(job.after_from, job.after_to):
        end = timetable.completion[timetable.links[link]]
        time = max(time, NEVER if end == NOTHING else end)
    return time


@inlined
def _choose(timetable: Timetable, operation: int, release: int, floor: int, tries: int) -> int:
    """Fit an operation on the best of its machines, and return how long a no-wait part would wait.

    A later end, a forbidden wait and the use of a machine's time all count against an option.
    """
    bookings, step = timetable.bookings, timetable.steps[np.uintp(operation)]
    job, limits = timetable.jobs[np.uintp(step.job)], timetable.limits[np.uintp(operation)]
    booking, source = bookings[np.uintp(operation)], bookings[np.uintp(max(operation - 1, 0))]
    is_first, weight = operation == job.steps_from, timetable.state[0].time_weight
    is_stuck = tries > _PATIENCE * (job.steps_to - job.steps_from)
    has_choice = step.options_to - step.options_from > 1
    calendars, links = timetable.calendars, timetable.links
    least_cost, least_excess = float(NEVER), 0
    for choice in range(step.options_from, step.options_to):
        option = timetable.options[np.uintp(choice)]
        spec = timetable.machines[np.uintp(option.machine)]
        ready, travel, way = max(release, step.release), 0, NOTHING
        if not is_first:
            travel = travel_time(timetable.travel, source.machine, option.machine)
            ready = max(ready, source.end + travel)
            # No place in a finite store is counted on. A no-wait part travels without one.
            if spec.input_store != NEVER:
                is_blocked = timetable.machines[source.machine].output_store != NEVER
                way = travel if (not job.no_wait if travel else is_blocked) else NOTHING
        earliest = max(ready, step.pin, floor * is_first)
        earliest = start_to_end_from(
            calendars,
            links,
            option.hours,
            earliest,
            option.time,
            step.is_unbroken,
            limits.least_end,
        )
        cost = weight * option.time + timetable.surcharge[np.uintp(choice)]
        if is_stuck:
            # A job can be in its own way, as when it needs a setup on the machine that it is on.
            cost += float(scramble(np.uint64(tries * len(bookings) + choice)) >> np.uint64(16))
        booking.option = choice
        added = fit(timetable, operation, ready, earliest, int(least_cost - cost), way)
        if added == NEVER:
            continue
        # For a no-wait job, neither the way nor a setup that needs the part is a wait.
        excused = travel + booking.setup * spec.setup_needs_part
        excess = booking.start - excused - source.end if job.no_wait and not is_first else 0
        # A new setup may bring the part onto the machine at another time, unless it must go there
        # straight from its last one. Nor may a job begin sooner, if it comes after others.
        booking.loaded_by = NEVER
        if not is_first and (job.no_wait or way != NOTHING):
            booking.loaded_by = booking.ready
        elif not (is_first and job.after_from < job.after_to):
            booking.ready = ready
        cost += booking.end + weight * added
        if excess > 0:
            cost += excess + _RULED_OUT * (timetable.steps[operation - 1].pin != NOTHING)
        if NOTHING < step.pin < booking.start:
            cost += _RULED_OUT
        if cost < least_cost:
            least_cost, least_excess = cost, max(excess, 0)
            if has_choice:
                put(bookings, len(bookings) - 1, booking)
    if has_choice:
        put(bookings, operation, bookings[len(bookings) - 1])
    return least_excess


@routine
def _follow(timetable: Timetable, row: int, follower: int) -> bool:
    """Link two bookings, and give the second its new setup. Return whether it keeps its start."""
    booking, after = timetable.bookings[np.uintp(row)], changed(timetable, follower)
    booking.after, after.before = follower, row
    setup, start, end = setup_between(timetable, booking.family, booking.leaves, after)
    if setup != NOTHING:
        timetable.state[0].total_setup += setup - after.setup
        after.setup, after.setup_start, after.setup_end = setup, start, end
    return setup != NOTHING


@inlined
def _book(timetable: Timetable, operation: int) -> None:
    booking = timetable.bookings[np.uintp(operation)]
    changed(timetable, booking.before).after = operation
    changed(timetable, operation).is_booked = True
    timetable.state[0].total_setup += booking.setup
    _follow(timetable, operation, booking.after)


@inlined
def _holds_machine(timetable: Timetable, operation: int) -> bool:
    """Keep a part on its last machine until it is called. Return whether there is room."""
    source, called = timetable.bookings[operation - 1], timetable.bookings[operation].called
    if not source.leaves < called < NEVER:
        return True
    if timetable.machines[source.machine].output_store == NEVER:
        return True
    changed(timetable, operation - 1).leaves = called
    return _follow(timetable, operation - 1, source.after)


@routine
def place(timetable: Timetable, index: int, earliest: int, latest: int) -> bool:
    """Book a job to start between two times. Return False, with nothing changed, if that fails.

    Each operation takes its earliest fit after the one before. If a no-wait part would wait, the
    one before must end later by as much, and is fitted again, which may in turn push its own.
    """
    job, state, bookings = timetable.jobs[index], timetable.state[0], timetable.bookings
    first, limits, logged = first_open(timetable, job), timetable.limits, state.logged
    release, is_careful = released_at(timetable, job), limits[first].meets_own_job
    for operation in range(first, job.steps_to):
        changed(timetable, operation)
    operation = first
    for tries in range(_MOST_TRIES * (job.steps_to - first + 1) * (release != NEVER)):
        limits[np.uintp(operation)].logged = state.logged
        excess = _choose(timetable, operation, release, earliest, tries)
        start, pin = bookings[operation].start, timetable.steps[operation].pin
        if NOTHING < pin < start or (operation == job.steps_from and start > latest):
            break
        if is_careful and not excess:
            _book(timetable, operation)
            if not _holds_machine(timetable, operation):
                excess = bookings[operation].called - bookings[operation - 1].end
        if not excess:
            operation += 1
            if operation == job.steps_to:
                break
        elif operation == first:
            break
        else:
            operation -= 1
            limits[np.uintp(operation)].least_end = bookings[np.uintp(operation)].end + excess
            if is_careful:
                undo(timetable, limits[operation].logged)
    is_placed, end = operation == job.steps_to, bookings[job.steps_to - 1].end
    for link in range(job.followers_from, job.followers_to):
        follower = bookings[timetable.jobs[timetable.links[link]].steps_from]
        is_placed &= not follower.is_booked or end <= follower.ready
    for operation in range(first, job.steps_to):
        limits[operation].least_end = 0
        if is_placed and not is_careful:
            _book(timetable, operation)
    if is_placed:
        timetable.completion[index] = end
    else:
        undo(timetable, logged)
    return is_placed


@inlined
def unbook(timetable: Timetable, operation: int) -> int:
    """Take an operation out. Return its follower, if that has no room for its new setup."""
    booking = timetable.bookings[operation]
    changed(timetable, booking.before)
    changed(timetable, operation)
    booking.is_booked, booking.called = False, NEVER
    timetable.state[0].total_setup -= booking.setup
    timetable.cursors[booking.machine] = booking.before
    return NOTHING if _follow(timetable, booking.before, booking.after) else booking.after


@kernel(allocates=False)
def place_in_order(fields: Timetable, order: Ints, reach: int) -> int:
    """Place the jobs, and return how many found a place before the first that did not.

    Gaps are given up once they are ``reach`` before the start of a job, which keeps this quick.
    """
    timetable, earliest, horizon = by_reference(fields), 0, 0
    for position in range(len(order)):
        index = order[position]
        for floor in (earliest, horizon):
            if place(timetable, index, floor, NEVER):
                break
        else:
            return position
        job = timetable.jobs[index]
        horizon = max(horizon, timetable.completion[index])
        # A job that is held back by its release does not hold back the others.
        start = timetable.bookings[job.steps_from].start
        if start > released_at(timetable, job) + reach:
            earliest = max(earliest, start - reach)
    return len(order)
