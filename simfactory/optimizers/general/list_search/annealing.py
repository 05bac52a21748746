"""Simulated annealing on the list and the decisions.

A move gives some chains new ``keys``, where the others have twice their place in the list, and the
list is sorted by them. It is then booked from its first change, and `book_list` mends whatever is
out of order. The temperature needs no scale: it falls when a worse candidate is taken and rises
when one is not, so that a given share of them is taken.
"""

import math
from typing import NamedTuple

from simfactory.compiled.kernels import kernel
from simfactory.compiled.rng import Rng, below, uniform
from simfactory.compiled.routines import by_reference, copy, inlined, routine
from simfactory.model.records import Table
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.general.list_search.chains import book_list, cut_list, judge
from simfactory.optimizers.general.list_search.layout import Booking, Decision, Timetable

_ADAPTION = 0.02
_LARGEST_BILL = 16


class Times:
    """What moves need to know of an operation's booking."""

    start: int
    end: int
    option: int
    machine: int
    is_underloaded: bool


class Standing:
    cost: float
    valid: int
    """How many chains of the timetable are booked as in the current candidate."""
    changed: int
    """The first place in the list that the move under way affects."""
    temperature: float
    penalty: float
    """The cost of a unit of excess."""
    slope: float
    """That of each tick of a job's end. It guides the search where the objective is flat."""
    minds_earliness: bool
    best_excess: float
    best_value: float


class Candidate(NamedTuple):
    order: Ints
    decisions: Table[Decision]


class Walk(NamedTuple):
    current: Candidate
    times: Table[Times]
    places: Ints
    """Of each chain in the current list."""
    keys: Ints
    components: Ints
    """For each job a range of this array, whose bounds come first, with the jobs that feed it."""
    bill: Ints
    """Scratch space: a job and those that feed it, however indirectly."""
    best: Candidate
    best_bookings: Table[Booking]
    standing: Table[Standing]
    rng: Rng


@inlined
def _decide(timetable: Timetable, walk: Walk, operation: int) -> Decision:
    """Return an operation's decisions, to be changed."""
    standing, place = walk.standing[0], walk.places[timetable.demands[operation].chain]
    standing.changed = min(standing.changed, place)
    return timetable.decisions[operation]


@routine
def _move(timetable: Timetable, walk: Walk, index: int, key: int) -> None:
    """Give a chain a new key, and take along those of its job that would be out of order."""
    chains, keys, way = timetable.chains, walk.keys, 1 if key > walk.keys[index] else -1
    job = chains[index].job
    while 0 <= index < len(chains) and chains[index].job == job and (key - keys[index]) * way > 0:
        keys[index] = key
        index += way


@routine
def _shift_job(timetable: Timetable, walk: Walk, job: int, by: int, with_bill: bool) -> None:
    """Move a job, perhaps with the orders that make its components, and perhaps to new machines."""
    bill, count, done, is_free = walk.bill, 1, 0, below(walk.rng, 2)
    bill[0] = job
    while done < count:
        job, done = bill[done], done + 1
        for operation in range(timetable.jobs[job].steps_from, timetable.jobs[job].steps_to):
            index = timetable.demands[operation].chain
            if index != NOTHING:
                walk.keys[index] = 2 * (walk.places[index] + by) + (1 if by > 0 else -1)
                if is_free:
                    decision = _decide(timetable, walk, operation)
                    decision.option, decision.not_before = NOTHING, 0
        for link in range(walk.components[job], walk.components[job + 1] * with_bill):
            if count < _LARGEST_BILL:
                bill[count], count = walk.components[link], count + 1


@routine
def _neighbour(timetable: Timetable, walk: Walk, operation: int, machine: int, kind: int) -> int:
    """Return another job's operation on a machine, nearby in the list and perhaps of one kind."""
    place, way = walk.places[timetable.demands[operation].chain], 2 * below(walk.rng, 2) - 1
    found, job = NOTHING, timetable.steps[operation].job
    while 0 <= place + way < len(walk.places):
        place += way
        chain = timetable.chains[walk.current.order[place]]
        for other in range(chain.first, (chain.last + 1) * (chain.job != job)):
            is_alike = kind in (NOTHING, timetable.demands[other].kind)
            if walk.times[other].machine == machine and is_alike:
                found = other
                if uniform(walk.rng) < 0.5:
                    return found
    return found


@inlined
def _join(timetable: Timetable, walk: Walk, operation: int, other: int) -> None:
    """Put a lot into another's batch. If the lot starts later now, the batch may wait for it."""
    times, demands = walk.times, timetable.demands
    start, key = times[other].start, walk.keys[demands[other].chain]
    if times[operation].start > start and below(walk.rng, 2):
        start = times[operation].start
        if (
            below(walk.rng, 2)
            and timetable.steps[operation].after_from < timetable.steps[operation].after_to
        ):
            start = max(
                times[other].start, times[operation - 1].end + demands[operation].least_wait
            )
        for member in range(len(times)):
            is_member = times[member].start == times[other].start and demands[member].chain >= 0
            if is_member and times[member].machine == times[other].machine:
                _decide(timetable, walk, member).not_before = start
    _decide(timetable, walk, operation).not_before = start
    is_longer = (
        times[operation].end - times[operation].start > times[other].end - times[other].start
    )
    _move(timetable, walk, demands[operation].chain, key - 1 if is_longer else key + 1)


@inlined
def _move_operation(timetable: Timetable, walk: Walk, operation: int) -> None:
    """Let an operation pass others, join its kind or trade places, on one of its machines."""
    step, own, rng = timetable.steps[operation], timetable.demands[operation], walk.rng
    choice, old = (
        step.options_from + below(rng, step.options_to - step.options_from),
        walk.times[operation],
    )
    machine, is_batch = timetable.options[choice].machine, timetable.modes[choice].capacity > 0
    seeks_kind = uniform(rng) < (0.6 if is_batch else 0.25 * timetable.machines[machine].has_setups)
    other = _neighbour(timetable, walk, operation, machine, own.kind if seeks_kind else NOTHING)
    decision = _decide(timetable, walk, operation)
    decision.option, decision.not_before = choice, 0
    if other == NOTHING:
        return
    key, target = walk.keys[own.chain], walk.keys[timetable.demands[other].chain]
    if seeks_kind and is_batch and below(rng, 3):
        _join(timetable, walk, operation, other)
        return
    way = (
        2 * below(rng, 2) - 1 if seeks_kind or machine != old.machine else 1 if target > key else -1
    )
    _move(timetable, walk, own.chain, target + way)
    if uniform(rng) < (0.7 if seeks_kind and is_batch else 0.3):
        _move(timetable, walk, timetable.demands[other].chain, key - 1)
        decision = _decide(timetable, walk, other)
        decision.not_before = 0
        for choice in range(timetable.steps[other].options_from, timetable.steps[other].options_to):
            if timetable.options[choice].machine == old.machine:
                decision.option = choice


@inlined
def _hold_back(timetable: Timetable, walk: Walk, operation: int) -> None:
    """Change how long an operation waits on purpose, or who does it."""
    rng, job = walk.rng, timetable.jobs[timetable.steps[operation].job]
    if walk.standing[0].minds_earliness and job.due < NEVER and below(rng, 3):
        last = walk.times[job.steps_to - 1]
        start = last.start + int((job.due - last.end) * min(2 * uniform(rng), 1.0))
        _decide(timetable, walk, job.steps_to - 1).not_before = start
        return
    decision, old = _decide(timetable, walk, operation), walk.times[operation]
    mode = timetable.modes[old.option]
    if mode.teams_to - mode.teams_from > 1 and below(rng, 2):
        decision.first_team = below(rng, mode.teams_to - mode.teams_from)
    elif decision.not_before and below(rng, 3):
        decision.not_before = below(rng, 2) * (
            old.start - 1 - int(uniform(rng) ** 2 * timetable.state[0].mean_time)
        )
    else:
        decision.not_before = (
            old.start + 1 + int(uniform(rng) ** 2 * 2 * timetable.state[0].mean_time)
        )


@routine
def _settle(timetable: Timetable, walk: Walk) -> None:
    """Sort the list by time and keep every machine, so that a small move has small effects."""
    for index in range(len(walk.keys)):
        chain = timetable.chains[index]
        walk.keys[index] = (
            walk.places[index] - NEVER if chain.is_urgent else walk.times[chain.first].start
        )
        for operation in range(chain.first, chain.last + 1):
            _decide(timetable, walk, operation).option = walk.times[operation].option


@inlined
def _propose(timetable: Timetable, walk: Walk, place: int) -> None:
    rng, order, keys = walk.rng, timetable.order, walk.keys
    chain, draw = timetable.chains[order[place]], uniform(rng)
    operation = chain.first + below(rng, chain.last + 1 - chain.first)
    distance = int(len(order) ** uniform(rng)) * (2 * below(rng, 2) - 1)
    if draw < 0.002:
        _settle(timetable, walk)
    elif draw < 0.6:
        _move_operation(timetable, walk, operation)
    elif draw < 0.68:
        _move(timetable, walk, order[place], 2 * (place + distance) + (1 if distance > 0 else -1))
    elif draw < 0.92:
        with_bill = below(rng, 3) > 0
        _shift_job(timetable, walk, chain.job, distance, with_bill)
        if draw < 0.78 and 0 <= place + distance < len(order):
            _shift_job(
                timetable, walk, timetable.chains[order[place + distance]].job, -distance, with_bill
            )
    else:
        _hold_back(timetable, walk, operation)
    standing = walk.standing[0]
    for last in range(1, len(order)):
        index, place = order[last], last
        while place and (keys[order[place - 1]], order[place - 1] * (draw >= 0.002)) > (
            keys[index],
            index,
        ):
            order[place] = order[place - 1]
            place -= 1
        if place < last:
            order[place], standing.changed = index, min(standing.changed, place)


@routine
def _cost(timetable: Timetable, walk: Walk) -> float:
    """Return the cost of the timetable, and keep it if it is the best."""
    (excess, value), standing = judge(timetable), walk.standing[0]
    if (excess, value) < (standing.best_excess, standing.best_value):
        standing.best_excess, standing.best_value = excess, value
        copy(timetable.order, walk.best.order)
        copy(timetable.decisions, walk.best.decisions)
        copy(timetable.bookings, walk.best_bookings)
    ends = 0.0
    for end in timetable.completion:
        ends += end
    return value + standing.penalty * excess + standing.slope * ends


@routine
def _accept(timetable: Timetable, walk: Walk, cost: float) -> None:
    standing, order = walk.standing[0], timetable.order
    for place in range(min(standing.changed, standing.valid), len(order)):
        chain, walk.places[order[place]] = timetable.chains[order[place]], place
        for operation in range(chain.first, chain.last + 1):
            booking, times = timetable.bookings[operation], walk.times[operation]
            times.start, times.end = booking.start, booking.end
            times.option, times.machine = booking.option, booking.machine
    standing.cost, standing.valid = cost, len(order)
    copy(order, walk.current.order)
    copy(timetable.decisions, walk.current.decisions)


@kernel(allocates=False)
def anneal(fields: Timetable, tables: Walk, acceptance: float, until: int) -> None:
    """Make moves until the effort is reached. With ``valid`` below 0, first adopt the list."""
    timetable, walk = by_reference(fields), by_reference(tables)
    standing, state, count = walk.standing[0], timetable.state[0], len(timetable.order)
    if standing.valid < 0:
        standing.valid = standing.changed = 0
        cut_list(timetable, 0)
        book_list(timetable, count)
        _accept(timetable, walk, _cost(timetable, walk))
    while state.effort < until:
        state.effort, standing.changed = state.effort + 5 + count // 20, count
        for index in range(count):
            walk.keys[index] = 2 * walk.places[index]
        _propose(timetable, walk, below(walk.rng, count))
        cut_list(timetable, min(standing.valid, standing.changed))
        book_list(timetable, count)
        cost = _cost(timetable, walk)
        rise = cost - standing.cost
        is_taken = rise <= -standing.temperature * math.log(1 - uniform(walk.rng))
        if rise > standing.slope * state.mean_time * 20:
            standing.temperature *= math.exp(
                _ADAPTION * (acceptance - is_taken) / math.sqrt(acceptance)
            )
        if is_taken:
            _accept(timetable, walk, cost)
        else:
            standing.valid = min(standing.changed, state.listed)
            copy(walk.current.order, timetable.order)
            copy(walk.current.decisions, timetable.decisions)
