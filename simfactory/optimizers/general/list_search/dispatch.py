"""Builds a list in one pass: the machine that is free first takes its most urgent chain.

A chain whose predecessors are booked is offered to each machine of its first operation. Its index
is that of apparent tardiness cost with setups, in logarithms, so it is a weighted sum and lower is
more urgent. A machine's clock passes over what chains have booked ahead. The pass only writes the
list and the decisions, so booking that list again gives the same timetable.
"""

import math
from typing import NamedTuple

from simfactory.compiled.calendars import window
from simfactory.compiled.kernels import kernel
from simfactory.compiled.routines import by_reference, inlined, routine
from simfactory.compiled.setups import setup_after, travel_time
from simfactory.model.distribution import Floats
from simfactory.model.records import Table
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.common.tuning import IndexWeights
from simfactory.optimizers.general.list_search.booking import locate
from simfactory.optimizers.general.list_search.chains import (
    cut_list,
    earliest_start,
    judge,
    place,
    ready_at,
)
from simfactory.optimizers.general.list_search.layout import Booking, Timetable

# Added to the index of a lot whose batch would lack its minimum.
_TOO_LIGHT = 1e12


class Rule(IndexWeights):
    entry: float  # 1 for a job's first chain.
    empty: float  # The share of a batch that would stay empty.
    patience: float  # How long a batch waits for another lot, as a share of its time.
    least_gap: float  # A machine's clock skips shorter gaps.
    misfit: float  # The gap that would stay idle, as the work does not fit before the next booking.
    chained: float  # The work that the chain books after its first operation.
    lag: float  # The share of that work's distance by which the chain is booked late.
    tolerance: float  # A chain that would be delayed by more than this stays on offer,
    refusals: float  # but only so often.
    slip: float  # The share of a chain's delay by which the clock moves on.


class Task:
    """A chain, as the index sees it."""

    due: float
    remaining: float
    fastest: int
    chained: float
    distance: float
    """From its start to that of its last operation."""
    job_ratio: float
    step_ratio: float
    refusals: int
    not_before: int
    """When it could have started, the last time that it was refused."""
    is_admitted: bool
    is_offered: bool
    is_listed: bool
    is_blocked: bool
    """It could not be booked, and is left alone until nothing else can."""
    ready: int
    index: float
    """These two are for the machine that last looked at it."""


class Queue:
    """The options on offer to a machine: a range in ``offers``."""

    begin: int
    end: int
    clock: int
    earliest: int
    """No offer is ready before this."""
    postponed: int
    """Its turn does not come before this."""
    lacks_material: bool


class Dispatcher(NamedTuple):
    rule: Rule
    tasks: Table[Task]
    queues: Table[Queue]
    offers: Ints
    tallies: Floats
    """Scratch space: for each kind, the lots on offer or, to a batch machine, their load."""
    members: Ints
    """Scratch space: rows of a chosen option and the start of its batch, or else NOTHING."""
    urgent: Ints
    """The chains that are booked first, in order."""
    waiting: Ints
    """The jobs, in the order in which they are let in."""


@routine
def _offer(timetable: Timetable, work: Dispatcher, operation: int) -> None:
    own, step = timetable.demands[operation], timetable.steps[operation]
    task, ready = work.tasks[own.chain], ready_at(timetable, operation, 0)
    if own.chain == NOTHING or task.is_offered or not task.is_admitted or ready == NEVER:
        return
    task.is_offered = True
    for choice in range(step.options_from, step.options_to):
        machine = timetable.options[choice].machine
        if own.partner == NOTHING or machine == timetable.bookings[own.partner].machine:
            queue = work.queues[timetable.modes[choice].site]
            work.offers[queue.end] = choice
            queue.end, queue.earliest = queue.end + 1, min(queue.earliest, ready)


@routine
def _list(timetable: Timetable, work: Dispatcher, index: int) -> None:
    """Enter a chain that was just booked in the list, and offer those that it frees."""
    chain, work.tasks[index].is_listed = timetable.chains[index], True
    timetable.order[timetable.state[0].listed - 1], job = index, timetable.jobs[chain.job]
    if chain.last + 1 < job.steps_to:
        _offer(timetable, work, chain.last + 1)
    else:
        for link in range(job.followers_from, job.followers_to):
            _offer(timetable, work, timetable.jobs[timetable.links[link]].steps_from)
    for operation in range(chain.first, chain.last + 1):
        own = timetable.demands[operation]
        for site in range(len(work.queues) * (own.gives_from < own.gives_to)):
            if work.queues[site].lacks_material:
                work.queues[site].earliest = 0


@routine
def _look_over(timetable: Timetable, work: Dispatcher, site: int, now: int) -> None:
    """Drop the offers that are taken, see when the others are ready, and count them by kind."""
    queue, reach = work.queues[site], now + int(timetable.state[0].mean_time)
    slot, queue.earliest, queue.lacks_material = queue.begin, NEVER, False
    while slot < queue.end:
        option, mode = timetable.options[work.offers[slot]], timetable.modes[work.offers[slot]]
        operation = option.operation
        own = timetable.demands[operation]
        task = work.tasks[own.chain]
        if task.is_listed:
            queue.end -= 1
            work.offers[slot] = work.offers[queue.end]
            continue
        step, way = timetable.steps[operation], 0
        if step.after_from < step.after_to:
            source = timetable.bookings[operation - 1]
            way = travel_time(timetable.travel, source.machine, option.machine)
        ready = max(ready_at(timetable, operation, way), task.not_before)
        task.ready = NEVER if task.is_blocked else earliest_start(timetable, operation, ready)
        queue.lacks_material |= own.takes_from < own.takes_to and task.ready > max(ready, now)
        if task.ready <= reach or (mode.minimum and task.ready < NEVER):
            work.tallies[own.kind] += own.load if mode.capacity else 1
        queue.earliest, slot = min(queue.earliest, task.ready), slot + 1
    timetable.state[0].effort += 1 + (queue.end - queue.begin) // 2


@routine
def _pick(timetable: Timetable, work: Dispatcher, site: int, now: int, before: Booking) -> int:
    """Return the machine's most urgent option, or NOTHING."""
    rule, queue, spec = work.rule, work.queues[site], timetable.machines[site]
    after = timetable.bookings[before.after]
    least, best, scale = math.inf, NOTHING, 1 / timetable.state[0].mean_time
    for slot in range(queue.begin, queue.end):
        option, mode = timetable.options[work.offers[slot]], timetable.modes[work.offers[slot]]
        step, own = timetable.steps[option.operation], timetable.demands[option.operation]
        task, tally = work.tasks[own.chain], work.tallies[own.kind]
        setup = setup_after(option, spec, timetable.links, before.family, step.family)
        idle = max(task.ready - setup * (1 - spec.setup_needs_part) - now, 0)
        waste = rule.idle * idle + rule.extra_time * (option.time - task.fastest)
        waste += setup * (rule.setup + rule.shared_setup / max(tally, 1.0))
        waste += rule.chained * task.chained
        if now + idle + setup + option.time > after.start:
            waste += rule.misfit * (after.start - now)
        slack = (task.due - now - rule.flow_factor * task.remaining) * scale
        index = waste * scale + slack * (rule.slack if slack > 0 else rule.lateness)
        index += rule.job_ratio * task.job_ratio + rule.step_ratio * task.step_ratio
        index += rule.tardy * (now + task.remaining > task.due)
        index += rule.entry * (step.after_from == step.after_to)
        if mode.capacity:
            index += rule.empty * option.time * scale * max(1 - tally / mode.capacity, 0.0)
            index += _TOO_LIGHT * (tally < mode.minimum)
        task.index = index
        if index < least and task.ready < NEVER:
            least, best = index, work.offers[slot]
    for slot in range(queue.begin, queue.end):
        work.tallies[timetable.demands[timetable.options[work.offers[slot]].operation].kind] = 0
    return best


@routine
def _fill(
    timetable: Timetable, work: Dispatcher, choice: int, start: int, wait_until: int, first: int
) -> int:
    """Add to ``members`` from ``first`` on the lots to go with an option. Return the new length."""
    options, demands, members = timetable.options, timetable.demands, work.members
    mode, own = timetable.modes[choice], demands[options[choice].operation]
    queue, kind, load, count = work.queues[mode.site], own.kind, 0, first
    if work.tasks[own.chain].is_listed:
        load, choice = own.load, NOTHING
    while count < len(members):
        if choice != NOTHING:
            own, slot = demands[options[choice].operation], count
            task = work.tasks[own.chain]
            start, load, task.ready = max(start, task.ready), load + own.load, NEVER
            # The longest lot must open the batch.
            while slot > first and options[members[slot - 1, 0]].time < options[choice].time:
                members[slot, 0] = members[slot - 1, 0]
                slot -= 1
            members[slot, 0], count = choice, count + 1
        least, choice = math.inf, NOTHING
        for slot in range(queue.begin, queue.end):
            own = demands[options[work.offers[slot]].operation]
            task = work.tasks[own.chain]
            is_soon = task.ready <= wait_until or (load < mode.minimum and task.ready < NEVER)
            fits = own.kind == kind and load + own.load <= mode.capacity
            if is_soon and fits and task.index < least:
                least, choice = task.index, work.offers[slot]
        if choice == NOTHING:
            break
    for slot in range(first, count):
        members[slot, 1] = start
    return count


@inlined
def _take(timetable: Timetable, work: Dispatcher, count: int, now: int) -> int:
    """List the members, and fill the batches that they open on their way. Count completed jobs.

    The first is put back if its chain would be delayed, and the others if they miss their batch.
    """
    bookings, rule, completed, member = timetable.bookings, work.rule, 0, 0
    while member < count:
        choice, start, member = work.members[member, 0], work.members[member, 1], member + 1
        first = timetable.options[choice].operation
        index, decision = timetable.demands[first].chain, timetable.decisions[first]
        if work.tasks[index].is_listed:
            continue
        task, chain, booking = work.tasks[index], timetable.chains[index], bookings[first]
        not_before = decision.not_before
        if start != NOTHING:
            decision.option, decision.not_before = choice, max(not_before, start * (start > now))
        task.is_blocked, delay = not place(timetable, index), 0
        if not task.is_blocked and booking.lead == first:
            time = max(start, now, booking.ready, task.not_before) + booking.setup
            hours = timetable.teams[booking.team].hours
            delay = booking.start - window(timetable.calendars, timetable.lists, hours, time)[0]
        is_late = delay > rule.tolerance * timetable.state[0].mean_time and chain.last > first
        is_refused = (is_late and task.refusals < rule.refusals) or (
            member > 1 and booking.lead == first
        )
        if task.is_blocked or is_refused:
            cut_list(timetable, timetable.state[0].listed - (not task.is_blocked))
            decision.option, decision.not_before = NOTHING, not_before
            if member == 1:
                task.refusals, task.not_before = task.refusals + 1, booking.start * is_refused
                return 0
            continue
        _list(timetable, work, index)
        completed += timetable.completion[chain.job] != NOTHING
        if booking.lead == first and booking.machine < len(work.queues):
            # Where the chain has had to start later, other work may still fill the gap before it.
            queue = work.queues[booking.machine]
            queue.clock = max(
                queue.clock, booking.end - int(max(delay, 0) * max(1 - rule.slip, 0.0))
            )
        for operation in range(first + 1, chain.last + 1):
            booking = bookings[operation]
            if booking.lead == operation and timetable.modes[booking.option].capacity:
                earliest = work.queues[booking.machine].earliest
                _look_over(timetable, work, booking.machine, booking.start)
                _pick(timetable, work, booking.machine, booking.start, booking)
                count = _fill(timetable, work, booking.option, booking.start, booking.start, count)
                work.queues[booking.machine].earliest = earliest
    return completed


@inlined
def _serve(timetable: Timetable, work: Dispatcher, site: int, is_last_call: bool) -> int:
    """Let a machine take a chain or a batch. Return how many jobs that completes."""
    queue, bookings, rule = work.queues[site], timetable.bookings, work.rule
    now, least_gap = max(queue.clock, queue.earliest), rule.least_gap * timetable.state[0].mean_time
    before = bookings[locate(timetable, site, now + 1)]
    while bookings[before.after].start < max(now, before.leaves) + least_gap:
        before = bookings[before.after]
    if before.leaves > now:
        queue.clock = before.leaves
        return 0
    _look_over(timetable, work, site, now)
    choice, count = _pick(timetable, work, site, now, before), 1
    if choice == NOTHING or queue.earliest > now:
        return 0
    option = timetable.options[choice]
    task = work.tasks[timetable.demands[option.operation].chain]
    if task.index > _TOO_LIGHT / 2 and not is_last_call:
        queue.earliest = NEVER
        return 0
    # Booked at once, a chain would leave gaps on machines that have not got that far yet.
    turn = now + int(min(rule.lag, 4.0) * task.distance)
    if turn > max(now, queue.postponed):
        queue.postponed = turn
        return 0
    work.members[0, 0], work.members[0, 1] = choice, NOTHING
    if timetable.modes[choice].capacity:
        start = max(now, task.ready)
        count = _fill(timetable, work, choice, start, start + int(rule.patience * option.time), 0)
    return _take(timetable, work, count, now)


@kernel(allocates=False)
def dispatch(fields: Timetable, tables: Dispatcher) -> tuple[float, float]:
    """Fill the list, and return its excess and value. The dispatcher's tables must be fresh."""
    timetable, work = by_reference(fields), by_reference(tables)
    state, tasks, queues = timetable.state[0], work.tasks, work.queues
    cut_list(timetable, 0)
    for index in work.urgent:
        if place(timetable, index):
            _list(timetable, work, index)
    admitted, inside, stalled_at = 0, 0, NOTHING
    while state.listed < len(tasks):
        now, site = NEVER, NOTHING
        for other in range(len(queues)):
            time = max(queues[other].clock, queues[other].earliest, queues[other].postponed)
            if time < now:
                now, site = time, other
        if admitted < len(work.waiting) and (inside < work.rule.wip_limit or site == NOTHING):
            job = timetable.jobs[work.waiting[admitted]]
            for operation in range(job.steps_from, job.steps_to):
                index = timetable.demands[operation].chain
                if index != NOTHING and timetable.chains[index].first == operation:
                    tasks[index].is_admitted = True
                    _offer(timetable, work, operation)
            inside += timetable.completion[work.waiting[admitted]] == NOTHING
            admitted += 1
        elif site != NOTHING:
            inside -= _serve(timetable, work, site, stalled_at == state.listed)
        elif stalled_at == state.listed:
            break
        else:
            # What is left is blocked, or too little for a batch. All of it gets another chance.
            stalled_at = state.listed
            for index in range(len(tasks)):
                tasks[index].is_blocked = False
            for other in range(len(queues)):
                queues[other].earliest = 0
    position = state.listed
    for index in range(len(tasks)):
        if not tasks[index].is_listed:
            timetable.order[position], position = index, position + 1
    return judge(timetable)
