"""Books whole chains within their limits, and a list of them in turn."""

import numpy as np

from simfactory.compiled.rng import scramble
from simfactory.compiled.routines import inlined, routine
from simfactory.compiled.setups import travel_time
from simfactory.model.shop import NEVER, NOTHING
from simfactory.optimizers.common.scoring import score
from simfactory.optimizers.general.list_search.booking import book, fit, undo
from simfactory.optimizers.general.list_search.layout import Timetable
from simfactory.optimizers.general.list_search.profiles import available_from, change
from simfactory.optimizers.general.list_search.transfers import handed_over

# Tries for each operation of a chain: before machines are chosen by chance, and before giving up.
_PATIENCE, _MOST_TRIES = 30, 100
# Against ending a tick later: what it costs to delay an earlier operation, and to miss a limit.
_PUSHING, _MISSING = 0.3, 1000.0
UNLISTED = 1e12
"""What each chain that cannot be booked adds to the excess."""


@inlined
def ready_at(timetable: Timetable, operation: int, travel: int) -> int:
    """Return when an operation is released and its part is there, or NEVER if that is not known."""
    step = timetable.steps[np.uintp(operation)]
    job = timetable.jobs[np.uintp(step.job)]
    time = max(job.release, step.release)
    if operation > job.steps_from:
        source = timetable.bookings[np.uintp(operation - 1)]
        if not source.is_booked:
            return NEVER
        if timetable.demands[np.uintp(operation)].transfer_lots > 1:
            return max(time, handed_over(timetable, operation, 1) + travel)
        return max(time, source.end + travel)
    for link in range(job.after_from, job.after_to):
        end = timetable.completion[timetable.links[link]]
        time = max(time, NEVER if end == NOTHING else end)
    return time


@inlined
def waiting_since(timetable: Timetable, operation: int) -> int:
    own = timetable.demands[np.uintp(operation)]
    return own.since if own.origin == NOTHING else timetable.bookings[np.uintp(own.origin)].end


@inlined
def earliest_start(timetable: Timetable, operation: int, time: int) -> int:
    """Return the first start that the least wait, the materials, a pin and the decisions allow."""
    own, lists = timetable.demands[np.uintp(operation)], timetable.lists
    time = max(time, timetable.steps[operation].pin, timetable.decisions[operation].not_before)
    if own.least_wait:
        time = max(time, waiting_since(timetable, operation) + own.least_wait)
    for link in range(own.takes_from, own.takes_to, 2):
        time = available_from(timetable, lists[link], lists[link + 1], time, NEVER)
    return time


@inlined
def _can_push(timetable: Timetable, operation: int) -> bool:
    """Whether the operation from which this one's wait counts can still be booked later."""
    own = timetable.demands[np.uintp(operation)]
    is_in_chain = own.origin >= timetable.chains[np.uintp(own.chain)].first
    return is_in_chain and timetable.steps[own.origin].pin == NOTHING


@inlined
def _choose(timetable: Timetable, operation: int, noise: int) -> int:
    """Note an operation's best place, and return by how much it waits too long, or else NEVER.

    With ``noise``, the machine is chosen by chance, since the chain may be in its own way.
    """
    bookings, step = timetable.bookings, timetable.steps[np.uintp(operation)]
    own, job = timetable.demands[np.uintp(operation)], timetable.jobs[np.uintp(step.job)]
    released = ready_at(timetable, operation, 0)
    earliest = earliest_start(timetable, operation, max(released, timetable.least_start[operation]))
    if earliest >= NEVER:
        return NEVER
    source = bookings[np.uintp(max(operation - 1, 0))]
    latest = waiting_since(timetable, operation) + own.longest_wait
    choices, wanted = (step.options_from, step.options_to), timetable.decisions[operation].option
    if wanted != NOTHING and own.partner == NOTHING and not noise:
        choices = wanted, wanted + 1
    can_push = _can_push(timetable, operation) and step.pin == NOTHING
    least, limit, missing = np.inf, latest, _PUSHING if can_push else _MISSING
    for choice in range(choices[0], choices[1]):
        machine, ready, travel = timetable.options[np.uintp(choice)].machine, released, 0
        if own.partner != NOTHING and machine != bookings[own.partner].machine:
            continue
        if operation > job.steps_from:
            travel = travel_time(timetable.travel, source.machine, machine)
            ready = ready_at(timetable, operation, travel) if travel else ready
        # For a no-wait job, neither the way nor a setup that needs the part is a wait.
        allowed = latest + travel * job.no_wait
        times = ready, max(ready, earliest), allowed if step.pin == NOTHING else step.pin
        surcharge = 0.0
        if noise:
            surcharge = float(scramble(np.uint64(noise * len(bookings) + choice)) >> np.uint64(24))
        cost = fit(timetable, operation, choice, times, surcharge, missing, least)
        if cost < least:
            least, limit = cost, allowed
    booking = bookings[np.uintp(operation)]
    excess = booking.start - booking.setup * booking.is_rigid - limit
    return NEVER if least == np.inf else max(excess, 0)


@inlined
def _hold_tools(timetable: Timetable, operation: int) -> tuple[int, int]:
    """Take the tools of the holds that end here. Else return who takes one, and when it is free."""
    own, lists = timetable.demands[np.uintp(operation)], timetable.lists
    end = timetable.bookings[np.uintp(operation)].leaves
    for link in range(own.holds_from, own.holds_to, 3):
        crew, number, first = lists[link], lists[link + 1], lists[link + 2]
        start = timetable.bookings[first].start
        time = available_from(timetable, crew, number, start, end)
        if time > start:
            return first, time
        change(timetable, crew, start, -number)
        change(timetable, crew, end, number)
    return NOTHING, 0


@routine
def place(timetable: Timetable, index: int) -> bool:
    """Book a chain as the next of the list. Return False if what it needs is not booked yet.

    Each operation takes its best place after the one before. If its part would wait too long, the
    operation from which the wait counts must end later by as much, and the chain goes on from
    there. So it does if a tool is not free. What cannot be mended in that way is overdue.
    """
    chain, totals, bookings = timetable.chains[index], timetable.totals[-1], timetable.bookings
    height, size, operation = totals.booked, chain.last + 1 - chain.first, chain.first
    for member in range(chain.first, chain.last + 1):
        timetable.least_end[member] = timetable.least_start[member] = 0
    for tries in range(2 * _MOST_TRIES * size):
        excess = _choose(timetable, operation, tries * (tries > _PATIENCE * size))
        if excess == NEVER:
            break
        back, pin = timetable.demands[operation].origin, timetable.steps[operation].pin
        if excess and _can_push(timetable, operation) and tries < _MOST_TRIES * size:
            timetable.least_end[back] = bookings[back].end + excess
        else:
            book(timetable, operation)
            totals.overdue += excess + (bookings[operation].start - pin) * (pin != NOTHING)
            back, time = _hold_tools(timetable, operation)
            if back != NOTHING:
                timetable.least_start[back] = time
        if back != NOTHING:
            undo(timetable, height + back - chain.first)
            operation = back
        elif operation < chain.last:
            operation += 1
        else:
            if operation + 1 == timetable.jobs[chain.job].steps_to:
                timetable.completion[chain.job] = bookings[operation].end
            state = timetable.state[0]
            state.listed += 1
            timetable.heights[state.listed] = totals.booked
            return True
    undo(timetable, height)
    return False


@inlined
def cut_list(timetable: Timetable, length: int) -> None:
    """Take chains back until no more than so many are booked."""
    state = timetable.state[0]
    state.listed = min(state.listed, length)
    undo(timetable, timetable.heights[state.listed])


@routine
def book_list(timetable: Timetable, until: int) -> bool:
    """Book the list up to a place. A chain that must wait for a later one lets that go ahead."""
    order, state = timetable.order, timetable.state[0]
    while state.listed < until:
        position = found = state.listed
        while not place(timetable, order[found]):
            state.effort += 1
            found += 1
            if found == len(order):
                return False
        for moved in range(found, position, -1):
            order[moved], order[moved - 1] = order[moved - 1], order[moved]
    return True


@routine
def judge(timetable: Timetable) -> tuple[float, float]:
    """Return by how much the timetable breaks its limits, and its value with any price."""
    state, totals = timetable.state[0], timetable.totals[-1]
    excess, value = score(timetable.criteria, timetable.jobs, timetable.completion, totals.setup)
    excess += totals.overdue + state.underload_weight * totals.underload
    state.effort += len(timetable.jobs) // 10
    return excess + UNLISTED * (len(timetable.order) - state.listed), value + totals.price
