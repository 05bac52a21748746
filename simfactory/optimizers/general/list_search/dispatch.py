"""Builds a list in one pass: the machine that is free first takes its most urgent chain.

A chain whose predecessors are booked is offered to each machine of its first operation. Its index
is that of apparent tardiness cost with setups, in logarithms, so it is a weighted sum and lower is
more urgent. A machine's clock passes over what chains have booked ahead. The pass only writes the
list and the decisions, so booking that list again gives the same timetable.
"""

import math
from typing import NamedTuple

from simfactory.compiled.calendars import span
from simfactory.compiled.kernels import kernel
from simfactory.compiled.routines import by_reference, inlined, routine
from simfactory.compiled.setups import setup_after, travel_time
from simfactory.model.distribution import Floats
from simfactory.model.records import Table
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.general.list_search.booking import locate
from simfactory.optimizers.general.list_search.chains import (
    cut_list,
    earliest_start,
    judge,
    place,
    ready_at,
)
from simfactory.optimizers.general.list_search.layout import Timetable

# Added to the index of a lot whose batch would lack its minimum.
_TOO_LIGHT = 1e12


class Rule:
    """The weights of the index's terms. Times are taken in mean operation times."""

    wip_limit: float
    idle: float  # The time for which the machine would wait for the part.
    setup: float
    shared_setup: float  # The setup, divided by the lots on offer that could share it.
    extra_time: float  # By which the machine is slower than the operation's fastest.
    slack: float
    lateness: float
    tardy: float  # 1 for a job that can no longer be on time.
    flow_factor: float  # No weight: the remaining work is expected to take this multiple of it.
    job_ratio: float  # The logarithm of the job's remaining work over its weight.
    step_ratio: float  # The same for the chain's work.
    entry: float  # 1 for a job's first chain.
    empty: float  # The share of a batch that would stay empty.
    patience: float  # How long a batch waits for another lot, as a share of its time.
    least_gap: float  # A machine's clock skips shorter gaps.
    slip: float  # The share of a chain's delay by which the clock moves on.


class Task:
    """A chain, as the index sees it."""

    due: float
    remaining: float
    fastest: int
    job_ratio: float
    step_ratio: float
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
    lacks_material: bool


class Dispatcher(NamedTuple):
    rule: Rule
    tasks: Table[Task]
    queues: Table[Queue]
    offers: Ints
    tallies: Floats
    """Scratch space: for each kind, the lots on offer or, to a batch machine, their load."""
    members: Ints
    """Scratch space: the options that are chosen for a batch."""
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
def _list(timetable: Timetable, work: Dispatcher, index: int) -> bool:
    """Book a chain and offer those that it frees, or else mark it as blocked."""
    task, chain = work.tasks[index], timetable.chains[index]
    task.is_listed = place(timetable, index)
    task.is_blocked = not task.is_listed
    if task.is_blocked:
        return False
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
    return True


@inlined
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
        ready = ready_at(timetable, operation, way)
        task.ready = NEVER if task.is_blocked else earliest_start(timetable, operation, ready)
        queue.lacks_material |= own.takes_from < own.takes_to and task.ready > max(ready, now)
        if task.ready <= reach or (mode.minimum and task.ready < NEVER):
            work.tallies[own.kind] += own.load if mode.capacity else 1
        queue.earliest, slot = min(queue.earliest, task.ready), slot + 1
    timetable.state[0].effort += 1 + (queue.end - queue.begin) // 2


@inlined
def _pick(timetable: Timetable, work: Dispatcher, site: int, now: int, family: int) -> int:
    """Return the machine's most urgent option, or NOTHING."""
    rule, queue, spec = work.rule, work.queues[site], timetable.machines[site]
    least, best, scale = math.inf, NOTHING, 1 / timetable.state[0].mean_time
    for slot in range(queue.begin, queue.end):
        option, mode = timetable.options[work.offers[slot]], timetable.modes[work.offers[slot]]
        step, own = timetable.steps[option.operation], timetable.demands[option.operation]
        task, tally = work.tasks[own.chain], work.tallies[own.kind]
        setup = setup_after(option, spec, timetable.links, family, step.family)
        idle = max(task.ready - setup * (1 - spec.setup_needs_part) - now, 0)
        waste = rule.idle * idle + rule.extra_time * (option.time - task.fastest)
        waste += setup * (rule.setup + rule.shared_setup / max(tally, 1.0))
        slack = (task.due - now - rule.flow_factor * task.remaining) * scale
        index = waste * scale + slack * (rule.slack if slack > 0 else rule.lateness)
        index += rule.job_ratio * task.job_ratio + rule.step_ratio * task.step_ratio
        index += rule.tardy * (now + task.remaining > task.due)
        index += rule.entry * (step.after_from == step.after_to)
        if mode.capacity:
            index += rule.empty * max(1 - tally / mode.capacity, 0.0)
            index += _TOO_LIGHT * (tally < mode.minimum)
        task.index = index
        if index < least and task.ready < NEVER:
            least, best = index, work.offers[slot]
    for slot in range(queue.begin, queue.end):
        work.tallies[timetable.demands[timetable.options[work.offers[slot]].operation].kind] = 0
    return best


@inlined
def _fill(timetable: Timetable, work: Dispatcher, site: int, choice: int, now: int) -> int:
    """Choose the lots of a batch, and tie them to its machine and start. Return their number."""
    queue, options, demands = work.queues[site], timetable.options, timetable.demands
    mode, kind = timetable.modes[choice], demands[options[choice].operation].kind
    start = max(now, work.tasks[demands[options[choice].operation].chain].ready)
    wait_until, load, count = start + work.rule.patience * options[choice].time, 0, 0
    while choice != NOTHING:
        own = demands[options[choice].operation]
        task, slot = work.tasks[own.chain], count
        start, load, task.ready = max(start, task.ready), load + own.load, NEVER
        # The longest lot must open the batch.
        while slot and options[work.members[slot - 1]].time < options[choice].time:
            work.members[slot] = work.members[slot - 1]
            slot -= 1
        work.members[slot], count, least, choice = choice, count + 1, math.inf, NOTHING
        for slot in range(queue.begin, queue.end):
            own = demands[options[work.offers[slot]].operation]
            task = work.tasks[own.chain]
            is_soon = task.ready <= wait_until or (load < mode.minimum and task.ready < NEVER)
            fits = own.kind == kind and load + own.load <= mode.capacity
            if is_soon and fits and task.index < least:
                least, choice = task.index, work.offers[slot]
    for slot in range(count * (count > 1)):
        decision = timetable.decisions[options[work.members[slot]].operation]
        decision.option, decision.not_before = work.members[slot], start * (start > now)
    return count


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
    choice, count, completed = _pick(timetable, work, site, now, before.family), 1, 0
    if choice == NOTHING or queue.earliest > now:
        return 0
    work.members[0] = choice
    if timetable.modes[choice].capacity:
        task = work.tasks[timetable.demands[timetable.options[choice].operation].chain]
        if task.index > _TOO_LIGHT / 2 and not is_last_call:
            queue.earliest = NEVER
            return 0
        count = _fill(timetable, work, site, choice, now)
    for member in range(count):
        operation = timetable.options[work.members[member]].operation
        index, booking = timetable.demands[operation].chain, bookings[operation]
        if not _list(timetable, work, index):
            continue
        completed += timetable.completion[timetable.chains[index].job] != NOTHING
        if booking.lead == operation and booking.machine < len(work.queues):
            # Where the chain has had to start later, other work may still fill the gap before it.
            own = work.queues[booking.machine]
            time = max(own.clock, now, booking.ready) + booking.setup
            time = span(
                timetable.calendars,
                timetable.lists,
                timetable.teams[booking.team].hours,
                time,
                0,
                False,
            )[0]
            own.clock = max(
                own.clock,
                booking.end - int(max(booking.start - time, 0) * (1 - min(rule.slip, 1.0))),
            )
    return completed


@kernel(allocates=False)
def dispatch(fields: Timetable, tables: Dispatcher) -> tuple[float, float]:
    """Fill the list, and return its excess and value. The dispatcher's tables must be fresh."""
    timetable, work = by_reference(fields), by_reference(tables)
    state, tasks, queues = timetable.state[0], work.tasks, work.queues
    cut_list(timetable, 0)
    for index in work.urgent:
        tasks[index].is_blocked &= _list(timetable, work, index)
    admitted, inside, stalled_at = 0, 0, NOTHING
    while state.listed < len(tasks):
        now, site = NEVER, NOTHING
        for other in range(len(queues)):
            time = max(queues[other].clock, queues[other].earliest)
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
