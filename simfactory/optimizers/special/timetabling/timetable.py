"""The bookings of all machines, and a log from which changes to them can be undone.

``bookings`` has a row for each operation, then one for the head of each machine's list, then one
for each tail, and a spare. A machine's bookings are linked in order of time between its head and
its tail. Searches look at one stretch of time for a while, so each machine has a cursor, from which
a look-up walks on. Before a booking changes, a copy goes into ``log``.
"""

from typing import NamedTuple

import numpy as np

from simfactory.compiled.routines import inlined, routine
from simfactory.model.arrays import Hours, Option, Order, Resource, ShopArrays, Step
from simfactory.model.distribution import Floats
from simfactory.model.records import Table, aligned, table
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.model.trace import Ints
from simfactory.optimizers.common.bookings import (
    book_running_work,
    link_empty_lists,
    put,
)
from simfactory.optimizers.common.scoring import Criteria

# Logged bookings for each operation: it changes itself and two neighbours when it is removed and
# when it is booked, and may prolong the stay of its part on the machine before.
_LOG_PER_OPERATION = 10


class Booking:
    """An operation's time on a machine."""

    before: int
    after: int
    start: int
    end: int
    leaves: int
    """When the machine is free again."""
    called: int
    """From when the machine must be empty, as the part has no store to wait in. Else NEVER."""
    machine: int
    option: int
    family: int
    setup: int
    setup_start: int
    setup_end: int
    ready: int
    """The earliest start of a setup that needs the part."""
    loaded_by: int
    """The latest start of such a setup or, if there is none, of the work."""
    is_booked: bool


class Change:
    row: int
    total_setup: int
    """As it was before the change."""


class Limits:
    """What bears on the placing of an operation, beside its `Step`."""

    least_end: int
    """What the placement under way has learnt, or is told, about its end. Otherwise 0."""
    logged: int
    """The length of the log before it was booked."""
    is_running: bool
    """At time 0. Such work is always booked, and placing its job begins with the next operation."""
    meets_own_job: bool
    """Whether a later operation of its job may compete with it for a machine or a crew."""


class State:
    logged: int
    total_setup: int
    effort: int
    """A count of the work done, in gaps tried."""
    time_weight: float
    """In choosing a machine: what a tick of its time costs, against ending a tick later."""
    allows_swaps: bool


class Timetable(NamedTuple):
    """The fields of `ShopArrays`, and what one thread changes."""

    options: Table[Option]
    steps: Table[Step]
    jobs: Table[Order]
    machines: Table[Resource]
    calendars: Table[Hours]
    crew_sizes: Ints
    travel: Ints
    links: Ints
    criteria: Criteria
    limits: Table[Limits]
    bookings: Table[Booking]
    cursors: Ints
    completion: Ints
    """For each job, or NOTHING while it is not in the timetable."""
    surcharge: Floats
    """For each option, what is added to its cost in choosing a machine."""
    claims: Ints
    """Scratch space: the begin, end and size of each claim on a crew."""
    log: Table[Booking]
    changes: Table[Change]
    state: Table[State]


def empty_timetable(shop: Shop, arrays: ShopArrays, criteria: Criteria) -> Timetable:
    """Return a timetable that holds only the work that is running at time 0."""
    count, machines = len(shop.operations), len(shop.machines)
    bookings = table(Booking, count + 2 * machines + 1, called=NEVER, loaded_by=NEVER)
    heads, tails = link_empty_lists(bookings, arrays)
    bookings["machine"][count:-1] = np.tile(np.arange(machines), 2)
    bookings["is_booked"][heads] = True
    completion = np.full(len(shop.jobs), NOTHING)
    for k, machine, end in book_running_work(bookings, shop):
        bookings["after"][heads[machine]] = bookings["before"][tails[machine]] = k
        bookings["before"][k], bookings["after"][k] = heads[machine], tails[machine]
        # Nothing can come before it, since the machine is taken from before time 0.
        bookings["called"][k] = -1
        if not shop.operations[k].followers:
            completion[shop.operations[k].job] = end
    bookings["setup_start"] = bookings["start"]
    cursors, room = aligned((machines,), np.int64), _LOG_PER_OPERATION * count
    cursors[:] = heads
    return Timetable(
        *arrays._replace(calendars=arrays.calendars.copy()),
        criteria,
        _limits(shop, arrays),
        bookings,
        cursors,
        completion,
        np.zeros(len(arrays.options)),
        np.zeros((2 * count, 3), np.int64),
        table(Booking, room),
        table(Change, room),
        table(State, 1, time_weight=1.0, allows_swaps=shop.scenario.allow_swap),
    )


def _limits(shop: Shop, arrays: ShopArrays) -> Table[Limits]:
    jobs, machine = arrays.steps["job"], arrays.options["machine"]
    visits = np.sort(jobs[arrays.options["operation"]] * len(shop.machines) + machine)
    may_return = np.isin(jobs, visits[1:][np.diff(visits) == 0] // len(shop.machines))
    has_stores = bool((arrays.machines["input_store"] < NEVER).any())
    return table(
        Limits,
        len(jobs),
        is_running=[step.is_running for step in shop.operations],
        meets_own_job=may_return | has_stores | bool(shop.crews),
    )


@inlined
def seek(timetable: Timetable, machine: int, time: int) -> int:
    """Return the machine's last booking that starts by ``time``, or else its head."""
    bookings = timetable.bookings
    row = np.uintp(timetable.cursors[np.uintp(machine)])
    while bookings[row].start > time:
        row = np.uintp(bookings[row].before)
    while bookings[np.uintp(bookings[row].after)].start <= time:
        row = np.uintp(bookings[row].after)
    timetable.cursors[np.uintp(machine)] = row
    return np.intp(row)  # type: ignore[return-value]


@inlined
def changed(timetable: Timetable, row: int) -> Booking:
    """Log a booking, and return it to be changed."""
    state = timetable.state[0]
    entry, booking = state.logged, timetable.bookings[np.uintp(row)]
    put(timetable.log, entry, booking)
    timetable.changes[entry].row, timetable.changes[entry].total_setup = row, state.total_setup
    state.logged += 1
    return booking


@routine
def undo(timetable: Timetable, logged: int) -> None:
    """Take back all changes since the log had this length."""
    state = timetable.state[0]
    while state.logged > logged:
        state.logged -= 1
        change, old = timetable.changes[state.logged], timetable.log[state.logged]
        row, state.total_setup = change.row, change.total_setup
        put(timetable.bookings, row, old)
        if old.is_booked:
            timetable.cursors[np.uintp(old.machine)] = row
        if row < len(timetable.steps):
            job = timetable.steps[row].job
            if row + 1 == timetable.jobs[job].steps_to:
                timetable.completion[job] = old.end if old.is_booked else NOTHING
